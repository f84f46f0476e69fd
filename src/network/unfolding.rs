//! One header's graph where nodes have inner tables or rewrite packets.
//!
//! Its first vertices are the tables, with the header as it starts. Each table that a rewritten header
//! gets to is a further vertex. Only what packets get to is looked up, so the cost is that of their
//! ways and not of headers times tables.

use smallvec::SmallVec;
use typed_index_collections::{TiSlice, TiVec};

use super::decision::Decision;
use super::ids::{ActionId, Edge, NodeId, RewriteId, RuleId, TableId};
use super::model::{Network, Space};
use super::passage::Passage;
use super::screening::{Cuts, Refusal, Screening};
use super::tunnel::Obstacle;
use super::unknowns::UnknownId;
use crate::atoms::SetId;
use crate::util::{Id, Map, id_type};

id_type! {
    /// One of the headers that a packet becomes.
    pub struct HeaderId;
}

impl HeaderId {
    pub const START: HeaderId = HeaderId(0);
}

/// What an unfolding asks about the headers.
pub trait HeaderSource {
    /// For the header as it starts.
    fn winner(&self, node: NodeId) -> Option<RuleId>;
    fn screening(&self, filter: TableId) -> Screening;
    /// What a row of a winning rule makes of a header. New ones are numbered as they come.
    fn image(&mut self, of: HeaderId, rule: RuleId, rewrite: RewriteId) -> HeaderId;
    /// The sets that a later header is in.
    fn sets(&self, header: HeaderId) -> &[SetId];
}

#[derive(Clone, Copy)]
struct UnfoldedVertex {
    table: NodeId,
    header: HeaderId,
    winner: Option<RuleId>,
}

#[derive(Clone, Default)]
pub struct Unfolding {
    /// By vertex. The next hops of a decision are tables, and not vertices.
    pub decisions: TiVec<NodeId, Decision>,
    /// From a vertex to a table.
    pub cuts: Cuts,
    /// The open arcs of the vertices whose decisions do not tell them, sorted.
    pub arcs: Vec<Edge>,
    /// Those vertices, sorted.
    pub rerouted: Vec<NodeId>,
    /// Those beyond the tables.
    further: Vec<UnfoldedVertex>,
    by_place: Map<(NodeId, HeaderId), NodeId>,
    images: Map<(HeaderId, RuleId, RewriteId), HeaderId>,
    /// What filters say of later headers.
    screenings: Map<(HeaderId, TableId), Screening>,
    /// Those of their sets that some node has a rule for.
    routing_sets: Map<HeaderId, SmallVec<[SetId; 8]>>,
}

impl Unfolding {
    /// `decisions` and `cuts` are those of the tables for the header as it starts.
    pub fn fill(
        &mut self,
        network: &Network,
        space: &Space,
        decisions: &TiSlice<NodeId, Decision>,
        cuts: &Cuts,
        source: &mut impl HeaderSource,
    ) {
        self.clear();
        self.decisions.extend_from_slice(&decisions[..NodeId::at(network.outer_count())]);
        self.decisions.resize(network.node_count(), Decision::IDLE);
        let mut pending: Vec<NodeId> =
            network.branching_nodes().iter().chain(network.entry_tables()).copied().collect();
        pending.iter().for_each(|&table| self.decisions[table] = decisions[table]);
        while let Some(vertex) = pending.pop() {
            let is_table = vertex.index() < network.node_count();
            let UnfoldedVertex { table, header, winner } = if is_table {
                UnfoldedVertex {
                    table: vertex,
                    header: HeaderId::START,
                    winner: source.winner(vertex),
                }
            } else {
                self.further[vertex.index() - network.node_count()]
            };
            let Some(rule) = winner else { continue };
            let first_arc = self.arcs.len();
            if is_table
                && network
                    .parts(network.action(rule))
                    .all(|part| network.rewrite_of(part).is_none())
            {
                let is_open = |&to: &NodeId| {
                    !cuts.at(vertex).iter().any(|cut| cut.contains(&Edge { from: vertex, to }))
                };
                let inner = network
                    .hops()
                    .of(decisions[vertex])
                    .iter()
                    .copied()
                    .filter(|&to| network.is_inner(to));
                inner.filter(is_open).for_each(|to| self.wake(to, decisions, &mut pending));
                continue;
            }
            self.reroute(
                network,
                space,
                vertex,
                UnfoldedVertex { table, header, winner },
                rule,
                source,
                &mut pending,
            );
            for arc in first_arc..self.arcs.len() {
                self.wake(self.arcs[arc].to, decisions, &mut pending);
            }
        }
        self.arcs.sort_unstable();
        self.arcs.dedup();
        self.rerouted.sort_unstable();
        for (all, plain) in
            [(&mut self.cuts.denied, &cuts.denied), (&mut self.cuts.unsure, &cuts.unsure)]
        {
            let is_kept = |cut: &&Edge| {
                self.decisions[cut.from] != Decision::IDLE
                    && self.rerouted.binary_search(&cut.from).is_err()
            };
            all.extend(plain.iter().filter(is_kept));
            all.sort();
        }
    }

    fn clear(&mut self) {
        self.decisions.clear();
        self.cuts.clear();
        self.arcs.clear();
        self.rerouted.clear();
        self.further.clear();
        self.by_place.clear();
        self.images.clear();
        self.screenings.clear();
        self.routing_sets.clear();
    }

    /// Notes that packets get to a vertex.
    fn wake(
        &mut self,
        vertex: NodeId,
        decisions: &TiSlice<NodeId, Decision>,
        pending: &mut Vec<NodeId>,
    ) {
        if self.decisions[vertex] == Decision::IDLE {
            self.decisions[vertex] = decisions[vertex];
            pending.push(vertex);
        }
    }

    /// Finds the decision and the arcs of a vertex that rewrites or has a later header.
    #[expect(clippy::too_many_arguments, reason = "they are the state of `fill`")]
    fn reroute(
        &mut self,
        network: &Network,
        space: &Space,
        vertex: NodeId,
        at: UnfoldedVertex,
        rule: RuleId,
        source: &mut impl HeaderSource,
        pending: &mut Vec<NodeId>,
    ) {
        if !self.passes_freely(network, space, at, rule, source) {
            return self.reroute_by_rows(network, space, vertex, at, rule, source, pending);
        }
        self.decisions[vertex] = network.decision(rule);
        self.rerouted.push(vertex);
        for &table in network.hops().of(network.decision(rule)) {
            self.add_arc(network, space, vertex, (table, at.header), source, pending);
        }
    }

    /// Nearly every vertex with a later header has one plain row, and no filter of its links minds.
    fn passes_freely(
        &mut self,
        network: &Network,
        space: &Space,
        at: UnfoldedVertex,
        rule: RuleId,
        source: &impl HeaderSource,
    ) -> bool {
        let mut last = None;
        let filters = network.links(network.owner(at.table)).iter().filter_map(|link| link.filter);
        let mut distinct = filters.filter(|&filter| last.replace(filter) != Some(filter));
        let permits = |filter| {
            let sight = || network.sighted(space, source.sets(at.header), filter).1;
            *self.screenings.entry((at.header, filter)).or_insert_with(sight) == Screening::Permits
        };
        at.header != HeaderId::START
            && !network.is_special(network.action(rule))
            && distinct.all(permits)
    }

    #[expect(clippy::too_many_arguments, reason = "they are the state of `fill`")]
    fn reroute_by_rows(
        &mut self,
        network: &Network,
        space: &Space,
        vertex: NodeId,
        at: UnfoldedVertex,
        rule: RuleId,
        source: &mut impl HeaderSource,
        pending: &mut Vec<NodeId>,
    ) {
        let parts = || network.parts(network.action(rule));
        for part in parts() {
            let rewrite = network.rewrite_of(part).filter(|_| network.decision_of(part).forwards());
            let header = rewrite.map_or(at.header, |rewrite| {
                *self
                    .images
                    .entry((at.header, rule, rewrite))
                    .or_insert_with(|| source.image(at.header, rule, rewrite))
            });
            let hops = network.hops().of(network.decision_of(part)).iter();
            let on_links = hops.flat_map(|&to| {
                network.filters_on(Edge { from: network.owner(at.table), to: network.owner(to) })
            });
            for filter in network
                .passage(part)
                .into_iter()
                .flat_map(Passage::filters)
                .chain(on_links)
                .filter(|_| header != HeaderId::START)
            {
                self.screenings
                    .entry((header, filter))
                    .or_insert_with(|| network.sighted(space, source.sets(header), filter).1);
            }
        }
        let (mut cuts, mut open) = (Cuts::default(), SmallVec::<[(NodeId, HeaderId); 16]>::new());
        let after = |part| self.after(network, at.header, rule, part);
        let of = |part, filter| {
            self.screenings
                .get(&(after(part), filter))
                .copied()
                .unwrap_or_else(|| source.screening(filter))
        };
        let decision = network.screen(at.table, rule, &of, &mut cuts);
        for part in parts() {
            let hops = network.hops().of(network.decision_of(part)).iter();
            open.extend(
                hops.filter(|&&to| network.refusal(at.table, part, Some(to), &of).is_none())
                    .map(|&to| (to, after(part))),
            );
        }
        self.decisions[vertex] = decision;
        self.rerouted.push(vertex);
        self.cuts.denied.extend(cuts.denied.iter().map(|cut| Edge { from: vertex, ..*cut }));
        self.cuts.unsure.extend(cuts.unsure.iter().map(|cut| Edge { from: vertex, ..*cut }));
        open.into_iter().for_each(|to| self.add_arc(network, space, vertex, to, source, pending));
    }

    /// Also adds the vertex that it leads to, if that is new.
    #[inline]
    fn add_arc(
        &mut self,
        network: &Network,
        space: &Space,
        vertex: NodeId,
        (table, header): (NodeId, HeaderId),
        source: &impl HeaderSource,
        pending: &mut Vec<NodeId>,
    ) {
        let add = || {
            let has_routes = |set: &SetId| {
                network
                    .rules_of(space, *set)
                    .iter()
                    .any(|&rule| !network.is_filter(network.table_of(rule)))
            };
            let routing = self.routing_sets.entry(header).or_insert_with(|| {
                source.sets(header).iter().copied().filter(has_routes).collect()
            });
            self.further.push(UnfoldedVertex {
                table,
                header,
                winner: network.sighted(space, routing, table.table()).0,
            });
            pending.push(self.decisions.next_key());
            self.decisions.push_and_get_key(Decision::NO_RULE)
        };
        let to = if header == HeaderId::START {
            table
        } else {
            *self.by_place.entry((table, header)).or_insert_with(add)
        };
        self.arcs.push(Edge { from: vertex, to });
    }

    /// The header on one row's branch.
    pub fn after(
        &self,
        network: &Network,
        header: HeaderId,
        rule: RuleId,
        part: ActionId,
    ) -> HeaderId {
        network
            .rewrite_of(part)
            .and_then(|rewrite| self.images.get(&(header, rule, rewrite)))
            .copied()
            .unwrap_or(header)
    }

    fn further(&self, vertex: NodeId) -> Option<&UnfoldedVertex> {
        self.further.get(vertex.index().checked_sub(self.decisions.len() - self.further.len())?)
    }

    #[inline]
    pub fn table(&self, vertex: NodeId) -> NodeId {
        self.further(vertex).map_or(vertex, |further| further.table)
    }

    pub fn header(&self, vertex: NodeId) -> HeaderId {
        self.further(vertex).map_or(HeaderId::START, |further| further.header)
    }

    /// `at_start` is asked for a vertex that is a table.
    pub fn winner(
        &self,
        vertex: NodeId,
        at_start: impl FnOnce() -> Option<RuleId>,
    ) -> Option<RuleId> {
        self.further(vertex).map_or_else(
            || at_start().filter(|_| self.decisions.get(vertex) != Some(&Decision::IDLE)),
            |further| further.winner,
        )
    }

    /// The vertex of a table with a header.
    pub fn vertex(&self, table: NodeId, header: HeaderId) -> Option<NodeId> {
        if header == HeaderId::START {
            Some(table)
        } else {
            self.by_place.get(&(table, header)).copied()
        }
    }

    /// `None` for the header as it starts.
    pub fn screening(&self, header: HeaderId, filter: TableId) -> Option<Screening> {
        self.screenings.get(&(header, filter)).copied()
    }

    /// Appends what tells the graph from others, beside its decisions and cuts.
    pub fn write(&self, words: &mut Vec<u32>) {
        words.push(u32::NONE - 2);
        words.extend_from_slice(bytemuck::cast_slice(&self.arcs));
        words.push(u32::NONE - 2);
        words.extend(self.further.iter().map(|further| bytemuck::cast::<_, u32>(further.table)));
    }
}

/// Every table's decision for one header, from a sweep or from a packet.
pub trait Decided {
    fn network(&self) -> &Network;
    /// Empty unless the network is layered.
    fn unfolding(&self) -> &Unfolding;
    fn winner_at_start(&self, table: NodeId) -> Option<RuleId>;
    fn screening_at_start(&self, filter: TableId) -> Screening;

    fn winner(&self, vertex: NodeId) -> Option<RuleId> {
        self.unfolding().winner(vertex, || self.winner_at_start(vertex))
    }

    /// The node that a vertex is of.
    fn node(&self, vertex: NodeId) -> NodeId {
        self.network().owner(self.unfolding().table(vertex))
    }

    /// The header on the branch of one row of a vertex's rule.
    fn header_after(&self, vertex: NodeId, part: ActionId) -> HeaderId {
        let header = self.unfolding().header(vertex);
        self.winner(vertex)
            .map_or(header, |rule| self.unfolding().after(self.network(), header, rule, part))
    }

    /// What a filter says of that header.
    fn screenings(&self, vertex: NodeId) -> impl Fn(ActionId, TableId) -> Screening {
        move |part, filter| {
            self.unfolding()
                .screening(self.header_after(vertex, part), filter)
                .unwrap_or_else(|| self.screening_at_start(filter))
        }
    }

    /// What stops the vertex's branches that are stopped.
    fn refusals(&self, vertex: NodeId) -> Vec<Refusal> {
        self.winner(vertex).map_or(Vec::new(), |rule| {
            self.network().refusals(self.unfolding().table(vertex), rule, &self.screenings(vertex))
        })
    }

    /// The rows that make the way on from the vertex unknown, with their causes.
    fn doubts(&self, vertex: NodeId) -> Vec<(UnknownId, RuleId)> {
        self.winner(vertex).map_or(Vec::new(), |rule| {
            self.network().doubts(self.unfolding().table(vertex), rule, &self.screenings(vertex))
        })
    }

    /// What is in the way of the tunnels that the packet gets into there.
    fn obstacles(&self, vertex: NodeId) -> Vec<Obstacle> {
        let of = self.screenings(vertex);
        self.winner(vertex).map_or(Vec::new(), |rule| {
            self.network()
                .obstacles_at(self.unfolding().table(vertex), rule, &of)
                .cloned()
                .collect()
        })
    }
}
