//! The numbers by which a network knows its parts.

use crate::util::id_type;

id_type! {
    /// A node, in name order, or after those an inner table of one. In a graph it is a vertex,
    /// and those beyond the tables are tables with a rewritten header.
    pub struct NodeId;
    /// A node's table or a filter. Nodes come first, then filters; both in name order.
    pub struct TableId;
    /// A line of a snapshot's files, counted through all of them. Earlier lines have lower ids.
    pub struct RowId;
    /// One set of a row. A row's first rule has the row's number, and its others follow all rows.
    pub struct RuleId;
    /// A rule's place among the rules of all sets, set by set.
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

/// An arc: the way from a node to one of its next hops.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, bytemuck::Pod, bytemuck::Zeroable,
)]
#[repr(C)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
}
