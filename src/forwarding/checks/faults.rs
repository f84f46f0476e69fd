//! Runs the checks on one forwarding graph, and finds where each violation has its cause. The cost
//! is linear in the nodes and edges.

use std::sync::Arc;

use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::check::{AGREEMENT_CHECKS, Check, Checks};
use super::finding_kind::FindingKind;
use crate::forwarding::graph::{Graph, GraphSearch, is_repeat};
use crate::network::{
    Decision, Edge, HeaderDecisions, Network, NodeId, RuleId, Stops, TableId, Tie, UnderlayFault,
    UnknownId,
};
use crate::util::{Id, abridged};

/// Where a fault is.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FaultSite {
    /// The nodes that forward to each other, sorted. They are a strongly connected part of the
    /// graph.
    Loop(Arc<[NodeId]>),
    /// A node that drops, or lacks a route.
    Node(NodeId),
    /// A node from which the path is unknown. In a cause the node is `NONE`, so that all such nodes
    /// make one finding.
    Unknown(NodeId, UnknownId),
    /// An edge that a filter denies. `to` is `NONE` if the denied branch ends at the node.
    Filter(Edge),
    Tie(Tie),
    /// A node whose tunnel the underlay does not carry. In a cause the node is `NONE`, so that all
    /// senders make one finding.
    Tunnel(NodeId, UnderlayFault),
}

impl FaultSite {
    pub fn denial_at(node: NodeId) -> FaultSite {
        FaultSite::Filter(Edge { from: node, to: NodeId::NONE })
    }

    pub fn of_cycle(nodes: &[NodeId]) -> FaultSite {
        let mut nodes = nodes.to_vec();
        nodes.sort_unstable();
        nodes.dedup();
        FaultSite::Loop(nodes.into())
    }

    /// The nodes, or the filter, that it concerns.
    pub fn tables(&self, network: &Network) -> Vec<TableId> {
        match self {
            FaultSite::Loop(nodes) => nodes.iter().map(|node| node.table()).collect(),
            FaultSite::Node(node) | FaultSite::Unknown(node, _) => {
                node.some().map(NodeId::table).into_iter().collect()
            }
            FaultSite::Filter(edge) => {
                [edge.from, edge.to].into_iter().filter_map(Id::some).map(NodeId::table).collect()
            }
            FaultSite::Tie(tie) => vec![network.table_of(tie.winner)],
            FaultSite::Tunnel(sender, underlay_fault) => underlay_fault
                .tables()
                .into_iter()
                .chain(sender.some().map(NodeId::table))
                .collect(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub site: FaultSite,
    pub checks: Checks,
    /// If the site is a node, the rule that applies there.
    pub rule: Option<RuleId>,
}

impl Fault {
    pub fn new(site: FaultSite, checks: Checks) -> Fault {
        Fault { site, checks, rule: None }
    }

    /// Replaces the vertices of the site by the nodes that they belong to.
    pub fn at_nodes(self, decided: &impl HeaderDecisions) -> Fault {
        let node = |vertex: NodeId| decided.node(vertex);
        let rule =
            if let FaultSite::Node(vertex) = self.site { decided.winner(vertex) } else { None };
        let site = match self.site {
            site if !decided.network().has_state_graph() => site,
            FaultSite::Loop(vertices) => {
                FaultSite::of_cycle(&vertices.iter().copied().map(node).collect::<Vec<_>>())
            }
            FaultSite::Node(vertex) => FaultSite::Node(node(vertex)),
            FaultSite::Unknown(vertex, cause) => FaultSite::Unknown(node(vertex), cause),
            FaultSite::Filter(Edge { from, to }) => {
                FaultSite::Filter(Edge { from: node(from), to: to.some().map_or(to, node) })
            }
            FaultSite::Tunnel(vertex, underlay_fault) => {
                FaultSite::Tunnel(node(vertex), underlay_fault)
            }
            FaultSite::Tie(tie) => FaultSite::Tie(tie),
        };
        Fault { site, rule, ..self }
    }

    pub fn kind(&self) -> FindingKind {
        match self.site {
            _ if self.checks == Check::NoRegression => FindingKind::Regression,
            FaultSite::Loop(_) | FaultSite::Tunnel(_, UnderlayFault::Loop(_)) => FindingKind::Loop,
            FaultSite::Tunnel(..) => FindingKind::BrokenRoute,
            FaultSite::Unknown(..) => FindingKind::Unknown,
            FaultSite::Node(_) if self.checks.contains(Check::NoBrokenRoute) => {
                FindingKind::BrokenRoute
            }
            FaultSite::Node(_) if self.checks == Check::NoMissingRoute => FindingKind::MissingRoute,
            FaultSite::Node(_) if self.checks.contains(Check::NoLostDelivery) => {
                FindingKind::LostDelivery
            }
            FaultSite::Node(_) if self.checks.contains(Check::NoDeadEnd) => FindingKind::DeadEnd,
            FaultSite::Node(_) => FindingKind::BlackHole,
            FaultSite::Filter(..) => FindingKind::FilteredBranch,
            FaultSite::Tie(..) => FindingKind::Ambiguity,
        }
    }
}

/// What one graph violates.
#[derive(Clone, Default)]
pub struct Violations {
    pub checks: Checks,
    /// The sites of the violations. Only those of listed checks are collected.
    pub faults: Vec<Fault>,
}

impl Violations {
    pub fn add(&mut self, site: FaultSite, checks: Checks, listed: Checks) {
        self.checks |= checks;
        if !checks.is_disjoint(listed) {
            self.faults.push(Fault::new(site, checks & listed));
        }
    }
}

/// Runs the checks that need only the graph, and not the rules behind it. `components` maps each
/// node to one fixed node of its component.
pub fn check_graph(
    graph: &Graph,
    components: &TiSlice<NodeId, NodeId>,
    listed: Checks,
    walker: &mut GraphSearch,
) -> Violations {
    let mut found = Violations::default();
    // Search from the nodes that forward or deliver. A node that only drops matters if one of those
    // sends to it, or disagrees with it.
    let mut active: Vec<NodeId> = Vec::with_capacity(graph.decisions.len());
    for (node, &decision) in graph.nodes().zip(graph.decisions) {
        if !decision.is_lost() && decision != Decision::IDLE {
            active.push(node);
        }
    }
    if active.is_empty() {
        return found;
    }
    walker.sort(graph, active.iter().copied());
    let has_drops = active.len() < graph.decisions.len()
        || graph.decisions.iter().any(|decision| decision.drops() | decision.has(Stops::DENIED));
    if !has_drops && graph.blocked.denied.is_empty() && walker.cycles.is_empty() {
        return found;
    }
    let is_split = after_split(graph, walker);
    let split = |node: NodeId| Check::MultipathConsistent.when(is_split[node]);

    for cycle in &walker.cycles {
        let nodes = &walker.order[cycle.clone()];
        found.add(FaultSite::of_cycle(nodes), split(nodes[0]) | Check::NoLoop, listed);
    }
    let cut = graph.blocked.denied.iter().filter(|arc| is_split[arc.from]);
    cut.for_each(|&edge| found.add(FaultSite::Filter(edge), split(edge.from), listed));
    if !has_drops {
        return found;
    }
    for &node in
        active.iter().filter(|&&node| is_split[node] && graph.decisions[node].has(Stops::DENIED))
    {
        found.add(FaultSite::denial_at(node), split(node), listed);
    }

    // For each component, the best that any of its nodes does with the header.
    let mut best: TiVec<NodeId, BestAction> = ti_vec![BestAction::Drops; components.len()];
    let mut is_entered: TiVec<NodeId, bool> = ti_vec![false; graph.decisions.len()];
    // Only the nodes' own decisions on one header are compared.
    let is_node = |vertex: NodeId| graph.node(vertex) == vertex;
    let mut last = None;
    for &vertex in active.iter().filter(|&&vertex| graph.is_unchanged(vertex)) {
        if is_node(vertex) {
            let best = &mut best[components[vertex]];
            *best = (*best).max(BestAction::of(graph.decisions[vertex]));
        }
        if !is_repeat(&mut last, graph.plain_decision(vertex)) {
            graph.next(vertex).iter().for_each(|&next| is_entered[next] = true);
        }
    }
    // On a fabric, thousands of nodes drop the address of each link. If those findings are not
    // listed, one such node for each component is enough to show that the check fails.

    let mut candidates = Vec::new();
    let mut has_candidate: TiVec<NodeId, bool> = ti_vec![false; components.len()];
    if listed.is_disjoint(AGREEMENT_CHECKS) {
        let mut open: Vec<NodeId> =
            active.iter().map(|&node| components[graph.node(node)]).collect();
        open.sort_unstable();
        open.dedup();
        let dropping = graph.nodes().filter(|&node| graph.decisions[node].drops() && is_node(node));
        let is_first = |node: &NodeId| {
            open.binary_search(&components[*node]).is_ok()
                && !std::mem::replace(&mut has_candidate[components[*node]], true)
        };
        candidates
            .extend(dropping.filter(is_first).take(open.len()).chain(walker.order.iter().copied()));
    } else {
        candidates.extend(graph.nodes());
    }
    for (node, decision) in candidates.into_iter().map(|node| (node, graph.decisions[node])) {
        let best = if is_node(node) { best[components[node]] } else { BestAction::Drops };
        if decision.drops() && (best != BestAction::Drops || is_split[node] || is_entered[node]) {
            let checks = Check::NoBlackhole.when(best != BestAction::Drops)
                | Check::NoLostDelivery.when(best == BestAction::Delivers)
                | Check::NoDeadEnd.when(decision == Decision::NO_RULE && is_entered[node])
                | split(node);
            found.checks |= checks;
            if !checks.is_disjoint(listed) {
                found.add(FaultSite::Node(node), checks, listed);
            }
        }
    }
    found
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum BestAction {
    Drops,
    Forwards,
    Delivers,
}

impl BestAction {
    fn of(decision: Decision) -> BestAction {
        match decision {
            _ if decision.drops() => BestAction::Drops,
            _ if decision.has(Stops::DELIVERED) => BestAction::Delivers,
            _ => BestAction::Forwards,
        }
    }
}

/// Marks the nodes that have both a delivered and a lost branch, and all nodes that those reach.
fn after_split(graph: &Graph, walker: &GraphSearch) -> TiVec<NodeId, bool> {
    let ends = walker.ends(graph);
    let mut after: TiVec<NodeId, bool> = ends.iter().map(|ends| ends.is_split()).collect();
    let mut pending = Vec::new();
    let mut last = None;
    for &fork in walker.order.iter().filter(|&&node| ends[node].is_split()) {
        if is_repeat(&mut last, graph.plain_decision(fork)) {
            continue;
        }
        pending.push(fork);
        while let Some(node) = pending.pop() {
            let next = graph.next(node).iter();
            pending.extend(next.filter(|&&next| !std::mem::replace(&mut after[next], true)));
        }
    }
    after
}

/// A sentence for what happens at a site. For a drop, `has_rule` says whether a rule causes it.
pub fn site_text(network: &Network, site: &FaultSite, has_rule: Option<bool>) -> String {
    let name = |node: NodeId| network.name(node);
    match *site {
        FaultSite::Loop(ref nodes) => match nodes[..] {
            [node] => format!("{} forwards to itself", name(node)),
            [a, b] => format!("{} and {} forward to each other", name(a), name(b)),
            _ => {
                format!("{} forward in a circle", abridged(nodes.iter().map(|&node| name(node)), 4))
            }
        },
        FaultSite::Unknown(_, cause) => {
            format!("the way is unknown: {}", network.cause(cause).name())
        }
        FaultSite::Node(node) if has_rule == Some(true) => format!("{} drops traffic", name(node)),
        FaultSite::Node(node) if network.order(node).is_none() => {
            format!("{} has no table, and drops traffic", name(node))
        }
        FaultSite::Node(node) => format!("{} has no rule for traffic", name(node)),
        FaultSite::Filter(Edge { from, to: NodeId::NONE }) => {
            format!("a filter at {} denies traffic", name(from))
        }
        FaultSite::Tunnel(..) => "a tunnel loses traffic".to_owned(),
        FaultSite::Filter(edge) => {
            format!("the link from {} to {} denies traffic", name(edge.from), name(edge.to))
        }
        FaultSite::Tie(tie) => {
            format!(
                "{} has two overlapping rules of equal priority that disagree",
                network.name(network.table_of(tie.winner))
            )
        }
    }
}
