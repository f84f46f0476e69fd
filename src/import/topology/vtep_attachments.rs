//! Where on a subnet that is stretched over VXLAN an interface is.

use super::attachment::Attachment;
use super::host::HostId;
use super::wiring::{FarEnd, Socket, Wiring};
use crate::import::model::PortKind;
use crate::util::Map;
use std::collections::BTreeSet;
use std::net::IpAddr;

/// The tunnel ends that an interface is at or behind.
pub struct Seat {
    /// Sorted.
    pub hosts: Vec<HostId>,
    pub vni: Option<u32>,
}

/// For the interfaces whose place is known: by being a tunnel end's own, by a cable to one of its
/// switch ports, or by its ARP table.
pub fn find_seats(wiring: &Wiring) -> Map<Socket, Seat> {
    let is_stretching = |host: HostId| {
        wiring.hosts[host].vtep.as_ref().is_some_and(|vtep| vtep.vnis.len() > vtep.routed.len())
    };
    let mut heard: Map<IpAddr, Vec<Socket>> = Map::default();
    if !wiring.hosts.keys().any(is_stretching) {
        return Map::default();
    }
    let sockets = || wiring.hosts.keys().flat_map(|host| wiring.sockets_of(host));
    for socket in sockets().filter(|&socket| wiring.port(socket).vni.is_some()) {
        let port = wiring.port(socket);
        port.arp
            .keys()
            .filter(|address| !port.remote_hosts.contains(*address))
            .for_each(|&address| heard.entry(address).or_default().push(socket));
    }
    let seat_of = |socket: Socket| {
        let port = wiring.port(socket);
        let is_on_subnet =
            |other: &Attachment| other.subnets.iter().any(|subnet| port.subnets.contains(subnet));
        let vni_at = |host: HostId| {
            wiring.hosts[host]
                .ports
                .iter()
                .filter(|other| is_on_subnet(other))
                .find_map(|other| other.vni)
        };
        if port.kind != PortKind::Plain || port.subnets.is_empty() {
            return None;
        } else if let Some(vni) =
            port.vni.or_else(|| vni_at(socket.host).filter(|_| is_stretching(socket.host)))
        {
            return Some(Seat { hosts: vec![socket.host], vni: Some(vni) });
        }
        let cabled = |far: &FarEnd| {
            let (host, far_port) = (
                far.host.filter(|&host| is_stretching(host))?,
                wiring.socket_at(far).map(|far| wiring.port(far)),
            );
            let vni = vni_at(host).or(far_port.and_then(|far| far.vni));
            far_port.map_or(vni.is_some(), Attachment::is_bare).then_some((host, vni))
        };
        let mut places: Vec<(HostId, Option<u32>)> =
            wiring.far_ends(socket).iter().filter_map(cabled).collect();
        if places.is_empty() {
            let is_it = |own: IpAddr, at: &Attachment| {
                is_on_subnet(at) && port.mac.is_none_or(|mac| at.arp[&own] == mac)
            };
            let hearing = port.addresses.iter().flat_map(|own| {
                heard.get(&own.0).into_iter().flatten().filter(|&&at| is_it(own.0, wiring.port(at)))
            });
            places.extend(hearing.map(|&at| (at.host, wiring.port(at).vni)));
        }
        let hosts: BTreeSet<HostId> = places.iter().map(|place| place.0).collect();
        (!hosts.is_empty()).then(|| Seat {
            hosts: hosts.into_iter().collect(),
            vni: places.iter().find_map(|place| place.1),
        })
    };
    sockets().filter_map(|socket| Some((socket, seat_of(socket)?))).collect()
}
