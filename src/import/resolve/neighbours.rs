//! Which node has a next-hop address on the link of an interface.
//!
//! The address's owners are narrowed by cables, then by ARP, then by subnet and VRF. Where nobody
//! is known to own it, as on an unnumbered link, the cable or the MAC address alone decides.

use std::net::IpAddr;

use super::attachment::PortId;
use super::host::{Host, HostId};
use super::seats::{Seat, find_seats};
use super::wiring::{FarEnd, Router, Socket, Wiring};
use crate::import::model::{Cidr, Mac, PortKind, Topic, is_link_local};
use crate::network::Gap;
use crate::util::Map;

/// What a next hop turns out to be.
#[derive(Clone)]
pub enum Found {
    /// The nodes that have it, the interfaces where those are known, and what to tell of that.
    At {
        routers: Vec<Router>,
        sockets: Vec<Socket>,
        doubt: Option<Topic>,
    },
    Outside,
    /// Its owner's interface is down.
    Down,
    Unknown(Gap),
}

pub struct Neighbours<'a> {
    wiring: &'a Wiring<'a>,
    pub seats: Map<Socket, Seat>,
    /// The devices whose link-local IPv6 addresses the dump does not give.
    without_link_locals: Vec<HostId>,
    /// For IPv4 and IPv6, the devices whose addresses were lost with a part of their dump.
    lost: [Vec<HostId>; 2],
}

impl<'a> Neighbours<'a> {
    pub fn new(wiring: &'a Wiring<'a>) -> Neighbours<'a> {
        let those = |test: &dyn Fn(&Host) -> bool| {
            wiring.hosts.keys().filter(|&host| test(&wiring.hosts[host])).collect()
        };
        let has_lost = |host: &Host, is_ipv6: bool| {
            (host.device.has_empty_file
                || !host.device.has_routes() && host.ports.is_empty() && !host.vrfs.is_empty())
                && !host.owns_any(|own| own.is_ipv6() == is_ipv6)
        };
        Neighbours {
            wiring,
            seats: find_seats(wiring),
            without_link_locals: those(&|host| {
                !host.owns_any(|own| own.is_ipv6() && is_link_local(own))
            }),
            lost: [false, true].map(|is_ipv6| those(&|host| has_lost(host, is_ipv6))),
        }
    }

    pub fn find(&self, near: Socket, address: IpAddr) -> Found {
        let (wiring, port) = (self.wiring, self.wiring.port(near));
        if port.kind == PortKind::Tunnel {
            return Found::Unknown(Gap::Tunnel);
        }
        let is_other_node =
            |&owner: &Socket| owner.host != near.host || wiring.port(owner).vrf != port.vrf;
        let mut owners: Vec<Socket> = wiring.owners(address).filter(is_other_node).collect();
        let (far_ends, mac) = (wiring.far_ends(near), port.arp.get(&address).copied());
        let subnet = port.subnet_with(address);
        // Such an address may be on every link, unless it numbers this one.
        let is_anywhere = is_link_local(address) && subnet.is_none();
        if is_anywhere {
            owners.retain(|&owner| self.may_be_on_link(near, owner, &far_ends));
        }
        let mut narrow = |keep: &dyn Fn(Socket) -> bool| {
            let helps = owners.iter().any(|&owner| keep(owner));
            owners.retain(|&owner| !helps || keep(owner));
            helps
        };
        let is_far_device =
            narrow(&|owner| far_ends.iter().any(|far| far.host == Some(owner.host)));
        narrow(&|owner| far_ends.iter().any(|far| wiring.socket_at(far) == Some(owner)));
        let is_seated = narrow(&|owner| self.are_seated_together(near, owner));
        let is_confirmed = narrow(&|owner| mac.is_some() && wiring.port(owner).mac == mac)
            || is_far_device
            || is_seated;
        let shares_subnet = narrow(&|owner| match subnet {
            Some(subnet) => wiring.port(owner).subnets.contains(&subnet),
            None => is_anywhere && self.share_subnet(near, owner),
        });
        let is_up = narrow(&|owner| !wiring.port(owner).is_down);
        let is_in_vrf = narrow(&|owner| self.vrf_name(owner) == self.vrf_name(near));
        let is_cabled = narrow(&|owner| wiring.are_cabled(near.host, owner.host));
        narrow(&|owner| {
            wiring.port(owner).gateways.iter().any(|&back| is_anywhere && port.owns(back))
        });

        let routers = self.routers(&owners);
        let is_sure = is_confirmed || is_in_vrf || is_anywhere;
        let doubt = match routers[..] {
            _ if owners.is_empty() => return self.find_unowned(near, address),
            _ if is_anywhere && address.is_ipv4() && !is_confirmed => {
                return self.find_unowned(near, address);
            }
            [] => return Found::Unknown(Gap::NoRoutes),
            _ if !is_up && shares_subnet => return Found::Down,
            // The owner is no neighbour: typically a tunnel's end, in the underlay's VRF.
            _ if !is_sure
                && subnet.is_some()
                && !shares_subnet
                && owners.iter().all(|owner| owner.host == near.host) =>
            {
                return self.find_unowned(near, address);
            }
            _ if !is_sure && !shares_subnet => return Found::Unknown(Gap::Tunnel),
            _ if !is_sure && self.has_twin_subnet(near, owners[0], address) => {
                return Found::Outside;
            }
            [_] if is_sure || is_cabled || subnet.is_some_and(Cidr::is_point_to_point) => None,
            [_] => Some(Topic::OtherVrf),
            _ if is_link_local(address) && !is_confirmed && !(is_anywhere && shares_subnet) => {
                return Found::Unknown(Gap::Unnumbered);
            }
            _ if !is_in_vrf && self.are_on_several_links(near, &routers, address) => {
                return Found::Unknown(Gap::SeveralLinks);
            }
            _ => (!is_confirmed && !is_cabled).then_some(Topic::SeveralOwners),
        };
        Found::At { routers, sockets: owners, doubt }
    }

    /// Both are at or behind one tunnel end, as a server and its anycast gateway are.
    pub fn are_seated_together(&self, a: Socket, b: Socket) -> bool {
        self.seats
            .get(&a)
            .zip(self.seats.get(&b))
            .is_some_and(|(a, b)| a.hosts.iter().any(|host| b.hosts.contains(host)))
    }

    /// The interfaces on which a node receives from one, given those that have the next hop's address.
    /// It is empty if that is not known.
    pub fn receiving_ports(&self, near: Socket, to: Router, owners: &[Socket]) -> Vec<PortId> {
        let wiring = self.wiring;
        let is_of_node = |socket: &Socket| {
            wiring.router(*socket) == Some(to)
                && !matches!(wiring.port(*socket).kind, PortKind::Loopback | PortKind::Vrf(_))
        };
        let those = |sockets: &mut dyn Iterator<Item = Socket>| {
            Some(sockets.filter(is_of_node).map(|socket| socket.port).collect::<Vec<_>>())
                .filter(|ports| !ports.is_empty())
        };
        let leads_back = |&far: &Socket| {
            wiring
                .port(far)
                .gateways
                .iter()
                .any(|&back| wiring.hosts[near.host].owns_any(|own| own == back))
        };
        those(&mut owners.iter().copied())
            .or_else(|| {
                those(&mut wiring.far_ends(near).iter().filter_map(|far| wiring.socket_at(far)))
            })
            .or_else(|| those(&mut wiring.sockets_of(to.host).filter(leads_back)))
            .unwrap_or_default()
    }

    fn routers(&self, sockets: &[Socket]) -> Vec<Router> {
        let mut routers: Vec<Router> =
            sockets.iter().filter_map(|&s| self.wiring.router(s)).collect();
        routers.sort_unstable();
        routers.dedup();
        routers
    }

    fn vrf_name(&self, socket: Socket) -> Option<&str> {
        Some(&self.wiring.vrf(self.wiring.router(socket)?).name)
    }

    fn share_subnet(&self, a: Socket, b: Socket) -> bool {
        self.wiring
            .port(a)
            .subnets
            .iter()
            .any(|subnet| self.wiring.port(b).subnets.contains(subnet))
    }

    /// Nothing speaks against it: not the subnets of the two, nor a cable to a third one's port.
    fn may_be_on_link(&self, near: Socket, owner: Socket, far_ends: &[FarEnd]) -> bool {
        let wiring = self.wiring;
        let has_subnets =
            |socket, is_ipv6| wiring.port(socket).subnets.iter().any(|s| s.is_ipv6() == is_ipv6);
        let are_both_numbered =
            [false, true].iter().any(|&v6| has_subnets(near, v6) && has_subnets(owner, v6));
        let ends_elsewhere = |far: &FarEnd| {
            wiring
                .socket_at(far)
                .is_some_and(|far| far.host != owner.host && !wiring.port(far).addresses.is_empty())
        };
        far_ends.iter().any(|far| far.host == Some(owner.host))
            || self.share_subnet(near, owner)
            || !are_both_numbered && !far_ends.iter().any(ends_elsewhere)
    }

    /// Whether one of the devices has the subnet in several VRFs, and so on links that are not one.
    fn are_on_several_links(&self, near: Socket, owners: &[Router], address: IpAddr) -> bool {
        let wiring = self.wiring;
        let is_twin = |other: Socket| {
            wiring.router(other) != wiring.router(near)
                && wiring.port(other).subnet_with(address).is_some()
        };
        let spans_vrfs = owners.windows(2).any(|pair| pair[0].host == pair[1].host);
        spans_vrfs || wiring.sockets_of(near.host).any(is_twin)
    }

    /// The same numbers in the owner's VRF of this very device are another link.
    fn has_twin_subnet(&self, near: Socket, owner: Socket, address: IpAddr) -> bool {
        self.wiring.sockets_of(near.host).any(|twin| {
            self.vrf_name(twin) == self.vrf_name(owner)
                && self.wiring.router(twin) != self.wiring.router(owner)
                && self.wiring.port(twin).subnet_with(address).is_some()
        })
    }

    fn at(&self, socket: Socket) -> Found {
        self.wiring.router(socket).map_or(Found::Unknown(Gap::NoRoutes), |router| Found::At {
            routers: vec![router],
            sockets: vec![socket],
            doubt: None,
        })
    }

    fn at_far_end(&self, far: &FarEnd) -> Found {
        self.wiring.router_at(far).map_or(Found::Unknown(Gap::NoRoutes), |router| Found::At {
            routers: vec![router],
            sockets: self.wiring.socket_at(far).into_iter().collect(),
            doubt: None,
        })
    }

    /// The interfaces of the one other node that has the MAC address which ARP gives.
    fn by_arp(&self, near: Socket, address: IpAddr) -> Option<Socket> {
        let (wiring, &mac) = (self.wiring, self.wiring.port(near).arp.get(&address)?);
        let listed = wiring.by_mac.get(&mac).into_iter().flatten().copied();
        let mut sockets: Vec<Socket> = listed.chain(wiring.owners(link_local_of(mac))).collect();
        sockets.retain(|socket| socket.host != near.host);
        (self.routers(&sockets).len() == 1).then(|| sockets[0])
    }

    /// BGP without addresses gives IPv4 routes a made-up gateway, and IPv6 routes the real one.
    fn by_ipv6_gateway(&self, near: Socket) -> Option<Found> {
        let mut gateways =
            self.wiring.port(near).gateways.iter().filter(|gateway| gateway.is_ipv6());
        let only = gateways.next().filter(|_| gateways.next().is_none())?;
        Some(self.find(near, *only)).filter(|found| matches!(found, Found::At { doubt: None, .. }))
    }

    fn find_unowned(&self, near: Socket, address: IpAddr) -> Found {
        let (wiring, subnet) = (self.wiring, self.wiring.port(near).subnet_with(address));
        let on_subnet = subnet.iter().flat_map(|subnet| &wiring.by_subnet[subnet]).copied();
        let may_own = |other: &Socket| {
            other.host != near.host
                && subnet.is_some_and(|subnet| !wiring.port(*other).has_address_in(subnet))
        };
        let possible: Vec<Socket> = on_subnet.filter(may_own).collect();
        let far = wiring.only_far_end(near);
        let is_owner = |far: &&FarEnd| {
            far.host.is_some()
                && (subnet.is_none() || possible.iter().any(|s| Some(s.host) == far.host))
        };
        if let Some(far) = far.as_ref().filter(is_owner) {
            return self.at_far_end(far);
        } else if let Some(socket) = self.by_arp(near, address) {
            return self.at(socket);
        } else if far.is_some_and(|far| far.host.is_none()) {
            return Found::Outside;
        }
        let has_other = |hosts: &[HostId]| hosts.iter().any(|&host| host != near.host);
        let is_made_up = subnet.is_none() && address.is_ipv4() && is_link_local(address);
        match possible[..] {
            [only] if subnet.is_some_and(Cidr::is_point_to_point) => self.at(only),
            [_, ..] => Found::Unknown(Gap::UnknownOwner),
            _ if has_other(&self.lost[usize::from(address.is_ipv6())]) => {
                Found::Unknown(Gap::UnknownOwner)
            }
            _ if subnet.is_some() || wiring.hosts.len() == 1 => Found::Outside,
            _ if is_made_up => {
                self.by_ipv6_gateway(near).unwrap_or(Found::Unknown(Gap::Unnumbered))
            }
            _ if is_link_local(address) && has_other(&self.without_link_locals) => {
                Found::Unknown(Gap::Unnumbered)
            }
            _ if !wiring.far_ends(near).is_empty() => Found::Unknown(Gap::Unnumbered),
            _ => Found::Outside,
        }
    }

    /// The node at the other end of a link that has room for no third.
    pub fn only_neighbour(&self, near: Socket) -> Option<Found> {
        let (wiring, port) = (self.wiring, self.wiring.port(near));
        if !port.subnets.is_empty() && !port.subnets.iter().any(|subnet| subnet.is_point_to_point())
        {
            return None;
        } else if let Some(far) = wiring.only_far_end(near) {
            return Some(if far.host.is_some() { self.at_far_end(&far) } else { Found::Outside });
        }
        let of_subnet = port.subnets.iter().find_map(|&subnet| self.other_end(near, subnet));
        of_subnet.map(|other| self.at(other))
    }

    /// The only other interface in a subnet for two.
    pub fn other_end(&self, near: Socket, subnet: Cidr) -> Option<Socket> {
        let &[a, b] = &self.wiring.by_subnet[&subnet][..] else { return None };
        let other = if a == near { b } else { a };
        let is_twin =
            |own: &(IpAddr, String)| subnet.has(own.0) && self.wiring.port(other).owns(own.0);
        (subnet.is_point_to_point() && !self.wiring.port(near).addresses.iter().any(is_twin))
            .then_some(other)
    }
}

/// The link-local address that RFC 4291 makes of a MAC address.
fn link_local_of(mac: Mac) -> IpAddr {
    let identifier = (mac >> 24 ^ 0x02_0000) << 40 | 0xfffe << 24 | mac & 0xff_ffff;
    IpAddr::V6((0xfe80 << 112 | u128::from(identifier)).into())
}
