//! Finding a cause again in the graph of one of its packets.

use crate::forwarding::{Cause, Checks, Fault, Graph, Lookup, Site, Walker};
use crate::network::{NodeId, Stops};
use crate::util::Set;
use std::ops::Range;

/// The cause's site, with the vertices in place of their nodes.
pub fn site_in(lookup: &Lookup, cause: &Cause) -> Site {
    let network = lookup.network;
    if !network.is_layered() {
        return cause.site.clone();
    }
    let is_cause = |site: &Site| {
        let found = Fault::new(site.clone(), Checks::NONE).at_nodes(lookup).cause(network);
        (found.site, found.row) == (cause.site.clone(), cause.row)
    };
    if let Some(cut) = lookup.cuts.denied.iter().copied().map(Site::Filter).find(is_cause) {
        return cut;
    }
    let graph = lookup.graph();
    let mut walker = Walker::new(graph.decisions.len());
    walker.sort(&graph, graph.starts());
    let cycles = walker.cycles.iter().map(|cycle| Site::of_cycle(&walker.order[cycle.clone()]));
    let denials = graph
        .nodes()
        .filter(|&vertex| graph.decisions[vertex].has(Stops::DENIED))
        .map(Site::denial_at);
    // A table that nothing is sent to loses nothing, so those that are entered come first.
    let entered: Set<NodeId> =
        graph.nodes().flat_map(|vertex| graph.next(vertex)).copied().collect();
    let mut vertices = walker.order.clone();
    vertices.sort_by_key(|vertex| (!entered.contains(vertex), *vertex));
    let mut sites = cycles.chain(denials).chain(vertices.into_iter().map(Site::Node));
    let found = sites.find(is_cause).or_else(|| part_of_loop(&graph, &walker, &cause.site));
    found.unwrap_or_else(|| cause.site.clone())
}

/// A sweep knows rewritten headers by their atoms and a packet by its values, so one's loops may be
/// parts of the other's. This gives the vertices of a loop's nodes on the cycle that has most of them.
fn part_of_loop(graph: &Graph, walker: &Walker, site: &Site) -> Option<Site> {
    let Site::Loop(nodes) = site else { return None };
    let own = |cycle: &Range<usize>| -> Vec<NodeId> {
        walker.order[cycle.clone()]
            .iter()
            .copied()
            .filter(|&vertex| nodes.contains(&graph.node(vertex)))
            .collect()
    };
    let best = walker.cycles.iter().map(own).max_by_key(|vertices| graph.nodes_of(vertices).len());
    best.filter(|vertices| !vertices.is_empty()).map(|vertices| Site::of_cycle(&vertices))
}
