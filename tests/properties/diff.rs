//! `diff` against a comparison of each single header.

use std::collections::{BTreeMap, BTreeSet};

use netatoms::{AuditOptions, Options, audit, diff};

use crate::for_all;
use crate::model::{Header, Model};
use crate::walk::{Walks, headers, total};

#[test]
fn the_changed_headers_are_those_that_some_node_decides_differently() {
    let mut kinds = BTreeSet::new();
    for_all(100, (Model::strategy(), Model::strategy()), |(old, other), mut rng| {
        let new = if rng.u8(..8) == 0 { other } else { old.edited(&mut rng) };
        let result = diff(&old.load(), &new.load(), &Options::default()).unwrap();
        let (all, nodes) = (headers(&[&old, &new]), &old.nodes() | &new.nodes());
        let (old_walks, new_walks) = (Walks::new(&old), Walks::new(&new));
        let mut pieces = BTreeMap::<_, Vec<Header>>::new();
        all.iter()
            .for_each(|&h| pieces.entry([old.signature(h), new.signature(h)]).or_default().push(h));
        let changed_at = |node: &String| -> BTreeSet<Header> {
            let differs = |piece: &&Vec<Header>| {
                old_walks.of(piece[0]).behaviour(node) != new_walks.of(piece[0]).behaviour(node)
            };
            pieces.values().filter(differs).flatten().copied().collect()
        };
        let changed_at: BTreeMap<&String, _> =
            nodes.iter().map(|node| (node, changed_at(node))).collect();
        let changed: BTreeSet<Header> = changed_at.values().flatten().copied().collect();
        assert_eq!(result.changed.headers.to_string(), total(changed), "{old}\n{new}");
        for node in &nodes {
            let listed = result.changes.iter().filter(|change| change.node == *node);
            assert_eq!(
                listed.map(|change| change.headers.clone()).sum::<netatoms::Count>().to_string(),
                total(changed_at[node].iter().copied())
            );
        }
        for change in &result.changes {
            let header = Header::of(&change.example);
            assert!(changed_at[&change.node].contains(&header));
            old_walks.of(header).assert_takes(&change.before);
            new_walks.of(header).assert_takes(&change.after);
            kinds.insert(change.kind);
        }

        let pieces: Vec<_> = pieces.keys().collect();
        let [of_old, of_new] = [0, 1].map(|side| {
            let mut counts = BTreeMap::new();
            pieces.iter().for_each(|piece| *counts.entry(&piece[side]).or_insert(0) += 1);
            counts
        });
        let divided = |counts: &BTreeMap<_, u32>| {
            counts.values().filter(|&&pieces| pieces > 1).count() as u64
        };
        let kept = pieces.iter().filter(|[a, b]| of_old[a] == 1 && of_new[b] == 1).count() as u64;
        assert_eq!(
            (result.atoms.split, result.atoms.merged, result.atoms.kept),
            (divided(&of_old), divided(&of_new), kept),
            "{old}\n{new}"
        );
        for (model, figures) in [(&old, &result.old), (&new, &result.new)] {
            let report = audit(&model.load(), &AuditOptions::default()).unwrap();
            assert_eq!((figures.atoms, figures.behaviours), (report.atoms, report.behaviours));
        }
    });
    assert_eq!(kinds.len(), 4);
}

#[test]
fn a_snapshot_does_not_differ_from_itself_and_an_added_row_is_counted() {
    for_all(50, Model::strategy(), |model, mut rng| {
        let same = diff(&model.load(), &model.load(), &Options::default()).unwrap();
        assert!(
            same.changed.headers.is_zero()
                && same.rules.is_empty()
                && same.counts.values().all(|&count| count == 0)
        );
        assert_eq!((same.atoms.split, same.atoms.merged, same.atoms.kept), (0, 0, same.old.atoms));

        let mut more = model.clone();
        more.rules.push(model.random_rule(&mut rng, &model.rules[0].table, model.rules[0].order));
        for (old, new, expected) in [(&model, &more, (1, 0, 0)), (&more, &model, (0, 1, 0))] {
            let rules = diff(&old.load(), &new.load(), &Options::default()).unwrap().rules;
            assert_eq!(
                rules.iter().map(|t| (t.added, t.removed, t.changed)).collect::<Vec<_>>(),
                [expected],
                "{old}\n{new}"
            );
        }
    });
}
