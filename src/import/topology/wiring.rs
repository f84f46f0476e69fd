//! All devices' interfaces, found by address, MAC address, subnet or cable.

use std::net::IpAddr;
use std::ops::Range;

use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::attachment::{Attachment, PortId};
use super::host::{Host, HostId};
use super::vrfs::{Vrf, VrfId};
use crate::import::model::{Cable, Cidr, Mac};
use crate::util::Map;

/// A node: a device's VRF.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Router {
    pub host: HostId,
    pub vrf: VrfId,
}

/// An interface of some device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Socket {
    pub host: HostId,
    pub port: PortId,
}

#[derive(Clone)]
pub struct FarEnd {
    /// `None` for a device outside the dump.
    pub host: Option<HostId>,
    /// Empty if it is not told.
    interface: String,
}

pub struct Wiring<'a> {
    pub hosts: &'a TiSlice<HostId, Host<'a>>,
    /// Every address with each of its owners, sorted.
    addresses: Vec<(Cidr, Socket)>,
    /// Where each address stands among those.
    by_address: Map<Cidr, Range<usize>>,
    pub by_mac: Map<Mac, Vec<Socket>>,
    pub by_subnet: Map<Cidr, Vec<Socket>>,
    /// By device, and the key of its interface.
    cables: TiVec<HostId, Map<String, Vec<FarEnd>>>,
}

impl<'a> Wiring<'a> {
    pub fn new(hosts: &'a TiSlice<HostId, Host<'a>>, cables: &[Cable]) -> Wiring<'a> {
        let mut wiring = Wiring {
            hosts,
            addresses: Vec::new(),
            by_address: Map::default(),
            by_mac: Map::default(),
            by_subnet: Map::default(),
            cables: ti_vec![Map::default(); hosts.len()],
        };
        for (host, ports) in hosts.iter_enumerated().map(|(id, host)| (id, &host.ports)) {
            for (id, port) in ports.iter_enumerated() {
                let socket = Socket { host, port: id };
                wiring
                    .addresses
                    .extend(port.addresses.iter().map(|own| (Cidr::host(own.0), socket)));
                port.mac
                    .into_iter()
                    .for_each(|mac| wiring.by_mac.entry(mac).or_default().push(socket));
                for &subnet in &port.subnets {
                    wiring.by_subnet.entry(subnet).or_default().push(socket);
                }
            }
        }
        wiring.addresses.sort_unstable();
        for (place, own) in wiring.addresses.iter().enumerate() {
            wiring.by_address.entry(own.0).or_insert(place..place).end += 1;
        }
        wiring.lay(cables);
        wiring
    }

    fn lay(&mut self, cables: &[Cable]) {
        // LLDP may give a name with its domain, or in another case.
        let short = |name: &str| name.split(['.', '(']).next().unwrap_or(name).to_lowercase();
        let mut by_short: Map<String, Vec<HostId>> = Map::default();
        for (id, host) in self.hosts.iter_enumerated() {
            by_short.entry(short(&host.device.name)).or_default().push(id);
        }
        let end = |(device, interface): &(String, String)| {
            let alike = by_short.get(&short(device)).map_or(&[][..], Vec::as_slice);
            let is_it = |id: &&HostId| alike.len() == 1 || self.hosts[**id].device.name == *device;
            FarEnd { host: alike.iter().find(is_it).copied(), interface: interface.clone() }
        };
        for [a, b] in cables.iter().map(|cable| cable.0.each_ref().map(end)) {
            for (near, far) in [(a.clone(), b.clone()), (b, a)] {
                if let Some(host) = near.host {
                    self.cables[host]
                        .entry(self.hosts[host].key(&near.interface))
                        .or_default()
                        .push(far);
                }
            }
        }
    }

    pub fn port(&self, socket: Socket) -> &'a Attachment {
        &self.hosts[socket.host].ports[socket.port]
    }

    pub fn vrf(&self, router: Router) -> &'a Vrf {
        &self.hosts[router.host].vrfs[router.vrf]
    }

    /// The node that receives on an interface, unless its routes are not in the dump.
    pub fn router(&self, socket: Socket) -> Option<Router> {
        Some(Router { host: socket.host, vrf: self.port(socket).vrf? })
    }

    pub fn sockets_of(&self, host: HostId) -> impl Iterator<Item = Socket> {
        self.hosts[host].ports.keys().map(move |port| Socket { host, port })
    }

    /// The addresses inside a prefix, each with an owner.
    pub fn addresses_in(&self, prefix: Cidr) -> &[(Cidr, Socket)] {
        let from = &self.addresses[self.addresses.partition_point(|own| own.0 < prefix)..];
        &from[..from.partition_point(|own| prefix.covers(own.0))]
    }

    pub fn owners(&self, address: IpAddr) -> impl ExactSizeIterator<Item = Socket> + Clone {
        let places = self.by_address.get(&Cidr::host(address)).cloned().unwrap_or_default();
        self.addresses[places].iter().map(|own| own.1)
    }

    pub fn are_cabled(&self, a: HostId, b: HostId) -> bool {
        self.cables[a].values().flatten().any(|far| far.host == Some(b))
    }

    /// The far ends of an interface's cables. A bundle has its members'.
    pub fn far_ends(&self, near: Socket) -> Vec<FarEnd> {
        let (host, own) = (&self.hosts[near.host], self.own_far_ends(near));
        if !own.is_empty() || self.cables[near.host].is_empty() {
            return own;
        }
        let parent =
            self.port(near).name.rsplit_once('.').and_then(|(parent, _)| host.port(parent));
        let members = self.sockets_of(near.host).filter(|&member| {
            self.port(member)
                .bundle
                .is_some_and(|bundle| bundle == near.port || Some(bundle) == parent)
        });
        let in_bundle = |far: FarEnd| {
            let bundle = self
                .socket_at(&far)
                .and_then(|member| Some(&self.hosts[member.host].ports[self.port(member).bundle?]));
            bundle.map_or(far.clone(), |bundle| FarEnd { interface: bundle.name.clone(), ..far })
        };
        members.flat_map(|member| self.own_far_ends(member)).map(in_bundle).collect()
    }

    /// A subinterface has its parent's cables, with its own suffix.
    fn own_far_ends(&self, near: Socket) -> Vec<FarEnd> {
        let cables = &self.cables[near.host];
        if cables.is_empty() {
            return Vec::new();
        }
        let name = self.hosts[near.host].key(&self.port(near).name);
        let of_parent = || {
            let (parent, suffix) = name.rsplit_once('.')?;
            let with_suffix = |far: &FarEnd| {
                let sub = FarEnd { interface: format!("{}.{suffix}", far.interface), ..*far };
                if self.socket_at(&sub).is_some() { sub } else { far.clone() }
            };
            Some(cables.get(parent)?.iter().map(with_suffix).collect())
        };
        cables.get(&name).cloned().or_else(of_parent).unwrap_or_default()
    }

    pub fn socket_at(&self, end: &FarEnd) -> Option<Socket> {
        let host = end.host.filter(|_| !end.interface.is_empty())?;
        // Junos routes by the first unit of a port.
        let port = self.hosts[host]
            .port(&end.interface)
            .or_else(|| self.hosts[host].port(&format!("{}.0", end.interface)));
        Some(Socket { host, port: port? })
    }

    /// The far end of an interface whose cables all lead to one device.
    pub fn only_far_end(&self, near: Socket) -> Option<FarEnd> {
        let ends = self.far_ends(near);
        let best = ends.iter().max_by_key(|far| !far.interface.is_empty())?;
        ends.iter().all(|far| far.host == best.host).then(|| best.clone())
    }

    /// An interface that the dump does not describe is in the default VRF.
    pub fn router_at(&self, end: &FarEnd) -> Option<Router> {
        let host = end.host?;
        match self.socket_at(end) {
            Some(socket) => self.router(socket),
            None => Some(Router { host, vrf: self.hosts[host].vrf_named("")? }),
        }
    }
}
