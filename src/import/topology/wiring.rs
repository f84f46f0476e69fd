//! An index of the interfaces of all devices, by address, MAC address, subnet and cable.

use std::net::IpAddr;
use std::ops::Range;
use std::sync::Arc;

use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::host::{Host, HostId};
use super::interface::{Interface, InterfaceId};
use super::vrfs::{Vrf, VrfId};
use crate::import::model::{Cable, Cidr, Mac};
use crate::util::Map;

/// A node: a device's VRF.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeRef {
    pub host: HostId,
    pub vrf: VrfId,
}

/// An interface of some device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct InterfaceRef {
    pub host: HostId,
    pub port: InterfaceId,
}

/// The other end of a cable.
#[derive(Clone)]
pub struct FarEnd {
    /// `None` for a device outside the dump.
    pub host: Option<HostId>,
    /// The name that the cable gives that device.
    pub name: Arc<str>,
    /// Empty if it is not known.
    pub interface: String,
}

pub struct Wiring<'a> {
    pub hosts: &'a TiSlice<HostId, Host<'a>>,
    /// Every address with each of its owners, sorted.
    addresses: Vec<(Cidr, InterfaceRef)>,
    /// The range of each address in `addresses`.
    by_address: Map<Cidr, Range<usize>>,
    pub by_mac: Map<Mac, Vec<InterfaceRef>>,
    pub by_subnet: Map<Cidr, Vec<InterfaceRef>>,
    /// For each device, the far ends by the [`Host::key`] of the local interface.
    cables: TiVec<HostId, Map<String, Vec<FarEnd>>>,
    /// Both ends of each cable, the one that reported it first.
    pub laid: Vec<[FarEnd; 2]>,
    /// The devices by their [`short_name`].
    by_short_name: Map<String, Vec<HostId>>,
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
            laid: Vec::new(),
            by_short_name: Map::default(),
        };
        for (host, ports) in hosts.iter_enumerated().map(|(id, host)| (id, &host.interfaces)) {
            for (id, port) in ports.iter_enumerated() {
                let interface = InterfaceRef { host, port: id };
                wiring
                    .addresses
                    .extend(port.addresses.iter().map(|own| (Cidr::host(own.0), interface)));
                if let Some(mac) = port.mac {
                    wiring.by_mac.entry(mac).or_default().push(interface);
                }
                for &subnet in &port.subnets {
                    wiring.by_subnet.entry(subnet).or_default().push(interface);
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

    /// The end of a cable that is given by a device's name and an interface.
    pub fn end_named(&self, (device, interface): &(String, String)) -> FarEnd {
        let alike = self.by_short_name.get(&short_name(device)).map_or(&[][..], Vec::as_slice);
        let is_it = |id: &&HostId| alike.len() == 1 || self.hosts[**id].device.name == *device;
        FarEnd {
            host: alike.iter().find(is_it).copied(),
            interface: interface.clone(),
            name: device.as_str().into(),
        }
    }

    fn lay(&mut self, cables: &[Cable]) {
        for (id, host) in self.hosts.iter_enumerated() {
            self.by_short_name.entry(short_name(&host.device.name)).or_default().push(id);
        }
        self.laid =
            cables.iter().map(|cable| cable.0.each_ref().map(|end| self.end_named(end))).collect();
        for [a, b] in &self.laid {
            for (near, far) in [(a, b.clone()), (b, a.clone())] {
                if let Some(host) = near.host {
                    self.cables[host]
                        .entry(self.hosts[host].key(&near.interface))
                        .or_default()
                        .push(far);
                }
            }
        }
    }

    pub fn interface(&self, interface: InterfaceRef) -> &'a Interface {
        &self.hosts[interface.host].interfaces[interface.port]
    }

    pub fn vrf(&self, router: NodeRef) -> &'a Vrf {
        &self.hosts[router.host].vrfs[router.vrf]
    }

    /// The node that receives on an interface, unless its routes are not in the dump.
    pub fn router(&self, interface: InterfaceRef) -> Option<NodeRef> {
        Some(NodeRef { host: interface.host, vrf: self.interface(interface).vrf? })
    }

    pub fn interfaces_of(&self, host: HostId) -> impl Iterator<Item = InterfaceRef> {
        self.hosts[host].interfaces.keys().map(move |port| InterfaceRef { host, port })
    }

    /// The addresses inside a prefix, each with an owner.
    pub fn addresses_in(&self, prefix: Cidr) -> &[(Cidr, InterfaceRef)] {
        let from = &self.addresses[self.addresses.partition_point(|own| own.0 < prefix)..];
        &from[..from.partition_point(|own| prefix.covers(own.0))]
    }

    pub fn owners(&self, address: IpAddr) -> impl ExactSizeIterator<Item = InterfaceRef> + Clone {
        let places = self.by_address.get(&Cidr::host(address)).cloned().unwrap_or_default();
        self.addresses[places].iter().map(|own| own.1)
    }

    /// Each cable of a device, with the [`Host::key`] of its own interface.
    pub fn cables_of(&self, host: HostId) -> impl Iterator<Item = (&str, &FarEnd)> {
        self.cables[host]
            .iter()
            .flat_map(|(name, ends)| ends.iter().map(|far| (name.as_str(), far)))
    }

    pub fn has_mac(&self, host: HostId, mac: Mac) -> bool {
        self.by_mac.get(&mac).is_some_and(|owners| owners.iter().any(|owner| owner.host == host))
    }

    pub fn are_cabled(&self, a: HostId, b: HostId) -> bool {
        self.cables[a].values().flatten().any(|far| far.host == Some(b))
    }

    /// The far ends of an interface's cables. For a bundle, those of its members.
    pub fn far_ends(&self, near: InterfaceRef) -> Vec<FarEnd> {
        let host = &self.hosts[near.host];
        let own = self.own_far_ends(near);
        if !own.is_empty() || self.cables[near.host].is_empty() {
            return own;
        }
        let parent = self
            .interface(near)
            .name
            .rsplit_once('.')
            .and_then(|(parent, _)| host.interface_id(parent));
        let members = self.interfaces_of(near.host).filter(|&member| {
            self.interface(member)
                .bundle
                .is_some_and(|bundle| bundle == near.port || Some(bundle) == parent)
        });
        let in_bundle = |far: FarEnd| {
            let bundle = self.interface_at(&far).and_then(|member| {
                Some(&self.hosts[member.host].interfaces[self.interface(member).bundle?])
            });
            bundle.map_or(far.clone(), |bundle| FarEnd { interface: bundle.name.clone(), ..far })
        };
        members.flat_map(|member| self.own_far_ends(member)).map(in_bundle).collect()
    }

    /// A subinterface such as `eth0.10` uses its parent's cables, and reaches the far subinterface
    /// with the same suffix.
    fn own_far_ends(&self, near: InterfaceRef) -> Vec<FarEnd> {
        let cables = &self.cables[near.host];
        if cables.is_empty() {
            return Vec::new();
        }
        let name = self.hosts[near.host].key(&self.interface(near).name);
        let of_parent = || {
            let (parent, suffix) = name.rsplit_once('.')?;
            let with_suffix = |far: &FarEnd| {
                let sub =
                    FarEnd { interface: format!("{}.{suffix}", far.interface), ..far.clone() };
                if self.interface_at(&sub).is_some() { sub } else { far.clone() }
            };
            Some(cables.get(parent)?.iter().map(with_suffix).collect())
        };
        cables.get(&name).cloned().or_else(of_parent).unwrap_or_default()
    }

    pub fn interface_at(&self, end: &FarEnd) -> Option<InterfaceRef> {
        let host = end.host.filter(|_| !end.interface.is_empty())?;
        // Some platforms route on unit 0 of a port, while LLDP names the port itself.
        let port = self.hosts[host]
            .interface_id(&end.interface)
            .or_else(|| self.hosts[host].interface_id(&format!("{}.0", end.interface)));
        Some(InterfaceRef { host, port: port? })
    }

    /// The far end of an interface whose cables all lead to one device.
    pub fn only_far_end(&self, near: InterfaceRef) -> Option<FarEnd> {
        let ends = self.far_ends(near);
        let best = ends.iter().max_by_key(|far| !far.interface.is_empty())?;
        ends.iter().all(|far| far.host == best.host).then(|| best.clone())
    }

    /// The node at the far end of a cable. An interface that the dump does not describe is taken to
    /// be in the default VRF.
    pub fn router_at(&self, end: &FarEnd) -> Option<NodeRef> {
        let host = end.host?;
        match self.interface_at(end) {
            Some(interface) => self.router(interface),
            None => Some(NodeRef { host, vrf: self.hosts[host].vrf_named("")? }),
        }
    }
}

/// LLDP may give a name with its domain, or in another case.
fn short_name(name: &str) -> String {
    name.split(['.', '(']).next().unwrap_or(name).to_lowercase()
}
