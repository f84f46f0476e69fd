//! An audit as metrics for Prometheus's textfile collector.

use std::fmt::Write;

use super::audit::status_counts;
use crate::forwarding::FindingKind;
use crate::util::{Plain, Set};
use crate::verify::audit::{Report, WaiverState};

impl Report {
    /// `metrics.prom`, for Prometheus's textfile collector. `finished` is in seconds since 1970.
    pub fn to_prometheus(&self, finished: u64) -> String {
        let mut metrics = Metrics(String::new());
        metrics.number("audit_passed", "1 if nothing that gates failed.", self.passed.into());
        metrics.number("audit_timestamp_seconds", "When the audit ended.", finished);
        metrics.number("nodes", "Nodes in the snapshot.", self.nodes);
        if let Some(coverage) = &self.coverage {
            metrics.number("devices", "Devices that were checked.", coverage.devices);
            let unfiltered = coverage.acls_not_dumped.len() + coverage.firewalls_not_dumped.len();
            metrics.number(
                "devices_without_filters",
                "Devices whose ACLs or firewall were not dumped.",
                unfiltered as u64,
            );
        }
        metrics.number("rules", "Data rows of rules and filters.", self.rules);
        metrics.number("atoms", "Header classes.", self.atoms);
        metrics.number("behaviours", "Distinct combinations of all decisions.", self.behaviours);
        metrics.number("warnings", "Warnings about the input.", self.warnings.len() as u64);
        metrics.number(
            "dead_rules",
            "Rows that decide no header.",
            self.checks.values().filter_map(|c| c.rules).sum(),
        );

        let checks =
            self.checks.iter().map(|(check, result)| (labels(&[("check", check.name())]), result));
        metrics.gauge(
            "check_holds",
            "1 if nothing violates the check.",
            checks.clone().map(|(l, r)| (l, r.holds.into())),
        );
        metrics.gauge(
            "check_atoms",
            "Atoms that violate the check.",
            checks.clone().filter_map(|(l, r)| Some((l, r.atoms? as f64))),
        );
        metrics.gauge(
            "check_headers",
            "Headers that violate the check.",
            checks.filter_map(|(l, r)| Some((l, r.headers.as_ref()?.to_f64()))),
        );

        let findings = status_counts(self).into_iter().flat_map(|(status, _)| {
            FindingKind::ALL.iter().map(move |kind| {
                let count = self
                    .finding_counts
                    .get(&status)
                    .and_then(|kinds| kinds.get(kind))
                    .unwrap_or(&0);
                (
                    labels(&[
                        ("status", &status.to_string()),
                        ("kind", &kind.to_string().replace(' ', "-")),
                    ]),
                    *count as f64,
                )
            })
        });
        metrics.gauge("findings", "Findings by status and kind.", findings);
        let questions = [("reach", &self.reach), ("consistent", &self.consistent)]
            .into_iter()
            .flat_map(|(name, answers)| {
                answers.iter().map(move |a| {
                    (
                        labels(&[("question", name), ("from", &a.from), ("to", &a.to)]),
                        a.holds.into(),
                    )
                })
            });
        metrics.gauge("question_holds", "1 if the answer is yes.", questions);
        let rows = self.policy.iter();
        let rows = rows.map(|row| {
            (labels(&[("line", &row.line.to_string()), ("name", &row.name)]), row.holds.into())
        });
        metrics.gauge("policy_holds", "1 if the policy row is met.", rows);
        let states = [
            ("used", WaiverState::Used),
            ("unused", WaiverState::Unused),
            ("expired", WaiverState::Expired),
        ];
        let waivers = |(name, state)| {
            (
                labels(&[("state", name)]),
                self.waivers.iter().filter(|w| w.state == state).count() as f64,
            )
        };
        metrics.gauge("waivers", "Waivers by state.", states.map(waivers));
        metrics.gauge(
            "duration_seconds",
            "The audit's time.",
            self.timing.get("total").map(|&seconds| (String::new(), seconds)),
        );
        metrics.0
    }
}

#[derive(Default)]
pub struct Metrics(String);

impl Metrics {
    pub fn into_text(self) -> String {
        self.0
    }

    pub fn gauge(
        &mut self,
        name: &str,
        help: &str,
        samples: impl IntoIterator<Item = (String, f64)>,
    ) {
        let _ = writeln!(self.0, "# HELP netatoms_{name} {help}\n# TYPE netatoms_{name} gauge");
        let mut seen = Set::default();
        // One repeated series would make the collector refuse the whole file.
        for (labels, value) in samples.into_iter().filter(|sample| seen.insert(sample.0.clone())) {
            let value = if value.is_infinite() {
                "+Inf".to_owned()
            } else if value < 1e15 {
                value.to_string()
            } else {
                format!("{value:e}")
            };
            let _ = writeln!(self.0, "netatoms_{name}{labels} {value}");
        }
    }

    pub fn number(&mut self, name: &str, help: &str, value: u64) {
        self.gauge(name, help, [(String::new(), value as f64)]);
    }
}

pub fn labels(pairs: &[(&str, &str)]) -> String {
    let pair = |(name, value): &(&str, &str)| {
        format!(
            "{name}=\"{}\"",
            Plain(value).to_string().replace('\\', "\\\\").replace('"', "\\\"")
        )
    };
    format!("{{{}}}", pairs.iter().map(pair).collect::<Vec<_>>().join(","))
}
