//! The forwarding graph of one header in a network with inner tables or rewrites.
//!
//! Each vertex is a state: a table together with a header. The first vertices are all tables with
//! the original header. Each table that a rewritten header reaches adds a further vertex.

use typed_index_collections::TiVec;

use super::acl_verdicts::{AclVerdict, BlockedBranch, BlockedEdges};
use super::rewritten_lookups::RewrittenLookups;
use crate::network::model::{
    ActionId, Decision, Edge, Network, NodeId, RewriteId, RuleId, TableId, UnderlayFault, UnknownId,
};
use crate::util::{Id, Map, id_type};

id_type! {
    /// The original header of a packet, or one of those that rewrites turn it into.
    pub struct HeaderId;
}

impl HeaderId {
    pub const START: HeaderId = HeaderId(0);
}

/// A vertex whose header has been rewritten.
#[derive(Clone, Copy)]
pub struct State {
    pub table: NodeId,
    pub header: HeaderId,
    pub winner: Option<RuleId>,
}

/// The vertex of each table with each rewritten header.
#[derive(Clone, Default)]
pub struct Vertices {
    /// For the first few headers, by table.
    first: [TiVec<NodeId, NodeId>; 8],
    others: Map<(NodeId, HeaderId), NodeId>,
}

impl Vertices {
    fn get(&self, table: NodeId, header: HeaderId) -> Option<NodeId> {
        match self.first.get(header.index() - 1) {
            Some(by_table) => by_table.get(table)?.some(),
            None => self.others.get(&(table, header)).copied(),
        }
    }

    /// It holds `NONE` for a vertex that does not exist yet.
    #[inline]
    pub fn slot(&mut self, table: NodeId, header: HeaderId) -> &mut NodeId {
        let Some(by_table) = self.first.get_mut(header.index() - 1) else {
            return self.others.entry((table, header)).or_insert(NodeId::NONE);
        };
        if by_table.len() <= table.index() {
            by_table.resize(table.index() + 1, NodeId::NONE);
        }
        &mut by_table[table]
    }

    fn forget(&mut self, states: &[State]) {
        for state in states {
            if let Some(by_table) = self.first.get_mut(state.header.index() - 1) {
                by_table[state.table] = NodeId::NONE;
            }
        }
        self.others.clear();
    }
}

#[derive(Clone, Default)]
pub struct StateGraph {
    /// The decision at each vertex. Its next hops are tables, and not vertices.
    pub decisions: TiVec<NodeId, Decision>,
    /// The edges that filters stop. Each goes from a vertex to a table.
    pub blocked: BlockedEdges,
    /// The permitted edges of the `rerouted` vertices. Sorted.
    pub arcs: Vec<Edge>,
    /// The vertices whose edges lead to rewritten headers, so that their decisions alone do not
    /// give the edges. Sorted.
    pub rerouted: Vec<NodeId>,
    /// The vertices with a rewritten header.
    pub(in crate::network) further: Vec<State>,
    pub(in crate::network) by_place: Vertices,
    pub(in crate::network) lookups: RewrittenLookups,
    /// The header that each rewrite of a rule turns a header into.
    pub(in crate::network) images: Map<(HeaderId, RuleId, RewriteId), HeaderId>,
    /// The verdicts of filters on rewritten headers.
    pub(in crate::network) acl_verdicts: Map<(HeaderId, TableId), AclVerdict>,
}

impl StateGraph {
    pub(in crate::network) fn clear(&mut self) {
        self.decisions.clear();
        self.blocked.clear();
        self.arcs.clear();
        self.rerouted.clear();
        self.by_place.forget(&self.further);
        self.further.clear();
        self.lookups.trim();
        self.images.clear();
        self.acl_verdicts.clear();
    }

    /// The header on the branch of one row, after any rewrite.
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

    fn further(&self, vertex: NodeId) -> Option<&State> {
        self.further.get(vertex.index().checked_sub(self.decisions.len() - self.further.len())?)
    }

    #[inline]
    pub fn table(&self, vertex: NodeId) -> NodeId {
        self.further(vertex).map_or(vertex, |further| further.table)
    }

    pub fn header(&self, vertex: NodeId) -> HeaderId {
        self.further(vertex).map_or(HeaderId::START, |further| further.header)
    }

    /// The rule that applies at a vertex. For a vertex with the original header, `at_start` gives
    /// it.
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
        if header == HeaderId::START { Some(table) } else { self.by_place.get(table, header) }
    }

    /// A filter's verdict on a rewritten header. `None` for the original header.
    pub fn acl_verdict(&self, header: HeaderId, filter: TableId) -> Option<AclVerdict> {
        self.acl_verdicts.get(&(header, filter)).copied()
    }

    /// Appends the edges and states to the key by which behaviours are compared.
    pub fn write(&self, words: &mut Vec<u32>) {
        words.push(u32::NONE - 2);
        words.extend_from_slice(bytemuck::cast_slice(&self.arcs));
        words.push(u32::NONE - 2);
        words.extend(self.further.iter().map(|further| bytemuck::cast::<_, u32>(further.table)));
    }
}

/// What every table does with one header. A sweep provides this for a whole class of headers, and a
/// trace for one packet.
pub trait HeaderDecisions {
    fn network(&self) -> &Network;
    /// Empty unless the network has inner tables or rewrites.
    fn state_graph(&self) -> &StateGraph;
    fn winner_at_start(&self, table: NodeId) -> Option<RuleId>;
    fn acl_verdict_at_start(&self, filter: TableId) -> AclVerdict;

    fn winner(&self, vertex: NodeId) -> Option<RuleId> {
        self.state_graph()
            .winner(vertex, || self.winner_at_start(self.network().rule_table(vertex)))
    }

    /// The node that a vertex belongs to.
    fn node(&self, vertex: NodeId) -> NodeId {
        self.network().owner(self.state_graph().table(vertex))
    }

    /// The header on the branch of one row of a vertex's rule.
    fn header_after(&self, vertex: NodeId, part: ActionId) -> HeaderId {
        let header = self.state_graph().header(vertex);
        self.winner(vertex)
            .map_or(header, |rule| self.state_graph().after(self.network(), header, rule, part))
    }

    /// The verdict of each filter on the header that each branch of a vertex carries.
    fn acl_verdicts(&self, vertex: NodeId) -> impl Fn(ActionId, TableId) -> AclVerdict {
        move |part, filter| {
            self.state_graph()
                .acl_verdict(self.header_after(vertex, part), filter)
                .unwrap_or_else(|| self.acl_verdict_at_start(filter))
        }
    }

    /// The branches of a vertex that a filter stops.
    fn blocked_branches(&self, vertex: NodeId) -> Vec<BlockedBranch> {
        self.winner(vertex).map_or(Vec::new(), |rule| {
            self.network().blocked_branches(
                self.state_graph().table(vertex),
                rule,
                &self.acl_verdicts(vertex),
            )
        })
    }

    /// The rows that make the path from a vertex unknown, with their causes.
    fn unknown_causes(&self, vertex: NodeId) -> Vec<(UnknownId, RuleId)> {
        self.winner(vertex).map_or(Vec::new(), |rule| {
            self.network().unknown_causes(
                self.state_graph().table(vertex),
                rule,
                &self.acl_verdicts(vertex),
            )
        })
    }

    /// The underlay faults of the tunnels that the packet enters at a vertex.
    fn underlay_faults(&self, vertex: NodeId) -> Vec<UnderlayFault> {
        let of = self.acl_verdicts(vertex);
        self.winner(vertex).map_or(Vec::new(), |rule| {
            self.network()
                .underlay_faults_at(self.state_graph().table(vertex), rule, &of)
                .cloned()
                .collect()
        })
    }
}
