//! What is known of one interface.

use std::collections::BTreeSet;
use std::net::IpAddr;

use super::vrfs::VrfId;
use crate::import::model::{Cidr, Guard, Mac, Port, PortKind, TunnelPort};
use crate::util::{Map, Set, id_type};

id_type! {
    /// An interface, among those of one device.
    pub struct PortId;
}

/// An interface, with all that is known of it.
#[derive(Default)]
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
    /// The addresses that ARP has found behind a tunnel.
    pub remote_hosts: Set<IpAddr>,
    /// Those of its addresses that it has only as one of a group of VRRP or HSRP.
    pub standby_addresses: Vec<IpAddr>,
    pub is_unnumbered: bool,
    /// The bundle or bridge that it is a member of.
    pub bundle: Option<PortId>,
    pub vlan: Option<u16>,
    pub is_switched: bool,
    pub is_trunk: bool,
    /// The VXLAN network that it is, or that its VLAN is.
    pub vni: Option<u32>,
    pub tunnel: TunnelPort,
    pub is_labelled: bool,
    pub guards: Vec<Guard>,
    pub zone: Option<String>,
    /// What its VRF was told by so far.
    pub vrf_evidence: VrfEvidence,
    /// There is as much evidence for another VRF, as where routes are leaked without a mark.
    pub has_rival_vrf: bool,
}

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub enum VrfEvidence {
    #[default]
    None,
    /// A leaked route leaves by an interface of another VRF, so this is weak.
    Route,
    Subnet,
    Address,
    Listed,
}

impl Attachment {
    pub fn is_dead_link(&self) -> bool {
        self.is_down && self.kind == PortKind::Plain
    }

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

    pub fn add_address(&mut self, address: IpAddr, origin: impl FnOnce() -> String) {
        if !self.owns(address) {
            self.addresses.push((address, origin()));
        }
    }

    /// The address that it sends from, towards another if that is given.
    pub fn source_for(&self, towards: Option<IpAddr>, is_ipv6: bool) -> Option<IpAddr> {
        let mut own = self
            .addresses
            .iter()
            .map(|own| own.0)
            .filter(|&own| own.is_ipv6() == is_ipv6 && !Cidr::host(own).is_never_routed());
        let subnet = towards.and_then(|other| self.subnet_with(other));
        own.clone().find(|&own| subnet.is_some_and(|subnet| subnet.has(own))).or_else(|| own.next())
    }

    /// It neither has a subnet nor is routed by.
    pub fn is_bare(&self) -> bool {
        self.subnets.is_empty() && self.gateways.is_empty() && !self.is_unnumbered
    }

    /// Takes in what a list tells of it, beside its addresses and its VRF.
    pub fn describe(&mut self, listed: &Port) {
        if let Some(kind) = listed.kind.clone().filter(|_| !matches!(self.kind, PortKind::Vrf(_))) {
            self.kind = kind;
        }
        self.tunnel.absorb(&listed.tunnel);
        if self.tunnel.remote.is_some() || self.tunnel.encapsulation.is_some() {
            self.kind = PortKind::Tunnel;
        }
        (self.is_down, self.mac) =
            (listed.is_down.unwrap_or(self.is_down), listed.mac.or(self.mac));
        (self.vlan, self.vni) = (listed.vlan.or(self.vlan), listed.vni.or(self.vni));
        self.is_unnumbered |= listed.donor.is_some();
        self.is_switched |= listed.is_switched;
        self.is_trunk |= listed.is_trunk;
        self.is_labelled |= listed.is_labelled;
        self.zone = listed.zone.clone().or(self.zone.take());
        for guard in &listed.guards {
            if !self
                .guards
                .iter()
                .any(|known| (known.is_inbound, &known.kind) == (guard.is_inbound, &guard.kind))
            {
                self.guards.push(guard.clone());
            }
        }
    }

    pub fn add_subnet(&mut self, subnet: Cidr) {
        let is_subnet = !subnet.is_host() && !subnet.is_default() && !subnet.is_never_routed();
        if is_subnet && !self.subnets.contains(&subnet) {
            self.subnets.push(subnet);
        }
    }

    pub fn place_in(&mut self, vrf: Option<VrfId>, evidence: VrfEvidence) {
        if evidence > self.vrf_evidence {
            (self.vrf, self.vrf_evidence, self.has_rival_vrf) = (vrf, evidence, false);
        } else if evidence == self.vrf_evidence
            && matches!(evidence, VrfEvidence::Subnet | VrfEvidence::Address)
        {
            self.has_rival_vrf |= vrf.is_some() && vrf != self.vrf;
        }
    }
}
