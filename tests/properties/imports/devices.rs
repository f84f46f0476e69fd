//! Routers with VRFs, joined by numbered and unnumbered links and a LAN, and what they do.

use std::collections::BTreeSet;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use fastrand::Rng;
use ipnet::IpNet;

/// A router's VRF.
pub struct Node {
    pub device: String,
    pub vrf: &'static str,
    pub ports: Vec<Port>,
    pub routes: Vec<Route>,
}

pub struct Port {
    pub name: String,
    /// With the length of its subnet.
    pub address: IpNet,
}

pub struct Route {
    pub prefix: IpNet,
    pub metric: u32,
    /// Empty for a discard.
    pub hops: Vec<Hop>,
}

#[derive(Clone, PartialEq)]
pub struct Hop {
    pub gateway: IpAddr,
    pub port: String,
    /// `None` outside the network.
    pub node: Option<usize>,
}

pub struct Devices {
    is_ipv6: bool,
    pub nodes: Vec<Node>,
    /// The unnumbered links, as rows of a file of cables.
    pub cables: Vec<String>,
    /// The addresses worth sending to.
    targets: Vec<IpAddr>,
}

impl Node {
    /// The routes that a switch lists: the best for each prefix, unless that prefix is connected.
    pub fn best_routes(&self) -> impl Iterator<Item = &Route> {
        self.routes.iter().filter(|route| {
            let is_beaten = self
                .routes
                .iter()
                .any(|other| other.prefix == route.prefix && other.metric < route.metric);
            !is_beaten && self.ports.iter().all(|port| port.address.trunc() != route.prefix)
        })
    }

    pub fn is_ipv6(&self) -> bool {
        self.ports[0].address.addr().is_ipv6()
    }

    pub fn name(&self) -> String {
        if self.vrf == "default" {
            self.device.clone()
        } else {
            format!("{}@{}", self.device, self.vrf)
        }
    }
}

impl Devices {
    /// `10.a.b.c` with `free` bits for hosts, or its twin in IPv6.
    fn prefix(&self, [a, b, c]: [u8; 3], free: u8) -> IpNet {
        let low = Ipv4Addr::new(10, a, b, c);
        match self.is_ipv6 {
            true => IpNet::new_assert(
                Ipv6Addr::from_bits(0x2001_0db8 << 96 | u128::from(low.to_bits())).into(),
                128 - free,
            ),
            false => IpNet::new_assert(low.into(), 32 - free),
        }
    }

    fn add_port(&mut self, node: usize, address: IpNet) -> String {
        let name = format!("eth{}", self.nodes.iter().map(|node| node.ports.len()).sum::<usize>());
        self.nodes[node].ports.push(Port { name: name.clone(), address });
        name
    }

    /// One IPv4 router `r0`, with the subnet 10.N.0.0/16 on each `ethN` from 1 to 3.
    pub fn one_router() -> Devices {
        let port = |number| Port {
            name: format!("eth{number}"),
            address: format!("10.{number}.0.1/16").parse().unwrap(),
        };
        let node = Node {
            device: "r0".to_owned(),
            vrf: "default",
            ports: (1..=3).map(port).collect(),
            routes: Vec::new(),
        };
        Devices { is_ipv6: false, nodes: vec![node], cables: Vec::new(), targets: Vec::new() }
    }

    pub fn random(rng: &mut Rng) -> Devices {
        let mut all = Devices {
            is_ipv6: rng.bool(),
            nodes: Vec::new(),
            cables: Vec::new(),
            targets: Vec::new(),
        };
        for device in 0..rng.usize(3..6) {
            for vrf in ["default", "red"].into_iter().take(1 + usize::from(rng.u8(..4) == 0)) {
                all.nodes.push(Node {
                    device: format!("r{device}"),
                    vrf,
                    ports: Vec::new(),
                    routes: Vec::new(),
                });
            }
        }
        let (count, mut prefixes) = (all.nodes.len(), Vec::new());
        for node in 0..count {
            let own = all.prefix([1, node as u8, 1], 8);
            all.add_port(node, own);
            prefixes.extend([
                own.trunc(),
                all.prefix([1, node as u8, 128], 7),
                all.prefix([1, node as u8 & !1, 0], 9),
            ]);
            all.targets.extend([1, 9, 200].map(|last| all.prefix([1, node as u8, last], 0).addr()));
        }
        let hops = all.connect(rng);
        let default = IpNet::new_assert(prefixes[0].addr(), 0).trunc();
        for (node, hops) in hops.into_iter().enumerate() {
            for metric in 1..rng.u32(2..12) {
                let prefix =
                    prefixes.get(rng.usize(..prefixes.len() + 3)).copied().unwrap_or(default);
                // A way out for what is served inside is an unknown, which the cases cover.
                let may_use =
                    |hop: &&Hop| (hop.node.is_some() || prefix == default) && rng.u8(..2) == 0;
                let hops = hops.iter().filter(may_use).cloned().collect();
                all.nodes[node].routes.push(Route { prefix, metric: 1000 + metric * 7 % 12, hops });
            }
        }
        all.targets.push(all.prefix([200, 0, 1], 0).addr());
        all
    }

    /// Lays links, and gives each node's possible next hops.
    fn connect(&mut self, rng: &mut Rng) -> Vec<Vec<Hop>> {
        let count = self.nodes.len();
        let mut hops = vec![Vec::new(); count];
        for link in 0..rng.u8(3..9) {
            let mut members: Vec<usize> = (0..count).collect();
            rng.shuffle(&mut members);
            let mut devices = BTreeSet::new();
            members.retain(|&node| devices.insert(self.nodes[node].device.clone()));
            let kind = ["lan", "unnumbered", "pair", "pair"][rng.usize(..4)];
            members.truncate(if kind == "lan" { 3 } else { 2 });
            let mut ends = Vec::new();
            for (place, &node) in (1..).zip(&members) {
                let own = self.prefix([2, link, place], if kind == "pair" { 2 } else { 8 });
                // An unnumbered link has an address that no other device knows of.
                let own = if kind == "unnumbered" {
                    self.prefix([3, link, place << 4 | 1], 3)
                } else {
                    own
                };
                let made_up = if self.is_ipv6 { "fe80::1" } else { "169.254.0.1" }.parse().unwrap();
                ends.push((
                    node,
                    self.add_port(node, own),
                    if kind == "unnumbered" { made_up } else { own.addr() },
                ));
                self.targets.extend((kind == "pair").then_some(own.addr()));
            }
            for (node, port, _) in &ends {
                let others = ends.iter().filter(|other| other.0 != *node);
                hops[*node].extend(others.map(|other| Hop {
                    gateway: other.2,
                    port: port.clone(),
                    node: Some(other.0),
                }));
                let outside = Hop {
                    gateway: self.prefix([2, link, 99], 0).addr(),
                    port: port.clone(),
                    node: None,
                };
                hops[*node].extend((kind == "lan").then_some(outside));
            }
            let cable: Vec<String> =
                ends.iter().map(|end| format!("{},{}", self.nodes[end.0].device, end.1)).collect();
            self.cables.extend((kind == "unnumbered").then(|| cable.join(",")));
        }
        hops
    }

    pub fn probe(&self, rng: &mut Rng) -> (usize, IpAddr) {
        (rng.usize(..self.nodes.len()), self.targets[rng.usize(..self.targets.len())])
    }

    /// The nodes that a packet goes on to, and how its other branches end.
    fn step(&self, at: usize, address: IpAddr) -> (Vec<usize>, Option<&'static str>) {
        let owns = |node: &Node| node.ports.iter().any(|port| port.address.addr() == address);
        let node = &self.nodes[at];
        let matching = node.routes.iter().filter(|route| route.prefix.contains(&address));
        let best = matching.max_by_key(|route| (route.prefix.prefix_len(), !route.metric));
        let is_better = |port: &&Port| {
            port.address.contains(&address)
                && best.is_none_or(|route| route.prefix.prefix_len() <= port.address.prefix_len())
        };
        match (node.ports.iter().find(is_better), best) {
            _ if owns(node) => (Vec::new(), Some("accepted")),
            (Some(_), _) => match self.nodes.iter().position(owns) {
                Some(owner) => (vec![owner], None),
                None => (Vec::new(), Some("subnet")),
            },
            (None, Some(Route { hops, .. })) if !hops.is_empty() => {
                let exits = hops.iter().any(|hop| hop.node.is_none());
                (hops.iter().filter_map(|hop| hop.node).collect(), exits.then_some("exit"))
            }
            _ => (Vec::new(), Some("lost")),
        }
    }

    /// How each branch from a node ends, and where.
    pub fn ends(&self, start: usize, address: IpAddr) -> BTreeSet<String> {
        let (mut ends, mut paths) = (BTreeSet::new(), vec![vec![start]]);
        while let Some(path) = paths.pop() {
            let at = path[path.len() - 1];
            let (next, end) = self.step(at, address);
            ends.extend(end.map(|end| format!("{end} {}", self.nodes[at].name())));
            for next in next.into_iter().collect::<BTreeSet<_>>() {
                match path.contains(&next) {
                    true => drop(ends.insert("loop".to_owned())),
                    false => paths.push([&path[..], &[next]].concat()),
                }
            }
        }
        ends
    }
}
