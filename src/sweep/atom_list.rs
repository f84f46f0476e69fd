//! A network's atoms, counted or listed.

use std::cmp::Reverse;
use std::sync::Arc;

use rayon::prelude::*;
use typed_index_collections::TiVec;

use super::joint_space::JointSpace;
use super::overflow::overflow;
use crate::atoms::{ArenaAtom, ClassId, Partition, ProfileId, SetTable, SortedArena};
use crate::error::Error;
use crate::header::{Count, Field, HeaderSet, Layout};
use crate::network::Network;
use crate::options::Options;

/// All atoms of a network. They are held as a product, so millions take little memory.
pub struct Atoms {
    pub(crate) fields: Vec<Field>,
    pub(crate) spaces: Vec<SpaceAtoms>,
    count: u64,
}

/// A largest set of headers that match the same rules.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Atom<'a> {
    /// Its header space, which can describe the representative.
    pub layout: &'a Layout,
    /// The intersection of the rules that it matches.
    pub representative: HeaderSet,
    /// Its own size: the representative less the atoms inside that.
    pub headers: Count,
}

pub struct SpaceAtoms {
    sets: Arc<SetTable>,
    partition: Partition,
    arenas: TiVec<ProfileId, SortedArena>,
    /// Those with more plain sets first.
    classes: Vec<ClassId>,
}

/// Some atoms of one class, which one task can work on.
#[derive(Clone, Copy)]
pub struct AtomBatch<'a> {
    space: &'a SpaceAtoms,
    class: ClassId,
    pub atoms: &'a [ArenaAtom],
}

/// The number of atoms of a network, without checking them.
pub fn count_atoms(network: &Network, options: &Options) -> Result<u64, Error> {
    options.progress.phase("atoms", 0);
    let count = |family| {
        let joint = JointSpace::of(network, family).closed(options.limit())?;
        Partition::count(&joint.sets, options.limit())
            .map_err(|exceeded| overflow(&joint, exceeded, options.limit()))
    };
    network.families().into_iter().map(count).sum()
}

/// Finds the atoms of a network. All that can hit a limit happens here, before any is listed.
pub fn atoms(network: &Network, options: &Options) -> Result<Atoms, Error> {
    options.progress.phase("atoms", 0);
    let mut all = Atoms { fields: network.fields().to_vec(), spaces: Vec::new(), count: 0 };
    for family in network.families() {
        let joint = JointSpace::of(network, family).closed(options.limit())?;
        let partition = Partition::new(&joint.sets, &[], options.limit());
        let reduced = partition.reduce(&joint.sets, None, SortedArena::from);
        let reduced = reduced.map_err(|exceeded| overflow(&joint, exceeded, options.limit()))?;
        let mut classes: Vec<ClassId> = partition.class_ids().collect();
        classes.par_sort_by_cached_key(|&class| Reverse(partition.classes.sets(class).count()));
        all.spaces.push(SpaceAtoms {
            sets: joint.sets,
            partition,
            arenas: reduced.by_profile,
            classes,
        });
        all.count += reduced.atoms;
    }
    Ok(all)
}

impl Atoms {
    /// How many there are.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Each atom, IPv4 first. A representative comes before those that contain it.
    pub fn iter(&self) -> impl Iterator<Item = Atom<'_>> {
        self.batches(usize::MAX).flat_map(AtomBatch::into_atoms)
    }

    /// The order is topological: an inner representative's class has at least the outer one's
    /// plain sets, and within one class it has more residual sets.
    pub(crate) fn batches(&self, most: usize) -> impl Iterator<Item = AtomBatch<'_>> {
        self.spaces.iter().flat_map(move |space| {
            space.classes.iter().flat_map(move |&class| {
                let order = &space.arenas[space.partition.profile_of(class)].order;
                order.chunks(most).map(move |atoms| AtomBatch { space, class, atoms })
            })
        })
    }
}

impl<'a> AtomBatch<'a> {
    pub fn into_atoms(self) -> impl Iterator<Item = Atom<'a>> {
        let SpaceAtoms { sets, partition, arenas, .. } = self.space;
        let class = self.class;
        let arena = &arenas[partition.profile_of(class)].arena;
        let scale = partition.scale(class);
        let mut matched = Vec::new();
        self.atoms.iter().map(move |&atom| {
            arena.matched(atom, &mut matched);
            let own = partition.classes.sets(class).chain(matched.iter().copied());
            Atom {
                layout: sets.layout(),
                representative: sets.representative(own),
                headers: &arena.size(atom) * &scale,
            }
        })
    }
}

impl std::fmt::Debug for Atoms {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Atoms({})", self.count)
    }
}
