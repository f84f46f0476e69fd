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
                || (Cursor::new(self), visitor.scratch()),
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
        let classes = self.partition.classes.len();
        let wanted = BLOCKS_A_THREAD * rayon::current_num_threads();
        // With few classes, each is shared out in turn.
        let (step, parts) = (classes.div_ceil(wanted), wanted / classes + 1);
        let in_class = |class: ClassId| {
            let groups = self.groups(class).len();
            (0..parts).map(move |part| TileId { class, group: GroupId::at(groups * part / parts) })
        };
        let starts = ClassId::below(classes).step_by(step).flat_map(in_class);
        let end = TileId { class: ClassId::at(classes), group: GroupId::at(0) };
        let mut bounds: Vec<TileId> = starts.chain([end]).map(|id| self.tile_from(id)).collect();
        bounds.dedup();
        bounds
    }
}
