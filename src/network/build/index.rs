//! Giving a draft's rows their final ids, and sorting their places by set.
//!
//! The sort has two rounds, so that neither writes all over memory: rows go to *buckets* of
//! neighbouring sets, and each bucket is then sorted within the CPU's cache.

use prefetch_index::prefetch_index;
use rayon::prelude::*;
use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::components::Components;
use super::draft::{DraftActionId, DraftRow, DraftTableId};
use super::ids::{ActionId, GlobalSetId, NodeId, RowId, RuleId, TableId};
use super::model::{PREFETCH_DISTANCE, StoredRule};
use super::prefixes::ShortPrefix;
use super::sets::{RowSets, SetIds};
use crate::error::Error;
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
    /// Each node joined to one next hop of each of its rules.
    pub components: Components,
    pub filter_rules: Vec<RuleId>,
    /// The sets that some table has more than once, in rising order.
    pub repeated_sets: Vec<GlobalSetId>,
}

/// What one stretch of rows holds.
struct Stretch {
    per_bucket: Vec<usize>,
    /// The further sets of rows that have several.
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
        let (lines, tasks) = (rows.len(), STRETCHES_A_THREAD * rayon::current_num_threads());
        let shift = (set_count / (lines / ROWS_A_BUCKET).max(tasks)).max(1).ilog2();
        let buckets = Buckets { shift, count: set_count.div_ceil(1 << shift) };
        let length = lines.div_ceil(tasks);
        let stretch = |(index, rows)| self.renumber(index * length, rows, buckets);
        let counted: Vec<Stretch> = rows.par_chunks_mut(length).enumerate().map(stretch).collect();

        let (mut copied_from, mut filter_rules) = (Vec::new(), Vec::new());
        let (mut components, mut of_copies) =
            (Components::new(self.node_count), vec![0; buckets.count]);
        for stretch in &counted {
            components.absorb(&stretch.components);
            filter_rules.extend(&stretch.filter_rules);
            if rows.len() + stretch.copies.len() >= RuleId::NONE.index() {
                return Err(Error::Limit(format!("the snapshot has more than {} rules", u32::MAX)));
            }
            for &(row, rule) in &stretch.copies {
                filter_rules.extend(
                    (rule.table.index() >= self.node_count).then_some(RuleId::at(rows.len())),
                );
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

        let (mut starts, mut rest, mut parts) =
            (vec![0; set_count + 1], &mut entries[..], Vec::new());
        let (mut first_entry, table_count) = (0, self.table_ids.len());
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
        let (mut per_bucket, mut components) =
            (vec![0; buckets.count], Components::new(self.node_count));
        let (mut copies, mut filter_rules) = (Vec::new(), Vec::new());
        let prefixes = &self.set_ids.of_prefixes;
        for (index, id) in IdRange::<RowId>::new(first..first + rows.len()).enumerate() {
            // In a shuffled dump each prefix is three cache misses.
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
            let (RowSets { first: set, others }, action) =
                (self.set_ids.get(draft.set), self.actions[draft.action]);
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

/// Puts each rule in its bucket. `sizes` has each stretch's share of each bucket, so every
/// stretch writes to slices of its own.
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
    /// For each of its sets, to be filled with the entry after its last.
    ends: &'a mut [u32],
}

struct SortScratch {
    /// The bucket's rules, each with its set's place in the bucket and its table.
    rules: Vec<(RuleId, u32, TableId)>,
    /// Their tables, once sorted.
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
            (entries[place.index()], tables[place.index()]) = (rule, table);
            *place += 1;
        }

        let (mut repeated, mut start) = (Vec::new(), 0);
        for (set, end) in IdRange::new(first_set..first_set + ends.len()).zip(ends) {
            let seen = tables[start..end.index()]
                .iter()
                .map(|&table| std::mem::replace(&mut last_set[table], set));
            repeated
                .extend(seen.fold(false, |repeats, last| repeats | (last == set)).then_some(set));
            start = end.index();
            *end += first_entry;
        }
        repeated
    }
}
