//! The atoms of one region, in flat vectors.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::bag::{Bag, Packed, Weight};
use super::table::SetId;
use crate::header::Count;
use crate::util::Id;

/// Atoms in shards that can be read in parallel. Their order means nothing.
pub struct Arena {
    sets: Vec<SetId>,
    shards: Vec<Shard>,
}

/// An atom of one [`Arena`].
#[derive(Clone, Copy)]
pub struct ArenaAtom {
    shard: usize,
    index: usize,
}

struct Shard {
    /// Each atom's sets, as places in [`Arena::sets`].
    lists: Packed,
    size: Box<dyn Fn(usize) -> Count + Send + Sync>,
}

impl Arena {
    pub(super) fn new<W: Weight>(sets: Vec<SetId>, bags: Vec<Bag<W>>) -> Arena {
        let shard = |Bag { lists, weights, .. }: Bag<W>| Shard {
            lists,
            size: Box::new(move |index| weights[index].count()),
        };
        Arena { sets, shards: bags.into_iter().map(shard).collect() }
    }

    pub fn len(&self) -> usize {
        self.shards.iter().map(|shard| shard.lists.len()).sum()
    }

    pub fn shard_count(&self) -> usize {
        self.shards.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = ArenaAtom> {
        (0..self.shards.len()).flat_map(|shard| self.ids_in(shard))
    }

    pub fn ids_in(&self, shard: usize) -> impl Iterator<Item = ArenaAtom> + use<> {
        (0..self.shards[shard].lists.len()).map(move |index| ArenaAtom { shard, index })
    }

    /// Every atom, in a fixed order in which a representative comes before those that contain it:
    /// it matches more sets than they do.
    pub fn inner_first(&self) -> Vec<ArenaAtom> {
        let mut ids: Vec<_> = self.ids().collect();
        ids.par_sort_unstable_by_key(|&id| self.depth_key(id));
        ids
    }

    /// What [`Self::inner_first`] sorts by.
    pub fn depth_key(&self, ArenaAtom { shard, index }: ArenaAtom) -> (Reverse<usize>, &[u8]) {
        let encoded = self.shards[shard].lists.encoded(index);
        (Reverse(Packed::count(encoded)), encoded)
    }

    /// The sets that some atom may match, in rising order.
    pub fn sets(&self) -> &[SetId] {
        &self.sets
    }

    /// Replaces `places` by those in [`Self::sets`] of the sets that the atom matches.
    pub fn places(&self, ArenaAtom { shard, index }: ArenaAtom, places: &mut Vec<u32>) {
        self.shards[shard].lists.decode(index, places, |place| place);
    }

    /// Replaces `sets` by the sets that the atom matches, in rising order.
    pub fn matched(&self, ArenaAtom { shard, index }: ArenaAtom, sets: &mut Vec<SetId>) {
        self.shards[shard].lists.decode(index, sets, |place| self.sets[place.index()]);
    }

    /// The atom's headers for each unit of its class's scale.
    pub fn size(&self, ArenaAtom { shard, index }: ArenaAtom) -> Count {
        (self.shards[shard].size)(index)
    }
}

/// An arena with its atoms in the order of [`Arena::inner_first`].
pub struct SortedArena {
    pub order: Vec<ArenaAtom>,
    pub arena: Arena,
}

impl From<Arena> for SortedArena {
    fn from(arena: Arena) -> SortedArena {
        SortedArena { order: arena.inner_first(), arena }
    }
}
