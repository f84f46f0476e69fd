//! What a network knows of its inner tables.

use std::net::Ipv4Addr;

use typed_index_collections::TiVec;

use super::decision::HopsId;
use super::ids::{NodeId, RewriteId, RowId};
use crate::util::{Lists, Map};

/// The inner tables, which come after the nodes and before the filters.
#[derive(Default)]
pub struct InnerTables {
    /// For each node and inner table, the node that it belongs to.
    pub(in crate::network) owners: TiVec<NodeId, NodeId>,
    pub(in crate::network) names: Vec<String>,
    /// How many of them are shared tables or their exits. Those come first.
    pub(in crate::network) shared_count: usize,
    /// The inner tables at which packets can start: those that an interface or a tunnel end names.
    /// Sorted.
    pub(in crate::network) entries: Vec<NodeId>,
    /// The nodes with a row that rewrites or leads to an inner table, sorted.
    pub(in crate::network) branching: Vec<NodeId>,
    /// For each rewrite that sets the source to an address with a martian table, that address.
    /// Empty if no interface has such a table.
    pub(in crate::network) own_sources: TiVec<RewriteId, Option<Ipv4Addr>>,
    /// The martian table of a node for one of its addresses.
    pub(in crate::network) martian_tables: Map<(NodeId, Ipv4Addr), NodeId>,
    /// For each node and inner table, the table that has its rules. That is the table itself, unless
    /// it uses a shared table. Empty if none does.
    pub(in crate::network) rule_tables: TiVec<NodeId, NodeId>,
    /// For each user of a shared table: the exits that the shared rules name, and its own tables that
    /// they stand for.
    pub(in crate::network) exits: Lists<(HopsId, HopsId), NodeId>,
}

/// One row of a file that says which inner tables use a shared table.
#[derive(Clone, Copy)]
pub struct TableUse<Table = NodeId> {
    pub row: RowId,
    /// The inner table, which has no rules of its own.
    pub user: Table,
    pub shared: Table,
    /// An exit of the shared table, and the table of the user's node that it leads to.
    pub exit: Option<(Table, Table)>,
}
