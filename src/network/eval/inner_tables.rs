//! Inner tables and rewrites. With these, a packet may take several steps inside one node.

use std::collections::BTreeSet;

use rayon::prelude::*;
use smallvec::SmallVec;
use typed_index_collections::{TiSlice, TiVec};

use super::acl_verdicts::AclVerdict;
use crate::atoms::SetId;
use crate::error::{Error, Problem, Problems};
use crate::header::{CellError, Rewrite};
use crate::network::model::{
    ActionId, Decision, Edge, HopActions, Location, Network, NodeId, RewriteId, RuleId, Space,
    TableId,
};
use crate::util::{Id, Lists, Map};

impl Network {
    /// Whether the vertices of a forwarding graph are (table, header) states, and not just nodes.
    /// That is so with inner tables or rewrites.
    #[inline]
    pub(crate) fn has_state_graph(&self) -> bool {
        !self.inner.names.is_empty() || self.has_rewrites()
    }

    #[inline]
    pub(crate) fn has_rewrites(&self) -> bool {
        !self.actions.rewrites.values().is_empty()
    }

    /// The number of nodes, not counting inner tables.
    #[inline]
    pub(crate) fn outer_count(&self) -> usize {
        self.node_count - self.inner.names.len()
    }

    #[inline]
    pub(crate) fn is_inner(&self, node: NodeId) -> bool {
        (self.outer_count()..self.node_count).contains(&node.index())
    }

    /// The node that an inner table belongs to. A node is its own owner.
    #[inline]
    pub(crate) fn owner(&self, node: NodeId) -> NodeId {
        self.inner.owners[node]
    }

    pub(crate) fn owners(&self) -> &TiSlice<NodeId, NodeId> {
        &self.inner.owners
    }

    /// The name of an inner table.
    pub(crate) fn inner_table_name(&self, node: NodeId) -> Option<&str> {
        self.inner.names.get(node.index().checked_sub(self.outer_count())?).map(String::as_str)
    }

    /// Whether a table is a shared one, or one of their exits. No packet is ever at such a table.
    #[inline]
    pub(crate) fn is_shared(&self, table: NodeId) -> bool {
        (self.outer_count()..self.outer_count() + self.inner.shared_count).contains(&table.index())
    }

    /// The table that has a table's rules: the shared table that it uses, or else itself.
    #[inline]
    pub(crate) fn rule_table(&self, table: NodeId) -> NodeId {
        self.inner.rule_tables.get(table).copied().unwrap_or(table)
    }

    /// What a decision of a table's rules means at that table. The exits of a shared table are
    /// replaced by the tables that they lead to.
    #[inline]
    pub(crate) fn decision_at(&self, table: NodeId, decision: Decision) -> Decision {
        if self.rule_table(table) == table {
            return decision;
        }
        let bound = self.inner.exits.get(table).iter().find(|exits| exits.0 == decision.hops());
        bound.map_or(decision, |exits| Decision::new(exits.1, decision.stops()))
    }

    /// The tables that one row leads to from a table.
    #[inline]
    pub(crate) fn next_tables(&self, table: NodeId, action: ActionId) -> &[NodeId] {
        self.hops().of(self.decision_at(table, self.decision_of(action)))
    }

    /// Whether an edge stays inside a node.
    #[inline]
    pub(crate) fn is_goto(&self, Edge { from, to }: Edge) -> bool {
        self.owner(from) == self.owner(to) && (self.is_inner(from) || self.is_inner(to))
    }

    /// The inner tables at which packets can start.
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

    /// Each rule that forwards with a rewrite, and that rewrite.
    pub(crate) fn rewriting_rules(&self) -> &[(RuleId, RewriteId)] {
        &self.rewriting_rules
    }

    /// Parses the `set` cells, and finds the nodes that rewrite or have inner tables. Call it
    /// before multipath rows are joined.
    pub(in crate::network) fn index_inner_tables(&mut self) -> Result<(), Error> {
        let mut faults: Map<ActionId, CellError> = Map::default();
        let parse = |hop_actions: &Option<Box<HopActions>>| {
            hop_actions
                .as_ref()
                .filter(|hop_actions| !hop_actions.set.is_empty())
                .map(|hop_actions| Rewrite::parse(&hop_actions.set, &self.fields))
        };
        let parsed: Vec<_> =
            self.actions.hop_actions.raw.par_iter().with_min_len(256).map(parse).collect();
        for (action, parsed) in self.actions.hop_actions.keys().zip(parsed) {
            match parsed {
                Some(Ok(rewrite)) => {
                    self.actions.rewrite_ids[action] = self.actions.rewrites.id(rewrite)
                }
                Some(Err(error)) => drop(faults.insert(action, error)),
                None => {}
            }
        }
        if !self.has_state_graph() && faults.is_empty() {
            return Ok(());
        }
        let mut problems = Problems::default();
        let families = self.families();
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
        let mut nodes = BTreeSet::new();
        let mut rewriting = Vec::new();
        for rule in self.rule_ids().filter(|&rule| is_branching[self.action(rule)]) {
            let action = self.action(rule);
            let family = self.set_of(rule).space.family();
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
                let Location { source, line } = self.location(rule);
                let text = self.hop_actions(action).map_or("", |hop_actions| &hop_actions.set);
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
        self.inner.branching = nodes.into_iter().collect();
        self.inner.entries = entries.into_iter().collect();
        self.rewriting_rules = rewriting;
        self.index_martian_tables();
        self.filters_branches = true;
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
        // Most sets have only a few rules, and scanning those is faster than a search.
        let mut rules = self.rules_of(space, set);
        if rules.len() > 4 {
            let by_table = self.sets_by_table.get_or_init(|| {
                let mut sets = Lists::default();
                self.table_ids().for_each(|table| {
                    sets.push(self.table(table).iter().map(|&rule| self.global_set(rule)))
                });
                sets
            });
            let sets = by_table.get(table);
            let global = space.global(set);
            let first = sets.partition_point(|&own| own < global);
            rules = &self.table(table)[first..]
                [..sets[first..].iter().take_while(|&&own| own == global).count()];
        }
        rules.iter().copied().filter(move |&rule| self.table_of(rule) == table)
    }

    /// Looks one header up in one table. `sets` are the sets that hold the header. Returns the best
    /// rule that is not conditional and, if the table is a filter, its verdict.
    ///
    /// This costs a search for each set, so it suits single lookups. A sweep does without.
    pub(crate) fn lookup_in_table(
        &self,
        space: &Space,
        sets: &[SetId],
        table: TableId,
    ) -> (Option<RuleId>, AclVerdict) {
        let (mut conditional, sure): (SmallVec<[RuleId; 8]>, SmallVec<_>) = sets
            .iter()
            .flat_map(|&set| self.rules_with(space, set, table))
            .partition(|&rule| self.is_conditional(rule));
        let winner = self.winner(sure);
        conditional.retain(|rule| self.beats(*rule, winner));
        conditional.sort_by(|&a, &b| self.precedence(a, b));
        (winner, self.acl_verdict(winner, conditional.into_iter()))
    }
}
