//! Moving from tile to tile.

use super::grouping::{Group, GroupId};
use super::joint_space::ScopeId;
use super::live::Live;
use super::plan::{Plan, TileId};
use super::repeats::{Repeat, Repeats};
use super::winners::Decider;
use crate::atoms::ClassId;
use crate::header::Count;
use crate::util::Id;

pub struct Tile<'a> {
    pub id: TileId,
    pub plan: &'a Plan<'a>,
    pub sides: &'a [Decider<'a>],
    /// The scopes that it lies in, sorted.
    pub scopes: &'a [ScopeId],
    /// For a repeated tile, `sides` do not have its decisions.
    pub repeat: Repeat,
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

/// Moves the deciders from tile to tile.
pub struct Cursor<'a> {
    plan: &'a Plan<'a>,
    deciders: Vec<Decider<'a>>,
    stack: Vec<Pushed>,
    way: Vec<ClassId>,
    scopes: Vec<ScopeId>,
    tile_scopes: Vec<ScopeId>,
    repeats: Option<Repeats>,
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
        let root = Pushed { class: ClassId::ROOT, scopes: 0, is_nested: true };
        Cursor {
            plan,
            deciders,
            stack: vec![root],
            way: Vec::new(),
            scopes: Vec::new(),
            tile_scopes: Vec::new(),
            repeats: None,
        }
    }

    /// The cursor then tells which tiles repeat an earlier one, and does not decide those.
    pub fn skipping_repeats(self) -> Cursor<'a> {
        Cursor { repeats: Some(Repeats::default()), ..self }
    }

    pub fn at<R>(&mut self, id: TileId, visit: impl FnOnce(&Tile) -> R) -> R {
        self.with_tile(id, &Live::default(), visit)
    }

    #[inline]
    pub(super) fn with_tile<R>(
        &mut self,
        id: TileId,
        live: &Live,
        visit: impl FnOnce(&Tile) -> R,
    ) -> R {
        let has_moved = self.move_to(id.class);
        let groups = self.plan.groups(id.class);
        let is_nested = self.top().is_nested;
        let group = &groups[id.group];
        let repeat = self
            .repeats
            .as_mut()
            .map_or(Repeat::Unique, |repeats| repeats.of(self.plan, &self.deciders[0], id));
        if matches!(repeat, Repeat::Again(_)) {
            return visit(&Tile {
                id,
                plan: self.plan,
                sides: &self.deciders,
                scopes: &[],
                repeat,
                group,
            });
        }
        for (decider, effect) in self.deciders.iter_mut().zip(&group.effects.sides) {
            decider.apply(effect, is_nested);
        }
        let entries = |group: usize| &groups[GroupId::at(group)].effects.sides[live.side].entries;
        let place = id.group.index();
        let is_as_before = !has_moved && place > 0 && entries(place - 1) == entries(place);
        if live.is_wanted() && !is_as_before {
            self.deciders[live.side].winners.iter().for_each(|&entry| live.add(entry));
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
            repeat,
            group,
        });
        self.deciders.iter_mut().for_each(Decider::withdraw_effect);
        result
    }

    fn top(&self) -> &Pushed {
        &self.stack[self.stack.len() - 1]
    }

    fn move_to(&mut self, class: ClassId) -> bool {
        let classes = &self.plan.partition.classes;
        let joint = &self.plan.joint;
        let has_moved = self.top().class != class;
        let mut wanted = class;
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
            let set = classes.set(class);
            let top = self.top();
            let is_inside =
                || top.class == ClassId::ROOT || joint.sets.contains(classes.set(top.class), set);
            let is_nested = classes.is_nested() || top.is_nested && is_inside();
            self.stack.push(Pushed { class, scopes: self.scopes.len(), is_nested });
            self.scopes.extend(joint.scopes_of(set));
            self.deciders.iter_mut().for_each(|decider| decider.push(set, is_nested));
        }
        has_moved
    }
}
