//! Traces, audits, policies and diffs of networks with tunnels and inner tables, against a walk.

use std::collections::BTreeSet;
use std::fmt::Write;

use netatoms::{AuditOptions, Check, Example, FindingKind, Options, Policy, Probe};
use proptest::prelude::*;

use crate::for_all;
use crate::overlay_walk::{DEVICES, Ends, Header, Line, NODES, Overlay, PROTOCOLS, cell, name};

fn count(test: impl Fn(Header) -> bool) -> String {
    let headers = (0..8).flat_map(|dst| PROTOCOLS.map(|(proto, weight)| ((dst, proto), weight)));
    headers.filter(|&(header, _)| test(header)).map(|(_, weight)| weight).sum::<u64>().to_string()
}

/// The header that stands for an example.
fn header_of(example: &Example) -> Header {
    let value = |name| example.fields().find(|field| field.0 == name).unwrap().1;
    let proto = match value("proto") {
        "udp" | "17" => 17,
        "gre" | "47" => 47,
        _ => 6,
    };
    (value("dst").strip_prefix("10.0.0.").unwrap().parse().unwrap(), proto)
}

fn is_delivered(ends: &Ends) -> bool {
    ends.iter().all(|end| ["accepted", "subnet", "exit"].contains(&end.0))
}

fn has(ends: &Ends, kind: &str) -> bool {
    ends.iter().any(|end| end.0 == kind)
}

#[test]
fn a_trace_has_the_ends_of_the_walk() {
    let mut kinds = BTreeSet::new();
    for_all(16, Just(()), |(), mut rng| {
        let overlay = Overlay::random(&mut rng);
        let network = overlay.load();
        for (node, dst) in (0..NODES).flat_map(|node| (0..8).map(move |dst| (node, dst))) {
            let (proto, is_on_interface) = (rng.choice(PROTOCOLS).unwrap().0, rng.bool());
            let mut probe = Probe::new(name(node), format!("dst=10.0.0.{dst},proto={proto}"));
            probe.in_interface = is_on_interface.then(|| format!("p{node}"));
            let trace = netatoms::trace(&network, &probe).unwrap();
            let word = |end: &netatoms::End| {
                serde_json::to_value(end.disposition).unwrap().as_str().unwrap().to_owned()
            };
            let traced: BTreeSet<_> = trace
                .ends
                .iter()
                .map(|end| (word(end), if word(end) == "loop" { name(0) } else { end.at.clone() }))
                .collect();
            let walked = overlay.arrive(node, is_on_interface, (dst, proto)).1;
            assert_eq!(
                traced,
                walked.iter().map(|&(end, at)| (end.to_owned(), name(at))).collect(),
                "{}",
                trace.to_text()
            );
            kinds.extend(
                walked.iter().filter(|end| node >= DEVICES && end.1 < DEVICES).map(|end| end.0),
            );
        }
    });
    assert_eq!(
        Vec::from_iter(kinds),
        ["denied", "exit", "loop", "no-route", "null-route", "unknown"],
        "every end of an underlay occurs"
    );
}

#[test]
fn checks_and_policies_count_the_headers_of_the_walk() {
    let mut cut_tenants = 0;
    for_all(25, Just(()), |(), mut rng| {
        let overlay = Overlay::random(&mut rng);
        let mut rows = Vec::new();
        let (mut policy, mut expected) =
            ("expect,from,in_interface,to,dst\n".to_owned(), Vec::new());
        for (from, is_on_interface) in (0..NODES).flat_map(|node| [(node, false), (node, true)]) {
            let to = from / DEVICES * DEVICES + (from + rng.usize(1..DEVICES)) % DEVICES;
            let start = format!("{},{}", name(from), cell(is_on_interface.then_some(from), "p"));
            writeln!(policy, "delivered,{start},,10.0.0.0/29\nisolated,{start},{0},10.0.0.0/29\nreachable,{start},{0},10.0.0.0/29", name(to)).unwrap();
            let way = |header| overlay.arrive(from, is_on_interface, header);
            rows.push((from, is_on_interface, to));
            expected.push(count(|header| !is_delivered(&way(header).1)));
            expected.push(count(|header| {
                way(header).0.contains(&to) || has(&way(header).1, "unknown")
            }));
            expected.push(count(|header| way(header).0.contains(&to)));
        }
        let (policy, mut options) =
            (Policy::from_csv("policy", policy).unwrap(), AuditOptions::default());
        options.policy = Some(&policy);
        let report = netatoms::audit(&overlay.load(), &options).unwrap();
        assert_eq!(
            report.policy.iter().map(|row| row.headers.to_string()).collect::<Vec<_>>(),
            expected
        );
        assert!(report.policy.iter().all(|row| row.holds || row.counterexample.is_some()));
        for (results, &(from, is_on_interface, to)) in report.policy.chunks(3).zip(&rows) {
            let way = |row: usize| {
                let example = &results[row].counterexample.as_ref()?.example;
                Some(overlay.arrive(from, is_on_interface, header_of(example)))
            };
            assert!(way(0).is_none_or(|way| !is_delivered(&way.1)));
            assert!(way(1).is_none_or(|way| way.0.contains(&to) || has(&way.1, "unknown")));
        }
        for finding in &report.findings {
            let end = match finding.kind {
                FindingKind::Loop => "loop",
                FindingKind::Unknown => "unknown",
                _ => continue,
            };
            let header = header_of(finding.example.as_ref().unwrap());
            let mut starts = overlay.starts().filter(|&start| name(start) == finding.path[0].node);
            assert!(starts.any(|start| has(&overlay.walk(start, header).1, end)), "{finding:?}");
        }
        let unknown = count(|header| {
            overlay.starts().any(|start| has(&overlay.walk(start, header).1, "unknown"))
        });
        let own_loop = |start, header| {
            overlay.pairs((start, header)).into_iter().any(|pair| {
                overlay
                    .step(pair.0, pair.1)
                    .0
                    .into_iter()
                    .any(|next| overlay.pairs(next).contains(&pair))
            })
        };
        let looping = count(|header| overlay.starts().any(|start| own_loop(start, header)));
        assert_eq!(report.checks[&Check::NoLoop].headers.as_ref().unwrap().to_string(), looping);
        assert!(
            report
                .findings
                .iter()
                .all(|finding| finding.kind == FindingKind::DeadRule || !finding.path.is_empty())
        );
        assert_eq!(report.checks[&Check::NoUnknown].headers.as_ref().unwrap().to_string(), unknown);
        for finding in report.findings.iter().filter(|finding| !finding.tenants.is_empty()) {
            assert_eq!(finding.tenants, ["red"]);
            assert!(
                finding.checks.contains(&Check::NoBrokenRoute) && !finding.path.is_empty(),
                "{finding:?}"
            );
            cut_tenants += 1;
        }
    });
    assert!(cut_tenants > 25);
}

#[test]
fn a_baseline_and_a_diff_see_what_a_changed_filter_does() {
    let mut changes = 0;
    for_all(25, Just(()), |(), mut rng| {
        let old = Overlay::random(&mut rng);
        let mut new = old.clone();
        for lines in &mut new.filters {
            lines.insert(
                0,
                Line {
                    dst: Some(rng.u8(..8)),
                    proto: None,
                    action: rng.choice(["permit", "deny"]).unwrap(),
                },
            );
        }
        let networks = [old.load(), new.load()];
        let mut options = AuditOptions::default();
        options.baseline = Some(&networks[0]);
        let report = netatoms::audit(&networks[1], &options).unwrap();
        let regresses = |node, header| {
            let (before, after) = (old.walk(node, header).1, new.walk(node, header).1);
            is_delivered(&before)
                && (!is_delivered(&after) || !has(&before, "exit") && has(&after, "exit"))
        };
        let regressed = count(|header| old.starts().any(|start| regresses(start, header)));
        assert_eq!(
            report.checks[&Check::NoRegression].headers.as_ref().unwrap().to_string(),
            regressed
        );
        let changed = netatoms::diff(&networks[0], &networks[1], &Options::default())
            .unwrap()
            .changed
            .headers;
        let is_seen = |header| {
            (0..NODES).any(|node| {
                old.step(node, header).0 != new.step(node, header).0
                    || old.refusal(old.ingress[node], header)
                        != new.refusal(new.ingress[node], header)
            })
        };
        let may_be_seen = |header| {
            is_seen(header)
                || (0..NODES).any(|node| old.step(node, header) != new.step(node, header))
        };
        let [least, found, most] = [count(is_seen), changed.to_string(), count(may_be_seen)]
            .map(|text| text.parse::<u64>().unwrap());
        // A node is compared from its first table to its last, which these bounds do not follow.
        assert!(
            old.tables.len() > NODES && found > 0 || least <= found && found <= most,
            "{least} {found} {most}"
        );
        changes += usize::from(regressed != "0");
    });
    assert!(changes > 2);
}

#[test]
fn a_loop_inside_one_that_a_rewrite_closes_has_a_path() {
    let rules = "node,dst,action,next_hop,set
a,10.0.0.1,forward,b,
b,10.0.0.1,forward,a,
b,10.0.0.1,forward,c,dst=10.0.0.1
c,10.0.0.1,forward,a,
";
    let network = netatoms::load_text(&[("rules", rules.as_bytes())], &Default::default()).unwrap();
    let report = netatoms::audit(&network, &AuditOptions::default()).unwrap();
    assert!(!report.findings.is_empty());
    assert!(report.findings.iter().all(|finding| finding.path.last().unwrap().outcome == "loop"));
}
