//! The subnets for hosts, which flows start and end at.

use std::net::IpAddr;

use ipnet::IpNet;

use crate::failures::cabling::{Cabling, InterfaceId};
use crate::header::{Values, address_of};
use crate::network::{
    Network, NodeId, RuleId, SetRef, TableId, is_for_management, is_named_loopback,
    is_named_management, is_named_tunnel,
};

/// Where packets start: a table, and the filters that they pass before it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Start {
    pub node: NodeId,
    pub table: NodeId,
    pub filters: Vec<TableId>,
}

impl Start {
    /// At the node's routing table.
    pub fn at(node: NodeId) -> Start {
        Start { node, table: node, filters: Vec::new() }
    }
}

pub struct HostSubnet {
    /// Where the packets of its hosts start.
    pub start: Start,
    pub prefix: IpNet,
    pub addresses: Values,
    /// The row that delivers to it.
    pub rule: RuleId,
}

/// Sorted by node. The management network is left out, and so are links between two routers.
pub fn host_subnets(network: &Network, cabling: &Cabling) -> Vec<HostSubnet> {
    let of_rule = |rule: RuleId| {
        let node = network.table_of(rule).node();
        let SetRef { space, id } = network.set_of(rule);
        let addresses = *space.sets.lead(id);
        let length = space.family().bits() - addresses.block_bits();
        let prefix = IpNet::new(address_of(addresses.lo(), space.family()), length as u8).ok()?;
        let is_link_local = matches!(prefix.addr(), IpAddr::V6(it) if it.is_unicast_link_local());
        if network.is_inner(node) || is_link_local || is_for_management(network.name(node), "") {
            return None;
        }

        let device = cabling.device_of[node];
        let is_attached = |&id: &InterfaceId| {
            let interface = &cabling.interfaces[id];
            interface.node == node
                && interface.addresses.iter().any(|own| prefix.contains(&own.addr()))
        };
        let attached = cabling.interfaces_at(device).find(is_attached);
        let name = attached
            .map(|id| &*cabling.interfaces[id].name)
            .or(network.label(rule))
            .unwrap_or_default();
        let is_for_routers = is_named_management(name)
            || is_named_loopback(name)
            || is_named_tunnel(name)
            || attached.is_some_and(|id| is_transit(cabling, id));
        let start = Start {
            node,
            table: network.entry_of(node, name),
            filters: network.in_filters(node, name),
        };
        (!is_for_routers).then_some(HostSubnet { start, prefix, addresses, rule })
    };
    let mut subnets: Vec<HostSubnet> =
        network.host_subnets().into_iter().filter_map(of_rule).collect();
    subnets.sort_by_key(|subnet| (subnet.start.node, subnet.prefix, subnet.rule));
    subnets
}

/// Whether an interface is on a link between two routers that route through each other.
fn is_transit(cabling: &Cabling, near: InterfaceId) -> bool {
    let interface = &cabling.interfaces[near];
    let [(neighbor, _)] = interface.direct[..] else { return false };
    let far = cabling.interface_facing(near, neighbor).map(|far| &cabling.interfaces[far]);
    far.is_some_and(|far| {
        far.neighbors.contains(&interface.node) && interface.neighbors.contains(&far.node)
    })
}
