//! An audit's checks, questions and policy rows as one list, which every view of it shows.

use super::coverage::not_covered;
use crate::forwarding::Check;
use crate::util::{abridged, counted};
use crate::verify::audit::{CheckResult, Report, WaiverState};
use crate::verify::policy::PolicyResult;

/// The worse come later.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mark {
    Ok,
    /// Violated only by what is in the baseline or waived.
    Known,
    /// Violated, but it does not gate.
    Warn,
    Fail,
}

impl Mark {
    pub fn word(self) -> &'static str {
        match self {
            Mark::Ok => "ok",
            Mark::Warn => "warn",
            Mark::Known => "known",
            Mark::Fail => "FAIL",
        }
    }

    /// Its class on a page.
    pub fn tone(self) -> &'static str {
        match self {
            Mark::Ok => "ok",
            Mark::Warn => "warn",
            Mark::Known => "info",
            Mark::Fail => "fail",
        }
    }

    fn of(holds: bool) -> Mark {
        if holds { Mark::Ok } else { Mark::Fail }
    }
}

pub struct Verdict {
    pub mark: Mark,
    pub name: String,
    pub detail: String,
    pub check: Option<Check>,
}

/// The checks, and then the questions.
pub fn verdicts(report: &Report) -> Vec<Verdict> {
    let mut all = Vec::new();
    // A regression is worth a line even where its findings are not listed.
    let is_shown = |&(&check, result): &(&Check, &CheckResult)| {
        !result.unlisted || check == Check::NoRegression && !result.holds
    };
    let mut checks: Vec<_> = report.checks.iter().filter(is_shown).collect();
    checks.sort_by_key(|(_, result)| report.of_devices && !result.gates);
    for (&check, result) in checks {
        let mark = match result {
            _ if result.holds => Mark::Ok,
            _ if result.accepted => Mark::Known,
            _ if result.gates => Mark::Fail,
            _ => Mark::Warn,
        };
        let detail = match (result.rules, result.devices) {
            _ if result.holds => String::new(),
            (Some(rules), _) => counted(rules, "rule"),
            (_, Some(devices)) => counted(devices, "device"),
            _ => result.destinations.to_string(),
        };
        all.push(Verdict { mark, name: check.to_string(), detail, check: Some(check) });
    }
    for (name, answers) in [("reach", &report.reach), ("consistent", &report.consistent)] {
        all.extend(answers.iter().map(|answer| Verdict {
            mark: Mark::of(answer.holds),
            name: format!("{name} {} {}", answer.from, answer.to),
            detail: match (&answer.example, answer.holds) {
                (Some(example), false) => {
                    format!("{}, such as {example}", answer.destinations)
                }
                (Some(_), true) => answer.destinations.to_string(),
                (None, false) => "no packet has a path".to_owned(),
                (None, true) => String::new(),
            },
            check: None,
        }));
    }
    all
}

/// The verdicts of the checks and questions, and one more for the whole policy.
pub fn summary(report: &Report) -> Vec<Verdict> {
    let mut all = verdicts(report);
    let rows = counted(report.policy.len(), "row");
    let failed = report.policy.iter().filter(|row| !row.holds).count();
    let detail = if failed == 0 { rows } else { format!("{failed} of {rows} not met") };
    if !report.policy.is_empty() {
        all.push(Verdict {
            mark: Mark::of(failed == 0),
            name: "policy".to_owned(),
            detail,
            check: None,
        });
    }
    all
}

/// What follows `PASSED` or `FAILED`.
pub fn headline(report: &Report) -> String {
    let all = summary(report);
    let with = |mark| {
        abridged(all.iter().filter(|verdict| verdict.mark == mark).map(|verdict| &verdict.name), 5)
    };
    let gaps = report.coverage.as_ref().and_then(not_covered);
    let passed = match (with(Mark::Fail), with(Mark::Warn), with(Mark::Known)) {
        (failed, ..) if !failed.is_empty() => return failed,
        (_, warned, _) if !warned.is_empty() => format!("nothing that gates, but see {warned}"),
        (.., known) if !known.is_empty() => "nothing new".to_owned(),
        _ if gaps.is_some() => "no fault found".to_owned(),
        _ => "every check holds".to_owned(),
    };
    match gaps {
        Some(gaps) => format!("{passed}; not checked: {gaps}"),
        None => passed,
    }
}

/// A policy row in words: its name, and what it expects.
pub fn policy_title(row: &PolicyResult) -> String {
    let limit = row.limit.map(|limit| limit.to_string()).unwrap_or_default();
    let parts = [
        (" ", &limit),
        (" from ", &row.from),
        (" on ", &row.in_interface),
        (" to ", &row.to),
        (" via ", &row.via),
        (" for ", &row.scope),
    ];
    let given = parts.into_iter().filter(|(_, cell)| !cell.is_empty());
    let what: String =
        std::iter::once(row.expect).chain(given.flat_map(|(word, cell)| [word, cell])).collect();
    if row.name.is_empty() { what } else { format!("{} ({what})", row.name) }
}

/// A line for each waiver that did nothing.
pub fn idle_waivers(report: &Report) -> Vec<String> {
    let file = report.options.waivers.as_deref().unwrap_or_default();
    let idle = report.waivers.iter().filter(|waiver| waiver.state != WaiverState::Used);
    idle.map(|waiver| {
        match waiver.expires.as_ref().filter(|_| waiver.state == WaiverState::Expired) {
            Some(day) => {
                format!("{file}:{}: waiver expired on {day} ({})", waiver.line, waiver.reason)
            }
            None => format!("{file}:{}: unused waiver ({})", waiver.line, waiver.reason),
        }
    })
    .collect()
}
