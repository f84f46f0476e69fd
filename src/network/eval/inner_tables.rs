//! Inner tables and rewrites: what makes a packet's way more than one step at each node.

use std::collections::BTreeSet;

use rayon::prelude::*;
use smallvec::SmallVec;
use typed_index_collections::{TiSlice, TiVec};

use super::ids::{ActionId, Edge, NodeId, RewriteId, RuleId, TableId};
use super::model::{Network, Space};
use super::passage::Passage;
use super::screening::Screening;
use super::source::Location;
use crate::atoms::SetId;
use crate::error::{Error, Problem, Problems};
use crate::header::{CellError, Rewrite};
use crate::util::{Id, Lists, Map};

impl Network {
    /// Whether a header's graph has other vertices than the nodes.
    #[inline]
    pub(crate) fn is_layered(&self) -> bool {
        !self.inner.names.is_empty() || self.has_rewrites()
    }

    #[inline]
    pub(crate) fn has_rewrites(&self) -> bool {
        !self.actions.rewrites.values().is_empty()
    }

    /// The nodes, without their inner tables.
    #[inline]
    pub(crate) fn outer_count(&self) -> usize {
        self.node_count - self.inner.names.len()
    }

    #[inline]
    pub(crate) fn is_inner(&self, node: NodeId) -> bool {
        (self.outer_count()..self.node_count).contains(&node.index())
    }

    #[inline]
    pub(crate) fn owner(&self, node: NodeId) -> NodeId {
        self.inner.owners[node]
    }

    pub(crate) fn owners(&self) -> &TiSlice<NodeId, NodeId> {
        &self.inner.owners
    }

    /// The name of an inner table.
    pub(crate) fn stage(&self, node: NodeId) -> Option<&str> {
        self.inner.names.get(node.index().checked_sub(self.outer_count())?).map(String::as_str)
    }

    /// Whether an arc stays inside a node.
    #[inline]
    pub(crate) fn is_goto(&self, Edge { from, to }: Edge) -> bool {
        self.owner(from) == self.owner(to) && (self.is_inner(from) || self.is_inner(to))
    }

    /// Where packets start, beside the nodes themselves.
    pub(crate) fn entry_tables(&self) -> &[NodeId] {
        &self.inner.entries
    }

    pub(crate) fn branching_nodes(&self) -> &[NodeId] {
        &self.inner.branching
    }

    #[inline]
    pub(crate) fn rewrite_of(&self, action: ActionId) -> Option<RewriteId> {
        self.actions.rewrite_ids[action].some()
    }

    pub(crate) fn rewrite(&self, id: RewriteId) -> &Rewrite {
        &self.actions.rewrites[id]
    }

    pub(crate) fn rewrites(&self) -> &[Rewrite] {
        self.actions.rewrites.values()
    }

    /// Each rule that forwards with a rewrite, with that.
    pub(crate) fn rewriting_rules(&self) -> &[(RuleId, RewriteId)] {
        &self.rewriting_rules
    }

    /// Reads the `set` cells, and finds where a header's graph may leave the nodes. Multipath rows
    /// must not be joined yet.
    pub(super) fn index_stages(&mut self) -> Result<(), Error> {
        let mut faults: Map<ActionId, CellError> = Map::default();
        let parse = |passage: &Option<Box<Passage>>| {
            passage
                .as_ref()
                .filter(|passage| !passage.set.is_empty())
                .map(|passage| Rewrite::parse(&passage.set, &self.fields))
        };
        let parsed: Vec<_> =
            self.actions.passages.raw.par_iter().with_min_len(256).map(parse).collect();
        for (action, parsed) in self.actions.passages.keys().zip(parsed) {
            match parsed {
                Some(Ok(rewrite)) => {
                    self.actions.rewrite_ids[action] = self.actions.rewrites.id(rewrite)
                }
                Some(Err(error)) => drop(faults.insert(action, error)),
                None => {}
            }
        }
        if !self.is_layered() && faults.is_empty() {
            return Ok(());
        }
        let (mut problems, families) = (Problems::default(), self.families());
        let branches = |action: ActionId| {
            self.rewrite_of(action).is_some()
                || self.hops().of(self.decision_of(action)).iter().any(|&hop| self.is_inner(hop))
        };
        let is_branching: TiVec<ActionId, bool> = self
            .actions
            .decisions
            .keys()
            .map(|action| branches(action) || faults.contains_key(&action))
            .collect();
        let (mut nodes, mut rewriting) = (BTreeSet::new(), Vec::new());
        for rule in self.rule_ids().filter(|&rule| is_branching[self.action(rule)]) {
            let (action, family) = (self.action(rule), self.set_of(rule).space.family());
            let is_alien = self
                .rewrite_of(action)
                .is_some_and(|id| self.rewrite(id).family.is_some_and(|own| own != family));
            let alien = || {
                CellError::new(
                    format!("the row matches {family}, and sets an address of the other family"),
                    "give it a `dst` of that address's family",
                )
            };
            if let Some(error) = faults
                .get(&action)
                .cloned()
                .filter(|_| self.row_of(rule).first_rule() == rule)
                .or((is_alien && families.contains(&family)).then(alien))
            {
                let (Location { source, line }, text) =
                    (self.location(rule), self.passage(action).map_or("", |passage| &passage.set));
                problems.push(
                    Problem::of(
                        &source.file,
                        CellError::new(format!("column `set`: {}", error.cause), error.remedy),
                    )
                    .at(line)
                    .quoting(text),
                );
            }
            nodes.extend(Some(self.table_of(rule).node()).filter(|&node| !self.is_inner(node)));
            rewriting.extend(
                self.rewrite_of(action)
                    .filter(|_| !is_alien && self.decision(rule).forwards())
                    .map(|id| (rule, id)),
            );
        }
        let entries: BTreeSet<NodeId> = self
            .interfaces
            .iter()
            .filter_map(|fact| fact.entry)
            .chain(
                self.tunnel_ends
                    .iter()
                    .map(|end| end.underlay)
                    .filter(|&table| self.is_inner(table)),
            )
            .collect();
        (self.inner.branching, self.inner.entries, self.rewriting_rules) =
            (nodes.into_iter().collect(), entries.into_iter().collect(), rewriting);
        self.screens_branches = true;
        problems.into_result()
    }

    /// A table's rules with a set.
    #[inline]
    pub(crate) fn rules_with(
        &self,
        space: &Space,
        set: SetId,
        table: TableId,
    ) -> impl Iterator<Item = RuleId> {
        // Most sets of a header are of a few filters' rows, which are quicker to look through.
        let mut rules = self.rules_of(space, set);
        if rules.len() > 4 {
            let by_table = self.sets_by_table.get_or_init(|| {
                let mut sets = Lists::default();
                self.table_ids().for_each(|table| {
                    sets.push(self.table(table).iter().map(|&rule| self.global_set(rule)))
                });
                sets
            });
            let (sets, global) = (by_table.get(table), space.global(set));
            let first = sets.partition_point(|&own| own < global);
            rules = &self.table(table)[first..]
                [..sets[first..].iter().take_while(|&&own| own == global).count()];
        }
        rules.iter().copied().filter(move |&rule| self.table_of(rule) == table)
    }

    /// The best rule of a table among those with some sets, and what a filter's conditional rows
    /// make of it. It takes a search for each set, where a sweep takes a step for each rule.
    pub(crate) fn sighted(
        &self,
        space: &Space,
        sets: &[SetId],
        table: TableId,
    ) -> (Option<RuleId>, Screening) {
        let (mut conditional, sure): (SmallVec<[RuleId; 8]>, SmallVec<_>) = sets
            .iter()
            .flat_map(|&set| self.rules_with(space, set, table))
            .partition(|&rule| self.is_conditional(rule));
        let winner = self.winner(sure);
        conditional.retain(|rule| self.beats(*rule, winner));
        conditional.sort_by(|&a, &b| self.precedence(a, b));
        (winner, self.screening(winner, conditional.into_iter()))
    }
}
