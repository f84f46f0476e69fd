//! One header's graph where nodes have inner tables or rewrite packets.
//!
//! Its first vertices are the tables, with the header as it starts. Each table that a rewritten header
//! gets to is a further vertex.

use typed_index_collections::TiVec;

use super::decision::Decision;
use super::ids::{ActionId, Edge, NodeId, RewriteId, RuleId, TableId};
use super::model::Network;

use super::screening::{Cuts, Refusal, Screening};
use super::tunnel::Obstacle;
use super::unknowns::UnknownId;

use crate::util::{Id, Map, id_type};

id_type! {
    /// One of the headers that a packet becomes.
    pub struct HeaderId;
}

impl HeaderId {
    pub const START: HeaderId = HeaderId(0);
}

#[derive(Clone, Copy)]
pub struct UnfoldedVertex {
    pub table: NodeId,
    pub header: HeaderId,
    pub winner: Option<RuleId>,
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
    pub(super) further: Vec<UnfoldedVertex>,
    pub(super) by_place: Map<(NodeId, HeaderId), NodeId>,
    pub(super) images: Map<(HeaderId, RuleId, RewriteId), HeaderId>,
    /// What filters say of later headers.
    pub(super) screenings: Map<(HeaderId, TableId), Screening>,
}

impl Unfolding {
    pub(super) fn clear(&mut self) {
        self.decisions.clear();
        self.cuts.clear();
        self.arcs.clear();
        self.rerouted.clear();
        self.further.clear();
        self.by_place.clear();
        self.images.clear();
        self.screenings.clear();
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
