//! The sentence for a fault in a device snapshot. It names interfaces, and who serves the traffic.

use std::collections::BTreeSet;

use super::sentence::LEAD_IN;
use crate::forwarding::{
    CheckContext, Explanation, FaultSite, FindingKind, Graph, GraphSearch, PacketLookup, RouteFault,
};
use crate::network::{Decision, HeaderDecisions, Network, NodeId, RuleId, Stops, UnknownId};
use crate::util::{abridged, counted, grouped};

/// `None` for a fault that needs no more than the general sentence. For an unknown, `suspects` are
/// the nodes at which it occurs.
pub fn explain_on_devices(
    context: &CheckContext,
    lookup: &PacketLookup,
    kind: FindingKind,
    site: &FaultSite,
    suspects: &BTreeSet<NodeId>,
) -> Option<Explanation> {
    let explainer = DeviceExplainer { context, lookup, network: context.network };
    let graph = lookup.graph();
    match (site, kind) {
        (FaultSite::Loop(nodes), _) => explainer.circle(&graph, nodes),
        (&FaultSite::Unknown(_, unknown), _) => explainer.unknown(&graph, suspects, unknown),
        (&FaultSite::Node(node), _)
            if let Some(sentence) =
                lookup.winner(node).and_then(|rule| link_fault_text(context.network, rule)) =>
        {
            Some(Explanation { sentence, nodes: graph.lead_in(node, LEAD_IN) })
        }
        (&FaultSite::Node(node), FindingKind::BrokenRoute | FindingKind::MissingRoute) => {
            explainer.route_fault(&graph, node)
        }
        (&FaultSite::Node(node), FindingKind::Regression) => Some(Explanation {
            sentence: format!("{} that was delivered before", explainer.failing(node)),
            nodes: graph.lead_in(node, LEAD_IN),
        }),
        _ => None,
    }
}

/// The `unknown` rows with one cause that the packet meets at some nodes, each with its vertex.
pub fn unknown_rows<'a>(
    lookup: &'a PacketLookup,
    nodes: &'a BTreeSet<NodeId>,
    cause: UnknownId,
) -> impl Iterator<Item = (NodeId, RuleId)> + 'a {
    let vertices = lookup.decisions.keys().filter(|&vertex| {
        lookup.decisions[vertex].has(Stops::UNKNOWN) && nodes.contains(&lookup.node(vertex))
    });
    vertices.flat_map(move |vertex| {
        lookup
            .unknown_causes(vertex)
            .into_iter()
            .filter(move |doubt| doubt.0 == cause)
            .map(move |doubt| (vertex, doubt.1))
    })
}

struct DeviceExplainer<'a> {
    context: &'a CheckContext<'a>,
    lookup: &'a PacketLookup<'a>,
    network: &'a Network,
}

impl DeviceExplainer<'_> {
    /// A node with the interface by which it sends to `next`, such as `leaf1 (swp2)`.
    fn sender(&self, node: NodeId, next: NodeId) -> String {
        let interface = self.lookup.interface_towards(node, next);
        format!(
            "{}{}",
            self.lookup.name(node),
            interface.map_or(String::new(), |name| format!(" ({name})"))
        )
    }

    /// The label of the node's branch that stops in one of these ways.
    fn label(&self, node: NodeId, stops: Stops) -> Option<&str> {
        self.network.label(self.network.row_stopping(self.lookup.winner(node)?, stops))
    }

    fn circle(&self, graph: &Graph, nodes: &[NodeId]) -> Option<Explanation> {
        // One wrong route makes a star of loops around the node that has it. Begin the cycle at
        // that node.
        let arcs = |node: NodeId| {
            graph.next(node).iter().filter(|next| nodes.binary_search(next).is_ok()).count()
        };
        let cycle = graph.cycle(nodes.iter().rev().copied().max_by_key(|&node| arcs(node))?)?;
        let senders: Vec<String> = cycle
            .array_windows()
            .filter(|&&[node, next]| graph.is_hop(node, next))
            .map(|&[node, next]| self.sender(node, next))
            .collect();
        let size = graph.nodes_of(nodes).len();
        let mut sentence = match &senders[..] {
            [] => format!("{} goes round in its own tables", self.lookup.name(cycle[0])),
            [only] => format!("{only} forwards to itself"),
            [a, b] => format!("{a} and {b} forward to each other"),
            _ => format!("{} forward in a circle", abridged(&senders, 4)),
        };
        if size > senders.len().max(1) {
            sentence += &format!(", in a loop of {} nodes", grouped(size));
        }
        Some(Explanation { sentence, nodes: cycle })
    }

    fn unknown(
        &self,
        graph: &Graph,
        nodes: &BTreeSet<NodeId>,
        cause: UnknownId,
    ) -> Option<Explanation> {
        let (node, row) = unknown_rows(self.lookup, nodes, cause).next()?;
        let others = match nodes.len() - 1 {
            0 => String::new(),
            more => format!(" and {}", counted(more, "more node")),
        };
        let own = self.network.label(row).filter(|_| self.network.unknown_cause(row).is_some());
        let why = own
            .or(Some(self.network.cause(cause).name()).filter(|text| !text.is_empty()))
            .map_or(String::new(), |label| format!(" ({label})"));
        let sentence =
            format!("the way on from {}{others} is not known{why}", self.lookup.name(node));
        Some(Explanation { sentence, nodes: graph.lead_in(node, 1) })
    }

    /// The start of a sentence on what the node does wrong, such as `spine2 discards traffic`.
    fn failing(&self, node: NodeId) -> String {
        let name = self.lookup.name(node);
        let decision = self.lookup.decisions[node];
        let share = if decision.is_lost() { "" } else { "one branch of " };
        if decision.has(Stops::LINK_DOWN) {
            let link = self
                .label(node, Stops::LINK_DOWN)
                .map_or("a dead link".to_owned(), |name| format!("the dead link {name}"));
            format!("{name} sends into {link} {share}traffic")
        } else if decision.has(Stops::DROP) {
            format!("{name} discards {share}traffic")
        } else if decision == Decision::NO_RULE {
            format!("{name} has no route for traffic")
        } else {
            format!("{name} sends out of the network traffic")
        }
    }

    /// Who serves the packet, such as `leaf3 serves on vlan10`. Nodes in the same routing domain
    /// are preferred.
    fn servers(&self, graph: &Graph, node: NodeId) -> Option<String> {
        let domains = &self.context.service.as_ref()?.domains;
        let mut servers: Vec<NodeId> =
            graph.nodes().filter(|&other| graph.decisions[other].has(Stops::SERVED)).collect();
        let is_near = |&server: &NodeId| domains[graph.node(server)] == domains[graph.node(node)];
        if servers.iter().any(is_near) {
            servers.retain(is_near);
        }
        servers.sort_by_key(|&server| graph.node(server));
        servers.dedup_by_key(|server| graph.node(*server));
        let interface = self.label(*servers.first()?, Stops::SERVED).filter(|_| servers.len() == 1);
        let names = abridged(self.network.names_of(&graph.nodes_of(&servers)), 2);
        let s = if servers.len() == 1 { "s" } else { "" };
        Some(format!(
            "{names} serve{s}{}",
            interface.map_or(String::new(), |name| format!(" on {name}"))
        ))
    }

    fn route_fault(&self, graph: &Graph, node: NodeId) -> Option<Explanation> {
        let walker = &mut GraphSearch::new(self.network.node_count());
        let route_fault = self
            .context
            .route_faults(graph, |node| self.lookup.winner(node), walker)
            .remove(&node)?;
        let from = match route_fault {
            RouteFault::RoutedFrom(from)
            | RouteFault::ForkAt(from)
            | RouteFault::LeavesFrom(from)
            | RouteFault::LostSubnet(from)
            | RouteFault::DiscardsSubnet(from) => from,
            _ => node,
        };
        let mut nodes = graph.path(from, |_| true, |at| at == node)?;
        let sent = nodes
            .array_windows()
            .rfind(|&&[last, next]| graph.is_hop(last, next))
            .map(|&[last, next]| format!("; {} sends it there", self.sender(last, next)));
        let peers = || {
            let peers =
                self.context.service.iter().flat_map(|service| service.peers.of(graph.node(node)));
            abridged(
                peers
                    .filter(|&&peer| graph.decisions[peer].forwards())
                    .map(|&peer| self.lookup.name(peer)),
                2,
            )
        };
        let tail = match route_fault {
            RouteFault::OnlyOneWithout | RouteFault::BehindPeers => {
                format!("; its peers {} have a route", peers())
            }
            RouteFault::Aggregate => {
                "; behind this aggregate only the hosts that it has learnt are reached".to_owned()
            }
            _ => sent.unwrap_or_default(),
        };
        let whose = match route_fault {
            RouteFault::LostSubnet(_) | RouteFault::DiscardsSubnet(_) => {
                "to a subnet in which it has an address".to_owned()
            }
            _ => format!("that {}", self.servers(graph, node)?),
        };
        if !graph.decisions[node].drops() {
            nodes.extend(self.lookup.worst_branch(node, |_| true).into_iter().skip(1));
        }
        Some(Explanation { sentence: format!("{} {whose}{tail}", self.failing(node)), nodes })
    }
}

/// The sentence for a rule that gives a reason why its link fails.
pub fn link_fault_text(network: &Network, rule: RuleId) -> Option<String> {
    let (row, _) = network.link_fault(rule)?;
    let (interface, reason) = network.label(row)?.split_once(": ")?;
    Some(format!(
        "{} loses what it sends by {interface}: {reason}",
        network.name(network.table_of(row))
    ))
}
