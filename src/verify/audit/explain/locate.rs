//! Finds a cause again in the forwarding graph of its example packet.

use crate::forwarding::{Cause, Checks, Fault, FaultSite, Graph, GraphSearch, PacketLookup};
use crate::network::HeaderDecisions;
use crate::network::{NodeId, Stops};
use crate::util::Set;
use std::ops::Range;

/// The site of a cause, with vertices in place of nodes.
pub fn site_in(lookup: &PacketLookup, cause: &Cause) -> FaultSite {
    let network = lookup.network;
    if let Some(reason) = cause.link_fault {
        let has_it = |&vertex: &NodeId| {
            lookup.decisions[vertex].has(Stops::LINK_DOWN)
                && lookup
                    .winner(vertex)
                    .and_then(|rule| network.link_fault(rule))
                    .is_some_and(|fault| fault.1 == reason)
        };
        return lookup.decisions.keys().find(has_it).map_or(cause.site.clone(), FaultSite::Node);
    }
    if !network.has_state_graph() {
        return cause.site.clone();
    }
    let is_cause = |site: &FaultSite| {
        let found = Fault::new(site.clone(), Checks::empty()).at_nodes(lookup).cause(network);
        (found.site, found.row) == (cause.site.clone(), cause.row)
    };
    if let Some(cut) = lookup.blocked.denied.iter().copied().map(FaultSite::Filter).find(is_cause) {
        return cut;
    }
    let graph = lookup.graph();
    let mut walker = GraphSearch::new(graph.decisions.len());
    walker.sort(&graph, graph.starts());
    let cycles =
        walker.cycles.iter().map(|cycle| FaultSite::of_cycle(&walker.order[cycle.clone()]));
    let denials = graph
        .nodes()
        .filter(|&vertex| graph.decisions[vertex].has(Stops::DENIED))
        .map(FaultSite::denial_at);
    // A table that nothing is sent to loses nothing, so those that are entered come first.
    let entered: Set<NodeId> =
        graph.nodes().flat_map(|vertex| graph.next(vertex)).copied().collect();
    let mut vertices = walker.order.clone();
    vertices.sort_by_key(|vertex| (!entered.contains(vertex), *vertex));
    let mut sites = cycles.chain(denials).chain(vertices.into_iter().map(FaultSite::Node));
    let found = sites.find(is_cause).or_else(|| part_of_loop(&graph, &walker, &cause.site));
    found.unwrap_or_else(|| cause.site.clone())
}

/// The vertices of a loop's nodes, on the cycle that has most of those nodes.
///
/// A sweep tells rewritten headers apart by their atoms, and a trace by their values. So a loop
/// that one of them finds may be only a part of the other's.
fn part_of_loop(graph: &Graph, walker: &GraphSearch, site: &FaultSite) -> Option<FaultSite> {
    let FaultSite::Loop(nodes) = site else { return None };
    let own = |cycle: &Range<usize>| -> Vec<NodeId> {
        walker.order[cycle.clone()]
            .iter()
            .copied()
            .filter(|&vertex| nodes.contains(&graph.node(vertex)))
            .collect()
    };
    let best = walker.cycles.iter().map(own).max_by_key(|vertices| graph.nodes_of(vertices).len());
    best.filter(|vertices| !vertices.is_empty()).map(|vertices| FaultSite::of_cycle(&vertices))
}
