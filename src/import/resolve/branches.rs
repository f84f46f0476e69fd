//! From a route's next hops to where each branch of a packet goes.

use std::net::IpAddr;

use typed_index_collections::TiSlice;

use super::attachment::{Attachment, PortId};
use super::flatten::FlatRoute;
use super::host::Host;
use super::neighbours::Found;
use super::nested::Nested;
use super::tables::DeviceTables;
use super::topology::Topology;
use super::vrfs::VrfId;
use super::wiring::{Router, Socket};
use crate::import::model::{Cidr, NextHop, PortKind, RouteForm, Topic, is_link_local};
use crate::network::Gap;
use crate::util::Id;

const MOST_RECURSIONS: usize = 16;

/// Labels name an interface, or say what is known.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Way {
    /// By an interface, or within the device.
    To(Router, Option<PortId>),
    Accepted(String),
    Subnet(String),
    Exit(String),
    Unknown(Gap, String),
    LinkDown(String),
    Discard,
}

#[derive(Clone, Default)]
pub struct Resolved {
    /// Sorted; empty for no route.
    pub ways: Vec<Way>,
    /// What is doubtful about those that lead on.
    pub doubts: Vec<(Topic, String)>,
    /// The same next hops give other ways for another prefix.
    pub varies_by_prefix: bool,
    /// Some next hop is looked up in turn, which passes over the route itself.
    pub is_recursive: bool,
    /// Addresses of other devices may go another way than the rest of the prefix.
    pub varies_by_owner: bool,
    /// So may traffic that other nodes serve.
    pub varies_by_server: bool,
}

/// Resolves the routes of one node.
pub struct Resolver<'a> {
    pub topology: &'a Topology<'a>,
    pub router: Router,
    pub tables: &'a DeviceTables<'a>,
    /// The flattened table of each of the device's VRFs.
    pub flat: &'a TiSlice<VrfId, Nested<FlatRoute>>,
}

/// One resolution under way.
struct Quest<'a> {
    /// Of the route.
    prefix: Cidr,
    /// The part of it that is asked about.
    destinations: Cidr,
    form: &'a RouteForm,
    /// The routes that are being resolved, so that none resolves through itself.
    in_use: Vec<(VrfId, Cidr)>,
    found: Resolved,
}

impl<'a> Resolver<'a> {
    fn host(&self) -> &'a Host<'a> {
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
            Some(vrf) => Way::To(Router { vrf, ..self.router }, None),
            None => Way::Unknown(Gap::NoRoutes, format!("VRF {name}")),
        }
    }

    fn by_gateway(&self, near: Socket, address: IpAddr, quest: &mut Quest) {
        let (topology, port) = (self.topology, self.topology.wiring.port(near));
        // A next hop that is the device's own address marks a route to the link itself.
        if port.is_dead_link() || port.owns(address) && !Cidr::host(address).is_never_routed() {
            return self.by_interface(near, quest);
        }
        let known = topology.gateways[near.host].get(&(near.port, address)).cloned();
        let found = known.unwrap_or_else(|| topology.neighbours.find(near, address));
        self.arrive(found, near, format!("{address} on {}", port.name), quest);
    }

    fn arrive(&self, found: Found, near: Socket, what: String, quest: &mut Quest) {
        let way = match found {
            Found::At { routers, doubt, .. } => {
                quest.found.doubts.extend(doubt.map(|topic| (topic, what)));
                return quest
                    .found
                    .ways
                    .extend(routers.into_iter().map(|to| Way::To(to, Some(near.port))));
            }
            Found::Down => Way::LinkDown(self.topology.wiring.port(near).name.clone()),
            Found::Unknown(gap) => Way::Unknown(gap, what),
            Found::Outside if self.takes_served_traffic(quest) => {
                Way::Unknown(Gap::StrayGateway, what)
            }
            Found::Outside => Way::Exit(what),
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
        if let Some(found) = self.owner_on_link(near, quest) {
            return self.arrive(
                found,
                near,
                format!("{} on {}", quest.destinations.address(), name()),
                quest,
            );
        }
        let is_attached =
            quest.form.is_connected || port.subnets.iter().any(|subnet| subnet.covers(prefix));
        let way = match port.kind {
            _ if is_attached => Way::Subnet(name()),
            PortKind::Tunnel => Way::Unknown(Gap::Tunnel, name()),
            PortKind::Loopback | PortKind::Vrf(_) => {
                Way::Unknown(Gap::NotModelled, format!("a route to {}", name()))
            }
            _ if is_link_local(prefix.address()) => Way::Subnet(name()),
            PortKind::Plain => match topology.neighbours.only_neighbour(near) {
                Some(found @ (Found::At { .. } | Found::Unknown(_))) => {
                    return self.arrive(found, near, name(), quest);
                }
                _ if prefix.is_host() => Way::Subnet(name()),
                _ if topology.has_neighbours(near) || self.may_be_vrf_device(port) => {
                    Way::Unknown(Gap::NoGateway, name())
                }
                _ if prefix.is_default() => Way::Exit(name()),
                _ if self.takes_served_traffic(quest) => Way::Unknown(Gap::NoGateway, name()),
                _ if port.subnets.iter().any(|subnet| subnet.is_point_to_point()) => {
                    Way::Exit(name())
                }
                _ => Way::Subnet(name()),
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
        let sockets: Vec<Socket> = topology
            .owners_on_lan(near, address)
            .filter(|&owner| !wiring.port(owner).is_down)
            .collect();
        let routers: Vec<Router> =
            sockets.iter().filter_map(|&owner| wiring.router(owner)).collect();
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

    /// By the longest prefix for the address, other than a default route and those in use.
    fn recursively(&self, vrf: Option<VrfId>, address: IpAddr, quest: &mut Quest) {
        let unresolvable = || Way::Unknown(Gap::Unresolvable, address.to_string());
        quest.found.is_recursive = true;
        quest.found.varies_by_prefix |= quest.prefix.has(address);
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
                // A packet gets from one VRF to a distant address of another only inside a tunnel.
                NextHop::Gateway { address: next, .. }
                | NextHop::Recursive { address: next, .. }
                    if vrf != self.router.vrf && *next != address =>
                {
                    quest.found.ways.push(Way::Unknown(Gap::Tunnel, format!("to {address}")));
                }
                _ => self.follow(hop, quest),
            }
        }
        quest.in_use.pop();
    }
}
