//! A network's atoms, counted or listed.

use typed_index_collections::TiVec;

use super::joint_space::JointSpace;
use super::overflow::overflow;
use crate::atoms::{Partition, ProfileId, Reduced, SortedArena};
use crate::error::Error;
use crate::network::Network;
use crate::options::Options;

/// The atoms of a network, ready to be written.
pub struct AtomList<'a> {
    pub network: &'a Network,
    pub spaces: Vec<SpaceAtoms<'a>>,
    pub count: u64,
}

pub struct SpaceAtoms<'a> {
    pub joint: JointSpace<'a>,
    pub partition: Partition,
    pub arenas: TiVec<ProfileId, SortedArena>,
}

impl<'a> AtomList<'a> {
    /// All that can hit a limit happens here, before any row is written.
    pub fn new(network: &'a Network, options: &Options) -> Result<AtomList<'a>, Error> {
        options.progress.phase("atoms", 0);
        let mut list = AtomList { network, spaces: Vec::new(), count: 0 };
        for joint in network.families().into_iter().map(|family| JointSpace::of(network, family)) {
            let partition = Partition::new(&joint.sets, &[], options.limit());
            let reduced = partition.reduce(&joint.sets, SortedArena::from);
            let Reduced { by_profile: arenas, atoms: count } =
                reduced.map_err(|exceeded| overflow(&joint, exceeded, options.limit()))?;
            list.spaces.push(SpaceAtoms { joint, partition, arenas });
            list.count += count;
        }
        Ok(list)
    }
}

/// The number of atoms of a network, without checking them.
pub fn count_atoms(network: &Network, options: &Options) -> Result<u64, Error> {
    options.progress.phase("atoms", 0);
    let count = |family| {
        let joint = JointSpace::of(network, family);
        Partition::count(&joint.sets, options.limit())
            .map_err(|exceeded| overflow(&joint, exceeded, options.limit()))
    };
    network.families().into_iter().map(count).sum()
}
