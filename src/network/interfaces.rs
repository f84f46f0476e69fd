//! The interfaces of devices: their names, addresses and neighbours.

use ipnet::IpNet;

use super::ids::NodeId;

/// One fact of an interface, which has a row for each of its addresses and neighbours.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Interface<Node = NodeId> {
    /// The node that receives on it.
    pub node: Node,
    pub name: String,
    pub address: Option<IpNet>,
    pub neighbor: Option<Node>,
}

/// The node for a device's VRF.
pub fn node_name(device: &str, vrf: &str) -> String {
    if vrf.is_empty() || vrf.eq_ignore_ascii_case("default") {
        device.to_owned()
    } else {
        format!("{device}@{vrf}")
    }
}

/// A node's device.
pub fn device_of(node: &str) -> &str {
    node.rsplit_once('@').map_or(node, |(device, _)| device)
}

/// A node's VRF; empty for the default one.
pub fn vrf_of(node: &str) -> &str {
    node.rsplit_once('@').map_or("", |(_, vrf)| vrf)
}
