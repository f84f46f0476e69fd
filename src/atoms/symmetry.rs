//! Makes a region smaller before it is cut, by keeping one of many values that are treated alike.
//!
//! A firewall may deny a hundred hosts of one subnet, each in a rule of its own. Each host then has its
//! own copy of the same atoms. So one host is kept with the size of all, and its atoms count a hundred
//! times.
//!
//! A *leaf* is a stretch of one field that some sets match exactly, and that no set splits. Two leaves
//! are alike if the same wider sets cover them, and their own sets pair up: equal in the other fields,
//! and with the same role. Swapping the two then maps atoms to atoms. An atom in which a leaf's own set
//! matches lies wholly in that leaf, so it has exactly one twin in each of the others.

use std::cmp::Reverse;
use std::ops::Range;

use typed_index_collections::{TiVec, ti_vec};

use super::cut::Axis;
use super::forest::{Forest, Interval};
use super::table::{SetId, SetTable};
use crate::util::{Id, Interner, Lists};

/// What the sets mean to whoever uses the atoms. Sets with equal roles may stand in for each other.
pub struct Roles {
    /// `NONE` for a set that nothing can stand in for.
    pub of_set: TiVec<SetId, u32>,
    /// For each role, the tables that it has a rule in, each with a number for what that rule does.
    pub outcomes: Lists<(u32, u32)>,
}

impl Roles {
    /// For a caller that only counts atoms.
    pub fn all_alike(table: &SetTable) -> Roles {
        let mut outcomes = Lists::default();
        outcomes.push([]);
        Roles { of_set: ti_vec![0; table.len()], outcomes }
    }

    /// Whether two of these roles do different things in one table, so that their order matters.
    fn conflict(&self, roles: impl Iterator<Item = u32>) -> bool {
        let mut outcomes: Vec<(u32, u32)> =
            roles.flat_map(|role| self.outcomes.get(role)).copied().collect();
        outcomes.sort_unstable();
        outcomes.windows(2).any(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1)
    }
}

/// An atom in which a set matches stands for `count` atoms, which differ along one axis.
#[derive(Clone, Copy, Default)]
pub struct Copies {
    pub axis: u32,
    pub count: u32,
}

/// A region after merging.
pub struct Merged {
    /// The places of the sets that are left, rising.
    pub kept: Vec<u32>,
    pub axes: Vec<Axis<'static>>,
    /// For each set that is left.
    pub copies: Lists<Copies>,
}

/// `role_of` gives the role of the set at a place. `None` if merging would save little.
pub fn merge_alike_leaves(
    axes: &[Axis],
    count: u32,
    role_of: impl Fn(u32) -> u32,
    roles: &Roles,
) -> Option<Merged> {
    let mut merger = Merger {
        axes,
        roles,
        role_of: (0..count).map(role_of).collect(),
        is_kept: vec![true; count.index()],
        copies: Vec::new(),
        moves: vec![Vec::new(); axes.len()],
    };
    (0..axes.len()).for_each(|axis| merger.merge_along(axis));
    let kept: Vec<u32> = (0..count).filter(|set| merger.is_kept[set.index()]).collect();
    if kept.len() > count.index() * 7 / 8 {
        return None;
    }
    let axes =
        axes.iter().zip(&merger.moves).map(|(axis, moves)| compacted(axis, moves, &kept)).collect();
    let copies = merger
        .copies
        .iter()
        .filter_map(|(set, copies)| Some((u32::at(kept.binary_search(set).ok()?), *copies)));
    Some(Merged { axes, copies: Lists::grouped(kept.len(), copies), kept })
}

struct Merger<'a> {
    axes: &'a [Axis<'a>],
    roles: &'a Roles,
    role_of: Vec<u32>,
    is_kept: Vec<bool>,
    copies: Vec<(u32, Copies)>,
    /// For each axis: the pieces of each leaf that was merged away, and the first piece of the one kept.
    moves: Vec<Vec<(Range<u32>, u32)>>,
}

impl Merger<'_> {
    fn merge_along(&mut self, along: usize) {
        let axis = &self.axes[along];
        let mut runs: Vec<(u32, Reverse<u32>, u32)> = Vec::new();
        for set in (0..u32::at(self.is_kept.len())).filter(|set| self.is_kept[set.index()]) {
            runs.extend(axis.runs.get(set).iter().map(|run| (run.start, Reverse(run.end), set)));
        }
        // An axis that few sets constrain has little to give.
        if runs.len() * 16 < self.is_kept.len() || runs.is_empty() {
            return;
        }
        runs.sort_unstable();
        let mut edges_before = vec![0u32; axis.sums.len() + 1];
        for &(start, Reverse(end), _) in &runs {
            edges_before[start.index() + 1] = 1;
            edges_before[end.index() + 1] = 1;
        }
        (1..edges_before.len()).for_each(|piece| edges_before[piece] += edges_before[piece - 1]);
        let is_leaf = |same: &&[(u32, Reverse<u32>, u32)]| {
            let (start, Reverse(end), _) = same[0];
            edges_before[end.index()] == edges_before[start.index() + 1]
                && same.iter().all(|it| {
                    axis.runs.get(it.2).len() == 1 && self.role_of[it.2.index()] != u32::NONE
                })
                && (same.len() == 1
                    || !self.roles.conflict(same.iter().map(|it| self.role_of[it.2.index()])))
        };
        let (leaves, wider): (Vec<_>, Vec<_>) =
            runs.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).partition(is_leaf);
        let wider = wider.iter().map(|same| Interval {
            set: same[0].2,
            lo: same[0].0.into(),
            hi: (same[0].1.0 - 1).into(),
        });
        let covering: Forest<u32, u32> = Forest::new(wider, axis.sums.len() as u128 - 2);
        let mut kinds = Interner::<Vec<u32>>::default();
        let mut firsts: Vec<(&[_], u32)> = Vec::new();
        let mut kind = Vec::new();
        let mut piece = 0;
        for leaf in leaves {
            let (start, Reverse(end), _) = leaf[0];
            while covering.piece(piece).hi < start.into() {
                piece += 1;
            }
            kind.clear();
            kind.push(covering.piece(piece).vertex);
            leaf.iter().for_each(|it| self.describe(it.2, along, &mut kind));
            match firsts.get_mut(kinds.id_of(&kind[..]).index()) {
                None => firsts.push((leaf, 1)),
                Some((first, count)) => {
                    *count += 1;
                    self.moves[along].push((start..end, first[0].0));
                    leaf.iter().for_each(|it| self.is_kept[it.2.index()] = false);
                }
            }
        }
        for (leaf, count) in firsts.into_iter().filter(|first| first.1 > 1) {
            self.copies
                .extend(leaf.iter().map(|it| (it.2, Copies { axis: u32::at(along), count })));
        }
    }

    /// Appends a set's role, and what it matches on the other axes.
    fn describe(&self, set: u32, along: usize, words: &mut Vec<u32>) {
        words.push(self.role_of[set.index()]);
        for (_, axis) in self.axes.iter().enumerate().filter(|(place, _)| *place != along) {
            let runs = axis.runs.get(set);
            words.push(u32::at(runs.len()));
            words.extend(runs.iter().flat_map(|run| [run.start, run.end]));
        }
    }
}

/// An axis for the sets that are left. The leaves that were merged away are gone from it, and their
/// sizes are added to those that stand for them.
fn compacted(axis: &Axis, moves: &[(Range<u32>, u32)], kept: &[u32]) -> Axis<'static> {
    let mut runs = Lists::default();
    if moves.is_empty() {
        kept.iter().for_each(|&set| runs.push(axis.runs.get(set).iter().cloned()));
        return Axis { sums: axis.sums.to_vec().into(), runs };
    }
    let size = |pieces: Range<u32>| {
        axis.sums[pieces.end.index()].wrapping_sub(axis.sums[pieces.start.index()])
    };
    let pieces = u32::at(axis.sums.len() - 1);
    let mut sizes: Vec<Option<u128>> =
        (0..pieces).map(|piece| Some(size(piece..piece + 1))).collect();
    for (leaf, target) in moves {
        sizes[leaf.start.index()..leaf.end.index()].fill(None);
        sizes[target.index()] =
            sizes[target.index()].map(|own| own.wrapping_add(size(leaf.clone())));
    }
    let mut sums = vec![0u128];
    let mut new_places = vec![0];
    for size in sizes {
        sums.extend(size.map(|size| sums[sums.len() - 1].wrapping_add(size)));
        new_places.push(u32::at(sums.len() - 1));
    }
    for &set in kept {
        runs.push(
            axis.runs
                .get(set)
                .iter()
                .map(|run| new_places[run.start.index()]..new_places[run.end.index()]),
        );
    }
    Axis { sums: sums.into(), runs }
}
