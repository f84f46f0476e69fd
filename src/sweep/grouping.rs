//! Grouping the atoms of a profile by their effect. Millions of atoms leave a few dozen groups.

use std::cmp::Ordering;

use hashbrown::hash_map::Entry;
use rayon::prelude::*;
use typed_index_collections::TiVec;

use super::effects::{Assessor, Effects, Outline, Ranking};
use super::joint_space::JointSpace;
use super::live::Live;
use crate::atoms::{Arena, ArenaAtom, SetId};
use crate::header::Count;
use crate::util::{Map, id_type};

/// The groups of a larger profile do not list their atoms.
pub const MOST_LISTED_ATOMS: usize = 50_000;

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
    /// For each unit of a class's scale.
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
        self.atoms += atoms;
        self.headers += headers;
        let order =
            example_size.cmp(&self.example_size).then_with(|| self.example[..].cmp(example));
        if order == Ordering::Greater {
            (self.example, self.example_size) = (example.to_vec(), example_size.clone());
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
        let lists_atoms = arena.len() <= MOST_LISTED_ATOMS;
        let of_shard = |shard| {
            let mut assessor = Assessor::new(joint, rankings, Some(live));
            let (mut groups, mut sets) = (Map::<Outline, Members>::default(), Vec::new());
            for atom in arena.ids_in(shard) {
                arena.matched(atom, &mut sets);
                let (size, members) =
                    (arena.size(atom), groups.entry_ref(assessor.outline(&sets)).or_default());
                members.add(1, &size, &sets, &size);
                members.listed.extend(lists_atoms.then_some(atom));
            }
            groups
        };
        let merge = |mut all: Map<Outline, Members>, more: Map<Outline, Members>| {
            for (outline, members) in more {
                match all.entry(outline) {
                    Entry::Occupied(known) => known.into_mut().append(members),
                    Entry::Vacant(place) => drop(place.insert(members)),
                }
            }
            all
        };
        let groups = (0..arena.shard_count()).into_par_iter().map(of_shard).reduce_with(merge);
        let outlined: Vec<(Outline, Members)> = groups.into_iter().flatten().collect();
        let mut groups: Vec<Group> = outlined
            .into_par_iter()
            .with_min_len(256)
            .map(|(outline, members)| Group { effects: outline.filled(rankings), members })
            .collect();
        groups.par_sort_unstable_by(|a, b| a.effects.cmp(&b.effects));
        Grouped { groups: groups.into(), arena: lists_atoms.then_some(arena) }
    }

    /// Forgets the atoms, unless they take less memory than the groups themselves.
    pub fn compacted(mut self) -> Grouped {
        if self.arena.take_if(|arena| arena.len() > 8 * self.groups.len()).is_some() {
            self.groups.iter_mut().for_each(|group| group.members.listed = Vec::new());
        }
        self
    }
}
