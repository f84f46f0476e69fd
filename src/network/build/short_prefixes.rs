//! Ids for IPv4 prefixes up to /24.
//!
//! Interning a million distinct routes in a hash table is slow because of cache misses. Such a
//! prefix fits into a row's 32-bit set id instead, and a bitmap of 4 MB records which prefixes
//! occur.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use prefetch_index::prefetch_index;
use rayon::prelude::*;

use crate::atoms::SetId;
use crate::header::Values;

const TAG: u32 = 1 << 31;
const LONGEST: u32 = 24;

/// The tag, the address's top 24 bits, and five bits of length. Ids sort as [`Values`] do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ShortPrefix(pub u32);

impl ShortPrefix {
    /// `None` for a longer prefix, or one with host bits.
    #[inline]
    pub fn new(address: u32, length: u32) -> Option<ShortPrefix> {
        (length <= LONGEST && address << length == 0)
            .then_some(ShortPrefix(TAG | address >> 3 | length))
    }

    pub fn of_values(values: &Values) -> Option<ShortPrefix> {
        ShortPrefix::new(values.lo() as u32, 32 - values.block_bits())
            .filter(|_| values.is_prefix())
    }

    #[inline]
    pub fn of_id(id: u32) -> Option<ShortPrefix> {
        (id & TAG != 0).then_some(ShortPrefix(id))
    }

    #[inline]
    pub fn values(self) -> Values {
        let lo = (self.0 & !31) << 3;
        Values::range(lo.into(), (lo | u32::MAX >> (self.0 & 31)).into())
    }

    /// Its index in a complete binary tree of all prefixes, where the default route is 1.
    #[inline]
    fn slot(self) -> usize {
        ((1 << LONGEST | (self.0 & !TAG) >> 5) >> (LONGEST - (self.0 & 31))) as usize
    }

    fn of_slot(slot: usize) -> ShortPrefix {
        let length = slot.ilog2();
        ShortPrefix(TAG | (slot as u32 ^ 1 << length) << (LONGEST - length) << 5 | length)
    }
}

/// The short prefixes that occur.
pub struct ShortPrefixes(Vec<AtomicU64>);

impl Default for ShortPrefixes {
    fn default() -> ShortPrefixes {
        ShortPrefixes((0..(2 << LONGEST) / 64).into_par_iter().map(|_| AtomicU64::new(0)).collect())
    }
}

impl ShortPrefixes {
    #[inline]
    pub fn note(&self, prefix: ShortPrefix) {
        let word = &self.0[prefix.slot() / 64];
        let bit = 1 << (prefix.slot() % 64);
        if word.load(Relaxed) & bit == 0 {
            word.fetch_or(bit, Relaxed);
        }
    }

    /// Prefetches the memory that [`Self::note`] will read.
    #[inline]
    pub fn prefetch(&self, prefix: ShortPrefix) {
        prefetch_index(&self.0, prefix.slot() / 64);
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|word| word.load(Relaxed) == 0)
    }

    pub fn sorted(&self) -> Vec<ShortPrefix> {
        let in_word = |(index, word): (usize, &AtomicU64)| {
            let rests =
                std::iter::successors(Some(word.load(Relaxed)), |w| Some(w & w.wrapping_sub(1)));
            let bits = rests.take_while(|&rest| rest != 0).map(u64::trailing_zeros);
            bits.map(move |bit| ShortPrefix::of_slot(index * 64 + bit as usize))
        };
        let mut found: Vec<_> = self
            .0
            .par_iter()
            .enumerate()
            .filter(|(_, word)| word.load(Relaxed) != 0)
            .flat_map_iter(in_word)
            .collect();
        // The stable sort merges the runs that each length already forms.
        found.par_sort();
        found
    }

    /// A fast map from each prefix of `sorted` to the set id at the same position in `values`.
    pub fn into_map(self, sorted: &[ShortPrefix], values: &[SetId]) -> PrefixMap {
        let words: Vec<u64> = self.0.into_iter().map(AtomicU64::into_inner).collect();
        let mut count = 0;
        let before = words.iter().map(|word| {
            count += word.count_ones();
            count - word.count_ones()
        });
        let map = PrefixMap { before: before.collect(), words, values: Vec::new() };
        let placed: Vec<AtomicU32> = values.par_iter().map(|_| AtomicU32::new(0)).collect();
        sorted.par_iter().zip(values).for_each(|(&prefix, &value)| {
            placed[map.rank(prefix)].store(bytemuck::cast(value), Relaxed)
        });
        PrefixMap {
            values: placed.into_iter().map(|set| bytemuck::cast(set.into_inner())).collect(),
            ..map
        }
    }
}

#[derive(Default)]
pub struct PrefixMap {
    words: Vec<u64>,
    before: Vec<u32>,
    values: Vec<SetId>,
}

impl PrefixMap {
    #[inline]
    fn rank(&self, prefix: ShortPrefix) -> usize {
        let word = prefix.slot() / 64;
        let bit = prefix.slot() % 64;
        (self.before[word] + (self.words[word] & ((1 << bit) - 1)).count_ones()) as usize
    }

    /// Whether it is too large for the processor's inner caches, so that prefetching pays.
    pub fn is_large(&self) -> bool {
        self.values.len() > 1 << 16
    }

    /// [`Self::get`] reads memory in two dependent steps. This prefetches the first step for a
    /// prefix far ahead, and the second for a nearer one.
    #[inline]
    pub fn prefetch(&self, far: Option<ShortPrefix>, near: Option<ShortPrefix>) {
        if let Some(far) = far {
            prefetch_index(&self.words, far.slot() / 64);
            prefetch_index(&self.before, far.slot() / 64);
        }
        if let Some(near) = near {
            prefetch_index(&self.values, self.rank(near));
        }
    }

    #[inline]
    pub fn get(&self, prefix: ShortPrefix) -> SetId {
        self.values[self.rank(prefix)]
    }
}
