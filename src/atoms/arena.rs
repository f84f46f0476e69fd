//! The atoms of one region of the header space, stored in flat vectors so that millions fit.

use std::cmp::Reverse;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::class_map::{ClassMap, Packed, Weight};
use super::symmetry::Copies;
use super::table::SetId;
use crate::header::Count;
use crate::util::{Id, Lists};

/// Atoms in shards that can be read in parallel. Their order means nothing.
pub struct Arena {
    sets: Vec<SetId>,
    shards: Vec<Shard>,
    /// For each set, how many atoms one stands for in which it matches. `None` if each is just itself.
    copies: Option<Lists<Copies>>,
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
    pub(super) fn new<W: Weight>(sets: Vec<SetId>, class_maps: Vec<ClassMap<W>>) -> Arena {
        let shard = |ClassMap { lists, weights, .. }: ClassMap<W>| Shard {
            lists,
            size: Box::new(move |index| weights[index].count()),
        };
        Arena { sets, shards: class_maps.into_iter().map(shard).collect(), copies: None }
    }

    pub(super) fn with_copies(self, copies: Lists<Copies>) -> Arena {
        Arena { copies: Some(copies), ..self }
    }

    /// Whether some of its atoms stand for several.
    pub fn is_merged(&self) -> bool {
        self.copies.is_some()
    }

    /// How many atoms one stands for, given the [places](Self::places) of its sets.
    #[inline]
    pub fn copies(&self, places: &[u32]) -> u64 {
        let Some(copies) = &self.copies else { return 1 };
        // The sets of one leaf all say the same, and an atom is in one leaf of each axis.
        let mut axes = SmallVec::<[u32; 4]>::new();
        let mut product = 1u64;
        for &Copies { axis, count } in places.iter().flat_map(|&place| copies.get(place)) {
            if !axes.contains(&axis) {
                axes.push(axis);
                product = product.saturating_mul(count.into());
            }
        }
        product
    }

    /// The number of atoms that it stands for.
    pub fn atom_count(&self) -> u64 {
        if !self.is_merged() {
            return self.len() as u64;
        }
        let of_shard = |shard| {
            let mut places = Vec::new();
            let each = self.ids_in(shard).map(|atom| {
                self.places(atom, &mut places);
                self.copies(&places)
            });
            each.fold(0, u64::saturating_add)
        };
        (0..self.shards.len()).into_par_iter().map(of_shard).reduce(|| 0, u64::saturating_add)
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

    /// The number of headers of the atom and its copies, before it is multiplied by the scale of a class.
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
