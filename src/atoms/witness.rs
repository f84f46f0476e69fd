//! Finds a header that really lies in a given atom.
//!
//! An atom's representative also contains the atoms nested inside it, so its lowest header often
//! belongs to one of those. Stepping past the sets in the way nearly always finds a right header.
//! If it does not, the representative is halved again and again, keeping a half in which the atom
//! still has headers.

use super::limit::Limit;
use super::partition::Partition;
use super::table::{SetId, SetTable, Tabulated};
use crate::header::{HeaderSet, Packet, Values};

const WALKS: usize = 8;
const STEPS_A_WALK: usize = 256;

/// A header that matches the sets `matched` and no others. They must be those of an atom.
pub fn witness(table: &SetTable, matched: &[SetId]) -> Packet {
    let mut matched = matched.to_vec();
    matched.sort_unstable();
    quick_witness(table, &matched).unwrap_or_else(|| by_halving(table, &matched))
}

/// A witness of the sorted sets, if a short walk finds one.
pub fn quick_witness(table: &SetTable, matched: &[SetId]) -> Option<Packet> {
    let search = Search { table, matched };
    let region = table.representative(matched.iter().copied());
    let mut rng = fastrand::Rng::with_seed(1);
    (0..WALKS).find_map(|walk| {
        let random = |values: &Values| {
            values.first_from(rng.u128(values.lo()..=values.hi())).unwrap_or(values.hi())
        };
        let start = if walk == 0 { region.lowest() } else { region.0.iter().map(random).collect() };
        search.walk(&region, start)
    })
}

fn by_halving(table: &SetTable, matched: &[SetId]) -> Packet {
    let search = Search { table, matched };
    let mut region = table.representative(matched.iter().copied());
    loop {
        let widest = region.0.iter().enumerate().find_map(|(at, v)| Some((at, v.halves()?)));
        let (Some((field, halves)), Some(_)) = (widest, search.unwanted_set(&region.lowest()))
        else {
            return region.lowest();
        };
        region.0[field] = halves[0];
        if !search.has_headers_in(&region) {
            region.0[field] = halves[1];
        }
    }
}

struct Search<'a> {
    table: &'a SetTable,
    matched: &'a [SetId],
}

impl Search<'_> {
    fn intruders(&self, region: &HeaderSet) -> impl Iterator<Item = SetId> {
        self.table.meeting(region).into_iter().filter(|id| self.matched.binary_search(id).is_err())
    }

    /// Of the sets that hold the packet and should not, the one that reaches furthest.
    fn unwanted_set(&self, packet: &[u128]) -> Option<SetId> {
        let ends = |&set: &SetId| self.table.rest(set).0.iter().map(Values::hi);
        let reach = |a: &SetId, b: &SetId| {
            self.table
                .lead(*a)
                .hi()
                .cmp(&self.table.lead(*b).hi())
                .then_with(|| ends(a).cmp(ends(b)))
        };
        self.intruders(&HeaderSet::of_packet(packet)).max_by(reach)
    }

    /// Steps over the end of each set in the way, in the first field that has room.
    fn walk(&self, region: &HeaderSet, mut packet: Packet) -> Option<Packet> {
        for _ in 0..STEPS_A_WALK {
            let Some(unwanted_set) = self.unwanted_set(&packet) else { return Some(packet) };
            let (field, value) = region.0.iter().enumerate().find_map(|(field, allowed)| {
                let beyond = self.table.values(unwanted_set, field).hi().checked_add(1)?;
                Some((field, allowed.first_from(beyond)?))
            })?;
            packet[field] = value;
        }
        None
    }

    fn has_headers_in(&self, region: &HeaderSet) -> bool {
        let clipped =
            self.intruders(region).filter_map(|id| self.table.get(id).intersection(region));
        let clipped: Vec<HeaderSet> = clipped.collect();
        if clipped.contains(region) {
            return false;
        }
        let sets = std::iter::once(region.clone()).chain(clipped);
        let Tabulated { table, .. } = SetTable::of(self.table.layout(), sets);
        // The region has fewer atoms than the collection, which is known to be within its limit.
        let mut found = false;
        let unlimited = Limit { max_atoms: u64::MAX, ..Limit::default() };
        Partition::each_atom(&table, unlimited, |sets, _| found |= sets.len() == 1).is_ok() && found
    }
}
