//! Finds atoms by cutting the header space along one field after another.
//!
//! After each cut, a class of headers is known by the list of sets that it still matches. Classes
//! with equal lists merge, and their sizes add up. After the last field, the classes are exactly
//! the atoms.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::class_map::{ClassMap, Packed, Weight};
use crate::util::{Id, Lists, lock};

/// One field, with the pieces of it that each set of a region covers. A set that lists no pieces
/// covers the whole field.
pub struct Axis<'a> {
    pub sums: Cow<'a, [u128]>,
    pub runs: Lists<Range<u32>>,
}

/// The most bytes that the classes may take while fields remain to be cut, and at the end.
#[derive(Clone, Copy)]
pub struct Budget {
    pub working: u64,
    pub last: u64,
}

/// The classes after some of the cuts, and the memory that they take.
struct Level<W> {
    class_maps: Vec<ClassMap<W>>,
    bytes: u64,
}

/// A cut runs on one thread if all classes together list fewer sets than this.
const PARALLEL_FROM: u64 = 1 << 15;
const SAMPLED_CLASSES: usize = 24;
/// Up to this many sets are inserted into a list one by one. More are merged in one pass, since
/// shifting the list for each would be quadratic.
const FEW_SETS: usize = 8;

/// The atoms of the sets `0..count` over `axes`, each of whose values stands for `unit` headers.
pub fn cut<W: Weight>(
    axes: &[Axis],
    count: u32,
    unit: W,
    budget: Budget,
) -> Option<Vec<ClassMap<W>>> {
    let (mut remaining, free): (Vec<&Axis>, Vec<&Axis>) =
        axes.iter().partition(|axis| !axis.runs.items().is_empty());
    let unit = free.iter().fold(unit, |unit, axis| unit.times(axis.last_index(0..axis.pieces())));
    let mut start = ClassMap::default();
    let mut encoded = Vec::new();
    Packed::encode(0..count, &mut encoded);
    start.add(&encoded, 0, unit);
    let mut level = Level { class_maps: vec![start], bytes: encoded.len() as u64 };
    while !remaining.is_empty() {
        let axis = remaining.remove(most_selective(&level.class_maps, &remaining));
        let allowed = if remaining.is_empty() { budget.last } else { budget.working };
        level = refine(level, axis, allowed)?;
    }
    Some(level.class_maps)
}

/// The axis that leaves the fewest pairs of sets together, judged on a sample of the classes.
/// The order changes the time taken, never the atoms.
fn most_selective<W: Weight>(level: &[ClassMap<W>], axes: &[&Axis]) -> usize {
    if axes.len() == 1 {
        return 0;
    }
    let stride = level
        .iter()
        .map(|class_map| class_map.lists.len())
        .sum::<usize>()
        .div_ceil(SAMPLED_CLASSES);
    let classes = level
        .iter()
        .flat_map(|class_map| (0..class_map.lists.len()).map(move |index| (class_map, index)));
    let mut costs = vec![0.0; axes.len()];
    let mut splitter = Splitter::default();
    for (class_map, index) in classes.step_by(stride) {
        class_map.lists.decode(index, &mut splitter.class, |set| set);
        for (axis, cost) in axes.iter().zip(&mut costs) {
            splitter.split(axis, |_, everywhere, here| {
                *cost += ((everywhere.len() + here.len() + 2) as f64).powi(2);
            });
        }
    }
    (0..axes.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0)
}

fn refine<W: Weight>(
    Level { class_maps: level, bytes }: Level<W>,
    axis: &Axis,
    allowed: u64,
) -> Option<Level<W>> {
    let is_large = bytes >= PARALLEL_FROM;
    let shard_count =
        if is_large { (16 * rayon::current_num_threads()).next_power_of_two() } else { 1 };
    let shards: Vec<LockedClassMap<W>> =
        (0..shard_count).map(|_| LockedClassMap(Mutex::default())).collect();
    let hasher = ahash::RandomState::with_seeds(1, 2, 3, 4);
    let used = AtomicU64::new(0);
    let refine_class =
        |(splitter, encoded): &mut (Splitter, Vec<u8>), class_map: &ClassMap<W>, index| {
            let mut added = 0;
            class_map.lists.decode(index, &mut splitter.class, |set| set);
            splitter.split(axis, |pieces, everywhere, here| {
                if added as u64 > allowed {
                    return;
                }
                Packed::encode_union(everywhere, here, encoded);
                let hash = hasher.hash_one(&encoded[..]);
                let weight = class_map.weights[index].times(axis.last_index(pieces));
                let shard = &shards[(hash >> 32) as usize & (shard_count - 1)];
                added += lock(&shard.0).add(encoded, hash as u32, weight);
            });
            (added == 0 || used.fetch_add(added as u64, Relaxed) + added as u64 <= allowed)
                .then_some(())
        };
    if is_large {
        // Each map is freed as soon as its classes have been cut.
        level.into_par_iter().try_for_each(|class_map| {
            let classes = (0..class_map.lists.len()).into_par_iter();
            classes.try_for_each_init(Default::default, |own, index| {
                refine_class(own, &class_map, index)
            })
        })?;
    } else {
        let mut own = Default::default();
        for class_map in &level {
            (0..class_map.lists.len())
                .try_for_each(|index| refine_class(&mut own, class_map, index))?;
        }
    }
    let take = |shard: LockedClassMap<W>| std::mem::take(&mut *lock(&shard.0)).sealed();
    Some(Level { class_maps: shards.into_iter().map(take).collect(), bytes: used.into_inner() })
}

/// Aligned, so that two threads' locks never share a cache line.
#[repr(align(128))]
struct LockedClassMap<W>(Mutex<ClassMap<W>>);

impl Axis<'_> {
    fn pieces(&self) -> u32 {
        self.sums.len() as u32 - 1
    }

    /// The number of values in the pieces, less one.
    fn last_index(&self, pieces: Range<u32>) -> u128 {
        self.sums[pieces.end.index()].wrapping_sub(self.sums[pieces.start.index()]).wrapping_sub(1)
    }
}

#[derive(Default)]
struct Splitter {
    class: Vec<u32>,
    everywhere: Vec<u32>,
    here: Vec<u32>,
    /// A piece in the high half, and a set that begins or ends before it in the low half.
    events: Vec<u64>,
    spare: Vec<u32>,
}

impl Splitter {
    /// Calls `part` for each stretch of the axis in which the same sets of the class match: those
    /// that match everywhere, and those that match just there.
    fn split(&mut self, axis: &Axis, mut part: impl FnMut(Range<u32>, &[u32], &[u32])) {
        self.everywhere.clear();
        self.here.clear();
        self.events.clear();
        for &set in &self.class {
            let runs = axis.runs.get(set);
            if runs.is_empty() {
                self.everywhere.push(set);
            }
            let event = |piece: u32| u64::from(piece) << 32 | u64::from(set);
            self.events.extend(runs.iter().flat_map(|run| [event(run.start), event(run.end)]));
        }
        self.events.sort_unstable();
        let mut from = 0;
        for at_piece in self.events.chunk_by(|a, b| a >> 32 == b >> 32) {
            let piece = (at_piece[0] >> 32) as u32;
            if piece > from {
                part(from..piece, &self.everywhere, &self.here);
                from = piece;
            }
            toggle(&mut self.here, at_piece.iter().map(|&event| event as u32), &mut self.spare);
        }
        if from < axis.pieces() {
            part(from..axis.pieces(), &self.everywhere, &self.here);
        }
    }
}

/// For each of the given sets, removes it from the list if it is there, and inserts it otherwise.
/// Both are sorted.
#[inline]
fn toggle(list: &mut Vec<u32>, sets: impl ExactSizeIterator<Item = u32>, spare: &mut Vec<u32>) {
    if sets.len() <= FEW_SETS {
        return sets.for_each(|set| match list.binary_search(&set) {
            Ok(place) => drop(list.remove(place)),
            Err(place) => list.insert(place, set),
        });
    }
    std::mem::swap(list, spare);
    list.clear();
    let mut old = spare.iter().copied().peekable();
    for set in sets {
        list.extend(std::iter::from_fn(|| old.next_if(|&own| own < set)));
        // One set may end and begin again.
        if old.next_if_eq(&set).is_none() && list.pop_if(|last| *last == set).is_none() {
            list.push(set);
        }
    }
    list.extend(old);
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn toggling_few_or_many_sets_equals_toggling_each() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut list = Vec::new();
        let mut spare = Vec::new();
        let mut expected = BTreeSet::new();
        for count in (0..200).map(|round| round % (3 * FEW_SETS)) {
            let mut sets: Vec<u32> = (0..count).map(|_| rng.u32(..30)).collect();
            sets.sort_unstable();
            for &set in &sets {
                if !expected.remove(&set) {
                    expected.insert(set);
                }
            }
            toggle(&mut list, sets.into_iter(), &mut spare);
            assert!(list.iter().eq(&expected), "{list:?} {expected:?}");
        }
    }
}
