//! Compares the two ends of a VXLAN tunnel: their state, UDP ports, VNIs and MAC addresses.

use std::net::IpAddr;

use super::resolved::{Arrival, ResolvedHop};
use super::resolver::{Resolution, Resolver};
use crate::import::model::{Configuration, Mac, Vtep, mac_text};
use crate::import::topology::{Host, HostId, Interface, InterfaceId, InterfaceRef};
use crate::network::{DeviceFact, FactKind, Tunnel, UnknownCause};
use crate::util::abridged;

const NAMED_VNIS: usize = 6;

impl Resolver<'_> {
    /// Records why a device that has a tunnel's address does not take its packets in. The tunnel's
    /// row then has no next hop on that device, and the finding gets its sentence from here.
    pub fn note_mismatch(
        &self,
        far: HostId,
        tunnel: Tunnel,
        reason: String,
        resolution: &mut Resolution,
    ) {
        let far = &self.topology.wiring.hosts[far].device.name;
        let subject = tunnel.sent_by(&self.host().device.name);
        resolution.result.facts.push(DeviceFact::new(
            FactKind::TunnelMismatch,
            far,
            &subject,
            &reason,
        ));
    }

    pub fn lacking_vni(&self, far: HostId, tunnel: Tunnel) -> String {
        let far = &self.topology.wiring.hosts[far];
        let vnis =
            abridged(far.vtep.iter().flat_map(|vtep| &vtep.vnis).map(u32::to_string), NAMED_VNIS);
        let theirs = if vnis.is_empty() { "no VNI".to_owned() } else { format!("only {vnis}") };
        format!(
            "{} sends VNI {}, but {} has {theirs}",
            self.host().device.name,
            tunnel.vni.unwrap_or(0),
            far.device.name
        )
    }

    /// A VXLAN interface that is down, or UDP ports that differ.
    pub fn vtep_mismatch(&self, own: HostId, far: HostId, vni: Option<u32>) -> Option<String> {
        let [own, far] = [own, far].map(|id| &self.topology.wiring.hosts[id]);
        let ours = own.vxlan_end(vni);
        let theirs = far.vxlan_end(vni)?;
        if theirs.is_down {
            return Some(format!("{} {} is down", far.device.name, theirs.name));
        }
        let ours = ours?;
        if ours.is_down {
            return Some(format!("{} {} is down", own.device.name, ours.name));
        }
        let (sent, heard) =
            ours.udp_port.zip(theirs.udp_port).filter(|(sent, heard)| sent != heard)?;
        Some(format!(
            "{} {} sends to UDP port {sent}, but {} {} listens on {heard}",
            own.device.name, ours.name, far.device.name, theirs.name
        ))
    }

    /// An inner frame for a MAC address that no device at the far end has. Only `ip addr` is sure to
    /// list all of a device's.
    pub fn stale_router_mac(&self, far_ends: &[HostId], vni: u32, mac: Mac) -> Option<String> {
        let wiring = self.topology.wiring;
        let far = &wiring.hosts[*far_ends.first()?];
        if !far.device.has_kernel_routes || far_ends.iter().any(|&id| wiring.has_mac(id, mac)) {
            return None;
        }
        let routing =
            far.interfaces.iter().find(|port| port.vni == Some(vni) && port.bundle.is_none())?;
        Some(format!(
            "{} sends to the MAC address {}, but {} {} has {}",
            self.host().device.name,
            mac_text(mac),
            far.device.name,
            routing.name,
            mac_text(routing.mac?)
        ))
    }

    /// Of the MLAG peers that share a tunnel's address, the one that routes the packet. Whichever
    /// peer takes it out of the tunnel bridges it to the one whose router MAC it has.
    pub fn routing_mlag_peer(
        &self,
        peers: &[Arrival],
        router_mac: Option<Mac>,
        resolution: &mut Resolution,
    ) -> Option<Arrival> {
        let wiring = self.topology.wiring;
        let host_of = |peer: &Arrival| &wiring.hosts[peer.router.host];
        let has_own_mac = |host: &Host| {
            host.device.has_habit(|platform| platform.bridges_to_mlag_peer)
                && !host.device.overlay.has_shared_router_mac
        };
        let mac = router_mac.filter(|_| peers.iter().map(host_of).all(has_own_mac))?;
        let only = |is_it: &dyn Fn(&Arrival) -> bool| match peers
            .iter()
            .filter(|peer| is_it(peer))
            .collect::<Vec<_>>()[..]
        {
            [only] => Some(*only),
            _ => None,
        };
        if wiring.by_mac.contains_key(&mac) {
            return only(&|peer| wiring.has_mac(peer.router.host, mac));
        }
        // The MAC is that of the peer which announced the route. For a subnet that just one of them
        // has, that must be this one.
        if peers.iter().any(|peer| host_of(peer).device.configuration != Configuration::Whole) {
            return None;
        }
        resolution.result.varies_by_prefix = true;
        let attached = wiring.by_subnet.get(&resolution.prefix)?;
        only(&|peer| {
            attached
                .iter()
                .any(|&it| wiring.router(it) == Some(peer.router) && !wiring.interface(it).is_down)
        })
    }

    /// The next hops by a VXLAN interface of Linux, which picks the VTEP by the gateway's MAC address.
    /// `near` is that `device` or its bridge. `expected` is the VTEP of the gateway's owner.
    pub fn by_forwarding_table(
        &self,
        near: InterfaceRef,
        device: InterfaceId,
        gateway: Option<IpAddr>,
        expected: Option<IpAddr>,
        resolution: &mut Resolution,
    ) -> Vec<ResolvedHop> {
        let host = self.host();
        let port = &host.interfaces[near.port];
        let device = &host.interfaces[device];
        let mac = gateway.and_then(|gateway| port.arp.get(&gateway).copied());
        let entries =
            mac.and_then(|mac| host.device.overlay.remote_macs.get(&(device.name.clone(), mac)));
        let unknown = || ResolvedHop::Unknown(UnknownCause::Tunnel, port.name.clone());
        let vteps = match (entries, device.tunnel.remote.or(expected)) {
            (Some(entries), _) if !entries.is_empty() => entries.clone(),
            (None, _) if let Some(reason) = self.lacking_entry(device, mac, expected) => {
                return vec![self.link_fault(near, &reason)];
            }
            (_, Some(remote)) => vec![Vtep::new(remote, None)],
            (_, None) => return vec![unknown()],
        };
        // An entry that was learnt corrects itself, and one for a host behind the far VTEP has no
        // MAC address of that VTEP.
        let is_fixed = gateway
            .is_some_and(|it| port.static_arp.contains(&it) || port.remote_hosts.contains(&it));
        let router_mac = mac.filter(|_| is_fixed && expected.is_some());
        let wiring = self.topology.wiring;
        let is_beside = |owned, other| {
            wiring.owners(owned).any(|owner| wiring.interface(owner).subnet_with(other).is_some())
        };
        let resolved_hop = |vtep: Vtep| match expected
            .filter(|&it| it != vtep.remote && wiring.owners(vtep.remote).len() == 0)
        {
            None => self.by_vxlan(Vtep { router_mac, ..vtep }, Some(near), resolution),
            Some(expected) if is_beside(expected, vtep.remote) => self.link_fault(
                near,
                &format!(
                    "{} {} sends to {}, but the next hop has the tunnel address {expected}",
                    host.device.name, device.name, vtep.remote
                ),
            ),
            // That address may be one that NAT gives the far end.
            Some(_) => unknown(),
        };
        vteps.into_iter().map(resolved_hop).collect()
    }

    /// A frame that has no entry of its own is flooded. It is lost if that does not reach its VTEP.
    fn lacking_entry(
        &self,
        device: &Interface,
        mac: Option<Mac>,
        expected: Option<IpAddr>,
    ) -> Option<String> {
        let overlay = &self.host().device.overlay;
        if !overlay.has_forwarding_table
            || device.tunnel.remote.is_some()
            || mac.is_none() && expected.is_none()
        {
            return None;
        }
        let may_reach =
            |vtep: &Vtep| vtep.remote.is_multicast() || expected.is_none_or(|it| it == vtep.remote);
        // Where the MAC address is not known, any entry may be the one for it.
        let mut entries = overlay
            .remote_macs
            .iter()
            .filter(|((name, key), _)| *name == device.name && (*key == 0 || mac.is_none()));
        if entries.any(|(_, vteps)| vteps.is_empty() || vteps.iter().any(may_reach)) {
            return None;
        }
        let whose = mac.map_or("its next hop".to_owned(), mac_text);
        let place = expected.map_or(String::new(), |vtep| format!(", which is behind {vtep}"));
        Some(format!(
            "{} {} has no forwarding entry for {whose}{place}",
            self.host().device.name,
            device.name
        ))
    }
}
