//! Joins rows with the same match and rank into one multipath rule.
//!
//! The first row gets the branches of all. The other rows stay, but lose every tie against it.

use rayon::prelude::*;

use crate::network::model::{
    ActionId, Annotation, EntryId, GlobalSetId, LaterRow, Network, NodeId, RuleId, Stops,
};
use crate::util::{Id, IdRange, Interner, Map};

/// The multipath rules of some sets.
#[derive(Default)]
struct Joins {
    later_rows: Vec<LaterRow>,
    /// Each first row, with the index of its joined next hops in `hop_lists`, and its joined stops.
    joined: Vec<(RuleId, u32, Stops)>,
    /// The first rows of rules that have hop actions, each with the actions of all its rows.
    special: Vec<(RuleId, Vec<ActionId>)>,
    hop_lists: Interner<Vec<NodeId>>,
}

impl Network {
    /// `sets` are the sets for which some table has several rules, sorted.
    pub(in crate::network) fn join_multipath_rows(&mut self, sets: &[GlobalSetId]) {
        let found: Vec<Joins> =
            sets.par_chunks(sets.len() / 256 + 1).map(|sets| self.find_multipath(sets)).collect();
        let mut action_of = Map::default();
        let mut joint_of = Map::default();
        for Joins { later_rows, joined, special, hop_lists } in found {
            for (first, parts) in special {
                self.multipath.own_actions.insert(first, self.rules[first].action);
                let joint = joint_of.entry((parts, self.is_implied(first)));
                self.rules[first].action = *joint.or_insert_with_key(|(parts, is_implied)| {
                    self.actions.add_joint(parts, *is_implied)
                });
            }
            for (first, list, stops) in joined {
                let decision = self.actions.hops.decide(hop_lists[list].clone(), stops);
                let annotation = Annotation {
                    is_branch: true,
                    is_implied: self.is_implied(first),
                    ..Annotation::default()
                };
                self.multipath.own_actions.insert(first, self.rules[first].action);
                let joint = action_of.entry((decision, annotation.is_implied));
                self.rules[first].action =
                    *joint.or_insert_with(|| self.actions.add(decision, annotation, None));
            }
            self.multipath.later_rows.extend(later_rows);
        }
    }

    fn find_multipath(&self, sets: &[GlobalSetId]) -> Joins {
        let mut found = Joins::default();
        let mut rows = Vec::new();
        let mut hops = Vec::new();
        for &set in sets {
            let if_it_can_join = |entry: EntryId| {
                self.prefetch_after(entry);
                let rule = self.entries()[entry];
                let table = self.table_of(rule);
                let decision = self.decision(rule);
                let rank = self.multipath_rank(rule)?;
                Some(((table, rank), self.row_of(rule), entry, decision))
            };
            rows.clear();
            rows.extend(IdRange::new(self.by_set.span(set)).filter_map(if_it_can_join));
            rows.sort();
            let before = found.later_rows.len();
            for group in rows.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1) {
                let actions = group.iter().map(|row| self.action(self.entries()[row.2]));
                if actions.clone().any(|action| self.actions.is_special(action)) {
                    found.special.push((self.entries()[group[0].2], actions.collect()));
                } else {
                    hops.clear();
                    group.iter().for_each(|row| hops.extend_from_slice(self.hops().of(row.3)));
                    hops.sort_unstable();
                    found.joined.push((
                        self.entries()[group[0].2],
                        found.hop_lists.id_of(&hops[..]),
                        group.iter().map(|row| row.3.stops()).collect(),
                    ));
                }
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

    /// All rows of the multipath rule that `rule` is the first row of.
    pub(crate) fn branches(&self, rule: RuleId) -> impl Iterator<Item = RuleId> {
        let is_joined = self.multipath.own_actions.contains_key(&rule);
        let others =
            self.by_set.get(self.global_set(rule)).iter().copied().take_while(move |_| is_joined);
        let own = others.filter(move |&other| self.table_of(other) == self.table_of(rule));
        std::iter::once(rule).chain(own.filter(move |&other| self.first_row(other) == Some(rule)))
    }

    /// The row of a winning rule that names `next_hop`.
    pub(crate) fn row_towards(&self, rule: RuleId, next_hop: NodeId) -> RuleId {
        let names_it = |&row: &RuleId| self.hops().of(self.own_decision(row)).contains(&next_hop);
        self.branches(rule).find(names_it).unwrap_or(rule)
    }

    /// The first row of a multipath rule that ends in one of these ways.
    pub(crate) fn row_stopping(&self, rule: RuleId, stops: Stops) -> RuleId {
        self.branches(rule).find(|&row| self.own_decision(row).has(stops)).unwrap_or(rule)
    }

    /// The interfaces by which a winning rule sends to `next_hop`, if the snapshot tells.
    pub(crate) fn interface_towards(&self, rule: RuleId, next_hop: NodeId) -> Option<String> {
        let named = self.label(self.row_towards(rule, next_hop)).map(str::to_owned);
        named.or_else(|| {
            let facts = self.interfaces_of(self.owner(self.table_of(rule).node())).iter();
            let mut names: Vec<&str> = facts
                .filter(|fact| fact.neighbor == Some(self.owner(next_hop)))
                .map(|fact| fact.name.as_str())
                .collect();
            names.dedup();
            (!names.is_empty()).then(|| names.join(" or "))
        })
    }
}
