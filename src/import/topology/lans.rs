//! What follows once every next hop is found: which interfaces share a LAN, and who serves what.

use std::collections::BTreeMap;
use std::net::IpAddr;

use rayon::prelude::*;
use typed_index_collections::TiVec;

use super::attachment::PortId;
use super::host::HostId;
use super::neighbours::{Found, Neighbours};
use super::nested::Nested;
use super::wiring::{Router, Socket, Wiring};
use crate::import::model::{Cidr, PortKind};
use crate::util::{Id, Map, Set};

/// What each next hop of one device's routes turned out to be.
pub type Gateways = BTreeMap<(PortId, IpAddr), Found>;

pub struct Topology<'a> {
    pub wiring: &'a Wiring<'a>,
    pub neighbours: Neighbours<'a>,
    pub gateways: TiVec<HostId, Gateways>,
    /// For each interface that is known to share a LAN, one interface of that LAN.
    lans: Map<Socket, Socket>,
    /// Every own address and attached subnet, with its node.
    served: Nested<Router>,
    /// The pairs of different VRF names between which some route leads.
    adjacent_vrfs: Set<(&'a str, &'a str)>,
}

impl<'a> Topology<'a> {
    pub fn new(wiring: &'a Wiring<'a>) -> Topology<'a> {
        let neighbours = Neighbours::new(wiring);
        let gateways_of = |host: HostId| -> Gateways {
            let on = |near: Socket| {
                let (gateways, neighbours) = (wiring.port(near).gateways.iter(), &neighbours);
                gateways.map(move |&address| ((near.port, address), neighbours.find(near, address)))
            };
            wiring.sockets_of(host).flat_map(on).collect()
        };
        let gateways: Vec<Gateways> =
            HostId::below(wiring.hosts.len()).in_parallel().map(gateways_of).collect();
        let mut topology = Topology {
            wiring,
            neighbours,
            gateways: gateways.into(),
            lans: Map::default(),
            served: served(wiring),
            adjacent_vrfs: Set::default(),
        };
        topology.lans = join(&topology.evidence());
        topology.adjacent_vrfs = topology.find_adjacent_vrfs();
        topology
    }

    fn uses(&self) -> impl Iterator<Item = (Socket, IpAddr, &Found)> {
        self.gateways.iter_enumerated().flat_map(|(host, gateways)| {
            gateways
                .iter()
                .map(move |(&(port, address), found)| (Socket { host, port }, address, found))
        })
    }

    /// Pairs of interfaces that are on one LAN. Equal subnets alone are no evidence, since every
    /// host may have the same private one.
    fn evidence(&self) -> Vec<[Socket; 2]> {
        let (wiring, mut pairs) = (self.wiring, Vec::new());
        let mut behind_gateway: Map<(Cidr, IpAddr), Vec<Socket>> = Map::default();
        for (near, address, found) in self.uses() {
            match (found, wiring.port(near).subnet_with(address)) {
                (Found::At { sockets, .. }, _) => {
                    let is_on_link = |far: &&Socket| wiring.port(**far).kind == PortKind::Plain;
                    pairs.extend(sockets.iter().filter(is_on_link).map(|&far| [near, far]));
                }
                (Found::Outside, Some(subnet)) => {
                    behind_gateway.entry((subnet, address)).or_default().push(near)
                }
                _ => {}
            }
        }
        for ((subnet, _), sockets) in behind_gateway {
            let owned = sockets.iter().flat_map(|&socket| &wiring.port(socket).addresses);
            let owned: Vec<IpAddr> =
                owned.map(|own| own.0).filter(|&own| subnet.has(own)).collect();
            if owned.iter().collect::<Set<_>>().len() == owned.len() {
                pairs.extend(sockets.iter().map(|&other| [sockets[0], other]));
            }
        }
        for near in wiring.hosts.keys().flat_map(|host| wiring.sockets_of(host)) {
            let port = wiring.port(near);
            let cabled = wiring.far_ends(near).into_iter().filter_map(|far| wiring.socket_at(&far));
            let paired =
                port.subnets.iter().filter_map(|&subnet| self.neighbours.other_end(near, subnet));
            let heard = port.arp.iter().flat_map(|(&address, &mac)| {
                let is_only =
                    wiring.owners(address).count() == 1 && port.subnet_with(address).is_some();
                wiring
                    .owners(address)
                    .filter(move |&owner| wiring.port(owner).mac.map_or(is_only, |own| own == mac))
            });
            pairs.extend(cabled.chain(paired).chain(heard).map(|far| [near, far]));
        }
        let mut stretched: Map<(u32, Cidr), Socket> = Map::default();
        let mut seats: Vec<_> = self
            .neighbours
            .seats
            .iter()
            .filter_map(|(&socket, seat)| Some((socket, seat.vni?)))
            .collect();
        seats.sort_unstable();
        for (socket, vni) in seats {
            pairs.extend(
                wiring
                    .port(socket)
                    .subnets
                    .iter()
                    .map(|&subnet| [*stretched.entry((vni, subnet)).or_insert(socket), socket]),
            );
        }
        pairs.retain(|[near, far]| near != far);
        pairs
    }

    fn find_adjacent_vrfs(&self) -> Set<(&'a str, &'a str)> {
        let (wiring, mut pairs) = (self.wiring, Set::default());
        for (near, _, found) in self.uses() {
            if let (Some(from), Found::At { routers, .. }) = (wiring.router(near), found) {
                let names =
                    routers.iter().map(|&to| (&*wiring.vrf(from).name, &*wiring.vrf(to).name));
                pairs.extend(
                    names.filter(|(from, to)| from != to).flat_map(|(a, b)| [(a, b), (b, a)]),
                );
            }
        }
        pairs
    }

    pub fn has_neighbours(&self, near: Socket) -> bool {
        self.lans.contains_key(&near)
    }

    /// The other interfaces of a LAN that have an address.
    pub fn owners_on_lan(&self, near: Socket, address: IpAddr) -> impl Iterator<Item = Socket> {
        let lan = self.lans.get(&near);
        let is_on_lan =
            move |owner: &Socket| *owner != near && lan.is_some() && self.lans.get(owner) == lan;
        self.wiring.owners(address).filter(is_on_lan)
    }

    /// Whether a node's traffic can be meant for another: tenants may use the same addresses.
    fn concerns(&self, from: Router, server: Router) -> bool {
        let names = (&*self.wiring.vrf(from).name, &*self.wiring.vrf(server).name);
        from != server && (names.0 == names.1 || self.adjacent_vrfs.contains(&names))
    }

    pub fn is_served_elsewhere(&self, from: Router, destinations: Cidr) -> bool {
        self.served.around(destinations).any(|served| self.concerns(from, served.1))
    }

    pub fn served_elsewhere_in(&self, from: Router, prefix: Cidr) -> impl Iterator<Item = Cidr> {
        let inside = self.served.inside(prefix).iter();
        inside.filter(move |served| self.concerns(from, served.1)).map(|served| served.0)
    }
}

fn served(wiring: &Wiring) -> Nested<Router> {
    let mut served = Vec::new();
    for (id, host) in wiring.hosts.iter_enumerated() {
        let of_ports = host.ports.iter_enumerated().flat_map(|(id, port)| {
            let own = port.addresses.iter().map(|own| Cidr::host(own.0));
            own.chain(port.subnets.iter().copied()).map(move |prefix| (prefix, id))
        });
        for (prefix, port) in of_ports.chain(host.host_routes.iter().copied()) {
            let port = &host.ports[port];
            let vrf = port.vrf.filter(|_| !port.is_down && !prefix.is_never_routed());
            served.extend(vrf.map(|vrf| (prefix, Router { host: id, vrf })));
        }
    }
    served.sort_unstable();
    served.dedup();
    Nested::of_sorted(served)
}

/// For each interface of some pair, the first of all that pairs connect it with.
fn join(pairs: &[[Socket; 2]]) -> Map<Socket, Socket> {
    let mut beside: Map<Socket, Vec<Socket>> = Map::default();
    for &[a, b] in pairs {
        beside.entry(a).or_default().push(b);
        beside.entry(b).or_default().push(a);
    }
    let mut lans = Map::default();
    for &[first, _] in pairs {
        let mut pending = vec![first];
        while let Some(socket) = pending.pop() {
            if lans.try_insert(socket, first).is_ok() {
                pending.extend(&beside[&socket]);
            }
        }
    }
    lans
}
