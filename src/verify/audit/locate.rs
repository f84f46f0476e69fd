//! Finding a cause again in the graph of one of its packets.

use crate::forwarding::{Cause, Checks, Fault, Lookup, Site, Walker};
use crate::network::{NodeId, Stops};
use crate::util::Set;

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
    sites.find(is_cause).unwrap_or_else(|| cause.site.clone())
}
