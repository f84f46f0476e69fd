//! Resolves next hops through GRE and IP-in-IP tunnels, and compares their two ends.

use std::net::IpAddr;

use smallvec::{SmallVec, smallvec};

use super::resolved::{Arrival, ResolvedHop, TunnelHop, TunnelStart};
use super::resolver::{Resolution, Resolver};
use crate::header::HasFamily;
use crate::import::model::Configuration;
use crate::import::topology::{Host, HostId, Interface, InterfaceRef, NodeRef};
use crate::network::{Encapsulation, Tunnel, UnknownCause};

/// The outer packet that a tunnel interface sends.
struct SentPacket<'a> {
    by: &'a Interface,
    encapsulation: Encapsulation,
    source: Option<IpAddr>,
    remote: IpAddr,
}

/// Why a tunnel interface does not take a packet in. The later ones are the nearer misses.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Mismatch {
    NoTunnel,
    Kind(Encapsulation),
    Destination(IpAddr),
    Source(IpAddr),
    Key { sent: Option<u32>, expected: Option<u32> },
    Down,
}

impl Resolver<'_> {
    /// The next hop through a GRE or IP-in-IP tunnel.
    pub fn by_ip_tunnel(
        &self,
        near: InterfaceRef,
        encapsulation: Encapsulation,
        remote: IpAddr,
        resolution: &mut Resolution,
    ) -> ResolvedHop {
        let host = self.host();
        let wiring = self.topology.wiring;
        let port = wiring.interface(near);
        let source = port
            .tunnel
            .source
            .as_ref()
            .and_then(|source| host.source_address(source))
            .filter(|own| own.family() == remote.family());
        let vrf = host.vrf_named(port.tunnel.underlay.as_deref().unwrap_or_default());
        let Some(underlay) = vrf.map(|vrf| NodeRef { vrf, ..self.router }) else {
            return ResolvedHop::Unknown(
                UnknownCause::NoRoutes,
                format!("the underlay of {}", port.name),
            );
        };
        let tunnel = Tunnel { remote, vni: None, is_bridge: false };
        let sent = SentPacket { by: port, encapsulation, source, remote };
        let mut arrivals = SmallVec::new();
        for id in self.owners_in(underlay, remote) {
            match self.ip_tunnel_arrival(id, &sent) {
                Ok(None) => {
                    self.note_mismatch(id, tunnel, self.likeliest_mismatch(id, &sent), resolution)
                }
                Ok(Some(arrival)) => {
                    match self.refusal_to_forward(arrival.router, arrival.port, resolution) {
                        Some(reason) => self.note_mismatch(id, tunnel, reason, resolution),
                        None => arrivals.push(arrival),
                    }
                }
                Err((cause, details)) => return ResolvedHop::Unknown(cause, details),
            }
        }

        let starts = smallvec![TunnelStart { encapsulation, source, underlay }];
        ResolvedHop::Tunnel(Box::new(TunnelHop {
            tunnel,
            interface: port.name.clone(),
            egress: Some(self.egress(near, None, resolution)),
            starts,
            arrivals,
        }))
    }

    /// Where a device takes in the packets of a GRE or IP-in-IP tunnel. `None` if it is known to have
    /// no end for that tunnel.
    fn ip_tunnel_arrival(
        &self,
        id: HostId,
        sent: &SentPacket,
    ) -> Result<Option<Arrival>, (UnknownCause, String)> {
        let far = &self.topology.wiring.hosts[id];
        let near = sent.by;
        // A tunnel for just this pair of addresses takes the packets before one for any sender.
        let other_end = far
            .interfaces
            .iter_enumerated()
            .filter(|(_, other)| self.mismatch_with(far, other, sent).is_none())
            .max_by_key(|(_, other)| other.tunnel.remote.is_some());
        let lists_tunnels = far.device.configuration == Configuration::Whole
            || far.interfaces.iter().any(|other| other.tunnel.encapsulation.is_some());
        let (vrf, port) = match other_end {
            Some((port, other)) if !other.tunnel.is_unmodelled => (other.vrf, Some(port)),
            // A host that sends nothing back has no route by `tunl0`, so its routes do not show that device.
            None if near.name == "tunl0" && far.device.interfaces.is_empty() => {
                (far.vrf_named(""), None)
            }
            None if lists_tunnels
                && !far.interfaces.iter().any(|other| other.tunnel.is_unmodelled) =>
            {
                return Ok(None);
            }
            _ => {
                let details = format!("the far end of {} at {}", near.name, far.device.name);
                return Err((UnknownCause::Tunnel, details));
            }
        };
        let Some(vrf) = vrf else {
            return Err((UnknownCause::NoRoutes, format!("the far end of {}", near.name)));
        };
        Ok(Some(Arrival { router: NodeRef { host: id, vrf }, port, member: None }))
    }

    /// `None` if the interface `other` of the device `far` takes the packet in.
    fn mismatch_with(&self, far: &Host, other: &Interface, sent: &SentPacket) -> Option<Mismatch> {
        let tunnel = &other.tunnel;
        let is_sender = |back: IpAddr| {
            sent.source
                .map_or_else(|| self.host().owns_any(|own| own == back), |source| source == back)
        };
        let far_source = tunnel.source.as_ref().and_then(|own| far.source_address(own));
        let keys = sent
            .by
            .tunnel
            .keys
            .zip(tunnel.keys)
            .filter(|_| sent.encapsulation == Encapsulation::Gre);
        if tunnel.encapsulation.is_none() && !(other.name == "tunl0" && sent.by.name == "tunl0") {
            Some(Mismatch::NoTunnel)
        } else if let Some(kind) = tunnel.encapsulation.filter(|&kind| kind != sent.encapsulation) {
            Some(Mismatch::Kind(kind))
        } else if let Some(back) = tunnel.remote.filter(|&back| !is_sender(back)) {
            Some(Mismatch::Destination(back))
        } else if let Some(own) = far_source.filter(|&own| own != sent.remote) {
            Some(Mismatch::Source(own))
        } else if let Some((ours, theirs)) =
            keys.filter(|(ours, theirs)| ours.sends != theirs.receives)
        {
            Some(Mismatch::Key { sent: ours.sends, expected: theirs.receives })
        } else {
            other.is_down.then_some(Mismatch::Down)
        }
    }

    /// Compares the sender with the tunnel of a device that was most likely meant as its other end.
    fn likeliest_mismatch(&self, id: HostId, sent: &SentPacket) -> String {
        let far = &self.topology.wiring.hosts[id];
        let ours = format!("{} {}", self.host().device.name, sent.by.name);
        let shares_subnet =
            |other: &Interface| other.subnets.iter().any(|subnet| sent.by.subnets.contains(subnet));
        let misses = far
            .interfaces
            .iter()
            .filter_map(|other| Some((other, self.mismatch_with(far, other, sent)?)));
        let (name, mismatch) = misses
            .max_by_key(|&(other, miss)| (shares_subnet(other), miss))
            .map_or(("", Mismatch::NoTunnel), |(other, miss)| (&other.name, miss));
        let theirs = format!("{} {name}", far.device.name);
        let key =
            |key: Option<u32>| key.map_or("no key".to_owned(), |key| format!("the key {key}"));
        match mismatch {
            Mismatch::NoTunnel => format!(
                "{ours} sends {}, but {} has no such tunnel",
                sent.encapsulation, far.device.name
            ),
            Mismatch::Kind(kind) => {
                format!("{ours} sends {}, but {theirs} expects {kind}", sent.encapsulation)
            }
            Mismatch::Destination(back) => format!(
                "{ours} sends from {}, but {theirs} has the destination {back}",
                sent.source.map_or("its own address".to_owned(), |own| own.to_string())
            ),
            Mismatch::Source(own) => {
                format!("{ours} sends to {}, but {theirs} has the source {own}", sent.remote)
            }
            Mismatch::Key { sent, expected } => {
                format!("{ours} sends {}, but {theirs} expects {}", key(sent), key(expected))
            }
            Mismatch::Down => format!("{theirs} is down"),
        }
    }
}
