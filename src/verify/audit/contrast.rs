//! The faults of two snapshots on one tile, and what they have in common.
//!
//! A violation is shared when both violate the same check at the same nodes for the same header,
//! whatever has happened to the rules and their lines.

use typed_index_collections::TiVec;

use crate::forwarding::{Checks, Fault, Graph, Site, Walker, judge, tie_faults};
use crate::header::Family;
use crate::network::{Network, TableId};
use crate::sweep::{Memo, Tile};
use crate::util::Map;

/// One network, or two.
pub struct Contrast<'a> {
    pub networks: Vec<&'a Network>,
    /// By side, the spaces that are present.
    pub families: Vec<Vec<Family>>,
    /// For each side's tables, the other side's of the same name.
    pub twins: Vec<TiVec<TableId, TableId>>,
}

/// One thread's scratch for one side.
pub struct Judge {
    memo: Memo<Vec<Fault>>,
    pub walker: Walker,
}

/// Where a fault is, in terms that two snapshots share. A loop is at each of its nodes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Spot {
    Loop(TableId),
    Drop(TableId),
    Filter(TableId, TableId),
    Tie(TableId),
}

impl<'a> Contrast<'a> {
    pub fn new(networks: Vec<&'a Network>) -> Contrast<'a> {
        let pairs = networks.iter().zip(networks.iter().rev());
        Contrast {
            twins: pairs.map(|(network, other)| network.twins_in(other)).collect(),
            families: networks.iter().map(|network| network.families()).collect(),
            networks,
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
        let judge = |network: &&Network| Judge {
            memo: Memo::default(),
            walker: Walker::new(network.node_count()),
        };
        self.networks.iter().map(judge).collect()
    }

    /// Each side's faults; none in a space that it lacks. `on_new` hears of each side whose
    /// behaviour may not have been seen before.
    pub fn faults(
        &self,
        judges: &mut [Judge],
        tile: &Tile,
        mut on_new: impl FnMut(usize),
    ) -> Vec<Vec<Fault>> {
        let of_side = |(side, Judge { memo, walker }): (usize, &mut Judge)| {
            let decider = &tile.sides[side];
            if !self.families[side].contains(&tile.plan.joint.family()) {
                return Vec::new();
            }
            let faults = memo.get(decider, &[], || {
                on_new(side);
                judge(&Graph::of(decider), decider.network().components(), walker)
            });
            faults.iter().cloned().chain(tie_faults(&decider.ties)).collect()
        };
        judges.iter_mut().enumerate().map(of_side).collect()
    }

    /// For each fault of a side, those of its checks that the other side violates there too.
    pub fn shared_checks(&self, side: usize, faults: &[Vec<Fault>]) -> Vec<Checks> {
        let Some(others) = faults.get(1 - side).filter(|others| !others.is_empty()) else {
            return vec![Checks::NONE; faults[side].len()];
        };
        let mut there: Map<Spot, Checks> = Map::default();
        for fault in others {
            there.extend(
                self.spots(1 - side, &fault.site, |table| table)
                    .into_iter()
                    .map(|spot| (spot, fault.checks)),
            );
        }
        let shared = |fault: &Fault| {
            let spots = self.spots(side, &fault.site, |table| self.twins[side][table]);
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
            Site::Drop(_) => tables.map(Spot::Drop).collect(),
            Site::Tie(..) => tables.map(Spot::Tie).collect(),
            Site::Filter(edge) => {
                vec![Spot::Filter(renamed(edge.from.table()), renamed(edge.to.table()))]
            }
        }
    }
}
