//! The parallel visit of all tiles of a plan.

use rayon::prelude::*;

use super::cursor::{Cursor, Tile};
use super::grouping::GroupId;
use super::live::Live;
use super::plan::{Plan, TileId};
use crate::atoms::ClassId;
use crate::util::{Id, Pool};

const BLOCKS_A_THREAD: usize = 64;

/// Something computed over all tiles. Blocks of tiles are visited in parallel, and their outputs
/// are merged in tile order, so the result does not depend on the number of threads.
pub trait Visitor: Sync {
    /// One for each thread.
    type Scratch: Send;
    /// One for each block.
    type Output: Default + Send;

    /// It looks only at the graph of one network, and can reuse what it found for an earlier tile.
    const SKIPS_REPEATS: bool = false;

    fn scratch(&self) -> Self::Scratch;
    fn visit(&self, scratch: &mut Self::Scratch, output: &mut Self::Output, tile: &Tile);
    fn merge(&self, earlier: &mut Self::Output, later: Self::Output);
}

impl Plan<'_> {
    pub fn sweep<V: Visitor>(&self, visitor: &V) -> V::Output {
        self.sweep_noting(visitor, &Live::default())
    }

    /// Also notes one side's forwarding rules that decide some header.
    pub fn sweep_noting<V: Visitor>(&self, visitor: &V, live: &Live) -> V::Output {
        let bounds = self.block_bounds();
        self.progress.phase("check", bounds.len() as u64 - 1);
        let pool = Pool::default();
        let of_block = |block: &[TileId]| {
            let mut output = V::Output::default();
            pool.with(
                || {
                    let cursor = Cursor::new(self);
                    (
                        if V::SKIPS_REPEATS { cursor.skipping_repeats() } else { cursor },
                        visitor.scratch(),
                    )
                },
                |(cursor, scratch)| {
                    let mut id = block[0];
                    while id < block[1] {
                        cursor
                            .with_tile(id, live, |tile| visitor.visit(scratch, &mut output, tile));
                        id = self.next(id);
                    }
                },
            );
            self.progress.advance(1);
            output
        };
        let merge = |mut earlier, later| {
            visitor.merge(&mut earlier, later);
            earlier
        };
        bounds.par_windows(2).with_max_len(1).map(of_block).reduce_with(merge).unwrap_or_default()
    }

    /// The first tile of each block, and the place beyond the last.
    fn block_bounds(&self) -> Vec<TileId> {
        let classes = ClassId::below(self.partition.classes.len());
        let tiles: usize = classes.clone().map(|class| self.groups(class).len()).sum();
        let step = tiles.div_ceil(BLOCKS_A_THREAD * rayon::current_num_threads()).max(1);
        // One class may have most of the tiles, as the addresses of a load balancer do.
        let mut bounds = Vec::new();
        let mut skipped = 0;
        for class in classes {
            let groups = self.groups(class).len();
            while skipped < groups {
                bounds.push(TileId { class, group: GroupId::at(skipped) });
                skipped += step;
            }
            skipped -= groups;
        }
        bounds.push(TileId {
            class: ClassId::at(self.partition.classes.len()),
            group: GroupId::at(0),
        });
        bounds
    }
}
