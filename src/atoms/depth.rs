//! The shape of the completion: how many sets atoms match, and how deep representatives nest.

use rayon::prelude::*;
use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::arena::Arena;
use super::limit::{Exceeded, Limit};
use super::partition::{ClassId, Partition, ProfileId};
use super::table::{SetId, SetTable};
use crate::util::{Id, Interner, Map, Set};

/// Subset tests beyond which the depth is left unknown.
const DEPTH_STEPS: u64 = 20_000_000_000;

pub struct Shape {
    /// The sets matched, summed over all atoms.
    pub matched_total: u128,
    pub matched_most: usize,
    /// The longest chain of representatives, each inside the next.
    pub depth: Option<usize>,
}

impl Partition {
    pub fn shape(table: &SetTable, limit: Limit) -> Result<Shape, Exceeded> {
        let partition = Partition::new(table, &[], limit);
        let tally = |arena: Arena| {
            let mut sets = Vec::new();
            let mut total = 0;
            let mut most = 0;
            for atom in arena.ids() {
                arena.matched(atom, &mut sets);
                total += sets.len();
                most = most.max(sets.len());
            }
            (arena, total, most)
        };
        let profiles = partition.reduce(table, None, tally)?.by_profile;
        let mut shape = Shape { matched_total: 0, matched_most: 0, depth: None };
        for class in partition.class_ids() {
            let (arena, total, most) = &profiles[partition.profile_of(class)];
            let plain = partition.classes.sets(class).count();
            shape.matched_total += (plain * arena.len() + total) as u128;
            shape.matched_most = shape.matched_most.max(plain + most);
        }
        let arenas: TiVec<ProfileId, Arena> =
            profiles.into_iter().map(|(arena, ..)| arena).collect();
        let stacks = partition.stacks();
        let atoms_of = |stack: &Vec<ClassId>| -> u64 {
            let arena = |class| &arenas[partition.profile_of(class)];
            stack.iter().map(|&class| arena(class).len() as u64).sum()
        };
        let steps = stacks.iter().map(|stack| atoms_of(stack).saturating_pow(2) / 2);
        if steps.fold(0, u64::saturating_add) <= DEPTH_STEPS {
            shape.depth = stacks.par_iter().map(|stack| partition.depth(stack, &arenas)).max();
        }
        Ok(shape)
    }

    /// Groups the classes so that each chain of nested representatives lies within one group.
    ///
    /// If classes nest, a chain follows one path to the root. Paths with the same profiles have
    /// chains of the same length, so one of them is enough.
    fn stacks(&self) -> Vec<Vec<ClassId>> {
        if !self.classes.is_nested() {
            return vec![self.class_ids().collect()];
        }
        let mut ways = Interner::default();
        let mut way_of: TiVec<ClassId, u32> = ti_vec![0; self.classes.len()];
        let mut last_class = Map::default();
        let mut extended = Set::default();
        for vertex in self.classes.vertices() {
            let above = if vertex == ClassId::ROOT {
                u32::MAX
            } else {
                way_of[self.classes.parent(vertex)]
            };
            way_of[vertex] = self.profile(vertex).map_or(above, |profile| {
                let way = ways.id((above, profile));
                last_class.insert(way, vertex);
                extended.insert(above);
                way
            });
        }
        let stack = |(_, &class): (&u32, &ClassId)| {
            self.classes
                .ancestry(class)
                .chain([ClassId::ROOT])
                .filter(|&at| self.profile(at).is_some())
                .collect()
        };
        last_class.iter().filter(|(way, _)| !extended.contains(*way)).map(stack).collect()
    }

    /// One representative lies inside another when it matches all of that one's sets, and more.
    fn depth(&self, stack: &[ClassId], arenas: &TiSlice<ProfileId, Arena>) -> usize {
        let mut bit_of = Interner::<SetId>::default();
        let mut atoms = Vec::new();
        let mut sets = Vec::new();
        for &class in stack {
            let arena = &arenas[self.profile_of(class)];
            for atom in arena.ids() {
                arena.matched(atom, &mut sets);
                sets.extend(self.classes.sets(class));
                atoms.push(sets.iter().map(|&set| bit_of.id(set)).collect::<Vec<u32>>());
            }
        }
        atoms.sort_by_key(Vec::len);
        // `by_height[h]` has the atoms with h others above them; a signature rules most out.
        let mut by_height: Vec<Vec<(u128, usize)>> = Vec::new();
        let mut is_matched = vec![false; bit_of.values().len()];
        for (index, atom) in atoms.iter().enumerate() {
            let signature = atom.iter().fold(0, |bits, set| bits | 1u128 << (set % 128));
            atom.iter().for_each(|&set| is_matched[set.index()] = true);
            let contains_it = |&(other, at): &(u128, usize)| {
                other & !signature == 0 && atoms[at].iter().all(|&set| is_matched[set.index()])
            };
            let height = by_height.partition_point(|level| level.iter().any(contains_it));
            atom.iter().for_each(|&set| is_matched[set.index()] = false);
            by_height.resize(by_height.len().max(height + 1), Vec::new());
            by_height[height].push((signature, index));
        }
        by_height.len()
    }
}
