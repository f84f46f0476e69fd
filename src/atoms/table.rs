//! Distinct header sets in flat vectors, sorted and indexed by their lead field.

use std::cmp::Ordering;
use std::sync::OnceLock;

use rayon::prelude::*;

use crate::header::{Count, HeaderSet, Layout, Values};
use crate::util::{Interner, NONE};

pub type SetId = u32;

/// A set is its lead values and a *rest*: what it asks of the other fields. Rests are interned,
/// so a million routes share one.
#[derive(Debug)]
pub struct SetTable {
    layout: Layout,
    leads: Vec<Values>,
    rest_of: Vec<u32>,
    /// Sets with a whole lead field. The first is the whole space.
    rests: Vec<HeaderSet>,
    /// For each set, the nearest earlier one that reaches higher.
    reaches_higher: OnceLock<Vec<SetId>>,
}

impl SetTable {
    /// The table of the distinct `sets`, and the id that each of them got.
    pub fn of(
        layout: &Layout,
        sets: impl IntoIterator<Item = HeaderSet>,
    ) -> (SetTable, Vec<SetId>) {
        let mut rests = Interner::default();
        rests.id(layout.whole().clone());
        let split = |(index, mut set): (usize, HeaderSet)| {
            let lead = std::mem::replace(&mut set.0[0], *layout.whole().lead());
            (lead, if set == *layout.whole() { 0 } else { rests.id(set) }, index as u32)
        };
        let mut entries: Vec<_> = sets.into_iter().enumerate().map(split).collect();

        // Rests are renumbered in sorted order, so that ids do not depend on the input's order.
        let mut sorted: Vec<_> = rests.into_values().into_iter().zip(0u32..).collect();
        sorted[1..].par_sort_unstable();
        let mut rank = vec![0; sorted.len()];
        sorted.iter().zip(0..).for_each(|((_, old), new)| rank[*old as usize] = new);
        entries.iter_mut().for_each(|entry| entry.1 = rank[entry.1 as usize]);
        entries.par_sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));

        let (mut leads, mut rest_of, mut ids) = (Vec::new(), Vec::new(), vec![0; entries.len()]);
        for (lead, rest, index) in entries {
            if (leads.last(), rest_of.last()) != (Some(&lead), Some(&rest)) {
                leads.push(lead);
                rest_of.push(rest);
            }
            ids[index as usize] = leads.len() as SetId - 1;
        }
        let rests = sorted.into_iter().map(|(rest, _)| rest).collect();
        let (layout, reaches_higher) = (layout.clone(), OnceLock::new());
        (SetTable { layout, leads, rest_of, rests, reaches_higher }, ids)
    }

    /// Merges in `count` new sets that constrain only the lead field and come in sorted order.
    /// Returns the ids that the old sets have now, and those of the new ones.
    pub fn add_sorted_leads(
        &mut self,
        count: usize,
        lead: impl Fn(usize) -> Values + Sync,
    ) -> (Vec<SetId>, Vec<SetId>) {
        let added_before = |old: &Values| partition_point(count, |index| lead(index) <= *old);
        let places: Vec<usize> = self.leads.par_iter().map(added_before).collect();
        let old_ids: Vec<SetId> =
            places.iter().zip(0..).map(|(&at, old)| at as u32 + old).collect();
        let new_id = |index| (index + places.partition_point(|&at| at <= index)) as SetId;
        let new_ids = (0..count).into_par_iter().map(new_id).collect();
        let merged = |id: usize| match old_ids.binary_search(&(id as SetId)) {
            Ok(old) => (self.leads[old], self.rest_of[old]),
            Err(olds_before) => (lead(id - olds_before), 0),
        };
        let (mut leads, mut rest_of) = (Vec::new(), Vec::new());
        (0..count + self.len())
            .into_par_iter()
            .map(merged)
            .unzip_into_vecs(&mut leads, &mut rest_of);
        (self.leads, self.rest_of, self.reaches_higher) = (leads, rest_of, OnceLock::new());
        (old_ids, new_ids)
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    pub fn len(&self) -> usize {
        self.leads.len()
    }

    pub fn ids(&self) -> std::ops::Range<SetId> {
        0..self.len() as SetId
    }

    pub fn lead(&self, id: SetId) -> &Values {
        &self.leads[id as usize]
    }

    /// The set with its lead field left free.
    pub fn rest(&self, id: SetId) -> &HeaderSet {
        &self.rests[self.rest_of[id as usize] as usize]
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
        self.rest_of[id as usize] == 0 && self.lead(id).is_interval()
    }

    pub fn cardinal(&self, id: SetId) -> Count {
        self.get(id).cardinal()
    }

    pub fn compare_sizes(&self, a: SetId, b: SetId) -> Ordering {
        if self.rest_of[a as usize] == self.rest_of[b as usize] {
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
            && (self.rest_of[id as usize] == 0 || self.rest(id).meets(query))
    }

    /// The sets that share a header with `query`, in rising order.
    pub fn meeting(&self, query: &HeaderSet) -> Vec<SetId> {
        let reaches_higher = self.reaches_higher.get_or_init(|| self.build_index());
        let mut found = Vec::new();
        let end = self.leads.partition_point(|lead| lead.lo() <= query.lead().hi());
        let mut id = (end as SetId).wrapping_sub(1);
        while id != NONE {
            if self.lead(id).hi() < query.lead().lo() {
                id = reaches_higher[id as usize];
                continue;
            }
            if self.meets(id, query) {
                found.push(id);
            }
            id = id.wrapping_sub(1);
        }
        found.reverse();
        found
    }

    fn build_index(&self) -> Vec<SetId> {
        let mut index: Vec<SetId> = Vec::with_capacity(self.len());
        for id in self.ids() {
            let mut earlier = id.wrapping_sub(1);
            while earlier != NONE && self.lead(earlier).hi() <= self.lead(id).hi() {
                earlier = index[earlier as usize];
            }
            index.push(earlier);
        }
        index
    }
}

/// The first index below `len` for which `is_before` fails.
fn partition_point(len: usize, is_before: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = low.midpoint(high);
        if is_before(middle) { low = middle + 1 } else { high = middle }
    }
    low
}
