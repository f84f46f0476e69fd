//! The forwarding graph of one behaviour.

use std::collections::VecDeque;
use std::ops::Range;

use crate::network::{DELIVER, DROP, Decision, Hops, NodeId};
use crate::sweep::Decider;
use crate::util::{Lists, Map, NONE};

/// The ends that some branch from a node comes to. A filter's denial counts as a drop.
pub const DELIVERED: u8 = 1;
pub const DROPPED: u8 = 2;
pub const LOOPS: u8 = 4;

pub struct Graph<'a> {
    pub decisions: &'a [Decision],
    pub denied: &'a [(NodeId, NodeId)],
    hops: &'a Hops,
    /// By node, where some arc is denied.
    permitted: Option<Lists<NodeId>>,
}

impl<'a> Graph<'a> {
    /// `denied` lists, sorted, arcs of the decisions that filters cut.
    pub fn new(
        decisions: &'a [Decision],
        hops: &'a Hops,
        denied: &'a [(NodeId, NodeId)],
    ) -> Graph<'a> {
        let permitted = (!denied.is_empty()).then(|| {
            let (mut lists, mut denied) = (Lists::default(), denied.iter().peekable());
            for (node, &decision) in (0..).zip(decisions) {
                let hops = hops.of(decision).iter().copied();
                lists.push(hops.filter(|&hop| denied.next_if_eq(&&(node, hop)).is_none()));
            }
            lists
        });
        Graph { decisions, denied, hops, permitted }
    }

    /// The graph of a sweep's current tile.
    pub fn of(decider: &'a Decider) -> Graph<'a> {
        Graph::new(&decider.decisions, decider.network().hops(), &decider.denied)
    }

    pub fn nodes(&self) -> Range<NodeId> {
        0..self.decisions.len() as NodeId
    }

    /// The next hops that the filters permit.
    #[inline(always)]
    pub fn next(&self, node: NodeId) -> &[NodeId] {
        match &self.permitted {
            None => self.hops.of(self.decisions[node as usize]),
            Some(permitted) => permitted.get(node),
        }
    }

    /// The ends that are at the node itself.
    #[inline(always)]
    pub fn own_ends(&self, node: NodeId) -> u8 {
        match self.decisions[node as usize] {
            ..=DROP => DROPPED,
            DELIVER => DELIVERED,
            _ if self.denied.is_empty() => 0,
            decision => {
                if self.next(node).len() < self.hops.of(decision).len() {
                    DROPPED
                } else {
                    0
                }
            }
        }
    }

    /// A shortest path from `source` to a node that `is_goal` accepts, through nodes that
    /// `may_pass` accepts.
    pub fn path(
        &self,
        source: NodeId,
        may_pass: impl Fn(NodeId) -> bool,
        is_goal: impl Fn(NodeId) -> bool,
    ) -> Option<Vec<NodeId>> {
        let mut came_from = Map::from_iter([(source, NONE)]);
        let mut queue = VecDeque::from([source]);
        while let Some(node) = queue.pop_front() {
            if !may_pass(node) {
                continue;
            }
            if is_goal(node) {
                let back =
                    |node: &NodeId| came_from.get(node).copied().filter(|&from| from != NONE);
                let mut path: Vec<NodeId> = std::iter::successors(Some(node), back).collect();
                path.reverse();
                return Some(path);
            }
            queue.extend(
                self.next(node).iter().filter(|&&next| came_from.try_insert(next, node).is_ok()),
            );
        }
        None
    }

    /// A shortest cycle through a node, with that node at both ends.
    pub fn cycle(&self, node: NodeId) -> Option<Vec<NodeId>> {
        let mut path = self.path(node, |_| true, |last| self.next(last).contains(&node))?;
        path.push(node);
        Some(path)
    }

    /// A path that ends at `node` and begins up to `most` hops before it.
    pub fn lead_in(&self, node: NodeId, most: usize) -> Vec<NodeId> {
        let mut path = VecDeque::from([node]);
        while path.len() <= most {
            let leads_here =
                |from: &NodeId| self.next(*from).contains(&path[0]) && !path.contains(from);
            let Some(from) = self.nodes().find(leads_here) else { break };
            path.push_front(from);
        }
        path.into()
    }
}
