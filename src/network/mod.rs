//! Nodes, tables, filters and links, interned, and the one statement of which rule wins. Nothing
//! here knows of files, beyond their names.

mod assemble;
mod components;
mod decision;
mod digest;
mod draft;
mod ids;
mod index;
mod meaning;
mod model;
mod multipath;
mod naming;
mod precedence;
mod prefixes;
mod sets;
mod source;

pub use draft::Op;
pub use model::Network;
pub use source::{FileKind, Order, Source};

pub(crate) use assemble::NO_TABLE_WARNING;
pub(crate) use components::Components;
pub(crate) use decision::{Decision, Hops};
pub(crate) use draft::{
    Draft, DraftAction, DraftActionId, DraftLink, DraftRow, DraftTable, DraftTableId, LoggedUpdate,
    Matches,
};
pub(crate) use ids::{Edge, EntryId, NodeId, RowId, RuleId, TableId};
pub(crate) use model::{SetRef, Space};
pub(crate) use naming::{matching_nodes, named_node, suggestion};
pub(crate) use precedence::{Active, Tie, Winners};
pub(crate) use prefixes::{ShortPrefix, ShortPrefixes};
pub(crate) use source::Location;
