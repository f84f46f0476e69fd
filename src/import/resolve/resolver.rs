//! From routes with next-hop addresses to rules with next-hop nodes.

use std::collections::BTreeMap;
use std::net::IpAddr;

use ipnet::IpNet;

use super::neighbours::Neighbours;
use crate::error::Error;
use crate::import::model::{Dump, NextHop, Node, Notes, Route, Rows, Topic, is_never_routed};
use crate::util::{Map, abridged};

const MOST_RECURSIONS: usize = 16;
/// Interfaces whose names begin so are tunnels.
const TUNNELS: [&str; 13] = [
    "tun", "gre", "gr-", "ip6tnl", "ip6gre", "ipip", "sit", "vti", "st0", "wg", "vxlan", "nve",
    "xfrm",
];

/// A node's best routes, by prefix and source.
type Table<'a> = BTreeMap<(IpNet, Option<IpNet>), Vec<&'a Route>>;

/// Where one branch of a route goes.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Way<'a> {
    To(&'a Node),
    /// With its label.
    Deliver(String),
    /// Out of the dump, or not followed; with its label.
    Leave(String),
    Drop,
}

/// Branches, and what is to be told each time that they are used.
#[derive(Clone, Default)]
struct Resolved<'a> {
    branches: Vec<Way<'a>>,
    notes: Vec<(Topic, String)>,
}

impl<'a> Resolved<'a> {
    fn of(branch: Way<'a>) -> Resolved<'a> {
        Resolved { branches: vec![branch], notes: Vec::new() }
    }

    fn leaving(from: &Node, topic: Topic, what: String) -> Resolved<'a> {
        let label = match topic {
            Topic::Outside => format!("outside via {what}"),
            Topic::Tunnel => format!("tunnel not followed: {what}"),
            _ => format!("unresolved: {what}"),
        };
        Resolved {
            branches: vec![Way::Leave(label)],
            notes: vec![(topic, format!("{}: {what}", from.name()))],
        }
    }
}

impl<'a> FromIterator<Resolved<'a>> for Resolved<'a> {
    fn from_iter<I: IntoIterator<Item = Resolved<'a>>>(parts: I) -> Resolved<'a> {
        let mut all = Resolved::default();
        for part in parts {
            all.branches.extend(part.branches);
            all.notes.extend(part.notes);
        }
        all.branches.sort();
        all.branches.dedup();
        all.notes.sort();
        all.notes.dedup();
        all
    }
}

struct Resolver<'a> {
    neighbours: Neighbours<'a>,
    tables: BTreeMap<&'a Node, Table<'a>>,
    /// Every address that is ever routed, with each owner and where that is told.
    addresses: BTreeMap<IpAddr, Vec<(&'a Node, &'a str)>>,
    /// A full table has a million routes and a dozen next hops.
    known: Map<(&'a Node, NextHop), Resolved<'a>>,
    notes: Notes,
}

pub fn resolve(dump: &mut Dump) -> Result<Rows, Error> {
    let notes = std::mem::take(&mut dump.notes);
    let mut resolver = Resolver::new(dump, notes);
    let nodes: Vec<&Node> = resolver.tables.keys().copied().collect();
    if let Some(name) =
        nodes.iter().map(|node| node.name()).find(|name| name.contains(';') || name.trim() != name)
    {
        return Err(Error::Request(format!(
            "`{name}` cannot name a node: it has a `;` or outer spaces; rename it"
        )));
    }
    let has_sources = dump.routes.iter().any(|route| route.source.is_some());
    let mut rows = Vec::new();
    for node in nodes {
        for ((prefix, source), (branches, origin)) in resolver.rules(node) {
            let (action, next_hop) = resolver.action(node, prefix, &branches);
            let mut row = vec![node.name(), prefix.to_string()];
            if has_sources {
                // The longest destination first, and then the longest source.
                let priority = u32::from(prefix.prefix_len()) * 1000
                    + source.map_or(0, |s| u32::from(s.prefix_len()) + 1);
                row.extend([
                    source.map(|source| source.to_string()).unwrap_or_default(),
                    priority.to_string(),
                ]);
            }
            row.extend([action.to_owned(), next_hop, origin]);
            rows.push(row);
        }
    }
    let Resolver { notes, .. } = { resolver };
    dump.notes = notes;
    let middle: &[&str] = if has_sources { &["src", "priority"] } else { &[] };
    Ok(Rows {
        file_name: "routes.csv",
        titles: [&["node", "dst"], middle, &["action", "next_hop", "origin"]].concat(),
        rows,
    })
}

type Rules<'a> = BTreeMap<(IpNet, Option<IpNet>), (Vec<Way<'a>>, String)>;

impl<'a> Resolver<'a> {
    fn new(dump: &'a Dump, mut notes: Notes) -> Resolver<'a> {
        let mut tables: BTreeMap<&Node, Table> = BTreeMap::new();
        for route in &dump.routes {
            let best = tables
                .entry(&route.node)
                .or_default()
                .entry((route.prefix, route.source))
                .or_default();
            best.push(route);
            let rank = route.rank.min(best[0].rank);
            best.extract_if(.., |other| other.rank > rank)
                .for_each(|_| notes.count(Topic::NotInstalled));
        }
        let neighbours = Neighbours::new(dump);
        let mut addresses: BTreeMap<IpAddr, Vec<_>> = BTreeMap::new();
        for port in &dump.ports {
            let address = port
                .address
                .map(|own| own.addr())
                .filter(|&own| !own.is_unspecified() && !is_never_routed(&own.into()));
            if let (Some(address), Some(node)) = (address, neighbours.node_of(port)) {
                addresses.entry(address).or_default().push((node, port.origin.as_str()));
            }
        }
        Resolver { neighbours, tables, addresses, known: Map::default(), notes }
    }

    /// A node's routes, with a host route for each address of its own and of its neighbours.
    fn rules(&mut self, node: &'a Node) -> Rules<'a> {
        let (mut rules, mut hosts) = (Rules::new(), Rules::new());
        for (&(prefix, source), routes) in &self.tables[node].clone() {
            let mut parts = Vec::new();
            for hop in routes.iter().flat_map(|route| &route.hops) {
                parts.push(self.resolve(node, hop, prefix, &mut vec![prefix]));
                if let (NextHop::Interface(interface), None) = (hop, source) {
                    self.add_hosts(node, prefix, interface, &routes[0].origin, &mut hosts);
                }
            }
            let Resolved { branches, notes } = parts.into_iter().collect();
            notes.into_iter().for_each(|(topic, case)| self.notes.add(topic, case));
            rules.insert(
                (prefix, source),
                (branches, abridged(routes.iter().map(|route| &route.origin), 4)),
            );
        }
        rules.extend(hosts);
        for (&address, owners) in &self.addresses {
            if let Some((_, origin)) = owners.iter().find(|owner| owner.0 == node) {
                rules.insert(
                    (address.into(), None),
                    (vec![Way::Deliver("own address".to_owned())], (*origin).to_owned()),
                );
            }
        }
        rules
    }

    /// Routes to the dump's devices on a connected subnet, where no longer prefix applies.
    fn add_hosts(
        &mut self,
        node: &'a Node,
        subnet: IpNet,
        interface: &str,
        origin: &str,
        hosts: &mut Rules<'a>,
    ) {
        let is_connected = subnet.prefix_len() == subnet.max_prefix_len()
            || self.neighbours.has_address_in(&node.device, interface, &subnet)
                && subnet.prefix_len() > 0
            || self.neighbours.far_node(&node.device, interface).is_none()
                && subnet.prefix_len() >= 16;
        for (&address, owners) in
            self.addresses.range(subnet.network()..=subnet.broadcast()).take_while(|_| is_connected)
        {
            if owners.iter().any(|owner| owner.0 == node)
                || self.longest(node, address, &[]).is_none_or(|best| best.0 != subnet)
            {
                continue;
            }
            let (nodes, topic) = self.neighbours.find(node, interface, address);
            // An owner that is not surely on this link is left to the subnet's own rule.
            if !nodes.is_empty() && topic.is_none_or(|topic| topic == Topic::SeveralOwners) {
                topic.inspect(|&topic| {
                    self.notes.add(topic, format!("{}: {address} on {interface}", node.name()))
                });
                let host = hosts
                    .entry((address.into(), None))
                    .or_insert_with(|| (Vec::new(), origin.to_owned()));
                host.0.extend(nodes.into_iter().map(Way::To));
            }
        }
    }

    /// The longest prefix for an address, other than the default route and those `in_use`.
    fn longest(
        &self,
        node: &Node,
        address: IpAddr,
        in_use: &[IpNet],
    ) -> Option<(IpNet, &[&'a Route])> {
        let table = self.tables.get(node)?;
        let prefixes =
            (1..=128).rev().filter_map(|length| Some(IpNet::new(address, length).ok()?.trunc()));
        prefixes
            .filter(|prefix| !in_use.contains(prefix))
            .find_map(|prefix| Some((prefix, &table.get(&(prefix, None))?[..])))
    }

    /// `in_use` has the prefixes whose routes are being resolved, so that none resolves through itself.
    fn resolve(
        &mut self,
        node: &'a Node,
        hop: &NextHop,
        prefix: IpNet,
        in_use: &mut Vec<IpNet>,
    ) -> Resolved<'a> {
        match hop {
            NextHop::Drop => Resolved::of(Way::Drop),
            NextHop::Local => Resolved::of(Way::Deliver("own address".to_owned())),
            NextHop::Tunnel(what) => Resolved::leaving(node, Topic::Tunnel, what.clone()),
            NextHop::Vrf(vrf) => match self.neighbours.node(&node.device, vrf) {
                Some(other) => Resolved::of(Way::To(other)),
                None => Resolved::leaving(node, Topic::NoRoutes, format!("VRF {vrf}")),
            },
            NextHop::Interface(interface) => self.by_interface(node, interface, prefix),
            NextHop::Gateway { address, interface, vrf } => {
                let is_reusable = in_use.len() == 1
                    && (interface.is_some()
                        || !prefix.contains(address)
                        || prefix.prefix_len() == 0);
                if let Some(known) = self.known.get(&(node, hop.clone())).filter(|_| is_reusable) {
                    return known.clone();
                }
                let resolved = match interface {
                    Some(interface) => self.on_link(node, interface, *address),
                    None => self.recursively(node, *address, vrf.as_deref(), in_use),
                };
                self.known.extend(is_reusable.then(|| ((node, hop.clone()), resolved.clone())));
                resolved
            }
        }
    }

    fn by_interface(&self, node: &'a Node, interface: &str, prefix: IpNet) -> Resolved<'a> {
        let is_own_subnet = prefix.prefix_len() > 0
            && self.neighbours.has_address_in(&node.device, interface, &prefix);
        let vrf = self
            .neighbours
            .node(&node.device, interface)
            .filter(|&vrf| vrf != node && !interface.is_empty());
        // A route out of a link without any subnet goes to whoever is at its other end.
        let far = self.neighbours.far_node(&node.device, interface).flatten();
        let far = far.filter(|far| !is_own_subnet && !self.neighbours.is_attached(far, &prefix));
        match vrf.or(far.filter(|_| self.neighbours.knows_addresses(&node.device, interface))) {
            Some(next) => Resolved::of(Way::To(next)),
            None if is_tunnel(interface) && !is_own_subnet => {
                Resolved::leaving(node, Topic::Tunnel, interface.to_owned())
            }
            None => Resolved::of(Way::Deliver(interface.to_owned())),
        }
    }

    fn on_link(&self, node: &'a Node, interface: &str, address: IpAddr) -> Resolved<'a> {
        let what = format!("{address} on {interface}");
        if is_tunnel(interface) {
            return Resolved::leaving(node, Topic::Tunnel, what);
        }
        // A next hop that is the device's own address marks a route to the link itself.
        if self.neighbours.has_address_in(&node.device, interface, &address.into())
            && !is_never_routed(&address.into())
        {
            return Resolved::of(Way::Deliver(interface.to_owned()));
        }
        match self.neighbours.find(node, interface, address) {
            (nodes, Some(topic)) if nodes.is_empty() => Resolved::leaving(node, topic, what),
            (nodes, topic) => Resolved {
                branches: nodes.into_iter().map(Way::To).collect(),
                notes: topic
                    .map(|topic| (topic, format!("{}: {what}", node.name())))
                    .into_iter()
                    .collect(),
            },
        }
    }

    fn recursively(
        &mut self,
        node: &'a Node,
        address: IpAddr,
        vrf: Option<&str>,
        in_use: &mut Vec<IpNet>,
    ) -> Resolved<'a> {
        let table = vrf
            .map_or(Some(node), |vrf| self.neighbours.node(&node.device, vrf))
            .filter(|_| in_use.len() < MOST_RECURSIONS);
        let found = table.and_then(|table| {
            Some((table, self.longest(table, address, if table == node { in_use } else { &[] })?))
        });
        let Some((table, (prefix, routes))) = found else {
            return Resolved::leaving(node, Topic::Unresolvable, address.to_string());
        };
        let hops: Vec<&NextHop> = routes.iter().flat_map(|route| &route.hops).collect();
        in_use.push(prefix);
        let resolve = |hop: &NextHop| match hop {
            NextHop::Interface(interface) => {
                match self.neighbours.node(&node.device, interface).filter(|&vrf| vrf != table) {
                    Some(vrf) if !interface.is_empty() => {
                        self.recursively(node, address, Some(&vrf.vrf), in_use)
                    }
                    _ => self.on_link(table, interface, address),
                }
            }
            NextHop::Vrf(vrf) => self.recursively(node, address, Some(vrf), in_use),
            NextHop::Local => Resolved::leaving(node, Topic::Unresolvable, address.to_string()),
            // A packet gets from one VRF to a distant address of another only inside a tunnel.
            NextHop::Gateway { address: next, .. } if table != node && *next != address => {
                Resolved::leaving(node, Topic::Tunnel, format!("to {address}"))
            }
            _ => self.resolve(table, hop, prefix, in_use),
        };
        let resolved = hops.into_iter().map(resolve).collect();
        in_use.pop();
        resolved
    }

    /// A rule does one thing, so of mixed branches those that can loop or be lost are kept.
    fn action(&mut self, node: &Node, prefix: IpNet, branches: &[Way]) -> (&'static str, String) {
        let nodes = branches
            .iter()
            .filter_map(|branch| if let Way::To(next) = branch { Some(next.name()) } else { None });
        let labels = branches.iter().filter_map(|branch| match branch {
            Way::Deliver(label) | Way::Leave(label) => Some(label),
            _ => None,
        });
        let (nodes, labels): (Vec<String>, Vec<&String>) = (nodes.collect(), labels.collect());
        let kinds = [!nodes.is_empty(), !labels.is_empty(), branches.contains(&Way::Drop)];
        if kinds.iter().filter(|&&is_there| is_there).count() > 1 {
            self.notes.add(Topic::PartlyOutside, format!("{}: {prefix}", node.name()));
        }
        match kinds {
            [true, ..] => ("forward", nodes.join(";")),
            [_, _, true] => ("drop", String::new()),
            _ => ("deliver", abridged(labels, 2)),
        }
    }
}

fn is_tunnel(interface: &str) -> bool {
    TUNNELS.iter().any(|start| interface.to_lowercase().starts_with(start))
}
