//! All atoms of a collection of sets, stored as pairs of a class and an atom of its profile.
//!
//! A *plain* set is only an interval of the lead field, as a route is. The plain sets cut that
//! field into *classes*. Every other set, such as an ACL entry, is *residual*. Classes to which the
//! same residual sets apply, in the same proportions, share a *profile*. The atoms of a profile are
//! found once, however many classes have it, and the pairs are never listed.

use rayon::prelude::*;
use typed_index_collections::{TiVec, ti_vec};

use super::arena::{Arena, SortedArena};
use super::forest::{Forest, Interval};
use super::limit::{Exceeded, Limit};
use super::region::{Part, Residual};
use super::symmetry::Roles;
use super::table::{SetId, SetTable};
use crate::header::{Count, Values};
use crate::util::{Id, Map, id_type};

id_type! {
    /// A vertex of [`Partition::classes`]. Not every vertex has headers.
    pub struct ClassId;
    /// The residual sets over some classes, with their proportions.
    pub struct ProfileId;
}

impl ClassId {
    /// The class of no plain set.
    pub const ROOT: ClassId = ClassId(0);
}

/// What was kept of each profile's atoms, and the number of atoms in all.
pub struct Reduced<T> {
    pub by_profile: TiVec<ProfileId, T>,
    pub atoms: u64,
}

pub struct Partition {
    pub classes: Forest<ClassId, SetId>,
    /// `NONE` for a vertex without headers.
    profile_of: TiVec<ClassId, ProfileId>,
    /// What a class's profile is multiplied by, modulo 2^128.
    scales: TiVec<ClassId, u128>,
    profiles: TiVec<ProfileId, Vec<Part>>,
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
        let intervals =
            plain.map(|set| Interval { set, lo: table.lead(set).lo(), hi: table.lead(set).hi() });
        let (classes, residual) = rayon::join(
            || Forest::new(intervals, table.layout().whole().lead().hi()),
            || {
                let others = table.ids().in_parallel().filter(|&id| !table.is_plain(id));
                let mut sets: Vec<SetId> = others.collect();
                sets.extend(also_residual);
                sets.sort();
                sets.dedup();
                Residual::new(table, sets, true)
            },
        );
        let mut partition = Partition {
            profile_of: ti_vec![ProfileId::NONE; classes.len()],
            scales: ti_vec![0; classes.len()],
            profiles: TiVec::new(),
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

    /// Treats every set as residual. This is for masks in the lead field that would make too many
    /// classes.
    fn without_classes(table: &SetTable, limit: Limit) -> Partition {
        let residual = Residual::new(table, table.ids().collect(), false);
        Partition {
            classes: Forest::new(std::iter::empty(), table.layout().whole().lead().hi()),
            profile_of: ti_vec![ProfileId::at(0)],
            scales: ti_vec![1],
            profiles: ti_vec![vec![residual.only_part()]],
            residual,
            has_classes: false,
            limit,
        }
    }

    fn weigh_classes(&mut self) {
        let only = self.profiles.push_and_get_key(vec![self.residual.only_part()]);
        for piece in (0..self.classes.piece_count()).map(|index| self.classes.piece(index)) {
            let scale = &mut self.scales[piece.vertex];
            *scale = scale.wrapping_add(piece.hi - piece.lo).wrapping_add(1);
            self.profile_of[piece.vertex] = only;
        }
    }

    fn find_profiles(&mut self, table: &SetTable) -> Option<()> {
        let mut found: Vec<(ClassId, Part)> = Vec::new();
        for piece in (0..self.classes.piece_count()).map(|index| self.classes.piece(index)) {
            let note = |part| found.push((piece.vertex, part));
            self.residual.split(table, &Values::range(piece.lo, piece.hi), note)?;
        }
        found.par_sort_unstable_by_key(|(class, part)| (*class, part.cover, part.at));
        found.dedup_by(|(class, part), (first_class, first)| {
            let is_same = (*class, part.cover) == (*first_class, first.cover);
            if is_same {
                first.weight += &part.weight;
            }
            is_same
        });

        let mut known = Map::<Vec<_>, ProfileId>::default();
        let mut key = Vec::new();
        for of_class in found.chunk_by(|a, b| a.0 == b.0) {
            let class = of_class[0].0;
            let parts = of_class.iter().map(|(_, part)| part);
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
                self.profiles.push_and_get_key(parts)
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

    pub fn profile_count(&self) -> usize {
        self.profiles.len()
    }

    /// Whether there are enough residual sets for merging those that are alike to pay.
    pub fn may_merge(&self) -> bool {
        self.residual_sets().len() >= self.limit.fewest_sets_to_merge
    }

    /// The vertices that have headers.
    pub fn class_ids(&self) -> impl Iterator<Item = ClassId> {
        self.classes.vertices().filter(|&class| self.profile(class).is_some())
    }

    #[inline]
    pub fn profile(&self, class: ClassId) -> Option<ProfileId> {
        self.profile_of[class].some()
    }

    /// The profile of one of [`Self::class_ids`].
    #[inline]
    pub fn profile_of(&self, class: ClassId) -> ProfileId {
        self.profile_of[class]
    }

    /// What the sizes in the arena of the class's profile are multiplied by.
    pub fn scale(&self, class: ClassId) -> Count {
        Count::up_to(self.scales[class].wrapping_sub(1))
    }

    /// The lead values of a class, in rising order.
    pub fn ranges(&self, table: &SetTable, class: ClassId) -> impl Iterator<Item = Values> {
        let hull = *table.representative(self.classes.sets(class)).lead();
        let own =
            self.classes.pieces(hull.lo(), hull.hi()).filter(move |piece| piece.vertex == class);
        own.map(|piece| Values::range(piece.lo, piece.hi))
    }

    /// Whether the weights of parts are numbers of lead values.
    pub fn has_classes(&self) -> bool {
        self.has_classes
    }

    pub fn parts(&self, profile: ProfileId) -> &[Part] {
        &self.profiles[profile]
    }

    pub fn arena_of_part(&self, table: &SetTable, part: &Part) -> Result<Arena, Exceeded> {
        self.residual.solve(table, std::slice::from_ref(part), None, self.limit)
    }

    pub fn arena(&self, table: &SetTable, profile: ProfileId) -> Result<Arena, Exceeded> {
        self.residual.solve(table, &self.profiles[profile], None, self.limit)
    }

    /// Finds every profile's atoms in parallel, and keeps what `reduce` makes of each. With `roles`,
    /// one atom of an arena may stand for several that are alike.
    pub fn reduce<T: Send>(
        &self,
        table: &SetTable,
        roles: Option<&Roles>,
        reduce: impl Fn(Arena) -> T + Sync,
    ) -> Result<Reduced<T>, Exceeded> {
        let solve = |profile: ProfileId| {
            let atoms = self.residual.solve(table, &self.profiles[profile], roles, self.limit)?;
            Ok((atoms.atom_count(), reduce(atoms)))
        };
        let solved: Result<Vec<_>, _> =
            ProfileId::below(self.profiles.len()).in_parallel().map(solve).collect();
        let (counts, by_profile): (TiVec<ProfileId, u64>, _) = solved?.into_iter().unzip();
        let of_class = |&profile: &ProfileId| counts.get(profile).copied().unwrap_or(0);
        let atoms = self.profile_of.iter().map(of_class).fold(0, u64::saturating_add);
        if atoms > self.limit.max_atoms {
            return Err(Exceeded { sets: table.ids().collect(), atoms: Some(atoms) });
        }
        Ok(Reduced { by_profile, atoms })
    }

    pub fn count(table: &SetTable, limit: Limit) -> Result<u64, Exceeded> {
        let partition = Partition::new(table, &[], limit);
        let roles = partition.may_merge().then(|| Roles::all_alike(table));
        Ok(partition.reduce(table, roles.as_ref(), drop)?.atoms)
    }

    /// Visits every atom, in an order that depends on the table alone, with the sets that it
    /// matches and a function that gives its size.
    pub fn each_atom(
        table: &SetTable,
        limit: Limit,
        mut visit: impl FnMut(&[SetId], &dyn Fn() -> Count),
    ) -> Result<(), Exceeded> {
        let partition = Partition::new(table, &[], limit);
        let arenas = partition.reduce(table, None, SortedArena::from)?.by_profile;
        let mut sets = Vec::new();
        for class in partition.class_ids() {
            let SortedArena { order, arena } = &arenas[partition.profile_of(class)];
            for &atom in order {
                arena.matched(atom, &mut sets);
                sets.extend(partition.classes.sets(class));
                visit(&sets, &|| &arena.size(atom) * &partition.scale(class));
            }
        }
        Ok(())
    }
}
