//! Splits a field into pieces, so that each set covers a few runs of whole pieces.
//!
//! For example, the port ranges 0-1023 and 80-80 split a port into 0-79, 80, 81-1023 and the rest.
//! Wildcard masks are split by computing the atoms of that field alone. If those are too many, each
//! byte of the field is split on its own.

use std::ops::Range;

use super::completion::{TaggedAtom, complete};
use super::table::{SetId, SetTable};
use crate::header::{HeaderSet, Values, low_bits};
use crate::util::{Id, Interner, Lists};

pub struct FieldPieces {
    /// The number of values before each piece, and in all, modulo 2^128.
    pub sums: Vec<u128>,
    /// For each distinct constraint the pieces that it covers, or nothing if that is all.
    runs: Lists<Range<u32>>,
    constraint_of: Vec<u32>,
}

impl FieldPieces {
    /// The runs of the set at `index` in the list that the field was split for.
    pub fn runs(&self, index: u32) -> &[Range<u32>] {
        self.runs.get(self.constraint_of[index.index()])
    }
}

/// Splits each of the given fields. Returns `None` if a field has both ranges and too many masks.
pub fn split_fields(
    table: &SetTable,
    sets: &[SetId],
    fields: Range<usize>,
) -> Option<Vec<FieldPieces>> {
    let mut split = Vec::new();
    for field in fields {
        let bits = table.layout().whole().0[field].block_bits();
        let column = || sets.iter().map(|&set| *table.values(set, field));
        if let Some(field_pieces) =
            field_pieces(column(), bits, 1_000_000 + 1000 * sets.len() as u64)
        {
            split.push(field_pieces);
        } else if column().all(|values| values.is_pattern()) {
            for shift in (0..bits).step_by(8) {
                let width = 8.min(bits - shift);
                let byte = |v: Values| {
                    Values::masked(v.lo() >> shift & low_bits(width), v.mask() >> shift, width)
                };
                split.push(field_pieces(column().map(byte), width, u64::MAX)?);
            }
        } else {
            return None;
        }
    }
    Some(split)
}

fn field_pieces(
    column: impl Iterator<Item = Values>,
    bits: u32,
    mut steps: u64,
) -> Option<FieldPieces> {
    let mut distinct = Interner::default();
    let constraint_of = column.map(|values| distinct.id(values)).collect();
    let constraints = distinct.into_values();
    let all = Values::all(bits);
    let Pieces { sums, mut runs } = if constraints.iter().all(Values::is_interval) {
        cut_at_ends(&constraints, all)
    } else {
        cut_by_completion(&constraints, all, &mut steps)?
    };
    let mut lists = Lists::default();
    for (values, runs) in constraints.iter().zip(&mut runs) {
        lists.push(runs.drain(..).filter(|_| *values != all));
    }
    Some(FieldPieces { sums, runs: lists, constraint_of })
}

/// As in [`FieldPieces`], with the runs of each constraint.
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
    let mut sums = vec![0u128];
    let mut runs = vec![Vec::new(); constraints.len()];
    for (piece, TaggedAtom { tags: matched, size }) in (0u32..).zip(classes) {
        sums.push(sums[piece.index()].wrapping_add(size.to_u128().unwrap_or(0)));
        for index in matched {
            extend_runs(&mut runs[index.index()], piece);
        }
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
