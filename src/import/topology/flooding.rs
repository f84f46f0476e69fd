//! Follows a broadcast from a routed interface over cables and through switches, as far as the dump
//! shows the way. An ARP request goes the same way, so two interfaces that it does not join cannot
//! talk to each other.

use std::collections::{BTreeMap, BTreeSet};

use super::host::HostId;
use super::interface::InterfaceId;
use super::ports::{PortRef, Ports};
use super::wiring::{InterfaceRef, Wiring};
use crate::import::model::{Configuration, FrameTag, VniUse};
use crate::util::Set;

/// Where a broadcast gets to.
#[derive(Default)]
pub struct Flood {
    /// The routed ports and subinterfaces that receive it.
    pub interfaces: Set<InterfaceRef>,
    /// Each device and VLAN that it enters, with the switch ports by which it does.
    pub vlans: BTreeMap<(HostId, u16), Vec<InterfaceId>>,
    /// The VNIs that it enters, each with the device and the name of what is mapped to it. It is not
    /// followed further there.
    pub vnis: BTreeMap<u32, (HostId, String)>,
    /// The ports that send it.
    pub sent_by: BTreeSet<PortRef>,
    /// The ports on its way that do not send it, since they are down or lack the VLAN.
    pub held_by: BTreeSet<PortRef>,
    /// The tags with which it goes where the dump does not show the way. `None` may become any VLAN.
    pub untraced: Set<FrameTag>,
    /// The same for the trunks without a cable, on a device that has other cables. They most likely
    /// lead to servers.
    pub on_spare_trunks: Set<FrameTag>,
}

impl Flood {
    pub fn from(wiring: &Wiring, ports: &Ports, start: InterfaceRef) -> Flood {
        let mut flooder = Flooder { wiring, ports, flood: Flood::default(), pending: Vec::new() };
        flooder.start(start);
        while let Some((host, vlan, came_by)) = flooder.pending.pop() {
            flooder.switch(host, vlan, came_by);
        }
        flooder.flood
    }

    pub fn reaches(&self, wiring: &Wiring, target: InterfaceRef) -> bool {
        self.interfaces.contains(&target) || self.entry_ports(wiring, target).is_some()
    }

    /// For a VLAN interface that it reaches, the switch ports by which it gets there.
    pub fn entry_ports(&self, wiring: &Wiring, target: InterfaceRef) -> Option<&[InterfaceId]> {
        Some(self.vlans.get(&(target.host, wiring.interface(target).routed_vlan()?))?)
    }
}

struct Flooder<'a> {
    wiring: &'a Wiring<'a>,
    ports: &'a Ports<'a>,
    flood: Flood,
    /// VLANs that it has entered and not yet left, each with the port that it came by.
    pending: Vec<(HostId, u16, Option<PortRef>)>,
}

impl Flooder<'_> {
    fn start(&mut self, start: InterfaceRef) {
        let interface = self.wiring.interface(start);
        if let Some(vni) = interface.vni {
            self.flood.vnis.insert(vni, (start.host, interface.name.clone()));
        }
        match (interface.routed_vlan(), self.ports.under(start).zip(interface.frame_tag())) {
            (Some(vlan), _) => self.enter(start.host, vlan, None),
            (None, Some((port, _)))
                if interface.vni.is_some() || !self.ports.get(port).bridged.is_empty() =>
            {
                self.leave_bridge(port)
            }
            (None, Some((port, tag))) if !self.ports.get(port).far_ends.is_empty() => {
                self.send(port, tag)
            }
            _ => self.lose_track(None),
        }
    }

    fn lose_track(&mut self, tag: FrameTag) {
        self.flood.untraced.insert(tag);
    }

    /// The VLANs of a Linux bridge are not read, so the way ends at its ports.
    fn leave_bridge(&mut self, bridge: PortRef) {
        for &index in &self.ports.get(bridge).bridged {
            self.leave_by_unknown_port(PortRef { index, ..bridge }, None);
        }
    }

    fn leave_by_unknown_port(&mut self, port: PortRef, tag: FrameTag) {
        if self.ports.get(port).far_ends.is_empty()
            && self.wiring.cables_of(port.host).next().is_some()
        {
            self.flood.on_spare_trunks.insert(tag);
        } else {
            self.lose_track(tag);
        }
    }

    fn enter(&mut self, host: HostId, vlan: u16, came_by: Option<PortRef>) {
        if !self.flood.vlans.contains_key(&(host, vlan)) {
            self.pending.push((host, vlan, came_by));
        }
        let unit = came_by.and_then(|port| self.ports.switch_unit(port));
        self.flood.vlans.entry((host, vlan)).or_default().extend(unit.map(|(unit, _)| unit.port));
    }

    fn switch(&mut self, host: HostId, vlan: u16, came_by: Option<PortRef>) {
        let device = self.wiring.hosts[host].device;
        if let Some((vni, _)) =
            device.overlay.vnis.iter().find(|(_, used)| *used == VniUse::Vlan(vlan))
        {
            self.flood.vnis.insert(*vni, (host, format!("VLAN {vlan}")));
        }
        if device.configuration != Configuration::Whole {
            self.lose_track(None);
        }
        for id in self.ports.all_of(host).filter(|&id| Some(id) != came_by) {
            let port = self.ports.get(id);
            let unit = self.ports.switch_unit(id).map(|(_, unit)| unit);
            let is_cabled = !port.far_ends.is_empty();
            let is_trunk = unit.is_some_and(|unit| unit.is_trunk) && !port.is_down;
            match unit
                .and_then(|unit| unit.switchport.as_ref())
                .map(|settings| settings.tag_for(vlan))
            {
                Some(Some(tag)) if is_cabled => self.send(id, tag),
                Some(Some(tag)) if is_trunk => self.leave_by_unknown_port(id, tag),
                Some(_) => drop(self.flood.held_by.insert(id)),
                None if is_trunk
                    || is_cabled
                        && !port.is_down
                        && self.ports.units(id).all(|(_, unit)| unit.is_bare()) =>
                {
                    self.leave_by_unknown_port(id, None)
                }
                None => {}
            }
        }
    }

    fn send(&mut self, id: PortRef, tag: FrameTag) {
        let port = self.ports.get(id);
        if port.is_down {
            self.flood.held_by.insert(id);
            return;
        }
        self.flood.sent_by.insert(id);
        for far in &port.far_ends {
            match *far {
                None => self.lose_track(tag),
                Some(far) if self.ports.get(far).is_down => {}
                Some(far) => self.receive(far, tag),
            }
        }
    }

    fn receive(&mut self, port: PortRef, tag: FrameTag) {
        if let Some(settings) =
            self.ports.switch_unit(port).and_then(|(_, unit)| unit.switchport.as_ref())
        {
            if let Some(vlan) = settings.vlan_for(tag) {
                self.enter(port.host, vlan, Some(port));
            }
            return;
        }
        let units = self.ports.units(port);
        let may_bridge = units.clone().all(|(_, unit)| unit.is_bare())
            || units.clone().any(|(_, unit)| unit.is_in_bridge || unit.frame_tag().is_none());
        if may_bridge {
            self.lose_track(None);
        }
        self.flood
            .interfaces
            .extend(units.filter(|(_, unit)| unit.frame_tag() == Some(tag)).map(|(id, _)| id));
    }
}
