//! The sentence for a fault of a device snapshot, which names interfaces and who serves the traffic.

use std::collections::BTreeSet;

use super::story::LEAD_IN;
use crate::forwarding::{Court, FindingKind, Graph, Lapse, Lookup, Site, Story, Walker};
use crate::network::{Decided, Decision, Network, NodeId, RuleId, Stops, UnknownId};
use crate::util::{abridged, counted, grouped};

/// `None` for a fault that is told as on any snapshot. `suspects` are the nodes of an unknown.
pub fn tell_of_devices(
    court: &Court,
    lookup: &Lookup,
    kind: FindingKind,
    site: &Site,
    suspects: &BTreeSet<NodeId>,
) -> Option<Story> {
    let (teller, graph) = (Teller { court, lookup, network: court.network }, lookup.graph());
    match (site, kind) {
        (Site::Loop(nodes), _) => teller.circle(&graph, nodes),
        (&Site::Unknown(_, unknown), _) => teller.unknown(&graph, suspects, unknown),
        (&Site::Node(node), FindingKind::BrokenRoute | FindingKind::MissingRoute) => {
            teller.lapse(&graph, node)
        }
        (&Site::Node(node), FindingKind::Regression) => Some(Story {
            sentence: format!("{} that was delivered before", teller.failing(node)),
            nodes: graph.lead_in(node, LEAD_IN),
        }),
        _ => None,
    }
}

/// The rows of one cause that the packet meets at some nodes, each with its vertex.
pub fn unknown_rows<'a>(
    lookup: &'a Lookup,
    nodes: &'a BTreeSet<NodeId>,
    cause: UnknownId,
) -> impl Iterator<Item = (NodeId, RuleId)> + 'a {
    let vertices = lookup.decisions.keys().filter(|&vertex| {
        lookup.decisions[vertex].has(Stops::UNKNOWN) && nodes.contains(&lookup.node(vertex))
    });
    vertices.flat_map(move |vertex| {
        lookup
            .doubts(vertex)
            .into_iter()
            .filter(move |doubt| doubt.0 == cause)
            .map(move |doubt| (vertex, doubt.1))
    })
}

struct Teller<'a> {
    court: &'a Court<'a>,
    lookup: &'a Lookup<'a>,
    network: &'a Network,
}

impl Teller<'_> {
    /// `leaf1 (swp2)`, with the interface by which it sends to `next`.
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

    fn circle(&self, graph: &Graph, nodes: &[NodeId]) -> Option<Story> {
        // One wrong route makes a star of loops, with the node that has it in the middle.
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
        Some(Story { sentence, nodes: cycle })
    }

    fn unknown(&self, graph: &Graph, nodes: &BTreeSet<NodeId>, cause: UnknownId) -> Option<Story> {
        let (node, row) = unknown_rows(self.lookup, nodes, cause).next()?;
        let others = match nodes.len() - 1 {
            0 => String::new(),
            more => format!(" and {}", counted(more, "more node")),
        };
        let own = self.network.label(row).filter(|_| self.network.unknown_cause(row).is_some());
        let why = own
            .or(Some(self.network.cause_text(cause)).filter(|text| !text.is_empty()))
            .map_or(String::new(), |label| format!(" ({label})"));
        let sentence =
            format!("the way on from {}{others} is not known{why}", self.lookup.name(node));
        Some(Story { sentence, nodes: graph.lead_in(node, 1) })
    }

    /// What the node does with the traffic in place of getting it there.
    fn failing(&self, node: NodeId) -> String {
        let (name, decision) = (self.lookup.name(node), self.lookup.decisions[node]);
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

    /// Who serves the packet, in the node's realm if anybody there does.
    fn servers(&self, graph: &Graph, node: NodeId) -> Option<String> {
        let realms = &self.court.service.as_ref()?.realms;
        let mut servers: Vec<NodeId> =
            graph.nodes().filter(|&other| graph.decisions[other].has(Stops::SERVED)).collect();
        let is_near = |&server: &NodeId| realms[graph.node(server)] == realms[graph.node(node)];
        if servers.iter().any(is_near) {
            servers.retain(is_near);
        }
        servers.sort_by_key(|&server| graph.node(server));
        servers.dedup_by_key(|server| graph.node(*server));
        let interface = self.label(*servers.first()?, Stops::SERVED).filter(|_| servers.len() == 1);
        let (names, s) = (
            abridged(self.network.names_of(&graph.nodes_of(&servers)), 2),
            if servers.len() == 1 { "s" } else { "" },
        );
        Some(format!(
            "{names} serve{s}{}",
            interface.map_or(String::new(), |name| format!(" on {name}"))
        ))
    }

    fn lapse(&self, graph: &Graph, node: NodeId) -> Option<Story> {
        let walker = &mut Walker::new(self.network.node_count());
        let lapse =
            self.court.lapses(graph, |node| self.lookup.winner(node), walker).remove(&node)?;
        let from = match lapse {
            Lapse::RoutedFrom(from)
            | Lapse::ForkAt(from)
            | Lapse::LeavesFrom(from)
            | Lapse::LostSubnet(from)
            | Lapse::DiscardsSubnet(from) => from,
            _ => node,
        };
        let mut nodes = graph.path(from, |_| true, |at| at == node)?;
        let sent = nodes
            .array_windows()
            .rfind(|&&[last, next]| graph.is_hop(last, next))
            .map(|&[last, next]| format!("; {} sends it there", self.sender(last, next)));
        let peers = || {
            let peers =
                self.court.service.iter().flat_map(|service| service.peers.of(graph.node(node)));
            abridged(
                peers
                    .filter(|&&peer| graph.decisions[peer].forwards())
                    .map(|&peer| self.lookup.name(peer)),
                2,
            )
        };
        let tail = match lapse {
            Lapse::LoneGap | Lapse::BehindPeers => format!("; its peers {} have a route", peers()),
            Lapse::Aggregate => {
                "; behind this aggregate only the hosts that it has learnt are reached".to_owned()
            }
            _ => sent.unwrap_or_default(),
        };
        let whose = match lapse {
            Lapse::LostSubnet(_) | Lapse::DiscardsSubnet(_) => {
                "to a subnet in which it has an address".to_owned()
            }
            _ => format!("that {}", self.servers(graph, node)?),
        };
        if !graph.decisions[node].drops() {
            nodes.extend(self.lookup.worst_branch(node, |_| true).into_iter().skip(1));
        }
        Some(Story { sentence: format!("{} {whose}{tail}", self.failing(node)), nodes })
    }
}
