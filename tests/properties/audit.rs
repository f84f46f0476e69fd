//! The audit against a walk of each single header.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use netatoms::{
    AuditOptions, Check, FindingKind, LoadOptions, Probe, Report, Status, Waivers, audit, trace,
};

use crate::for_all;
use crate::model::{Action, Header, Model, Rule, Set};
use crate::walk::{Walk, Walks, headers, total};

fn with_questions(model: &Model) -> AuditOptions<'static> {
    let (nodes, mut options) = (model.nodes(), AuditOptions::default());
    let pairs =
        nodes.iter().flat_map(|a| nodes.iter().take(2).map(move |b| (a.clone(), b.clone())));
    options.reach.extend(pairs.clone());
    options.consistent.extend(pairs);
    options
}

const OF_DEVICES: [Check; 3] =
    [Check::NoMissingDevice, Check::NoLostUplink, Check::NoHardwareMismatch];

#[test]
fn every_count_and_verdict_equals_a_walk_of_each_header() {
    let mut violated = BTreeSet::new();
    for_all(150, Model::strategy(), |model, _| {
        let report = audit(&model.load(), &with_questions(&model)).unwrap();
        let (walks, mut atoms) = (Walks::new(&model), BTreeMap::<_, Vec<Header>>::new());
        headers(&[&model])
            .into_iter()
            .for_each(|h| atoms.entry(model.signature(h)).or_default().push(h));
        let walks: Vec<_> = atoms.values().map(|atom| (atom, walks.of(atom[0]))).collect();
        let count = |counts: &dyn Fn(&Walk) -> bool| {
            let counted: Vec<_> =
                walks.iter().filter(|(_, walk)| counts(walk)).map(|(atom, _)| *atom).collect();
            (counted.len() as u64, total(counted.into_iter().flatten().copied()))
        };
        assert_eq!((report.atoms, report.headers.to_string()), count(&|_| true), "{model}");
        assert_eq!(
            (report.nodes, report.rules),
            (model.nodes().len() as u64, model.rules.len() as u64)
        );
        let behaviour = |(atom, walk): &(&Vec<Header>, Rc<Walk>)| {
            (atom[0].0, walk.arcs.keys().map(|n| walk.behaviour(n)).collect::<Vec<_>>())
        };
        assert_eq!(
            report.behaviours,
            walks.iter().map(behaviour).collect::<BTreeSet<_>>().len() as u64,
            "{model}"
        );
        for (check, result) in &report.checks {
            if *check == Check::NoDeadRule {
                assert_eq!(result.rules, Some(model.dead_rules().len() as u64), "{model}");
            } else if OF_DEVICES.contains(check) {
                assert!(result.holds, "plain tables have no devices\n{model}");
                continue;
            } else {
                let found = (result.atoms.unwrap(), result.headers.as_ref().unwrap().to_string());
                assert_eq!(
                    found,
                    count(&|walk| !walk.violators(check.name()).is_empty()),
                    "{check}\n{model}"
                );
            }
            assert_eq!(result.holds, result.atoms.or(result.rules) == Some(0));
            violated.extend((!result.holds).then_some(*check));
        }
        for answer in &report.reach {
            let expected = count(&|walk| walk.reached(&answer.from).contains(&answer.to));
            assert_eq!(
                (answer.holds, (answer.atoms, answer.headers.to_string())),
                (expected.0 > 0, expected),
                "{model}"
            );
        }
        for answer in &report.consistent {
            let expected = count(&|walk| walk.fate(&answer.from) != walk.fate(&answer.to));
            assert_eq!(
                (answer.holds, (answer.atoms, answer.headers.to_string())),
                (expected.0 == 0, expected),
                "{model}"
            );
        }
    });
    assert_eq!(violated.len(), 7, "the models violate every check that needs no devices");
}

#[test]
fn each_example_packet_takes_its_path_into_the_fault() {
    for_all(150, Model::strategy(), |model, _| {
        let walks = Walks::new(&model);
        for finding in audit(&model.load(), &AuditOptions::default()).unwrap().findings {
            let Some(header) = finding.example.as_ref().map(Header::of) else { continue };
            let walk = walks.of(header);
            walk.assert_takes(&finding.path);
            let (check, ends): (_, &[&str]) = match finding.kind {
                FindingKind::Loop => ("no-loop", &["loop"]),
                FindingKind::LostDelivery => ("no-lost-delivery", &["drop", "no-rule"]),
                FindingKind::DeadEnd => ("no-dead-end", &["no-rule"]),
                FindingKind::BlackHole => ("no-blackhole", &["drop", "no-rule"]),
                FindingKind::FilteredBranch => ("multipath-consistent", &["filtered"]),
                _ => ("no-ambiguity", &[]),
            };
            let culprit =
                if ends == ["filtered"] { &finding.path[0].node } else { &finding.nodes[0] };
            assert!(walk.violators(check).contains(culprit), "{finding:?}\n{model}");
            assert_eq!(
                finding.path.last().is_some_and(|hop| ends.contains(&hop.outcome)),
                !ends.is_empty(),
                "{finding:?}\n{model}"
            );
            if finding.kind == FindingKind::LostDelivery {
                let rule = |header| model.decide(culprit, header).map(|decided| decided.0);
                let is_same_cause = |&other: &Header| {
                    rule(other) == rule(header)
                        && walks.of(other).violators(check).contains(culprit)
                };
                assert_eq!(
                    finding.headers.to_string(),
                    total(Header::all(header.0).filter(is_same_cause)),
                    "{model}"
                );
            }
        }
    });
}

#[test]
fn the_rules_named_for_a_dead_rule_shadow_it() {
    for_all(150, Model::strategy(), |model, _| {
        let mut dead = BTreeSet::new();
        let report = audit(&model.load(), &AuditOptions::default()).unwrap();
        for finding in
            report.findings.iter().filter(|finding| finding.kind == FindingKind::DeadRule)
        {
            let rows: Vec<usize> =
                finding.rules.iter().map(|rule| model.rule_at(&rule.file, rule.line)).collect();
            for header in headers(&[&model])
                .into_iter()
                .filter(|&header| model.rules[rows[0]].set.has(header))
            {
                let shadows = |&row: &usize| {
                    model.rules[row].set.has(header)
                        && model.precedence(row) < model.precedence(rows[0])
                };
                assert!(rows[1..].iter().any(shadows), "{finding:?}\n{model}");
            }
            dead.insert(rows[0]);
        }
        assert_eq!(dead, model.dead_rules(), "{model}");
    });
}

#[test]
fn threads_and_chunks_change_nothing() {
    let pools =
        [1, 5].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    for_all(30, Model::strategy(), |model, mut rng| {
        let mut tiny = LoadOptions::default();
        tiny.chunk_bytes = rng.usize(1..40);
        let json = |options: &LoadOptions| {
            serde_json::to_string(
                &audit(&model.load_with(options), &with_questions(&model)).unwrap(),
            )
            .unwrap()
        };
        assert_eq!(
            pools[0].install(|| json(&LoadOptions::default())),
            pools[1].install(|| json(&tiny)),
            "{model}"
        );
    });
}

const BY_NODE: [Check; 5] = [
    Check::NoLoop,
    Check::NoBlackhole,
    Check::NoLostDelivery,
    Check::NoDeadEnd,
    Check::NoAmbiguity,
];

fn is_open(report: &Report, check: Check) -> bool {
    !report.checks[&check].holds && !report.checks[&check].accepted
}

#[test]
fn a_violation_is_new_when_the_baseline_lacks_it_for_that_header_and_node() {
    let mut statuses = BTreeSet::new();
    for_all(80, Model::strategy(), |old, mut rng| {
        let (new, baseline, mut options) =
            (old.edited(&mut rng), old.load(), AuditOptions::default());
        options.baseline = Some(&baseline);
        let (report, old_headers) = (audit(&new.load(), &options).unwrap(), headers(&[&old]));
        let (old_walks, new_walks) = (Walks::new(&old), Walks::new(&new));
        let before = |header| old_headers.binary_search(&header).ok().map(|_| old_walks.of(header));
        let behind = |header| {
            before(header)
                .map(|old| new_walks.of(header).behind_regressions(&old))
                .unwrap_or_default()
        };
        assert_eq!(
            report.checks[&Check::NoRegression].headers.as_ref().unwrap().to_string(),
            total(old_headers.iter().copied().filter(|&header| !behind(header).is_empty())),
            "{old}\n{new}"
        );
        for check in BY_NODE {
            let is_new = |&header: &Header| {
                let now = new_walks.of(header).violators(check.name());
                let old = before(header).map(|old| old.violators(check.name())).unwrap_or_default();
                !now.is_subset(&old)
                    || check != Check::NoAmbiguity && !now.is_disjoint(&behind(header))
            };
            assert_eq!(
                is_open(&report, check),
                headers(&[&new]).iter().any(is_new),
                "{check}\n{old}\n{new}"
            );
        }
        let has_new_split = |&header: &Header| {
            let (walk, old) = (new_walks.of(header), before(header));
            let now = walk.faults_behind_splits();
            !now.is_subset(&old.map(|old| old.faults_behind_splits()).unwrap_or_default())
                || !now.is_disjoint(&walk.faults_at(&behind(header)))
        };
        assert_eq!(
            is_open(&report, Check::MultipathConsistent),
            headers(&[&new]).iter().any(has_new_split),
            "{old}\n{new}"
        );
        let dead_like = |model: &Model, like: &Rule| {
            let dead = model.dead_rules().into_iter().map(|row| &model.rules[row]);
            let meaning = |rule: &Rule| (rule.table.clone(), rule.set.points, rule.action.clone());
            dead.filter(|rule| meaning(rule) == meaning(like)).count()
        };
        let mut dead = new.dead_rules().into_iter().map(|row| &new.rules[row]);
        let has_new_dead = dead.any(|rule| dead_like(&new, rule) > dead_like(&old, rule));
        assert_eq!(is_open(&report, Check::NoDeadRule), has_new_dead, "{old}\n{new}");
        let gates = |finding: &netatoms::Finding| {
            finding.status == Status::New
                && finding.checks.iter().any(|c| options.fail_on.contains(c))
        };
        assert_eq!(report.passed, !report.findings.iter().any(gates), "{old}\n{new}");
        for finding in &report.findings {
            let walks = if finding.status == Status::Fixed { &old_walks } else { &new_walks };
            finding
                .example
                .iter()
                .for_each(|example| walks.of(Header::of(example)).assert_takes(&finding.path));
            statuses.insert(finding.status);
        }
        assert!(
            audit(&old.load(), &options)
                .unwrap()
                .findings
                .iter()
                .all(|finding| finding.status == Status::Persisting)
        );
    });
    assert_eq!(statuses.len(), 3);
}

#[test]
fn a_waiver_covers_just_its_check_node_and_scope() {
    let mut accepted = 0;
    for_all(150, Model::strategy(), |model, mut rng| {
        let waiver = |_| {
            (["n*", "n*", "n0", "n1"][rng.usize(..4)], Set::random(&mut rng, &[0, 1], false, false))
        };
        let rows: Vec<(&str, Set)> = (0..6).map(waiver).collect();
        let text: String = rows
            .iter()
            .map(|(node, set)| format!("no-blackhole,{node},{},known\n", set.cells.join(",")))
            .collect();
        let waivers =
            Waivers::from_csv("waivers", format!("check,node,dst,a:2,b:3,reason\n{text}")).unwrap();
        let mut options = AuditOptions::default();
        options.waivers = Some(&waivers);
        let report = audit(&model.load(), &options).unwrap();
        let walks = Walks::new(&model);
        let is_left = |&header: &Header| {
            let is_waived = |node: &String| {
                rows.iter().any(|(name, set)| (*name == "n*" || name == node) && set.has(header))
            };
            !walks.of(header).violators("no-blackhole").iter().all(is_waived)
        };
        assert_eq!(
            is_open(&report, Check::NoBlackhole),
            headers(&[&model]).iter().any(is_left),
            "{text}\n{model}"
        );
        assert!(!report.checks[&Check::NoLoop].accepted);
        accepted += u32::from(report.checks[&Check::NoBlackhole].accepted);
    });
    assert!(accepted > 3);
}

#[test]
fn a_trace_has_every_node_that_the_packet_gets_to() {
    for_all(60, Model::strategy(), |model, mut rng| {
        let dst = format!("10.0.{}.7", rng.u8(..9));
        let (a, b) = (rng.u8(..4).to_string(), rng.u8(..8).to_string());
        let trace =
            trace(&model.load(), &Probe::new("n0", format!("dst={dst},a={a},b={b}"))).unwrap();
        let walk = Walks::new(&model).of(Header::parse(&dst, &a, &b));
        let mut nodes: Vec<&str> = trace.hops.iter().map(|hop| hop.node.as_str()).collect();
        nodes.sort_unstable();
        assert_eq!(nodes, walk.reached("n0").iter().collect::<Vec<_>>(), "{model}");
        assert_eq!(
            trace.delivered,
            walk.fate("n0").iter().all(|end| walk.actions.get(end) == Some(&Some(Action::Deliver)))
        );
    });
}

#[test]
fn the_text_counts_the_addresses_that_lose_all_or_a_part_of_their_traffic() {
    let mut kinds = BTreeSet::new();
    for_all(100, Model::strategy(), |model, _| {
        let (all, walks) = (headers(&[&model]), Walks::new(&model));
        if all.iter().any(|header| header.0 == 1) {
            return;
        }
        let (mut wholly, mut partly) = (0u64, 0u64);
        for of_block in all.chunk_by(|a, b| a.1[0] == b.1[0]) {
            let addresses = u64::try_from(of_block[0].weight()).unwrap();
            match of_block
                .iter()
                .filter(|&&h| !walks.of(h).violators("no-blackhole").is_empty())
                .count()
            {
                0 => {}
                count if count == of_block.len() => wholly += addresses,
                _ => partly += addresses,
            }
        }
        let phrases = [("all traffic", wholly), ("part of the traffic", partly)]
            .into_iter()
            .filter(|kind| kind.1 > 0);
        let expected: Vec<String> =
            phrases.map(|(words, count)| format!("{words} to {count} addresses")).collect();
        let text =
            audit(&model.load(), &AuditOptions::default()).unwrap().to_text(0).replace(',', "");
        let told = text.lines().skip(1).find_map(|line| line.split_once("no-blackhole")).unwrap().1;
        assert_eq!(told.trim(), expected.join(" and "), "{model}");
        kinds.insert((wholly > 0, partly > 0));
    });
    assert_eq!(kinds.len(), 4);
}
