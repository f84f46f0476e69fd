//! The atoms of a joint space, in tiles.
//!
//! A *tile* is a class with one group of its profile: atoms on which every table decides alike.
//! A check looks at each tile once, and weighs it by its atoms and headers.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use typed_index_collections::{TiSlice, TiVec};

use super::effects::Ranking;
use super::filter_rules::{FilterRules, roles_of};
use super::grouping::{Group, GroupId, Grouped};
use super::joint_space::JointSpace;
use super::live::Live;
use super::overflow::overflow;
use crate::atoms::{ClassId, Exceeded, Partition, ProfileId, Reduced, Roles, SetId, witness};
use crate::error::Error;
use crate::header::{Count, Layout, Packet};
use crate::network::SetRef;
use crate::options::Options;
use crate::progress::Progress;
use crate::util::Id;

const MANY_PROFILES: usize = 8;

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
        let mut rankings: Vec<Ranking> = joint.sides.iter().map(ranking).collect();
        let reduced = group_atoms(&joint, &partition, &mut rankings, live, &options.progress);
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

    pub fn tiles_of(&self, class: ClassId) -> impl Iterator<Item = TileId> + use<> {
        GroupId::below(self.groups(class).len()).map(move |group| TileId { class, group })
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

/// Finds the atoms of every profile, and groups them by their effect.
fn group_atoms(
    joint: &JointSpace,
    partition: &Partition,
    rankings: &mut [Ranking],
    live: &Live,
    progress: &Progress,
) -> Result<Reduced<Grouped>, Exceeded> {
    let of_side = |(side, ranking)| FilterRules::of(joint, side, ranking);
    let filters: Option<Vec<_>> = partition
        .may_merge()
        .then(|| joint.sides.iter().zip(&*rankings).map(of_side).collect())
        .flatten();
    let roles = filters.as_ref().map(|filters| roles_of(joint, rankings, filters));
    for (side, (rules, ranking)) in filters.iter().flatten().zip(&mut *rankings).enumerate() {
        let needs_live = live.is_wanted() && live.side == side;
        // Comparing rules in pairs pays only if many profiles are then spared those rules.
        let is_worth_it = partition.profile_count() >= MANY_PROFILES;
        if !needs_live || is_worth_it && rules.mark_live(live, |filter| !ranking.is_watched(filter))
        {
            ranking.leave_out_unwatched(joint.sides[side].network);
        }
    }
    let has_merged = AtomicBool::new(false);
    let reduce = |roles: Option<&Roles>| {
        partition.reduce(&joint.sets, roles, |arena| {
            // This phase has no steps, but an observer may be waiting to end it.
            progress.advance(0);
            has_merged.fetch_or(arena.is_merged(), Relaxed);
            Grouped::of(arena, joint, rankings, live).compacted()
        })
    };
    let reduced = reduce(roles.as_ref())?;
    // The sets that were merged away have not been seen to decide any header.
    let needs_live = has_merged.load(Relaxed) && live.is_wanted();
    if needs_live && filters.is_some_and(|sides| !sides[live.side].mark_live(live, |_| true)) {
        return reduce(None);
    }
    Ok(reduced)
}
