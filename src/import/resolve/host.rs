//! One device's VRFs and interfaces, pieced together from its routes and from what else it printed.

use std::collections::BTreeSet;
use std::net::IpAddr;

use typed_index_collections::TiVec;

use crate::import::model::{
    Arp, Cidr, Device, Mac, NextHop, Port, PortKind, Route, RouteForm, TableName, is_default_vrf,
    is_link_local,
};
use crate::network::node_name;
use crate::util::{Map, id_type};

/// The metric of the `unreachable default` that ifupdown2 and the kernel's manual give a VRF.
const VRF_GUARD_METRIC: u64 = 4_278_198_272;

id_type! {
    /// A device of the dump.
    pub struct HostId;
    /// A VRF, among those of one device.
    pub struct VrfId;
    /// An interface, among those of one device.
    pub struct PortId;
}

/// A VRF that has routes, and so is a node.
pub struct Vrf {
    /// Empty for the default one.
    pub name: String,
    pub node: String,
    pub table: TableName,
    /// It is a table that may as well be one that `ip rule` leads to.
    pub is_doubtful: bool,
    /// Its table ends in a route that keeps every lookup in it.
    pub is_guarded: bool,
}

/// An interface, with all that is known of it.
pub struct Attachment {
    pub name: String,
    pub kind: PortKind,
    /// `None` if that VRF has no routes.
    pub vrf: Option<VrfId>,
    pub is_down: bool,
    pub mac: Option<Mac>,
    /// With the place that tells of each.
    pub addresses: Vec<(IpAddr, String)>,
    pub subnets: Vec<Cidr>,
    /// The next hops that routes have on it.
    pub gateways: BTreeSet<IpAddr>,
    pub arp: Map<IpAddr, Mac>,
    /// What its VRF was told by so far.
    vrf_evidence: VrfEvidence,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum VrfEvidence {
    None,
    /// A leaked route leaves by an interface of another VRF, so this is weak.
    Route,
    Subnet,
    Address,
    Listed,
}

impl Attachment {
    pub fn owns(&self, address: IpAddr) -> bool {
        self.addresses.iter().any(|own| own.0 == address)
    }

    pub fn has_address_in(&self, subnet: Cidr) -> bool {
        self.addresses.iter().any(|own| subnet.has(own.0))
    }

    /// The narrowest of its subnets around an address.
    pub fn subnet_with(&self, address: IpAddr) -> Option<Cidr> {
        self.subnets.iter().copied().filter(|subnet| subnet.has(address)).max()
    }

    fn add_address(&mut self, address: IpAddr, origin: impl FnOnce() -> String) {
        if !self.owns(address) {
            self.addresses.push((address, origin()));
        }
    }

    fn add_subnet(&mut self, subnet: Cidr) {
        let is_subnet = !subnet.is_host() && !subnet.is_default() && !subnet.is_never_routed();
        if is_subnet && !self.subnets.contains(&subnet) {
            self.subnets.push(subnet);
        }
    }

    fn place_in(&mut self, vrf: Option<VrfId>, evidence: VrfEvidence) {
        if evidence > self.vrf_evidence {
            (self.vrf, self.vrf_evidence) = (vrf, evidence);
        }
    }
}

pub struct Host<'a> {
    pub device: &'a Device,
    /// The default one first, if it has routes.
    pub vrfs: TiVec<VrfId, Vrf>,
    pub ports: TiVec<PortId, Attachment>,
    /// By name in lower case, since tables of one device differ in that.
    by_name: Map<String, PortId>,
    /// The single addresses that routes put on a link.
    pub host_routes: Vec<(Cidr, PortId)>,
}

impl<'a> Host<'a> {
    /// `stands_in` gives a device without routes a node all the same.
    pub fn new(device: &'a Device, stands_in: bool) -> Host<'a> {
        let mut host = Host {
            device,
            vrfs: find_vrfs(device, stands_in),
            ports: TiVec::new(),
            by_name: Map::default(),
            host_routes: Vec::new(),
        };
        device.ports.iter().for_each(|port| host.list(port));
        host.note_gateways();
        host.note_near_routes();
        host.note_recursive_gateways();
        host.note_source_addresses();
        host.note_connected_host_routes();
        host.find_vrf_devices();
        for Arp { interface, address, mac } in &device.arp {
            host.port_named(interface).arp.insert(*address, *mac);
        }
        host
    }

    pub fn port(&self, name: &str) -> Option<PortId> {
        self.by_name.get(&name.to_lowercase()).copied()
    }

    pub fn vrf_named(&self, name: &str) -> Option<VrfId> {
        let name = if is_default_vrf(name) { "" } else { name };
        self.vrfs.position(|vrf| vrf.name == name)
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
                is_down: false,
                mac: None,
                addresses: Vec::new(),
                subnets: Vec::new(),
                gateways: BTreeSet::new(),
                arp: Map::default(),
            });
            self.by_name.insert(name.to_lowercase(), id);
            id
        })
    }

    fn port_named(&mut self, name: &str) -> &mut Attachment {
        let id = self.port_id(name);
        &mut self.ports[id]
    }

    fn list(&mut self, listed: &Port) {
        let vrf = self.listed_vrf(listed);
        let port = self.port_named(&listed.name);
        vrf.into_iter().for_each(|vrf| port.place_in(vrf, VrfEvidence::Listed));
        if let Some(kind) = listed.kind.clone().filter(|_| !matches!(port.kind, PortKind::Vrf(_))) {
            port.kind = kind;
        }
        (port.is_down, port.mac) = (listed.is_down, listed.mac.or(port.mac));
        for address in &listed.addresses {
            port.add_address(address.addr(), || listed.origin.clone());
            port.add_subnet(Cidr::from(*address));
        }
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
        let of_routes = forms(device).map(|form| (Some(&form.table), &form.hops));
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
            forms(self.device).flat_map(|form| form.hops.iter().map(move |hop| (form, hop)))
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
                && forms(device)
                    .filter(leaves_by_it)
                    .all(|form| form.table != *table || form.is_connected)
                && !port.addresses.iter().any(|own| is_link_local(own.0))
            {
                self.ports[id].kind = PortKind::Vrf(None);
            }
        }
    }
}

struct NearRoute<'a> {
    file: &'a str,
    route: Route,
    form: &'a RouteForm,
}

fn near_routes(device: &Device) -> impl Iterator<Item = NearRoute<'_>> {
    device.batches.iter().flat_map(|batch| {
        let near =
            |&route: &Route| NearRoute { file: &batch.file, route, form: &batch.forms[route.form] };
        batch.near.iter().map(near)
    })
}

fn forms(device: &Device) -> impl Iterator<Item = &RouteForm> {
    device.batches.iter().flat_map(|batch| &batch.forms).filter(|form| !form.hops.is_empty())
}

fn find_vrfs(device: &Device, stands_in: bool) -> TiVec<VrfId, Vrf> {
    let mut tables: BTreeSet<&TableName> = forms(device).map(|form| &form.table).collect();
    let has_own = |table: &&TableName| matches!(table, TableName::Vrf(_) | TableName::Other(_));
    let is_of_linux = |table: &&TableName| !matches!(table, TableName::Vrf(_));
    let has_default = stands_in || tables.iter().any(is_of_linux);
    tables.retain(has_own);
    let vrf = |table: &TableName| {
        let is_guard = |form: &RouteForm| form.table == *table && form.rank[1] == VRF_GUARD_METRIC;
        let is_guarded = forms(device).any(is_guard);
        let (name, is_sure) = match table {
            TableName::Vrf(name) => (name.as_str(), true),
            TableName::Other(written) => match vrf_device(device, written) {
                Some(name) => (name, true),
                None => (written.as_str(), is_guarded || has_addresses(device, table)),
            },
            _ => ("", true),
        };
        let has_rules = device.table_rules.iter().any(|rules| !rules.is_empty());
        (is_sure || !has_rules).then(|| Vrf {
            name: name.to_owned(),
            node: node_name(&device.name, name),
            table: table.clone(),
            is_doubtful: !is_sure,
            is_guarded,
        })
    };
    has_default.then_some(&TableName::Main).into_iter().chain(tables).filter_map(vrf).collect()
}

/// The name of the listed VRF whose table prints so.
fn vrf_device<'a>(device: &'a Device, table: &str) -> Option<&'a str> {
    let is_it = |port: &&Port| match &port.kind {
        Some(PortKind::Vrf(number)) => port.name == table || number.as_deref() == Some(table),
        _ => port.name == table && device.ports.iter().any(|slave| slave.master == table),
    };
    device.ports.iter().find(is_it).map(|port| port.name.as_str())
}

/// The kernel puts an interface's addresses in its VRF's table, and never in another.
fn has_addresses(device: &Device, table: &TableName) -> bool {
    let is_elsewhere = |hops: &[NextHop]| {
        forms(device).any(|other| other.table != *table && other.is_connected && other.hops == hops)
    };
    near_routes(device).filter(|near| near.form.table == *table).any(|near| {
        match near.form.hops[..] {
            [NextHop::Own(_) | NextHop::Shared] => near.route.prefix.is_host(),
            _ => near.form.is_connected && !is_elsewhere(&near.form.hops),
        }
    })
}
