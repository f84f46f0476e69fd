//! The sentence for a fault, and a path that leads to it.

use crate::forwarding::{
    Checks, Ends, Explanation, Fault, FaultSite, FindingKind, GraphSearch, PacketLookup, site_text,
};
use crate::network::{Decision, Edge, NodeId, Stops};
use crate::util::{Id, abridged};

/// The most hops shown before the place of a fault.
pub const LEAD_IN: usize = 4;

pub fn explain_on_graph(lookup: &PacketLookup, kind: FindingKind, site: &FaultSite) -> Explanation {
    let network = lookup.network;
    let graph = lookup.graph();
    let at_nodes = &Fault::new(site.clone(), Checks::empty()).at_nodes(lookup).site;
    let (sentence, nodes) = match *site {
        FaultSite::Node(node) if kind == FindingKind::Regression => {
            let has_rule = graph.decisions[node] != Decision::NO_RULE;
            (
                format!(
                    "{} that was delivered before",
                    site_text(network, at_nodes, Some(has_rule))
                ),
                graph.lead_in(node, LEAD_IN),
            )
        }
        FaultSite::Filter(edge) if kind == FindingKind::Regression => (
            format!("{} that was delivered before", site_text(network, at_nodes, None)),
            [edge.from, edge.to].into_iter().filter_map(Id::some).collect(),
        ),
        FaultSite::Loop(ref nodes) => {
            let cycle = graph.cycle(nodes[0]).unwrap_or_default();
            (site_text(network, at_nodes, None), cycle)
        }
        FaultSite::Node(node) => {
            let component = network.components()[graph.node(node)];
            let others = |wanted: &dyn Fn(Decision) -> bool| {
                let near = NodeId::below(network.outer_count())
                    .filter(|&other| network.components()[other] == component);
                let found: Vec<&str> =
                    near.filter(|&o| wanted(graph.decisions[o])).map(|o| network.name(o)).collect();
                (abridged(&found, 2), if found.len() == 1 { "s" } else { "" })
            };
            let path = graph.lead_in(node, LEAD_IN);
            let comparison = match (kind, path.len()) {
                (FindingKind::LostDelivery, _) => {
                    let (names, s) = others(&|decision| decision.has(Stops::DELIVERED));
                    format!("{names} deliver{s}")
                }
                (_, 2..) => format!("{} sends to it", lookup.name(path[path.len() - 2])),
                _ => {
                    let (names, s) = others(&|decision| decision.forwards());
                    format!("{names} forward{s}")
                }
            };
            let has_rule = graph.decisions[node] != Decision::NO_RULE;
            (format!("{} that {comparison}", site_text(network, at_nodes, Some(has_rule))), path)
        }
        FaultSite::Filter(Edge { from: node, to: next }) => {
            let mut walker = GraphSearch::new(graph.decisions.len());
            walker.sort(&graph, graph.nodes());
            let ends = walker.ends(&graph);
            let reaches = walker.unions(&graph, false, |at| at == node);
            // Successors come first in this order, so this finds the fork that is nearest to the
            // filter.
            let fork = walker.order.iter().find(|&&at| reaches[at] && ends[at].is_split());
            let fork = fork.copied().unwrap_or(node);
            let mut path = graph.path(fork, |_| true, |at| at == node).unwrap_or_default();
            path.extend(next.some());
            let end = graph
                .path(fork, |_| true, |at| graph.own_ends(at).contains(Ends::DELIVERED))
                .and_then(|mut p| p.pop());
            let end = lookup.name(end.unwrap_or(fork));
            let fork = lookup.name(fork);
            (
                format!(
                    "{} that another branch from {fork} delivers at {end}",
                    site_text(network, at_nodes, None)
                ),
                path,
            )
        }
        FaultSite::Tie(..) | FaultSite::Unknown(..) | FaultSite::Tunnel(..) => {
            (site_text(network, at_nodes, None), Vec::new())
        }
    };
    Explanation { sentence, nodes }
}
