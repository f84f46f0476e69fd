//! Explains a fault in an underlay from the side of the traffic in its tunnels.

use std::collections::BTreeSet;

use super::devices::link_fault_text;
use crate::forwarding::{
    Cause, Example, Hop, Outcome, OuterEnd, OuterPacket, PacketLookup, Rule, outer_ends,
    outer_packets,
};
use crate::network::{
    Edge, FactKind, HeaderDecisions, HeaderId, Network, NodeId, Stops, Tunnel, UnderlayFault,
    device_of, vrf_of,
};
use crate::util::abridged;

const NAMED_TENANTS: usize = 6;

/// How a packet goes into a tunnel and is lost there.
pub struct TunnelExplanation {
    pub sender: NodeId,
    pub sentence: String,
    pub path: Vec<Hop>,
    pub rules: Vec<Rule>,
}

/// The VRF names of some nodes, sorted. A node in the default VRF is listed by its own name.
pub fn tenants_of(network: &Network, senders: &BTreeSet<NodeId>) -> Vec<String> {
    let tenant = |&node: &NodeId| {
        Some(vrf_of(network.name(node))).filter(|vrf| !vrf.is_empty()).unwrap_or(network.name(node))
    };
    senders.iter().map(tenant).collect::<BTreeSet<_>>().into_iter().map(str::to_owned).collect()
}

/// The end of a finding's sentence, which names the tenants whose tunnels it breaks.
pub fn cut_tenants(tenants: &[String]) -> String {
    if tenants.is_empty() {
        String::new()
    } else {
        format!("; this cuts the tunnels of {}", abridged(tenants, NAMED_TENANTS))
    }
}

/// `None` unless one of `senders` puts the packet into a tunnel that the cause breaks.
pub fn explain_in_tunnel(
    lookup: &PacketLookup,
    cause: &Cause,
    senders: &BTreeSet<NodeId>,
) -> Option<TunnelExplanation> {
    let network = lookup.network;
    let vertices = lookup.decisions.iter_enumerated().filter(|(vertex, decision)| {
        decision.has(Stops::TUNNEL_DOWN) && senders.contains(&lookup.node(*vertex))
    });
    let mut rows = vertices
        .flat_map(|(vertex, _)| lookup.rows(vertex).into_iter().map(move |row| (vertex, row)));
    let (vertex, row, underlay_fault) = rows.find_map(|(vertex, row)| {
        let is_it = |underlay_fault: &&UnderlayFault| {
            Cause::of_underlay_fault(network, cause.kind, underlay_fault) == *cause
        };
        Some((vertex, row, network.underlay_faults(network.own_action(row)).iter().find(is_it)?))
    })?;
    let sender = lookup.node(vertex);
    let action = network.own_action(row);
    let mut path = lookup.hops(&lookup.with_its_start(vec![vertex]));
    let mut first = Hop {
        rule: Some(Rule::of(network, row)),
        interface: network.label(row).map(str::to_owned),
        ..path.pop()?
    };
    let underlay = outer_packets(network, sender, action)
        .iter()
        .find_map(|outer_packet| path_into(outer_packet, underlay_fault))
        .unwrap_or_default();
    if let Some(start) = underlay.first() {
        first.outcome = Outcome::Forward.name();
        first.next = Some(start.node.clone());
        first.disposition = None;
    }
    let rules = match *underlay_fault {
        UnderlayFault::Lost(_, row) | UnderlayFault::Denied(_, row) => {
            row.iter().map(|row| Rule::of(network, row.first_rule())).collect()
        }
        _ => underlay.iter().chain([&first]).filter_map(|hop| hop.rule.clone()).collect(),
    };
    let sentence = sentence(network, sender, underlay_fault, network.tunnel(action)?);
    Some(TunnelExplanation {
        sender,
        sentence,
        path: path.into_iter().chain([first]).chain(underlay).collect(),
        rules,
    })
}

fn sentence(
    network: &Network,
    sender: NodeId,
    underlay_fault: &UnderlayFault,
    tunnel: &Tunnel,
) -> String {
    let names = abridged(network.names_of(&underlay_fault.tables()), 4);
    let remote = tunnel.remote;
    match underlay_fault {
        UnderlayFault::Lost(_, None) => {
            format!("{names} has no route for the tunnel address {remote}")
        }
        UnderlayFault::Loop(_) => {
            format!("traffic to the tunnel address {remote} loops at {names}")
        }
        UnderlayFault::Denied(..) => {
            format!("{names} denies traffic to the tunnel address {remote}")
        }
        UnderlayFault::NoEndpoint(far) => {
            let subject = tunnel.sent_by(device_of(network.name(sender)));
            let mismatches = network
                .device_facts()
                .of_device(FactKind::TunnelMismatch, device_of(network.name(*far)));
            match mismatches.iter().find(|fact| fact.subject == subject) {
                Some(fact) => {
                    format!("the tunnel to {tunnel} does not end at {names}: {}", fact.detail)
                }
                None => {
                    format!("{names} has the tunnel address, but no tunnel ends there for {tunnel}")
                }
            }
        }
        UnderlayFault::Lost(_, Some(row))
            if let Some(sentence) = link_fault_text(network, row.first_rule()) =>
        {
            sentence
        }
        UnderlayFault::Recursive(_) => format!(
            "the way from {names} to the tunnel address {remote} leads into a tunnel that needs it"
        ),
        _ => format!("{names} drops traffic to the tunnel address {remote}"),
    }
}

/// The outer packet's path to the fault. `None` if this packet does not meet it.
fn path_into(
    OuterPacket { end, lookup }: &OuterPacket,
    underlay_fault: &UnderlayFault,
) -> Option<Vec<Hop>> {
    let graph = lookup.graph();
    let is_there = |node: NodeId| match underlay_fault {
        UnderlayFault::Loop(nodes) => {
            nodes.contains(&graph.node(node)) && graph.cycle(node).is_some()
        }
        UnderlayFault::NoEndpoint(stray) => {
            *stray == graph.node(node) && graph.decisions[node].has(Stops::DELIVERED)
        }
        _ => {
            let mut ends = Vec::new();
            outer_ends(lookup, node, &mut ends);
            ends.contains(&OuterEnd::Blocked(underlay_fault.clone()))
        }
    };
    let mut nodes = graph.path(end.underlay, |_| true, is_there)?;
    let last = *nodes.last()?;
    match *underlay_fault {
        UnderlayFault::Loop(_) => nodes.extend(graph.cycle(last)?.into_iter().skip(1)),
        UnderlayFault::Denied(filter, _) => {
            let has_it = |arc: &&Edge| {
                lookup.filters(**arc).iter().any(|said| said.filter == lookup.network.name(filter))
            };
            nodes.extend(graph.blocked.at(last)[0].iter().find(has_it).map(|arc| arc.to));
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
