//! The checks on one behaviour's graph, and where in it each violation has its cause.
//! Linear in the nodes and arcs.

use std::sync::Arc;

use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::check::{Check, Checks};
use super::graph::Graph;
use super::kind::FindingKind;
use super::walker::{Walker, is_repeat};
use crate::network::{
    Decided, Decision, Edge, Network, NodeId, Obstacle, RuleId, Stops, TableId, Tie, UnknownId,
};
use crate::util::{Id, abridged};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Site {
    /// The sorted nodes of a strongly connected part.
    Loop(Arc<[NodeId]>),
    /// A node that drops, or lacks a route.
    Node(NodeId),
    /// A node at which the way is unknown. As a cause it has no node.
    Unknown(NodeId, UnknownId),
    /// An arc that a filter denies. It has no far end for a denied branch that cuts no arc.
    Filter(Edge),
    Tie(Tie),
    /// A node whose tunnel the underlay does not carry. As a cause it has no node.
    Tunnel(NodeId, Obstacle),
}

impl Site {
    pub fn denial_at(node: NodeId) -> Site {
        Site::Filter(Edge { from: node, to: NodeId::NONE })
    }

    pub fn of_cycle(nodes: &[NodeId]) -> Site {
        let mut nodes = nodes.to_vec();
        nodes.sort_unstable();
        nodes.dedup();
        Site::Loop(nodes.into())
    }

    /// The nodes, or the filter, that it concerns.
    pub fn tables(&self, network: &Network) -> Vec<TableId> {
        match self {
            Site::Loop(nodes) => nodes.iter().map(|node| node.table()).collect(),
            Site::Node(node) | Site::Unknown(node, _) => {
                node.some().map(NodeId::table).into_iter().collect()
            }
            Site::Filter(edge) => {
                [edge.from, edge.to].into_iter().filter_map(Id::some).map(NodeId::table).collect()
            }
            Site::Tie(tie) => vec![network.table_of(tie.winner)],
            Site::Tunnel(sender, obstacle) => {
                obstacle.tables().into_iter().chain(sender.some().map(NodeId::table)).collect()
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub site: Site,
    pub checks: Checks,
    /// The rule that applies at a site which is a node.
    pub rule: Option<RuleId>,
}

impl Fault {
    pub fn new(site: Site, checks: Checks) -> Fault {
        Fault { site, checks, rule: None }
    }

    /// The fault at a site of vertices, with the nodes in place of those.
    pub fn at_nodes(self, decided: &impl Decided) -> Fault {
        let node = |vertex: NodeId| decided.node(vertex);
        let rule = if let Site::Node(vertex) = self.site { decided.winner(vertex) } else { None };
        let site = match self.site {
            site if !decided.network().is_layered() => site,
            Site::Loop(vertices) => {
                Site::of_cycle(&vertices.iter().copied().map(node).collect::<Vec<_>>())
            }
            Site::Node(vertex) => Site::Node(node(vertex)),
            Site::Unknown(vertex, cause) => Site::Unknown(node(vertex), cause),
            Site::Filter(Edge { from, to }) => {
                Site::Filter(Edge { from: node(from), to: to.some().map_or(to, node) })
            }
            Site::Tunnel(vertex, obstacle) => Site::Tunnel(node(vertex), obstacle),
            Site::Tie(tie) => Site::Tie(tie),
        };
        Fault { site, rule, ..self }
    }

    pub fn kind(&self) -> FindingKind {
        match self.site {
            _ if self.checks == Check::NoRegression.into() => FindingKind::Regression,
            Site::Loop(_) | Site::Tunnel(_, Obstacle::Loop(_)) => FindingKind::Loop,
            Site::Tunnel(..) => FindingKind::BrokenRoute,
            Site::Unknown(..) => FindingKind::Unknown,
            Site::Node(_) if self.checks.has(Check::NoBrokenRoute) => FindingKind::BrokenRoute,
            Site::Node(_) if self.checks == Check::NoMissingRoute.into() => {
                FindingKind::MissingRoute
            }
            Site::Node(_) if self.checks.has(Check::NoLostDelivery) => FindingKind::LostDelivery,
            Site::Node(_) if self.checks.has(Check::NoDeadEnd) => FindingKind::DeadEnd,
            Site::Node(_) => FindingKind::BlackHole,
            Site::Filter(..) => FindingKind::FilteredBranch,
            Site::Tie(..) => FindingKind::Ambiguity,
        }
    }
}

/// What one graph violates.
#[derive(Clone, Default)]
pub struct Violations {
    pub checks: Checks,
    /// Where, for the checks that are listed.
    pub faults: Vec<Fault>,
}

impl Violations {
    pub fn add(&mut self, site: Site, checks: Checks, listed: Checks) {
        self.checks |= checks;
        if checks.meets(listed) {
            self.faults.push(Fault::new(site, checks & listed));
        }
    }
}

/// The checks that depend on the graph alone. `components` gives each node a node of its component.
pub fn judge(
    graph: &Graph,
    components: &TiSlice<NodeId, NodeId>,
    listed: Checks,
    walker: &mut Walker,
) -> Violations {
    let mut found = Violations::default();
    // Nothing goes wrong at a node that no other sends to and that drops, but for disagreement.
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
    if !has_drops && graph.cuts.denied.is_empty() && walker.cycles.is_empty() {
        return found;
    }
    let is_split = after_split(graph, walker);
    let split = |node: NodeId| Check::MultipathConsistent.when(is_split[node]);

    for cycle in &walker.cycles {
        let nodes = &walker.order[cycle.clone()];
        found.add(Site::of_cycle(nodes), split(nodes[0]) | Check::NoLoop.into(), listed);
    }
    let cut = graph.cuts.denied.iter().filter(|arc| is_split[arc.from]);
    cut.for_each(|&edge| found.add(Site::Filter(edge), split(edge.from), listed));
    if !has_drops {
        return found;
    }
    for &node in
        active.iter().filter(|&&node| is_split[node] && graph.decisions[node].has(Stops::DENIED))
    {
        found.add(Site::denial_at(node), split(node), listed);
    }

    // By component, the most that any of its nodes does.
    let mut best: TiVec<NodeId, Effort> = ti_vec![Effort::Drops; components.len()];
    let mut is_entered: TiVec<NodeId, bool> = ti_vec![false; graph.decisions.len()];
    // Only the nodes' own decisions on one header are compared.
    let is_node = |vertex: NodeId| graph.node(vertex) == vertex;
    let mut last = None;
    for &vertex in active.iter().filter(|&&vertex| graph.is_unchanged(vertex)) {
        if is_node(vertex) {
            let best = &mut best[components[vertex]];
            *best = (*best).max(Effort::of(graph.decisions[vertex]));
        }
        if !is_repeat(&mut last, graph.plain_decision(vertex)) {
            graph.next(vertex).iter().for_each(|&next| is_entered[next] = true);
        }
    }
    // On a fabric, thousands of nodes drop each link's address. Unlisted, one of them tells it all.
    let of_nodes: Checks =
        [Check::NoBlackhole, Check::NoLostDelivery, Check::NoDeadEnd, Check::MultipathConsistent]
            .into_iter()
            .collect();
    let (mut telling, mut is_told): (_, TiVec<NodeId, bool>) =
        (Vec::new(), ti_vec![false; components.len()]);
    if !listed.meets(of_nodes) {
        let mut open: Vec<NodeId> =
            active.iter().map(|&node| components[graph.node(node)]).collect();
        open.sort_unstable();
        open.dedup();
        let dropping = graph.nodes().filter(|&node| graph.decisions[node].drops() && is_node(node));
        let is_first = |node: &NodeId| {
            open.binary_search(&components[*node]).is_ok()
                && !std::mem::replace(&mut is_told[components[*node]], true)
        };
        telling
            .extend(dropping.filter(is_first).take(open.len()).chain(walker.order.iter().copied()));
    } else {
        telling.extend(graph.nodes());
    }
    for (node, decision) in telling.into_iter().map(|node| (node, graph.decisions[node])) {
        let best = if is_node(node) { best[components[node]] } else { Effort::Drops };
        if decision.drops() && (best != Effort::Drops || is_split[node] || is_entered[node]) {
            let checks = Check::NoBlackhole.when(best != Effort::Drops)
                | Check::NoLostDelivery.when(best == Effort::Delivers)
                | Check::NoDeadEnd.when(decision == Decision::NO_RULE && is_entered[node])
                | split(node);
            found.checks |= checks;
            if checks.meets(listed) {
                found.add(Site::Node(node), checks, listed);
            }
        }
    }
    found
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Effort {
    Drops,
    Forwards,
    Delivers,
}

impl Effort {
    fn of(decision: Decision) -> Effort {
        match decision {
            _ if decision.drops() => Effort::Drops,
            _ if decision.has(Stops::DELIVERED) => Effort::Delivers,
            _ => Effort::Forwards,
        }
    }
}

/// The nodes at which the branches part into delivered and lost ones, and all that those reach.
fn after_split(graph: &Graph, walker: &Walker) -> TiVec<NodeId, bool> {
    let ends = walker.ends(graph);
    let mut after: TiVec<NodeId, bool> = ends.iter().map(|ends| ends.is_split()).collect();
    let (mut pending, mut last) = (Vec::new(), None);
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

/// What happens at a site. `has_rule` tells, for a drop, whether a rule says so.
pub fn site_text(network: &Network, site: &Site, has_rule: Option<bool>) -> String {
    let name = |node: NodeId| network.name(node);
    match *site {
        Site::Loop(ref nodes) => match nodes[..] {
            [node] => format!("{} forwards to itself", name(node)),
            [a, b] => format!("{} and {} forward to each other", name(a), name(b)),
            _ => {
                format!("{} forward in a circle", abridged(nodes.iter().map(|&node| name(node)), 4))
            }
        },
        Site::Unknown(_, cause) => format!("the way is unknown: {}", network.cause_text(cause)),
        Site::Node(node) if has_rule == Some(true) => format!("{} drops traffic", name(node)),
        Site::Node(node) if network.order(node).is_none() => {
            format!("{} has no table, and drops traffic", name(node))
        }
        Site::Node(node) => format!("{} has no rule for traffic", name(node)),
        Site::Filter(Edge { from, to: NodeId::NONE }) => {
            format!("a filter at {} denies traffic", name(from))
        }
        Site::Tunnel(..) => "a tunnel loses traffic".to_owned(),
        Site::Filter(edge) => {
            format!("the link from {} to {} denies traffic", name(edge.from), name(edge.to))
        }
        Site::Tie(tie) => {
            format!(
                "{} has two overlapping rules of equal priority that disagree",
                network.name(network.table_of(tie.winner))
            )
        }
    }
}
