//! What every table does with one packet, found straight from the rules.

use typed_index_collections::TiVec;

use super::evidence::{FilterVerdict, Hop, Rule};
use super::graph::{Ends, Graph};
use super::outcome::{Disposition, Outcome};
use super::walker::Walker;
use crate::header::{HeaderSet, Layout};
use crate::network::{Decision, Edge, Network, NodeId, RuleId, Stops, TableId, Winners};
use crate::util::{Set, abridged};

pub struct Lookup<'a> {
    pub network: &'a Network,
    winners: Winners<'a>,
    pub decisions: TiVec<NodeId, Decision>,
    denied: Vec<Edge>,
}

impl<'a> Lookup<'a> {
    /// `layout` is the packet's, and has at least the network's fields.
    pub fn new(network: &'a Network, layout: &Layout, packet: &[u128]) -> Lookup<'a> {
        let space = network.space(layout.family());
        let point = space.layout().adopt(&HeaderSet::of_packet(packet), layout);
        let mut winners = Winners::new(network);
        let sets = space.sets.meeting(&point).into_iter();
        sets.flat_map(|set| network.rules_of(space, set)).for_each(|&rule| winners.offer(rule));
        let decide =
            |table| winners.of(table).map_or(Decision::NO_RULE, |rule| network.decision(rule));
        let decisions: TiVec<NodeId, Decision> =
            network.node_ids().map(|node| decide(node.table())).collect();
        let denied = denied_arcs(
            network,
            |node| network.hops().of(decisions[node]),
            |filter| decide(filter).permits(),
        );
        Lookup { network, winners, decisions, denied }
    }

    pub fn graph(&self) -> Graph<'_> {
        Graph::new(&self.decisions, self.network.hops(), &self.denied)
    }

    pub fn winner(&self, table: impl Into<TableId>) -> Option<RuleId> {
        self.winners.of(table.into())
    }

    pub fn filters(&self, edge: Edge) -> Vec<FilterVerdict> {
        let verdict = |filter: TableId| FilterVerdict {
            filter: self.network.name(filter).to_owned(),
            permits: self.winner(filter).is_some_and(|rule| self.network.decision(rule).permits()),
            rule: self.winner(filter).map(|rule| Rule::of(self.network, rule)),
        };
        self.network.filters_on(edge).map(verdict).collect()
    }

    /// The packet at a node, on its way to `next` if that is given.
    pub fn hop(&self, node: NodeId, next: Option<NodeId>) -> Hop {
        let Some(to) = next else { return self.stop(node, Stops::all()) };
        let (network, filters) = (self.network, self.filters(Edge { from: node, to }));
        let passes = filters.iter().all(|filter| filter.permits);
        Hop {
            node: network.name(node).to_owned(),
            outcome: if passes { Outcome::Forward } else { Outcome::Filtered }.name(),
            next: Some(network.name(to).to_owned()),
            rule: self.winner(node).map(|rule| Rule::of(network, network.row_towards(rule, to))),
            filters,
            interface: self.winner(node).and_then(|rule| network.interface_towards(rule, to)),
            disposition: (!passes && network.is_of_devices()).then_some(Disposition::Denied),
        }
    }

    /// The packet at a node, on the worst of its branches that stop in one of the `wanted` ways, if
    /// it has one.
    fn stop(&self, node: NodeId, wanted: Stops) -> Hop {
        let (network, decision) = (self.network, self.decisions[node]);
        let worst_first = [Stops::LOST, Stops::UNKNOWN, Stops::EXIT, Stops::all()];
        let stop =
            worst_first.iter().find_map(|&kind| (decision.stops() & wanted & kind).iter().next());
        let shown = stop.map_or(decision, Decision::stopping);
        let row = |rule| network.row_stopping(rule, shown.stops());
        Hop {
            node: network.name(node).to_owned(),
            outcome: Outcome::of(shown).name(),
            next: None,
            rule: self.winner(node).map(|rule| Rule::of(network, row(rule))),
            filters: Vec::new(),
            interface: None,
            disposition: Disposition::of(shown.stops())
                .filter(|_| network.is_of_devices() && !shown.forwards()),
        }
    }

    /// The same as [`Self::hops`], for a path that ends in one of some stops.
    pub fn hops_into(&self, nodes: &[NodeId], stops: Stops) -> Vec<Hop> {
        let mut hops = self.hops(nodes);
        if let Some((last, &node)) = hops
            .last_mut()
            .zip(nodes.last())
            .filter(|(last, _)| last.next.is_none() && last.rule.is_some())
        {
            *last = self.stop(node, stops);
        }
        hops
    }

    /// The hops along some nodes. The path stops at a denied arc, or at a node that comes again.
    pub fn hops(&self, nodes: &[NodeId]) -> Vec<Hop> {
        let (mut hops, mut seen) = (Vec::new(), Set::default());
        for (index, &node) in nodes.iter().enumerate() {
            let hop = if seen.insert(node) {
                self.hop(node, nodes.get(index + 1).copied())
            } else {
                let disposition = self.network.is_of_devices().then_some(Disposition::Loop);
                Hop {
                    outcome: Outcome::Loop.name(),
                    rule: None,
                    disposition,
                    ..self.hop(node, None)
                }
            };
            let goes_on = hop.outcome == Outcome::Forward.name();
            hops.push(hop);
            if !goes_on {
                break;
            }
        }
        hops
    }

    /// A branch from `source` to its end: one that loops, is dropped or is unknown if there is such a
    /// branch, or else one that is delivered at a node that `is_wrong` accepts, or else any.
    pub fn worst_branch(&self, source: NodeId, is_wrong: impl Fn(NodeId) -> bool) -> Vec<NodeId> {
        let (graph, mut walker) = (self.graph(), Walker::new(self.decisions.len()));
        walker.sort(&graph, std::iter::once(source));
        let looping: Set<NodeId> =
            walker.cycles.iter().flat_map(|c| &walker.order[c.clone()]).copied().collect();
        let to = |is_goal: &dyn Fn(NodeId) -> bool| graph.path(source, |_| true, is_goal);
        if let Some(mut path) = to(&|node| looping.contains(&node)) {
            let cycle = path.pop().and_then(|entry| graph.cycle(entry));
            path.extend(cycle.into_iter().flatten());
            return path;
        }
        let delivers = |node: NodeId| graph.own_ends(node).contains(Ends::DELIVERED);
        let mut path = to(&|node| graph.own_ends(node).contains(Ends::DROPPED))
            .or_else(|| to(&|node| graph.own_ends(node).contains(Ends::UNKNOWN)))
            .or_else(|| to(&|node| delivers(node) && is_wrong(node)))
            .or_else(|| to(&delivers))
            .unwrap_or_default();
        let denied = self.denied.iter().find(|arc| Some(&arc.from) == path.last());
        path.extend(denied.map(|arc| arc.to));
        path
    }
}

/// The arcs that some filter on their link does not permit, sorted.
pub fn denied_arcs<'a>(
    network: &Network,
    next_hops: impl Fn(NodeId) -> &'a [NodeId],
    permits: impl Fn(TableId) -> bool,
) -> Vec<Edge> {
    let mut denied = Vec::new();
    for node in network.node_ids().take_while(|_| network.table_count() > network.node_count()) {
        let cut =
            network.links(node).iter().filter(|link| link.filter.is_some_and(|f| !permits(f)));
        let used = cut.filter(|link| next_hops(node).binary_search(&link.neighbor).is_ok());
        denied.extend(used.map(|link| Edge { from: node, to: link.neighbor }));
    }
    denied.dedup();
    denied
}

/// A packet's ends from a node, such as `delivered at a, or dropped`.
pub fn fate_text(lookup: &Lookup, source: NodeId) -> String {
    let (graph, mut walker) = (lookup.graph(), Walker::new(lookup.decisions.len()));
    walker.sort(&graph, std::iter::once(source));
    let at = |has_end: &dyn Fn(NodeId) -> bool, verb: &str| {
        let nodes = graph.nodes().filter(|&node| walker.reached(node) && has_end(node));
        let names = abridged(nodes.map(|node| lookup.network.name(node)), 3);
        (!names.is_empty()).then(|| format!("{verb} at {names}"))
    };
    let loops = (!walker.cycles.is_empty()).then(|| "caught in a loop".to_owned());
    let stopping = |stops: Stops| move |node: NodeId| lookup.decisions[node].has(stops);
    let ends = [
        at(&stopping(Stops::DELIVERED - Stops::EXIT), "delivered"),
        at(&stopping(Stops::EXIT), "sent out of the network"),
        at(&|node| graph.own_ends(node).contains(Ends::DROPPED), "dropped"),
        at(&stopping(Stops::UNKNOWN), "lost from sight"),
        loops,
    ];
    ends.into_iter().flatten().collect::<Vec<_>>().join(", or ")
}

/// What goes wrong for a packet, and the nodes of a path that shows it.
pub struct Story {
    pub sentence: String,
    pub nodes: Vec<NodeId>,
}
