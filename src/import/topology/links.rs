//! Compares the two ends of a link: the interface that a route leaves by, and the one that has its
//! next hop. Ends that disagree lose the traffic. What the dump does not show is taken to agree.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::sync::OnceLock;

use typed_index_collections::TiVec;

use super::flooding::Flood;
use super::host::{Host, HostId, HostVtep};
use super::interface::{Interface, InterfaceId};
use super::ports::{PortRef, Ports};
use super::wiring::{InterfaceRef, Wiring};
use crate::header::HasFamily;
use crate::import::model::{Configuration, FrameTag, InterfaceKind, Switchport, mac_text};

pub enum LinkState {
    /// The dump shows a way between the ends. Where an end is a VLAN interface, this has the one
    /// switch port that the way takes there, if there is just one.
    Works { near_port: Option<InterfaceId>, far_port: Option<InterfaceId> },
    /// The dump shows neither a way nor a fault.
    Assumed,
    /// With a sentence that names the settings of both ends.
    Fault(String),
    /// The next hop is the far end of a tunnel, and no tunnel is known to lead there.
    NeedsTunnel,
}

pub struct Links<'a> {
    wiring: &'a Wiring<'a>,
    /// `None` if the dump has neither cables nor stretched VLANs, so that nothing can be followed.
    ports: Option<Ports<'a>>,
    floods: TiVec<HostId, TiVec<InterfaceId, OnceLock<Box<Flood>>>>,
}

/// One end of a link.
#[derive(Clone, Copy)]
struct End<'a> {
    interface: InterfaceRef,
    flood: &'a Flood,
}

impl<'a> Links<'a> {
    pub fn new(wiring: &'a Wiring<'a>) -> Links<'a> {
        let has_ways = |host: HostId| {
            wiring.cables_of(host).next().is_some()
                || wiring.hosts[host].vtep.as_ref().is_some_and(HostVtep::has_bridged_vnis)
        };
        let ports = wiring.hosts.keys().any(has_ways).then(|| Ports::new(wiring));
        let cells = |host: &Host| host.interfaces.iter().map(|_| OnceLock::new()).collect();
        let floods =
            if ports.is_some() { wiring.hosts.iter().map(cells).collect() } else { TiVec::new() };
        Links { wiring, ports, floods }
    }

    /// `address` is the next hop, which `far` has.
    pub fn compare(
        &self,
        near: InterfaceRef,
        far: InterfaceRef,
        address: Option<IpAddr>,
    ) -> LinkState {
        let by_address = address.and_then(|address| {
            self.stale_entry(near, far, address).or_else(|| self.unwrapped(near, far, address))
        });
        let Some(ports) = self.ports.as_ref().filter(|_| by_address.is_none()) else {
            return by_address.unwrap_or(LinkState::Assumed);
        };
        let [here, there] = [near, far].map(|interface| self.wiring.interface(interface));
        if let Some(fault) = self.far_port_down(ports, near, far.host) {
            return LinkState::Fault(fault);
        }
        if there.kind != InterfaceKind::Plain || there.is_switched {
            return LinkState::Assumed;
        }
        let ends = [near, far].map(|interface| End {
            interface,
            flood: self.floods[interface.host][interface.port]
                .get_or_init(|| Box::new(Flood::from(self.wiring, ports, interface))),
        });
        // Between switches there may be ways that no cable shows. An ARP entry is a sign of one.
        let is_switched = here.routed_vlan().or(there.routed_vlan()).is_some();
        let has_answered =
            address.is_some_and(|it| here.arp.contains_key(&it) && !here.static_arp.contains(&it));
        match self.compare_floods(ports, ends) {
            LinkState::Fault(_) if is_switched && has_answered => LinkState::Assumed,
            state => state,
        }
    }

    pub fn name(&self, interface: InterfaceRef) -> String {
        format!(
            "{} {}",
            self.wiring.hosts[interface.host].device.name,
            self.wiring.interface(interface).name
        )
    }

    /// A static ARP entry with a MAC address that the next hop's device does not have.
    fn stale_entry(
        &self,
        near: InterfaceRef,
        far: InterfaceRef,
        address: IpAddr,
    ) -> Option<LinkState> {
        let [here, there] = [near, far].map(|interface| self.wiring.interface(interface));
        let entry = *here.arp.get(here.static_arp.get(&address)?)?;
        // A virtual address has a MAC address of its own, which no interface lists.
        let is_plain = there.kind == InterfaceKind::Plain
            && there.owns(address)
            && !there.standby_addresses.contains(&address)
            && self.wiring.owners(address).len() == 1;
        let real = there.mac.filter(|_| is_plain && !self.wiring.has_mac(far.host, entry))?;
        Some(LinkState::Fault(format!(
            "{} has the static MAC address {} for {address}, but {} has {}",
            self.name(near),
            mac_text(entry),
            self.name(far),
            mac_text(real)
        )))
    }

    /// A route to a remote VTEP by an interface that is for hosts, and has no VNI.
    fn unwrapped(
        &self,
        near: InterfaceRef,
        far: InterfaceRef,
        address: IpAddr,
    ) -> Option<LinkState> {
        let wiring = self.wiring;
        let here = wiring.interface(near);
        let far_host = &wiring.hosts[far.host];
        wiring.hosts[near.host].vtep.as_ref()?;
        let is_vtep_address = far_host.vtep.as_ref()?.addresses.contains(&address);
        let is_numbered = here.subnets.iter().any(|subnet| subnet.family() == address.family());
        let shares_subnet = || {
            far_host
                .interfaces
                .iter()
                .any(|other| other.subnets.iter().any(|subnet| here.subnets.contains(subnet)))
        };
        if !is_vtep_address
            || !is_numbered
            || here.vni.is_some()
            || here.subnet_with(address).is_some()
            || shares_subnet()
        {
            return None;
        }
        let mac = here.arp.get(&address);
        let owner =
            far_host.interfaces.iter().find(|other| mac.is_some() && other.mac.as_ref() == mac);
        match owner {
            Some(Interface { vni: Some(vni), name, .. }) => Some(LinkState::Fault(format!(
                "{} has no VNI, but the next hop is {} {name}, behind VNI {vni}",
                self.name(near),
                far_host.device.name
            ))),
            Some(_) => None,
            None if wiring.far_ends(near).iter().any(|end| end.host == Some(far.host)) => None,
            None => Some(LinkState::NeedsTunnel),
        }
    }

    /// All cables of a routed port end at ports of the next hop that are down.
    fn far_port_down(&self, ports: &Ports, near: InterfaceRef, far: HostId) -> Option<String> {
        let port =
            ports.under(near).filter(|_| self.wiring.interface(near).routed_vlan().is_none())?;
        let far_ends = &ports.get(port).far_ends;
        let is_down = |end: &Option<PortRef>| {
            end.is_some_and(|end| end.host == far && ports.get(end).is_down)
        };
        let first = (*far_ends.first()?).filter(|_| far_ends.iter().all(is_down))?;
        Some(format!("{} {} is down", self.wiring.hosts[far].device.name, ports.get(first).name))
    }

    fn compare_floods(&self, ports: &Ports, mut ends: [End; 2]) -> LinkState {
        let wiring = self.wiring;
        let [near, far] = ends;
        let arrives = |from: End, to: End| from.flood.reaches(wiring, to.interface);
        let may_arrive = |from: End, to: End| arrives(from, to) || !from.flood.untraced.is_empty();
        if arrives(near, far) && may_arrive(far, near)
            || arrives(far, near) && may_arrive(near, far)
        {
            let has_other_way =
                may_meet(near.flood, far.flood, false) || shares_vni(near.flood, far.flood);
            let only_port = |from: End, to: End| match from.flood.entry_ports(wiring, to.interface)
            {
                Some(&[only]) if !has_other_way => Some(only),
                _ => None,
            };
            return LinkState::Works {
                near_port: only_port(far, near),
                far_port: only_port(near, far),
            };
        }
        if shares_vni(near.flood, far.flood) {
            return LinkState::Works { near_port: None, far_port: None };
        }
        // Both directions of a link get the same sentence, and so make one finding.
        ends.sort_by_key(|end| end.interface);
        let at_cable =
            || self.disputed_cable(ports, ends).filter(|_| !may_meet(near.flood, far.flood, true));
        let at_vni = || self.disputed_vni(ends).filter(|_| !may_meet(near.flood, far.flood, false));
        at_cable().or_else(at_vni).map_or(LinkState::Assumed, LinkState::Fault)
    }

    /// A cable that the broadcasts of both ends come to, each from its own side.
    fn disputed_cable(&self, ports: &Ports, [a, b]: [End; 2]) -> Option<String> {
        let between = |ours: &BTreeSet<PortRef>, theirs: &BTreeSet<PortRef>| {
            ours.iter().find_map(|&own| {
                Some((
                    own,
                    *ports.get(own).far_ends.iter().flatten().find(|far| theirs.contains(far))?,
                ))
            })
        };
        let sent = between(&a.flood.sent_by, &b.flood.sent_by)
            .or_else(|| between(&a.flood.sent_by, &b.flood.held_by))
            .or_else(|| between(&a.flood.held_by, &b.flood.sent_by));
        let (own, far) = sent.or_else(|| between(&a.flood.held_by, &b.flood.held_by))?;
        let [ours, theirs] =
            [(own, a), (far, b)].map(|(port, end)| self.setting(ports, port, end.interface));
        Some(match sent {
            Some(_) => format!("{ours}, but {theirs}"),
            None => format!(
                "no port between {} and {} carries their VLAN; {ours}, and {theirs}",
                self.name(a.interface),
                self.name(b.interface)
            ),
        })
    }

    /// Such as `leaf1 Ethernet1 is in VLAN 30`.
    fn setting(&self, ports: &Ports, port: PortRef, end: InterfaceRef) -> String {
        let name = format!("{} {}", self.wiring.hosts[port.host].device.name, ports.get(port).name);
        match ports.switch_unit(port).and_then(|(_, unit)| unit.switchport.as_ref()) {
            _ if ports.get(port).is_down => format!("{name} is down"),
            Some(Switchport::Access(vlan)) => format!("{name} is an access port in VLAN {vlan}"),
            Some(Switchport::Trunk { allowed, native }) => {
                let native = native
                    .filter(|&vlan| allowed.has(vlan))
                    .map_or(String::new(), |vlan| format!(" with the native VLAN {vlan}"));
                format!("{name} is a trunk for VLANs {allowed}{native}")
            }
            None => match self.wiring.interface(end).frame_tag().flatten() {
                Some(vlan) => format!("{} has the VLAN tag {vlan}", self.name(end)),
                None => format!("{} is untagged", self.name(end)),
            },
        }
    }

    fn disputed_vni(&self, ends: [End; 2]) -> Option<String> {
        let hosts = self.wiring.hosts;
        let mapping = |end: End| match end.flood.vnis.first_key_value() {
            Some((_, (host, _)))
                if hosts[*host].device.has_habit(|platform| platform.sends_with_far_vni) =>
            {
                None
            }
            Some((vni, (host, what))) => {
                Some(format!("{} maps {what} to VNI {vni}", hosts[*host].device.name))
            }
            None => {
                let host = &hosts[end.interface.host];
                let vlan = self.wiring.interface(end.interface).routed_vlan().filter(|_| {
                    host.vtep.is_some() && host.device.configuration == Configuration::Whole
                })?;
                Some(format!("{} maps VLAN {vlan} to no VNI", host.device.name))
            }
        };
        let has_vni = ends.iter().any(|end| !end.flood.vnis.is_empty());
        let (ours, theirs) = mapping(ends[0]).zip(mapping(ends[1])).filter(|_| has_vni)?;
        Some(format!("{ours}, but {theirs}"))
    }
}

fn shares_vni(a: &Flood, b: &Flood) -> bool {
    a.vnis.keys().any(|vni| b.vnis.contains_key(vni))
}

/// Whether two broadcasts can meet where the dump does not show their way.
fn may_meet(a: &Flood, b: &Flood, counts_spare_trunks: bool) -> bool {
    let [ours, theirs] = [a, b].map(|flood| {
        let mut tags: Vec<FrameTag> = flood.untraced.iter().copied().collect();
        if counts_spare_trunks {
            tags.extend(&flood.on_spare_trunks);
        }
        tags
    });
    // A VTEP that is not in the dump can join a VNI to whatever leaves it.
    let by_vtep = !a.vnis.is_empty() && !b.untraced.is_empty()
        || !b.vnis.is_empty() && !a.untraced.is_empty();
    by_vtep
        || ours
            .iter()
            .any(|own| theirs.iter().any(|other| own.is_none() || other.is_none() || own == other))
}
