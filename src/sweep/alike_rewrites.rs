//! Finds the rewrites that no rule can tell apart.
//!
//! Each host of a cluster masquerades as its own address. If no rule distinguishes those addresses, one
//! of the rewrites can stand for all in the closure.

use std::collections::BTreeSet;

use typed_index_collections::TiVec;

use crate::header::{HeaderSet, Layout, PlacedRewrite, Rewrite, Values};
use crate::network::{Network, RewriteId};
use crate::util::{Id, Map};

/// For each rewrite, the first whose new values lie in the same sets as its own.
pub fn first_alike_rewrites(
    network: &Network,
    layout: &Layout,
    sets: &[HeaderSet],
) -> TiVec<RewriteId, RewriteId> {
    let placed: Vec<PlacedRewrite> =
        network.rewrites().iter().map(|it| it.in_layout(layout)).collect();
    // Where a field has masks, or gets them from a rewrite of a prefix, each value stands for itself.
    let edges_of = |field: usize| {
        let written = placed.iter().flat_map(|it| &it.0).filter(|it| it.0 == field);
        let is_plain = written.clone().next().is_some()
            && written.clone().all(|it| it.1.block_bits() == 0)
            && sets.iter().all(|set| set.0[field].is_interval());
        is_plain.then(|| {
            let ends =
                sets.iter().flat_map(|set| [set.0[field].lo(), set.0[field].hi().wrapping_add(1)]);
            Vec::from_iter(ends.collect::<BTreeSet<u128>>())
        })
    };
    let edges: Vec<Option<Vec<u128>>> = (0..layout.fields().len()).map(edges_of).collect();
    let piece_of = |&(field, values): &(usize, Values)| match &edges[field] {
        Some(edges) => {
            (field, Values::one(edges.partition_point(|&edge| edge <= values.lo()) as u128))
        }
        None => (field, values),
    };
    let mut firsts = Map::default();
    let first_of = |(id, (rewrite, placed)): (RewriteId, (&Rewrite, &PlacedRewrite))| {
        *firsts
            .entry((rewrite.family, placed.0.iter().map(piece_of).collect::<Vec<_>>()))
            .or_insert(id)
    };
    RewriteId::below(placed.len())
        .zip(network.rewrites().iter().zip(&placed))
        .map(first_of)
        .collect()
}
