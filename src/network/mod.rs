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
mod inner_tables;
mod interfaces;
mod long_prefixes;
mod meaning;
mod model;
mod multipath;
mod naming;
mod origins;
mod overlay;
mod passage;
mod peers;
mod precedence;
mod prefixes;
mod screening;
mod service;
mod sets;
mod source;
mod stages;
mod tiers;
mod translation;
mod tunnel;
mod unfolder;
mod unfolding;
mod unknowns;
mod warnings;

pub use draft::Op;
pub use model::Network;
pub use source::{FileKind, Order, Source};

pub(crate) use actions::{Annotation, STOP_WORDS, Target, WHOLE_WORDS, WrittenAction, stop_word};
pub(crate) use components::Components;
pub(crate) use decision::{Decision, Hops, Stops};
pub(crate) use draft::{
    Draft, DraftAction, DraftActionId, DraftInterface, DraftLink, DraftRow, DraftTable,
    DraftTableId, LoggedUpdate, Matches, inner_name,
};
pub(crate) use ids::{ActionId, Edge, EntryId, NodeId, RewriteId, RowId, RuleId, TableId};
pub(crate) use interfaces::{
    Interface, device_of, interface_key, is_named_loopback, is_named_tunnel, node_name, vrf_of,
};
pub(crate) use long_prefixes::{LONG_TAG, LongPrefix};
pub(crate) use model::{PREFETCH_DISTANCE, SetRef, Space};
pub(crate) use naming::{matching_nodes, named_node, receiving_interface, suggestion};
pub(crate) use origins::Origins;
pub(crate) use overlay::{Settlement, TunnelUse};
pub(crate) use passage::Passage;
pub(crate) use precedence::{Tie, Winners};
pub(crate) use prefixes::{ShortPrefix, ShortPrefixes};
pub(crate) use screening::{Cuts, Refusal, Screening};
pub(crate) use service::{RealmId, Service, Width};
pub(crate) use source::Location;
pub(crate) use tiers::{DeviceId, Tiers};
pub(crate) use translation::Translation;
pub(crate) use tunnel::{Encapsulation, Obstacle, Tunnel, TunnelEnd};
pub(crate) use unfolder::HeaderSource;
pub(crate) use unfolding::{Decided, HeaderId, Unfolding};
pub(crate) use unknowns::{Gap, UnknownId, remedy_for};
pub(crate) use warnings::NO_TABLE_WARNING;
