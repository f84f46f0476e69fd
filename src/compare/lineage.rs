//! Which atoms were split, merged or kept.
//!
//! Each atom of the two snapshots together is a *piece* of one old atom and of one new one. An old
//! atom with several pieces was split, a new one with several was merged, and a piece that is a
//! whole atom on both sides was kept. Pieces are counted by profile, never listed.

use std::cmp::Reverse;

use serde::Serialize;
use typed_index_collections::{TiSlice, TiVec, ti_vec};

use crate::atoms::{Arena, ClassId, ProfileId, Reduced, SetId};
use crate::error::Error;
use crate::forwarding::Rule;
use crate::options::Options;
use crate::sweep::{Plan, overflow};
use crate::util::{Id, Interner, Map};

const LISTED_RULES: usize = 10;

/// What became of the atoms.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct AtomChanges {
    /// Old atoms whose headers are now in several atoms.
    pub split: u64,
    /// New atoms whose headers were in several atoms.
    pub merged: u64,
    /// Atoms with the same headers in both.
    pub kept: u64,
    /// The new rules that cut off the most pieces.
    pub split_by: Vec<Responsible>,
    /// The old rules whose going joined the most.
    pub merged_by: Vec<Responsible>,
}

/// A rule whose set only one of the snapshots has.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Responsible {
    /// The first rule with that set.
    pub rule: Rule,
    /// The pieces of split or merged atoms for which it is the narrowest such set.
    pub atoms: u64,
}

/// One piece's residual sets, as one side sees them.
#[derive(Clone, Copy)]
struct PieceSeen {
    /// Equal for pieces that match the same residual sets of this side.
    atom: u32,
    /// The narrowest of its sets that only the other snapshot has.
    foreign: SetId,
}

/// The classes and profiles as one side sees them.
struct Projection {
    /// By profile, by piece.
    pieces: TiVec<ProfileId, Vec<PieceSeen>>,
    /// By class: which of `wholes` its side's class is.
    whole_of: TiVec<ClassId, u32>,
    /// For each distinct list of profiles that a class of this side has, its atoms' numbers of pieces.
    wholes: Vec<Map<u32, u32>>,
    /// Atoms with several pieces.
    divided: u64,
}

impl AtomChanges {
    /// Adds one space. The plan has the old snapshot first.
    pub(super) fn add(&mut self, plan: &Plan, options: &Options) -> Result<(), Error> {
        let reduced = plan.partition.reduce(&plan.joint.sets, None, |arena| arena);
        let Reduced { by_profile: arenas, .. } =
            reduced.map_err(|exceeded| overflow(&plan.joint, exceeded, options.limit()))?;
        let (old, new) =
            rayon::join(|| Projection::new(plan, &arenas, 0), || Projection::new(plan, &arenas, 1));
        self.split += old.divided;
        self.merged += new.divided;
        let mut known = Map::default();
        for class in plan.partition.class_ids() {
            let key = (plan.partition.profile_of(class), old.whole_of[class], new.whole_of[class]);
            self.kept += *known.entry(key).or_insert_with(|| {
                let pieces = old.pieces[key.0].iter().zip(&new.pieces[key.0]);
                pieces
                    .filter(|(a, b)| !old.is_divided(key.1, a) && !new.is_divided(key.2, b))
                    .count() as u64
            });
        }
        for (list, projection, side) in
            [(&mut self.split_by, &old, 0), (&mut self.merged_by, &new, 1)]
        {
            list.extend(projection.responsible(plan, side));
            list.sort_by_key(|responsible| Reverse(responsible.atoms));
            list.truncate(LISTED_RULES);
        }
        Ok(())
    }
}

fn narrowest(plan: &Plan, sets: impl Iterator<Item = SetId>) -> SetId {
    sets.filter(|&set| set != SetId::NONE)
        .min_by(|&a, &b| plan.joint.sets.compare_sizes(a, b).then(a.cmp(&b)))
        .unwrap_or(SetId::NONE)
}

impl Projection {
    fn new(plan: &Plan, arenas: &TiSlice<ProfileId, Arena>, side: usize) -> Projection {
        let classes = &plan.partition.classes;
        let is_own = |&set: &SetId| plan.joint.sides[side].own_set(set).is_some();
        let mut lists = Interner::<Vec<SetId>>::default();
        let mut sets = Vec::new();
        let mut see = |arena: &Arena, atom| {
            arena.matched(atom, &mut sets);
            let foreign = narrowest(plan, sets.iter().copied().filter(|set| !is_own(set)));
            sets.retain(is_own);
            PieceSeen { atom: lists.id_of(&sets[..]), foreign }
        };
        let pieces: TiVec<ProfileId, Vec<PieceSeen>> =
            arenas.iter().map(|arena| arena.ids().map(|atom| see(arena, atom)).collect()).collect();

        // Among nested sets, the innermost of this side's names its class.
        let mut own_class = |class: ClassId| {
            if classes.is_nested() {
                return classes
                    .sets(class)
                    .find(is_own)
                    .map_or(u32::NONE, |set| u32::at(set.index()));
            }
            let mut own: Vec<SetId> = classes.sets(class).filter(is_own).collect();
            own.sort_unstable();
            lists.id(own)
        };
        let member = |class| (own_class(class), plan.partition.profile_of(class), class);
        let mut members: Vec<(u32, ProfileId, ClassId)> =
            plan.partition.class_ids().map(member).collect();
        members.sort();

        let mut projection = Projection {
            whole_of: ti_vec![u32::NONE; classes.len()],
            wholes: Vec::new(),
            divided: 0,
            pieces,
        };
        let mut known = Interner::<Vec<ProfileId>>::default();
        let mut divided = Vec::new();
        let mut profiles = Vec::new();
        for of_class in members.chunk_by(|a, b| a.0 == b.0) {
            // Two classes of one profile already divide all of its atoms.
            profiles.clear();
            profiles.extend(
                of_class
                    .chunk_by(|a, b| a.1 == b.1)
                    .flat_map(|same| same.iter().take(2))
                    .map(|m| m.1),
            );
            let whole = known.id_of(&profiles[..]);
            if whole.index() == divided.len() {
                let mut counts: Map<u32, u32> = Map::default();
                for seen in profiles.iter().flat_map(|&p| &projection.pieces[p]) {
                    *counts.entry(seen.atom).or_default() += 1;
                }
                divided.push(counts.values().filter(|&&pieces| pieces > 1).count() as u64);
                projection.wholes.push(counts);
            }
            projection.divided += divided[whole.index()];
            of_class.iter().for_each(|member| projection.whole_of[member.2] = whole);
        }
        projection
    }

    fn is_divided(&self, whole: u32, piece: &PieceSeen) -> bool {
        self.wholes[whole.index()][&piece.atom] > 1
    }

    fn responsible(&self, plan: &Plan, side: usize) -> Vec<Responsible> {
        if self.divided == 0 {
            return Vec::new();
        }
        let mut known = Map::default();
        let mut credit = Map::<SetId, u64>::default();
        for class in plan.partition.class_ids() {
            let key = (plan.partition.profile_of(class), self.whole_of[class]);
            let by_residual_set = known.entry(key).or_insert_with(|| {
                let mut counts = Map::<SetId, u64>::default();
                let divided =
                    self.pieces[key.0].iter().filter(|piece| self.is_divided(key.1, piece));
                divided.for_each(|piece| *counts.entry(piece.foreign).or_default() += 1);
                counts
            });
            let plain = plan
                .partition
                .classes
                .sets(class)
                .filter(|&set| plan.joint.sides[side].own_set(set).is_none());
            for (&residual, pieces) in by_residual_set.iter() {
                *credit.entry(narrowest(plan, plain.clone().chain([residual]))).or_default() +=
                    pieces;
            }
        }
        let mut credit: Vec<(SetId, u64)> =
            credit.into_iter().filter(|&(set, _)| set != SetId::NONE).collect();
        credit.sort_unstable_by_key(|&(set, pieces)| (Reverse(pieces), set));
        let other = &plan.joint.sides[1 - side];
        let rule = |set| {
            Rule::of(
                other.network,
                other.network.entries().raw[other.entries_of(set).indices().start],
            )
        };
        credit
            .into_iter()
            .take(LISTED_RULES)
            .map(|(set, atoms)| Responsible { rule: rule(set), atoms })
            .collect()
    }
}
