//! Which pairs of nodes of a `reachable` row some header joins.

use std::sync::atomic::Ordering::Relaxed;

use super::entrance::Entrance;
use super::expectation::{Expectation, Pair};
use crate::forwarding::{Graph, Walker};
use crate::network::{Network, NodeId};
use crate::util::Map;

/// The pairs of a `reachable` row that no header joins.
pub struct Missing<'a> {
    pub entrance: &'a Entrance,
    pub first: Pair,
    pub pairs: usize,
}

/// Notes the pairs of a `reachable` row that a behaviour joins. Returns whether there are any.
pub fn note_arrivals(entrance: &Entrance, graph: &Graph, walker: &mut Walker) -> bool {
    let row @ Expectation { from, to, .. } = &entrance.expectation;
    walker.sort(graph, from.iter());
    // Only a target with an arc into it can be reached from elsewhere; a fabric has one an atom.
    let mut targets: Vec<NodeId> = Vec::new();
    for &node in &walker.order {
        graph
            .next(node)
            .iter()
            .map(|&next| graph.node(next))
            .filter(|&next| to.has(next))
            .for_each(|next| targets.push(next));
    }
    targets.sort_unstable();
    targets.dedup();
    let (words, mut has_arrival) = (from.nodes.len().div_ceil(64), row.is_about_one_node);
    for targets in targets.chunks(64) {
        let own_bit = |node: NodeId| match targets {
            [only] => u64::from(node == *only),
            _ => targets.binary_search(&node).map_or(0, |bit| 1u64 << bit),
        };
        let reached = walker.unions(graph, 0, |vertex| own_bit(graph.node(vertex)));
        for (bit, target) in targets.iter().enumerate() {
            let matrix_row =
                &entrance.arrivals[words * to.nodes.partition_point(|node| node < target)..];
            for (sources, word) in from.nodes.chunks(64).zip(matrix_row) {
                let arrives = |source: &NodeId| {
                    reached[*source] >> bit & u64::from(graph.node(*source) != *target)
                };
                let bits = sources.iter().rev().fold(0, |bits, source| bits << 1 | arrives(source));
                has_arrival |= bits != 0;
                if word.load(Relaxed) & bits != bits {
                    word.fetch_or(bits, Relaxed);
                }
            }
        }
    }
    has_arrival
}

pub fn missing_pair<'a>(network: &Network, entrance: &'a Entrance) -> Option<Missing<'a>> {
    let Expectation { from, to, .. } = &entrance.expectation;
    let (mut first, mut count) = (None, 0);
    let mut own: Map<NodeId, usize> = Map::default();
    from.iter().for_each(|source| *own.entry(network.owner(source)).or_default() += 1);
    for (target, words) in to.iter().zip(entrance.arrivals.chunks(from.nodes.len().div_ceil(64))) {
        let arrived =
            words.iter().map(|word| word.load(Relaxed).count_ones() as usize).sum::<usize>();
        let missing = from.nodes.len() - own.get(&target).unwrap_or(&0) - arrived;
        let is_missing = |&(at, source): &(usize, NodeId)| {
            network.owner(source) != target && words[at / 64].load(Relaxed) >> (at % 64) & 1 == 0
        };
        if missing > 0 && first.is_none() {
            first = from.iter().enumerate().find(is_missing).map(|(_, source)| (source, target));
        }
        count += missing;
    }
    first.map(|(from, to)| Missing { entrance, first: Pair { from, to }, pairs: count })
}

/// The pair of a row that is about one node.
pub fn shut_out(entrance: &Entrance) -> Option<Missing<'_>> {
    let node = *entrance.expectation.from.nodes.first()?;
    entrance.expectation.is_about_one_node.then_some(Missing {
        entrance,
        first: Pair { from: node, to: node },
        pairs: 1,
    })
}
