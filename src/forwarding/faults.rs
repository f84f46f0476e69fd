//! The checks on one behaviour's graph, and where in it each violation has its cause.
//! Linear in the nodes and arcs.

use std::sync::Arc;

use super::check::{Check, Checks};
use super::graph::{DELIVERED, Graph};
use super::kind::FindingKind;
use super::walker::Walker;
use crate::network::{DELIVER, DROP, NO_RULE, Network, NodeId, RuleId, TableId};
use crate::util::abridged;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Site {
    /// The sorted nodes of a strongly connected part.
    Loop(Arc<[NodeId]>),
    Drop(NodeId),
    /// An arc that a filter denies, while another branch delivers.
    Filter(NodeId, NodeId),
    /// The winner and its rival.
    Tie(RuleId, RuleId),
}

impl Site {
    /// The nodes, or the filter, that it concerns.
    pub fn tables(&self, network: &Network) -> Vec<TableId> {
        match self {
            Site::Loop(nodes) => nodes.to_vec(),
            Site::Drop(node) => vec![*node],
            Site::Filter(node, next) => vec![*node, *next],
            Site::Tie(winner, _) => vec![network.row(*winner).table],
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
pub fn tie_faults(ties: &[(RuleId, RuleId)]) -> impl Iterator<Item = Fault> + Clone {
    ties.iter().map(|&(winner, rival)| Fault {
        site: Site::Tie(winner, rival),
        checks: Check::NoAmbiguity.into(),
    })
}

/// `components` gives each node a node of its component.
pub fn judge(graph: &Graph, components: &[NodeId], walker: &mut Walker) -> Vec<Fault> {
    let drops = graph.decisions.iter().filter(|&&decision| decision <= DROP).count();
    if drops == graph.decisions.len() {
        return Vec::new();
    }
    walker.sort(graph, graph.nodes());
    if drops == 0 && graph.denied.is_empty() && walker.cycles.is_empty() {
        return Vec::new();
    }

    let is_split = after_split(graph, walker);
    let split = |node: NodeId| Check::MultipathConsistent.when(is_split[node as usize]);
    let mut faults = Vec::new();
    for cycle in &walker.cycles {
        let mut nodes = walker.order[cycle.clone()].to_vec();
        nodes.sort_unstable();
        faults.push(Fault {
            checks: split(nodes[0]) | Check::NoLoop.into(),
            site: Site::Loop(nodes.into()),
        });
    }
    let cut = graph.denied.iter().filter(|arc| is_split[arc.0 as usize]);
    faults.extend(
        cut.map(|&(node, next)| Fault { site: Site::Filter(node, next), checks: split(node) }),
    );
    if drops == 0 {
        return faults;
    }

    // By component, the highest kind of decision: drop, forward, deliver.
    let (mut best, mut is_entered) = (vec![0u8; components.len()], vec![false; components.len()]);
    for (node, &decision) in graph.nodes().zip(graph.decisions) {
        let best = &mut best[components[node as usize] as usize];
        *best = (*best).max(u8::from(decision > DROP) + u8::from(decision == DELIVER));
        graph.next(node).iter().for_each(|&next| is_entered[next as usize] = true);
    }
    for (node, &decision) in graph.nodes().zip(graph.decisions) {
        let best = best[components[node as usize] as usize];
        if decision <= DROP && best > 0 {
            let checks = Checks::from(Check::NoBlackhole)
                | Check::NoLostDelivery.when(best > 1)
                | Check::NoDeadEnd.when(decision == NO_RULE && is_entered[node as usize])
                | split(node);
            faults.push(Fault { site: Site::Drop(node), checks });
        }
    }
    faults
}

/// Whether a node delivers on one branch and loses on another.
pub fn is_split(ends: u8) -> bool {
    ends & DELIVERED != 0 && ends & !DELIVERED != 0
}

/// The nodes that such a node reaches, itself included.
fn after_split(graph: &Graph, walker: &Walker) -> Vec<bool> {
    let ends = walker.ends(graph);
    debug_assert!(ends.iter().all(|&ends| ends != 0), "every branch ends or loops");
    let mut after = vec![false; ends.len()];
    let mut pending: Vec<NodeId> =
        graph.nodes().filter(|&node| is_split(ends[node as usize])).collect();
    pending.iter().for_each(|&node| after[node as usize] = true);
    while let Some(node) = pending.pop() {
        let next = graph.next(node).iter();
        pending.extend(next.filter(|&&next| !std::mem::replace(&mut after[next as usize], true)));
    }
    after
}

/// What happens at a site. `has_rule` tells, for a drop, whether a rule says so.
pub fn site_text(network: &Network, site: &Site, has_rule: Option<bool>) -> String {
    let name = |table| network.name(table);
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
        Site::Filter(node, next) => {
            format!("the link from {} to {} denies traffic", name(node), name(next))
        }
        Site::Tie(winner, _) => {
            format!(
                "{} has two overlapping rules of equal priority that disagree",
                name(network.row(winner).table)
            )
        }
    }
}
