//! Which pairs of nodes of a `reachable` row some header joins.

use std::sync::atomic::Ordering::Relaxed;

use super::entry_point::EntryPoint;
use super::expectation::{Expectation, Pair};
use crate::forwarding::{Graph, GraphSearch};
use crate::network::{Network, NodeId};
use crate::util::Map;

/// The pairs of a `reachable` row that no header joins.
pub struct Missing<'a> {
    pub entry_point: &'a EntryPoint,
    pub first: Pair,
    pub pairs: usize,
}

/// Notes the pairs of a `reachable` row that a behaviour joins. Returns whether there are any.
pub fn note_arrivals(entry_point: &EntryPoint, graph: &Graph, walker: &mut GraphSearch) -> bool {
    let row @ Expectation { from, to, .. } = &entry_point.expectation;
    walker.sort(graph, from.iter());
    // Only a target with an arc into it can be reached from elsewhere; a fabric has one an atom.
    let mut targets: Vec<NodeId> = Vec::new();
    for &node in &walker.order {
        for next in
            graph.next(node).iter().map(|&next| graph.node(next)).filter(|&next| to.has(next))
        {
            targets.push(next);
        }
    }
    targets.sort_unstable();
    targets.dedup();
    let words = from.nodes.len().div_ceil(64);
    let mut has_arrival = row.is_about_one_node;
    for targets in targets.chunks(64) {
        let own_bit = |node: NodeId| match targets {
            [only] => u64::from(node == *only),
            _ => targets.binary_search(&node).map_or(0, |bit| 1u64 << bit),
        };
        let reached = walker.unions(graph, 0, |vertex| own_bit(graph.node(vertex)));
        for (bit, target) in targets.iter().enumerate() {
            let matrix_row =
                &entry_point.arrivals[words * to.nodes.partition_point(|node| node < target)..];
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

pub fn missing_pair<'a>(network: &Network, entry_point: &'a EntryPoint) -> Option<Missing<'a>> {
    let Expectation { from, to, .. } = &entry_point.expectation;
    let mut first = None;
    let mut count = 0;
    let mut own: Map<NodeId, usize> = Map::default();
    from.iter().for_each(|source| *own.entry(network.owner(source)).or_default() += 1);
    for (target, words) in to.iter().zip(entry_point.arrivals.chunks(from.nodes.len().div_ceil(64)))
    {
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
    first.map(|(from, to)| Missing { entry_point, first: Pair { from, to }, pairs: count })
}

/// The pair of a row that is about one node.
pub fn shut_out(entry_point: &EntryPoint) -> Option<Missing<'_>> {
    let node = *entry_point.expectation.from.nodes.first()?;
    entry_point.expectation.is_about_one_node.then_some(Missing {
        entry_point,
        first: Pair { from: node, to: node },
        pairs: 1,
    })
}
