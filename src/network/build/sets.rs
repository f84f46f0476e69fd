//! Turns the matches of a draft into the header sets of both address families.

use std::sync::Arc;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::draft::Matches;
use super::long_prefixes::{AddedPrefixes, LONG_TAG, LongPrefix, add_long_prefixes};
use super::short_prefixes::{PrefixMap, ShortPrefix, ShortPrefixes};
use crate::atoms::{MergedIds, SetId, SetTable, Tabulated};
use crate::header::{Family, Field, HeaderSet, Layout};
use crate::network::model::{GlobalSetId, Space};
use crate::util::Id;

/// Maps the ids that draft rows use to the final set ids.
pub struct SetIds {
    pub of_prefixes: PrefixMap,
    of_long: Vec<GlobalSetId>,
    of_matches: Vec<SmallVec<[GlobalSetId; 2]>>,
}

pub struct RowSets<'a> {
    pub first: GlobalSetId,
    pub others: &'a [GlobalSetId],
}

impl SetIds {
    #[inline]
    pub fn get(&self, id: u32) -> RowSets<'_> {
        match ShortPrefix::of_id(id) {
            // IPv4 sets come first, so they keep their numbers.
            Some(prefix) => RowSets {
                first: GlobalSetId::at(self.of_prefixes.get(prefix).index()),
                others: &[],
            },
            None if id & LONG_TAG != 0 => {
                RowSets { first: self.of_long[(id ^ LONG_TAG).index()], others: &[] }
            }
            None => {
                let sets = &self.of_matches[id.index()];
                RowSets { first: sets[0], others: &sets[1..] }
            }
        }
    }
}

pub struct LaidOut {
    pub spaces: [Space; 2],
    pub set_ids: SetIds,
}

pub fn lay_out(
    matches: &[(u32, Matches)],
    short: Option<ShortPrefixes>,
    long: Vec<LongPrefix>,
    draft_fields: &[Field],
    fields: &[Field],
) -> LaidOut {
    let short = short.filter(|_| fields.first() == Some(&Field::dst()));
    let long_count = long.len();
    let has_short = short.as_ref().is_some_and(|short| !short.is_empty());
    let (long4, long6): (Vec<_>, Vec<_>) =
        long.into_iter().partition(|prefix| prefix.family == Family::Ipv4);
    let tabulate = |family: Family, short, long: Vec<LongPrefix>| {
        let has_addresses =
            !long.is_empty() || matches.iter().flat_map(|m| &m.1).any(|m| m.family == Some(family));
        let layout = Layout::of_fields(family, fields.to_vec());
        let of_row = |(id, row): &(u32, Matches)| -> SmallVec<[_; 1]> {
            let own = row.iter().filter(|written| written.belongs_to(family));
            own.map(|written| (*id, layout.set_of(&written.constraints, draft_fields))).collect()
        };
        let sets = matches.par_iter().flat_map_iter(of_row).collect();
        (FamilySets::new(&layout, sets, short, long), has_addresses)
    };
    let ((sets4, has_ipv4), (sets6, has_ipv6)) = rayon::join(
        || tabulate(Family::Ipv4, short, long4),
        || tabulate(Family::Ipv6, None, long6),
    );

    let first6 = sets4.table.len();
    let id_count = matches.iter().map(|(id, _)| id.index() + 1).max().unwrap_or(0);
    let mut of_matches = vec![SmallVec::new(); id_count];
    let mut of_long = vec![GlobalSetId::NONE; long_count];
    for (first, ids) in [(0, sets4.ids), (first6, sets6.ids)] {
        for (id, set) in ids.into_iter().map(|(id, set)| (id, GlobalSetId::at(first + set.index())))
        {
            match id & LONG_TAG {
                0 => of_matches[id.index()].push(set),
                _ => of_long[(id ^ LONG_TAG).index()] = set,
            }
        }
    }
    for sets in of_matches.iter_mut().filter(|sets| sets.len() > 1) {
        sets.sort_unstable();
        sets.dedup();
    }
    let spaces = [
        Space {
            sets: Arc::new(sets4.table),
            has_addresses: has_ipv4 || has_short,
            first_set: GlobalSetId::at(0),
        },
        Space {
            sets: Arc::new(sets6.table),
            has_addresses: has_ipv6,
            first_set: GlobalSetId::at(first6),
        },
    ];
    LaidOut { spaces, set_ids: SetIds { of_prefixes: sets4.of_short, of_long, of_matches } }
}

/// The sets of one space.
struct FamilySets {
    table: SetTable,
    /// The set for each draft id, other than those of short prefixes.
    ids: Vec<(u32, SetId)>,
    of_short: PrefixMap,
}

impl FamilySets {
    fn new(
        layout: &Layout,
        mut sets: Vec<(u32, HeaderSet)>,
        short: Option<ShortPrefixes>,
        mut long: Vec<LongPrefix>,
    ) -> FamilySets {
        // A prefix that was written as a range or with a mask must become the same set as the plain
        // prefix.
        let mut as_short = Vec::new();
        let has_long = !long.is_empty();
        sets.retain(|(id, set)| {
            let is_route = || set.lead().is_prefix() && set.0[1..] == layout.whole().0[1..];
            match short
                .as_ref()
                .filter(|_| is_route())
                .and_then(|all| Some((all, ShortPrefix::of_values(set.lead())?)))
            {
                Some((all, prefix)) => {
                    all.note(prefix);
                    as_short.push((*id, prefix));
                }
                None if has_long && is_route() => {
                    long.push(LongPrefix::of_values(layout.family(), set.lead(), *id))
                }
                None => return true,
            }
            false
        });
        let (owners, sets): (Vec<u32>, Vec<HeaderSet>) = sets.into_iter().unzip();
        let Tabulated { mut table, ids } = SetTable::of(layout, sets);
        let mut ids: Vec<(u32, SetId)> = owners.into_iter().zip(ids).collect();
        if has_long {
            let AddedPrefixes { of_old, mut of_prefixes } = add_long_prefixes(&mut table, long);
            of_prefixes.extend(ids.into_iter().map(|(id, set)| (id, of_old[set])));
            ids = of_prefixes;
        }
        let mut of_short = PrefixMap::default();
        if let Some(short) = short {
            let sorted = short.sorted();
            let MergedIds { of_old, of_new } =
                table.add_sorted_leads(sorted.len(), |index| sorted[index].values());
            of_short = short.into_map(&sorted, &of_new);
            ids.iter_mut().for_each(|(_, set)| *set = of_old[*set]);
            ids.extend(as_short.into_iter().map(|(id, prefix)| (id, of_short.get(prefix))));
        }
        FamilySets { table, ids, of_short }
    }
}
