//! Tells which tiles of a class have the same graph, without building it.
//!
//! A profile has a group for each combination of all filters' verdicts. But the routes of one class lead
//! through only a few of those filters, so most of its groups come to the same.

use smallvec::SmallVec;
use typed_index_collections::{TiSlice, TiVec};

use super::grouping::{Group, GroupId};
use super::plan::{Plan, TileId};
use super::winners::Decider;
use crate::atoms::{ClassId, ProfileId};
use crate::network::{AclVerdict, HeaderDecisions, HopActions, TableId};
use crate::util::{Id, Interner, Map};

/// A class with fewer groups is not worth the search.
const FEWEST_GROUPS: usize = 8;
/// All is forgotten beyond about this many groups.
const MOST_CACHED_GROUPS: usize = 1 << 22;

/// A tile's place among those of its class that differ.
#[derive(Clone, Copy)]
pub enum Repeat {
    /// It is not compared with others.
    Unique,
    First(usize),
    /// It has the graph of the first tile with this number.
    Again(usize),
}

#[derive(Default)]
pub struct Repeats {
    class: Option<ClassId>,
    /// The profiles met so far, each with the filters that some class of it leads through.
    cases: Interner<(ProfileId, Vec<TableId>)>,
    /// For each case and group, the first group with the same verdicts of those filters. `NONE` for a
    /// group that has more than verdicts.
    first_alike: Vec<TiVec<GroupId, GroupId>>,
    case: usize,
    /// For each such first group, its number among the tiles of this class that were visited.
    numbers: TiVec<GroupId, u32>,
    visited: u32,
}

impl Repeats {
    /// `decider` must be at the tile's class, with no effect applied.
    #[inline]
    pub fn of(&mut self, plan: &Plan, decider: &Decider, id: TileId) -> Repeat {
        if self.class != Some(id.class) {
            if plan.groups(id.class).len() < FEWEST_GROUPS {
                return Repeat::Unique;
            }
            self.enter(plan, decider, id.class);
        }
        let Some(first) = self.first_alike[self.case][id.group].some() else {
            return Repeat::Unique;
        };
        if let Some(number) = self.numbers[first].some() {
            return Repeat::Again(number.index());
        }
        self.numbers[first] = self.visited;
        self.visited += 1;
        Repeat::First(self.numbers[first].index())
    }

    fn enter(&mut self, plan: &Plan, decider: &Decider, class: ClassId) {
        if self.first_alike.len() * self.numbers.len() > MOST_CACHED_GROUPS {
            *self = Repeats::default();
        }
        let groups = plan.groups(class);
        let case = self.cases.id((plan.partition.profile_of(class), filters_on_the_way(decider)));
        if case.index() == self.first_alike.len() {
            self.first_alike.push(first_alike(groups, &self.cases[case].1));
        }
        self.class = Some(class);
        self.case = case.index();
        self.visited = 0;
        self.numbers.clear();
        self.numbers.resize(groups.len(), u32::NONE);
    }
}

fn first_alike(groups: &TiSlice<GroupId, Group>, filters: &[TableId]) -> TiVec<GroupId, GroupId> {
    let mut firsts = Map::<SmallVec<[(TableId, AclVerdict); 4]>, GroupId>::default();
    let first_of = |(id, group): (GroupId, &Group)| {
        let effect = &group.effects.sides[0];
        if !effect.entries.is_empty() || !effect.ties.is_empty() || !effect.carried.is_empty() {
            return GroupId::NONE;
        }
        let said = effect.refused_by.iter().filter(|said| filters.binary_search(&said.0).is_ok());
        *firsts.entry(said.copied().collect()).or_insert(id)
    };
    groups.iter_enumerated().map(first_of).collect()
}

/// The filters that the winning rules of a class lead through, sorted.
fn filters_on_the_way(decider: &Decider) -> Vec<TableId> {
    let network = decider.network();
    let mut filters = Vec::new();
    for node in network.node_ids() {
        let Some(rule) = decider.winner_at_start(network.rule_table(node)) else { continue };
        let on_rows =
            network.parts(network.action(rule)).filter_map(|part| network.hop_actions(part));
        filters.extend(on_rows.flat_map(HopActions::filters));
        filters.extend(
            network.filters_towards(node, network.decision_at(node, network.decision(rule))),
        );
    }
    filters.sort_unstable();
    filters.dedup();
    filters
}
