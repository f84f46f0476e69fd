//! Gives the rows of a draft their final ids, and indexes them by header set.
//!
//! The index is sorted in two rounds, so that neither writes all over memory. First the rows go
//! into *buckets* of neighbouring sets. Then each bucket is sorted within the processor's cache.

use prefetch_index::prefetch_index;
use rayon::prelude::*;
use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::components::Components;
use super::draft::{DraftActionId, DraftRow, DraftTableId};
use super::sets::{RowSets, SetIds};
use super::short_prefixes::ShortPrefix;
use crate::error::Error;
use crate::network::model::{
    ActionId, GlobalSetId, NodeId, PREFETCH_DISTANCE, RowId, RuleId, StoredRule, TableId,
};
use crate::util::{Id, IdRange, Lists};

const ROWS_A_BUCKET: usize = 1 << 16;
const STRETCHES_A_THREAD: usize = 8;

pub struct Renumbering<'a> {
    pub table_ids: &'a TiSlice<DraftTableId, TableId>,
    pub set_ids: SetIds,
    pub actions: TiVec<DraftActionId, FinalAction>,
    pub node_count: usize,
}

#[derive(Clone, Copy)]
pub struct FinalAction {
    pub id: ActionId,
    /// One of its next hops, or `NONE`.
    pub first_hop: NodeId,
}

pub struct Indexed {
    pub rules: TiVec<RuleId, StoredRule>,
    pub by_set: Lists<RuleId, GlobalSetId>,
    pub copied_from: Vec<RowId>,
    /// The components that result from joining each node to one next hop of each of its rules.
    pub components: Components,
    pub filter_rules: Vec<RuleId>,
    /// The sets for which some table has several rules, sorted. Only these can be multipath rules.
    pub repeated_sets: Vec<GlobalSetId>,
}

/// What one run of consecutive rows holds. Each run is one thread's task.
struct Stretch {
    per_bucket: Vec<usize>,
    /// The rules of rows with several sets, other than each row's first.
    copies: Vec<(RowId, StoredRule)>,
    components: Components,
    filter_rules: Vec<RuleId>,
}

/// A set's bucket is its id without the low `shift` bits.
#[derive(Clone, Copy)]
struct Buckets {
    shift: u32,
    count: usize,
}

impl Renumbering<'_> {
    pub fn index(&self, rows: Vec<DraftRow>, set_count: usize) -> Result<Indexed, Error> {
        let mut rows: Vec<StoredRule> = bytemuck::allocation::cast_vec(rows);
        let lines = rows.len();
        let tasks = STRETCHES_A_THREAD * rayon::current_num_threads();
        let shift = (set_count / (lines / ROWS_A_BUCKET).max(tasks)).max(1).ilog2();
        let buckets = Buckets { shift, count: set_count.div_ceil(1 << shift) };
        let length = lines.div_ceil(tasks);
        let stretch = |(index, rows)| self.renumber(index * length, rows, buckets);
        let counted: Vec<Stretch> = rows.par_chunks_mut(length).enumerate().map(stretch).collect();

        let mut copied_from = Vec::new();
        let mut filter_rules = Vec::new();
        let mut components = Components::new(self.node_count);
        let mut of_copies = vec![0; buckets.count];
        for stretch in &counted {
            components.absorb(&stretch.components);
            filter_rules.extend(&stretch.filter_rules);
            if rows.len() + stretch.copies.len() >= RuleId::NONE.index() {
                return Err(Error::Limit(format!("the snapshot has more than {} rules", u32::MAX)));
            }
            for &(row, rule) in &stretch.copies {
                if rule.table.index() >= self.node_count {
                    filter_rules.push(RuleId::at(rows.len()));
                }
                of_copies[rule.set.index() >> shift] += 1;
                copied_from.push(row);
                rows.push(rule);
            }
        }

        let stretches: Vec<&[StoredRule]> =
            rows[..lines].chunks(length).chain([&rows[lines..]]).collect();
        let sizes: Vec<&[usize]> =
            counted.iter().map(|stretch| &stretch.per_bucket[..]).chain([&of_copies[..]]).collect();
        let mut entries = vec![RuleId::default(); sizes.iter().copied().flatten().sum()];
        scatter(&stretches, &sizes, buckets, &mut entries);

        let mut starts = vec![0; set_count + 1];
        let mut rest = &mut entries[..];
        let mut parts = Vec::new();
        let mut first_entry = 0;
        let table_count = self.table_ids.len();
        for (bucket, ends) in starts[1..].chunks_mut(1 << shift).enumerate() {
            let entries =
                rest.split_off_mut(..sizes.iter().map(|of| of[bucket]).sum()).unwrap_or_default();
            let size = entries.len() as u32;
            parts.push(Bucket { first_set: bucket << shift, first_entry, entries, ends });
            first_entry += size;
        }
        let scratch = || SortScratch {
            rules: Vec::new(),
            tables: Vec::new(),
            last_set: ti_vec![GlobalSetId::NONE; table_count],
        };
        let repeated =
            parts.into_par_iter().map_init(scratch, |scratch, bucket| bucket.sort(&rows, scratch));
        let repeated_sets = repeated.flatten_iter().collect();
        let by_set = Lists::from_parts(starts, entries);
        Ok(Indexed {
            rules: rows.into(),
            by_set,
            copied_from,
            components,
            filter_rules,
            repeated_sets,
        })
    }

    fn renumber(&self, first: usize, rows: &mut [StoredRule], buckets: Buckets) -> Stretch {
        let mut per_bucket = vec![0; buckets.count];
        let mut components = Components::new(self.node_count);
        let mut copies = Vec::new();
        let mut filter_rules = Vec::new();
        let prefixes = &self.set_ids.of_prefixes;
        for (index, id) in IdRange::<RowId>::new(first..first + rows.len()).enumerate() {
            // In a shuffled dump each prefix costs three cache misses, so fetch them ahead.
            if prefixes.is_large() {
                let ahead = |rows_on: usize| {
                    ShortPrefix::of_id(
                        bytemuck::cast::<_, DraftRow>(*rows.get(index + rows_on)?).set,
                    )
                };
                prefixes.prefetch(ahead(PREFETCH_DISTANCE), ahead(PREFETCH_DISTANCE / 2));
            }
            let Some(rule) = Some(&mut rows[index]).filter(|rule| rule.is_rule()) else { continue };
            let draft: DraftRow = bytemuck::cast(*rule);
            let RowSets { first: set, others } = self.set_ids.get(draft.set);
            let action = self.actions[draft.action];
            *rule = StoredRule { table: self.table_ids[draft.table], set, action: action.id };
            per_bucket[set.index() >> buckets.shift] += 1;
            if !others.is_empty() {
                copies.extend(others.iter().map(|&set| (id, StoredRule { set, ..*rule })));
            }
            if action.first_hop != NodeId::NONE {
                components.join(rule.table.node(), action.first_hop);
            } else if rule.table.index() >= self.node_count {
                filter_rules.push(id.first_rule());
            }
        }
        Stretch { per_bucket, copies, components, filter_rules }
    }
}

/// Puts each rule into its bucket. `sizes` says how many rules each stretch has for each bucket, so
/// every thread can write to slices of its own.
fn scatter(
    stretches: &[&[StoredRule]],
    sizes: &[&[usize]],
    buckets: Buckets,
    mut entries: &mut [RuleId],
) {
    let mut shares: Vec<Vec<_>> = sizes.iter().map(|_| Vec::with_capacity(buckets.count)).collect();
    for bucket in 0..buckets.count {
        for (shares, sizes) in shares.iter_mut().zip(sizes) {
            shares.push(entries.split_off_mut(..sizes[bucket]).unwrap_or_default().iter_mut());
        }
    }
    shares.into_par_iter().enumerate().with_max_len(1).for_each(|(index, mut shares)| {
        let first: usize = stretches[..index].iter().map(|rows| rows.len()).sum();
        let rules = IdRange::new(first..first + stretches[index].len());
        for (rule, row) in rules.zip(stretches[index]).filter(|(_, row)| row.is_rule()) {
            *shares[row.set.index() >> buckets.shift].next().expect("the row was counted") = rule;
        }
    });
}

struct Bucket<'a> {
    first_set: usize,
    first_entry: u32,
    entries: &'a mut [RuleId],
    /// Output: for each set of the bucket, the entry after its last rule.
    ends: &'a mut [u32],
}

struct SortScratch {
    /// The bucket's rules, each with its set's place in the bucket and its table.
    rules: Vec<(RuleId, u32, TableId)>,
    /// The table of each rule, in sorted order.
    tables: Vec<TableId>,
    last_set: TiVec<TableId, GlobalSetId>,
}

impl Bucket<'_> {
    /// A counting sort. Returns the sets that some table has more than once.
    fn sort(
        self,
        rows: &[StoredRule],
        SortScratch { rules, tables, last_set }: &mut SortScratch,
    ) -> Vec<GlobalSetId> {
        let Bucket { first_set, first_entry, entries, ends } = self;
        rules.clear();
        rules.extend(entries.iter().enumerate().map(|(index, &rule)| {
            entries
                .get(index + PREFETCH_DISTANCE)
                .inspect(|&&ahead| prefetch_index(rows, ahead.index()));
            let row = &rows[rule.index()];
            let set = row.set.index() - first_set;
            ends[set] += 1;
            (rule, u32::at(set), row.table)
        }));
        let mut next = 0;
        ends.iter_mut().for_each(|count| next += std::mem::replace(count, next));
        tables.resize(rules.len(), TableId::NONE);
        for &(rule, set, table) in rules.iter() {
            let place = &mut ends[set.index()];
            entries[place.index()] = rule;
            tables[place.index()] = table;
            *place += 1;
        }

        let mut repeated = Vec::new();
        let mut start = 0;
        for (set, end) in IdRange::new(first_set..first_set + ends.len()).zip(ends) {
            let seen = tables[start..end.index()]
                .iter()
                .map(|&table| std::mem::replace(&mut last_set[table], set));
            if seen.fold(false, |repeats, last| repeats | (last == set)) {
                repeated.push(set);
            }
            start = end.index();
            *end += first_entry;
        }
        repeated
    }
}
