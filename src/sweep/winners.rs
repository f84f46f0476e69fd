//! Every node's decision for the current tile of a sweep.
//!
//! Neighbouring classes share most of their sets, so sets are pushed and popped, and a log undoes
//! what each changed. The cost is that of the rules pushed, not of atoms times tables.

use typed_index_collections::{TiVec, ti_vec};

use super::grouping::Effect;
use super::joint_space::Side;
use crate::atoms::SetId;
use crate::network::{Decision, Edge, EntryId, Network, NodeId, RuleId, TableId, Tie};
use crate::util::Id;

pub struct Decider<'a> {
    side: &'a Side<'a>,
    /// The entry of the rule that applies, or `NONE`.
    pub winners: TiVec<NodeId, EntryId>,
    pub decisions: TiVec<NodeId, Decision>,
    /// The arcs that a filter denies, sorted.
    pub denied: Vec<Edge>,
    /// In tables and filters.
    pub ties: Vec<Tie>,
    log: Vec<Undo>,
    /// The pushed sets, each with the length of the log before it.
    stack: Vec<(SetId, usize)>,
    /// The length of the log before the current effect.
    effect_start: usize,
    /// Each filter's arcs, by filter.
    filtered_arcs: Vec<(TableId, Edge)>,
    inner_set_wins: bool,
    can_tie: bool,
}

#[derive(Clone, Copy)]
struct Undo {
    node: NodeId,
    winner: EntryId,
    decision: Decision,
}

impl<'a> Decider<'a> {
    pub fn new(side: &'a Side<'a>) -> Decider<'a> {
        let (network, nodes) = (side.network, side.network.node_ids());
        let arcs_of = |node| {
            network
                .links(node)
                .iter()
                .filter_map(move |l| Some((l.filter?, Edge { from: node, to: l.neighbor })))
        };
        let mut filtered_arcs: Vec<_> = nodes.clone().flat_map(arcs_of).collect();
        filtered_arcs.sort_unstable();

        Decider {
            side,
            winners: ti_vec![EntryId::NONE; nodes.len()],
            decisions: ti_vec![Decision::NO_RULE; nodes.len()],
            denied: Vec::new(),
            ties: Vec::new(),
            log: Vec::new(),
            stack: Vec::new(),
            effect_start: 0,
            filtered_arcs,
            inner_set_wins: network.inner_set_wins(),
            can_tie: network.node_ids().any(|node| network.can_tie(node.table())),
        }
    }

    pub fn network(&self) -> &'a Network {
        self.side.network
    }

    pub fn winner(&self, node: NodeId) -> Option<RuleId> {
        self.network().entries().get(self.winners[node]).copied()
    }

    /// `is_innermost` says that the set lies inside all those pushed before it.
    pub fn push(&mut self, set: SetId, is_innermost: bool) {
        self.stack.push((set, self.log.len()));
        let entries = self.side.entries_of(set);

        let beats_earlier_sets = self.inner_set_wins && is_innermost;
        let network = self.network();
        let rules = &network.entries().raw[entries.indices()];
        self.log.reserve(rules.len());
        for (entry, &rule) in entries.clone().zip(rules) {
            network.prefetch_after(entry);
            let node = network.table_of(rule).node();
            let Some(&winner) = self.winners.get(node) else { continue };
            let is_surely_inner = beats_earlier_sets && !entries.contains(winner);
            debug_assert!(!is_surely_inner || network.beats(rule, self.winner(node)));
            if is_surely_inner || network.beats(rule, self.winner(node)) {
                self.install(node, entry, network.decision(rule));
            }
        }
    }

    pub fn pop(&mut self) {
        if let Some((_, length)) = self.stack.pop() {
            self.undo(length);
        }
    }

    /// Lays a group's effect over the pushed sets. `is_nested` says that those form a chain.
    pub fn apply(&mut self, effect: &Effect, is_nested: bool) {
        let network = self.network();
        self.effect_start = self.log.len();
        let (mut may_tie, mut last) = (!is_nested, None);
        for &entry in &effect.entries {
            let rule = network.entries()[entry];
            let node = network.table_of(rule).node();
            let is_runner_up = last.replace(node) == Some(node);
            may_tie |= is_runner_up
                || self.winner(node).is_some_and(|w| network.rank(w) == network.rank(rule));
            if !is_runner_up && network.beats(rule, self.winner(node)) {
                self.install(node, entry, network.decision(rule));
            }
        }
        self.denied.clear();
        for &filter in &effect.denied_by {
            let from =
                &self.filtered_arcs[self.filtered_arcs.partition_point(|arc| arc.0 < filter)..];
            let arcs = from.iter().take_while(|arc| arc.0 == filter).map(|arc| arc.1);
            let hops = |node: NodeId| network.hops().of(self.decisions[node]);
            self.denied.extend(arcs.filter(|edge| hops(edge.from).binary_search(&edge.to).is_ok()));
        }
        if effect.denied_by.len() > 1 {
            self.denied.sort();
            self.denied.dedup();
        }
        self.ties.clone_from(&effect.ties);
        if may_tie && self.can_tie {
            self.find_ties(effect);
        }
    }

    pub fn withdraw_effect(&mut self) {
        self.undo(self.effect_start);
    }

    fn find_ties(&mut self, effect: &Effect) {
        let network = self.network();
        let pushed = self.stack.iter().flat_map(|&(set, _)| self.side.entries_of(set));
        let entries = pushed.chain(effect.entries.iter().copied());
        let rules = entries
            .map(|entry| network.entries()[entry])
            .map(|rule| (network.table_of(rule), rule));
        let is_tied = |&(table, rule): &(TableId, RuleId)| {
            let winner = if network.is_filter(table) { None } else { self.winner(table.node()) };
            winner
                .is_some_and(|winner| winner != rule && network.rank(winner) == network.rank(rule))
        };
        let mut tied: Vec<(TableId, RuleId)> = rules.filter(is_tied).collect();
        tied.sort_unstable();
        for of_node in tied.chunk_by(|a, b| a.0 == b.0) {
            let Some(winner) = self.winner(of_node[0].0.node()) else { continue };
            let matching: Vec<RuleId> = of_node.iter().map(|tied| tied.1).chain([winner]).collect();
            self.ties.extend(network.rival(winner, &matching).map(|rival| Tie { winner, rival }));
        }
    }

    #[inline]
    fn install(&mut self, node: NodeId, entry: EntryId, decision: Decision) {
        let winner = std::mem::replace(&mut self.winners[node], entry);
        let decision = std::mem::replace(&mut self.decisions[node], decision);
        self.log.push(Undo { node, winner, decision });
    }

    fn undo(&mut self, length: usize) {
        for undo in self.log[length..].iter().rev() {
            self.winners[undo.node] = undo.winner;
            self.decisions[undo.node] = undo.decision;
        }
        self.log.truncate(length);
    }
}
