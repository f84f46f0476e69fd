//! The physical links of a network, and the links that each next hop takes.

mod cables;
mod inferred;
mod links;
mod ports;

pub(crate) use links::{Cabling, DirectedLink, InterfaceId, LinkId, LinkRole, PortId, StationId};
