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

pub use model::Network;
pub use source::{FileKind, Order, Source};

pub(crate) use assemble::NO_TABLE_WARNING;
pub(crate) use components::Components;
pub(crate) use decision::{DELIVER, DENY, DROP, Decision, Hops, NO_RULE, PERMIT};
pub(crate) use draft::{Draft, DraftAction, DraftLink, DraftTable, Matches, Op};
pub(crate) use ids::{NodeId, RuleId, TableId};
pub(crate) use model::{Row, Space};
pub(crate) use naming::{matching_nodes, named_node, suggestion};
pub(crate) use prefixes::{ShortPrefix, ShortPrefixes};
