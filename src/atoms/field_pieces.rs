//! Turning a field into a *ruler*: a row of weighted pieces in which every set is a few runs.
//!
//! Intervals give a ruler directly. Masks give one through the completion of that field alone;
//! where that has too many classes, each byte of the field becomes a ruler of its own.

use std::ops::Range;

use super::completion::{TaggedAtom, complete};
use super::table::{SetId, SetTable};
use crate::header::{HeaderSet, Values, low_bits};
use crate::util::{Id, Interner, Lists};

pub struct Ruler {
    /// The number of values before each piece, and in all, modulo 2^128.
    pub sums: Vec<u128>,
    /// For each distinct constraint the pieces that it covers, or nothing if that is all.
    runs: Lists<Range<u32>>,
    constraint_of: Vec<u32>,
}

impl Ruler {
    /// The runs of the set at `index` in the list that the ruler was made for.
    pub fn runs(&self, index: u32) -> &[Range<u32>] {
        self.runs.get(self.constraint_of[index.index()])
    }
}

/// Rulers whose product is the given fields, unless ranges and too many masks meet in one.
pub fn rulers(table: &SetTable, sets: &[SetId], fields: Range<usize>) -> Option<Vec<Ruler>> {
    let mut rulers = Vec::new();
    for field in fields {
        let bits = table.layout().whole().0[field].block_bits();
        let column = || sets.iter().map(|&set| *table.values(set, field));
        if let Some(ruler) = ruler(column(), bits, 1_000_000 + 1000 * sets.len() as u64) {
            rulers.push(ruler);
        } else if column().all(|values| values.is_pattern()) {
            for shift in (0..bits).step_by(8) {
                let width = 8.min(bits - shift);
                let byte = |v: Values| {
                    Values::masked(v.lo() >> shift & low_bits(width), v.mask() >> shift, width)
                };
                rulers.push(ruler(column().map(byte), width, u64::MAX)?);
            }
        } else {
            return None;
        }
    }
    Some(rulers)
}

fn ruler(column: impl Iterator<Item = Values>, bits: u32, mut steps: u64) -> Option<Ruler> {
    let mut distinct = Interner::default();
    let constraint_of = column.map(|values| distinct.id(values)).collect();
    let (constraints, all) = (distinct.into_values(), Values::all(bits));
    let Pieces { sums, mut runs } = if constraints.iter().all(Values::is_interval) {
        cut_at_ends(&constraints, all)
    } else {
        cut_by_completion(&constraints, all, &mut steps)?
    };
    let mut lists = Lists::default();
    for (values, runs) in constraints.iter().zip(&mut runs) {
        lists.push(runs.drain(..).filter(|_| *values != all));
    }
    Some(Ruler { sums, runs: lists, constraint_of })
}

/// As in [`Ruler`], with the runs of each constraint.
struct Pieces {
    sums: Vec<u128>,
    runs: Vec<Vec<Range<u32>>>,
}

fn cut_at_ends(constraints: &[Values], all: Values) -> Pieces {
    let after = |values: &Values| (values.hi() < all.hi()).then(|| values.hi() + 1);
    let ends = constraints.iter().flat_map(|values| [Some(values.lo()), after(values)]);
    let mut starts: Vec<u128> = ends.flatten().chain([0]).collect();
    starts.sort_unstable();
    starts.dedup();
    let run = |values: &Values| {
        let first = starts.partition_point(|&start| start < values.lo()) as u32;
        let end = starts.partition_point(|&start| start <= values.hi()) as u32;
        std::iter::once(first..end).collect()
    };
    let runs = constraints.iter().map(run).collect();
    starts.push(all.hi().wrapping_add(1));
    Pieces { sums: starts, runs }
}

fn cut_by_completion(constraints: &[Values], all: Values, steps: &mut u64) -> Option<Pieces> {
    let set = |values: &Values| HeaderSet::from_iter([*values]);
    let classes = complete(&set(&all), (0..).zip(constraints.iter().map(set)), steps)?;
    let (mut sums, mut runs) = (vec![0u128], vec![Vec::new(); constraints.len()]);
    for (piece, TaggedAtom { tags: matched, size }) in (0u32..).zip(classes) {
        sums.push(sums[piece.index()].wrapping_add(size.to_u128().unwrap_or(0)));
        matched.into_iter().for_each(|index| extend_runs(&mut runs[index.index()], piece));
    }
    Some(Pieces { sums, runs })
}

/// Adds a piece beyond those that `runs` has.
pub fn extend_runs(runs: &mut Vec<Range<u32>>, piece: u32) {
    match runs.last_mut() {
        Some(last) if last.end == piece => last.end += 1,
        _ => runs.push(piece..piece + 1),
    }
}
