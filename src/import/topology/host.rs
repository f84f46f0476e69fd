//! One device's VRFs and interfaces, pieced together from its routes and from what else it printed.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use typed_index_collections::TiVec;

use super::attachment::{Attachment, PortId, VrfEvidence};
use super::vrfs::{Vrf, VrfId, find_vrfs};
use crate::import::model::{
    Arp, Cidr, Device, NearRoute, NextHop, Platform, Port, PortKind, RouteForm, TableName,
    forms_of, is_default_vrf, is_link_local, near_routes, vlan_of_name,
};
use crate::network::{Encapsulation, interface_key};
use crate::util::{Map, id_type};

id_type! {
    /// A device of the dump.
    pub struct HostId;
}

pub struct Host<'a> {
    pub device: &'a Device,
    /// The default one first, if it has routes.
    pub vrfs: TiVec<VrfId, Vrf>,
    pub ports: TiVec<PortId, Attachment>,
    /// By [`Self::key`], since tables of one device spell names differently.
    by_name: Map<String, PortId>,
    /// The single addresses that routes put on a link.
    pub host_routes: Vec<(Cidr, PortId)>,
    pub vtep: Option<HostVtep>,
}

/// What is known of a device that has VXLAN.
pub struct HostVtep {
    pub interface: String,
    /// The one that it sends from first. It may be empty.
    pub addresses: Vec<IpAddr>,
    pub encapsulation: Encapsulation,
    /// The networks that are routed into a VRF, which may have no routes in the dump.
    pub routed: BTreeMap<u32, Option<VrfId>>,
    pub vnis: BTreeSet<u32>,
    /// It has no other networks than those.
    pub is_whole: bool,
}

impl<'a> Host<'a> {
    /// `stands_in` gives a device without routes a node all the same.
    pub fn new(device: &'a Device, stands_in: bool) -> Host<'a> {
        let mut host = Host::without_interfaces(device, stands_in);
        device.ports.iter().for_each(|port| host.list(port));
        host.note_gateways();
        host.note_near_routes();
        host.note_recursive_gateways();
        host.note_source_addresses();
        host.note_connected_host_routes();
        host.find_vrf_devices();
        for Arp { interface, address, mac, is_remote } in &device.arp {
            let port = host.port_named(interface);
            port.arp.insert(*address, *mac);
            port.remote_hosts.extend(is_remote.then_some(*address));
        }
        host.note_standby_addresses();
        host.note_bundles();
        host.note_overlay();
        host
    }

    pub fn without_interfaces(device: &'a Device, stands_in: bool) -> Host<'a> {
        Host {
            device,
            vrfs: find_vrfs(device, stands_in),
            ports: TiVec::new(),
            by_name: Map::default(),
            host_routes: Vec::new(),
            vtep: None,
        }
    }

    pub fn key(&self, interface: &str) -> String {
        if self.device.platform.is_some_and(Platform::is_like_ios) {
            interface_key(interface)
        } else {
            interface.to_lowercase()
        }
    }

    pub fn port(&self, name: &str) -> Option<PortId> {
        self.by_name.get(name).or_else(|| self.by_name.get(&self.key(name))).copied()
    }

    pub fn vrf_named(&self, name: &str) -> Option<VrfId> {
        let is_default = is_default_vrf(name);
        self.vrfs.position(|vrf| if is_default { vrf.name.is_empty() } else { vrf.name == name })
    }

    pub fn vrf_with(&self, table: &TableName) -> Option<VrfId> {
        match table {
            TableName::Local | TableName::Main | TableName::LastResort => self.vrf_named(""),
            other => self.vrfs.position(|vrf| vrf.table == *other),
        }
    }

    pub fn owns_any(&self, test: impl Fn(IpAddr) -> bool) -> bool {
        self.ports.iter().flat_map(|port| &port.addresses).any(|own| test(own.0))
    }

    fn port_id(&mut self, name: &str) -> PortId {
        self.port(name).unwrap_or_else(|| {
            let stands_for = self.vrf_named(name).filter(|_| !is_default_vrf(name));
            let id = self.ports.push_and_get_key(Attachment {
                name: name.to_owned(),
                kind: stands_for.map_or_else(|| PortKind::of_name(name), |_| PortKind::Vrf(None)),
                vrf: stands_for.or(self.vrf_named("")),
                vrf_evidence: stands_for.map_or(VrfEvidence::None, |_| VrfEvidence::Listed),
                vlan: vlan_of_name(name),
                ..Attachment::default()
            });
            self.by_name.insert(self.key(name), id);
            // Most lookups are by the first spelling.
            self.by_name.entry_ref(name).or_insert(id);
            id
        })
    }

    pub fn port_named(&mut self, name: &str) -> &mut Attachment {
        let id = self.port_id(name);
        &mut self.ports[id]
    }

    fn list(&mut self, listed: &Port) {
        let vrf = self.listed_vrf(listed);
        let port = self.port_named(&listed.name);
        vrf.into_iter().for_each(|vrf| port.place_in(vrf, VrfEvidence::Listed));
        port.describe(listed);
        if listed.name.len() > port.name.len() {
            port.name.clone_from(&listed.name);
        }
        for address in &listed.addresses {
            port.add_address(address.addr(), || listed.origin.clone());
            port.add_subnet(Cidr::from(*address));
        }
    }

    fn note_standby_addresses(&mut self) {
        for listed in &self.device.ports {
            for &address in &listed.standby_addresses {
                let port = self.port_named(&listed.name);
                if !port.owns(address) {
                    port.add_address(address, || listed.origin.clone());
                    port.standby_addresses.push(address);
                }
            }
        }
    }

    fn note_bundles(&mut self) {
        for listed in &self.device.ports {
            let master = Some(listed.master.as_str())
                .filter(|master| self.device.is_linux && !master.is_empty());
            let bundle = listed.bundle.as_deref().or(master).and_then(|name| self.port(name));
            if let Some(bundle) =
                bundle.filter(|&bundle| !matches!(self.ports[bundle].kind, PortKind::Vrf(_)))
            {
                self.port_named(&listed.name).bundle = Some(bundle);
            }
        }
        // Where a device's addresses are, a port is no mere switch port, whatever its default.
        self.ports.iter_mut().for_each(|port| port.is_switched &= port.is_bare());
    }

    /// The interface that routes for a switch port's untagged frames.
    pub fn vlan_interface(&self, member: PortId) -> Option<PortId> {
        let vlan = self.ports[member]
            .vlan
            .filter(|_| self.ports[member].is_switched && !self.ports[member].is_trunk)?;
        self.ports.position(|port| !port.is_switched && port.vlan == Some(vlan))
    }

    /// The VRF of a listed interface, if the list tells it.
    fn listed_vrf(&self, port: &Port) -> Option<Option<VrfId>> {
        if matches!(port.kind, Some(PortKind::Vrf(_))) {
            return Some(self.vrf_named(&port.name));
        } else if !self.device.is_linux {
            return (!port.master.is_empty()).then(|| self.vrf_named(&port.master));
        }
        // A port of a bond in a bridge is in the bridge's VRF.
        let named = |name: &str| self.device.ports.iter().find(|other| other.name == name);
        let masters = std::iter::successors(Some(port), |port| named(&port.master));
        let is_vrf = |port: &&Port| {
            matches!(port.kind, Some(PortKind::Vrf(_))) || self.vrf_named(&port.name).is_some()
        };
        masters.take(4).skip(1).find(is_vrf).map(|master| self.vrf_named(&master.name))
    }

    fn note_gateways(&mut self) {
        let device = self.device;
        let of_routes = forms_of(device).map(|form| (Some(&form.table), &form.hops));
        for (table, hops) in of_routes.chain(device.numbered_hops.iter().map(|hop| (None, &hop.1)))
        {
            let vrf = table.and_then(|table| self.vrf_with(table));
            for hop in hops {
                let (interface, gateway) = match hop {
                    NextHop::Gateway { address, interface } => (interface, Some(*address)),
                    NextHop::Interface(interface) => (interface, None),
                    _ => continue,
                };
                let port = self.port_named(interface);
                port.gateways.extend(gateway);
                if vrf.is_some() && gateway.is_some() {
                    port.place_in(vrf, VrfEvidence::Route);
                }
            }
        }
    }

    fn note_near_routes(&mut self) {
        for NearRoute { file, route, form } in near_routes(self.device) {
            let origin = || format!("{file}:{}", route.line);
            let vrf = self.vrf_with(&form.table);
            for hop in &form.hops {
                match hop {
                    NextHop::Own(interface) if route.prefix.is_host() => {
                        let port = self.port_named(interface);
                        port.place_in(vrf, VrfEvidence::Address);
                        port.add_address(route.prefix.address(), origin);
                    }
                    NextHop::Interface(interface) | NextHop::DeadLink(interface) => {
                        let is_on_it = |own: &IpAddr| form.is_connected || route.prefix.has(*own);
                        let own = form.own_address.filter(is_on_it);
                        let id = self.port_id(interface);
                        let port = &mut self.ports[id];
                        own.into_iter().for_each(|own| port.add_address(own, origin));
                        if form.is_connected {
                            port.place_in(vrf, VrfEvidence::Subnet);
                            port.add_subnet(route.prefix);
                            port.is_down |= matches!(hop, NextHop::DeadLink(_));
                        }
                        self.host_routes
                            .extend(route.prefix.is_host().then_some((route.prefix, id)));
                    }
                    _ => {}
                }
            }
        }
        self.note_unmarked_subnets();
    }

    /// Where no route is marked as an address's subnet, the narrowest around it on its link is.
    fn note_unmarked_subnets(&mut self) {
        let mut unmarked: Vec<_> =
            near_routes(self.device).filter(|near| !near.form.is_connected).collect();
        unmarked.sort_by_key(|near| std::cmp::Reverse(near.route.prefix.length()));
        for NearRoute { route, form, .. } in unmarked {
            let [NextHop::Interface(interface)] = &form.hops[..] else { continue };
            let port = self.port_named(interface);
            let is_bare = |own: &(IpAddr, String)| {
                route.prefix.has(own.0) && port.subnet_with(own.0).is_none()
            };
            if port.addresses.iter().any(is_bare) {
                port.add_subnet(route.prefix);
            }
        }
    }

    /// A next hop without an interface is mostly on one of the device's subnets.
    fn note_recursive_gateways(&mut self) {
        for (form, hop) in
            forms_of(self.device).flat_map(|form| form.hops.iter().map(move |hop| (form, hop)))
        {
            let NextHop::Recursive { address, vrf } = hop else { continue };
            let vrf = vrf.as_ref().map_or(self.vrf_with(&form.table), |vrf| self.vrf_named(vrf));
            for port in self.ports.iter_mut().filter(|port| port.vrf == vrf && !port.owns(*address))
            {
                port.gateways.extend(port.subnet_with(*address).map(|_| *address));
            }
        }
    }

    /// Without the table of local routes, a loopback's address shows only as the source of routes.
    fn note_source_addresses(&mut self) {
        for batch in &self.device.batches {
            let of_main = batch.forms.iter().filter(|form| form.table == TableName::Main);
            for address in of_main.filter_map(|form| form.own_address) {
                if !self.owns_any(|own| own == address) {
                    self.port_named("").add_address(address, || batch.file.clone());
                }
            }
        }
    }

    /// A connected route for one address is for the device's own, or for a peer's.
    fn note_connected_host_routes(&mut self) {
        let knows_addresses = self.owns_any(|own| !Cidr::host(own).is_never_routed());
        for NearRoute { file, route, form } in near_routes(self.device) {
            let [NextHop::Interface(interface)] = &form.hops[..] else { continue };
            if !form.is_connected || !route.prefix.is_host() {
                continue;
            }
            let (port, address) = (self.port_named(interface), route.prefix.address());
            let is_virtual = matches!(port.kind, PortKind::Loopback | PortKind::Vrf(_));
            if is_virtual || !knows_addresses && !port.gateways.contains(&address) {
                port.add_address(address, || format!("{file}:{}", route.line));
            }
        }
    }

    /// A VRF whose table prints as a number has a device with addresses but no link, which only
    /// other tables' routes leave by.
    fn find_vrf_devices(&mut self) {
        let device = self.device;
        for id in self.ports.keys() {
            let port = &self.ports[id];
            let Some(table) = port.vrf.map(|vrf| &self.vrfs[vrf].table) else { continue };
            let leaves_by_it = |form: &&RouteForm| {
                form.hops
                    .iter()
                    .any(|hop| matches!(hop, NextHop::Interface(name) if *name == port.name))
            };
            if matches!(table, TableName::Other(_))
                && port.kind == PortKind::Plain
                && port.vrf_evidence == VrfEvidence::Address
                && port.subnets.is_empty()
                && port.gateways.is_empty()
                && device
                    .ports
                    .iter()
                    .all(|listed| listed.name != port.name || listed.kind.is_none())
                && forms_of(device)
                    .filter(leaves_by_it)
                    .all(|form| form.table != *table || form.is_connected)
                && !port.addresses.iter().any(|own| is_link_local(own.0))
            {
                self.ports[id].kind = PortKind::Vrf(None);
            }
        }
    }
}
