//! Each step of a replay against a fresh audit of the rules then in force.

use std::collections::BTreeSet;

use netatoms::{AuditOptions, LoadOptions, ReplayOptions, UpdateLog, audit, replay};

use crate::for_all;
use crate::model::{Header, Model, Order, Rule};
use crate::walk::{Walks, headers};

fn black_holes(model: &Model) -> BTreeSet<(Header, String)> {
    let walks = Walks::new(model);
    let at_nodes = |header| {
        let nodes = walks.of(header).violators("no-blackhole");
        nodes.into_iter().map(move |node| (header, node))
    };
    headers(&[model]).into_iter().flat_map(at_nodes).collect()
}

#[test]
fn after_each_update_the_verdicts_equal_a_fresh_build() {
    let (mut changes, mut counts_only) = (0, AuditOptions::default());
    counts_only.general.max_findings = 0;
    for_all(40, Model::strategy(), |mut model, mut rng| {
        let files = model.files();
        let like = model.rules[0].clone();
        let (mut log, mut states) = (format!("op,{}\n", like.titles()), vec![model.clone()]);
        for _ in 0..12 {
            let at = rng
                .choice(
                    (0..model.rules.len())
                        .filter(|&at| model.rules[at].file() == like.file())
                        .collect::<Vec<_>>(),
                )
                .unwrap();
            let old = model.rules[at].clone();
            let fresh = model.random_rule(&mut rng, &old.table, old.order);
            let has_rank = |rule: &Rule| {
                matches!(old.order, Order::Routes | Order::First) || rule.number == old.number
            };
            let is_twin = |rule: &&Rule| {
                rule.table == old.table && rule.set.points == old.set.points && has_rank(rule)
            };
            let is_unique = model.rules.iter().filter(is_twin).count() == 1;
            let is_last = model.rules.iter().filter(|rule| rule.table == old.table).count() == 1;
            log += &match rng.u8(..3) {
                0 if is_unique && !is_last => format!("remove,{}\n", model.rules.remove(at).row()),
                1 if is_unique => {
                    model.rules[at].action = fresh.action;
                    format!("update,{}\n", model.rules[at].row())
                }
                _ => {
                    model.rules.push(fresh.clone());
                    format!("insert,{}\n", fresh.row())
                }
            };
            states.push(model.clone());
        }
        let files: Vec<_> =
            files.iter().map(|(name, text)| (name.as_str(), text.as_bytes())).collect();
        let loaded =
            UpdateLog::from_text(&files, ("log.csv", log.as_bytes()), &LoadOptions::default())
                .unwrap();
        let replay =
            serde_json::to_value(replay(&loaded, &ReplayOptions::default()).unwrap()).unwrap();
        let mut before = black_holes(&states[0]);
        for (step, state) in replay["steps"].as_array().unwrap().iter().zip(&states[1..]) {
            let report = serde_json::to_value(audit(&state.load(), &counts_only).unwrap()).unwrap();
            assert_eq!(step["atoms"], report["atoms"], "{step}\n{log}\n{}", states[0]);
            for (check, atoms) in step["violations"].as_object().unwrap() {
                assert_eq!(
                    *atoms, report["checks"][check]["atoms"],
                    "{check} {step}\n{log}\n{}",
                    states[0]
                );
            }
            let after = black_holes(state);
            for (key, with, without) in
                [("appeared", &after, &before), ("cleared", &before, &after)]
            {
                let has_more = !with.is_subset(without);
                assert_eq!(
                    step[key].to_string().contains("no-blackhole"),
                    has_more,
                    "{key} {step}\n{log}\n{}",
                    states[0]
                );
                changes += u32::from(has_more);
            }
            before = after;
        }
        assert_eq!(replay["steps"].as_array().unwrap().len(), 12);
    });
    assert!(changes > 100);
}
