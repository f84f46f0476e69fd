//! Distinct header sets in flat vectors, sorted and indexed by their lead field.

use std::cmp::Ordering;
use std::sync::OnceLock;

use rayon::prelude::*;
use typed_index_collections::{TiVec, ti_vec};

use crate::header::{Count, HeaderSet, Layout, Values};
use crate::util::{Id, IdRange, Interner, id_type};

id_type! {
    /// A set of one [`SetTable`].
    pub struct SetId;
    /// What some sets ask of the fields other than the lead.
    pub struct RestId;
}

/// The id of the rest that constrains no field.
const FREE: RestId = RestId(0);

/// A set is its lead values and a *rest*: what it asks of the other fields. Rests are interned,
/// so a million routes share one.
#[derive(Debug)]
pub struct SetTable {
    layout: Layout,
    leads: TiVec<SetId, Values>,
    rest_of: TiVec<SetId, RestId>,
    /// Sets with a whole lead field. The first is the whole space.
    rests: TiVec<RestId, HeaderSet>,
    /// For each set, the nearest earlier set whose lead interval ends later than its own.
    reaches_higher: OnceLock<TiVec<SetId, SetId>>,
}

/// A new table, and the id that each of the given sets got in it.
pub struct Tabulated {
    pub table: SetTable,
    pub ids: Vec<SetId>,
}

/// The ids after a merge.
pub struct MergedIds {
    /// By the id that each had before.
    pub of_old: TiVec<SetId, SetId>,
    pub of_new: Vec<SetId>,
}

impl SetTable {
    /// The table of the distinct `sets`.
    pub fn of(layout: &Layout, sets: impl IntoIterator<Item = HeaderSet>) -> Tabulated {
        let mut rests = Interner::default();
        rests.id(layout.whole().clone());
        let split = |(index, mut set): (usize, HeaderSet)| {
            let lead = std::mem::replace(&mut set.0[0], *layout.whole().lead());
            (lead, if set == *layout.whole() { FREE } else { rests.id(set) }, u32::at(index))
        };
        let mut entries: Vec<_> = sets.into_iter().enumerate().map(split).collect();

        // Rests are renumbered in sorted order, so that ids do not depend on the input's order.
        let mut sorted: Vec<_> = rests.into_values().into_iter().zip(0usize..).collect();
        sorted[1..].par_sort_unstable();
        let mut rank: TiVec<RestId, RestId> = ti_vec![FREE; sorted.len()];
        sorted
            .iter()
            .enumerate()
            .for_each(|(new, &(_, old))| rank[RestId::at(old)] = RestId::at(new));
        entries.iter_mut().for_each(|entry| entry.1 = rank[entry.1]);
        entries.par_sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));

        let mut leads = TiVec::new();
        let mut rest_of = TiVec::new();
        let mut ids = vec![SetId::NONE; entries.len()];
        for (lead, rest, index) in entries {
            if (leads.last(), rest_of.last()) != (Some(&lead), Some(&rest)) {
                leads.push(lead);
                rest_of.push(rest);
            }
            ids[index.index()] = SetId::at(leads.len() - 1);
        }
        let rests = sorted.into_iter().map(|(rest, _)| rest).collect();
        let layout = layout.clone();
        let reaches_higher = OnceLock::new();
        Tabulated { table: SetTable { layout, leads, rest_of, rests, reaches_higher }, ids }
    }

    /// Merges in `count` new sets that constrain only the lead field and come in sorted order.
    pub fn add_sorted_leads(
        &mut self,
        count: usize,
        lead: impl Fn(usize) -> Values + Sync,
    ) -> MergedIds {
        let added_before = |old: &Values| partition_point(count, |index| lead(index) <= *old);
        let places: Vec<usize> = self.leads.raw.par_iter().map(added_before).collect();
        let old_ids: Vec<SetId> =
            places.iter().zip(0..).map(|(&at, old)| SetId::at(at + old)).collect();
        let new_id = |index| SetId::at(index + places.partition_point(|&at| at <= index));
        let new_ids = (0..count).into_par_iter().map(new_id).collect();
        let merged = |id: usize| match old_ids.binary_search(&SetId::at(id)) {
            Ok(old) => (self.leads.raw[old], self.rest_of.raw[old]),
            Err(olds_before) => (lead(id - olds_before), FREE),
        };
        let mut leads = Vec::new();
        let mut rest_of = Vec::new();
        (0..count + self.len())
            .into_par_iter()
            .map(merged)
            .unzip_into_vecs(&mut leads, &mut rest_of);
        self.leads = leads.into();
        self.rest_of = rest_of.into();
        self.reaches_higher = OnceLock::new();
        MergedIds { of_old: old_ids.into(), of_new: new_ids }
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    pub fn len(&self) -> usize {
        self.leads.len()
    }

    pub fn ids(&self) -> IdRange<SetId> {
        SetId::below(self.len())
    }

    pub fn lead(&self, id: SetId) -> &Values {
        &self.leads[id]
    }

    /// The set with its lead field left free.
    pub fn rest(&self, id: SetId) -> &HeaderSet {
        &self.rests[self.rest_of[id]]
    }

    pub fn values(&self, id: SetId, field: usize) -> &Values {
        if field == 0 { self.lead(id) } else { &self.rest(id).0[field] }
    }

    pub fn get(&self, id: SetId) -> HeaderSet {
        let mut set = self.rest(id).clone();
        set.0[0] = *self.lead(id);
        set
    }

    /// Whether the set is an interval of the lead field and nothing else, as a route is.
    pub fn is_plain(&self, id: SetId) -> bool {
        self.rest_of[id] == FREE && self.lead(id).is_interval()
    }

    pub fn cardinal(&self, id: SetId) -> Count {
        self.get(id).cardinal()
    }

    pub fn compare_sizes(&self, a: SetId, b: SetId) -> Ordering {
        if a == b {
            Ordering::Equal
        } else if self.rest_of[a] == self.rest_of[b] {
            self.lead(a).last_index().cmp(&self.lead(b).last_index())
        } else {
            self.cardinal(a).cmp(&self.cardinal(b))
        }
    }

    pub fn contains(&self, outer: SetId, inner: SetId) -> bool {
        self.lead(outer).contains(self.lead(inner)) && self.rest(outer).contains(self.rest(inner))
    }

    /// The intersection of sets that share a header; of none, the whole space.
    pub fn representative(&self, ids: impl IntoIterator<Item = SetId>) -> HeaderSet {
        let mut common = self.layout.whole().clone();
        for id in ids {
            for (field, own) in common.0.iter_mut().enumerate() {
                let other = self.values(id, field);
                if !other.contains(own) {
                    *own = own.intersection(other).expect("the sets share a header");
                }
            }
        }
        common
    }

    pub fn meets(&self, id: SetId, query: &HeaderSet) -> bool {
        self.lead(id).meets(query.lead())
            && (self.rest_of[id] == FREE
                || self.rest(id).0[1..].iter().zip(&query.0[1..]).rev().all(|(a, b)| a.meets(b)))
    }

    /// The sets that share a header with `query`, in rising order.
    pub fn meeting(&self, query: &HeaderSet) -> Vec<SetId> {
        let reaches_higher = self.reaches_higher.get_or_init(|| self.build_index());
        let mut found = Vec::new();
        let end = self.leads.raw.partition_point(|lead| lead.lo() <= query.lead().hi());
        let mut id = before(SetId::at(end));
        while id != SetId::NONE {
            if self.lead(id).hi() < query.lead().lo() {
                id = reaches_higher[id];
                continue;
            }
            if self.meets(id, query) {
                found.push(id);
            }
            id = before(id);
        }
        found.reverse();
        found
    }

    fn build_index(&self) -> TiVec<SetId, SetId> {
        let mut index = TiVec::<SetId, SetId>::with_capacity(self.len());
        for id in self.ids() {
            let mut earlier = before(id);
            while earlier != SetId::NONE && self.lead(earlier).hi() <= self.lead(id).hi() {
                earlier = index[earlier];
            }
            index.push(earlier);
        }
        index
    }
}

/// The first index below `len` for which `is_before` fails.
fn partition_point(len: usize, is_before: impl Fn(usize) -> bool) -> usize {
    let mut low = 0;
    let mut high = len;
    while low < high {
        let middle = low.midpoint(high);
        if is_before(middle) { low = middle + 1 } else { high = middle }
    }
    low
}

/// The set before this one, or `NONE`.
fn before(id: SetId) -> SetId {
    SetId(id.0.wrapping_sub(1))
}
