//! Compares the faults of two snapshots on one tile.
//!
//! Both have the same violation if they violate the same check at the same nodes for the same
//! header. It does not matter whether the rules or their line numbers have changed.

use std::collections::BTreeSet;

use crate::forwarding::{
    CheckContext, Checker, Checks, Fault, FaultSite, Graph, may_have_route_fault,
};
use crate::header::Family;
use crate::network::{Decision, Edge, IdMap, Network, NodeId, TableId};
use crate::sweep::Tile;
use crate::util::{Id, Map};

/// The networks that are compared. Each is a *side*. With waivers and no baseline there is just
/// one.
pub struct Comparison<'a> {
    pub networks: Vec<&'a Network>,
    pub contexts: Vec<&'a CheckContext<'a>>,
    /// The address families of each side.
    pub families: Vec<Vec<Family>>,
    /// For each side, the map from its ids to the other side's.
    pub id_maps: Vec<IdMap>,
    /// For each node and interface that both sides have, the table at which packets start on each
    /// side.
    pub starts: Vec<[NodeId; 2]>,
}

/// Where a fault is, in terms that two snapshots can share. A loop has one of these for each of its
/// nodes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum SharedSite {
    Loop(TableId),
    Node(TableId),
    Unknown(TableId),
    Filter(TableId, TableId),
    Tie(TableId),
    Tunnel(TableId),
}

impl<'a> Comparison<'a> {
    pub fn new(contexts: Vec<&'a CheckContext<'a>>) -> Comparison<'a> {
        let networks: Vec<&Network> = contexts.iter().map(|context| context.network).collect();
        let pairs = networks.iter().zip(networks.iter().rev());
        Comparison {
            starts: common_starts(networks[0], networks[networks.len() - 1]),
            id_maps: pairs.map(|(network, other)| IdMap::new(network, other)).collect(),
            families: networks.iter().map(|network| network.families()).collect(),
            networks,
            contexts,
        }
    }

    /// The families that are present on some side.
    pub fn any_families(&self) -> Vec<Family> {
        Family::BOTH
            .into_iter()
            .filter(|family| self.families.iter().any(|own| own.contains(family)))
            .collect()
    }

    pub fn checkers(&self) -> Vec<Checker> {
        self.networks.iter().map(|network| Checker::new(network)).collect()
    }

    /// The faults of each side. A side has none in an address family that it lacks. `on_new` is
    /// called with each side whose behaviour may not have been seen before.
    pub fn faults(
        &self,
        checkers: &mut [Checker],
        tile: &Tile,
        mut on_new: impl FnMut(usize),
    ) -> Vec<Vec<Fault>> {
        let mut is_first_sound = false;
        let of_side = |(side, checker): (usize, &mut Checker)| {
            let decider = &tile.sides[side];
            if !self.families[side].contains(&tile.plan.joint.family()) {
                return Vec::new();
            }
            // If the first side has no fault and the second decides alike, skip checking the
            // second.
            if is_first_sound
                && decider.ties.is_empty()
                && !may_have_route_fault(&Graph::of(decider))
                && self.is_unchanged(tile)
            {
                on_new(side);
                return Vec::new();
            }
            let found = checker.violations(self.contexts[side], decider, || {
                is_first_sound = true;
                on_new(side);
            });
            is_first_sound &= found.checks.is_empty();
            found.faults
        };
        checkers.iter_mut().enumerate().map(of_side).collect()
    }

    /// A quick test of whether both sides decide alike on the tile. It may say no though they do.
    #[inline]
    pub fn is_unchanged(&self, tile: &Tile) -> bool {
        let [here, there] = [&tile.sides[0], &tile.sides[1]];
        let id_map = &self.id_maps[0];
        let is_same = |(&own, &other): (&Decision, &Decision)| id_map.decision(own) == other;
        id_map.has_same_nodes
            && !self.networks.iter().any(|network| network.has_state_graph())
            && here.blocked == there.blocked
            && if id_map.is_identity {
                here.decisions == there.decisions
            } else {
                here.decisions.iter().zip(&there.decisions).all(is_same)
            }
    }

    /// For each fault of a side, those of its checks that the other side violates there too.
    pub fn shared_checks(&self, side: usize, faults: &[Vec<Fault>]) -> Vec<Checks> {
        let Some(others) = faults.get(1 - side).filter(|others| !others.is_empty()) else {
            return vec![Checks::empty(); faults[side].len()];
        };
        let mut there: Map<SharedSite, Checks> = Map::default();
        for fault in others {
            for spot in self.spots(1 - side, &fault.site, |table| table) {
                *there.entry(spot).or_default() |= fault.checks;
            }
        }
        let shared = |fault: &Fault| {
            let spots = self.spots(side, &fault.site, |table| self.id_maps[side].tables[table]);
            spots
                .iter()
                .fold(fault.checks, |all, spot| all & there.get(spot).copied().unwrap_or_default())
        };
        faults[side].iter().map(shared).collect()
    }

    fn spots(
        &self,
        side: usize,
        site: &FaultSite,
        renamed: impl Fn(TableId) -> TableId,
    ) -> Vec<SharedSite> {
        let tables = site.tables(self.networks[side]).into_iter().map(&renamed);
        match *site {
            FaultSite::Loop(_) => tables.map(SharedSite::Loop).collect(),
            FaultSite::Node(_) => tables.map(SharedSite::Node).collect(),
            FaultSite::Unknown(..) => tables.map(SharedSite::Unknown).collect(),
            FaultSite::Tunnel(..) => tables.map(SharedSite::Tunnel).collect(),
            FaultSite::Tie(..) => tables.map(SharedSite::Tie).collect(),
            FaultSite::Filter(Edge { from, to }) => {
                vec![SharedSite::Filter(
                    renamed(from.table()),
                    renamed(to.some().unwrap_or(from).table()),
                )]
            }
        }
    }
}

fn common_starts(here: &Network, there: &Network) -> Vec<[NodeId; 2]> {
    let mut starts = BTreeSet::new();
    for (node, twin) in NodeId::below(here.outer_count())
        .filter_map(|node| Some((node, there.node(here.name(node))?)))
    {
        starts.insert([node, twin]);
        if !here.has_state_graph() && !there.has_state_graph() {
            continue;
        }
        let facts = here.interfaces_of(node).iter();
        let shared = facts
            .filter(|fact| there.interfaces_of(twin).iter().any(|other| other.name == fact.name));
        starts.extend(
            shared.map(|fact| [here.entry_of(node, &fact.name), there.entry_of(twin, &fact.name)]),
        );
    }
    starts.into_iter().collect()
}
