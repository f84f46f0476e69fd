//! All atoms of a collection, as a product that is never multiplied out.
//!
//! The *plain* sets, intervals of the lead field, cut that field into classes. An atom is a class
//! together with an atom of the other, *residual*, sets within it. Classes that lie under the same
//! residual sets in the same proportions have one *profile*, whose atoms are found once.

use rayon::prelude::*;

use super::arena::Arena;
use super::forest::Forest;
use super::limit::{Exceeded, Limit};
use super::region::{Part, Residual};
use super::table::{SetId, SetTable};
use crate::header::{Count, Values};
use crate::util::{Map, NONE};

/// A vertex of [`Partition::classes`]. Not every vertex has headers.
pub type ClassId = u32;

pub struct Partition {
    pub classes: Forest,
    /// `NONE` for a vertex without headers.
    profile_of: Vec<u32>,
    /// What a class's profile is multiplied by, modulo 2^128.
    scales: Vec<u128>,
    profiles: Vec<Vec<Part>>,
    residual: Residual,
    has_classes: bool,
    limit: Limit,
}

impl Partition {
    /// `also_residual` lists plain sets that the caller wants to find among the
    /// sets of a profile's atoms as well.
    pub fn new(table: &SetTable, also_residual: &[SetId], limit: Limit) -> Partition {
        Partition::along_lead(table, also_residual, limit)
            .unwrap_or_else(|| Partition::without_classes(table, limit))
    }

    fn along_lead(table: &SetTable, also_residual: &[SetId], limit: Limit) -> Option<Partition> {
        let plain = table.ids().filter(|&id| table.is_plain(id));
        let intervals = plain.map(|id| (id, table.lead(id).lo(), table.lead(id).hi()));
        let (classes, residual) = rayon::join(
            || Forest::new(intervals, table.layout().whole().lead().hi()),
            || {
                let others = table.ids().into_par_iter().filter(|&id| !table.is_plain(id));
                let mut sets: Vec<SetId> = others.collect();
                sets.extend(also_residual);
                sets.sort();
                sets.dedup();
                Residual::new(table, sets, true)
            },
        );
        let mut partition = Partition {
            profile_of: vec![NONE; classes.len()],
            scales: vec![0; classes.len()],
            profiles: Vec::new(),
            classes,
            residual,
            has_classes: true,
            limit,
        };
        if partition.residual.is_empty() {
            partition.weigh_classes();
        } else {
            partition.find_profiles(table)?;
        }
        Some(partition)
    }

    /// For masks in the lead field that make too many classes of it alone.
    fn without_classes(table: &SetTable, limit: Limit) -> Partition {
        let residual = Residual::new(table, table.ids().collect(), false);
        Partition {
            classes: Forest::new(std::iter::empty(), table.layout().whole().lead().hi()),
            profile_of: vec![0],
            scales: vec![1],
            profiles: vec![vec![residual.only_part()]],
            residual,
            has_classes: false,
            limit,
        }
    }

    fn weigh_classes(&mut self) {
        self.profiles.push(vec![self.residual.only_part()]);
        for piece in (0..self.classes.piece_count()).map(|index| self.classes.piece(index)) {
            let scale = &mut self.scales[piece.vertex as usize];
            *scale = scale.wrapping_add(piece.hi - piece.lo).wrapping_add(1);
            self.profile_of[piece.vertex as usize] = 0;
        }
    }

    fn find_profiles(&mut self, table: &SetTable) -> Option<()> {
        let mut found: Vec<(ClassId, Part)> = Vec::new();
        for piece in (0..self.classes.piece_count()).map(|index| self.classes.piece(index)) {
            let note = |part| found.push((piece.vertex, part));
            self.residual.split(table, (piece.lo, piece.hi), note)?;
        }
        found.par_sort_unstable_by_key(|(class, part)| (*class, part.cover, part.at));
        found.dedup_by(|(class, part), (first_class, first)| {
            let is_same = (*class, part.cover) == (*first_class, first.cover);
            if is_same {
                first.weight += &part.weight;
            }
            is_same
        });

        let (mut known, mut key) = (Map::<Vec<_>, u32>::default(), Vec::new());
        for of_class in found.chunk_by(|a, b| a.0 == b.0) {
            let (class, parts) = (of_class[0].0 as usize, of_class.iter().map(|(_, part)| part));
            let first_weight = of_class[0].1.weight.clone();
            let scale = parts.clone().skip(1).fold(first_weight, |gcd, part| gcd.gcd(&part.weight));
            let reduced =
                parts.map(|part| Part { weight: part.weight.divided_by(&scale), ..*part });
            key.clear();
            key.extend(reduced.clone().map(|part| (part.cover, part.weight)));
            self.scales[class] = scale.to_u128().unwrap_or(0);
            self.profile_of[class] = *known.entry_ref(&key[..]).or_insert_with(|| {
                let mut parts: Vec<Part> = reduced.collect();
                parts.sort_by_key(|part| part.at);
                self.profiles.push(parts);
                self.profiles.len() as u32 - 1
            });
        }
        Some(())
    }

    /// Whether the set is among those that make the classes.
    pub fn is_class_set(&self, table: &SetTable, id: SetId) -> bool {
        self.has_classes && table.is_plain(id)
    }

    /// The sets that arenas list, in rising order.
    pub fn residual_sets(&self) -> &[SetId] {
        self.residual.sets()
    }

    /// The vertices that have headers.
    pub fn class_ids(&self) -> impl Iterator<Item = ClassId> {
        (0..self.classes.len() as ClassId).filter(|&class| self.profile(class).is_some())
    }

    #[inline]
    pub fn profile(&self, class: ClassId) -> Option<usize> {
        Some(self.profile_of[class as usize]).filter(|&profile| profile != NONE).map(|p| p as usize)
    }

    /// What the sizes in the arena of the class's profile are multiplied by.
    pub fn scale(&self, class: ClassId) -> Count {
        Count::up_to(self.scales[class as usize].wrapping_sub(1))
    }

    /// The lead values of a class, in rising order.
    pub fn ranges(&self, table: &SetTable, class: ClassId) -> impl Iterator<Item = Values> {
        let hull = *table.representative(self.classes.sets(class)).lead();
        let own =
            self.classes.pieces(hull.lo(), hull.hi()).filter(move |piece| piece.vertex == class);
        own.map(|piece| Values::range(piece.lo, piece.hi))
    }

    pub fn arena(&self, table: &SetTable, profile: usize) -> Result<Arena, Exceeded> {
        self.residual.solve(table, &self.profiles[profile], self.limit)
    }

    /// Finds every profile's atoms in parallel, and keeps what `reduce` makes of each. Also
    /// returns the number of atoms in all.
    pub fn reduce<T: Send>(
        &self,
        table: &SetTable,
        reduce: impl Fn(Arena) -> T + Sync,
    ) -> Result<(Vec<T>, u64), Exceeded> {
        let solve = |profile| self.arena(table, profile).map(|atoms| (atoms.len(), reduce(atoms)));
        let solved: Result<Vec<_>, _> =
            (0..self.profiles.len()).into_par_iter().map(solve).collect();
        let (counts, reduced): (Vec<usize>, Vec<T>) = solved?.into_iter().unzip();
        let of_class =
            |&profile: &u32| counts.get(profile as usize).map_or(0, |&atoms| atoms as u64);
        let atoms = self.profile_of.iter().map(of_class).sum();
        if atoms > self.limit.max_atoms {
            return Err(Exceeded { sets: table.ids().collect(), atoms: Some(atoms) });
        }
        Ok((reduced, atoms))
    }

    pub fn count(table: &SetTable, limit: Limit) -> Result<u64, Exceeded> {
        Ok(Partition::new(table, &[], limit).reduce(table, drop)?.1)
    }

    /// Visits every atom, in an order that depends on the table alone, with the sets that it
    /// matches and a function that gives its size.
    pub fn each_atom(
        table: &SetTable,
        limit: Limit,
        mut visit: impl FnMut(&[SetId], &dyn Fn() -> Count),
    ) -> Result<(), Exceeded> {
        let partition = Partition::new(table, &[], limit);
        let (arenas, _) = partition.reduce(table, |arena| (arena.inner_first(), arena))?;
        let mut sets = Vec::new();
        for class in partition.class_ids() {
            let (order, arena) = &arenas[partition.profile_of[class as usize] as usize];
            for &atom in order {
                arena.matched(atom, &mut sets);
                sets.extend(partition.classes.sets(class));
                visit(&sets, &|| &arena.size(atom) * &partition.scale(class));
            }
        }
        Ok(())
    }
}
