//! From a route's next hops to where each branch of a packet goes.

use std::net::IpAddr;

use typed_index_collections::TiSlice;

use super::attachment::Attachment;
use super::contexts::Contexts;
use super::flatten::FlatRoute;
use super::host::{Host, HostId};
use super::neighbours::Found;
use super::nested::Nested;
use super::screens::Screens;
use super::tables::DeviceTables;
use super::topology::Topology;
use super::vrfs::VrfId;
use super::ways::{Arrival, Outlet, Resolved, Way};
use super::wiring::{Router, Socket};
use crate::import::model::{Cidr, NextHop, Platform, PortKind, RouteForm, Vtep, is_link_local};
use crate::network::Gap;
use crate::util::Id;

const MOST_RECURSIONS: usize = 16;

/// Resolves the routes of one node.
pub struct Resolver<'a> {
    pub topology: &'a Topology<'a>,
    pub screens: &'a Screens,
    pub contexts: &'a TiSlice<HostId, Contexts<'a>>,
    pub router: Router,
    /// Some rule of the device masquerades.
    pub masquerades: bool,
    pub tables: &'a DeviceTables<'a>,
    /// The flattened table of each of the device's VRFs.
    pub flat: &'a TiSlice<VrfId, Nested<FlatRoute>>,
}

/// One resolution under way.
pub struct Quest<'a> {
    /// Of the route.
    pub prefix: Cidr,
    /// The part of it that is asked about.
    destinations: Cidr,
    form: &'a RouteForm,
    /// The routes that are being resolved, so that none resolves through itself.
    in_use: Vec<(VrfId, Cidr)>,
    pub found: Resolved,
}

impl<'a> Resolver<'a> {
    pub fn host(&self) -> &'a Host<'a> {
        &self.topology.wiring.hosts[self.router.host]
    }

    /// The ways of those `destinations` that a row decides.
    pub fn resolve(&self, row: &FlatRoute, destinations: Cidr) -> Resolved {
        let mut found = Resolved::default();
        for form in [row.form, row.doubt].into_iter().filter_map(Id::some) {
            let (form, prefix) = (self.tables.form(form), row.route.prefix);
            let mut quest = Quest {
                prefix,
                destinations,
                form,
                in_use: vec![(self.router.vrf, prefix)],
                found,
            };
            form.hops.iter().for_each(|hop| self.follow(hop, &mut quest));
            found = quest.found;
        }
        found.ways.sort_unstable();
        found.ways.dedup();
        found.doubts.sort_unstable();
        found.doubts.dedup();
        found
    }

    fn follow(&self, hop: &NextHop, quest: &mut Quest) {
        let way = match hop {
            NextHop::Throw => return,
            NextHop::Stage(name) => Way::Goto(name.clone()),
            NextHop::Vxlan(vtep) => self.by_vxlan(*vtep, None, quest),
            NextHop::Overlay => return self.by_overlay(quest),
            NextHop::Discard => Way::Discard,
            NextHop::Own(interface) => Way::Accepted(interface.clone()),
            NextHop::Shared => Way::Accepted(String::new()),
            NextHop::DeadLink(interface) => Way::LinkDown(interface.clone()),
            NextHop::Unknown(gap, details) => Way::Unknown(*gap, details.clone()),
            NextHop::Vrf(vrf) => self.to_vrf(self.host().vrf_named(vrf), vrf),
            NextHop::Interface(interface) => {
                return self.by_interface(self.socket(interface), quest);
            }
            NextHop::Gateway { address, interface } => {
                return self.by_gateway(self.socket(interface), *address, quest);
            }
            NextHop::Recursive { address, vrf } => {
                let vrf =
                    vrf.as_ref().map_or(Some(self.router.vrf), |vrf| self.host().vrf_named(vrf));
                return self.recursively(vrf, *address, quest);
            }
            NextHop::Numbered(number) => {
                let known = self.host().device.numbered_hops.iter().find(|hop| hop.0 == *number);
                let Some((_, hops)) = known.filter(|_| quest.in_use.len() < MOST_RECURSIONS) else {
                    return quest
                        .found
                        .ways
                        .push(Way::Unknown(Gap::NextHopId, format!("nhid {number}")));
                };
                quest.in_use.push(quest.in_use[0]);
                hops.iter().for_each(|hop| self.follow(hop, quest));
                quest.in_use.pop();
                return;
            }
        };
        quest.found.ways.push(way);
    }

    fn socket(&self, interface: &str) -> Socket {
        let port = self.host().port(interface).expect("a host knows the interfaces of its routes");
        Socket { host: self.router.host, port }
    }

    fn to_vrf(&self, vrf: Option<VrfId>, name: &str) -> Way {
        match vrf {
            Some(vrf) => Way::To(Arrival::at(Router { vrf, ..self.router }), None),
            None => Way::Unknown(Gap::NoRoutes, format!("VRF {name}")),
        }
    }

    fn by_gateway(&self, near: Socket, address: IpAddr, quest: &mut Quest) {
        let (topology, port) = (self.topology, self.topology.wiring.port(near));
        // A next hop that is the device's own address marks a route to the link itself.
        if port.is_dead_link() || port.owns(address) && !Cidr::host(address).is_never_routed() {
            return self.by_interface(near, quest);
        }
        if let Some(ways) = self.by_tunnel_port(near, Some(address), quest) {
            return quest.found.ways.extend(ways);
        }
        let known = topology.gateways[near.host].get(&(near.port, address)).cloned();
        match known.unwrap_or_else(|| topology.neighbours.find(near, address)) {
            // Some systems give an address on a link as its own next hop.
            Found::Outside
                if quest.prefix == Cidr::host(address) && port.subnet_with(address).is_some() =>
            {
                self.by_interface(near, quest)
            }
            // The owner is a tunnel's far end, in the underlay's VRF.
            Found::Unknown(Gap::Tunnel)
                if port.kind == PortKind::Plain
                    && self.may_have_vxlan()
                    && self.underlay() != Some(self.router) =>
            {
                let way = self.by_vxlan(Vtep { remote: address, vni: None }, Some(near), quest);
                quest.found.ways.push(way);
            }
            found => self.arrive(found, near, Some(address), quest),
        }
    }

    pub fn outlet(&self, near: Socket, towards: Option<IpAddr>, quest: &Quest) -> Outlet {
        let (ports, is_ipv6) = (&self.host().ports, quest.prefix.is_ipv6());
        // An interface without an address borrows the device's first.
        let source = || {
            ports[near.port]
                .source_for(towards, is_ipv6)
                .or_else(|| ports.iter().find_map(|other| other.source_for(None, is_ipv6)))
        };
        Outlet { port: near.port, source: self.masquerades.then(source).flatten() }
    }

    /// How a node receives from an interface. `None` if that matters and is not known.
    fn arrivals(&self, near: Socket, router: Router, owners: &[Socket]) -> Option<Vec<Arrival>> {
        let Topology { wiring, neighbours, .. } = self.topology;
        if !self.screens.has_inbound(router.host) && !self.contexts[router.host].has_entries() {
            return Some(vec![Arrival::at(router)]);
        }
        let cabled = wiring.far_ends(near).into_iter().filter_map(|far| wiring.socket_at(&far));
        let member = cabled
            .filter(|far| far.host == router.host && wiring.port(*far).is_switched)
            .map(|far| far.port)
            .next();
        let ports = neighbours.receiving_ports(near, router, owners);
        (!ports.is_empty()).then(|| {
            ports.into_iter().map(|port| Arrival { router, port: Some(port), member }).collect()
        })
    }

    fn arrive(&self, found: Found, near: Socket, gateway: Option<IpAddr>, quest: &mut Quest) {
        let (name, outlet) =
            (&self.topology.wiring.port(near).name, self.outlet(near, gateway, quest));
        let what = gateway.map_or_else(|| name.clone(), |address| format!("{address} on {name}"));
        let way = match found {
            Found::At { routers, sockets, doubt } => {
                quest.found.doubts.extend(doubt.map(|topic| (topic, what.clone())));
                for router in routers {
                    let Some(arrivals) = self.arrivals(near, router, &sockets) else {
                        quest.found.ways.push(Way::Unknown(
                            Gap::Unnumbered,
                            format!("the interface on which {what} is received"),
                        ));
                        continue;
                    };
                    match sockets
                        .iter()
                        .find(|far| far.host == router.host)
                        .and_then(|&far| self.bridged(near, far, outlet, &arrivals))
                    {
                        Some(ways) => quest.found.ways.extend(ways),
                        None => quest.found.ways.extend(
                            arrivals.into_iter().map(|arrival| Way::To(arrival, Some(outlet))),
                        ),
                    }
                }
                return;
            }
            Found::Down => Way::LinkDown(self.topology.wiring.port(near).name.clone()),
            Found::Unknown(gap) => Way::Unknown(gap, what),
            Found::Outside if self.takes_served_traffic(quest) => {
                Way::Unknown(Gap::StrayGateway, what)
            }
            Found::Outside => Way::Exit(what, outlet),
        };
        quest.found.ways.push(way);
    }

    /// Whether a route that is no default is for traffic that another node serves.
    fn takes_served_traffic(&self, quest: &mut Quest) -> bool {
        quest.found.varies_by_server = true;
        !quest.prefix.is_default()
            && self.topology.is_served_elsewhere(self.router, quest.destinations)
    }

    /// A route without a gateway.
    fn by_interface(&self, near: Socket, quest: &mut Quest) {
        let (topology, port, prefix) =
            (self.topology, self.topology.wiring.port(near), quest.prefix);
        let name = || port.name.clone();
        if port.is_dead_link() {
            return quest.found.ways.push(Way::LinkDown(name()));
        }
        quest.found.varies_by_prefix = true;
        if matches!(port.kind, PortKind::Vrf(_)) && port.vrf != Some(self.router.vrf) {
            return quest.found.ways.push(self.to_vrf(port.vrf, &port.name));
        }
        quest.found.varies_by_owner = true;
        let is_attached =
            quest.form.is_connected || port.subnets.iter().any(|subnet| subnet.covers(prefix));
        let address = Some(quest.destinations.address()).filter(|_| quest.destinations.is_host());
        // A leaked route may be for the interface's own address.
        if address.is_some_and(|own| port.owns(own)) && port.vrf != Some(self.router.vrf) {
            return quest.found.ways.push(self.to_vrf(port.vrf, &port.name));
        }
        let is_for_far_end = !is_attached
            || address.is_some_and(|far| {
                topology.wiring.owners(far).any(|owner| {
                    owner.host != near.host && topology.wiring.port(owner).kind == PortKind::Tunnel
                })
            });
        if port.kind == PortKind::Tunnel
            && is_for_far_end
            && let Some(ways) = self.by_tunnel_port(near, address.filter(|_| is_attached), quest)
        {
            return quest.found.ways.extend(ways);
        } else if let Some(found) = self.owner_on_link(near, quest) {
            return self.arrive(found, near, address, quest);
        }
        let outlet = self.outlet(near, Some(prefix.address()), quest);
        let way = match port.kind {
            _ if is_attached => Way::Subnet(outlet),
            PortKind::Tunnel => Way::Unknown(Gap::Tunnel, name()),
            PortKind::Loopback | PortKind::Vrf(_) => {
                Way::Unknown(Gap::NotModelled, format!("a route to {}", name()))
            }
            _ if is_link_local(prefix.address()) => Way::Subnet(outlet),
            PortKind::Plain => match topology.neighbours.only_neighbour(near) {
                Some(found @ (Found::At { .. } | Found::Unknown(_))) => {
                    return self.arrive(found, near, None, quest);
                }
                _ if prefix.is_host() => Way::Subnet(outlet),
                _ if topology.has_neighbours(near) || self.may_be_vrf_device(port) => {
                    Way::Unknown(Gap::NoGateway, name())
                }
                _ if prefix.is_default() => Way::Exit(name(), outlet),
                _ if self.takes_served_traffic(quest) => Way::Unknown(Gap::NoGateway, name()),
                _ if port.subnets.iter().any(|subnet| subnet.is_point_to_point()) => {
                    Way::Exit(name(), outlet)
                }
                _ => Way::Subnet(outlet),
            },
        };
        quest.found.ways.push(way);
    }

    /// The device that has the one address which is asked about, if it is known to be on the link.
    fn owner_on_link(&self, near: Socket, quest: &Quest) -> Option<Found> {
        let (topology, wiring) = (self.topology, self.topology.wiring);
        let (port, address) = (wiring.port(near), quest.destinations.address());
        if !quest.destinations.is_host()
            || wiring
                .owners(address)
                .all(|owner| owner.host == near.host && wiring.port(owner).vrf == port.vrf)
        {
            return None;
        }
        // A route for just this address says that it is there.
        let is_named = quest.prefix.is_host() && port.kind == PortKind::Plain;
        if is_named || port.kind == PortKind::Tunnel {
            return Some(topology.neighbours.find(near, address))
                .filter(|found| !matches!(found, Found::Outside));
        }
        let mut sockets: Vec<Socket> = topology
            .owners_on_lan(near, address)
            .filter(|&owner| !wiring.port(owner).is_down)
            .collect();
        let is_near = |&owner: &Socket| topology.neighbours.are_seated_together(near, owner);
        if sockets.iter().any(is_near) {
            sockets.retain(is_near);
        }
        let mut routers: Vec<Router> =
            sockets.iter().filter_map(|&owner| wiring.router(owner)).collect();
        routers.dedup();
        // An owner without routes is one more host on the subnet.
        (!routers.is_empty()).then_some(Found::At { routers, sockets, doubt: None })
    }

    /// Nothing but its name is known of an interface, and some VRF is known by its number alone.
    fn may_be_vrf_device(&self, port: &Attachment) -> bool {
        let host = self.host();
        let lacks_device = |vrf: VrfId| {
            host.vrfs[vrf].name.parse::<u32>().is_ok()
                && !host
                    .ports
                    .iter()
                    .any(|port| port.vrf == Some(vrf) && matches!(port.kind, PortKind::Vrf(_)))
        };
        port.addresses.is_empty() && port.mac.is_none() && host.vrfs.keys().any(lacks_device)
    }

    /// The way of a tenant's route whose next hop is a distant address of the default VRF, to which a
    /// packet gets only in a tunnel or with labels. `vrf` is where the route says that it is looked up.
    fn by_vpn(&self, vrf: Option<VrfId>, address: IpAddr, quest: &mut Quest) -> Option<Way> {
        let default = self.host().vrf_named("").filter(|&default| default != self.router.vrf)?;
        let route_in =
            |vrf: VrfId| self.flat[vrf].around(Cidr::host(address)).find(|row| !row.0.is_default());
        let is_adjacent = |vrf: VrfId| {
            let hops = route_in(vrf)
                .and_then(|row| row.1.form.some())
                .map_or(&[][..], |form| &self.tables.form(form).hops);
            hops.iter().any(|hop| {
                matches!(hop, NextHop::Interface(_))
                    || matches!(hop, NextHop::Gateway { address: next, .. } if *next == address)
            })
        };
        let is_vtep = |owner: Socket| {
            self.topology.wiring.hosts[owner.host]
                .vtep
                .as_ref()
                .is_some_and(|vtep| vtep.addresses.contains(&address))
        };
        // IOS does not say that a next hop is of the default VRF.
        let is_of_ios = self.host().device.platform == Some(Platform::Ios)
            && vrf == Some(self.router.vrf)
            && !is_adjacent(self.router.vrf)
            && route_in(default).is_some_and(|row| row.0.is_host());
        if vrf == Some(default)
            && self.may_have_vxlan()
            && (!is_adjacent(default) || self.topology.wiring.owners(address).any(is_vtep))
        {
            Some(self.by_vxlan(Vtep { remote: address, vni: None }, None, quest))
        } else {
            (is_of_ios || vrf == Some(default) && !is_adjacent(default))
                .then(|| Way::Unknown(Gap::Mpls, format!("towards {address}")))
        }
    }

    /// By the longest prefix for the address, other than a default route and those in use.
    fn recursively(&self, vrf: Option<VrfId>, address: IpAddr, quest: &mut Quest) {
        let unresolvable = || Way::Unknown(Gap::Unresolvable, address.to_string());
        quest.found.is_recursive = true;
        quest.found.varies_by_prefix |= quest.prefix.has(address);
        if !quest.form.is_static
            && let Some(way) = self.by_vpn(vrf, address, quest)
        {
            return quest.found.ways.push(way);
        }
        let route = vrf.filter(|_| quest.in_use.len() < MOST_RECURSIONS).and_then(|vrf| {
            let is_usable = |row: &&(Cidr, FlatRoute)| {
                !row.0.is_default() && !quest.in_use.contains(&(vrf, row.0))
            };
            let (prefix, row) = self.flat[vrf].around(Cidr::host(address)).find(is_usable)?;
            Some((vrf, *prefix, row.form.some()?))
        });
        let Some((vrf, prefix, form)) = route else { return quest.found.ways.push(unresolvable()) };
        quest.in_use.push((vrf, prefix));
        for hop in &self.tables.form(form).hops {
            match hop {
                NextHop::Interface(interface) => {
                    let near = self.socket(interface);
                    match self.topology.wiring.port(near) {
                        Attachment { kind: PortKind::Vrf(_), vrf, .. } => {
                            self.recursively(*vrf, address, quest)
                        }
                        _ => self.by_gateway(near, address, quest),
                    }
                }
                NextHop::Vrf(vrf) => self.recursively(self.host().vrf_named(vrf), address, quest),
                NextHop::Own(_) | NextHop::Shared => quest.found.ways.push(unresolvable()),
                NextHop::Gateway { address: next, interface }
                    if *next != address
                        && !quest.form.is_static
                        && self.topology.wiring.port(self.socket(interface)).is_labelled =>
                {
                    quest.found.ways.push(Way::Unknown(Gap::Mpls, format!("towards {address}")));
                }
                _ => self.follow(hop, quest),
            }
        }
        quest.in_use.pop();
    }
}
