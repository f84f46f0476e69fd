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

pub fn is_named_loopback(interface: &str) -> bool {
    interface.eq_ignore_ascii_case("lo") || is_one_of(interface, &["lo", "loopback", "dummy"])
}

pub fn is_named_tunnel(interface: &str) -> bool {
    #[rustfmt::skip]
    const TUNNELS: [&str; 24] = [
        "tun", "tunl", "tunnel", "tu", "gre", "gretap", "gr", "ipip", "sit", "vti", "st", "wg", "vxlan", "vni",
        "vtep", "nve", "xfrm", "geneve", "flannel", "erspan", "ip6tnl", "ip6gre", "ip_vti", "ip6_vti",
    ];
    is_one_of(interface, &TUNNELS)
}

/// Systems name an interface by its kind and a number or a suffix: `gre0`, but not `green0`.
fn is_one_of(interface: &str, kinds: &[&str]) -> bool {
    let name = interface.to_lowercase();
    let is_suffix =
        |rest: &str| rest.starts_with(|c: char| c.is_ascii_digit() || "-._".contains(c));
    kinds.iter().any(|kind| name.strip_prefix(kind).is_some_and(is_suffix))
}
