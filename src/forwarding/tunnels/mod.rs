//! Finds out whether the underlay carries each tunnel.

mod outcome;
mod outer_packets;
mod underlay;

pub(crate) use outcome::{OuterDelivery, TunnelOutcome, tunnel_outcome};
pub(crate) use outer_packets::{OuterPacket, OuterPackets, outer_packets};
pub(crate) use underlay::{OuterEnd, outer_ends, resolve_tunnels};
