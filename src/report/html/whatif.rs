//! `whatif.html`.

use maud::{Markup, html};

use super::document::{Banner, bullets, document, key_figures, section, shown, table};
use super::link_map::link_map;
use crate::failures::After;
use crate::report::whatif::ASSUMED;
use crate::util::{abridged, counted, grouped};
use crate::verify::audit::Status;
use crate::verify::whatif::{DegradedNode, FailureFinding, WhatIf};

const MOST_FINDINGS: usize = 200;
const MOST_NAMES: usize = 24;
const OPEN_FINDINGS: usize = 3;

impl WhatIf {
    /// `whatif.html`, which needs no other file. See [`WhatIfOptions::draws`](crate::WhatIfOptions::draws).
    pub fn to_html(&self) -> String {
        let figures = [
            ("flows", self.flows),
            ("failures tried", self.failures),
            ("lose flows", self.cutting),
            ("leave flows undecided", self.undecided),
            ("degraded nodes", self.degraded.len() as u64),
        ];
        let scale =
            [(0.0, "idle", "cuts nothing"), (1.0, "warn", "depends"), (2.0, "fail", "loses flows")];
        let rows: Vec<Vec<String>> =
            self.policy.iter().map(|row| vec![row.word().to_owned(), row.sentence()]).collect();
        let degraded: Vec<String> = self.degraded.iter().map(DegradedNode::sentence).collect();
        let findings = html! {
            @for (place, finding) in self.findings.iter().take(MOST_FINDINGS).enumerate() { (card(finding, place < OPEN_FINDINGS)) }
            @if self.findings.len() > MOST_FINDINGS { p.quiet { "and " (grouped(self.findings.len() - MOST_FINDINGS)) " more, in whatif.json" } }
        };
        let body = html! {
            (key_figures(figures.map(|(name, value)| (name.to_owned(), value))))
            (section("Warnings", bullets("warnings", &self.warnings)))
            (section("Policy", html! { @if !rows.is_empty() { div.wrap { (table(&["Result", "Row"], 2, &rows)) } } }))
            (section(if self.down.is_empty() { "Single points of failure" } else { "Flows that are cut" }, findings))
            (section("Map", html! { @if let Some(map) = &self.map { (link_map(map, &scale)) } }))
            (section("Fewer next hops than their peers", bullets("warnings", &degraded)))
            p.quiet { (counted(self.flows, "flow")) " checked. " (ASSUMED) }
        };
        let (tone, word) = if self.passed { ("ok", "Passed") } else { ("fail", "Failed") };
        document(Banner { kind: "whatif", tone, word, headline: &self.headline() }, body)
    }
}

fn card(finding: &FailureFinding, is_open: bool) -> Markup {
    let tone = match (finding.status, finding.after) {
        (Status::Open | Status::New, After::Lost) => "fail",
        (Status::Open | Status::New, _) => "warn",
        (Status::Fixed, _) => "ok",
        _ => "info",
    };
    let facts = [
        ("Also", (finding.down.len() > 1).then(|| abridged(&finding.down[1..], MOST_NAMES))),
        ("From", Some(abridged(&finding.from, MOST_NAMES))),
        ("To", Some(abridged(&finding.dst, MOST_NAMES))),
        ("Why", Some(finding.why.clone())),
        ("To settle it", finding.remedy.map(str::to_owned)),
        ("Waiver", finding.waiver.clone()),
    ];
    html! {
        details.card open[is_open] {
            summary {
                span.badge.(tone) { (finding.after.name()) }
                @if finding.status != Status::Open { span.badge.(tone) { (finding.status) } }
                span.title { (shown(finding.summary())) }
            }
            div.body { dl { @for (name, value) in facts { @if let Some(value) = value { dt { (name) } dd { (shown(value)) } } } } }
        }
    }
}
