//! Pieces a device's VTEP together: its addresses, its VNIs and its UDP port.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use super::host::{Host, HostVtep};
use super::interface::InterfaceId;
use crate::header::Family;
use crate::import::model::{Configuration, InterfaceKind, TunnelSource, VniUse};
use crate::network::{Encapsulation, VXLAN_PORT};
use crate::util::Set;

impl Host<'_> {
    pub fn source_address(&self, source: &TunnelSource) -> Option<IpAddr> {
        match source {
            TunnelSource::Address(address) => Some(*address),
            TunnelSource::Interface(name) => {
                let port = &self.interfaces[self.interface_id(name)?];
                port.source_for(None, Family::Ipv4).or_else(|| port.source_for(None, Family::Ipv6))
            }
        }
    }

    pub fn vxlan_end(&self, vni: Option<u32>) -> Option<VxlanEnd<'_>> {
        let vtep = self.vtep.as_ref()?;
        Some(match vni.and_then(|vni| vtep.devices.get(&vni)).map(|&id| &self.interfaces[id]) {
            Some(own) => {
                VxlanEnd { name: &own.name, is_down: own.is_down, udp_port: own.tunnel.udp_port }
            }
            None => {
                VxlanEnd { name: &vtep.interface, is_down: vtep.is_down, udp_port: vtep.udp_port }
            }
        })
    }

    pub(super) fn note_overlay(&mut self) {
        let device = self.device;
        let overlay = &self.device.overlay;
        self.note_vnis();
        let own_ports = || {
            self.interfaces
                .iter()
                .filter(|port| matches!(port.tunnel.encapsulation, Some(Encapsulation::Vxlan(_))))
        };
        let sources = overlay
            .sources
            .iter()
            .chain(own_ports().filter_map(|port| port.tunnel.source.as_ref()));
        // On some platforms an MLAG pair shares the source interface's secondary address.
        let second = |source: &TunnelSource| match source {
            TunnelSource::Interface(name)
                if device.has_habit(|platform| platform.shares_secondary_vtep_address) =>
            {
                self.interfaces[self.interface_id(name)?]
                    .addresses
                    .iter()
                    .map(|own| own.0)
                    .filter(IpAddr::is_ipv4)
                    .nth(1)
            }
            _ => None,
        };
        let mut addresses: Vec<IpAddr> = overlay
            .shared_source
            .into_iter()
            .chain(sources.clone().filter_map(second))
            .chain(sources.filter_map(|source| self.source_address(source)))
            .collect();
        let mut seen = Set::default();
        addresses.retain(|&address| seen.insert(address));
        let vnis: BTreeSet<u32> = overlay
            .vnis
            .iter()
            .map(|vni| vni.0)
            .chain(self.interfaces.iter().filter_map(|port| port.vni))
            .collect();
        let routed: BTreeMap<_, _> = overlay
            .vnis
            .iter()
            .filter_map(|(vni, used)| {
                if let VniUse::Vrf(name) = used { Some((*vni, self.vrf_named(name))) } else { None }
            })
            .collect();
        self.vtep = (!vnis.is_empty() || !addresses.is_empty()).then(|| HostVtep {
            interface: overlay.interface.clone().unwrap_or_else(|| "vtep".to_owned()),
            addresses,
            encapsulation: overlay
                .port
                .map(Encapsulation::Vxlan)
                .or_else(|| own_ports().find_map(|port| port.tunnel.encapsulation))
                .unwrap_or(Encapsulation::VXLAN),
            is_whole: !routed.is_empty()
                || own_ports().next().is_some()
                || device.configuration == Configuration::Whole
                || device.has_habit(|platform| platform.lists_all_vnis),
            routed,
            vnis,
            udp_port: overlay
                .port
                .or((device.configuration == Configuration::Whole && own_ports().next().is_none())
                    .then_some(VXLAN_PORT)),
            is_down: overlay
                .interface
                .as_ref()
                .and_then(|name| self.interface_id(name))
                .is_some_and(|id| self.interfaces[id].is_down),
            devices: self
                .interfaces
                .iter_enumerated()
                .filter(|(_, port)| port.kind == InterfaceKind::Tunnel)
                .filter_map(|(id, port)| Some((port.vni?, id)))
                .collect(),
        });
        self.note_tunnel_gateways();
    }

    fn note_vnis(&mut self) {
        for (vni, used) in &self.device.overlay.vnis {
            match used {
                VniUse::Interface(name) => self.interface_named(name).vni = Some(*vni),
                VniUse::Vlan(vlan) => self
                    .interfaces
                    .iter_mut()
                    .filter(|port| port.vlan == Some(*vlan))
                    .for_each(|port| port.vni = Some(*vni)),
                VniUse::Vrf(_) => {}
            }
        }
        // A routed bridge with exactly one VXLAN port belongs to that port's VNI.
        let mut of_bridges: BTreeMap<InterfaceId, Vec<u32>> = BTreeMap::new();
        for (bridge, vni) in self.interfaces.iter().filter_map(|port| port.bundle.zip(port.vni)) {
            of_bridges.entry(bridge).or_default().push(vni);
        }
        for (bridge, vnis) in of_bridges {
            if let ([vni], false) = (&vnis[..], self.interfaces[bridge].is_bare()) {
                self.interfaces[bridge].vni.get_or_insert(*vni);
            }
        }
    }

    /// A tunnel's far end may be on one of the device's own subnets, and is then a gateway there.
    fn note_tunnel_gateways(&mut self) {
        let tunnels = self.interfaces.iter().filter(|port| port.kind == InterfaceKind::Tunnel);
        let of_bridge = self.device.overlay.remote_macs.values().flatten().map(|vtep| vtep.remote);
        let remotes: BTreeSet<IpAddr> = tunnels
            .flat_map(|port| port.tunnel.remote.iter().chain(&port.gateways))
            .copied()
            .chain(of_bridge)
            .collect();
        for port in self.interfaces.iter_mut().filter(|port| port.kind == InterfaceKind::Plain) {
            let near: Vec<IpAddr> = remotes
                .iter()
                .copied()
                .filter(|&remote| port.subnet_with(remote).is_some() && !port.owns(remote))
                .collect();
            port.gateways.extend(near);
        }
    }
}

/// The interface at which a device sends and receives a VNI.
pub struct VxlanEnd<'a> {
    pub name: &'a str,
    pub is_down: bool,
    pub udp_port: Option<u16>,
}
