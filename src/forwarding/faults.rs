//! The checks on one behaviour's graph, and where in it each violation has its cause.
//! Linear in the nodes and arcs.

use std::sync::Arc;

use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::check::{Check, Checks};
use super::graph::Graph;
use super::kind::FindingKind;
use super::walker::Walker;
use crate::network::{Decision, Edge, Network, NodeId, Stops, TableId, Tie};
use crate::util::abridged;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Site {
    /// The sorted nodes of a strongly connected part.
    Loop(Arc<[NodeId]>),
    Drop(NodeId),
    /// An arc that a filter denies, while another branch delivers.
    Filter(Edge),
    Tie(Tie),
}

impl Site {
    /// The nodes, or the filter, that it concerns.
    pub fn tables(&self, network: &Network) -> Vec<TableId> {
        match self {
            Site::Loop(nodes) => nodes.iter().map(|node| node.table()).collect(),
            Site::Drop(node) => vec![node.table()],
            Site::Filter(edge) => vec![edge.from.table(), edge.to.table()],
            Site::Tie(tie) => vec![network.table_of(tie.winner)],
        }
    }
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub site: Site,
    pub checks: Checks,
}

impl Fault {
    pub fn kind(&self) -> FindingKind {
        match self.site {
            Site::Loop(_) => FindingKind::Loop,
            Site::Drop(_) if self.checks.has(Check::NoLostDelivery) => FindingKind::LostDelivery,
            Site::Drop(_) if self.checks.has(Check::NoDeadEnd) => FindingKind::DeadEnd,
            Site::Drop(_) => FindingKind::BlackHole,
            Site::Filter(..) => FindingKind::FilteredBranch,
            Site::Tie(..) => FindingKind::Ambiguity,
        }
    }
}

/// The ties of a tile, which depend on its rules and not only on its behaviour.
pub fn tie_faults(ties: &[Tie]) -> impl Iterator<Item = Fault> + Clone {
    ties.iter().map(|&tie| Fault { site: Site::Tie(tie), checks: Check::NoAmbiguity.into() })
}

/// `components` gives each node a node of its component.
pub fn judge(
    graph: &Graph,
    components: &TiSlice<NodeId, NodeId>,
    walker: &mut Walker,
) -> Vec<Fault> {
    if graph.decisions.iter().all(|decision| decision.is_lost()) {
        return Vec::new();
    }
    let drops = graph.decisions.iter().filter(|decision| decision.drops()).count();
    walker.sort(graph, graph.nodes());
    if drops == 0 && graph.denied.is_empty() && walker.cycles.is_empty() {
        return Vec::new();
    }

    let is_split = after_split(graph, walker);
    let split = |node: NodeId| Check::MultipathConsistent.when(is_split[node]);
    let mut faults = Vec::new();
    for cycle in &walker.cycles {
        let mut nodes = walker.order[cycle.clone()].to_vec();
        nodes.sort_unstable();
        faults.push(Fault {
            checks: split(nodes[0]) | Check::NoLoop.into(),
            site: Site::Loop(nodes.into()),
        });
    }
    let cut = graph.denied.iter().filter(|arc| is_split[arc.from]);
    faults.extend(cut.map(|&edge| Fault { site: Site::Filter(edge), checks: split(edge.from) }));
    if drops == 0 {
        return faults;
    }

    // By component, the most that any of its nodes does.
    let mut best: TiVec<NodeId, Effort> = ti_vec![Effort::Drops; components.len()];
    let mut is_entered: TiVec<NodeId, bool> = ti_vec![false; components.len()];
    for (node, &decision) in graph.decisions.iter_enumerated() {
        let best = &mut best[components[node]];
        *best = (*best).max(Effort::of(decision));
        graph.next(node).iter().for_each(|&next| is_entered[next] = true);
    }
    for (node, &decision) in graph.decisions.iter_enumerated() {
        let best = best[components[node]];
        if decision.drops() && (best != Effort::Drops || is_split[node]) {
            let checks = Check::NoBlackhole.when(best != Effort::Drops)
                | Check::NoLostDelivery.when(best == Effort::Delivers)
                | Check::NoDeadEnd.when(decision == Decision::NO_RULE && is_entered[node])
                | split(node);
            faults.push(Fault { site: Site::Drop(node), checks });
        }
    }
    faults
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
    debug_assert!(ends.iter().all(|ends| !ends.is_empty()), "every branch ends or loops");
    let mut after: TiVec<NodeId, bool> = ti_vec![false; ends.len()];
    let mut pending: Vec<NodeId> = graph.nodes().filter(|&node| ends[node].is_split()).collect();
    pending.iter().for_each(|&node| after[node] = true);
    while let Some(node) = pending.pop() {
        let next = graph.next(node).iter();
        pending.extend(next.filter(|&&next| !std::mem::replace(&mut after[next], true)));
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
        Site::Drop(node) if has_rule == Some(true) => format!("{} drops traffic", name(node)),
        Site::Drop(node) if network.order(node).is_none() => {
            format!("{} has no table, and drops traffic", name(node))
        }
        Site::Drop(node) => format!("{} has no rule for traffic", name(node)),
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
