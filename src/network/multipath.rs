//! Joining `forward` rows of equal rank and equal sets into one multipath rule.
//!
//! The first row takes all the next hops. The others stay, and lose every tie against it.

use rayon::prelude::*;

use super::{DELIVER, Decision, Network, NodeId, Order, RuleId};
use crate::util::{Interner, Map, NONE};

#[derive(Default)]
pub struct Multipath {
    /// `(later row, first row)`, sorted.
    first_rows: Vec<(RuleId, RuleId)>,
    /// What each first row says by itself.
    own_decisions: Map<RuleId, Decision>,
}

/// The multipath rules of some sets.
#[derive(Default)]
struct Found {
    first_rows: Vec<(RuleId, RuleId)>,
    /// Each first row with its place in `hop_lists`.
    joined: Vec<(RuleId, u32)>,
    hop_lists: Interner<Vec<NodeId>>,
}

impl Network {
    /// `sets` are those that some table has more than once, in rising order.
    pub(super) fn join_multipath_rows(&mut self, sets: &[u32]) {
        let found: Vec<Found> =
            sets.par_chunks(256).map(|sets| self.find_multipath(sets)).collect();
        let mut action_of = Map::default();
        for Found { first_rows, joined, hop_lists } in found {
            for (first, list) in joined {
                let decision = self.hops.forward(hop_lists.values()[list as usize].clone());
                self.multipath.own_decisions.insert(first, self.decision(first));
                self.rows[first as usize].action =
                    *action_of.entry(decision).or_insert_with(|| {
                        self.decisions.push(decision);
                        self.decisions.len() as u32 - 1
                    });
            }
            self.multipath.first_rows.extend(first_rows);
        }
        self.multipath.first_rows.par_sort_unstable();
    }

    /// The sets that some table has more than once.
    pub(super) fn repeated_sets(&self) -> Vec<u32> {
        let sets = self.by_set.len() as u32;
        let block = sets.div_ceil(16 * rayon::current_num_threads() as u32).max(1);
        let in_block = |first: u32| {
            let mut last_set = vec![NONE; self.table_count()];
            (first..sets.min(first + block)).filter(move |&set| {
                self.by_set.get(set).iter().fold(false, |repeats, &rule| {
                    let last = &mut last_set[self.row(rule).table as usize];
                    repeats | (std::mem::replace(last, set) == set)
                })
            })
        };
        (0..sets).into_par_iter().step_by(block as usize).flat_map_iter(in_block).collect()
    }

    fn find_multipath(&self, sets: &[u32]) -> Found {
        let (mut found, mut rules, mut hops) = (Found::default(), Vec::new(), Vec::new());
        for &set in sets {
            let can_join = |&&rule: &&RuleId| {
                self.decision(rule) > DELIVER
                    && self.order(self.row(rule).table) != Some(Order::FirstMatch)
            };
            let key =
                |&rule: &RuleId| (self.row(rule).table, self.rank(rule), self.line_of(rule), rule);
            rules.clear();
            rules.extend(self.by_set.get(set).iter().filter(can_join).map(key));
            rules.sort();
            for group in rules.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).filter(|g| g.len() > 1) {
                hops.clear();
                hops.extend(group.iter().flat_map(|row| self.hops.of(self.decision(row.3))));
                found.joined.push((group[0].3, found.hop_lists.id_of(&hops[..])));
                found.first_rows.extend(group[1..].iter().map(|row| (row.3, group[0].3)));
            }
        }
        found
    }

    /// The first row of the multipath rule that a later row belongs to.
    pub(crate) fn first_row(&self, rule: RuleId) -> Option<RuleId> {
        let rows = &self.multipath.first_rows;
        rows.binary_search_by_key(&rule, |pair| pair.0).ok().map(|index| rows[index].1)
    }

    /// What the row says by itself, whatever rows join it.
    pub(crate) fn own_decision(&self, rule: RuleId) -> Decision {
        self.multipath.own_decisions.get(&rule).copied().unwrap_or_else(|| self.decision(rule))
    }

    /// The row of a winning rule that names `next_hop`.
    pub(crate) fn row_towards(&self, rule: RuleId, next_hop: NodeId) -> RuleId {
        let names_it = |row: RuleId| self.hops.of(self.own_decision(row)).contains(&next_hop);
        if names_it(rule) {
            return rule;
        }
        let rows = self.by_set.get(self.row(rule).set).iter().copied();
        rows.filter(|&row| self.first_row(row) == Some(rule))
            .find(|&row| names_it(row))
            .unwrap_or(rule)
    }
}
