//! The local checks, disambiguation and capacity figures against each single header.

use std::collections::BTreeSet;

use netatoms::{
    AuditOptions, Check, LoadOptions, Options, audit, diff, disambiguate, load_text, local, stats,
};

use crate::for_all;
use crate::model::{Action, Header, Model};
use crate::walk::Walks;

fn is_more_specific(model: &Model) -> bool {
    let (rules, all, walks) = (&model.rules, model.one_header_an_atom(), Walks::new(model));
    let is_in_order = |header: Header, node: &String| {
        let rows = model.matching(node, header);
        let is_overridden = |&inner: &usize, &outer: &usize| {
            let first = model.decide_among(
                rows.iter()
                    .copied()
                    .filter(|&at| rules[at].set.points == rules[inner].set.points)
                    .collect(),
            );
            rules[outer].set.contains(&rules[inner].set)
                && model.precedence(outer) < model.precedence(first.unwrap().0[0])
        };
        !rows.iter().any(|inner| rows.iter().any(|outer| is_overridden(inner, outer)))
    };
    all.iter().all(|&header| {
        let set =
            |node: &String| model.decide(node, header).map(|decided| &rules[decided.0[0]].set);
        let narrows =
            |node, next| set(node).zip(set(next)).is_none_or(|(here, there)| here.contains(there));
        walks.of(header).arcs.iter().all(|(node, arcs)| {
            is_in_order(header, node) && arcs.iter().all(|next| narrows(node, next))
        })
    })
}

#[test]
fn local_verdicts_equal_the_global_ones() {
    let mut outcomes = BTreeSet::new();
    for_all(150, Model::strategy(), |model, _| {
        let network = model.load();
        let report = local(&network, None, &Options::default()).unwrap();
        let global =
            audit(&network, &AuditOptions::default()).unwrap().checks[&Check::NoBlackhole].holds;
        assert_eq!(
            (report.has_no_blackhole(), report.is_more_specific()),
            (global, is_more_specific(&model)),
            "{model}"
        );
        for finding in report.findings.iter().filter(|finding| finding.nodes.len() == 2) {
            let header = Header::of(&finding.example);
            for (node, rule) in finding.nodes.iter().zip(&finding.rules) {
                let named = rule.as_ref().map(|rule| model.rule_at(&rule.file, rule.line));
                assert_eq!(
                    named,
                    model.decide(node, header).map(|decided| decided.0[0]),
                    "{finding:?}\n{model}"
                );
            }
        }
        let of_node = |node: &String| local(&network, Some(node), &Options::default()).unwrap();
        assert_eq!(model.nodes().iter().all(|node| of_node(node).has_no_blackhole()), global);
        outcomes.extend([("blackhole", global), ("specific", report.is_more_specific())]);
    });
    assert_eq!(outcomes.len(), 4);
}

#[test]
fn disambiguation_ends_all_ties_changes_nothing_and_is_final() {
    let mut added = 0;
    for_all(400, Model::strategy(), |model, _| {
        let options = Options::default();
        let network = model.load();
        let is_clear = |network| {
            audit(network, &AuditOptions::default()).unwrap().checks[&Check::NoAmbiguity].holds
        };
        let result = disambiguate(&network, &options).unwrap();
        assert_eq!(result.added.is_empty(), is_clear(&network), "{model}");
        assert!(result.added.len() as u64 <= result.all_intersections);

        let files = result.snapshot(&network).unwrap();
        let files: Vec<(&str, &[u8])> =
            files.iter().map(|(name, content)| (name.as_str(), &content[..])).collect();
        let settled = load_text(&files, &LoadOptions::default()).unwrap();
        assert!(is_clear(&settled), "{model}");
        assert!(diff(&network, &settled, &options).unwrap().changed.headers.is_zero(), "{model}");
        assert!(disambiguate(&settled, &options).unwrap().added.is_empty());
        added += result.added.len();
    });
    assert!(added > 100);
}

#[test]
fn capacity_figures_equal_those_of_each_header() {
    for_all(100, Model::strategy(), |model, _| {
        let stats = stats(&model.load(), None, &Options::default()).unwrap();
        let (stats, all, dead) =
            (serde_json::to_value(stats).unwrap(), model.one_header_an_atom(), model.dead_rules());
        for table in ["nodes", "filters"].iter().flat_map(|key| stats[key].as_array().unwrap()) {
            let name = table["name"].as_str().unwrap();
            let action = |rows| model.decide_among(rows).map_or(Action::Drop, |decided| decided.1);
            let is_redundant = |&at: &usize| {
                let rows = all.iter().map(|&header| model.matching(name, header));
                rows.into_iter().all(|rows| {
                    action(rows.iter().copied().filter(|&row| row != at).collect()) == action(rows)
                })
            };
            let own = (0..model.rules.len()).filter(|&at| model.rules[at].table == name);
            assert_eq!(table["rules"], own.clone().count());
            assert_eq!(
                table["dead_rules"],
                own.clone().filter(|at| dead.contains(at)).count(),
                "{name}\n{model}"
            );
            assert_eq!(
                table["redundant_rules"],
                own.filter(is_redundant).count(),
                "{name}\n{model}"
            );

            let mut without = model.clone();
            without.rules.retain(|rule| rule.table != name);
            let listed = stats["without_table"]
                .as_array()
                .unwrap()
                .iter()
                .find(|entry| entry["name"] == name)
                .unwrap();
            assert_eq!(
                listed["atoms"],
                all.iter().map(|&h| without.signature(h)).collect::<BTreeSet<_>>().len()
            );
        }

        let sets = |h: Header| {
            (
                h.0,
                model
                    .rules
                    .iter()
                    .filter(|r| r.set.has(h))
                    .map(|r| r.set.points)
                    .collect::<BTreeSet<_>>(),
            )
        };
        let mut atoms: Vec<_> =
            all.iter().map(|&header| sets(header)).collect::<BTreeSet<_>>().into_iter().collect();
        atoms.sort_by_key(|atom| atom.1.len());
        let mut depths: Vec<usize> = Vec::new();
        for (family, own) in &atoms {
            let outer = atoms
                .iter()
                .zip(&depths)
                .filter(|(other, _)| other.0 == *family && other.1.is_subset(own));
            depths.push(1 + outer.map(|(_, &depth)| depth).max().unwrap_or(0));
        }
        assert_eq!(stats["depth"], depths.into_iter().max().unwrap(), "{model}");
        assert_eq!(stats["most_sets_matched"], atoms[atoms.len() - 1].1.len());
    });
}
