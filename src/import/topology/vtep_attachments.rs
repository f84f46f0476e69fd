//! Finds the VTEP behind which each interface of a stretched subnet is.

use std::collections::BTreeSet;
use std::net::IpAddr;

use super::host::{HostId, HostVtep};
use super::interface::Interface;
use super::wiring::{FarEnd, InterfaceRef, Wiring};
use crate::import::model::InterfaceKind;
use crate::util::Map;

/// The VTEPs that an interface is on or behind. An MLAG pair makes two.
pub struct VtepAttachment {
    /// Sorted.
    pub hosts: Vec<HostId>,
    pub vni: Option<u32>,
}

/// An interface's VTEP is known if the interface is the VTEP's own, if a cable joins it to one of
/// the VTEP's switch ports, or if the VTEP has a local ARP entry for it.
pub fn find_vtep_attachments(wiring: &Wiring) -> Map<InterfaceRef, VtepAttachment> {
    let is_stretching =
        |host: HostId| wiring.hosts[host].vtep.as_ref().is_some_and(HostVtep::has_bridged_vnis);
    let mut heard: Map<IpAddr, Vec<InterfaceRef>> = Map::default();
    if !wiring.hosts.keys().any(is_stretching) {
        return Map::default();
    }
    let interfaces = || wiring.hosts.keys().flat_map(|host| wiring.interfaces_of(host));
    for interface in interfaces().filter(|&interface| wiring.interface(interface).vni.is_some()) {
        let port = wiring.interface(interface);
        for &address in port.arp.keys().filter(|address| !port.remote_hosts.contains(*address)) {
            heard.entry(address).or_default().push(interface);
        }
    }
    let attachment_of = |interface: InterfaceRef| {
        let port = wiring.interface(interface);
        let is_on_subnet =
            |other: &Interface| other.subnets.iter().any(|subnet| port.subnets.contains(subnet));
        let vni_at = |host: HostId| {
            wiring.hosts[host]
                .interfaces
                .iter()
                .filter(|other| is_on_subnet(other))
                .find_map(|other| other.vni)
        };
        if port.kind != InterfaceKind::Plain || port.subnets.is_empty() {
            return None;
        } else if let Some(vni) =
            port.vni.or_else(|| vni_at(interface.host).filter(|_| is_stretching(interface.host)))
        {
            return Some(VtepAttachment { hosts: vec![interface.host], vni: Some(vni) });
        }
        let cabled = |far: &FarEnd| {
            let host = far.host.filter(|&host| is_stretching(host))?;
            let far_port = wiring.interface_at(far).map(|far| wiring.interface(far));
            let vni = vni_at(host).or(far_port.and_then(|far| far.vni));
            far_port.map_or(vni.is_some(), Interface::is_bare).then_some((host, vni))
        };
        let mut places: Vec<(HostId, Option<u32>)> =
            wiring.far_ends(interface).iter().filter_map(cabled).collect();
        if places.is_empty() {
            let is_it = |own: IpAddr, at: &Interface| {
                is_on_subnet(at) && port.mac.is_none_or(|mac| at.arp[&own] == mac)
            };
            let hearing = port.addresses.iter().flat_map(|own| {
                heard
                    .get(&own.0)
                    .into_iter()
                    .flatten()
                    .filter(|&&at| is_it(own.0, wiring.interface(at)))
            });
            places.extend(hearing.map(|&at| (at.host, wiring.interface(at).vni)));
        }
        let hosts: BTreeSet<HostId> = places.iter().map(|place| place.0).collect();
        (!hosts.is_empty()).then(|| VtepAttachment {
            hosts: hosts.into_iter().collect(),
            vni: places.iter().find_map(|place| place.1),
        })
    };
    interfaces().filter_map(|interface| Some((interface, attachment_of(interface)?))).collect()
}
