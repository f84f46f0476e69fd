//! Grouping the atoms of a profile by their effect. Millions of atoms leave a few dozen groups.

use std::cmp::Ordering;

use hashbrown::hash_map::Entry;
use rayon::prelude::*;
use typed_index_collections::TiVec;

use super::effects::{EffectFinder, EffectKey, Effects, Ranking};
use super::joint_space::JointSpace;
use super::live::Live;
use crate::atoms::{Arena, ArenaAtom, SetId};
use crate::header::Count;
use crate::util::{Id, Map, id_type};

/// The groups of a larger profile do not list their atoms.
pub const MOST_LISTED_ATOMS: usize = 50_000;
/// Each task finds most groups anew, so it should have many more atoms than there are groups.
const ATOMS_A_TASK: usize = 16_000;

id_type! {
    /// A group, among those of one profile.
    pub struct GroupId;
}

pub struct Group {
    pub effects: Effects,
    pub members: Members,
}

#[derive(Default)]
pub struct Members {
    pub atoms: u64,
    /// Its number of headers, before it is multiplied by the scale of a class.
    pub headers: Count,
    /// The residual sets of the largest atom, from which examples are taken.
    pub example: Vec<SetId>,
    example_size: Count,
    /// Empty unless their arena is kept.
    pub listed: Vec<ArenaAtom>,
}

impl Members {
    fn append(&mut self, mut more: Members) {
        self.add(more.atoms, &more.headers, &more.example, &more.example_size);
        self.listed.append(&mut more.listed);
    }

    fn add(&mut self, atoms: u64, headers: &Count, example: &[SetId], example_size: &Count) {
        self.atoms = self.atoms.saturating_add(atoms);
        self.headers += headers;
        let order =
            example_size.cmp(&self.example_size).then_with(|| self.example[..].cmp(example));
        if order == Ordering::Greater {
            self.example = example.to_vec();
            self.example_size = example_size.clone();
        }
    }
}

/// A profile's groups, in the order of their effects.
pub struct Grouped {
    pub groups: TiVec<GroupId, Group>,
    /// Where the atoms are that the groups list, if they do.
    pub arena: Option<Arena>,
}

impl Grouped {
    pub fn of(arena: Arena, joint: &JointSpace, rankings: &[Ranking], live: &Live) -> Grouped {
        let lists_atoms = arena.len() <= MOST_LISTED_ATOMS && !arena.is_merged();
        let of_shards = |shards: Vec<usize>| {
            let mut finder = EffectFinder::new(joint, rankings, Some(live));
            let mut groups = Map::<EffectKey, Members>::default();
            let mut sets = Vec::new();
            let mut places = Vec::new();
            for atom in shards.into_iter().flat_map(|shard| arena.ids_in(shard)) {
                arena.places(atom, &mut places);
                sets.clear();
                sets.extend(places.iter().map(|place| arena.sets()[place.index()]));
                let size = arena.size(atom);
                let members = groups.entry_ref(finder.effect_key(&sets)).or_default();
                members.add(arena.copies(&places), &size, &sets, &size);
                if lists_atoms {
                    members.listed.push(atom);
                }
            }
            groups
        };
        let merge = |mut all: Map<EffectKey, Members>, more: Map<EffectKey, Members>| {
            for (effect_key, members) in more {
                match all.entry(effect_key) {
                    Entry::Occupied(known) => known.into_mut().append(members),
                    Entry::Vacant(place) => drop(place.insert(members)),
                }
            }
            all
        };
        let shards_a_task =
            (arena.shard_count() * ATOMS_A_TASK).div_ceil(arena.len().max(1)).max(1);
        let tasks = (0..arena.shard_count())
            .into_par_iter()
            .chunks(shards_a_task.min(arena.shard_count().max(1)));
        let groups = tasks.map(of_shards).reduce_with(merge);
        let by_effect_key: Vec<(EffectKey, Members)> = groups.into_iter().flatten().collect();
        let mut groups: Vec<Group> = by_effect_key
            .into_par_iter()
            .with_min_len(256)
            .map(|(effect_key, members)| Group { effects: effect_key.filled(rankings), members })
            .collect();
        groups.par_sort_unstable_by(|a, b| a.effects.cmp(&b.effects));
        Grouped { groups: groups.into(), arena: lists_atoms.then_some(arena) }
    }

    /// Frees the atoms, unless they take less memory than the groups themselves.
    pub fn compacted(mut self) -> Grouped {
        if self.arena.take_if(|arena| arena.len() > 8 * self.groups.len()).is_some() {
            self.groups.iter_mut().for_each(|group| group.members.listed = Vec::new());
        }
        self
    }
}
