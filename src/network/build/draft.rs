//! A snapshot as its rows were read, before ids are put in their final order.

use std::fmt;

use serde::Serialize;
use smallvec::SmallVec;
use typed_index_collections::TiVec;

use super::long_prefixes::LongPrefix;
use super::short_prefixes::ShortPrefixes;
use crate::header::{Field, Match};
use crate::network::model::{
    BackupRoute, DeviceFact, Interface, Order, Origins, PortRow, RowId, Source, TableUse,
    TunnelEnd, WrittenAction,
};
use crate::util::{Id, id_type};

/// What a row matches. A row with lists in its cells has several matches.
pub type Matches = SmallVec<[Match; 1]>;

id_type! {
    /// A node or a filter, as a draft numbers it.
    pub struct DraftTableId;
    /// An action, as a draft numbers it.
    pub struct DraftActionId;
}

/// One line of a file. It has the size of a stored rule, and is turned into one in place.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct DraftRow {
    pub table: DraftTableId,
    /// A short prefix, the tagged number of a long one, or the number of one of [`Draft::matches`].
    pub set: u32,
    pub action: DraftActionId,
}

impl DraftRow {
    /// A line that holds no rule.
    pub const BLANK: DraftRow =
        DraftRow { table: DraftTableId::NONE, set: 0, action: DraftActionId(0) };

    #[inline]
    pub fn is_rule(&self) -> bool {
        self.table != DraftTableId::NONE
    }
}

/// A snapshot while it is being read. Threads hand out its ids in no fixed order, so
/// [`Draft::assemble`] renumbers them all.
#[derive(Default)]
pub struct Draft {
    pub rows: Vec<DraftRow>,
    pub tables: TiVec<DraftTableId, DraftTable>,
    /// Each with its id. The ids may have gaps.
    pub matches: Vec<(u32, Matches)>,
    pub prefixes: Option<ShortPrefixes>,
    /// Numbered from 0, in any order.
    pub long_prefixes: Vec<LongPrefix>,
    pub actions: TiVec<DraftActionId, DraftAction>,
    /// The fields that `matches` refer to.
    pub fields: Vec<Field>,
    /// Runs of consecutive lines: the first line of the run, and the rank of each line.
    pub priorities: Vec<(RowId, Vec<i64>)>,
    pub links: Vec<DraftLink>,
    pub interfaces: Vec<(RowId, DraftInterface)>,
    pub tunnel_ends: Vec<TunnelEnd<DraftTableId>>,
    pub table_uses: Vec<TableUse<DraftTableId>>,
    pub device_facts: Vec<DeviceFact>,
    pub ports: Vec<PortRow>,
    pub backups: Vec<BackupRoute<DraftTableId, DraftActionId>>,
    pub origins: Origins,
    pub sources: Vec<Source>,
    pub warnings: Vec<String>,
    /// Guesses that change no verdict, and so are kept out of reports.
    pub remarks: Vec<String>,
    /// The options that the files were read with, in words for the report.
    pub settings: Vec<String>,
    /// The lines of an update log, which are not rules of the snapshot yet.
    pub ops: Vec<LoggedUpdate>,
}

/// The name of a node's inner table. A NUL separates the two parts, since no cell can contain one.
/// The node is empty for a shared table and for its exits.
pub fn inner_name(node: &str, table: &str) -> String {
    format!("{node}\0{table}")
}

pub struct DraftTable {
    /// For an inner table, what [`inner_name`] gives.
    pub name: String,
    pub is_filter: bool,
    /// Each precedence with which some file gives rules for this table. Empty for a table without
    /// rules.
    pub orders: Vec<Order>,
    /// Named under `node` or `neighbor`, not only as a next hop.
    pub is_declared: bool,
}

pub type DraftInterface = Interface<DraftTableId, DraftTableId>;
pub type DraftAction = WrittenAction<DraftTableId>;

pub struct DraftLink {
    pub row: RowId,
    pub node: DraftTableId,
    pub neighbor: DraftTableId,
    pub filter: Option<DraftTableId>,
}

/// What a row of an update log does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Op {
    /// It adds a rule.
    Insert,
    /// It takes one out.
    Remove,
    /// It gives one another action.
    Update,
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Op::Insert => "insert",
            Op::Remove => "remove",
            Op::Update => "update",
        })
    }
}

/// A row of an update log.
#[derive(Clone, Copy, Debug)]
pub struct LoggedUpdate {
    pub row: RowId,
    pub op: Op,
}
