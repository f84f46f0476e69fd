//! Policy rows against a walk of each header from each pair of nodes.

use std::collections::BTreeSet;

use netatoms::{AuditOptions, Policy, audit};

use crate::for_all;
use crate::model::{Header, Model, Set};
use crate::walk::{Names, Walk, Walks, closure, headers, total};

const EXPECTATIONS: [&str; 7] =
    ["reachable", "delivered", "isolated", "consistent", "waypoint", "max-hops", "min-paths"];

struct Row {
    expect: &'static str,
    from: Names,
    to: Names,
    via: Names,
    limit: usize,
    scope: Set,
}

impl Row {
    fn pairs(&self) -> Vec<(&String, &String)> {
        let all: Vec<_> =
            self.from.iter().flat_map(|from| self.to.iter().map(move |to| (from, to))).collect();
        all.iter().copied().filter(|(from, to)| from != to || all.len() == 1).collect()
    }

    /// Whether the header violates the row or, for `reachable`, arrives.
    fn counts(&self, walk: &Walk) -> bool {
        let is_target = |node: &String| self.to.is_empty() || self.to.contains(node);
        match self.expect {
            "reachable" | "isolated" => {
                self.pairs().iter().any(|(from, to)| walk.reached(from).contains(*to))
            }
            "delivered" => self
                .from
                .iter()
                .flat_map(|from| walk.fate(from))
                .any(|end| !end.starts_with('n') || !is_target(&end)),
            "consistent" => self.pairs().iter().any(|(from, to)| walk.fate(from) != walk.fate(to)),
            "waypoint" => {
                self.pairs().iter().filter(|(from, _)| !self.via.contains(*from)).any(
                    |(from, to)| closure(from, |node| &walk.arcs[node] - &self.via).contains(*to),
                )
            }
            "max-hops" => {
                let step =
                    |at: Names, _| at.iter().flat_map(|node| walk.arcs[node].clone()).collect();
                (0..=self.limit)
                    .fold(self.from.clone(), step)
                    .iter()
                    .any(|node| walk.reached(node).iter().any(is_target))
            }
            _ => self.from.iter().any(|node| walk.arcs[node].len() < self.limit),
        }
    }

    fn text(&self) -> String {
        let names = [&self.from, &self.to, &self.via]
            .map(|nodes| nodes.iter().cloned().collect::<Vec<_>>().join(";"));
        let limit = if self.expect.contains('-') { self.limit.to_string() } else { String::new() };
        format!("{},{},{limit},{}\n", self.expect, names.join(","), self.scope.cells.join(","))
    }
}

#[test]
fn every_row_equals_a_walk_of_each_header_in_its_scope() {
    let mut outcomes = BTreeSet::new();
    for_all(100, Model::strategy(), |model, mut rng| {
        let nodes: Vec<String> = model.nodes().into_iter().collect();
        let row = |expect: &'static str| {
            let has_to = expect != "min-paths"
                && (rng.bool() || !matches!(expect, "delivered" | "max-hops"));
            let [from, to, via] = [true, has_to, expect == "waypoint"].map(|is_given| {
                (0..rng.usize(1..4))
                    .map(|_| nodes[rng.usize(..nodes.len())].clone())
                    .filter(|_| is_given)
                    .collect()
            });
            Row {
                expect,
                from,
                to,
                via,
                limit: rng.usize(..3),
                scope: Set::random(&mut rng, &[0, 1], false, false),
            }
        };
        let rows = EXPECTATIONS.map(row);
        let text = format!(
            "expect,from,to,via,limit,dst,a:2,b:3\n{}",
            rows.iter().map(Row::text).collect::<String>()
        );

        let (policy, network, mut options) =
            (Policy::from_csv("policy", &text).unwrap(), model.load(), AuditOptions::default());
        let atoms = audit(&network, &options).unwrap().atoms;
        options.policy = Some(&policy);
        let report = audit(&network, &options).unwrap();
        assert_eq!(report.atoms, atoms, "a policy leaves the atoms alone");

        let all_walks = Walks::new(&model);
        for (row, result) in rows.iter().zip(&report.policy) {
            let space = row
                .scope
                .family
                .map_or_else(|| headers(&[&model]), |family| Header::all(family).collect());
            let walks: Vec<_> = space
                .into_iter()
                .filter(|&h| row.scope.has(h))
                .map(|h| (h, all_walks.of(h)))
                .collect();
            let counted: Vec<Header> = walks
                .iter()
                .filter(|(_, walk)| row.counts(walk))
                .map(|(header, _)| *header)
                .collect();
            let arrives = |(from, to): &(&String, &String)| {
                walks.iter().any(|(_, walk)| walk.reached(from).contains(*to))
            };
            let holds = if row.expect == "reachable" {
                row.pairs().iter().all(arrives)
            } else {
                counted.is_empty()
            };
            assert_eq!(
                (result.holds, result.headers.to_string()),
                (holds, total(counted.clone())),
                "{}\n{model}",
                row.text()
            );
            assert_eq!(result.counterexample.is_none(), holds);
            if let Some(counter) = &result.counterexample {
                let header = Header::of(&counter.example);
                assert!(
                    row.scope.has(header)
                        && (row.expect == "reachable" || counted.contains(&header))
                );
                assert!(row.from.contains(&counter.path[0].node));
                all_walks.of(header).assert_takes(&counter.path);
            }
            outcomes.insert((row.expect, holds));
        }
    });
    assert_eq!(outcomes.len(), 2 * EXPECTATIONS.len(), "each kind of row both holds and fails");
}
