//! Which node has a next-hop address on the link of an interface.
//!
//! The address's owners are narrowed by cables, then by ARP, then by VRF and subnet. Where nobody
//! is known to own it, as on an unnumbered link, the cable or the MAC address alone decides.

use std::net::IpAddr;

use ipnet::IpNet;

use crate::import::model::{Dump, NextHop, Node, Port, Topic};
use crate::util::{Map, Set};

/// The nodes that have the address, none if it is not followed, and what to tell of that.
pub type Owners<'a> = (Vec<&'a Node>, Option<Topic>);

/// A device, and an interface in lower case.
type CableEnd<'a> = (&'a str, String);

pub struct Neighbours<'a> {
    /// Those with routes.
    nodes: Set<&'a Node>,
    owners: Map<IpAddr, Vec<&'a Port>>,
    by_mac: Map<&'a str, Vec<&'a Port>>,
    by_interface: Map<CableEnd<'a>, Vec<&'a Port>>,
    arp: Map<(CableEnd<'a>, IpAddr), &'a str>,
    cables: Map<CableEnd<'a>, Vec<CableEnd<'a>>>,
    /// The pairs of devices that some cable joins.
    cabled: Set<(&'a str, &'a str)>,
    /// The nodes with a route to a subnet by interface alone, and that interface.
    attached: Map<IpNet, Vec<(&'a Node, &'a str)>>,
    /// Each interface's subnets, by the same routes, and the node of the first.
    subnets: Map<CableEnd<'a>, (&'a Node, Vec<IpNet>)>,
}

fn end<'a>(device: &'a str, interface: &str) -> CableEnd<'a> {
    (device, interface.to_lowercase())
}

/// An address that means something only on its link.
fn is_link_local(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => address.is_link_local(),
        IpAddr::V6(address) => address.is_unicast_link_local(),
    }
}

/// A subnet with room for two devices.
fn is_point_to_point(subnet: IpNet) -> bool {
    subnet.max_prefix_len() - subnet.prefix_len() <= 2
}

impl<'a> Neighbours<'a> {
    pub fn new(dump: &'a Dump) -> Neighbours<'a> {
        let mut all = Neighbours {
            nodes: dump.routes.iter().map(|route| &route.node).collect(),
            owners: Map::default(),
            by_mac: Map::default(),
            by_interface: Map::default(),
            arp: dump
                .arp
                .iter()
                .map(|arp| ((end(&arp.device, &arp.interface), arp.address), arp.mac.as_str()))
                .collect(),
            cables: Map::default(),
            cabled: Set::default(),
            attached: Map::default(),
            subnets: Map::default(),
        };
        for port in &dump.ports {
            port.address
                .iter()
                .for_each(|address| all.owners.entry(address.addr()).or_default().push(port));
            port.mac.iter().for_each(|mac| all.by_mac.entry(mac).or_default().push(port));
            all.by_interface.entry(end(&port.node.device, &port.interface)).or_default().push(port);
        }
        // LLDP may give a name with its domain, or in another case.
        let short = |name: &str| name.split(['.', '(']).next().unwrap_or(name).to_lowercase();
        let devices: Set<&str> = all.nodes.iter().map(|node| node.device.as_str()).collect();
        let mut by_short: Map<String, Vec<&str>> = Map::default();
        devices.iter().for_each(|&device| by_short.entry(short(device)).or_default().push(device));
        for cable in &dump.cables {
            let [a, b] = cable.0.each_ref().map(|(device, interface)| {
                match by_short.get(&short(device)).map(Vec::as_slice) {
                    Some(&[only]) if !devices.contains(device.as_str()) => end(only, interface),
                    _ => end(device, interface),
                }
            });
            for (near, far) in [(a.clone(), b.clone()), (b, a)] {
                all.cabled.insert((near.0, far.0));
                all.cables.entry(near).or_default().push(far);
            }
        }
        for route in dump.routes.iter().filter(|route| route.prefix.prefix_len() > 0) {
            for hop in &route.hops {
                let NextHop::Interface(interface) = hop else { continue };
                all.attached.entry(route.prefix).or_default().push((&route.node, interface));
                all.subnets
                    .entry(end(&route.node.device, interface))
                    .or_insert((&route.node, Vec::new()))
                    .1
                    .push(route.prefix);
            }
        }
        all
    }

    /// The node with routes for a device's VRF.
    pub fn node(&self, device: &str, vrf: &str) -> Option<&'a Node> {
        self.nodes.get(&Node::new(device, vrf)).copied()
    }

    /// The node of a port. Linux lists a VRF's own addresses on a device of its name.
    pub fn node_of(&self, port: &Port) -> Option<&'a Node> {
        let of_name =
            self.node(&port.node.device, &port.interface).filter(|_| !port.interface.is_empty());
        of_name.or_else(|| self.nodes.get(&port.node).copied())
    }

    /// The node that receives on an interface.
    fn node_at(&self, end: &CableEnd<'a>) -> Option<&'a Node> {
        match self.by_interface.get(end) {
            Some(ports) => self.node_of(ports[0]),
            None => self.subnets.get(end).map(|subnets| subnets.0).or_else(|| self.node(end.0, "")),
        }
    }

    /// The far ends of an interface's cables. A subinterface has its parent's, with its own suffix.
    fn far_ends(&self, near: &CableEnd<'a>) -> Vec<CableEnd<'a>> {
        let of_parent = || {
            let (parent, suffix) = near.1.rsplit_once('.')?;
            let with_suffix = |far: &CableEnd<'a>| {
                let sub = (far.0, format!("{}.{suffix}", far.1));
                if self.by_interface.contains_key(&sub) || self.subnets.contains_key(&sub) {
                    sub
                } else {
                    far.clone()
                }
            };
            Some(self.cables.get(&(near.0, parent.to_owned()))?.iter().map(with_suffix).collect())
        };
        self.cables.get(near).cloned().or_else(of_parent).unwrap_or_default()
    }

    /// The node at the end of an interface's one cable; `Some(None)` for a device outside the dump.
    pub fn far_node(&self, device: &'a str, interface: &str) -> Option<Option<&'a Node>> {
        let ends = self.far_ends(&end(device, interface));
        let best = ends.iter().max_by_key(|far| !far.1.is_empty())?;
        ends.iter().all(|far| far.0 == best.0).then(|| self.node_at(best))
    }

    /// Whether the device has an address on the interface within the prefix.
    pub fn has_address_in(&self, device: &'a str, interface: &str, prefix: &IpNet) -> bool {
        let ports = self.by_interface.get(&end(device, interface)).into_iter().flatten();
        ports.filter_map(|port| port.address).any(|own| prefix.contains(&own.addr()))
    }

    /// Whether the dump describes the interface, so that it would give any address on it.
    pub fn knows_addresses(&self, device: &'a str, interface: &str) -> bool {
        self.by_interface.contains_key(&end(device, interface))
    }

    /// Whether the node has a route to the subnet by interface alone.
    pub fn is_attached(&self, node: &Node, subnet: &IpNet) -> bool {
        self.attached.get(subnet).is_some_and(|all| all.iter().any(|on| on.0 == node))
    }

    pub fn find(&self, from: &'a Node, interface: &str, address: IpAddr) -> Owners<'a> {
        let near = end(&from.device, interface);
        // A leaked route leaves by an interface of another VRF.
        let sender =
            self.by_interface.get(&near).and_then(|ports| self.node_of(ports[0])).unwrap_or(from);
        let mut owners: Vec<&Port> = self.owners.get(&address).cloned().unwrap_or_default();
        owners.retain(|port| self.node_of(port) != Some(sender));
        let (far_ends, mac) =
            (self.far_ends(&near), self.arp.get(&(near.clone(), address)).copied());
        let mut narrow = |keep: &dyn Fn(&Port) -> bool| {
            let helps = owners.iter().any(|port| keep(port));
            owners.retain(|port| !helps || keep(port));
            helps
        };
        let is_far_device = narrow(&|port| far_ends.iter().any(|far| far.0 == port.node.device));
        narrow(&|port| far_ends.contains(&end(&port.node.device, &port.interface)));
        let is_confirmed =
            narrow(&|port| mac.is_some() && port.mac.as_deref() == mac) || is_far_device;
        let shares_subnet = narrow(&|port| self.shares_subnet(&near, port, address));
        let is_in_vrf =
            narrow(&|port| self.node_of(port).is_some_and(|node| node.vrf == sender.vrf));
        let is_cabled = narrow(&|port| self.cabled.contains(&(near.0, port.node.device.as_str())));

        // A link-local address may be anywhere, unless it is made from a MAC address or numbers the link.
        let is_unique = matches!(address, IpAddr::V6(a) if a.to_bits() as u64 >> 32 != 0);
        if owners.is_empty()
            || is_link_local(address)
                && !(is_confirmed || is_unique || shares_subnet && address.is_ipv4())
        {
            return self.find_unowned(from, &near, address, mac);
        }
        let mut nodes: Vec<&Node> = owners.iter().filter_map(|port| self.node_of(port)).collect();
        nodes.sort();
        nodes.dedup();
        let is_sure = is_confirmed || is_in_vrf || is_unique;
        match nodes[..] {
            [] => (nodes, Some(Topic::NoRoutes)),
            // The owner is no neighbour: typically a tunnel's end, in the underlay's VRF.
            _ if !is_sure && !shares_subnet => (Vec::new(), Some(Topic::Tunnel)),
            // The same numbers in another VRF of this very device are another link.
            [owner, ..] if !is_sure && self.has_twin_subnet(sender, owner, address) => {
                (Vec::new(), Some(Topic::Outside))
            }
            [_] if is_sure
                || is_cabled
                || self.subnets_with(&near, address).any(is_point_to_point) =>
            {
                (nodes, None)
            }
            [_] => (nodes, Some(Topic::OtherVrf)),
            _ if is_link_local(address) && !is_confirmed => (Vec::new(), Some(Topic::Unnumbered)),
            _ => (nodes, (!is_confirmed && !is_cabled).then_some(Topic::SeveralOwners)),
        }
    }

    fn subnets_with(
        &self,
        end: &CableEnd<'a>,
        address: IpAddr,
    ) -> impl Iterator<Item = IpNet> + Clone {
        let routed = self.subnets.get(end).into_iter().flat_map(|subnets| &subnets.1).copied();
        let own = self
            .by_interface
            .get(end)
            .into_iter()
            .flatten()
            .filter_map(|port| Some(port.address?.trunc()));
        let is_subnet =
            |subnet: &IpNet| (1..subnet.max_prefix_len()).contains(&subnet.prefix_len());
        routed.chain(own).filter(is_subnet).filter(move |subnet| subnet.contains(&address))
    }

    fn shares_subnet(&self, near: &CableEnd<'a>, port: &Port, address: IpAddr) -> bool {
        let is_theirs = |subnet: IpNet| {
            port.address.is_some_and(|own| own.trunc() == subnet)
                || self.is_attached(&port.node, &subnet)
        };
        self.subnets_with(near, address).any(is_theirs)
    }

    fn has_twin_subnet(&self, sender: &Node, owner: &Node, address: IpAddr) -> bool {
        let twin = Node::new(&sender.device, &owner.vrf);
        let mut subnets = (1..=128).filter_map(|length| IpNet::new(address, length).ok());
        twin != *owner && subnets.any(|subnet| self.is_attached(&twin, &subnet.trunc()))
    }

    fn find_unowned(
        &self,
        from: &'a Node,
        near: &CableEnd<'a>,
        address: IpAddr,
        mac: Option<&str>,
    ) -> Owners<'a> {
        let far_ends = self.far_ends(near);
        let with_mac = mac.and_then(|mac| self.by_mac.get(mac)).into_iter().flatten();
        let mut with_mac: Vec<&Node> = with_mac
            .filter_map(|port| self.node_of(port))
            .filter(|node| node.device != from.device)
            .collect();
        with_mac.sort();
        with_mac.dedup();
        // The devices on the subnet whose own addresses the dump does not give.
        let subnets = self
            .subnets_with(near, address)
            .filter(|_| !is_link_local(address) || address.is_ipv4());
        let subnet = subnets.max_by_key(IpNet::prefix_len);
        let attached = subnet.iter().flat_map(|subnet| {
            self.attached.get(subnet).into_iter().flatten().map(move |on| (on, subnet))
        });
        let unknown = attached.filter(|((node, interface), subnet)| {
            node.device != from.device && !self.has_address_in(&node.device, interface, subnet)
        });
        let mut unknown: Vec<&Node> = unknown.map(|((node, _), _)| *node).collect();
        unknown.sort();
        unknown.dedup();

        let is_unnumbered = subnet.is_none();
        match (self.far_node(near.0, &near.1), &with_mac[..], &unknown[..]) {
            (Some(Some(far)), ..) if is_unnumbered || unknown.contains(&far) => (vec![far], None),
            (_, &[only], _) => (vec![only], None),
            (Some(None), ..) => (Vec::new(), Some(Topic::Outside)),
            (.., &[only]) if subnet.is_some_and(is_point_to_point) => (vec![only], None),
            (.., [_, ..]) => (Vec::new(), Some(Topic::UnknownOwner)),
            _ if is_unnumbered && (is_link_local(address) || !far_ends.is_empty()) => {
                (Vec::new(), Some(Topic::Unnumbered))
            }
            _ => (Vec::new(), Some(Topic::Outside)),
        }
    }
}
