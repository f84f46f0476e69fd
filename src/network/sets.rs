//! Laying a draft's matches out as the sets of both header spaces.

use std::sync::Arc;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::draft::Matches;
use super::model::Space;
use super::prefixes::{PrefixMap, ShortPrefix, ShortPrefixes};
use crate::atoms::SetTable;
use crate::header::{Family, Field, HeaderSet, Layout};

/// The final set ids of what a draft's rows refer to.
pub struct SetIds {
    of_prefixes: PrefixMap,
    of_matches: Vec<SmallVec<[u32; 2]>>,
}

impl SetIds {
    /// The first set of a draft id, and its others.
    #[inline]
    pub fn get(&self, id: u32) -> (u32, &[u32]) {
        match ShortPrefix::of_id(id) {
            Some(prefix) => (self.of_prefixes.get(prefix), &[]),
            None => (self.of_matches[id as usize][0], &self.of_matches[id as usize][1..]),
        }
    }
}

pub fn lay_out(
    matches: &[(u32, Matches)],
    prefixes: Option<ShortPrefixes>,
    draft_fields: &[Field],
    fields: &[Field],
) -> ([Space; 2], SetIds) {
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
        let (table, ids) = SetTable::of(layout, sets);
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
        let (moved, added) = table4.add_sorted_leads(sorted.len(), |index| sorted[index].values());
        of_prefixes = prefixes.into_map(&sorted, &added);
        ids4.iter_mut().for_each(|(_, set)| *set = moved[*set as usize]);
        ids4.extend(short.into_iter().map(|(id, prefix)| (id, of_prefixes.get(prefix))));
    }

    let first6 = table4.len() as u32;
    let id_count = matches.iter().map(|(id, _)| *id as usize + 1).max().unwrap_or(0);
    let mut of_matches = vec![SmallVec::new(); id_count];
    for (id, set) in ids4.into_iter().chain(ids6.into_iter().map(|(id, set)| (id, first6 + set))) {
        of_matches[id as usize].push(set);
    }
    for sets in of_matches.iter_mut().filter(|sets| sets.len() > 1) {
        sets.sort_unstable();
        sets.dedup();
    }
    let spaces = [
        Space { sets: Arc::new(table4), has_addresses: has_ipv4, first_set: 0 },
        Space { sets: Arc::new(table6), has_addresses: appears(Family::Ipv6), first_set: first6 },
    ];
    (spaces, SetIds { of_prefixes, of_matches })
}
