//! What becomes of a packet in a tunnel, given where its outer packet ends.
//!
//! The audit and `trace` both ask here, so they cannot disagree about a tunnel.

use smallvec::SmallVec;

use crate::network::{ActionId, Network, NodeId, device_of};

/// How an outer packet ends that the underlay has not lost.
#[derive(Clone, Copy)]
pub enum OuterDelivery {
    /// This node owns the outer destination.
    AcceptedAt(NodeId),
    /// It is handed to a host or a gateway that is not in the snapshot.
    LeavesSnapshot,
}

pub enum TunnelOutcome {
    /// The inner packet comes out, and goes on to these next hops of the tunnel's row.
    Decapsulated(SmallVec<[NodeId; 2]>),
    /// This node has the tunnel's address, but its device has none of the row's next hops.
    NoEndpoint(NodeId),
    /// The far end is outside the snapshot, so the inner packet leaves the network too.
    Exits,
    /// The far end is in the snapshot, but routers on the path to it are not.
    UnderlayNotDumped,
}

/// `action` is that of a `tunnel` or `bridge` row.
pub fn tunnel_outcome(
    network: &Network,
    action: ActionId,
    delivery: OuterDelivery,
) -> TunnelOutcome {
    let next_hops = network.hops().of(network.written_decision(action));
    match delivery {
        OuterDelivery::LeavesSnapshot if next_hops.is_empty() => TunnelOutcome::Exits,
        OuterDelivery::LeavesSnapshot => TunnelOutcome::UnderlayNotDumped,
        OuterDelivery::AcceptedAt(node) => {
            let is_bridge = network.tunnel(action).is_some_and(|tunnel| tunnel.is_bridge);
            let device = device_of(network.name(node));
            let is_reached = |hop: &NodeId| is_bridge || device_of(network.name(*hop)) == device;
            let reached: SmallVec<_> = next_hops.iter().copied().filter(is_reached).collect();
            if reached.is_empty() {
                TunnelOutcome::NoEndpoint(node)
            } else {
                TunnelOutcome::Decapsulated(reached)
            }
        }
    }
}
