//! Laying a draft's matches out as the sets of both header spaces.

use std::sync::Arc;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::draft::Matches;
use super::ids::GlobalSetId;
use super::model::Space;
use super::prefixes::{PrefixMap, ShortPrefix, ShortPrefixes};
use crate::atoms::{MergedIds, SetTable, Tabulated};
use crate::header::{Family, Field, HeaderSet, Layout};
use crate::util::Id;

/// The final set ids of what a draft's rows refer to.
pub struct SetIds {
    of_prefixes: PrefixMap,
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
    prefixes: Option<ShortPrefixes>,
    draft_fields: &[Field],
    fields: &[Field],
) -> LaidOut {
    let appears = |family| matches.iter().flat_map(|m| &m.1).any(|m| m.family == Some(family));
    let sets_in = |layout: &Layout| -> Vec<(u32, HeaderSet)> {
        let of_row = |(id, row): &(u32, Matches)| -> SmallVec<[_; 1]> {
            let own = row.iter().filter(|written| written.belongs_to(layout.family()));
            own.map(|written| (*id, layout.set_of(&written.constraints, draft_fields))).collect()
        };
        matches.par_iter().flat_map_iter(of_row).collect()
    };
    let tabulate = |layout: &Layout, sets: Vec<(u32, HeaderSet)>| {
        let (owners, sets): (Vec<u32>, Vec<HeaderSet>) = sets.into_iter().unzip();
        let Tabulated { table, ids } = SetTable::of(layout, sets);
        (table, owners.into_iter().zip(ids).collect::<Vec<_>>())
    };
    let [layout4, layout6] = Family::BOTH.map(|family| Layout::of_fields(family, fields.to_vec()));

    let (mut sets4, mut short) = (sets_in(&layout4), Vec::new());
    let prefixes = prefixes.filter(|_| fields.first() == Some(&Field::dst()));
    let mut has_ipv4 = appears(Family::Ipv4);
    if let Some(prefixes) = &prefixes {
        has_ipv4 |= !prefixes.is_empty();
        // A short prefix that was spelled some other way must still be the same set.
        sets4.retain(|(id, set)| {
            let is_route = set.0[1..] == layout4.whole().0[1..];
            let prefix = ShortPrefix::of_values(set.lead()).filter(|_| is_route);
            prefix.inspect(|&prefix| prefixes.note(prefix)).map(|p| short.push((*id, p))).is_none()
        });
    }
    let ((mut table4, mut ids4), (table6, ids6)) =
        rayon::join(|| tabulate(&layout4, sets4), || tabulate(&layout6, sets_in(&layout6)));
    let mut of_prefixes = PrefixMap::default();
    if let Some(prefixes) = prefixes {
        let sorted = prefixes.sorted();
        let MergedIds { of_old: moved, of_new: added } =
            table4.add_sorted_leads(sorted.len(), |index| sorted[index].values());
        of_prefixes = prefixes.into_map(&sorted, &added);
        ids4.iter_mut().for_each(|(_, set)| *set = moved[*set]);
        ids4.extend(short.into_iter().map(|(id, prefix)| (id, of_prefixes.get(prefix))));
    }

    let first6 = table4.len();
    let id_count = matches.iter().map(|(id, _)| id.index() + 1).max().unwrap_or(0);
    let mut of_matches = vec![SmallVec::new(); id_count];
    for (first, ids) in [(0, ids4), (first6, ids6)] {
        ids.into_iter().for_each(|(id, set)| {
            of_matches[id.index()].push(GlobalSetId::at(first + set.index()))
        });
    }
    for sets in of_matches.iter_mut().filter(|sets| sets.len() > 1) {
        sets.sort_unstable();
        sets.dedup();
    }
    let spaces = [
        Space { sets: Arc::new(table4), has_addresses: has_ipv4, first_set: GlobalSetId::at(0) },
        Space {
            sets: Arc::new(table6),
            has_addresses: appears(Family::Ipv6),
            first_set: GlobalSetId::at(first6),
        },
    ];
    LaidOut { spaces, set_ids: SetIds { of_prefixes, of_matches } }
}
