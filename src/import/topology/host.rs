//! One device's VRFs and interfaces, pieced together from its routes and its other outputs.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use typed_index_collections::TiVec;

use super::interface::{Interface, InterfaceId, VrfEvidence};
use super::vrfs::{Vrf, VrfId, find_vrfs};
use crate::header::{Family, Values};
use crate::import::model::{
    Acl, AclName, Arp, Cidr, Device, InterfaceFacts, InterfaceKind, LocalRoute, NextHop,
    RouteAttributes, TableName, attributes_in_use, is_default_vrf, is_link_local, local_routes,
    vlan_of_name,
};
use crate::network::{Encapsulation, interface_key};
use crate::util::{Map, id_type};

id_type! {
    /// A device of the dump.
    pub struct HostId;
}

pub struct Host<'a> {
    pub device: &'a Device,
    /// The default VRF comes first, if it has routes.
    pub vrfs: TiVec<VrfId, Vrf>,
    pub interfaces: TiVec<InterfaceId, Interface>,
    /// The interfaces by [`Self::key`], since the outputs of one device may spell a name
    /// differently.
    by_name: Map<String, InterfaceId>,
    /// The host routes that point to an interface without a gateway.
    pub host_routes: Vec<(Cidr, InterfaceId)>,
    pub vtep: Option<HostVtep>,
    /// The ACLs that stand for its reverse-path checks, and for routing that is switched off.
    pub derived_acls: BTreeMap<AclName, Acl>,
    /// For rules that check the reverse path: the sources that pass, by interface, family and whether
    /// the check is strict. An entry is missing where that is not known.
    pub return_paths: Map<(InterfaceId, Family, bool), Vec<Values>>,
}

/// A device as a VTEP.
pub struct HostVtep {
    pub interface: String,
    /// Its VTEP addresses, if they are known. It sends from the first.
    pub addresses: Vec<IpAddr>,
    pub encapsulation: Encapsulation,
    /// Its L3 VNIs, each with its VRF. The VRF is `None` if its routes are not in the dump.
    pub routed: BTreeMap<u32, Option<VrfId>>,
    pub vnis: BTreeSet<u32>,
    /// `vnis` is known to be complete.
    pub is_whole: bool,
    /// The UDP port that it listens on and sends to, if the dump shows it.
    pub udp_port: Option<u16>,
    pub is_down: bool,
    /// The interface of each VNI, where each has its own, as on Linux.
    pub devices: Map<u32, InterfaceId>,
}

impl HostVtep {
    /// Whether it has VNIs that stretch a VLAN, beside those that are routed.
    pub fn has_bridged_vnis(&self) -> bool {
        self.vnis.len() > self.routed.len()
    }
}

impl<'a> Host<'a> {
    /// With `has_placeholder_node`, a device without routes still gets a node, at which all traffic
    /// is unknown.
    pub fn new(device: &'a Device, has_placeholder_node: bool) -> Host<'a> {
        let mut host = Host::without_interfaces(device, has_placeholder_node);
        for port in device.interfaces.iter() {
            host.list(port);
        }
        host.note_gateways();
        host.note_local_routes();
        host.note_recursive_gateways();
        host.note_source_addresses();
        host.note_connected_host_routes();
        host.find_vrf_devices();
        host.note_arp();
        host.note_standby_addresses();
        host.note_bundles();
        host.note_overlay();
        host.filter_where_routing_is_off();
        host
    }

    pub fn without_interfaces(device: &'a Device, has_placeholder_node: bool) -> Host<'a> {
        Host {
            device,
            vrfs: find_vrfs(device, has_placeholder_node),
            interfaces: TiVec::new(),
            by_name: Map::default(),
            host_routes: Vec::new(),
            vtep: None,
            derived_acls: BTreeMap::new(),
            return_paths: Map::default(),
        }
    }

    /// The same text for all spellings of an interface's name.
    pub fn key(&self, interface: &str) -> String {
        if self.device.has_habit(|platform| platform.abbreviates_interfaces) {
            interface_key(interface)
        } else {
            interface.to_lowercase()
        }
    }

    pub fn interface_id(&self, name: &str) -> Option<InterfaceId> {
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
        self.interfaces.iter().flat_map(|port| &port.addresses).any(|own| test(own.0))
    }

    fn id_or_insert(&mut self, name: &str) -> InterfaceId {
        self.interface_id(name).unwrap_or_else(|| {
            let stands_for = self.vrf_named(name).filter(|_| !is_default_vrf(name));
            let id = self.interfaces.push_and_get_key(Interface {
                name: name.to_owned(),
                kind: stands_for
                    .map_or_else(|| InterfaceKind::of_name(name), |_| InterfaceKind::Vrf(None)),
                vrf: stands_for.or(self.vrf_named("")),
                vrf_evidence: stands_for.map_or(VrfEvidence::None, |_| VrfEvidence::Listed),
                vlan: vlan_of_name(name),
                ..Interface::default()
            });
            self.by_name.insert(self.key(name), id);
            // Most lookups use the first spelling, and this saves them the call of `key`.
            self.by_name.entry_ref(name).or_insert(id);
            id
        })
    }

    pub fn interface_named(&mut self, name: &str) -> &mut Interface {
        let id = self.id_or_insert(name);
        &mut self.interfaces[id]
    }

    fn list(&mut self, listed: &InterfaceFacts) {
        let vrf = self.listed_vrf(listed);
        let port = self.interface_named(&listed.name);
        if let Some(vrf) = vrf {
            port.place_in(vrf, VrfEvidence::Listed);
        }
        port.describe(listed);
        if listed.name.len() > port.name.len() {
            port.name.clone_from(&listed.name);
        }
        for address in &listed.addresses {
            port.add_address(address.addr(), || listed.origin.clone());
            port.add_subnet(Cidr::from(*address));
        }
    }

    fn note_arp(&mut self) {
        for Arp { interface, address, mac, is_remote, is_static } in &self.device.arp {
            let on_subnet =
                || self.interfaces.position(|port| port.subnet_with(*address).is_some());
            let Some(id) = (if interface.is_empty() {
                on_subnet()
            } else {
                Some(self.id_or_insert(interface))
            }) else {
                continue;
            };
            let port = &mut self.interfaces[id];
            port.arp.insert(*address, *mac);
            if *is_remote {
                port.remote_hosts.insert(*address);
            }
            if *is_static {
                port.static_arp.insert(*address);
            }
        }
    }

    fn note_standby_addresses(&mut self) {
        for listed in &self.device.interfaces {
            for &address in &listed.standby_addresses {
                let port = self.interface_named(&listed.name);
                if !port.owns(address) {
                    port.add_address(address, || listed.origin.clone());
                    port.standby_addresses.push(address);
                }
            }
        }
    }

    fn note_bundles(&mut self) {
        for listed in &self.device.interfaces {
            let master = Some(listed.master.as_str())
                .filter(|master| self.device.has_kernel_routes && !master.is_empty());
            let bundle =
                listed.bundle.as_deref().or(master).and_then(|name| self.interface_id(name));
            if let Some(bundle) = bundle
                .filter(|&bundle| !matches!(self.interfaces[bundle].kind, InterfaceKind::Vrf(_)))
            {
                let is_bond = |name: &str| {
                    name.starts_with("bond")
                        || self.device.interfaces.iter().any(|it| it.is_bond && it.name == name)
                };
                let is_in_bridge = listed.bundle.is_none() && !is_bond(&listed.master);
                let member = self.interface_named(&listed.name);
                member.bundle = Some(bundle);
                member.is_in_bridge = is_in_bridge;
            }
        }
        // An interface that has a subnet is routed, even on a platform whose ports are switched by
        // default.
        for port in self.interfaces.iter_mut() {
            port.is_switched &= port.is_bare();
        }
    }

    /// The bundle that an interface is a member of, or else the interface itself.
    pub fn bundle_or_itself(&self, id: InterfaceId) -> InterfaceId {
        self.interfaces[id].bundle.filter(|_| !self.interfaces[id].is_in_bridge).unwrap_or(id)
    }

    /// The VLAN interface that routes for an access port.
    pub fn vlan_interface(&self, member: InterfaceId) -> Option<InterfaceId> {
        let vlan = self.interfaces[member]
            .vlan
            .filter(|_| self.interfaces[member].is_switched && !self.interfaces[member].is_trunk)?;
        self.interfaces.position(|port| !port.is_switched && port.vlan == Some(vlan))
    }

    /// `None` if the output does not give the interface's VRF. `Some(None)` if it gives one whose
    /// routes are not in the dump.
    fn listed_vrf(&self, port: &InterfaceFacts) -> Option<Option<VrfId>> {
        if matches!(port.kind, Some(InterfaceKind::Vrf(_))) {
            return Some(self.vrf_named(&port.name));
        } else if !self.device.has_kernel_routes {
            return (!port.master.is_empty()).then(|| self.vrf_named(&port.master));
        }
        // A port of a bond in a bridge is in the bridge's VRF.
        let named = |name: &str| self.device.interfaces.iter().find(|other| other.name == name);
        let masters = std::iter::successors(Some(port), |port| named(&port.master));
        let is_vrf = |port: &&InterfaceFacts| {
            matches!(port.kind, Some(InterfaceKind::Vrf(_))) || self.vrf_named(&port.name).is_some()
        };
        masters.take(4).skip(1).find(is_vrf).map(|master| self.vrf_named(&master.name))
    }

    fn note_gateways(&mut self) {
        let device = self.device;
        let of_routes =
            attributes_in_use(device).map(|attributes| (Some(&attributes.table), &attributes.hops));
        for (table, hops) in of_routes.chain(device.numbered_hops.iter().map(|hop| (None, &hop.1)))
        {
            let vrf = table.and_then(|table| self.vrf_with(table));
            for hop in hops {
                let (interface, gateway) = match hop {
                    NextHop::Gateway { address, interface } => (interface, Some(*address)),
                    NextHop::Interface(interface) => (interface, None),
                    _ => continue,
                };
                let port = self.interface_named(interface);
                port.gateways.extend(gateway);
                if vrf.is_some() && gateway.is_some() {
                    port.place_in(vrf, VrfEvidence::Route);
                }
            }
        }
    }

    fn note_local_routes(&mut self) {
        for LocalRoute { file, route, attributes } in local_routes(self.device) {
            let origin = || format!("{file}:{}", route.line);
            let vrf = self.vrf_with(&attributes.table);
            for hop in &attributes.hops {
                match hop {
                    NextHop::Own(interface) if route.prefix.is_host() => {
                        let port = self.interface_named(interface);
                        port.place_in(vrf, VrfEvidence::Address);
                        port.add_address(route.prefix.address(), origin);
                    }
                    NextHop::Interface(interface) | NextHop::DeadLink(interface) => {
                        let is_on_it =
                            |own: &IpAddr| attributes.is_connected || route.prefix.has(*own);
                        let own = attributes.own_address.filter(is_on_it);
                        let id = self.id_or_insert(interface);
                        let port = &mut self.interfaces[id];
                        if let Some(own) = own {
                            port.add_address(own, origin);
                        }
                        if attributes.is_connected {
                            port.place_in(vrf, VrfEvidence::Subnet);
                            port.add_subnet(route.prefix);
                            port.is_down |= matches!(hop, NextHop::DeadLink(_));
                        }
                        if route.prefix.is_host() {
                            self.host_routes.push((route.prefix, id));
                        }
                    }
                    _ => {}
                }
            }
        }
        self.note_unmarked_subnets();
    }

    /// Some tables do not mark connected routes. An address's subnet is then the narrowest route
    /// around it on its interface.
    fn note_unmarked_subnets(&mut self) {
        let mut unmarked: Vec<_> =
            local_routes(self.device).filter(|near| !near.attributes.is_connected).collect();
        unmarked.sort_by_key(|near| std::cmp::Reverse(near.route.prefix.length()));
        for LocalRoute { route, attributes, .. } in unmarked {
            let [NextHop::Interface(interface)] = &attributes.hops[..] else { continue };
            let port = self.interface_named(interface);
            let is_bare = |own: &(IpAddr, String)| {
                route.prefix.has(own.0) && port.subnet_with(own.0).is_none()
            };
            if port.addresses.iter().any(is_bare) {
                port.add_subnet(route.prefix);
            }
        }
    }

    /// A next hop without an interface is usually on one of the device's own subnets, and so is a
    /// gateway there.
    fn note_recursive_gateways(&mut self) {
        for (attributes, hop) in attributes_in_use(self.device)
            .flat_map(|attributes| attributes.hops.iter().map(move |hop| (attributes, hop)))
        {
            let NextHop::Recursive { address, vrf } = hop else { continue };
            let vrf =
                vrf.as_ref().map_or(self.vrf_with(&attributes.table), |vrf| self.vrf_named(vrf));
            for port in
                self.interfaces.iter_mut().filter(|port| port.vrf == vrf && !port.owns(*address))
            {
                port.gateways.extend(port.subnet_with(*address).map(|_| *address));
            }
        }
    }

    /// Without the table of local routes, a loopback's address shows only as the source of routes.
    fn note_source_addresses(&mut self) {
        for batch in &self.device.batches {
            let of_main = batch
                .attribute_sets
                .iter()
                .filter(|attributes| attributes.table == TableName::Main);
            for address in of_main.filter_map(|attributes| attributes.own_address) {
                if !self.owns_any(|own| own == address) {
                    self.interface_named("").add_address(address, || batch.file.clone());
                }
            }
        }
    }

    /// A connected /32 or /128 is either the device's own address or a point-to-point peer's. This
    /// adds the former.
    fn note_connected_host_routes(&mut self) {
        let knows_addresses = self.owns_any(|own| !Cidr::host(own).is_never_routed());
        for LocalRoute { file, route, attributes } in local_routes(self.device) {
            let [NextHop::Interface(interface)] = &attributes.hops[..] else { continue };
            if !attributes.is_connected || !route.prefix.is_host() {
                continue;
            }
            let port = self.interface_named(interface);
            let address = route.prefix.address();
            let is_virtual = matches!(port.kind, InterfaceKind::Loopback | InterfaceKind::Vrf(_));
            if is_virtual || !knows_addresses && !port.gateways.contains(&address) {
                port.add_address(address, || format!("{file}:{}", route.line));
            }
        }
    }

    /// Finds the interface that stands for a Linux VRF whose table prints as a number. It has
    /// addresses but no subnet and no gateway, and only the routes of other tables leave by it.
    fn find_vrf_devices(&mut self) {
        let device = self.device;
        for id in self.interfaces.keys() {
            let port = &self.interfaces[id];
            let Some(table) = port.vrf.map(|vrf| &self.vrfs[vrf].table) else { continue };
            let leaves_by_it = |attributes: &&RouteAttributes| {
                attributes
                    .hops
                    .iter()
                    .any(|hop| matches!(hop, NextHop::Interface(name) if *name == port.name))
            };
            if matches!(table, TableName::Other(_))
                && port.kind == InterfaceKind::Plain
                && port.vrf_evidence == VrfEvidence::Address
                && port.subnets.is_empty()
                && port.gateways.is_empty()
                && device
                    .interfaces
                    .iter()
                    .all(|listed| listed.name != port.name || listed.kind.is_none())
                && attributes_in_use(device)
                    .filter(leaves_by_it)
                    .all(|attributes| attributes.table != *table || attributes.is_connected)
                && !port.addresses.iter().any(|own| is_link_local(own.0))
            {
                self.interfaces[id].kind = InterfaceKind::Vrf(None);
            }
        }
    }
}
