//! One interface, with all that the outputs of its device say about it.

use std::collections::BTreeSet;
use std::net::IpAddr;

use super::vrfs::VrfId;
use crate::header::{Family, HasFamily};
use crate::import::model::{
    Binding, Cidr, FrameTag, InterfaceFacts, InterfaceKind, Mac, Switchport, Tagging, TunnelConfig,
};
use crate::util::{Map, Set, id_type};

id_type! {
    /// An interface, among those of one device.
    pub struct InterfaceId;
}

/// An interface, merged from all outputs that mention it.
#[derive(Default)]
pub struct Interface {
    pub name: String,
    pub kind: InterfaceKind,
    /// `None` if the dump has no routes of its VRF.
    pub vrf: Option<VrfId>,
    pub is_down: bool,
    pub mac: Option<Mac>,
    /// Each address, with the `file:line` that shows it.
    pub addresses: Vec<(IpAddr, String)>,
    pub subnets: Vec<Cidr>,
    /// The next-hop addresses that routes have on this interface.
    pub gateways: BTreeSet<IpAddr>,
    pub arp: Map<IpAddr, Mac>,
    /// The addresses that ARP has found behind a tunnel.
    pub remote_hosts: Set<IpAddr>,
    /// The addresses whose ARP entries were configured.
    pub static_arp: Set<IpAddr>,
    /// Those of `addresses` that are virtual addresses of VRRP or HSRP.
    pub standby_addresses: Vec<IpAddr>,
    pub is_unnumbered: bool,
    /// The bundle or bridge that it is a member of.
    pub bundle: Option<InterfaceId>,
    /// That is a bridge, and no bundle.
    pub is_in_bridge: bool,
    /// The interface that it is a subinterface of, where its name does not tell.
    pub parent: Option<String>,
    pub vlan: Option<u16>,
    pub is_switched: bool,
    pub is_trunk: bool,
    pub switchport: Option<Switchport>,
    pub tagging: Option<Tagging>,
    /// The VNI of this interface, or of its VLAN.
    pub vni: Option<u32>,
    pub tunnel: TunnelConfig,
    pub is_labelled: bool,
    pub bindings: Vec<Binding>,
    pub zone: Option<String>,
    /// The best evidence so far for `vrf`.
    pub vrf_evidence: VrfEvidence,
    /// Equally good evidence puts it in another VRF. That happens where routes are leaked without a
    /// mark.
    pub has_rival_vrf: bool,
}

/// What shows that an interface is in a VRF, from the weakest to the strongest.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub enum VrfEvidence {
    #[default]
    None,
    /// A route of the VRF leaves by it. That is weak evidence, since a leaked route leaves by
    /// another VRF's interface.
    Route,
    Subnet,
    Address,
    /// A table or the configuration says so.
    Listed,
}

impl Interface {
    pub fn is_dead_link(&self) -> bool {
        self.is_down && self.kind == InterfaceKind::Plain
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

    /// The address that it sends from. It prefers one on the same subnet as `towards`.
    pub fn source_for(&self, towards: Option<IpAddr>, family: Family) -> Option<IpAddr> {
        let mut own = self
            .addresses
            .iter()
            .map(|own| own.0)
            .filter(|&own| own.family() == family && !Cidr::host(own).is_never_routed());
        let subnet = towards.and_then(|other| self.subnet_with(other));
        own.clone().find(|&own| subnet.is_some_and(|subnet| subnet.has(own))).or_else(|| own.next())
    }

    /// The VLAN that it routes for, if it is the interface of a switch's VLAN.
    pub fn routed_vlan(&self) -> Option<u16> {
        self.vlan
            .filter(|_| !self.is_switched && self.tagging.is_none() && self.switchport.is_none())
    }

    /// How a routed port or subinterface tags its frames. `None` if that is not known.
    pub fn frame_tag(&self) -> Option<FrameTag> {
        match self.tagging {
            Some(Tagging::Vlan(vlan)) => Some(Some(vlan)),
            Some(Tagging::Untagged) => Some(None),
            None if !self.name.contains('.') => Some(None),
            Some(Tagging::Other) | None => None,
        }
    }

    /// It has no subnet, and no route uses it.
    pub fn is_bare(&self) -> bool {
        self.subnets.is_empty() && self.gateways.is_empty() && !self.is_unnumbered
    }

    /// Merges in what an output says about it, other than its addresses and its VRF.
    pub fn describe(&mut self, listed: &InterfaceFacts) {
        if let Some(kind) =
            listed.kind.clone().filter(|_| !matches!(self.kind, InterfaceKind::Vrf(_)))
        {
            self.kind = kind;
        }
        self.tunnel.absorb(&listed.tunnel);
        if self.tunnel.remote.is_some() || self.tunnel.encapsulation.is_some() {
            self.kind = InterfaceKind::Tunnel;
        }
        self.is_down = listed.is_down.unwrap_or(self.is_down);
        self.mac = listed.mac.or(self.mac);
        self.vlan = listed.vlan.or(self.vlan);
        self.vni = listed.vni.or(self.vni);
        self.is_unnumbered |= listed.donor.is_some();
        self.is_switched |= listed.is_switched;
        self.is_trunk |= listed.is_trunk;
        self.parent = listed.parent.clone().or(self.parent.take());
        self.switchport = listed.switchport.clone().or(self.switchport.take());
        self.tagging = listed.tagging.or(self.tagging);
        self.is_labelled |= listed.is_labelled;
        self.zone = listed.zone.clone().or(self.zone.take());
        for binding in &listed.bindings {
            if !self
                .bindings
                .iter()
                .any(|known| (known.is_inbound, &known.kind) == (binding.is_inbound, &binding.kind))
            {
                self.bindings.push(binding.clone());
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
            self.vrf = vrf;
            self.vrf_evidence = evidence;
            self.has_rival_vrf = false;
        } else if evidence == self.vrf_evidence
            && matches!(evidence, VrfEvidence::Subnet | VrfEvidence::Address)
        {
            self.has_rival_vrf |= vrf.is_some() && vrf != self.vrf;
        }
    }
}
