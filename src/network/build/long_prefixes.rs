//! Ids for IPv6 prefixes, and for IPv4 prefixes longer than /24.
//!
//! Each thread numbers the prefixes that it meets, without a lock or a shared table. One sort at
//! the end finds which numbers stand for the same prefix.

use ipnet::IpNet;
use rayon::prelude::*;
use typed_index_collections::TiVec;

use crate::atoms::{MergedIds, SetId, SetTable};
use crate::header::{Family, Values};

/// Marks a row's set as the number of a long prefix.
pub const LONG_TAG: u32 = 1 << 28;

#[derive(Clone, Copy)]
pub struct LongPrefix {
    halves: [u64; 2],
    free_bits: u8,
    pub family: Family,
    /// The number by which draft rows refer to it.
    pub id: u32,
}

impl LongPrefix {
    pub fn new(prefix: IpNet, id: u32) -> LongPrefix {
        let (family, first) = match prefix {
            IpNet::V4(prefix) => (Family::Ipv4, prefix.addr().to_bits().into()),
            IpNet::V6(prefix) => (Family::Ipv6, prefix.addr().to_bits()),
        };
        LongPrefix::of(family, first, prefix.max_prefix_len() - prefix.prefix_len(), id)
    }

    /// The values must be a prefix.
    pub fn of_values(family: Family, values: &Values, id: u32) -> LongPrefix {
        LongPrefix::of(family, values.lo(), values.block_bits() as u8, id)
    }

    fn of(family: Family, first: u128, free_bits: u8, id: u32) -> LongPrefix {
        LongPrefix { halves: [(first >> 64) as u64, first as u64], free_bits, family, id }
    }

    fn values(&self) -> Values {
        let first = u128::from(self.halves[0]) << 64 | u128::from(self.halves[1]);
        Values::range(first, first | u128::MAX.unbounded_shr(128 - u32::from(self.free_bits)))
    }

    /// Sorts as [`Values`] do.
    fn key(&self) -> ([u64; 2], u8) {
        (self.halves, !self.free_bits)
    }
}

/// The set ids after prefixes were added to a table.
pub struct AddedPrefixes {
    /// The new id of each set that was there before.
    pub of_old: TiVec<SetId, SetId>,
    /// The number of each prefix, with its set id.
    pub of_prefixes: Vec<(u32, SetId)>,
}

/// Adds the prefixes as sets. The table must not have any of them yet.
pub fn add_long_prefixes(table: &mut SetTable, mut prefixes: Vec<LongPrefix>) -> AddedPrefixes {
    // Each device's routes are sorted already, and the stable sort only has to merge those runs.
    prefixes.par_sort_by_key(LongPrefix::key);
    let is_first =
        |&index: &usize| index == 0 || prefixes[index - 1].key() != prefixes[index].key();
    let firsts: Vec<usize> = (0..prefixes.len()).filter(is_first).collect();
    let MergedIds { of_old, of_new } =
        table.add_sorted_leads(firsts.len(), |index| prefixes[firsts[index]].values());
    let alike = prefixes.chunk_by(|a, b| a.key() == b.key()).zip(of_new);
    let mut of_prefixes = Vec::with_capacity(prefixes.len());
    alike.for_each(|(alike, set)| of_prefixes.extend(alike.iter().map(|prefix| (prefix.id, set))));
    AddedPrefixes { of_old, of_prefixes }
}
