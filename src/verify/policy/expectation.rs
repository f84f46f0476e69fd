//! What one policy row asks of one behaviour's graph.
//!
//! Each test searches from all of the row's sources at once, so its cost is that of the arcs
//! reached, however many pairs of nodes the row stands for.

use std::sync::Arc;

use serde::Serialize;
use typed_index_collections::{TiVec, ti_vec};

use crate::forwarding::{Ends, Explanation, Graph, GraphSearch, PacketLookup, fate_text};
use crate::network::{NodeId, Stops};
use crate::util::{Id, Map, counted};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Expect {
    Reachable,
    Delivered,
    Isolated,
    Consistent,
    Waypoint,
    MaxHops,
    MinPaths,
}

impl Expect {
    pub const NAMES: [(&str, Expect); 7] = [
        ("reachable", Expect::Reachable),
        ("delivered", Expect::Delivered),
        ("isolated", Expect::Isolated),
        ("consistent", Expect::Consistent),
        ("waypoint", Expect::Waypoint),
        ("max-hops", Expect::MaxHops),
        ("min-paths", Expect::MinPaths),
    ];

    pub fn name(self) -> &'static str {
        Expect::NAMES[self as usize].0
    }
}

#[derive(Default)]
pub struct NodeSet {
    /// Sorted.
    pub nodes: Vec<NodeId>,
    bits: Vec<u64>,
}

impl NodeSet {
    pub fn new(nodes: Vec<NodeId>) -> NodeSet {
        let mut bits = vec![0; nodes.last().map_or(0, |&last| last.index() / 64 + 1)];
        nodes.iter().for_each(|&node| bits[node.index() / 64] |= 1 << (node.index() % 64));
        NodeSet { nodes, bits }
    }

    #[inline]
    pub fn has(&self, node: NodeId) -> bool {
        self.bits.get(node.index() / 64).is_some_and(|word| word >> (node.index() % 64) & 1 != 0)
    }

    /// An empty cell stands for any node.
    #[inline]
    fn allows(&self, node: NodeId) -> bool {
        self.nodes.is_empty() || self.has(node)
    }

    pub fn iter(&self) -> impl Iterator<Item = NodeId> + Clone {
        self.nodes.iter().copied()
    }
}

/// Two nodes that a row is about.
#[derive(Clone, Copy)]
pub struct Pair {
    pub from: NodeId,
    pub to: NodeId,
}

struct TooFar {
    /// It has a path that is too long.
    source: NodeId,
    /// Each node's longest path to a target.
    longest: TiVec<NodeId, Option<u64>>,
}

#[derive(Clone)]
pub struct Expectation {
    pub expect: Expect,
    pub from: Arc<NodeSet>,
    pub to: Arc<NodeSet>,
    pub via: Arc<NodeSet>,
    pub limit: u64,
    /// A node is paired with itself only where the row names no other pair.
    pub is_about_one_node: bool,
}

impl Expectation {
    /// Not for `reachable`, which no single behaviour can violate.
    pub fn is_violated(&self, graph: &Graph, walker: &mut GraphSearch) -> bool {
        self.is_surely_violated(graph, walker) || self.unsure(graph, walker).is_some()
    }

    fn is_surely_violated(&self, graph: &Graph, walker: &mut GraphSearch) -> bool {
        match self.expect {
            Expect::Reachable => false,
            Expect::Delivered => {
                walker.sort(graph, self.from.iter());
                !walker.cycles.is_empty()
                    || walker.order.iter().any(|&node| self.ends_wrongly(graph, node))
            }
            Expect::Isolated | Expect::Waypoint => self.leak(graph, walker).is_some(),
            Expect::Consistent => self.unlike_pair(graph, walker).is_some(),
            Expect::MaxHops => self.too_far(graph, walker).is_some(),
            Expect::MinPaths => self.too_narrow(graph).is_some(),
        }
    }

    fn ends_wrongly(&self, graph: &Graph, node: NodeId) -> bool {
        let ends = graph.own_ends(node);
        !ends.is_sure() || ends.contains(Ends::DELIVERED) && !self.to.allows(graph.node(node))
    }
    /// A path into an unknown, where the row's truth depends on what lies beyond that.
    fn unsure(&self, graph: &Graph, walker: &mut GraphSearch) -> Option<Vec<NodeId>> {
        let others = match self.expect {
            Expect::Isolated | Expect::Waypoint | Expect::MaxHops => &[][..],
            Expect::Consistent if !self.is_about_one_node => &self.to.nodes,
            _ => return None,
        };
        let is_unknown = |node: NodeId| graph.decisions[node].has(Stops::UNKNOWN);
        if !graph.nodes().any(is_unknown) {
            return None;
        }
        let sources = self.from.iter().chain(others.iter().copied());
        walker.sort(graph, sources.clone());
        walker.unknown(graph)?;
        graph.path_from_any(sources, |node| !self.via.has(graph.node(node)), is_unknown)
    }

    /// A source, and a target that it reaches without passing a `via` node.
    fn leak(&self, graph: &Graph, walker: &mut GraphSearch) -> Option<Pair> {
        walker.sort(graph, self.from.iter());
        if !walker.order.iter().any(|&node| self.to.has(graph.node(node))) {
            return None;
        }
        // Two distinct sources a node are enough to know whether one of them is another node.
        let mut sources: TiVec<NodeId, [NodeId; 2]> =
            ti_vec![[NodeId::NONE; 2]; graph.decisions.len()];
        let mut pending: Vec<(NodeId, NodeId)> =
            self.from.nodes.iter().rev().map(|&node| (node, node)).collect();
        while let Some((source, node)) = pending.pop() {
            let known = &mut sources[node];
            if self.via.has(graph.node(node))
                || known[0] == graph.node(source)
                || known[1] != NodeId::NONE
            {
                continue;
            }
            known[usize::from(known[0] != NodeId::NONE)] = graph.node(source);
            if self.to.has(graph.node(node))
                && (graph.node(node) != graph.node(source) || self.is_about_one_node)
            {
                return Some(Pair { from: source, to: node });
            }
            pending.extend(graph.next(node).iter().map(|&next| (source, next)));
        }
        None
    }

    fn unlike_pair(&self, graph: &Graph, walker: &mut GraphSearch) -> Option<Pair> {
        walker.sort(graph, self.from.iter().chain(self.to.iter()));
        let fates = walker.fates(graph);
        let first_from = self.from.nodes[0];
        let first_to = self.to.nodes[0];
        let mut pairs = self
            .from
            .iter()
            .map(|from| Pair { from, to: first_to })
            .chain(self.to.iter().map(|to| Pair { from: first_from, to }));
        pairs.find(|&Pair { from, to }| fates[from] != fates[to])
    }

    fn too_far(&self, graph: &Graph, walker: &mut GraphSearch) -> Option<TooFar> {
        walker.sort(graph, self.from.iter());
        let mut longest: TiVec<NodeId, Option<u64>> = ti_vec![None; graph.decisions.len()];
        walker.each_part(|part, is_cycle| {
            let arcs = part
                .iter()
                .flat_map(|&node| graph.next(node).iter().map(move |&next| (node, next)));
            let onwards = arcs.filter_map(|(node, next)| {
                Some(longest[next]?.saturating_add(graph.is_hop(node, next).into()))
            });
            let here = part.iter().any(|&node| self.to.allows(graph.node(node))).then_some(0);
            let length = onwards.max().or(here);
            part.iter().for_each(|&node| {
                longest[node] = length.map(|l| if is_cycle { u64::MAX } else { l })
            });
        });
        let source = self.from.iter().find(|&node| longest[node] > Some(self.limit))?;
        Some(TooFar { source, longest })
    }

    fn too_narrow(&self, graph: &Graph) -> Option<NodeId> {
        self.from.iter().find(|&node| (graph.next_nodes(node).len() as u64) < self.limit)
    }

    /// Why a packet that violates the row does so.
    pub fn tell(&self, lookup: &PacketLookup) -> Option<Explanation> {
        let graph = lookup.graph();
        let name = |node: NodeId| lookup.name(node);
        let walker = &mut GraphSearch::new(graph.decisions.len());
        if let Some(nodes) =
            self.unsure(&graph, walker).filter(|_| !self.is_surely_violated(&graph, walker))
        {
            let sentence = format!(
                "from {} it gets to {}, where its way is unknown",
                name(nodes[0]),
                name(nodes[nodes.len() - 1])
            );
            return Some(Explanation { sentence, nodes });
        }
        let (sentence, nodes) = match self.expect {
            Expect::Reachable => return None,
            Expect::Delivered => {
                walker.sort(&graph, self.from.iter());
                let fails = walker.unions(&graph, true, |node| self.ends_wrongly(&graph, node));
                let source = self.from.iter().find(|&node| fails[node])?;
                let reason = format!("from {} it is {}", name(source), fate_text(lookup, source));
                (reason, lookup.worst_branch(source, |node| !self.to.allows(node)))
            }
            Expect::Isolated | Expect::Waypoint => {
                let Pair { from: source, to: target } = self.leak(&graph, walker)?;
                let how = if self.expect == Expect::Waypoint {
                    " without passing a waypoint"
                } else {
                    ""
                };
                let path = graph.path(
                    source,
                    |node| !self.via.has(graph.node(node)),
                    |node| node == target,
                )?;
                (format!("it gets from {} to {}{how}", name(source), name(target)), path)
            }
            Expect::Consistent => {
                let Pair { from: a, to: b } = self.unlike_pair(&graph, walker)?;
                let fate_a = fate_text(lookup, a);
                let fate_b = fate_text(lookup, b);
                (
                    format!("from {} it is {fate_a}; from {} it is {fate_b}", name(a), name(b)),
                    lookup.worst_branch(a, |_| true),
                )
            }
            Expect::MaxHops => {
                let TooFar { source, longest } = self.too_far(&graph, walker)?;
                let mut path = vec![source];
                let mut seen = Map::<NodeId, ()>::default();
                while let Some(&last) = path.last().filter(|&&last| seen.insert(last, ()).is_none())
                {
                    let onwards = graph.next(last).iter().filter(|&&next| longest[next].is_some());
                    path.extend(onwards.rev().max_by_key(|&&next| longest[next]));
                }
                let length = longest[source].filter(|&length| length < u64::MAX);
                let what = length.map_or("can loop".to_owned(), |length| {
                    format!("takes {}", counted(length, "hop"))
                });
                (format!("from {} it {what}", name(source)), path)
            }
            Expect::MinPaths => {
                let node = self.too_narrow(&graph)?;
                let hops = counted(graph.next_nodes(node).len(), "next hop");
                (
                    format!("{} forwards it to {hops}", name(node)),
                    lookup.worst_branch(node, |_| true),
                )
            }
        };
        Some(Explanation { sentence, nodes })
    }
}
