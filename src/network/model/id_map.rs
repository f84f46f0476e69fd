//! Maps the ids of one network to those of another.

use typed_index_collections::TiVec;

use super::decision::{Decision, HopsId};
use super::ids::{NodeId, TableId};
use super::network::Network;

pub struct IdMap {
    /// `NONE` for a table that the other lacks.
    pub tables: TiVec<TableId, TableId>,
    hops: TiVec<HopsId, HopsId>,
    /// Both have the same nodes and the same numbers for their decisions.
    pub is_identity: bool,
    pub has_same_nodes: bool,
}

impl IdMap {
    pub fn new(from: &Network, to: &Network) -> IdMap {
        let tables = from.same_tables_in(to);
        let hops = from.hops().translated(to.hops(), |node| tables[node.table()].node());
        let has_same_nodes = from.nodes() == to.nodes();
        let is_identity = has_same_nodes && hops.iter().copied().eq(hops.keys());
        IdMap { tables, hops, is_identity, has_same_nodes }
    }

    /// `NONE` for a node that the other lacks.
    #[inline]
    pub fn node(&self, node: NodeId) -> NodeId {
        self.tables[node.table()].node()
    }

    /// The same decision in the other network's ids. If that network has no such next hops, the
    /// result equals none of its decisions.
    #[inline]
    pub fn decision(&self, decision: Decision) -> Decision {
        Decision::new(self.hops[decision.hops()], decision.stops())
    }
}
