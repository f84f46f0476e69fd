//! The atoms of a joint space, in tiles.
//!
//! A *tile* is a class with one group of its profile: atoms on which every table decides alike.
//! A check looks at each tile once, and weighs it by its atoms and headers.

use typed_index_collections::{TiSlice, TiVec};

use super::effects::Ranking;
use super::grouping::{Group, GroupId, Grouped};
use super::joint_space::JointSpace;
use super::live::Live;
use super::overflow::overflow;
use crate::atoms::{ClassId, Partition, ProfileId, Reduced, SetId, witness};
use crate::error::Error;
use crate::header::{Count, Layout, Packet};
use crate::network::SetRef;
use crate::options::Options;
use crate::progress::Progress;
use crate::util::Id;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TileId {
    pub class: ClassId,
    pub group: GroupId,
}

pub struct Plan<'a> {
    pub joint: JointSpace<'a>,
    pub partition: Partition,
    pub atoms: u64,
    pub rankings: Vec<Ranking>,
    pub(super) grouped: TiVec<ProfileId, Grouped>,
    pub(super) progress: Progress,
}

impl<'a> Plan<'a> {
    pub fn new(joint: JointSpace<'a>, options: &Options) -> Result<Plan<'a>, Error> {
        Plan::noting(joint, options, &Live::default())
    }

    /// Also notes one side's filter rules that decide some header.
    pub fn noting(
        joint: JointSpace<'a>,
        options: &Options,
        live: &Live,
    ) -> Result<Plan<'a>, Error> {
        options.progress.phase("atoms", 0);
        let joint = joint.closed(options.limit())?;
        let mut of_filters: Vec<SetId> = Vec::new();
        for side in &joint.sides {
            of_filters.extend(side.closure.rewriting_sets());
            let sets = side.network.filter_rules().iter().map(|&rule| side.network.set_of(rule));
            let own = sets.filter(|SetRef { space, .. }| space.family() == joint.family());
            of_filters.extend(own.map(|set| side.joint_set(set.id)));
        }
        let partition = Partition::new(&joint.sets, &of_filters, options.limit());
        let ranking = |side| Ranking::new(&joint, side, &partition, partition.residual_sets());
        let rankings: Vec<Ranking> = joint.sides.iter().map(ranking).collect();
        let reduced = partition.reduce(&joint.sets, |arena| {
            // This phase has no steps, but an observer may be waiting to end it.
            options.progress.advance(0);
            Grouped::of(arena, &joint, &rankings, live).compacted()
        });
        let Reduced { by_profile: grouped, atoms } =
            reduced.map_err(|exceeded| overflow(&joint, exceeded, options.limit()))?;
        let plan =
            Plan { joint, partition, atoms, rankings, grouped, progress: options.progress.clone() };
        debug_assert_eq!(plan.headers(), plan.layout().whole().cardinal(), "atoms cover the space");
        Ok(plan)
    }

    fn headers(&self) -> Count {
        let of_class = |class| {
            let each: Count = self.groups(class).iter().map(|g| g.members.headers.clone()).sum();
            &each * &self.partition.scale(class)
        };
        self.partition.class_ids().map(of_class).sum()
    }

    pub fn layout(&self) -> &Layout {
        self.joint.sets.layout()
    }

    /// A class's groups; none if it has no headers.
    #[inline]
    pub fn groups(&self, class: ClassId) -> &TiSlice<GroupId, Group> {
        self.partition
            .profile(class)
            .map_or(TiSlice::from_ref(&[]), |profile| &self.grouped[profile].groups)
    }

    /// The first tile at or after a place, which is beyond all classes if there is none.
    pub(super) fn tile_from(&self, mut id: TileId) -> TileId {
        while id.class.index() < self.partition.classes.len()
            && id.group.index() >= self.groups(id.class).len()
        {
            id = TileId { class: ClassId::at(id.class.index() + 1), group: GroupId::at(0) };
        }
        id
    }

    pub fn next(&self, id: TileId) -> TileId {
        self.tile_from(TileId { group: GroupId::at(id.group.index() + 1), ..id })
    }

    /// The sets that one atom of the tile matches.
    pub fn example_sets(&self, id: TileId) -> Vec<SetId> {
        let residual = self.groups(id.class)[id.group].members.example.iter().copied();
        self.partition.classes.sets(id.class).chain(residual).collect()
    }

    /// A header of the tile.
    pub fn example(&self, id: TileId) -> Packet {
        witness(&self.joint.sets, &self.example_sets(id))
    }
}
