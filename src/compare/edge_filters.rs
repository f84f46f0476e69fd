//! Compares the filters that are on no link between nodes, and so appear in no forwarding graph.
//!
//! These are the filters of interfaces where packets enter the network, and those of a snapshot
//! that has only filters.

use std::collections::BTreeMap;

use super::changes::ChangeKind;
use crate::forwarding::{Hop, Outcome, PacketLookup};
use crate::network::{AclVerdict, HeaderDecisions, Network, NodeId, TableId};
use crate::sweep::Tile;
use crate::util::abridged;

/// The filters that the old and the new snapshot have at one such place.
pub struct EdgeFilters {
    pub name: String,
    /// The old and the new; `None` where the side lacks the place, which then lets nothing pass.
    filters: [Option<Vec<TableId>>; 2],
}

pub fn edge_filters(old: &Network, new: &Network) -> Vec<EdgeFilters> {
    if old.node_count() + new.node_count() > 0 {
        return entry_points(old, new);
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
    places.into_iter().map(|(name, filters)| EdgeFilters { name, filters }).collect()
}

/// The interfaces that both snapshots have and that face no node. Interfaces of one node with the
/// same filters are compared once.
fn entry_points(old: &Network, new: &Network) -> Vec<EdgeFilters> {
    let mut alike: BTreeMap<_, Vec<&str>> = BTreeMap::new();
    let has_filters = [old, new]
        .iter()
        .any(|network| network.interfaces().iter().any(|fact| !fact.in_filters.is_empty()));
    let interfaces = if has_filters { new.interfaces() } else { &[] };
    for facts in interfaces.chunk_by(|a, b| (a.node, &a.name) == (b.node, &b.name)) {
        let node = facts[0].node;
        let name = facts[0].name.as_str();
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
    let edge = |((node, filters), names): ((NodeId, [Vec<TableId>; 2]), Vec<&str>)| EdgeFilters {
        name: format!("{} ({})", new.name(node), abridged(names, 3)),
        filters: filters.map(Some),
    };
    alike.into_iter().map(edge).collect()
}

impl EdgeFilters {
    fn acl_verdict(&self, side: usize, of: impl Fn(TableId) -> AclVerdict) -> AclVerdict {
        self.filters[side]
            .as_ref()
            .map_or(AclVerdict::Denies, |filters| AclVerdict::in_turn(filters, of))
    }

    pub fn change(&self, tile: &Tile) -> Option<ChangeKind> {
        let [before, after] = [0, 1].map(|side| {
            match self.acl_verdict(side, |filter| tile.sides[side].acl_verdict_at_start(filter)) {
                AclVerdict::Permits => ChangeKind::NewlyDelivered,
                AclVerdict::Denies => ChangeKind::NewlyDropped,
                AclVerdict::Unsure(_) => ChangeKind::NewlyUnknown,
            }
        });
        (before != after).then_some(after)
    }

    /// The packet's path through these filters. It is empty for a snapshot that lacks them.
    pub fn path(&self, side: usize, lookup: &PacketLookup) -> Vec<Hop> {
        let outcome = match self.acl_verdict(side, |filter| lookup.acl_verdict_at_start(filter)) {
            AclVerdict::Permits => Outcome::Forward,
            AclVerdict::Denies => Outcome::Filtered,
            AclVerdict::Unsure(_) => Outcome::Unknown,
        };
        let hop = |filters: &Vec<TableId>| Hop {
            filters: lookup.verdicts_at_start(filters),
            ..Hop::at(&self.name, outcome.name())
        };
        self.filters[side].iter().map(hop).collect()
    }
}
