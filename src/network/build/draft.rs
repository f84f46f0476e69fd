//! A snapshot as its rows were read, before ids are put in their final order.

use std::fmt;

use serde::Serialize;
use smallvec::SmallVec;
use typed_index_collections::TiVec;

use super::actions::WrittenAction;
use super::ids::RowId;
use super::interfaces::Interface;
use super::long_prefixes::LongPrefix;
use super::origins::Origins;
use super::prefixes::ShortPrefixes;
use super::source::{Order, Source};
use super::tunnel::TunnelEnd;
use crate::header::{Field, Match};
use crate::util::{Id, id_type};

/// A row's matches: one, or several where its cells are lists.
pub type Matches = SmallVec<[Match; 1]>;

id_type! {
    /// A node or a filter, as a draft numbers it.
    pub struct DraftTableId;
    /// An action, as a draft numbers it.
    pub struct DraftActionId;
}

/// One line. It becomes a stored rule in place.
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

/// Ids here are handed out by racing threads. Assembly renumbers them all.
#[derive(Default)]
pub struct Draft {
    pub rows: Vec<DraftRow>,
    pub tables: TiVec<DraftTableId, DraftTable>,
    /// With their ids, which need not be dense.
    pub matches: Vec<(u32, Matches)>,
    pub prefixes: Option<ShortPrefixes>,
    /// Numbered from 0, in any order.
    pub long_prefixes: Vec<LongPrefix>,
    pub actions: TiVec<DraftActionId, DraftAction>,
    /// The fields that `matches` refer to.
    pub fields: Vec<Field>,
    /// Runs of lines, by their first, with each line's rank.
    pub priorities: Vec<(RowId, Vec<i64>)>,
    pub links: Vec<DraftLink>,
    pub interfaces: Vec<(RowId, DraftInterface)>,
    pub tunnel_ends: Vec<TunnelEnd<DraftTableId>>,
    pub origins: Origins,
    pub sources: Vec<Source>,
    pub warnings: Vec<String>,
    /// Guesses that change no verdict, and so are kept out of reports.
    pub remarks: Vec<String>,
    /// How the reader was told to read, in words.
    pub settings: Vec<String>,
    /// The lines of an update log, which are not rules of the snapshot yet.
    pub ops: Vec<LoggedUpdate>,
}

/// The name of a node's inner table. No cell can hold the character between the two.
pub fn inner_name(node: &str, table: &str) -> String {
    format!("{node}\0{table}")
}

pub struct DraftTable {
    /// For an inner table, what [`inner_name`] gives.
    pub name: String,
    pub is_filter: bool,
    /// The precedence of each kind of file that has rules for it.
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
