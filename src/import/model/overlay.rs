//! What a device says about its tunnels.

use super::cidr::Cidr;
use super::values::{Mac, parse_address, usable_address};
use crate::network::Encapsulation;
use crate::util::Map;
use std::net::IpAddr;

/// A source address, or the interface that has it.
#[derive(Clone, Debug, PartialEq)]
pub enum TunnelSource {
    Address(IpAddr),
    Interface(String),
}

impl TunnelSource {
    pub fn parse(word: &str) -> TunnelSource {
        parse_address(word)
            .map_or_else(|_| TunnelSource::Interface(word.to_owned()), TunnelSource::Address)
    }
}

/// The settings of a tunnel interface.
#[derive(Clone, Debug, Default)]
pub struct TunnelConfig {
    pub encapsulation: Option<Encapsulation>,
    /// It is encrypted, or of another kind that is not followed.
    pub is_unmodelled: bool,
    pub source: Option<TunnelSource>,
    /// The far end. `None` for a multipoint tunnel, where each next hop has its own.
    pub remote: Option<IpAddr>,
    /// The VRF of the outer packets.
    pub underlay: Option<String>,
    pub keys: Option<GreKeys>,
    /// The UDP port of VXLAN, if the output shows it.
    pub udp_port: Option<u16>,
}

/// The GRE key that a tunnel expects, and the one that it sends. `None` stands for no key.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct GreKeys {
    pub receives: Option<u32>,
    pub sends: Option<u32>,
}

impl GreKeys {
    /// One key for both directions, in decimal or hexadecimal. Any other word stands for no key.
    pub fn both(word: &str) -> GreKeys {
        let key = word
            .strip_prefix("0x")
            .map_or_else(|| word.parse(), |digits| u32::from_str_radix(digits, 16))
            .ok();
        GreKeys { receives: key, sends: key }
    }
}

impl TunnelConfig {
    /// Merges in what another output says about the same tunnel.
    pub fn absorb(&mut self, other: &TunnelConfig) {
        self.encapsulation = other.encapsulation.or(self.encapsulation);
        self.is_unmodelled |= other.is_unmodelled;
        if !matches!(self.source, Some(TunnelSource::Address(_))) {
            self.source = other.source.clone().or(self.source.take());
        }
        self.remote = other.remote.or(self.remote);
        self.keys = other.keys.or(self.keys);
        self.udp_port = other.udp_port.or(self.udp_port);
        self.underlay = other.underlay.clone().or(self.underlay.take());
    }
}

/// What a VNI is mapped to on one device.
#[derive(Clone, Debug, PartialEq)]
pub enum VniUse {
    Vrf(String),
    Vlan(u16),
    /// The interface that routes for this VNI.
    Interface(String),
}

/// A far end of a tunnel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Vtep {
    pub remote: IpAddr,
    pub vni: Option<u32>,
    /// The destination of the inner frame, if the dump shows it.
    pub router_mac: Option<Mac>,
}

impl Vtep {
    pub fn new(remote: IpAddr, vni: Option<u32>) -> Vtep {
        Vtep { remote, vni, router_mac: None }
    }
}

/// A device as a VTEP.
#[derive(Default)]
pub struct DeviceOverlay {
    /// The name of its VXLAN interface, such as `nve1`.
    pub interface: Option<String>,
    pub sources: Vec<TunnelSource>,
    /// The VTEP address that it shares with its MLAG peer, if it also has one of its own.
    pub shared_source: Option<IpAddr>,
    pub port: Option<u16>,
    pub vnis: Vec<(u32, VniUse)>,
    /// The remote VTEPs for each VRF and prefix, where the routing table does not show them.
    pub routes: Map<(String, Cidr), Vec<Vtep>>,
    /// The remote VTEPs for each interface and MAC address, from the bridge's forwarding table.
    /// The list is empty for an entry that gives its VTEPs by the number of a next hop.
    pub remote_macs: Map<(String, Mac), Vec<Vtep>>,
    /// That table was dumped.
    pub has_forwarding_table: bool,
    /// It announces one router MAC together with its MLAG peer.
    pub has_shared_router_mac: bool,
}

impl DeviceOverlay {
    pub fn append(&mut self, mut later: DeviceOverlay) {
        self.interface = self.interface.take().or(later.interface);
        self.sources.append(&mut later.sources);
        self.shared_source = self.shared_source.or(later.shared_source);
        self.port = self.port.or(later.port);
        self.vnis.append(&mut later.vnis);
        self.routes.extend(later.routes);
        self.remote_macs.extend(later.remote_macs);
        self.has_forwarding_table |= later.has_forwarding_table;
        self.has_shared_router_mac |= later.has_shared_router_mac;
    }

    /// Ignores a text that is no address, and the 0.0.0.0 that stands for "none".
    pub fn add_source(&mut self, text: &str) {
        self.sources.extend(usable_address(text).map(TunnelSource::Address));
    }

    /// Ignores a text that is no VNI.
    pub fn add_vni(&mut self, number: &str, used: VniUse) {
        // A VNI may be printed in dotted form, such as `0.39.16`.
        let dotted = number
            .split('.')
            .try_fold(0u32, |sum, part| sum.checked_mul(256)?.checked_add(part.parse().ok()?));
        self.vnis.extend(dotted.filter(|&number| number > 0).map(|number| (number, used)));
    }
}
