//! `report.html`.

use std::collections::BTreeSet;

use maud::{Markup, html};

use super::cards::{Card, Cards, code, fact, list, rules, traffic};
use super::document::{Banner, bullets, document, key_figures, section, shown, table};
use super::drawing::drawing;
use super::grid::reach_grid;
use super::map::{boxes_of, network_map};
use crate::report::audit::{readings, status_counts};
use crate::report::coverage::coverage_lines;
use crate::report::page::involved;
use crate::report::verdicts::{headline, idle_waivers, policy_title, summary};
use crate::util::{counted, grouped};
use crate::verify::audit::{Finding, Overview, Report, like_findings};
use crate::verify::policy::{Counterexample, PolicyResult};

const MOST_VERDICTS: usize = 100;
const BUSIEST_NODES: usize = 8;
const MOST_NODES: usize = 100;
const MOST_STATEMENTS: usize = 20;

impl Report {
    /// `report.html`, which needs no other file.
    pub fn to_html(&self) -> String {
        let figures = [
            ("nodes", self.nodes),
            ("rules", self.rules),
            ("atoms", self.atoms),
            ("behaviours", self.behaviours),
        ];
        let findings = status_counts(self)
            .into_iter()
            .map(|(status, count)| (format!("{status} findings"), count));
        let figures =
            figures.map(|(name, count)| (name.to_owned(), count)).into_iter().chain(findings);
        let warnings = [self.warnings.clone(), idle_waivers(self)].concat();
        let failed = self
            .policy
            .iter()
            .filter_map(|row| Some(policy_card(row, row.counterexample.as_ref()?)));
        let mut groups: Vec<Cards> = vec![Box::new(failed)];
        let overview = self.drawings.as_ref().map(|drawings| &drawings.overview);
        let matrix = self.drawings.as_ref().and_then(|drawings| drawings.matrix.as_ref());
        let mut entries = 0;
        for kind in self.findings.chunk_by(|a, b| (a.status, a.kind) == (b.status, b.kind)) {
            let alike = like_findings(kind);
            entries += alike.len();
            let card = move |places: Vec<usize>| {
                joint_card(places.into_iter().map(|place| &kind[place]).collect(), overview)
            };
            groups.push(Box::new(alike.into_iter().map(card)));
        }
        let total = entries + self.policy.iter().filter(|row| !row.holds).count();
        let findings = list(groups, total as u64 + self.findings_omitted, "findings.csv");

        let mut about = readings(self);
        let gating: Vec<&str> = self.options.fail_on.iter().map(|check| check.name()).collect();
        about.push(format!(
            "Checks that gate: {}",
            if gating.is_empty() { "none".to_owned() } else { gating.join(", ") }
        ));
        about.extend(self.options.policy.iter().map(|file| format!("Policy: {file}")));
        about.extend(self.options.waivers.iter().map(|file| format!("Waivers: {file}")));
        about.extend(self.options.reading.iter().map(|setting| format!("Option: {setting}")));
        about.push(format!("Digest of the snapshot: {}", self.digest));
        about.extend(
            self.options
                .baseline_digest
                .iter()
                .map(|digest| format!("Digest of the baseline: {digest}")),
        );
        let body = html! {
            nav { a href="#checks" { "Checks" } a href="#findings" { "Findings" } @if matrix.is_some() { a href="#who-reaches-whom" { "Who reaches whom" } } }
            @if let Some(overview) = overview { (section("Map", network_map(self, overview))) }
            (key_figures(figures))
            @if let Some(coverage) = &self.coverage {
                (section("Coverage", bullets("about", &coverage_lines(coverage, MOST_STATEMENTS))))
            }
            (section("Warnings", bullets("warnings", &warnings)))
            div.columns {
                (section("Checks", checks(self)))
                (section("Nodes with most findings", busiest(self)))
            }
            (section("Findings", findings))
            @if let Some(matrix) = matrix {
                (section("Who reaches whom", reach_grid(matrix)))
            }
            (section("About this run", bullets("about", &about)))
        };
        let (tone, word) = if self.passed { ("ok", "Passed") } else { ("fail", "Failed") };
        document(Banner { kind: "audit", tone, word, headline: &headline(self) }, body)
    }
}

/// One card for like findings, which tells of the first and names the nodes of the others.
fn joint_card<'a>(alike: Vec<&'a Finding>, overview: Option<&Overview>) -> Card<'a> {
    let mut card = Card::of(alike[0]);
    card.boxes =
        overview.map(|overview| boxes_of(overview, alike.iter().copied())).unwrap_or_default();
    if alike.len() > 1 {
        let others = alike[1..].iter().flat_map(|finding| &finding.nodes);
        card.title += &format!("; likewise at {}", counted(alike.len() - 1, "more node"));
        card.facts = html! { (fact("Also at", html! { @for (index, node) in others.take(MOST_NODES).enumerate() { @if index > 0 { ", " } (shown(node)) } @if alike.len() - 1 > MOST_NODES { ", …" } })) (card.facts) };
    }
    card
}

fn checks(report: &Report) -> Markup {
    let verdicts = summary(report);

    html! {
        ul.checks {
            @for verdict in verdicts.iter().take(MOST_VERDICTS) {
                li {
                    span.badge.(verdict.mark.tone()) { (verdict.mark.word().to_lowercase()) }
                    b { (shown(&verdict.name)) }
                    span.quiet { (shown(&verdict.detail)) }
                }
            }
            @if verdicts.len() > MOST_VERDICTS {
                li { "and " (verdicts.len() - MOST_VERDICTS) " more, in report.json" }
            }
        }
    }
}

fn busiest(report: &Report) -> Markup {
    let nodes = report.busiest_nodes.iter().take(BUSIEST_NODES);
    let rows: Vec<_> = nodes
        .map(|node| vec![node.node.clone(), grouped(node.findings), grouped(node.dead_rules)])
        .collect();
    table(&["Node or filter", "Faults", "Dead rules"], 1, &rows)
}

fn policy_card<'a>(row: &'a PolicyResult, counter: &'a Counterexample) -> Card<'a> {
    let facts = html! {
        (fact("Why", shown(&counter.reason)))
        @if let Some(sets) = &counter.traffic {
            (fact("Traffic", traffic(sets)))
            (fact("Size", row.destinations.to_string()))
        }
        (fact("Example", code(&counter.example)))
        (fact("Rules", rules(involved(&counter.path, &[]))))
    };
    Card {
        kind: "policy".to_owned(),
        tone: "fail",
        status: "open".to_owned(),
        title: format!("line {}: {}", row.line, policy_title(row)),
        node: counter.path.first().map_or("", |hop| &hop.node),
        traffic: counter.traffic.as_ref(),
        headers: &row.headers,
        drawings: drawing(&counter.path),
        facts,
        boxes: BTreeSet::new(),
    }
}
