//! What forwarding becomes when links and devices fail. `docs/failures.md` gives the rule.
//!
//! A [`Model`] has the physical links of a network. A [`Graph`] has the routes of one packet, with
//! those that would take over. A [`Repair`] applies an [`Outage`] to it, and then tells whether the
//! packet still arrives.

mod aggregates;
mod cabling;
mod cause;
mod fallback;
mod graph;
mod graph_builder;
mod host_subnets;
mod model;
mod next_hops;
mod outage;
mod packet_rules;
mod reconvergence;
mod repair;
mod servers;
mod source_classes;

pub use cause::After;

pub(crate) use cabling::{Cabling, DirectedLink, LinkId, PortId, StationId};
pub(crate) use cause::{Cause, Reason};
pub(crate) use graph::{Branch, BranchId, Graph, GraphIndex, RouteOrigin, VertexId};
pub(crate) use graph_builder::{Goal, GraphBuilder};
pub(crate) use host_subnets::{HostSubnet, Start};
pub(crate) use model::Model;
pub(crate) use outage::{Outage, PortState};
pub(crate) use packet_rules::PacketRules;
pub(crate) use reconvergence::Reconvergence;
pub(crate) use repair::{Repair, Scene};
pub(crate) use source_classes::SourceClasses;
