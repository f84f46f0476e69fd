//! Resolves the next hops of a route: to another node, a subnet, a gateway outside the dump, or an
//! unknown.

use std::net::IpAddr;

use typed_index_collections::TiSlice;

use super::best_routes::DeviceTables;
use super::flatten::FlatRoute;
use super::resolved::{Arrival, Egress, Resolved, ResolvedHop};
use crate::import::filters::{AclFilters, RoutingContexts};
use crate::import::model::{
    Backup, Cidr, InterfaceKind, NextHop, PrefixTree, RouteAttributes, Vtep,
};
use crate::import::topology::{
    Host, HostId, Interface, InterfaceId, InterfaceRef, LinkState, NextHopOwner, NodeRef, Topology,
    VrfId,
};
use crate::network::{DeviceFact, FactKind, RouteKind, UnknownCause, is_named_management};
use crate::util::Id;

const MOST_RECURSIONS: usize = 16;

/// Resolves the routes of one node.
pub struct Resolver<'a> {
    pub topology: &'a Topology<'a>,
    pub acl_filters: &'a AclFilters,
    pub contexts: &'a TiSlice<HostId, RoutingContexts<'a>>,
    pub router: NodeRef,
    /// Some rule of the device masquerades or redirects.
    pub masquerades: bool,
    pub tables: &'a DeviceTables<'a>,
    /// The flattened table of each of the device's VRFs.
    pub flat: &'a TiSlice<VrfId, PrefixTree<FlatRoute>>,
}

/// The state of resolving one route.
pub struct Resolution<'a> {
    /// The prefix of the route.
    pub prefix: Cidr,
    /// The part of that prefix which is being resolved.
    pub destinations: Cidr,
    pub attributes: &'a RouteAttributes,
    /// The routes on the current chain of recursion. A route must not resolve through itself.
    in_use: Vec<(VrfId, Cidr)>,
    pub result: Resolved,
}

impl<'a> Resolver<'a> {
    pub fn host(&self) -> &'a Host<'a> {
        &self.topology.wiring.hosts[self.router.host]
    }

    /// The next hops for `destinations`, which lie in the prefix of `row`.
    pub fn resolve(&self, row: &FlatRoute, destinations: Cidr) -> Resolved {
        let mut found = Resolved::default();
        for attributes in [row.attributes, row.uncertain].into_iter().filter_map(Id::some) {
            let attributes = self.tables.attributes(attributes);
            let prefix = row.route.prefix;
            let mut resolution = Resolution {
                prefix,
                destinations,
                attributes,
                in_use: vec![(self.router.vrf, prefix)],
                result: found,
            };
            for (place, hop) in attributes.hops.iter().enumerate() {
                let known = resolution.result.next_hops.len();
                self.follow(hop, &mut resolution);
                if let Some(&weight) = attributes.weights().get(place) {
                    let Resolved { next_hops, weights, .. } = &mut resolution.result;
                    weights.extend(next_hops[known..].iter().map(|hop| (hop.clone(), weight)));
                }
            }
            found = resolution.result;
        }
        found.next_hops.sort_unstable();
        found.next_hops.dedup();
        found.doubts.sort_unstable();
        found.doubts.dedup();
        found
    }

    /// The next hops of a route that is not in use.
    pub fn resolve_backup(&self, backup: &Backup, prefix: Cidr) -> Resolved {
        let attributes = &RouteAttributes {
            is_static: backup.kind == RouteKind::Static,
            ..RouteAttributes::default()
        };
        let in_use = vec![(self.router.vrf, prefix)];
        let mut resolution = Resolution {
            prefix,
            destinations: prefix,
            attributes,
            in_use,
            result: Resolved::default(),
        };
        for hop in &backup.hops {
            match hop {
                NextHop::Gateway { interface, .. } | NextHop::Interface(interface)
                    if self.host().interface_id(interface).is_none() =>
                {
                    resolution
                        .result
                        .next_hops
                        .push(ResolvedHop::Unknown(UnknownCause::NotModelled, interface.clone()))
                }
                _ => self.follow(hop, &mut resolution),
            }
        }
        resolution.result.next_hops.sort_unstable();
        resolution.result.next_hops.dedup();
        resolution.result
    }

    fn follow(&self, hop: &NextHop, resolution: &mut Resolution) {
        let resolved_hop = match hop {
            NextHop::Throw => return,
            NextHop::InnerTable(name) => ResolvedHop::Goto(name.clone()),
            NextHop::Vxlan(vtep) => self.by_vxlan(*vtep, None, resolution),
            NextHop::Overlay(command) => return self.by_overlay(command, resolution),
            NextHop::Discard => ResolvedHop::Discard,
            NextHop::Own(interface) => ResolvedHop::Accepted(interface.clone()),
            NextHop::Shared => ResolvedHop::Accepted(String::new()),
            NextHop::DeadLink(interface) => ResolvedHop::LinkDown(interface.clone()),
            NextHop::Unknown(cause, details) => ResolvedHop::Unknown(*cause, details.clone()),
            NextHop::Vrf(vrf) => self.to_vrf(self.host().vrf_named(vrf), vrf),
            NextHop::Interface(interface) => {
                return self.by_interface(self.interface(interface), resolution);
            }
            NextHop::Gateway { address, interface } => {
                return self.by_gateway(self.interface(interface), *address, resolution);
            }
            NextHop::Recursive { address, vrf } => {
                let vrf =
                    vrf.as_ref().map_or(Some(self.router.vrf), |vrf| self.host().vrf_named(vrf));
                return self.recursively(vrf, *address, resolution);
            }
            NextHop::Numbered(number) => {
                let known = self.host().device.numbered_hops.iter().find(|hop| hop.0 == *number);
                let Some((_, hops)) = known.filter(|_| resolution.in_use.len() < MOST_RECURSIONS)
                else {
                    return resolution.result.next_hops.push(ResolvedHop::Unknown(
                        UnknownCause::NextHopId,
                        format!("nhid {number}"),
                    ));
                };
                resolution.in_use.push(resolution.in_use[0]);
                for hop in hops.iter() {
                    self.follow(hop, resolution);
                }
                resolution.in_use.pop();
                return;
            }
        };
        resolution.result.next_hops.push(resolved_hop);
    }

    fn interface(&self, interface: &str) -> InterfaceRef {
        let port =
            self.host().interface_id(interface).expect("a host knows the interfaces of its routes");
        InterfaceRef { host: self.router.host, port }
    }

    pub fn to_vrf(&self, vrf: Option<VrfId>, name: &str) -> ResolvedHop {
        match vrf {
            Some(vrf) => ResolvedHop::Forward(Arrival::at(NodeRef { vrf, ..self.router }), None),
            None => ResolvedHop::Unknown(UnknownCause::NoRoutes, format!("VRF {name}")),
        }
    }

    fn by_gateway(&self, near: InterfaceRef, address: IpAddr, resolution: &mut Resolution) {
        let topology = self.topology;
        let port = self.topology.wiring.interface(near);
        // A next hop that is the device's own address marks a route to the link itself.
        if port.is_dead_link() || port.owns(address) && !Cidr::host(address).is_never_routed() {
            return self.by_interface(near, resolution);
        }
        if let Some(next_hops) = self.by_tunnel_interface(near, Some(address), resolution) {
            return resolution.result.next_hops.extend(next_hops);
        }
        let known = topology.gateways[near.host].get(&(near.port, address)).cloned();
        match known.unwrap_or_else(|| topology.neighbours.find(near, address)) {
            // Some systems print a host route on a link with the host itself as its gateway.
            NextHopOwner::Outside
                if resolution.prefix == Cidr::host(address)
                    && port.subnet_with(address).is_some() =>
            {
                self.by_interface(near, resolution)
            }
            // The gateway is a remote VTEP, whose address is in the VRF of the underlay.
            NextHopOwner::Unknown(UnknownCause::Tunnel)
                if port.kind == InterfaceKind::Plain
                    && self.may_have_vxlan()
                    && self.underlay() != Some(self.router) =>
            {
                let resolved_hop = self.by_vxlan(Vtep::new(address, None), Some(near), resolution);
                resolution.result.next_hops.push(resolved_hop);
            }
            found => self.arrive(found, near, Some(address), resolution),
        }
    }

    pub fn egress(
        &self,
        near: InterfaceRef,
        towards: Option<IpAddr>,
        resolution: &Resolution,
    ) -> Egress {
        let ports = &self.host().interfaces;
        let family = resolution.prefix.family();
        // An interface without an address borrows the device's first.
        let source = || {
            ports[near.port]
                .source_for(towards, family)
                .or_else(|| ports.iter().find_map(|other| other.source_for(None, family)))
        };
        Egress { port: near.port, source: self.masquerades.then(source).flatten(), member: None }
    }

    /// The interfaces on which a node receives from `near`. `None` if they are not known, and the
    /// node's filters depend on them.
    fn arrivals(
        &self,
        near: InterfaceRef,
        router: NodeRef,
        owners: &[InterfaceRef],
        member: Option<InterfaceId>,
    ) -> Option<Vec<Arrival>> {
        let Topology { wiring, neighbours, .. } = self.topology;
        if !self.acl_filters.has_inbound(router.host) && !self.contexts[router.host].has_entries() {
            return Some(vec![Arrival::at(router)]);
        }
        let cabled = wiring.far_ends(near).into_iter().filter_map(|far| wiring.interface_at(&far));
        let host = &wiring.hosts[router.host];
        let mut cabled =
            cabled.filter(|far| far.host == router.host).map(|far| host.bundle_or_itself(far.port));
        let member = member.or_else(|| cabled.find(|&port| host.interfaces[port].is_switched));
        let ports = neighbours.receiving_interfaces(near, router, owners);
        (!ports.is_empty()).then(|| {
            ports.into_iter().map(|port| Arrival { router, port: Some(port), member }).collect()
        })
    }

    pub fn arrive(
        &self,
        found: NextHopOwner,
        near: InterfaceRef,
        gateway: Option<IpAddr>,
        resolution: &mut Resolution,
    ) {
        let name = &self.topology.wiring.interface(near).name;
        let what =
            || gateway.map_or_else(|| name.clone(), |address| format!("{address} on {name}"));
        if matches!(found, NextHopOwner::Outside | NextHopOwner::Unknown(_)) {
            self.note_undumped_neighbour(near, resolution);
        }
        let resolved_hop = match found {
            NextHopOwner::Nodes { routers, interfaces, doubt } => {
                resolution.result.doubts.extend(doubt.map(|topic| (topic, what())));
                for router in routers {
                    let next_hops = self
                        .over_link(near, router, &interfaces, gateway, resolution)
                        .unwrap_or_else(|| {
                            vec![ResolvedHop::Unknown(
                                UnknownCause::Unnumbered,
                                format!("the interface on which {} is received", what()),
                            )]
                        });
                    resolution.result.next_hops.extend(next_hops);
                }
                return;
            }
            NextHopOwner::Down(far) => {
                self.link_fault(near, &format!("{} is down", self.topology.links.name(far)))
            }
            NextHopOwner::Unknown(cause) => ResolvedHop::Unknown(cause, what()),
            NextHopOwner::Outside if self.takes_served_traffic(resolution) => {
                ResolvedHop::Unknown(UnknownCause::StrayGateway, what())
            }
            NextHopOwner::Outside => {
                ResolvedHop::Exit(what(), self.egress(near, gateway, resolution))
            }
        };
        resolution.result.next_hops.push(resolved_hop);
    }

    /// The next hops to a neighbour. `owners` are the interfaces that have the gateway's address.
    /// `None` if the neighbour's filters depend on an interface that is not known.
    fn over_link(
        &self,
        near: InterfaceRef,
        router: NodeRef,
        owners: &[InterfaceRef],
        gateway: Option<IpAddr>,
        resolution: &mut Resolution,
    ) -> Option<Vec<ResolvedHop>> {
        let far = owners.iter().copied().find(|far| far.host == router.host);
        let (near_port, far_port) = match far
            .map_or(LinkState::Assumed, |far| self.topology.links.compare(near, far, gateway))
        {
            LinkState::Works { near_port, far_port } => (near_port, far_port),
            LinkState::Assumed => {
                resolution.result.assumes_link = true;
                (None, None)
            }
            LinkState::Fault(reason) => return Some(vec![self.link_fault(near, &reason)]),
            LinkState::NeedsTunnel => {
                return Some(vec![ResolvedHop::Unknown(
                    UnknownCause::Tunnel,
                    self.topology.wiring.interface(near).name.clone(),
                )]);
            }
        };
        if let Some(reason) = self.refusal_to_forward(router, far.map(|far| far.port), resolution) {
            return Some(vec![self.link_fault(near, &reason)]);
        }
        let egress = Egress { member: near_port, ..self.egress(near, gateway, resolution) };
        let arrivals = self.arrivals(near, router, owners, far_port)?;
        let bridged = far.and_then(|far| self.bridged(near, far, egress, &arrivals));
        Some(bridged.unwrap_or_else(|| {
            arrivals
                .into_iter()
                .map(|arrival| ResolvedHop::Forward(arrival, Some(egress)))
                .collect()
        }))
    }

    pub fn link_fault(&self, near: InterfaceRef, reason: &str) -> ResolvedHop {
        ResolvedHop::LinkFault(format!("{}: {reason}", self.topology.wiring.interface(near).name))
    }

    /// Records the name of a next hop that is not in the dump, if LLDP or a cable gives it. The one
    /// gateway of a default route is where a dump usually ends, so that is left out.
    fn note_undumped_neighbour(&self, near: InterfaceRef, resolution: &mut Resolution) {
        let wiring = self.topology.wiring;
        let port = wiring.interface(near);
        let Some(far) = wiring.only_far_end(near).filter(|far| far.host.is_none()) else { return };
        if is_named_management(&port.name)
            || !port.subnets.iter().all(|subnet| subnet.is_point_to_point() || subnet.is_ipv6())
        {
            return;
        }
        let is_dumped = |hop: &NextHop| match hop {
            NextHop::Gateway { interface, .. } => {
                wiring.far_ends(self.interface(interface)).iter().any(|end| end.host.is_some())
            }
            _ => false,
        };
        if resolution.prefix.is_default() && !resolution.attributes.hops.iter().any(is_dumped) {
            resolution.result.varies_by_prefix = true;
            return;
        }
        resolution.result.facts.push(DeviceFact::new(
            FactKind::NeighborNotDumped,
            &far.name,
            &self.host().device.name,
            &port.name,
        ));
    }

    /// Why a node that receives the traffic does not forward it. Its own addresses it still takes in.
    pub fn refusal_to_forward(
        &self,
        router: NodeRef,
        port: Option<InterfaceId>,
        resolution: &mut Resolution,
    ) -> Option<String> {
        let host = &self.topology.wiring.hosts[router.host];
        let off = host.routing_off(router.vrf, port, resolution.prefix.family())?;
        resolution.result.varies_by_prefix = true;
        resolution.result.varies_by_owner = true;
        let is_own = host.owns_any(|own| Cidr::host(own) == resolution.destinations);
        (!is_own).then(|| format!("{} does not forward, since it {}", host.device.name, off.reason))
    }

    /// Whether a route other than a default route is for traffic that another node serves.
    pub fn takes_served_traffic(&self, resolution: &mut Resolution) -> bool {
        resolution.result.varies_by_server = true;
        !resolution.prefix.is_default()
            && self.topology.is_served_elsewhere(self.router, resolution.destinations)
    }

    /// Resolves a tenant's route whose next hop is a remote address in the default VRF. A packet
    /// gets there only over VXLAN or MPLS. `None` if the route is not of that kind.
    ///
    /// `vrf` is where the route says that its next hop is looked up.
    fn by_vpn(
        &self,
        vrf: Option<VrfId>,
        address: IpAddr,
        resolution: &mut Resolution,
    ) -> Option<ResolvedHop> {
        let default = self.host().vrf_named("").filter(|&default| default != self.router.vrf)?;
        let route_in =
            |vrf: VrfId| self.flat[vrf].around(Cidr::host(address)).find(|row| !row.0.is_default());
        let is_adjacent = |vrf: VrfId| {
            let hops = route_in(vrf)
                .and_then(|row| row.1.attributes.some())
                .map_or(&[][..], |attributes| &self.tables.attributes(attributes).hops);
            hops.iter().any(|hop| {
                matches!(hop, NextHop::Interface(_))
                    || matches!(hop, NextHop::Gateway { address: next, .. } if *next == address)
            })
        };
        let is_vtep = |owner: InterfaceRef| {
            self.topology.wiring.hosts[owner.host]
                .vtep
                .as_ref()
                .is_some_and(|vtep| vtep.addresses.contains(&address))
        };
        // Without a mark, a VPN route shows by its next hop: that is no neighbour in this VRF, and
        // has a host route in the default VRF.
        let is_unmarked_vpn = self.host().device.has_habit(|platform| platform.hides_next_hop_vrf)
            && vrf == Some(self.router.vrf)
            && !is_adjacent(self.router.vrf)
            && route_in(default).is_some_and(|row| row.0.is_host());
        if vrf == Some(default)
            && self.may_have_vxlan()
            && (!is_adjacent(default) || self.topology.wiring.owners(address).any(is_vtep))
        {
            Some(self.by_vxlan(Vtep::new(address, None), None, resolution))
        } else {
            (is_unmarked_vpn || vrf == Some(default) && !is_adjacent(default))
                .then(|| ResolvedHop::Unknown(UnknownCause::Mpls, format!("towards {address}")))
        }
    }

    /// Resolves a gateway by the longest route to it. A default route does not count, nor does a
    /// route that is itself being resolved.
    fn recursively(&self, vrf: Option<VrfId>, address: IpAddr, resolution: &mut Resolution) {
        let unresolvable = || ResolvedHop::Unknown(UnknownCause::Unresolvable, address.to_string());
        resolution.result.is_recursive = true;
        resolution.result.varies_by_prefix |= resolution.prefix.has(address);
        if !resolution.attributes.is_static
            && let Some(resolved_hop) = self.by_vpn(vrf, address, resolution)
        {
            return resolution.result.next_hops.push(resolved_hop);
        }
        let route = vrf.filter(|_| resolution.in_use.len() < MOST_RECURSIONS).and_then(|vrf| {
            let is_usable = |row: &&(Cidr, FlatRoute)| {
                !row.0.is_default() && !resolution.in_use.contains(&(vrf, row.0))
            };
            let (prefix, row) = self.flat[vrf].around(Cidr::host(address)).find(is_usable)?;
            Some((vrf, *prefix, row.attributes.some()?))
        });
        let Some((vrf, prefix, attributes)) = route else {
            return resolution.result.next_hops.push(unresolvable());
        };
        resolution.in_use.push((vrf, prefix));
        resolution.result.has_remote_gateway |= !self.tables.attributes(attributes).is_local();
        for hop in &self.tables.attributes(attributes).hops {
            match hop {
                NextHop::Interface(interface) => {
                    let near = self.interface(interface);
                    match self.topology.wiring.interface(near) {
                        Interface { kind: InterfaceKind::Vrf(_), vrf, .. } => {
                            self.recursively(*vrf, address, resolution)
                        }
                        _ => self.by_gateway(near, address, resolution),
                    }
                }
                NextHop::Vrf(vrf) => {
                    self.recursively(self.host().vrf_named(vrf), address, resolution)
                }
                NextHop::Own(_) | NextHop::Shared => {
                    resolution.result.next_hops.push(unresolvable())
                }
                NextHop::Gateway { address: next, interface }
                    if *next != address
                        && !resolution.attributes.is_static
                        && self
                            .topology
                            .wiring
                            .interface(self.interface(interface))
                            .is_labelled =>
                {
                    resolution.result.next_hops.push(ResolvedHop::Unknown(
                        UnknownCause::Mpls,
                        format!("towards {address}"),
                    ));
                }
                _ => self.follow(hop, resolution),
            }
        }
        resolution.in_use.pop();
    }
}
