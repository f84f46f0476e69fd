//! A device as an end of tunnels, pieced together from what it printed.

use super::attachment::PortId;
use super::host::{Host, HostVtep};
use crate::import::model::{Configuration, Platform, PortKind, TunnelSource, VniUse};
use crate::network::Encapsulation;
use crate::util::Set;
use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

impl Host<'_> {
    pub fn source_address(&self, source: &TunnelSource) -> Option<IpAddr> {
        match source {
            TunnelSource::Address(address) => Some(*address),
            TunnelSource::Interface(name) => {
                let port = &self.ports[self.port(name)?];
                port.source_for(None, false).or_else(|| port.source_for(None, true))
            }
        }
    }

    pub(super) fn note_overlay(&mut self) {
        let (device, overlay) = (self.device, &self.device.overlay);
        self.note_vnis();
        let own_ports = || {
            self.ports
                .iter()
                .filter(|port| matches!(port.tunnel.encapsulation, Some(Encapsulation::Vxlan(_))))
        };
        let sources = overlay
            .sources
            .iter()
            .chain(own_ports().filter_map(|port| port.tunnel.source.as_ref()));
        // A pair of NX-OS shares the second address of that interface.
        let second = |source: &TunnelSource| match source {
            TunnelSource::Interface(name) if device.platform == Some(Platform::Nxos) => self.ports
                [self.port(name)?]
            .addresses
            .iter()
            .map(|own| own.0)
            .filter(IpAddr::is_ipv4)
            .nth(1),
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
            .chain(self.ports.iter().filter_map(|port| port.vni))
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
                || device.platform == Some(Platform::Eos),
            routed,
            vnis,
        });
        self.note_tunnel_gateways();
    }

    fn note_vnis(&mut self) {
        for (vni, used) in &self.device.overlay.vnis {
            match used {
                VniUse::Interface(name) => self.port_named(name).vni = Some(*vni),
                VniUse::Vlan(vlan) => self
                    .ports
                    .iter_mut()
                    .filter(|port| port.vlan == Some(*vlan))
                    .for_each(|port| port.vni = Some(*vni)),
                VniUse::Vrf(_) => {}
            }
        }
        // A bridge that has just one VXLAN port and no VLANs is that network.
        let mut of_bridges: BTreeMap<PortId, Vec<u32>> = BTreeMap::new();
        self.ports
            .iter()
            .filter_map(|port| port.bundle.zip(port.vni))
            .for_each(|(bridge, vni)| of_bridges.entry(bridge).or_default().push(vni));
        for (bridge, vnis) in of_bridges {
            if let ([vni], false) = (&vnis[..], self.ports[bridge].is_bare()) {
                self.ports[bridge].vni.get_or_insert(*vni);
            }
        }
    }

    /// A tunnel's far end may be on one of the device's own subnets, and is then a gateway there.
    fn note_tunnel_gateways(&mut self) {
        let tunnels = self.ports.iter().filter(|port| port.kind == PortKind::Tunnel);
        let of_bridge = self.device.overlay.far_macs.values().flatten().map(|vtep| vtep.remote);
        let remotes: BTreeSet<IpAddr> = tunnels
            .flat_map(|port| port.tunnel.remote.iter().chain(&port.gateways))
            .copied()
            .chain(of_bridge)
            .collect();
        for port in self.ports.iter_mut().filter(|port| port.kind == PortKind::Plain) {
            let near: Vec<IpAddr> = remotes
                .iter()
                .copied()
                .filter(|&remote| port.subnet_with(remote).is_some() && !port.owns(remote))
                .collect();
            port.gateways.extend(near);
        }
    }
}
