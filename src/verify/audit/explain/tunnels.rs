//! The explanation of a fault in an underlay, as the traffic in its tunnels meets it.

use std::collections::BTreeSet;

use crate::forwarding::{
    Cause, Crossing, Example, Hop, Lookup, Outcome, OuterEnd, Rule, crossings, outer_ends,
};
use crate::network::{Decided, Edge, HeaderId, Network, NodeId, Obstacle, Stops, Tunnel, vrf_of};
use crate::util::abridged;

const NAMED_TENANTS: usize = 6;

/// How a packet goes into a tunnel and is lost there.
pub struct TunnelStory {
    pub sender: NodeId,
    pub sentence: String,
    pub path: Vec<Hop>,
    pub rules: Vec<Rule>,
}

/// The VRFs of some nodes, sorted. A node of the default one stands for itself.
pub fn tenants_of(network: &Network, senders: &BTreeSet<NodeId>) -> Vec<String> {
    let tenant = |&node: &NodeId| {
        Some(vrf_of(network.name(node))).filter(|vrf| !vrf.is_empty()).unwrap_or(network.name(node))
    };
    senders.iter().map(tenant).collect::<BTreeSet<_>>().into_iter().map(str::to_owned).collect()
}

/// What follows the sentence of a finding that cuts tenants.
pub fn cut_tenants(tenants: &[String]) -> String {
    if tenants.is_empty() {
        String::new()
    } else {
        format!("; this cuts the tunnels of {}", abridged(tenants, NAMED_TENANTS))
    }
}

/// `None` unless one of the senders has a tunnel for the packet that the cause breaks.
pub fn tell_of_tunnel(
    lookup: &Lookup,
    cause: &Cause,
    senders: &BTreeSet<NodeId>,
) -> Option<TunnelStory> {
    let network = lookup.network;
    let vertices = lookup.decisions.iter_enumerated().filter(|(vertex, decision)| {
        decision.has(Stops::TUNNEL_DOWN) && senders.contains(&lookup.node(*vertex))
    });
    let mut rows = vertices
        .flat_map(|(vertex, _)| lookup.rows(vertex).into_iter().map(move |row| (vertex, row)));
    let (vertex, row, obstacle) = rows.find_map(|(vertex, row)| {
        let is_it = |obstacle: &&Obstacle| Cause::of_obstacle(cause.kind, obstacle) == *cause;
        Some((vertex, row, network.obstacles(network.own_action(row)).iter().find(is_it)?))
    })?;
    let (sender, action) = (lookup.node(vertex), network.own_action(row));
    let mut path = lookup.hops(&lookup.with_its_start(vec![vertex]));
    let mut first = Hop {
        rule: Some(Rule::of(network, row)),
        interface: network.label(row).map(str::to_owned),
        ..path.pop()?
    };
    let underlay = crossings(network, sender, action)
        .iter()
        .find_map(|crossing| path_into(crossing, obstacle))
        .unwrap_or_default();
    if let Some(start) = underlay.first() {
        (first.outcome, first.next, first.disposition) =
            (Outcome::Forward.name(), Some(start.node.clone()), None);
    }
    let rules = match *obstacle {
        Obstacle::Lost(_, row) | Obstacle::Denied(_, row) => {
            row.iter().map(|row| Rule::of(network, row.first_rule())).collect()
        }
        _ => underlay.iter().chain([&first]).filter_map(|hop| hop.rule.clone()).collect(),
    };
    let sentence = sentence(network, obstacle, network.tunnel(action)?);
    Some(TunnelStory {
        sender,
        sentence,
        path: path.into_iter().chain([first]).chain(underlay).collect(),
        rules,
    })
}

fn sentence(network: &Network, obstacle: &Obstacle, tunnel: &Tunnel) -> String {
    let (names, remote) = (abridged(network.names_of(&obstacle.tables()), 4), tunnel.remote);
    match obstacle {
        Obstacle::Lost(_, None) => format!("{names} has no route for the tunnel address {remote}"),
        Obstacle::Loop(_) => format!("traffic to the tunnel address {remote} loops at {names}"),
        Obstacle::Denied(..) => format!("{names} denies traffic to the tunnel address {remote}"),
        Obstacle::Stray(_) => {
            format!("{names} has the tunnel address, but no tunnel ends there for {tunnel}")
        }
        Obstacle::Recursive(_) => format!(
            "the way from {names} to the tunnel address {remote} leads into a tunnel that needs it"
        ),
        _ => format!("{names} drops traffic to the tunnel address {remote}"),
    }
}

/// The outer packet's way to the obstacle, if it meets it.
fn path_into(Crossing { end, lookup }: &Crossing, obstacle: &Obstacle) -> Option<Vec<Hop>> {
    let graph = lookup.graph();
    let is_there = |node: NodeId| match obstacle {
        Obstacle::Loop(nodes) => nodes.contains(&graph.node(node)) && graph.cycle(node).is_some(),
        Obstacle::Stray(stray) => {
            *stray == graph.node(node) && graph.decisions[node].has(Stops::DELIVERED)
        }
        _ => {
            let mut ends = Vec::new();
            outer_ends(lookup, node, &mut ends);
            ends.contains(&OuterEnd::Blocked(obstacle.clone()))
        }
    };
    let mut nodes = graph.path(end.underlay, |_| true, is_there)?;
    let last = *nodes.last()?;
    match *obstacle {
        Obstacle::Loop(_) => nodes.extend(graph.cycle(last)?.into_iter().skip(1)),
        Obstacle::Denied(filter, _) => {
            let has_it = |arc: &&Edge| {
                lookup.filters(**arc).iter().any(|said| said.filter == lookup.network.name(filter))
            };
            nodes.extend(graph.cuts.at(last)[0].iter().find(has_it).map(|arc| arc.to));
        }
        _ => {}
    }
    let outer = Example::of(&lookup.layout, lookup.packet(HeaderId::START));
    Some(
        lookup
            .hops(&nodes)
            .into_iter()
            .map(|hop| Hop { outer: Some(outer.clone()), ..hop })
            .collect(),
    )
}
