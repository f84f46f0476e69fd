//! The filters that no arc of a graph shows: those where packets enter the network, and those of
//! snapshots that have nothing else.

use std::collections::BTreeMap;

use super::changes::ChangeKind;
use crate::forwarding::{Hop, Lookup, Outcome};
use crate::network::{Decided, Network, NodeId, Screening, TableId};
use crate::sweep::Tile;
use crate::util::abridged;

/// One place at which each of two snapshots has filters.
pub struct Gate {
    pub name: String,
    /// The old and the new; `None` where the side lacks the place, which then lets nothing pass.
    filters: [Option<Vec<TableId>>; 2],
}

pub fn gates(old: &Network, new: &Network) -> Vec<Gate> {
    if old.node_count() + new.node_count() > 0 {
        return entrances(old, new);
    }
    let mut places: BTreeMap<String, [Option<Vec<TableId>>; 2]> = BTreeMap::new();
    // Two lone lists are versions of one, whatever their names.
    let is_lone = old.table_count() == 1 && new.table_count() == 1;
    for (side, network) in [old, new].into_iter().enumerate() {
        for filter in network.table_ids() {
            let name = if is_lone { new.name(filter) } else { network.name(filter) };
            places.entry(name.to_owned()).or_default()[side] = Some(vec![filter]);
        }
    }
    places.into_iter().map(|(name, filters)| Gate { name, filters }).collect()
}

/// The interfaces that both have, and that face no node. A node's alike ones are one gate.
fn entrances(old: &Network, new: &Network) -> Vec<Gate> {
    let mut alike: BTreeMap<_, Vec<&str>> = BTreeMap::new();
    let has_filters = [old, new]
        .iter()
        .any(|network| network.interfaces().iter().any(|fact| !fact.in_filters.is_empty()));
    for facts in new
        .interfaces()
        .chunk_by(|a, b| (a.node, &a.name) == (b.node, &b.name))
        .take_while(|_| has_filters)
    {
        let (node, name) = (facts[0].node, facts[0].name.as_str());
        let twin = old
            .node(new.name(node))
            .filter(|&twin| old.interfaces_of(twin).iter().any(|fact| fact.name == name));
        if let Some(twin) = twin.filter(|_| facts.iter().all(|fact| fact.neighbor.is_none())) {
            alike
                .entry((node, [old.in_filters(twin, name), new.in_filters(node, name)]))
                .or_default()
                .push(name);
        }
    }
    alike.retain(|(_, filters), _| filters.iter().any(|filters| !filters.is_empty()));
    let gate = |((node, filters), names): ((NodeId, [Vec<TableId>; 2]), Vec<&str>)| Gate {
        name: format!("{} ({})", new.name(node), abridged(names, 3)),
        filters: filters.map(Some),
    };
    alike.into_iter().map(gate).collect()
}

impl Gate {
    fn screening(&self, side: usize, of: impl Fn(TableId) -> Screening) -> Screening {
        self.filters[side]
            .as_ref()
            .map_or(Screening::Denies, |filters| Screening::in_turn(filters, of))
    }

    pub fn change(&self, tile: &Tile) -> Option<ChangeKind> {
        let [before, after] = [0, 1].map(|side| {
            match self.screening(side, |filter| tile.sides[side].screening_at_start(filter)) {
                Screening::Permits => ChangeKind::NewlyDelivered,
                Screening::Denies => ChangeKind::NewlyDropped,
                Screening::Unsure(_) => ChangeKind::NewlyUnknown,
            }
        });
        (before != after).then_some(after)
    }

    /// The packet at the gate; nothing where the side lacks it.
    pub fn path(&self, side: usize, lookup: &Lookup) -> Vec<Hop> {
        let outcome = match self.screening(side, |filter| lookup.screening_at_start(filter)) {
            Screening::Permits => Outcome::Forward,
            Screening::Denies => Outcome::Filtered,
            Screening::Unsure(_) => Outcome::Unknown,
        };
        let hop = |filters: &Vec<TableId>| Hop {
            filters: lookup.verdicts_at_start(filters),
            ..Hop::at(&self.name, outcome.name())
        };
        self.filters[side].iter().map(hop).collect()
    }
}
