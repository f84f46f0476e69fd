//! What is known of one interface.

use std::collections::BTreeSet;
use std::net::IpAddr;

use super::vrfs::VrfId;
use crate::import::model::{Cidr, Mac, PortKind};
use crate::util::{Map, id_type};

id_type! {
    /// An interface, among those of one device.
    pub struct PortId;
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
    pub vrf_evidence: VrfEvidence,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum VrfEvidence {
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

    pub fn add_subnet(&mut self, subnet: Cidr) {
        let is_subnet = !subnet.is_host() && !subnet.is_default() && !subnet.is_never_routed();
        if is_subnet && !self.subnets.contains(&subnet) {
            self.subnets.push(subnet);
        }
    }

    pub fn place_in(&mut self, vrf: Option<VrfId>, evidence: VrfEvidence) {
        if evidence > self.vrf_evidence {
            (self.vrf, self.vrf_evidence) = (vrf, evidence);
        }
    }
}
