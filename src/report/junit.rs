//! An audit as JUnit XML: a test case for each check, question and policy row.

use std::fmt::Write;

use super::page::{Page, path_text};
use super::verdicts::{Mark, Verdict, policy_title, verdicts};
use crate::report::html::Escaped;
use crate::verify::audit::{Report, Status};

const FINDINGS_A_CASE: usize = 10;

pub fn xml(report: &Report) -> String {
    let mut cases: Vec<(&str, Verdict, String)> = Vec::new();
    for verdict in verdicts(report) {
        let mut page = Page::default();
        let findings = report.findings.iter().filter(|finding| finding.status != Status::Fixed);
        let own = findings
            .filter(|finding| verdict.check.is_some_and(|check| finding.checks.contains(&check)));
        (1..)
            .zip(own.take(FINDINGS_A_CASE))
            .for_each(|(number, finding)| page.finding(number, finding));
        cases.push((
            if verdict.check.is_some() { "checks" } else { "questions" },
            verdict,
            page.into_text(),
        ));
    }
    for row in &report.policy {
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
    let counts =
        format!(r#"name="netatoms" tests="{}" failures="{failures}" errors="0""#, cases.len());
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n<testsuite {counts}>\n"
    );
    for (class, verdict, text) in &cases {
        let (name, detail) = (Escaped(&verdict.name), Escaped(&verdict.detail));
        let text: String = text.lines().map(|line| format!("{}\n", Escaped(line))).collect();
        let body = match verdict.mark {
            Mark::Ok => String::new(),
            Mark::Fail => format!(r#"<failure message="{detail}">{text}</failure>"#),
            Mark::Warn | Mark::Known => {
                format!("<system-out>Does not gate: {detail}\n{text}</system-out>")
            }
        };
        let _ = writeln!(
            xml,
            r#"<testcase classname="netatoms.{class}" name="{name}">{body}</testcase>"#
        );
    }
    xml + "</testsuite>\n</testsuites>\n"
}
