//! A snapshot as its rows were read, before ids are put in their final order.

use smallvec::SmallVec;

use super::decision::Decision;
use super::ids::RuleId;
use super::model::Row;
use super::prefixes::ShortPrefixes;
use super::source::{Order, Source};
use crate::header::{Field, Match};

/// A row's matches: one, or several where its cells are lists.
pub type Matches = SmallVec<[Match; 1]>;

/// Ids here are handed out by racing threads. Assembly renumbers them all.
#[derive(Default)]
pub struct Draft {
    /// A row's `set` is a [`ShortPrefix`](super::ShortPrefix) or one of `matches`.
    pub rows: Vec<Row>,
    pub tables: Vec<DraftTable>,
    /// With their ids, which need not be dense.
    pub matches: Vec<(u32, Matches)>,
    pub prefixes: Option<ShortPrefixes>,
    pub actions: Vec<DraftAction>,
    /// The fields that `matches` refer to.
    pub fields: Vec<Field>,
    /// Runs of lines, by their first, with each line's rank.
    pub priorities: Vec<(RuleId, Vec<i64>)>,
    pub links: Vec<DraftLink>,
    pub origins: Vec<(RuleId, String)>,
    pub sources: Vec<Source>,
    pub warnings: Vec<String>,
    /// Guesses that change no verdict, and so are kept out of reports.
    pub remarks: Vec<String>,
    /// How the reader was told to read, in words.
    pub settings: Vec<String>,
    /// The lines of an update log, which are not rules of the snapshot yet.
    pub ops: Vec<(RuleId, Op)>,
}

pub struct DraftTable {
    pub name: String,
    pub is_filter: bool,
    /// The precedence of each kind of file that has rules for it.
    pub orders: Vec<Order>,
    /// Named under `node` or `neighbor`, not only as a next hop.
    pub is_declared: bool,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum DraftAction {
    Forward(Vec<u32>),
    /// With its label.
    End(Decision, String),
}

pub struct DraftLink {
    pub line: RuleId,
    pub node: u32,
    pub neighbor: u32,
    pub filter: Option<u32>,
}

/// What a line of an update log does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Insert,
    Remove,
    Update,
}
