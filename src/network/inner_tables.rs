//! What a network knows of its inner tables.

use super::ids::NodeId;
use typed_index_collections::TiVec;

/// The inner tables, which come after the nodes and before the filters.
#[derive(Default)]
pub struct InnerTables {
    /// For nodes and inner tables, the node.
    pub(super) owners: TiVec<NodeId, NodeId>,
    pub(super) names: Vec<String>,
    /// Those at which packets start that arrive on some interface or are a tunnel's, sorted.
    pub(super) entries: Vec<NodeId>,
    /// The nodes with a row that rewrites or leads to an inner table, sorted.
    pub(super) branching: Vec<NodeId>,
}
