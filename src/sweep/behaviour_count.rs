//! Counting behaviours exactly without storing them.

use rayon::prelude::*;

use super::cursor::Cursor;
use super::memo::hash_words;
use super::plan::{Plan, TileId};
use super::winners::Decider;
use crate::util::Set;

/// Encodes a behaviour as a list of integers. The reason for a drop is left out, since it does not
/// make another behaviour.
fn behaviour(decider: &Decider) -> Vec<u32> {
    let decisions =
        decider.vertices().0.iter().map(|&decision| bytemuck::cast(decision.without_reason()));
    let mut words = decisions.collect();
    decider.write_arcs(&mut words);
    words
}

/// At least one tile of every behaviour of one space, with a hash of it.
#[derive(Default)]
pub struct BehaviourCount(Vec<(u64, TileId)>);

impl BehaviourCount {
    pub fn note(&mut self, decider: &Decider, tile: TileId) {
        self.0.push((hash_words(&behaviour(decider)), tile));
    }

    pub fn append(&mut self, mut other: BehaviourCount) {
        self.0.append(&mut other.0);
    }

    /// The number of distinct behaviours of one side. Tiles with equal hashes are decided again
    /// and compared in full, so a collision cannot change the count.
    pub fn count(mut self, plan: &Plan, side: usize) -> u64 {
        self.0.par_sort_unstable();
        let distinct = |cursor: &mut Option<_>, alike: &[(u64, TileId)]| {
            if alike.len() == 1 {
                return 1;
            }
            let cursor: &mut Cursor = cursor.get_or_insert_with(|| Cursor::new(plan));
            let seen =
                alike.iter().map(|&(_, tile)| cursor.at(tile, |tile| behaviour(&tile.sides[side])));
            seen.collect::<Set<_>>().len() as u64
        };
        self.0.par_chunk_by(|a, b| a.0 == b.0).map_init(|| None, distinct).sum()
    }
}
