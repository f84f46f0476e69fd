//! Nodes, tables, filters and links, interned, and the one statement of which rule wins. Nothing
//! here knows of files, beyond their names.

#[path = "model/actions.rs"]
mod actions;
#[path = "build/assemble.rs"]
mod assemble;
#[path = "build/components.rs"]
mod components;
#[path = "model/decision.rs"]
mod decision;
#[path = "model/digest.rs"]
mod digest;
#[path = "build/draft.rs"]
mod draft;
#[path = "model/ids.rs"]
mod ids;
#[path = "build/index.rs"]
mod index;
mod inner_tables;
#[path = "model/interfaces.rs"]
mod interfaces;
#[path = "build/long_prefixes.rs"]
mod long_prefixes;
#[path = "model/row_content.rs"]
mod meaning;
#[path = "model/network.rs"]
mod model;
#[path = "build/multipath.rs"]
mod multipath;
#[path = "model/naming.rs"]
mod naming;
#[path = "model/origins.rs"]
mod origins;
#[path = "build/tunnels.rs"]
mod overlay;
#[path = "model/hop_actions.rs"]
mod passage;
#[path = "roles/peers.rs"]
mod peers;
#[path = "eval/precedence.rs"]
mod precedence;
#[path = "build/short_prefixes.rs"]
mod prefixes;
#[path = "eval/acl_verdicts.rs"]
mod screening;
#[path = "roles/served_prefixes.rs"]
mod service;
#[path = "build/sets.rs"]
mod sets;
#[path = "model/source.rs"]
mod source;
#[path = "eval/inner_tables.rs"]
mod stages;
#[path = "roles/tiers.rs"]
mod tiers;
#[path = "model/id_map.rs"]
mod translation;
#[path = "model/tunnel.rs"]
mod tunnel;
#[path = "eval/state_graph_builder.rs"]
mod unfolder;
#[path = "eval/state_graph.rs"]
mod unfolding;
mod unknowns;
#[path = "build/warnings.rs"]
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
