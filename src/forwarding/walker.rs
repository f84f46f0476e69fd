//! Searches on a graph. Each is iterative, and linear in the arcs that it reaches; no path is ever
//! enumerated.

use std::ops::Range;

use super::graph::{DELIVERED, DROPPED, Graph, LOOPS};
use crate::network::NodeId;
use crate::util::{Interner, NONE};

/// Sorts the part of a graph that some roots reach, and computes values along that order.
pub struct Walker {
    /// The reached nodes, each after its successors, but for those on a cycle with it.
    pub order: Vec<NodeId>,
    /// The strongly connected parts that have a cycle, as rising ranges of `order`.
    pub cycles: Vec<Range<usize>>,
    /// `round` for a node that is finished, and one less for one that is open.
    marks: Vec<u64>,
    round: u64,
    stack: Vec<(NodeId, u32)>,
}

impl Walker {
    pub fn new(nodes: usize) -> Walker {
        Walker {
            order: Vec::new(),
            cycles: Vec::new(),
            marks: vec![0; nodes],
            round: 0,
            stack: Vec::new(),
        }
    }

    pub fn sort(&mut self, graph: &Graph, roots: impl Iterator<Item = NodeId> + Clone) {
        self.cycles.clear();
        if !self.sort_acyclic(graph, roots.clone()) {
            self.sort_by_tarjan(graph, roots);
        }
    }

    /// Whether the last sort reached the node.
    pub fn reached(&self, node: NodeId) -> bool {
        self.marks[node as usize] == self.round
    }

    fn begin(&mut self) -> (u64, u64) {
        self.order.clear();
        self.stack.clear();
        self.round += 2;
        (self.round - 1, self.round)
    }

    /// A plain depth-first search, which gives up at the first cycle.
    fn sort_acyclic(&mut self, graph: &Graph, roots: impl Iterator<Item = NodeId>) -> bool {
        let (open, finished) = self.begin();
        let Walker { marks, order, stack, .. } = self;
        for root in roots {
            if marks[root as usize] == finished {
                continue;
            }
            let (mut node, mut done) = (root, 0);
            loop {
                let rest = &graph.next(node)[done..];
                if let Some(index) = rest.iter().position(|&next| marks[next as usize] != finished)
                {
                    marks[node as usize] = open;
                    if marks[rest[index] as usize] == open {
                        return false;
                    }
                    stack.push((node, (done + index + 1) as u32));
                    (node, done) = (rest[index], 0);
                } else {
                    marks[node as usize] = finished;
                    order.push(node);
                    let Some((parent, parent_done)) = stack.pop() else { break };
                    (node, done) = (parent, parent_done as usize);
                }
            }
        }
        true
    }

    fn sort_by_tarjan(&mut self, graph: &Graph, roots: impl Iterator<Item = NodeId>) {
        let (open, finished) = self.begin();
        // For an open node: its place among the pending nodes, and the lowest place that it reaches.
        let (mut pending, mut places) = (Vec::new(), vec![(0, 0); self.marks.len()]);
        for root in roots {
            self.stack.extend((self.marks[root as usize] != finished).then_some((root, 0)));
            while let Some((node, done)) = self.stack.pop() {
                let (at, hops) = (node as usize, graph.next(node));
                if self.marks[at] != open {
                    (self.marks[at], places[at]) = (open, (pending.len(), pending.len()));
                    pending.push(node);
                }
                if let Some(&next) = hops.get(done as usize) {
                    let mark = self.marks[next as usize];
                    if mark == open {
                        places[at].1 = places[at].1.min(places[next as usize].1);
                    }
                    // A new node is searched first, and the same arc then taken again.
                    let is_new = mark < open;
                    self.stack.push((node, done + u32::from(!is_new)));
                    self.stack.extend(is_new.then_some((next, 0)));
                } else if places[at].0 == places[at].1 {
                    let start = self.order.len();
                    self.order.extend(pending.drain(places[at].0..));
                    self.order[start..]
                        .iter()
                        .for_each(|&member| self.marks[member as usize] = finished);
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

    /// For each reached node, the union of `own` over all nodes that it reaches, and `of_cycle` if
    /// it reaches a cycle.
    #[inline]
    pub fn unions<T>(&self, graph: &Graph, of_cycle: T, own: impl Fn(NodeId) -> T) -> Vec<T>
    where
        T: Copy + Default + std::ops::BitOr<Output = T>,
    {
        let mut values = vec![T::default(); self.marks.len()];
        self.each_part(|part, is_cycle| {
            let mut value = if is_cycle { of_cycle } else { T::default() };
            for &node in part {
                value = graph
                    .next(node)
                    .iter()
                    .fold(value | own(node), |v, &next| v | values[next as usize]);
            }
            part.iter().for_each(|&node| values[node as usize] = value);
        });
        values
    }

    /// For each reached node, the ends that its branches come to.
    pub fn ends(&self, graph: &Graph) -> Vec<u8> {
        self.unions(graph, LOOPS, |node| graph.own_ends(node))
    }

    /// For each reached node, a number that is equal for equal fates.
    pub fn fates(&self, graph: &Graph) -> Vec<u32> {
        let (dropped, loops) = (NONE - 1, NONE - 2);
        let (mut fates, mut known, mut ends) =
            (vec![NONE; self.marks.len()], Interner::default(), Vec::new());
        self.each_part(|part, is_cycle| {
            let hops =
                || part.iter().flat_map(|&node| graph.next(node)).map(|&next| fates[next as usize]);
            ends.clear();
            ends.extend(is_cycle.then_some(loops));
            for &node in part {
                match graph.own_ends(node) {
                    DELIVERED => ends.push(node),
                    DROPPED => ends.push(dropped),
                    _ => {}
                }
            }
            let fate = match hops().next() {
                Some(first) if ends.is_empty() && hops().all(|fate| fate == first) => first,
                _ => {
                    let sets = hops().filter_map(|fate| known.values().get(fate as usize));
                    sets.for_each(|set: &Vec<u32>| ends.extend(set));
                    ends.sort_unstable();
                    ends.dedup();
                    known.id_of(&ends[..])
                }
            };
            part.iter().for_each(|&node| fates[node as usize] = fate);
        });
        fates
    }
}
