//! The audit of a device snapshot against the definitions.

use std::collections::BTreeSet;

use netatoms::{AuditOptions, Check, Report, Status, audit};
use proptest::prelude::Just;

use super::definitions::{Nodes, Way};
use super::routers::{Address, ELSEWHERE, Routers, weight};
use crate::for_all;

const CHECKS: [Check; 4] =
    [Check::NoLoop, Check::NoUnknown, Check::NoBrokenRoute, Check::NoMissingRoute];

fn headers(is_counted: impl Fn(Address) -> bool) -> String {
    (0..=ELSEWHERE).filter(|&address| is_counted(address)).map(weight).sum::<u64>().to_string()
}

fn reported(report: &Report, check: Check) -> String {
    report.checks[&check].headers.as_ref().unwrap().to_string()
}

#[test]
fn each_check_has_the_headers_and_nodes_of_its_definition() {
    let mut outcomes = BTreeSet::new();
    for_all(400, Just(()), |(), mut rng| {
        let routers = &Routers::random(&mut rng);
        let report = audit(&routers.load(), &AuditOptions::default()).unwrap();
        for check in CHECKS {
            let violators: Vec<Nodes> = (0..=ELSEWHERE)
                .map(|address| Way { routers, address }.violators(check.name()))
                .collect();
            let expected = headers(|address| !violators[usize::from(address)].is_empty());
            assert_eq!(reported(&report, check), expected, "{check} {violators:?}\n{routers}");

            let findings = report.findings.iter().filter(|finding| finding.checks.contains(&check));
            let named: BTreeSet<&String> = findings.flat_map(|finding| &finding.nodes).collect();
            let expected = violators.iter().flatten().map(|&node| &routers.names[node]).collect();
            assert_eq!(named, expected, "{check}\n{routers}");
            outcomes.insert((check, report.checks[&check].holds));
        }
        assert_eq!(report.passed, CHECKS[..3].iter().all(|check| report.checks[check].holds));
    });
    assert_eq!(outcomes.len(), 2 * CHECKS.len(), "each check holds somewhere, and fails somewhere");
}

#[test]
fn a_baseline_gates_on_regressions_and_on_new_violations() {
    let mut verdicts = BTreeSet::new();
    for_all(300, Just(()), |(), mut rng| {
        let old = &Routers::random(&mut rng);
        let mut new = old.clone();
        (0..rng.u8(1..3)).for_each(|_| new.edit(&mut rng));
        let (baseline, mut options) = (old.load(), AuditOptions::default());
        options.baseline = Some(&baseline);
        let report = audit(&new.load(), &options).unwrap();
        let ways = |address| [old, &new].map(|routers| Way { routers, address });
        let regressions = |address| {
            let [before, now] = ways(address);
            now.regressions(&before)
        };
        let regressed = headers(|address| !regressions(address).is_empty());
        assert_eq!(reported(&report, Check::NoRegression), regressed, "{old}\n{new}");

        let is_new = |check: Check| {
            (0..=ELSEWHERE).any(|address| {
                let [before, now] = ways(address).map(|way| way.violators(check.name()));
                !now.is_subset(&before)
            })
        };
        for check in CHECKS {
            let is_open = !report.checks[&check].holds && !report.checks[&check].accepted;
            assert!(
                is_open == is_new(check) || is_open && regressed != "0",
                "{check}\n{old}\n{new}"
            );
        }
        assert_eq!(report.passed, regressed == "0" && !CHECKS[..3].iter().any(|&c| is_new(c)));
        assert!(report.passed || report.findings.iter().any(|found| found.status == Status::New));
        verdicts.insert((report.passed, regressed == "0"));
    });
    assert_eq!(verdicts.len(), 3);
}
