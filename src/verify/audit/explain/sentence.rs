//! The sentence for a fault, and a path into it.

use crate::forwarding::{Checks, Ends, Fault, FindingKind, Lookup, Site, Story, Walker, site_text};
use crate::network::{Decision, Edge, NodeId, Stops};
use crate::util::{Id, abridged};

/// The most hops shown before the place of a fault.
pub const LEAD_IN: usize = 4;

pub fn tell(lookup: &Lookup, kind: FindingKind, site: &Site) -> Story {
    let (network, graph) = (lookup.network, lookup.graph());
    let at_nodes = &Fault::new(site.clone(), Checks::NONE).at_nodes(lookup).site;
    let (sentence, nodes) = match *site {
        Site::Node(node) if kind == FindingKind::Regression => {
            let has_rule = graph.decisions[node] != Decision::NO_RULE;
            (
                format!(
                    "{} that was delivered before",
                    site_text(network, at_nodes, Some(has_rule))
                ),
                graph.lead_in(node, LEAD_IN),
            )
        }
        Site::Filter(edge) if kind == FindingKind::Regression => (
            format!("{} that was delivered before", site_text(network, at_nodes, None)),
            [edge.from, edge.to].into_iter().filter_map(Id::some).collect(),
        ),
        Site::Loop(ref nodes) => {
            let cycle = graph.cycle(nodes[0]).unwrap_or_default();
            (site_text(network, at_nodes, None), cycle)
        }
        Site::Node(node) => {
            let component = network.components()[graph.node(node)];
            let others = |wanted: &dyn Fn(Decision) -> bool| {
                let near = NodeId::below(network.outer_count())
                    .filter(|&other| network.components()[other] == component);
                let found: Vec<&str> =
                    near.filter(|&o| wanted(graph.decisions[o])).map(|o| network.name(o)).collect();
                (abridged(&found, 2), if found.len() == 1 { "s" } else { "" })
            };
            let path = graph.lead_in(node, LEAD_IN);
            let contrast = match (kind, path.len()) {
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
            (format!("{} that {contrast}", site_text(network, at_nodes, Some(has_rule))), path)
        }
        Site::Filter(Edge { from: node, to: next }) => {
            let mut walker = Walker::new(graph.decisions.len());
            walker.sort(&graph, graph.nodes());
            let (ends, reaches) =
                (walker.ends(&graph), walker.unions(&graph, false, |at| at == node));
            // The order has successors first, so this is the last node at which the branches part.
            let fork = walker.order.iter().find(|&&at| reaches[at] && ends[at].is_split());
            let fork = fork.copied().unwrap_or(node);
            let mut path = graph.path(fork, |_| true, |at| at == node).unwrap_or_default();
            path.extend(next.some());
            let end = graph
                .path(fork, |_| true, |at| graph.own_ends(at).contains(Ends::DELIVERED))
                .and_then(|mut p| p.pop());
            let (fork, end) = (lookup.name(fork), lookup.name(end.unwrap_or(fork)));
            (
                format!(
                    "{} that another branch from {fork} delivers at {end}",
                    site_text(network, at_nodes, None)
                ),
                path,
            )
        }
        Site::Tie(..) | Site::Unknown(..) | Site::Tunnel(..) => {
            (site_text(network, at_nodes, None), Vec::new())
        }
    };
    Story { sentence, nodes }
}
