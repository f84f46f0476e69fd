//! The atoms of one region, in flat vectors.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::bag::{Bag, Packed, Weight};
use super::table::SetId;
use crate::header::Count;

/// Atoms in shards that can be read in parallel. Their order means nothing.
pub struct Arena {
    sets: Vec<SetId>,
    shards: Vec<Shard>,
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

    /// Every atom, as a shard and a place in it.
    pub fn ids(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.shards.len()).flat_map(|shard| self.ids_in(shard))
    }

    pub fn ids_in(&self, shard: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.shards[shard].lists.len()).map(move |index| (shard, index))
    }

    /// Every atom, in a fixed order in which a representative comes before those that contain it:
    /// it matches more sets than they do.
    pub fn inner_first(&self) -> Vec<(usize, usize)> {
        let mut ids: Vec<_> = self.ids().collect();
        let encoded = |&(shard, index): &(usize, usize)| self.shards[shard].lists.encoded(index);
        ids.par_sort_unstable_by_key(|id| (Reverse(Packed::count(encoded(id))), encoded(id)));
        ids
    }

    /// Replaces `sets` by the sets that the atom matches, in rising order.
    pub fn matched(&self, (shard, index): (usize, usize), sets: &mut Vec<SetId>) {
        self.shards[shard].lists.decode(index, sets);
        sets.iter_mut().for_each(|set| *set = self.sets[*set as usize]);
    }

    /// The atom's headers for each unit of its class's scale.
    pub fn size(&self, (shard, index): (usize, usize)) -> Count {
        (self.shards[shard].size)(index)
    }
}
