//! The physical ports of all devices, with their cables. A bundle is one port, and its members'
//! cables are its own. Subinterfaces and units belong to the port that they are on.

use std::collections::BTreeMap;

use rayon::prelude::*;
use typed_index_collections::{TiSlice, TiVec};

use super::host::{Host, HostId};
use super::interface::{Interface, InterfaceId};
use super::wiring::{InterfaceRef, Wiring};
use crate::import::model::InterfaceKind;
use crate::network::without_unit;
use crate::util::Map;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PortRef {
    pub host: HostId,
    pub index: usize,
}

#[derive(Default)]
pub struct Port {
    pub name: String,
    /// The port itself if it is an interface, and its subinterfaces.
    pub units: Vec<InterfaceId>,
    /// `None` for a far end that the dump does not describe.
    pub far_ends: Vec<Option<PortRef>>,
    pub is_down: bool,
    /// If it is a Linux bridge, the ports in it.
    pub bridged: Vec<usize>,
}

#[derive(Default)]
struct HostPorts {
    ports: Vec<Port>,
    /// By the [`Host::key`] of a port or of a bundle's member.
    by_name: Map<String, usize>,
}

pub struct Ports<'a> {
    hosts: &'a TiSlice<HostId, Host<'a>>,
    of_host: TiVec<HostId, HostPorts>,
}

fn port_name(interface: &Interface) -> &str {
    interface.parent.as_deref().unwrap_or_else(|| without_unit(&interface.name))
}

impl HostPorts {
    fn of(host: &Host) -> HostPorts {
        let mut all = HostPorts::default();
        let plain = || {
            host.interfaces
                .iter_enumerated()
                .filter(|(_, it)| it.kind == InterfaceKind::Plain && it.routed_vlan().is_none())
        };
        let bundle_of = |member: &Interface| {
            member.bundle.filter(|_| !member.is_in_bridge).map(|bundle| &host.interfaces[bundle])
        };
        for (id, interface) in plain().filter(|(_, it)| bundle_of(it).is_none()) {
            let index = all.index_of(host, port_name(interface));
            all.ports[index].units.push(id);
        }
        let mut has_live_member = BTreeMap::<usize, bool>::new();
        for (_, member) in plain() {
            if let Some(bundle) = bundle_of(member) {
                let index = all.index_of(host, port_name(bundle));
                all.by_name.insert(host.key(port_name(member)), index);
                *has_live_member.entry(index).or_default() |= !member.is_down;
            } else if let Some(bridge) = member.bundle {
                let [bridge, member] =
                    [&host.interfaces[bridge], member].map(|it| all.index_of(host, port_name(it)));
                all.ports[bridge].bridged.push(member);
            }
        }
        for (index, port) in all.ports.iter_mut().enumerate() {
            let mut units = port.units.iter().map(|&id| &host.interfaces[id]);
            let is_itself_down = units.clone().any(|unit| unit.is_down && unit.name == port.name);
            let are_units_down = !port.units.is_empty() && units.all(|unit| unit.is_down);
            port.is_down =
                is_itself_down || are_units_down || has_live_member.get(&index) == Some(&false);
        }
        all
    }

    fn index_of(&mut self, host: &Host, name: &str) -> usize {
        *self.by_name.entry(host.key(name)).or_insert_with(|| {
            self.ports.push(Port { name: name.to_owned(), ..Port::default() });
            self.ports.len() - 1
        })
    }
}

impl<'a> Ports<'a> {
    pub fn new(wiring: &Wiring<'a>) -> Ports<'a> {
        let of_host: Vec<HostPorts> = wiring.hosts.raw.par_iter().map(HostPorts::of).collect();
        let mut all = Ports { hosts: wiring.hosts, of_host: of_host.into() };
        for host in wiring.hosts.keys() {
            for (name, far) in wiring.cables_of(host) {
                let far = far.host.and_then(|far_host| all.named(far_host, &far.interface));
                if let Some(near) = all.named(host, name) {
                    all.of_host[host].ports[near.index].far_ends.push(far);
                }
            }
        }
        for port in all.of_host.iter_mut().flat_map(|host| &mut host.ports) {
            port.far_ends.sort_unstable();
            port.far_ends.dedup();
        }
        all
    }

    fn named(&self, host: HostId, name: &str) -> Option<PortRef> {
        let index = *self.of_host[host].by_name.get(&self.hosts[host].key(without_unit(name)))?;
        Some(PortRef { host, index })
    }

    pub fn get(&self, port: PortRef) -> &Port {
        &self.of_host[port.host].ports[port.index]
    }

    pub fn all_of(&self, host: HostId) -> impl Iterator<Item = PortRef> + use<> {
        (0..self.of_host[host].ports.len()).map(move |index| PortRef { host, index })
    }

    /// The port that an interface is on.
    pub fn under(&self, interface: InterfaceRef) -> Option<PortRef> {
        self.named(
            interface.host,
            port_name(&self.hosts[interface.host].interfaces[interface.port]),
        )
    }

    pub fn units(
        &self,
        port: PortRef,
    ) -> impl Iterator<Item = (InterfaceRef, &'a Interface)> + Clone {
        let interfaces = &self.hosts[port.host].interfaces;
        self.get(port)
            .units
            .iter()
            .map(move |&id| (InterfaceRef { host: port.host, port: id }, &interfaces[id]))
    }

    /// The unit that has the port's switching settings. `None` for a port with a routed unit.
    pub fn switch_unit(&self, port: PortRef) -> Option<(InterfaceRef, &'a Interface)> {
        let mut units = self.units(port);
        units
            .clone()
            .all(|(_, unit)| unit.is_bare())
            .then(|| units.find(|(_, unit)| unit.is_switched))?
    }
}
