//! What a device tells of its tunnels.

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

/// What is told of a tunnel interface.
#[derive(Clone, Debug, Default)]
pub struct TunnelPort {
    pub encapsulation: Option<Encapsulation>,
    /// It is encrypted, or of another kind that is not followed.
    pub is_opaque: bool,
    pub source: Option<TunnelSource>,
    /// `None` if each next hop has its own.
    pub remote: Option<IpAddr>,
    /// The VRF of the outer packets.
    pub underlay: Option<String>,
}

impl TunnelPort {
    pub fn absorb(&mut self, other: &TunnelPort) {
        self.encapsulation = other.encapsulation.or(self.encapsulation);
        self.is_opaque |= other.is_opaque;
        if !matches!(self.source, Some(TunnelSource::Address(_))) {
            self.source = other.source.clone().or(self.source.take());
        }
        self.remote = other.remote.or(self.remote);
        self.underlay = other.underlay.clone().or(self.underlay.take());
    }
}

/// What a VXLAN network stands for on one device.
#[derive(Clone, Debug, PartialEq)]
pub enum VniUse {
    Vrf(String),
    Vlan(u16),
    /// The interface that routes for it.
    Interface(String),
}

/// A far end of a tunnel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Vtep {
    pub remote: IpAddr,
    pub vni: Option<u32>,
}

/// A device as an end of VXLAN tunnels.
#[derive(Default)]
pub struct DeviceOverlay {
    /// The name that it has for that.
    pub interface: Option<String>,
    pub sources: Vec<TunnelSource>,
    /// The address that it shares with its MLAG peer, where that is not its only one.
    pub shared_source: Option<IpAddr>,
    pub port: Option<u16>,
    pub vnis: Vec<(u32, VniUse)>,
    /// By VRF and prefix, where the routes do not tell.
    pub routes: Map<(String, Cidr), Vec<Vtep>>,
    /// By interface and MAC address.
    pub far_macs: Map<(String, Mac), Vec<Vtep>>,
}

impl DeviceOverlay {
    pub fn append(&mut self, mut later: DeviceOverlay) {
        self.interface = self.interface.take().or(later.interface);
        self.sources.append(&mut later.sources);
        (self.shared_source, self.port) =
            (self.shared_source.or(later.shared_source), self.port.or(later.port));
        self.vnis.append(&mut later.vnis);
        self.routes.extend(later.routes);
        self.far_macs.extend(later.far_macs);
    }

    /// Passes over what is no address, such as the 0.0.0.0 that stands for none.
    pub fn add_source(&mut self, text: &str) {
        self.sources.extend(usable_address(text).map(TunnelSource::Address));
    }

    /// Passes over what is no number.
    pub fn add_vni(&mut self, number: &str, used: VniUse) {
        // EOS can print a VNI like an address.
        let dotted = number
            .split('.')
            .try_fold(0u32, |sum, part| sum.checked_mul(256)?.checked_add(part.parse().ok()?));
        self.vnis.extend(dotted.filter(|&number| number > 0).map(|number| (number, used)));
    }
}
