//! An audit as JUnit XML: a test case for each check, question and policy row.

use maud::{PreEscaped, html};

use super::page::{Page, path_text};
use super::verdicts::{Mark, Verdict, policy_title, verdicts};
use crate::report::html::shown;
use crate::verify::audit::{Report, Status};

const FINDINGS_A_CASE: usize = 10;

impl Report {
    /// `junit.xml`: a test case for each check, question and policy row.
    pub fn to_junit(&self) -> String {
        let mut cases: Vec<(&str, Verdict, String)> = Vec::new();
        for verdict in verdicts(self) {
            let mut page = Page::default();
            let findings = self.findings.iter().filter(|finding| finding.status != Status::Fixed);
            let own = findings.filter(|finding| {
                verdict.check.is_some_and(|check| finding.checks.contains(&check))
            });
            (1..)
                .zip(own.take(FINDINGS_A_CASE))
                .for_each(|(number, finding)| page.finding(number, finding));
            cases.push((
                if verdict.check.is_some() { "checks" } else { "questions" },
                verdict,
                page.into_text(),
            ));
        }
        for row in &self.policy {
            let counter = row.counterexample.as_ref();
            let mut page = Page::default();
            counter.iter().for_each(|counter| {
                page.line(format_args!("{}: {}", counter.example, path_text(&counter.path, 20)))
            });
            let verdict = Verdict {
                mark: if row.holds { Mark::Ok } else { Mark::Fail },
                name: format!("line {}: {}", row.line, policy_title(row)),
                detail: counter.map(|counter| counter.reason.clone()).unwrap_or_default(),
                check: None,
            };
            cases.push(("policy", verdict, page.into_text()));
        }

        let failures = cases.iter().filter(|case| case.1.mark == Mark::Fail).count();
        let lines =
            |text: &str| -> String { text.lines().map(|line| shown(line) + "\n").collect() };
        let xml = html! {
            (PreEscaped("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"))
            testsuites name="netatoms" tests=(cases.len()) failures=(failures) errors="0" {
                "\n"
                testsuite name="netatoms" tests=(cases.len()) failures=(failures) errors="0" {
                    "\n"
                    @for (class, verdict, text) in &cases {
                        testcase classname={ "netatoms." (class) } name=(shown(&verdict.name)) {
                            @match verdict.mark {
                                Mark::Ok => {}
                                Mark::Fail => failure message=(shown(&verdict.detail)) { (lines(text)) },
                                Mark::Warn | Mark::Known => system-out {
                                    "Does not gate: " (shown(&verdict.detail)) "\n" (lines(text))
                                },
                            }
                        }
                        "\n"
                    }
                }
                "\n"
            }
        };
        xml.into_string() + "\n"
    }
}
