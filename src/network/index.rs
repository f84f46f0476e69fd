//! Giving a draft's rows their final ids, and sorting their places by set.
//!
//! The sort has two rounds, so that neither writes all over memory: rows go to *buckets* of
//! neighbouring sets, and each bucket is then sorted within the CPU's cache.

use prefetch_index::prefetch_index;
use rayon::prelude::*;

use super::components::Components;
use super::ids::{RuleId, TableId};
use super::model::{PREFETCH_DISTANCE, Row};
use super::sets::SetIds;
use crate::error::Error;
use crate::util::{Lists, NONE};

const ROWS_A_BUCKET: usize = 1 << 16;
const STRETCHES_A_THREAD: usize = 8;

pub struct Renumbering<'a> {
    pub table_ids: &'a [TableId],
    pub set_ids: SetIds,
    /// By draft id: the final id, and one of its next hops or `NONE`.
    pub actions: Vec<(u32, u32)>,
    pub node_count: usize,
}

pub struct Indexed {
    pub by_set: Lists<RuleId>,
    pub copied_from: Vec<RuleId>,
    /// Each node joined to one next hop of each of its rules.
    pub components: Components,
    pub filter_rules: Vec<RuleId>,
    /// The sets that some table has more than once, in rising order.
    pub repeated_sets: Vec<u32>,
}

/// What one stretch of rows holds.
struct Stretch {
    per_bucket: Vec<usize>,
    /// The further sets of lines that have several.
    copies: Vec<(RuleId, Row)>,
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
    pub fn index(&self, rows: &mut Vec<Row>, set_count: usize) -> Result<Indexed, Error> {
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
            for &(line, row) in &stretch.copies {
                filter_rules
                    .extend((row.table as usize >= self.node_count).then_some(rows.len() as u32));
                of_copies[row.set as usize >> shift] += 1;
                copied_from.push(line);
                rows.push(row);
            }
        }
        if rows.len() >= NONE as usize {
            return Err(Error::Limit(format!("the snapshot has more than {NONE} rules")));
        }

        let stretches: Vec<&[Row]> = rows[..lines].chunks(length).chain([&rows[lines..]]).collect();
        let sizes: Vec<&[usize]> =
            counted.iter().map(|stretch| &stretch.per_bucket[..]).chain([&of_copies[..]]).collect();
        let mut entries = vec![0; sizes.iter().copied().flatten().sum()];
        scatter(&stretches, &sizes, buckets, &mut entries);

        let (mut starts, mut rest, mut parts) =
            (vec![0; set_count + 1], &mut entries[..], Vec::new());
        let (mut first_entry, table_count) = (0, self.table_ids.len());
        for (bucket, ends) in starts[1..].chunks_mut(1 << shift).enumerate() {
            let entries =
                rest.split_off_mut(..sizes.iter().map(|of| of[bucket]).sum()).unwrap_or_default();
            let size = entries.len() as u32;
            parts.push(Bucket { first_set: (bucket << shift) as u32, first_entry, entries, ends });
            first_entry += size;
        }
        let scratch = || (Vec::new(), Vec::new(), vec![NONE; table_count]);
        let repeated =
            parts.into_par_iter().map_init(scratch, |scratch, bucket| bucket.sort(rows, scratch));
        let repeated_sets = repeated.flatten_iter().collect();
        let by_set = Lists::from_parts(starts, entries);
        Ok(Indexed { by_set, copied_from, components, filter_rules, repeated_sets })
    }

    fn renumber(&self, first: usize, rows: &mut [Row], buckets: Buckets) -> Stretch {
        let (mut per_bucket, mut components) =
            (vec![0; buckets.count], Components::new(self.node_count));
        let (mut copies, mut filter_rules) = (Vec::new(), Vec::new());
        for (rule, row) in (first as RuleId..).zip(rows).filter(|(_, row)| row.is_rule()) {
            let (set, other_sets) = self.set_ids.get(row.set);
            let (action, first_hop) = self.actions[row.action as usize];
            *row = Row { table: self.table_ids[row.table as usize], set, action };
            per_bucket[set as usize >> buckets.shift] += 1;
            if !other_sets.is_empty() {
                copies.extend(other_sets.iter().map(|&set| (rule, Row { set, ..*row })));
            }
            if first_hop != NONE {
                components.join(row.table, first_hop);
            } else if row.table as usize >= self.node_count {
                filter_rules.push(rule);
            }
        }
        Stretch { per_bucket, copies, components, filter_rules }
    }
}

/// Puts each rule in its bucket. `sizes` has each stretch's share of each bucket, so every
/// stretch writes to slices of its own.
fn scatter(stretches: &[&[Row]], sizes: &[&[usize]], buckets: Buckets, mut entries: &mut [RuleId]) {
    let mut shares: Vec<Vec<_>> = sizes.iter().map(|_| Vec::with_capacity(buckets.count)).collect();
    for bucket in 0..buckets.count {
        for (shares, sizes) in shares.iter_mut().zip(sizes) {
            shares.push(entries.split_off_mut(..sizes[bucket]).unwrap_or_default().iter_mut());
        }
    }
    shares.into_par_iter().enumerate().with_max_len(1).for_each(|(index, mut shares)| {
        let first = stretches[..index].iter().map(|rows| rows.len() as RuleId).sum();
        for (rule, row) in (first..).zip(stretches[index]).filter(|(_, row)| row.is_rule()) {
            *shares[row.set as usize >> buckets.shift].next().expect("the row was counted") = rule;
        }
    });
}

struct Bucket<'a> {
    first_set: u32,
    first_entry: u32,
    entries: &'a mut [RuleId],
    /// For each of its sets, to be filled with the entry after its last.
    ends: &'a mut [u32],
}

/// The bucket's rules with their sets and tables; the tables once sorted; each table's last set.
type Scratch = (Vec<(RuleId, u32, TableId)>, Vec<TableId>, Vec<u32>);

impl Bucket<'_> {
    /// A counting sort. Returns the sets that some table has more than once.
    fn sort(self, rows: &[Row], (rules, tables, last_set): &mut Scratch) -> Vec<u32> {
        let Bucket { first_set, first_entry, entries, ends } = self;
        rules.clear();
        rules.extend(entries.iter().enumerate().map(|(index, &rule)| {
            entries
                .get(index + PREFETCH_DISTANCE)
                .inspect(|&&ahead| prefetch_index(rows, ahead as usize));
            let row = &rows[rule as usize];
            ends[(row.set - first_set) as usize] += 1;
            (rule, row.set - first_set, row.table)
        }));
        let mut next = 0;
        ends.iter_mut().for_each(|count| next += std::mem::replace(count, next));
        tables.resize(rules.len(), 0);
        for &(rule, set, table) in rules.iter() {
            let place = &mut ends[set as usize];
            (entries[*place as usize], tables[*place as usize]) = (rule, table);
            *place += 1;
        }

        let (mut repeated, mut start) = (Vec::new(), 0);
        for (set, end) in (first_set..).zip(ends) {
            let seen = tables[start..*end as usize]
                .iter()
                .map(|&table| std::mem::replace(&mut last_set[table as usize], set));
            repeated
                .extend(seen.fold(false, |repeats, last| repeats | (last == set)).then_some(set));
            start = *end as usize;
            *end += first_entry;
        }
        repeated
    }
}
