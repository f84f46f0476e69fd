//! The faults of two snapshots on one tile, and what they have in common.
//!
//! A violation is shared when both violate the same check at the same nodes for the same header,
//! whatever has happened to the rules and their lines.

use std::collections::BTreeSet;

use crate::forwarding::{Checks, Court, Fault, Graph, Judge, Site, may_lapse};
use crate::header::Family;
use crate::network::{Decision, Edge, Network, NodeId, TableId, Translation};
use crate::sweep::Tile;
use crate::util::{Id, Map};

/// One network, or two.
pub struct Contrast<'a> {
    pub networks: Vec<&'a Network>,
    pub courts: Vec<&'a Court<'a>>,
    /// By side, the spaces that are present.
    pub families: Vec<Vec<Family>>,
    /// Each side's ids in the other's terms.
    pub translations: Vec<Translation>,
    /// Each side's table for the packets that start at a node or an interface which both have.
    pub starts: Vec<[NodeId; 2]>,
}

/// Where a fault is, in terms that two snapshots share. A loop is at each of its nodes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Spot {
    Loop(TableId),
    Node(TableId),
    Unknown(TableId),
    Filter(TableId, TableId),
    Tie(TableId),
    Tunnel(TableId),
}

impl<'a> Contrast<'a> {
    pub fn new(courts: Vec<&'a Court<'a>>) -> Contrast<'a> {
        let networks: Vec<&Network> = courts.iter().map(|court| court.network).collect();
        let pairs = networks.iter().zip(networks.iter().rev());
        Contrast {
            starts: common_starts(networks[0], networks[networks.len() - 1]),
            translations: pairs.map(|(network, other)| Translation::new(network, other)).collect(),
            families: networks.iter().map(|network| network.families()).collect(),
            networks,
            courts,
        }
    }

    /// The families that are present on some side.
    pub fn any_families(&self) -> Vec<Family> {
        Family::BOTH
            .into_iter()
            .filter(|family| self.families.iter().any(|own| own.contains(family)))
            .collect()
    }

    pub fn judges(&self) -> Vec<Judge> {
        self.networks.iter().map(|network| Judge::new(network)).collect()
    }

    /// Each side's faults; none in a space that it lacks. `on_new` hears of each side whose
    /// behaviour may not have been seen before.
    pub fn faults(
        &self,
        judges: &mut [Judge],
        tile: &Tile,
        mut on_new: impl FnMut(usize),
    ) -> Vec<Vec<Fault>> {
        let mut is_first_sound = false;
        let of_side = |(side, judge): (usize, &mut Judge)| {
            let decider = &tile.sides[side];
            if !self.families[side].contains(&tile.plan.joint.family()) {
                return Vec::new();
            }
            // A graph in which nothing is lost or leaves is not searched for a second time.
            if is_first_sound
                && decider.ties.is_empty()
                && !may_lapse(&Graph::of(decider))
                && self.is_unchanged(tile)
            {
                on_new(side);
                return Vec::new();
            }
            let found = judge.violations(self.courts[side], decider, || {
                is_first_sound = true;
                on_new(side);
            });
            is_first_sound &= found.checks.is_empty();
            found.faults
        };
        judges.iter_mut().enumerate().map(of_side).collect()
    }

    /// Whether both sides are known to decide alike on the tile, by a quick test.
    #[inline]
    pub fn is_unchanged(&self, tile: &Tile) -> bool {
        let ([here, there], translation) =
            ([&tile.sides[0], &tile.sides[1]], &self.translations[0]);
        let is_same = |(&own, &other): (&Decision, &Decision)| translation.decision(own) == other;
        translation.has_same_nodes
            && !self.networks.iter().any(|network| network.is_layered())
            && here.cuts == there.cuts
            && if translation.is_identity {
                here.decisions == there.decisions
            } else {
                here.decisions.iter().zip(&there.decisions).all(is_same)
            }
    }

    /// For each fault of a side, those of its checks that the other side violates there too.
    pub fn shared_checks(&self, side: usize, faults: &[Vec<Fault>]) -> Vec<Checks> {
        let Some(others) = faults.get(1 - side).filter(|others| !others.is_empty()) else {
            return vec![Checks::NONE; faults[side].len()];
        };
        let mut there: Map<Spot, Checks> = Map::default();
        for fault in others {
            for spot in self.spots(1 - side, &fault.site, |table| table) {
                *there.entry(spot).or_default() |= fault.checks;
            }
        }
        let shared = |fault: &Fault| {
            let spots =
                self.spots(side, &fault.site, |table| self.translations[side].tables[table]);
            spots
                .iter()
                .fold(fault.checks, |all, spot| all & there.get(spot).copied().unwrap_or_default())
        };
        faults[side].iter().map(shared).collect()
    }

    fn spots(&self, side: usize, site: &Site, renamed: impl Fn(TableId) -> TableId) -> Vec<Spot> {
        let tables = site.tables(self.networks[side]).into_iter().map(&renamed);
        match *site {
            Site::Loop(_) => tables.map(Spot::Loop).collect(),
            Site::Node(_) => tables.map(Spot::Node).collect(),
            Site::Unknown(..) => tables.map(Spot::Unknown).collect(),
            Site::Tunnel(..) => tables.map(Spot::Tunnel).collect(),
            Site::Tie(..) => tables.map(Spot::Tie).collect(),
            Site::Filter(Edge { from, to }) => {
                vec![Spot::Filter(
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
        let facts =
            here.interfaces_of(node).iter().take_while(|_| here.is_layered() || there.is_layered());
        let shared = facts
            .filter(|fact| there.interfaces_of(twin).iter().any(|other| other.name == fact.name));
        starts.extend(
            shared.map(|fact| [here.entry_of(node, &fact.name), there.entry_of(twin, &fact.name)]),
        );
    }
    starts.into_iter().collect()
}
