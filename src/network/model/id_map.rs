//! One network's ids in another's terms.

use typed_index_collections::TiVec;

use super::decision::{Decision, HopsId};
use super::ids::{NodeId, TableId};
use super::model::Network;

pub struct Translation {
    /// `NONE` for a table that the other lacks.
    pub tables: TiVec<TableId, TableId>,
    hops: TiVec<HopsId, HopsId>,
    /// Both have the same nodes and the same numbers for their decisions.
    pub is_identity: bool,
    pub has_same_nodes: bool,
}

impl Translation {
    pub fn new(from: &Network, to: &Network) -> Translation {
        let tables = from.twins_in(to);
        let hops = from.hops().translated(to.hops(), |node| tables[node.table()].node());
        let has_same_nodes = from.nodes() == to.nodes();
        let is_identity = has_same_nodes && hops.iter().copied().eq(hops.keys());
        Translation { tables, hops, is_identity, has_same_nodes }
    }

    /// `NONE` for a node that the other lacks.
    #[inline]
    pub fn node(&self, node: NodeId) -> NodeId {
        self.tables[node.table()].node()
    }

    /// A decision that the other never makes equals none of its own.
    #[inline]
    pub fn decision(&self, decision: Decision) -> Decision {
        Decision::new(self.hops[decision.hops()], decision.stops())
    }
}
