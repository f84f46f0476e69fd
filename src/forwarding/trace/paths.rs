//! One packet's paths and fates, as results show them.

use super::evidence::{FilterVerdict, Hop, Rule};
use super::graph::Ends;
use super::outcome::{Disposition, Outcome};
use super::packet::Lookup;
use super::walker::Walker;
use crate::network::{
    Decided, Decision, Edge, HeaderId, NodeId, Passage, Refusal, RuleId, Screening, Stops, TableId,
};
use crate::util::{Id, Set, abridged};

/// What goes wrong for a packet, and the nodes of a path that shows it.
pub struct Story {
    pub sentence: String,
    pub nodes: Vec<NodeId>,
}

impl Lookup<'_> {
    fn verdict(&self, header: HeaderId, filter: TableId) -> FilterVerdict {
        let (winner, screening) = self.filter_answer(header, filter);
        let unsure = if let Screening::Unsure(row) = screening { Some(row) } else { None };
        FilterVerdict {
            filter: self.network.name(filter).to_owned(),
            permits: screening == Screening::Permits,
            unknown: unsure.is_some(),
            rule: unsure.or(winner).map(|rule| Rule::of(self.network, rule)),
        }
    }

    /// Each filter's once for each header.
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

    /// What the filters on an arc say. Without a far end, those that deny any of the vertex's branches.
    pub fn filters(&self, Edge { from, to }: Edge) -> Vec<FilterVerdict> {
        if to == NodeId::NONE {
            return self.refusals_behind(from, Decision::stopping(Stops::DENIED));
        }
        let (network, is_link) = (self.network, self.leaves_node(from, to));
        let of_row = |row: RuleId| {
            let part = network.own_action(row);
            let on_link = network
                .filters_on(Edge { from: self.node(from), to: self.node(to) })
                .filter(move |_| is_link);
            on_link
                .chain(network.passage(part).into_iter().flat_map(Passage::filters))
                .map(move |filter| (self.header_after(from, part), filter))
        };
        self.verdicts(self.rows_towards(from, to).into_iter().flat_map(of_row))
    }

    fn leaves_node(&self, from: NodeId, to: NodeId) -> bool {
        !self
            .network
            .is_goto(Edge { from: self.unfolding().table(from), to: self.unfolding().table(to) })
    }

    /// The filters that make one of a vertex's stops a denial or an unknown.
    fn refusals_behind(&self, vertex: NodeId, stop: Decision) -> Vec<FilterVerdict> {
        let fits = |it: &Refusal| {
            stop.has(if it.screening == Screening::Denies { Stops::DENIED } else { Stops::UNKNOWN })
        };
        self.verdicts(
            self.refusals(vertex)
                .into_iter()
                .filter(fits)
                .map(|it| (self.header_after(vertex, it.action), it.filter)),
        )
    }

    /// The interfaces by which a vertex sends to another, if the snapshot tells.
    pub fn interface_towards(&self, from: NodeId, to: NodeId) -> Option<String> {
        let row = *self.rows_towards(from, to).first().filter(|_| self.leaves_node(from, to))?;
        self.network.interface_towards(row, self.unfolding().table(to))
    }

    /// The packet at a vertex, on its way to `next` if that is given.
    pub fn hop(&self, vertex: NodeId, next: Option<NodeId>) -> Hop {
        let stop = self.stop(vertex, Stops::all());
        let Some(to) = next else { return stop };
        let cuts = &self.cuts;
        let (outcome, disposition) =
            match cuts.at(vertex).map(|arcs| arcs.contains(&Edge { from: vertex, to })) {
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

    /// The packet at a vertex, on the worst of its branches that stop in one of the `wanted` ways, if
    /// it has one.
    fn stop(&self, vertex: NodeId, wanted: Stops) -> Hop {
        let (network, decision) = (self.network, self.decisions[vertex]);
        let worst_first = [Stops::LOST, Stops::DENIED, Stops::UNKNOWN, Stops::EXIT, Stops::all()];
        let stop =
            worst_first.iter().find_map(|&kind| (decision.stops() & wanted & kind).iter().next());
        let shown = stop.map_or(decision, Decision::stopping);
        Hop {
            rule: self
                .winner(vertex)
                .map(|rule| Rule::of(network, network.row_stopping(rule, shown.stops()))),
            filters: self.refusals_behind(vertex, shown),
            disposition: Disposition::of(shown.stops())
                .filter(|_| network.is_of_devices() && !shown.forwards()),
            packet: self.changed_packet(vertex),
            ..Hop::at(self.name(vertex), Outcome::of(shown).name())
        }
    }

    /// The packet at a table, unless it passes the filters of the interface on which it arrives.
    pub fn refused_on_arrival(&self, table: NodeId, filters: &[TableId]) -> Option<Hop> {
        let (outcome, disposition) =
            match Screening::in_turn(filters, |filter| self.screening_at_start(filter)) {
                Screening::Permits => return None,
                Screening::Denies => (Outcome::Filtered, Disposition::Denied),
                Screening::Unsure(_) => (Outcome::Unknown, Disposition::Unknown),
            };
        Some(Hop {
            filters: self.verdicts_at_start(filters),
            disposition: Some(disposition),
            ..Hop::at(self.name(table), outcome.name())
        })
    }

    /// The hops along some vertices. The path stops at an arc that is cut, or at a vertex that comes
    /// again. The inner tables of a node are one hop.
    pub fn hops(&self, vertices: &[NodeId]) -> Vec<Hop> {
        self.hops_into(vertices, Stops::all())
    }

    /// The same for a path that ends in one of some stops.
    pub fn hops_into(&self, vertices: &[NodeId], stops: Stops) -> Vec<Hop> {
        let (mut hops, mut seen, mut inside) = (Vec::new(), Set::default(), None::<Hop>);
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
                (hop.steps, hop.packet) =
                    (before.steps.into_iter().chain(before.rule).collect(), before.packet);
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
            .or_else(|| to(&|node| delivers(node) && is_wrong(graph.node(node))))
            .or_else(|| to(&delivers))
            .unwrap_or_default();
        let denied = graph.cuts.denied.iter().find(|arc| Some(&arc.from) == path.last());
        path.extend(denied.map(|arc| arc.to));
        path
    }

    /// A path with what comes before it, if it begins where no packet starts.
    pub fn with_its_start(&self, path: Vec<NodeId>) -> Vec<NodeId> {
        let graph = self.graph();
        let lead = path
            .first()
            .and_then(|&first| graph.path_from_any(graph.starts(), |_| true, |at| at == first));
        lead.into_iter().flatten().chain(path.into_iter().skip(1)).collect()
    }
}

/// A packet's ends from a vertex, such as `delivered at a, or dropped`.
pub fn fate_text(lookup: &Lookup, source: NodeId) -> String {
    let (graph, mut walker) = (lookup.graph(), Walker::new(lookup.decisions.len()));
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
        let denials: Vec<Refusal> = lookup
            .refusals(vertex)
            .into_iter()
            .filter(|it| it.screening == Screening::Denies)
            .collect();
        let decision = lookup.decisions[vertex];
        dropping.extend(
            (decision.drops_here() || denials.is_empty() && decision.has(Stops::DENIED))
                .then_some(vertex),
        );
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
