//! What every table does with one packet, found straight from the rules.

use std::collections::BTreeSet;

use typed_index_collections::TiVec;

use super::evidence::{FilterVerdict, Hop, Rule};
use super::graph::{Ends, Graph};
use super::outcome::{Disposition, Outcome};
use super::walker::Walker;
use crate::atoms::SetId;
use crate::header::{HeaderSet, Layout};
use crate::network::{
    Cuts, Decision, Edge, Network, NodeId, Passage, Refusal, RuleId, Screening, Space, Stops,
    TableId, UnknownId, Winners,
};
use crate::util::{Id, Set, abridged};

pub struct Lookup<'a> {
    pub network: &'a Network,
    winners: Winners<'a>,
    pub decisions: TiVec<NodeId, Decision>,
    /// The conditional rows of filters that match and beat their winners, the best first.
    conditional: Vec<RuleId>,
    cuts: Cuts,
}

impl<'a> Lookup<'a> {
    /// `layout` is the packet's, and has at least the network's fields.
    pub fn new(network: &'a Network, layout: &Layout, packet: &[u128]) -> Lookup<'a> {
        let space = network.space(layout.family());
        let point = space.layout().adopt(&HeaderSet::of_packet(packet), layout);
        Lookup::among(network, space, &space.sets.meeting(&point))
    }

    /// For a packet that is in just these sets.
    pub fn among(network: &'a Network, space: &Space, sets: &[SetId]) -> Lookup<'a> {
        let (mut winners, mut conditional) = (Winners::new(network), Vec::new());
        for &rule in sets.iter().flat_map(|&set| network.rules_of(space, set)) {
            if network.is_conditional(rule) { conditional.push(rule) } else { winners.offer(rule) }
        }
        conditional.retain(|&rule| network.beats(rule, winners.of(network.table_of(rule))));
        conditional.sort_by(|&a, &b| {
            network.table_of(a).cmp(&network.table_of(b)).then_with(|| network.precedence(a, b))
        });
        let mut lookup = Lookup {
            network,
            winners,
            decisions: TiVec::new(),
            conditional,
            cuts: Cuts::default(),
        };
        let mut cuts = Cuts::default();
        let decide = |node| {
            lookup.winner(node).map_or(Decision::NO_RULE, |rule| {
                network.screen(node, rule, &|filter| lookup.screening(filter), &mut cuts)
            })
        };
        lookup.decisions = network.node_ids().map(decide).collect();
        Lookup { cuts, ..lookup }
    }

    pub fn screening(&self, filter: TableId) -> Screening {
        let above =
            self.conditional.iter().copied().filter(|&rule| self.network.table_of(rule) == filter);
        self.network.screening(self.winner(filter), above)
    }

    /// What stops the node's branches that are stopped.
    pub fn refusals(&self, node: NodeId) -> Vec<Refusal> {
        self.winner(node).map_or(Vec::new(), |rule| {
            self.network.refusals(node, rule, &|filter| self.screening(filter))
        })
    }

    /// The rows that make the way on from the node unknown, with their causes.
    pub fn doubts(&self, node: NodeId) -> Vec<(UnknownId, RuleId)> {
        self.winner(node).map_or(Vec::new(), |rule| {
            self.network.doubts(node, rule, &|filter| self.screening(filter))
        })
    }

    pub fn graph(&self) -> Graph<'_> {
        Graph::new(&self.decisions, self.network.hops(), &self.cuts)
    }

    pub fn winner(&self, table: impl Into<TableId>) -> Option<RuleId> {
        self.winners.of(table.into())
    }

    pub fn verdict(&self, filter: TableId) -> FilterVerdict {
        let screening = self.screening(filter);
        let unsure = if let Screening::Unsure(row) = screening { Some(row) } else { None };
        FilterVerdict {
            filter: self.network.name(filter).to_owned(),
            permits: screening == Screening::Permits,
            unknown: unsure.is_some(),
            rule: unsure.or(self.winner(filter)).map(|rule| Rule::of(self.network, rule)),
        }
    }

    /// What the filters on an arc say. Without a far end, those that deny any of the node's branches.
    pub fn filters(&self, edge: Edge) -> Vec<FilterVerdict> {
        if edge.to == NodeId::NONE {
            return self.refusals_behind(edge.from, Decision::stopping(Stops::DENIED));
        }
        let network = self.network;
        let parts =
            self.winner(edge.from).into_iter().flat_map(|rule| network.parts(network.action(rule)));
        let leading = parts
            .filter(|&part| network.hops().of(network.written_decision(part)).contains(&edge.to));
        let named = leading.filter_map(|part| network.passage(part)).flat_map(Passage::filters);
        self.verdicts(network.filters_on(edge).chain(named))
    }

    /// The filters that make one of a node's stops a denial or an unknown.
    fn refusals_behind(&self, node: NodeId, stop: Decision) -> Vec<FilterVerdict> {
        let fits = |it: &Refusal| {
            stop.has(if it.screening == Screening::Denies { Stops::DENIED } else { Stops::UNKNOWN })
        };
        self.verdicts(self.refusals(node).into_iter().filter(fits).map(|it| it.filter))
    }

    /// Each filter's once.
    pub fn verdicts(&self, filters: impl Iterator<Item = TableId>) -> Vec<FilterVerdict> {
        let mut seen = Set::default();
        filters.filter(|&filter| seen.insert(filter)).map(|filter| self.verdict(filter)).collect()
    }

    /// The packet at a node, on its way to `next` if that is given.
    pub fn hop(&self, node: NodeId, next: Option<NodeId>) -> Hop {
        let Some(to) = next else { return self.stop(node, Stops::all()) };
        let (network, edge) = (self.network, Edge { from: node, to });
        let (outcome, disposition) = match self.cuts.at(node).map(|arcs| arcs.contains(&edge)) {
            [true, _] => (Outcome::Filtered, Some(Disposition::Denied)),
            [_, true] => (Outcome::Unknown, Some(Disposition::Unknown)),
            _ => (Outcome::Forward, None),
        };
        Hop {
            node: network.name(node).to_owned(),
            outcome: outcome.name(),
            next: Some(network.name(to).to_owned()),
            rule: self.winner(node).map(|rule| Rule::of(network, network.row_towards(rule, to))),
            filters: self.filters(edge),
            outer: None,
            interface: self.winner(node).and_then(|rule| network.interface_towards(rule, to)),
            disposition: disposition.filter(|_| network.is_of_devices()),
        }
    }

    /// The packet at a node, on the worst of its branches that stop in one of the `wanted` ways, if
    /// it has one.
    fn stop(&self, node: NodeId, wanted: Stops) -> Hop {
        let (network, decision) = (self.network, self.decisions[node]);
        let worst_first = [Stops::LOST, Stops::DENIED, Stops::UNKNOWN, Stops::EXIT, Stops::all()];
        let stop =
            worst_first.iter().find_map(|&kind| (decision.stops() & wanted & kind).iter().next());
        let shown = stop.map_or(decision, Decision::stopping);
        let row = |rule| network.row_stopping(rule, shown.stops());
        Hop {
            node: network.name(node).to_owned(),
            outcome: Outcome::of(shown).name(),
            next: None,
            rule: self.winner(node).map(|rule| Rule::of(network, row(rule))),
            filters: self.refusals_behind(node, shown),
            interface: None,
            outer: None,
            disposition: Disposition::of(shown.stops())
                .filter(|_| network.is_of_devices() && !shown.forwards()),
        }
    }

    /// The packet at a node, unless it passes the filters of the interface on which it arrives.
    pub fn refused_on_arrival(&self, node: NodeId, filters: &[TableId]) -> Option<Hop> {
        let (outcome, disposition) =
            match Screening::in_turn(filters, |filter| self.screening(filter)) {
                Screening::Permits => return None,
                Screening::Denies => (Outcome::Filtered, Disposition::Denied),
                Screening::Unsure(_) => (Outcome::Unknown, Disposition::Unknown),
            };
        Some(Hop {
            outcome: outcome.name(),
            rule: None,
            filters: self.verdicts(filters.iter().copied()),
            disposition: Some(disposition),
            ..self.hop(node, None)
        })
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
        let denied = self.cuts.denied.iter().find(|arc| Some(&arc.from) == path.last());
        path.extend(denied.map(|arc| arc.to));
        path
    }
}

/// The arcs that some filter on their link does not permit, sorted.
pub fn denied_arcs<'a>(
    network: &Network,
    next_hops: impl Fn(NodeId) -> &'a [NodeId],
    permits: impl Fn(TableId) -> bool,
) -> Cuts {
    let mut denied = Vec::new();
    for node in network.node_ids().take_while(|_| network.table_count() > network.node_count()) {
        let cut =
            network.links(node).iter().filter(|link| link.filter.is_some_and(|f| !permits(f)));
        let used = cut.filter(|link| next_hops(node).binary_search(&link.neighbor).is_ok());
        denied.extend(used.map(|link| Edge { from: node, to: link.neighbor }));
    }
    denied.dedup();
    Cuts { denied, unsure: Vec::new() }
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
    let mut dropping: BTreeSet<NodeId> = BTreeSet::new();
    for &node in walker.order.iter().filter(|&&node| graph.own_ends(node).contains(Ends::DROPPED)) {
        let denials: Vec<Refusal> = lookup
            .refusals(node)
            .into_iter()
            .filter(|it| it.screening == Screening::Denies)
            .collect();
        let decision = lookup.decisions[node];
        dropping.extend(
            (decision.drops_here() || denials.is_empty() && decision.has(Stops::DENIED))
                .then_some(node),
        );
        dropping.extend(denials.iter().map(|it| it.receiver.unwrap_or(node)));
    }
    let dropped = abridged(dropping.iter().map(|&node| lookup.network.name(node)), 3);
    let ends = [
        at(&stopping(Stops::DELIVERED - Stops::EXIT), "delivered"),
        at(&stopping(Stops::EXIT), "sent out of the network"),
        (!dropped.is_empty()).then(|| format!("dropped at {dropped}")),
        at(&stopping(Stops::TUNNEL_DOWN), "lost in a tunnel that begins"),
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
