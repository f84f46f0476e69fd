//! Nodes, tables, filters and links, interned, and the one statement of which rule wins. Nothing
//! here knows of files, beyond their names.

mod actions;
mod assemble;
mod components;
mod decision;
mod digest;
mod draft;
mod ids;
mod index;
mod interfaces;
mod long_prefixes;
mod meaning;
mod model;
mod multipath;
mod naming;
mod origins;
mod peers;
mod precedence;
mod prefixes;
mod service;
mod sets;
mod source;
mod translation;
mod unknowns;
mod warnings;

pub use draft::Op;
pub use model::Network;
pub use source::{FileKind, Order, Source};

pub(crate) use actions::{Annotation, STOP_WORDS, Target, WHOLE_WORDS, WrittenAction, stop_word};
pub(crate) use components::Components;
pub(crate) use decision::{Decision, Hops, Stops};
pub(crate) use draft::{
    Draft, DraftAction, DraftActionId, DraftLink, DraftRow, DraftTable, DraftTableId, LoggedUpdate,
    Matches,
};
pub(crate) use ids::{Edge, EntryId, NodeId, RowId, RuleId, TableId};
pub(crate) use interfaces::{Interface, is_named_loopback, is_named_tunnel, node_name};
pub(crate) use long_prefixes::{LONG_TAG, LongPrefix};
pub(crate) use model::{PREFETCH_DISTANCE, SetRef, Space};
pub(crate) use naming::{matching_nodes, named_node, receiving_node, suggestion};
pub(crate) use origins::Origins;
pub(crate) use precedence::{Tie, Winners};
pub(crate) use prefixes::{ShortPrefix, ShortPrefixes};
pub(crate) use service::{RealmId, Service, Width};
pub(crate) use source::Location;
pub(crate) use translation::Translation;
pub(crate) use unknowns::{Gap, UnknownId, remedy_for};
pub(crate) use warnings::NO_TABLE_WARNING;
