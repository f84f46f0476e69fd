//! The local checks, certificates and disambiguation as text.

use super::page::{Page, rule_text};
use crate::util::{counted, grouped};
use crate::verify::certificate::CertificateCheck;
use crate::verify::local::{Disambiguation, LocalCheck, LocalReport, MORE_SPECIFIC, NO_BLACKHOLE};

impl Disambiguation {
    /// The text that the command prints, with at most `shown` added rules.
    pub fn to_text(&self, shown: usize) -> String {
        let mut page = Page::default();
        let all = format!(
            "{}{}",
            if self.all_intersections_exact { "" } else { "at least " },
            grouped(self.all_intersections)
        );
        page.line(match self.added.len() {
            0 => "No rule added: there is no ambiguity".to_owned(),
            added => {
                format!("{} added; all intersections would have cost {all}", counted(added, "rule"))
            }
        });
        for (number, rule) in (1..).zip(self.added.iter().take(shown)) {
            page.gap();
            page.line(format_args!("{number}. {}: {} {}", rule.table, rule.matches, rule.action));
            page.field("example", [&rule.example]);
            page.rules("keeps", rule.rules.first());
            page.rules("against", rule.rules.iter().skip(1));
        }
        not_shown(&mut page, self.added.len() as u64, shown, "rule");
        page.into_text()
    }
}

impl CertificateCheck {
    /// The text that the command prints, with at most `shown` rejections.
    pub fn to_text(&self, shown: usize) -> String {
        let mut page = Page::default();
        page.line(match (self.accepted, &self.node) {
            (true, None) => {
                "PASSED: every node accepts the certificate, so the network has no loop".to_owned()
            }
            (true, Some(node)) => {
                format!("PASSED: {node} accepts the certificate; the proof needs every node to")
            }
            (false, _) => {
                "FAILED: the certificate does not prove this network free of loops".to_owned()
            }
        });
        for (number, rejection) in (1..).zip(self.rejections.iter().take(shown)) {
            page.gap();
            page.line(format_args!("{number}. {}", rejection.summary));
            page.field("example", [&rejection.example]);
            page.rules("rule", &rejection.rule);
        }
        not_shown(&mut page, self.rejection_count, shown.min(self.rejections.len()), "rejection");
        page.into_text()
    }
}

impl LocalReport {
    /// The text that the command prints, with at most `shown` findings of each check.
    pub fn to_text(&self, needs_more_specific: bool, shown: usize) -> String {
        let gating = &[NO_BLACKHOLE, MORE_SPECIFIC][..=usize::from(needs_more_specific)];
        let mut page = Page::default();
        let failed: Vec<&str> =
            gating.iter().copied().filter(|&name| !self.checks[name].holds).collect();
        page.line(if failed.is_empty() {
            format!("PASSED: {}", gating.join(", "))
        } else {
            format!("FAILED: {}", failed.join(", "))
        });
        let place = self.node.as_ref().map_or(String::new(), |node| format!(" of {node}"));
        page.line(format_args!(
            "{}{place}, {}",
            counted(self.links, "link"),
            counted(self.completions, "completion")
        ));
        page.gap();
        let row = |(name, check): (&&str, &LocalCheck)| {
            if check.holds {
                vec!["ok".to_owned(), (*name).to_owned()]
            } else {
                vec![
                    if gating.contains(name) { "FAIL" } else { "warn" }.to_owned(),
                    (*name).to_owned(),
                    counted(check.findings, "finding"),
                ]
            }
        };
        page.table(3, &self.checks.iter().rev().map(row).collect::<Vec<_>>());
        let listed = self
            .findings
            .chunk_by(|a, b| a.check == b.check)
            .flat_map(|alike| alike.iter().take(shown));
        for (number, finding) in (1..).zip(listed.clone()) {
            page.gap();
            page.line(format_args!("{number}. {}: {}", finding.check, finding.summary));
            page.field("size", [finding.destinations.to_string()]);
            page.field("example", [&finding.example]);
            let nodes = finding.nodes.iter().cycle();
            page.field(
                "rules",
                finding.rules.iter().zip(nodes).map(|(rule, node)| {
                    rule.as_ref().map_or(format!("{node}: no rule"), rule_text)
                }),
            );
        }
        not_shown(
            &mut page,
            self.checks.values().map(|check| check.findings).sum(),
            listed.count(),
            "finding",
        );
        page.into_text()
    }
}

pub fn not_shown(page: &mut Page, all: u64, shown: usize, noun: &str) {
    if all > shown as u64 {
        page.gap();
        page.line(format_args!(
            "Not shown: {}. See --show or --format json.",
            counted(all - shown as u64, noun)
        ));
    }
}
