//! Resolves routes that name an interface and no gateway, such as connected ones.

use super::resolver::{Resolution, Resolver};

use super::resolved::ResolvedHop;
use crate::import::model::{InterfaceKind, is_link_local};
use crate::import::topology::{Interface, InterfaceRef, NextHopOwner, NodeRef, VrfId};
use crate::network::UnknownCause;

impl Resolver<'_> {
    /// Resolves a route that has an interface and no gateway.
    pub fn by_interface(&self, near: InterfaceRef, resolution: &mut Resolution) {
        let topology = self.topology;
        let port = self.topology.wiring.interface(near);
        let prefix = resolution.prefix;
        let name = || port.name.clone();
        if port.is_dead_link() {
            return resolution.result.next_hops.push(ResolvedHop::LinkDown(name()));
        }
        resolution.result.varies_by_prefix = true;
        if matches!(port.kind, InterfaceKind::Vrf(_)) && port.vrf != Some(self.router.vrf) {
            return resolution.result.next_hops.push(self.to_vrf(port.vrf, &port.name));
        }
        resolution.result.varies_by_owner = true;
        let is_attached = resolution.attributes.is_connected
            || port.subnets.iter().any(|subnet| subnet.covers(prefix));
        let address =
            Some(resolution.destinations.address()).filter(|_| resolution.destinations.is_host());
        // A leaked route may be for the interface's own address.
        if address.is_some_and(|own| port.owns(own)) && port.vrf != Some(self.router.vrf) {
            return resolution.result.next_hops.push(self.to_vrf(port.vrf, &port.name));
        }
        let is_for_far_end = !is_attached
            || address.is_some_and(|far| {
                topology.wiring.owners(far).any(|owner| {
                    owner.host != near.host
                        && topology.wiring.interface(owner).kind == InterfaceKind::Tunnel
                })
            });
        if port.kind == InterfaceKind::Tunnel
            && is_for_far_end
            && let Some(next_hops) =
                self.by_tunnel_interface(near, address.filter(|_| is_attached), resolution)
        {
            return resolution.result.next_hops.extend(next_hops);
        } else if let Some(found) = self.owner_on_link(near, resolution) {
            return self.arrive(found, near, address, resolution);
        }
        let egress = self.egress(near, Some(prefix.address()), resolution);
        let resolved_hop = match port.kind {
            _ if is_attached => ResolvedHop::Subnet(egress),
            InterfaceKind::Tunnel => ResolvedHop::Unknown(UnknownCause::Tunnel, name()),
            InterfaceKind::Loopback | InterfaceKind::Vrf(_) => {
                ResolvedHop::Unknown(UnknownCause::NotModelled, format!("a route to {}", name()))
            }
            _ if is_link_local(prefix.address()) => ResolvedHop::Subnet(egress),
            InterfaceKind::Plain => match topology.neighbours.only_neighbour(near) {
                Some(found @ (NextHopOwner::Nodes { .. } | NextHopOwner::Unknown(_))) => {
                    return self.arrive(found, near, None, resolution);
                }
                _ if prefix.is_host() => ResolvedHop::Subnet(egress),
                _ if topology.has_neighbours(near) || self.may_be_vrf_device(port) => {
                    ResolvedHop::Unknown(UnknownCause::NoGateway, name())
                }
                _ if prefix.is_default() => ResolvedHop::Exit(name(), egress),
                _ if self.takes_served_traffic(resolution) => {
                    ResolvedHop::Unknown(UnknownCause::NoGateway, name())
                }
                _ if port.subnets.iter().any(|subnet| subnet.is_point_to_point()) => {
                    ResolvedHop::Exit(name(), egress)
                }
                _ => ResolvedHop::Subnet(egress),
            },
        };
        resolution.result.next_hops.push(resolved_hop);
    }

    /// For a single destination address: the dumped device that has it, if that device is known to
    /// be on the link.
    fn owner_on_link(&self, near: InterfaceRef, resolution: &Resolution) -> Option<NextHopOwner> {
        let topology = self.topology;
        let wiring = self.topology.wiring;
        let port = wiring.interface(near);
        let address = resolution.destinations.address();
        if !resolution.destinations.is_host()
            || wiring
                .owners(address)
                .all(|owner| owner.host == near.host && wiring.interface(owner).vrf == port.vrf)
        {
            return None;
        }
        // A host route on an interface says that the address is on that link.
        let is_named = resolution.prefix.is_host() && port.kind == InterfaceKind::Plain;
        if is_named || port.kind == InterfaceKind::Tunnel {
            return Some(topology.neighbours.find(near, address))
                .filter(|found| !matches!(found, NextHopOwner::Outside));
        }
        let mut interfaces: Vec<InterfaceRef> = topology
            .owners_on_lan(near, address)
            .filter(|&owner| !wiring.interface(owner).is_down)
            .collect();
        let is_near = |&owner: &InterfaceRef| topology.neighbours.share_a_vtep(near, owner);
        if interfaces.iter().any(is_near) {
            interfaces.retain(is_near);
        }
        let mut routers: Vec<NodeRef> =
            interfaces.iter().filter_map(|&owner| wiring.router(owner)).collect();
        routers.dedup();
        // An owner without routes is one more host on the subnet.
        (!routers.is_empty()).then_some(NextHopOwner::Nodes { routers, interfaces, doubt: None })
    }

    /// Whether an interface might stand for a VRF. That is possible if only its name is known, and
    /// some VRF is known only by the number of its table.
    fn may_be_vrf_device(&self, port: &Interface) -> bool {
        let host = self.host();
        let lacks_device = |vrf: VrfId| {
            host.vrfs[vrf].name.parse::<u32>().is_ok()
                && !host
                    .interfaces
                    .iter()
                    .any(|port| port.vrf == Some(vrf) && matches!(port.kind, InterfaceKind::Vrf(_)))
        };
        port.addresses.is_empty() && port.mac.is_none() && host.vrfs.keys().any(lacks_device)
    }
}
