//! Joining `forward` rows of equal rank and equal sets into one multipath rule.
//!
//! The first row takes all the next hops. The others stay, and lose every tie against it.

use rayon::prelude::*;

use super::decision::Decision;
use super::ids::{EntryId, GlobalSetId, NodeId, RuleId};
use super::model::{LaterRow, Network};
use super::precedence::Active;
use crate::util::{Id, IdRange, Interner, Map};

/// The multipath rules of some sets.
#[derive(Default)]
struct Joins {
    later_rows: Vec<LaterRow>,
    /// Each first row with its place in `hop_lists`.
    joined: Vec<(RuleId, u32)>,
    hop_lists: Interner<Vec<NodeId>>,
}

impl Network {
    /// `sets` are those that some table has more than once, in rising order.
    pub(super) fn join_multipath_rows(&mut self, sets: &[GlobalSetId]) {
        let found: Vec<Joins> =
            sets.par_chunks(sets.len() / 256 + 1).map(|sets| self.find_multipath(sets)).collect();
        let mut action_of = Map::default();
        for Joins { later_rows, joined, hop_lists } in found {
            for (first, list) in joined {
                let decision = self.hops.forward(hop_lists[list].clone());
                self.multipath.own_decisions.insert(first, self.decision(first));
                self.rules[first].action = *action_of
                    .entry(decision)
                    .or_insert_with(|| self.decisions.push_and_get_key(decision));
            }
            self.multipath.later_rows.extend(later_rows);
        }
    }

    fn find_multipath(&self, sets: &[GlobalSetId]) -> Joins {
        let (mut found, mut rows, mut hops) = (Joins::default(), Vec::new(), Vec::new());
        for &set in sets {
            let if_it_can_join = |entry: EntryId| {
                self.prefetch_after(entry);
                let rule = self.entries()[entry];
                let (table, decision) = (self.table_of(rule), self.decision(rule));
                let rank = self.multipath_rank(Active { rule, decision })?;
                Some(((table, rank), self.row_of(rule), entry, decision))
            };
            rows.clear();
            rows.extend(IdRange::new(self.by_set.span(set)).filter_map(if_it_can_join));
            rows.sort();
            let before = found.later_rows.len();
            for group in rows.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1) {
                hops.clear();
                group.iter().for_each(|row| hops.extend_from_slice(self.hops.of(row.3)));
                hops.sort_unstable();
                found.joined.push((self.entries()[group[0].2], found.hop_lists.id_of(&hops[..])));
                found.later_rows.extend(
                    group[1..].iter().map(|row| LaterRow { entry: row.2, first: group[0].2 }),
                );
            }
            found.later_rows[before..].sort();
        }
        found
    }

    pub(crate) fn later_rows(&self) -> &[LaterRow] {
        &self.multipath.later_rows
    }

    /// The first row of the multipath rule that a later row belongs to.
    pub(crate) fn first_row(&self, rule: RuleId) -> Option<RuleId> {
        let rows = Some(self.later_rows()).filter(|rows| !rows.is_empty())?;
        let set = self.global_set(rule);
        let entry = self.by_set.span(set).start + self.by_set.get(set).binary_search(&rule).ok()?;
        let index = rows.binary_search_by_key(&EntryId::at(entry), |later| later.entry).ok()?;
        Some(self.entries()[rows[index].first])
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
        let rows = self.by_set.get(self.global_set(rule)).iter().copied();
        rows.filter(|&row| self.first_row(row) == Some(rule))
            .find(|&row| names_it(row))
            .unwrap_or(rule)
    }
}
