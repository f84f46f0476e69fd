//! The parallel sweep over all atoms of a joint space.
//!
//! A *tile* is a class with one group of its profile: atoms on which every table decides alike.
//! A check looks at each tile once, and weighs it by its atoms and headers.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::grouping::{Group, Ranking, group, mark};
use super::joint_space::JointSpace;
use super::overflow::overflow;
use super::winners::Decider;
use crate::atoms::{ClassId, Partition, SetId, witness};
use crate::error::Error;
use crate::header::{Count, Layout, Packet};
use crate::progress::Progress;
use crate::util::Pool;
use crate::verify::audit::Options;

const BLOCKS_A_THREAD: u64 = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TileId {
    pub class: ClassId,
    pub group: u32,
}

pub struct Plan<'a> {
    pub joint: JointSpace<'a>,
    pub partition: Partition,
    pub atoms: u64,
    pub rankings: Vec<Ranking>,
    /// By profile.
    groups: Vec<Vec<Group>>,
    progress: Progress,
}

/// Something computed over all tiles. Blocks of tiles are visited in parallel, and their outputs
/// are merged in tile order, so the result does not depend on the number of threads.
pub trait Visitor: Sync {
    /// One for each thread.
    type Scratch: Send;
    /// One for each block.
    type Output: Default + Send;

    fn scratch(&self) -> Self::Scratch;
    fn visit(&self, scratch: &mut Self::Scratch, output: &mut Self::Output, tile: &Tile);
    fn merge(&self, earlier: &mut Self::Output, later: Self::Output);
}

pub struct Tile<'a> {
    pub id: TileId,
    pub plan: &'a Plan<'a>,
    pub sides: &'a [Decider<'a>],
    /// The numbers of the scopes that it lies in, sorted.
    pub scopes: &'a [u32],
    group: &'a Group,
}

impl Tile<'_> {
    pub fn atoms(&self) -> u64 {
        self.group.members.atoms
    }

    pub fn headers(&self) -> Count {
        &self.plan.partition.scale(self.id.class) * &self.group.members.headers
    }
}

/// By entry, whether a rule decides some header.
pub struct Live(Vec<AtomicBool>);

impl Live {
    pub fn new(entries: usize) -> Live {
        Live((0..entries).into_par_iter().map(|_| AtomicBool::new(false)).collect())
    }

    pub fn add(&self, entry: u32) {
        mark(&self.0, entry);
    }

    pub fn has(&self, entry: usize) -> bool {
        self.0[entry].load(Relaxed)
    }
}

impl<'a> Plan<'a> {
    pub fn new(joint: JointSpace<'a>, options: &Options) -> Result<Plan<'a>, Error> {
        Plan::noting(joint, options, &Live(Vec::new()))
    }

    /// Also notes the first side's filter rules that decide some header.
    pub fn noting(
        joint: JointSpace<'a>,
        options: &Options,
        live: &Live,
    ) -> Result<Plan<'a>, Error> {
        options.progress.phase("atoms", 0);
        let mut of_filters: Vec<SetId> = Vec::new();
        for side in &joint.sides {
            let sets = side.network.filter_rules().iter().map(|&rule| side.network.set_of(rule));
            let own = sets.filter(|(space, _)| space.family() == joint.family());
            of_filters.extend(own.map(|(_, set)| side.joint_set(set)));
        }
        let partition = Partition::new(&joint.sets, &of_filters, options.limit());
        let ranking = |side| Ranking::new(&joint, side, &partition, partition.residual_sets());
        let rankings: Vec<Ranking> = joint.sides.iter().map(ranking).collect();
        let reduced =
            partition.reduce(&joint.sets, |arena| group(&arena, &joint, &rankings, &live.0));
        let (groups, atoms) =
            reduced.map_err(|exceeded| overflow(&joint, exceeded, options.limit()))?;
        let plan =
            Plan { joint, partition, atoms, rankings, groups, progress: options.progress.clone() };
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
    pub fn groups(&self, class: ClassId) -> &[Group] {
        self.partition.profile(class).map_or(&[], |profile| &self.groups[profile])
    }

    /// The first tile at or after a place, which is beyond all classes if there is none.
    fn tile_from(&self, mut id: TileId) -> TileId {
        while (id.class as usize) < self.partition.classes.len()
            && id.group as usize >= self.groups(id.class).len()
        {
            id = TileId { class: id.class + 1, group: 0 };
        }
        id
    }

    pub fn next(&self, id: TileId) -> TileId {
        self.tile_from(TileId { group: id.group + 1, ..id })
    }

    /// The sets that one atom of the tile matches.
    pub fn example_sets(&self, id: TileId) -> Vec<SetId> {
        let residual = self.groups(id.class)[id.group as usize].members.example.iter().copied();
        self.partition.classes.sets(id.class).chain(residual).collect()
    }

    /// A header of the tile.
    pub fn example(&self, id: TileId) -> Packet {
        witness(&self.joint.sets, &self.example_sets(id))
    }

    pub fn sweep<V: Visitor>(&self, visitor: &V) -> V::Output {
        self.sweep_noting(visitor, &Live(Vec::new()))
    }

    /// Also notes the first side's forwarding rules that decide some header.
    pub fn sweep_noting<V: Visitor>(&self, visitor: &V, live: &Live) -> V::Output {
        let bounds = self.block_bounds();
        self.progress.phase("check", bounds.len() as u64 - 1);
        let pool = Pool::default();
        let of_block = |block: &[TileId]| {
            let mut output = V::Output::default();
            pool.with(
                || (Cursor::new(self), visitor.scratch()),
                |(cursor, scratch)| {
                    let mut id = block[0];
                    while id < block[1] {
                        cursor
                            .with_tile(id, live, |tile| visitor.visit(scratch, &mut output, tile));
                        id = self.next(id);
                    }
                },
            );
            self.progress.advance(1);
            output
        };
        let merge = |mut earlier, later| {
            visitor.merge(&mut earlier, later);
            earlier
        };
        bounds.par_windows(2).with_max_len(1).map(of_block).reduce_with(merge).unwrap_or_default()
    }

    /// The first tile of each block, and the place beyond the last.
    fn block_bounds(&self) -> Vec<TileId> {
        let classes = self.partition.classes.len() as u64;
        let wanted = BLOCKS_A_THREAD * rayon::current_num_threads() as u64;
        // With few classes, each is shared out in turn.
        let (step, parts) = (classes.div_ceil(wanted) as usize, wanted / classes + 1);
        let in_class = |class: ClassId| {
            let groups = self.groups(class).len() as u64;
            (0..parts).map(move |part| TileId { class, group: (groups * part / parts) as u32 })
        };
        let starts = (0..classes as ClassId).step_by(step).flat_map(in_class);
        let end = TileId { class: classes as ClassId, group: 0 };
        let mut bounds: Vec<TileId> = starts.chain([end]).map(|id| self.tile_from(id)).collect();
        bounds.dedup();
        bounds
    }
}

/// Moves the deciders from tile to tile.
pub struct Cursor<'a> {
    plan: &'a Plan<'a>,
    deciders: Vec<Decider<'a>>,
    stack: Vec<Pushed>,
    way: Vec<ClassId>,
    scopes: Vec<u32>,
    tile_scopes: Vec<u32>,
}

struct Pushed {
    class: ClassId,
    /// The number of scopes before it.
    scopes: usize,
    /// The sets up to this one form a chain.
    is_nested: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(plan: &'a Plan<'a>) -> Cursor<'a> {
        let deciders = plan.joint.sides.iter().map(Decider::new).collect();
        let root = Pushed { class: 0, scopes: 0, is_nested: true };
        Cursor {
            plan,
            deciders,
            stack: vec![root],
            way: Vec::new(),
            scopes: Vec::new(),
            tile_scopes: Vec::new(),
        }
    }

    pub fn at<R>(&mut self, id: TileId, visit: impl FnOnce(&Tile) -> R) -> R {
        self.with_tile(id, &Live(Vec::new()), visit)
    }

    #[inline]
    fn with_tile<R>(&mut self, id: TileId, live: &Live, visit: impl FnOnce(&Tile) -> R) -> R {
        let has_moved = self.move_to(id.class);
        let (groups, is_nested) = (self.plan.groups(id.class), self.top().is_nested);
        let group = &groups[id.group as usize];
        for (decider, effect) in self.deciders.iter_mut().zip(&group.effects.sides) {
            decider.apply(effect, is_nested);
        }
        let entries = |group: usize| &groups[group].effects.sides[0].entries;
        let is_as_before = !has_moved
            && id.group > 0
            && entries(id.group as usize - 1) == entries(id.group as usize);
        if !live.0.is_empty() && !is_as_before {
            self.deciders[0].winners.iter().for_each(|&entry| mark(&live.0, entry));
        }
        self.tile_scopes.clear();
        if self.scopes.len() + group.effects.scopes.len() > 0 {
            self.tile_scopes.extend(self.scopes.iter().chain(&group.effects.scopes));
            self.tile_scopes.sort_unstable();
            self.tile_scopes.dedup();
        }
        let result = visit(&Tile {
            id,
            plan: self.plan,
            sides: &self.deciders,
            scopes: &self.tile_scopes,
            group,
        });
        self.deciders.iter_mut().for_each(Decider::withdraw_effect);
        result
    }

    fn top(&self) -> &Pushed {
        &self.stack[self.stack.len() - 1]
    }

    fn move_to(&mut self, class: ClassId) -> bool {
        let (classes, joint) = (&self.plan.partition.classes, &self.plan.joint);
        let (has_moved, mut wanted) = (self.top().class != class, class);
        // Parents have lower numbers, so the higher of the two cannot be an ancestor of the other.
        while self.top().class != wanted {
            if self.top().class < wanted {
                self.way.push(wanted);
                wanted = classes.parent(wanted);
            } else {
                self.scopes.truncate(self.top().scopes);
                self.stack.pop();
                self.deciders.iter_mut().for_each(Decider::pop);
            }
        }
        while let Some(class) = self.way.pop() {
            let (set, top) = (classes.set(class), self.top());
            let is_inside = || top.class == 0 || joint.sets.contains(classes.set(top.class), set);
            let is_nested = classes.is_nested() || top.is_nested && is_inside();
            self.stack.push(Pushed { class, scopes: self.scopes.len(), is_nested });
            self.scopes.extend(joint.scopes_of(set));
            self.deciders.iter_mut().for_each(|decider| decider.push(set, is_nested));
        }
        has_moved
    }
}
