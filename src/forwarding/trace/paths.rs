//! Turns one packet's paths into the hops that results show.

use super::evidence::{FilterVerdict, Hop, Rule};
use super::lookup::PacketLookup;
use super::outcome::{Disposition, Outcome};
use crate::forwarding::graph::{Ends, GraphSearch};
use crate::network::{
    AclVerdict, BlockedBranch, Decision, Edge, HeaderDecisions, HeaderId, HopActions, NodeId,
    RuleId, Stops, TableId,
};
use crate::util::{Id, Set, abridged};

/// A sentence on what goes wrong for a packet, and a path that shows it.
pub struct Explanation {
    pub sentence: String,
    pub nodes: Vec<NodeId>,
}

impl PacketLookup<'_> {
    fn verdict(&self, header: HeaderId, filter: TableId) -> FilterVerdict {
        let (winner, acl_verdict) = self.filter_answer(header, filter);
        let unsure = if let AclVerdict::Unsure(row) = acl_verdict { Some(row) } else { None };
        FilterVerdict {
            filter: self.network.name(filter).to_owned(),
            permits: acl_verdict == AclVerdict::Permits,
            unknown: unsure.is_some(),
            rule: unsure.or(winner).map(|rule| Rule::of(self.network, rule)),
        }
    }

    /// The verdict for each pair of a header and a filter. A pair that is repeated is answered
    /// once.
    pub fn verdicts(&self, asked: impl Iterator<Item = (HeaderId, TableId)>) -> Vec<FilterVerdict> {
        let mut seen = Set::default();
        asked
            .filter(|&pair| seen.insert(pair))
            .map(|(header, filter)| self.verdict(header, filter))
            .collect()
    }

    pub fn verdicts_at_start(&self, filters: &[TableId]) -> Vec<FilterVerdict> {
        self.verdicts(filters.iter().map(|&filter| (HeaderId::START, filter)))
    }

    /// The verdicts of the filters on an edge. If `to` is `NONE`, those of the filters that deny
    /// any branch of the vertex.
    pub fn filters(&self, Edge { from, to }: Edge) -> Vec<FilterVerdict> {
        if to == NodeId::NONE {
            return self.blocking_filters(from, Decision::stopping(Stops::DENIED));
        }
        let network = self.network;
        let is_link = self.leaves_node(from, to);
        let of_row = |row: RuleId| {
            let part = network.own_action(row);
            let on_link = network
                .filters_on(Edge { from: self.node(from), to: self.node(to) })
                .filter(move |_| is_link);
            on_link
                .chain(network.hop_actions(part).into_iter().flat_map(HopActions::filters))
                .map(move |filter| (self.header_after(from, part), filter))
        };
        self.verdicts(self.rows_towards(from, to).into_iter().flat_map(of_row))
    }

    fn leaves_node(&self, from: NodeId, to: NodeId) -> bool {
        !self.network.is_goto(Edge {
            from: self.state_graph().table(from),
            to: self.state_graph().table(to),
        })
    }

    /// The verdicts of the filters that cause one of a vertex's stops, if that is a denial or an
    /// unknown.
    fn blocking_filters(&self, vertex: NodeId, stop: Decision) -> Vec<FilterVerdict> {
        let fits = |it: &BlockedBranch| {
            stop.has(if it.acl_verdict == AclVerdict::Denies {
                Stops::DENIED
            } else {
                Stops::UNKNOWN
            })
        };
        self.verdicts(
            self.blocked_branches(vertex)
                .into_iter()
                .filter(fits)
                .map(|it| (self.header_after(vertex, it.action), it.filter)),
        )
    }

    /// The interfaces by which a vertex sends to another, if the snapshot tells.
    pub fn interface_towards(&self, from: NodeId, to: NodeId) -> Option<String> {
        let row = *self.rows_towards(from, to).first().filter(|_| self.leaves_node(from, to))?;
        self.network.interface_towards(row, self.state_graph().table(to))
    }

    /// The hop at a vertex. It goes on to `next`, or ends here without one.
    pub fn hop(&self, vertex: NodeId, next: Option<NodeId>) -> Hop {
        let stop = self.stop(vertex, Stops::all());
        let Some(to) = next else { return stop };
        let blocked = &self.blocked;
        let (outcome, disposition) =
            match blocked.at(vertex).map(|arcs| arcs.contains(&Edge { from: vertex, to })) {
                [true, _] => (Outcome::Filtered, Some(Disposition::Denied)),
                [_, true] => (Outcome::Unknown, Some(Disposition::Unknown)),
                _ => (Outcome::Forward, None),
            };
        Hop {
            outcome: outcome.name(),
            next: Some(self.name(to).to_owned()),
            rule: self
                .rows_towards(vertex, to)
                .first()
                .copied()
                .or(self.winner(vertex))
                .map(|row| Rule::of(self.network, row)),
            filters: self.filters(Edge { from: vertex, to }),
            interface: self.interface_towards(vertex, to),
            disposition: disposition.filter(|_| self.network.is_of_devices()),
            ..stop
        }
    }

    /// A hop that ends at a vertex. It shows the worst of the vertex's branches that end in one of
    /// the `wanted` ways.
    fn stop(&self, vertex: NodeId, wanted: Stops) -> Hop {
        let network = self.network;
        let decision = self.decisions[vertex];
        let worst_first = [Stops::LOST, Stops::DENIED, Stops::UNKNOWN, Stops::EXIT, Stops::all()];
        let stop =
            worst_first.iter().find_map(|&kind| (decision.stops() & wanted & kind).iter().next());
        let shown = stop.map_or(decision, Decision::stopping);
        Hop {
            rule: self
                .winner(vertex)
                .map(|rule| Rule::of(network, network.row_stopping(rule, shown.stops()))),
            filters: self.blocking_filters(vertex, shown),
            disposition: Disposition::of(shown.stops())
                .filter(|_| network.is_of_devices() && !shown.forwards()),
            packet: self.changed_packet(vertex),
            ..Hop::at(self.name(vertex), Outcome::of(shown).name())
        }
    }

    /// A hop that shows the packet being stopped by the inbound filters of its interface. `None` if
    /// they permit it.
    pub fn refused_on_arrival(&self, table: NodeId, filters: &[TableId]) -> Option<Hop> {
        let (outcome, disposition) =
            match AclVerdict::in_turn(filters, |filter| self.acl_verdict_at_start(filter)) {
                AclVerdict::Permits => return None,
                AclVerdict::Denies => (Outcome::Filtered, Disposition::Denied),
                AclVerdict::Unsure(_) => (Outcome::Unknown, Disposition::Unknown),
            };
        Some(Hop {
            filters: self.verdicts_at_start(filters),
            disposition: Some(disposition),
            ..Hop::at(self.name(table), outcome.name())
        })
    }

    /// The hops along a path of vertices. They end early at an edge that a filter stops, or at a
    /// vertex that comes a second time. A node and its inner tables make one hop.
    pub fn hops(&self, vertices: &[NodeId]) -> Vec<Hop> {
        self.hops_into(vertices, Stops::all())
    }

    /// Like [`Self::hops`], where the last hop should show one of `stops`.
    pub fn hops_into(&self, vertices: &[NodeId], stops: Stops) -> Vec<Hop> {
        let mut hops = Vec::new();
        let mut seen = Set::default();
        let mut inside = None::<Hop>;
        for (index, &vertex) in vertices.iter().enumerate() {
            let next = vertices.get(index + 1).copied();
            let mut hop = match next {
                _ if !seen.insert(vertex) => {
                    let disposition = self.network.is_of_devices().then_some(Disposition::Loop);
                    Hop {
                        disposition,
                        packet: self.changed_packet(vertex),
                        ..Hop::at(self.name(vertex), Outcome::Loop.name())
                    }
                }
                Some(_) => self.hop(vertex, next),
                None => self.stop(vertex, stops),
            };
            if let Some(before) = inside.take() {
                hop.steps = before.steps.into_iter().chain(before.rule).collect();
                hop.packet = before.packet;
                hop.filters.splice(..0, before.filters);
            }
            match next.filter(|_| hop.outcome == Outcome::Forward.name()) {
                Some(next) if !self.leaves_node(vertex, next) => inside = Some(hop),
                Some(_) => hops.push(hop),
                None => return hops.into_iter().chain([hop]).collect(),
            }
        }
        hops
    }

    /// The path of the worst branch from `source`. A loop is worst, then a drop, then an unknown,
    /// then a delivery at a node for which `is_wrong` holds.
    pub fn worst_branch(&self, source: NodeId, is_wrong: impl Fn(NodeId) -> bool) -> Vec<NodeId> {
        let graph = self.graph();
        let mut walker = GraphSearch::new(self.decisions.len());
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
            .or_else(|| to(&|node| delivers(node) && is_wrong(graph.node(node))))
            .or_else(|| to(&delivers))
            .unwrap_or_default();
        let denied = graph.blocked.denied.iter().find(|arc| Some(&arc.from) == path.last());
        path.extend(denied.map(|arc| arc.to));
        path
    }

    /// Extends a path backwards to a vertex where packets can start.
    pub fn with_its_start(&self, path: Vec<NodeId>) -> Vec<NodeId> {
        let graph = self.graph();
        let lead = path
            .first()
            .and_then(|&first| graph.path_from_any(graph.starts(), |_| true, |at| at == first));
        lead.into_iter().flatten().chain(path.into_iter().skip(1)).collect()
    }
}

/// A packet's ends from a vertex, such as `delivered at a, or dropped`.
pub fn fate_text(lookup: &PacketLookup, source: NodeId) -> String {
    let graph = lookup.graph();
    let mut walker = GraphSearch::new(lookup.decisions.len());
    walker.sort(&graph, std::iter::once(source));
    let at = |vertices: Vec<NodeId>, verb: &str| {
        let names = abridged(lookup.network.names_of(&graph.nodes_of(&vertices)), 3);
        (!names.is_empty()).then(|| format!("{verb} at {names}"))
    };
    let stopping = |stops: Stops| {
        walker.order.iter().copied().filter(|&vertex| lookup.decisions[vertex].has(stops)).collect()
    };
    let mut dropping = Vec::new();
    for &vertex in
        walker.order.iter().filter(|&&vertex| graph.own_ends(vertex).contains(Ends::DROPPED))
    {
        let denials: Vec<BlockedBranch> = lookup
            .blocked_branches(vertex)
            .into_iter()
            .filter(|it| it.acl_verdict == AclVerdict::Denies)
            .collect();
        let decision = lookup.decisions[vertex];
        if decision.drops_here() || denials.is_empty() && decision.has(Stops::DENIED) {
            dropping.push(vertex);
        }
        dropping.extend(denials.iter().map(|it| it.receiver.unwrap_or(vertex)));
    }
    let ends = [
        at(stopping(Stops::DELIVERED - Stops::EXIT), "delivered"),
        at(stopping(Stops::EXIT), "sent out of the network"),
        at(dropping, "dropped"),
        at(stopping(Stops::TUNNEL_DOWN), "lost in a tunnel that begins"),
        at(stopping(Stops::UNKNOWN), "lost from sight"),
        (!walker.cycles.is_empty()).then(|| "caught in a loop".to_owned()),
    ];
    ends.into_iter().flatten().collect::<Vec<_>>().join(", or ")
}
