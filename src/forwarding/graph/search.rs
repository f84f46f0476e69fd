//! Searches on a forwarding graph. Each is iterative, and linear in the edges that it reaches. None
//! enumerates paths.

use std::ops::Range;

use typed_index_collections::{TiVec, ti_vec};

use super::vertices::{Ends, Graph};
use crate::network::{Decision, NodeId, Stops};
use crate::util::{Id, Interner, id_type};

id_type! {
    /// Within one graph, nodes with equal fates have equal ids.
    pub struct FateId;
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum FatePart {
    DeliveredAt(NodeId),
    Dropped,
    Loops,
    Unknown,
}

/// For each node, the set of ends that its branches come to.
pub struct EndSets<E> {
    pub of_node: TiVec<NodeId, FateId>,
    /// Each is sorted.
    pub sets: Interner<Vec<E>, FateId>,
}

/// Sorts the reachable part of a graph so that successors come first, and computes values in that
/// order.
pub struct GraphSearch {
    /// The nodes that were reached. Each comes after its successors, except for those on a cycle
    /// with it.
    pub order: Vec<NodeId>,
    /// The strongly connected parts that have a cycle, as rising ranges of `order`.
    pub cycles: Vec<Range<usize>>,
    /// `round` for a node that is finished, and `round - 1` for one that is open. Raising `round`
    /// clears all marks at once.
    marks: TiVec<NodeId, u64>,
    round: u64,
    /// Open nodes, each with the number of its arcs that are done.
    stack: Vec<(NodeId, u32)>,
}

impl GraphSearch {
    pub fn new(nodes: usize) -> GraphSearch {
        GraphSearch {
            order: Vec::new(),
            cycles: Vec::new(),
            marks: ti_vec![0; nodes],
            round: 0,
            stack: Vec::new(),
        }
    }

    pub fn sort(&mut self, graph: &Graph, roots: impl Iterator<Item = NodeId> + Clone) {
        self.cycles.clear();
        self.marks.resize(self.marks.len().max(graph.decisions.len()), 0);
        if !self.sort_acyclic(graph, roots.clone()) {
            self.sort_by_tarjan(graph, roots);
        }
    }

    /// Whether the last sort reached the node.
    pub fn reached(&self, node: NodeId) -> bool {
        self.marks[node] == self.round
    }

    /// Starts a search, and returns the mark for finished nodes.
    fn begin(&mut self) -> u64 {
        self.order.clear();
        self.stack.clear();
        self.round += 2;
        self.round
    }

    /// A plain depth-first search, which gives up at the first cycle.
    fn sort_acyclic(&mut self, graph: &Graph, roots: impl Iterator<Item = NodeId>) -> bool {
        let finished = self.begin();
        let open = finished - 1;
        let GraphSearch { marks, order, stack, .. } = self;
        let mut last = None;
        for root in roots {
            if marks[root] == finished {
                continue;
            }
            if is_repeat(&mut last, graph.plain_decision(root)) {
                marks[root] = finished;
                order.push(root);
                continue;
            }
            let mut node = root;
            let mut done = 0;
            loop {
                let rest = &graph.next(node)[done..];
                if let Some(index) = rest.iter().position(|&next| marks[next] != finished) {
                    marks[node] = open;
                    if marks[rest[index]] == open {
                        return false;
                    }
                    stack.push((node, u32::at(done + index + 1)));
                    node = rest[index];
                    done = 0;
                } else {
                    marks[node] = finished;
                    order.push(node);
                    let Some((parent, parent_done)) = stack.pop() else { break };
                    node = parent;
                    done = parent_done.index();
                }
            }
        }
        true
    }

    fn sort_by_tarjan(&mut self, graph: &Graph, roots: impl Iterator<Item = NodeId>) {
        let finished = self.begin();
        let open = finished - 1;
        // For an open node: its place among the pending nodes, and the lowest place that it reaches.
        let mut pending = Vec::new();
        let mut places: TiVec<NodeId, (usize, usize)> = ti_vec![(0, 0); self.marks.len()];
        for root in roots {
            if self.marks[root] != finished {
                self.stack.push((root, 0));
            }
            while let Some((node, done)) = self.stack.pop() {
                let hops = graph.next(node);
                if self.marks[node] != open {
                    self.marks[node] = open;
                    places[node] = (pending.len(), pending.len());
                    pending.push(node);
                }
                if let Some(&next) = hops.get(done.index()) {
                    let mark = self.marks[next];
                    if mark == open {
                        places[node].1 = places[node].1.min(places[next].1);
                    }
                    // A new node is searched first, and the same arc then taken again.
                    let is_new = mark < open;
                    self.stack.push((node, done + u32::from(!is_new)));
                    if is_new {
                        self.stack.push((next, 0));
                    }
                } else if places[node].0 == places[node].1 {
                    let start = self.order.len();
                    self.order.extend(pending.drain(places[node].0..));
                    self.order[start..].iter().for_each(|&member| self.marks[member] = finished);
                    if self.order.len() - start > 1 || hops.contains(&node) {
                        self.cycles.push(start..self.order.len());
                    }
                }
            }
        }
    }

    /// Calls `visit` on each strongly connected part in order, with whether it has a cycle.
    #[inline]
    pub fn each_part(&self, mut visit: impl FnMut(&[NodeId], bool)) {
        let mut at = 0;
        for cycle in self.cycles.iter().chain([&(self.order.len()..self.order.len())]) {
            self.order[at..cycle.start]
                .iter()
                .for_each(|node| visit(std::slice::from_ref(node), false));
            if !cycle.is_empty() {
                visit(&self.order[cycle.clone()], true);
            }
            at = cycle.end;
        }
    }

    /// For each reached node, the union of `own` over all nodes that it reaches. `of_cycle` is
    /// added if it reaches a cycle.
    #[inline]
    pub fn unions<T>(
        &self,
        graph: &Graph,
        of_cycle: T,
        own: impl Fn(NodeId) -> T,
    ) -> TiVec<NodeId, T>
    where
        T: Copy + Default + std::ops::BitOr<Output = T>,
    {
        let mut values: TiVec<NodeId, T> = ti_vec![T::default(); self.marks.len()];
        self.each_part(|part, is_cycle| {
            let mut value = if is_cycle { of_cycle } else { T::default() };
            for &node in part {
                value =
                    graph.next(node).iter().fold(value | own(node), |v, &next| v | values[next]);
            }
            part.iter().for_each(|&node| values[node] = value);
        });
        values
    }

    /// For each reached node, the ends that its branches come to.
    pub fn ends(&self, graph: &Graph) -> TiVec<NodeId, Ends> {
        if !self.cycles.is_empty() {
            return self.unions(graph, Ends::LOOPS, |node| graph.own_ends(node));
        }
        let mut all: TiVec<NodeId, Ends> = ti_vec![Ends::empty(); self.marks.len()];
        let mut last = None;
        let mut ends = Ends::empty();
        for &node in &self.order {
            if !is_repeat(&mut last, graph.plain_decision(node)) {
                ends = graph
                    .next(node)
                    .iter()
                    .fold(graph.own_ends(node), |ends, &next| ends | all[next]);
            }
            all[node] = ends;
        }
        all
    }

    /// A reached node at which the way is unknown.
    pub fn unknown(&self, graph: &Graph) -> Option<NodeId> {
        self.order.iter().copied().find(|&node| graph.decisions[node].has(Stops::UNKNOWN))
    }

    /// For each reached node, its fate.
    pub fn fates(&self, graph: &Graph) -> TiVec<NodeId, FateId> {
        let own = |node: NodeId, ends: &mut Vec<FatePart>| {
            let own = graph.own_ends(node);
            if own.contains(Ends::DELIVERED) {
                ends.push(FatePart::DeliveredAt(graph.node(node)));
            }
            if own.contains(Ends::DROPPED) {
                ends.push(FatePart::Dropped);
            }
            if own.contains(Ends::UNKNOWN) {
                ends.push(FatePart::Unknown);
            }
        };
        self.end_sets(graph, |_| FatePart::Loops, own).of_node
    }

    /// For each reached node, the set of all ends that `own` gives for the nodes that it reaches.
    /// Each cycle that it reaches adds `of_cycle`.
    pub fn end_sets<E: Ord + std::hash::Hash + Clone>(
        &self,
        graph: &Graph,
        of_cycle: impl Fn(&[NodeId]) -> E,
        own: impl Fn(NodeId, &mut Vec<E>),
    ) -> EndSets<E> {
        let mut of_node: TiVec<NodeId, FateId> = ti_vec![FateId::NONE; self.marks.len()];
        let mut sets = Interner::<Vec<E>, FateId>::default();
        let mut ends = Vec::new();
        self.each_part(|part, is_cycle| {
            let hops = || part.iter().flat_map(|&node| graph.next(node)).map(|&next| of_node[next]);
            ends.clear();
            if is_cycle {
                ends.push(of_cycle(part));
            }
            part.iter().for_each(|&node| own(node, &mut ends));
            let fate = match hops().next() {
                Some(first) if ends.is_empty() && hops().all(|fate| fate == first) => first,
                _ => {
                    hops()
                        .filter_map(FateId::some)
                        .for_each(|fate| ends.extend_from_slice(&sets[fate]));
                    ends.sort_unstable();
                    ends.dedup();
                    sets.id_of(&ends[..])
                }
            };
            part.iter().for_each(|&node| of_node[node] = fate);
        });
        EndSets { of_node, sets }
    }
}

/// Whether a [plain decision](Graph::plain_decision) equals that of the vertex before. It updates
/// `last`.
#[inline(always)]
pub fn is_repeat(last: &mut Option<Decision>, decision: Option<Decision>) -> bool {
    std::mem::replace(last, decision) == decision && decision.is_some()
}
