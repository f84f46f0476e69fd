//! The typed ids of a network's parts.

use crate::util::id_type;

id_type! {
    /// A node or an inner table. Nodes come first, in name order.
    ///
    /// In a forwarding graph this is a vertex. There the ids beyond all tables stand for a table
    /// together with a rewritten header.
    pub struct NodeId;
    /// A node's table or a filter. Nodes come first, then filters; both in name order.
    pub struct TableId;
    /// A line of a snapshot's files, counted through all of them. Earlier lines have lower ids.
    pub struct RowId;
    /// One header set of a row. A row with lists, such as `80;443`, has several. Its first rule has
    /// the row's own number, and the others are numbered after all rows.
    pub struct RuleId;
    /// A rule's position in the list of all rules sorted by their header set.
    pub struct EntryId;
    /// A set, numbered through both header spaces.
    pub struct GlobalSetId;
    /// What a rule does, with its label.
    pub struct ActionId;
    /// What a `set` cell does.
    pub struct RewriteId;
}

impl NodeId {
    #[inline(always)]
    pub fn table(self) -> TableId {
        TableId(self.0)
    }
}

impl TableId {
    /// The node whose table this is. A filter gives an id beyond all nodes.
    #[inline(always)]
    pub fn node(self) -> NodeId {
        NodeId(self.0)
    }
}

impl From<NodeId> for TableId {
    #[inline(always)]
    fn from(node: NodeId) -> TableId {
        node.table()
    }
}

impl RowId {
    #[inline(always)]
    pub fn first_rule(self) -> RuleId {
        RuleId(self.0)
    }
}

/// The step from a node to one of its next hops.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, bytemuck::Pod, bytemuck::Zeroable,
)]
#[repr(C)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
}
