//! Finds the nodes that have fewer live next hops than their peers. Nothing is lost at such a node
//! yet, so no audit shows it.

use std::collections::BTreeMap;

use rayon::prelude::*;
use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::report::DegradedNode;
use crate::failures::{Model, Outage, PortId, StationId};
use crate::network::{NodeId, vrf_of};
use crate::util::{Id, MOST_FOLDS, Set, natural_key, stem};

/// The live links that a node's printed routes use, counted by the device that they lead to.
type Uplinks = BTreeMap<StationId, u64>;

/// What a node's routes use.
#[derive(Default)]
struct Usage {
    links: Uplinks,
    /// The links of its route that has the most.
    widest: u64,
}

impl Usage {
    fn total(&self) -> u64 {
        self.links.values().sum()
    }
}

pub fn degraded_nodes(model: &Model, outage: &Outage) -> Vec<DegradedNode> {
    let network = model.network;
    let nodes = NodeId::below(network.outer_count());
    let usages: Vec<Usage> =
        nodes.clone().in_parallel().map(|node| usage_of(model, outage, node)).collect();
    let usages = TiSlice::<NodeId, Usage>::from_ref(&usages);
    let mut users: TiVec<StationId, Vec<NodeId>> = ti_vec![Vec::new(); model.cabling.device_count];
    for node in nodes.clone() {
        usages[node].links.keys().for_each(|&device| users[device].push(node));
    }
    let if_degraded = |node: NodeId| {
        let own = &usages[node];
        let peers = peers_of(
            model,
            node,
            usages,
            &users[*own.links.keys().min_by_key(|&&it| users[it].len())?],
        );
        let by_total = (Usage::total as fn(&Usage) -> u64, own.total());
        let by_widest = ((|usage| usage.widest) as fn(&Usage) -> u64, own.widest);
        let (count, next_hops, better) =
            [by_total, by_widest].into_iter().find_map(|(count, next_hops)| {
                let better: Vec<NodeId> = peers
                    .iter()
                    .copied()
                    .filter(|&peer| count(&usages[peer]) > next_hops)
                    .collect();
                (2 * better.len() > peers.len()).then_some((count, next_hops, better))
            })?;
        let typical = better.iter().map(|&peer| &usages[peer]).min_by_key(|usage| count(usage))?;
        let missing = typical.links.iter().filter(|&(device, links)| {
            own.links.get(device) < Some(links) && *device != model.cabling.device_of[node]
        });
        Some(DegradedNode {
            node: network.name(node).to_owned(),
            next_hops,
            peers_have: count(typical),
            peers: network.names_of(&better),
            missing: missing.map(|(&device, _)| model.cabling.stations[device].clone()).collect(),
        })
    };
    let mut degraded: Vec<DegradedNode> = nodes.in_parallel().filter_map(if_degraded).collect();
    degraded.sort_by_cached_key(|it| (it.next_hops * 1000 / it.peers_have, natural_key(&it.node)));
    degraded
}

fn usage_of(model: &Model, outage: &Outage, node: NodeId) -> Usage {
    let cabling = &model.cabling;
    let mut usage = Usage::default();
    let mut seen = Set::default();
    for (action, hops) in model.next_hops[node].all() {
        if model.network.annotation(action).is_implied {
            continue;
        }
        let mut links = 0;
        for hop in hops.iter().filter(|hop| hop.to != NodeId::NONE && hop.out != PortId::NONE) {
            let neighbor = cabling.device_of[hop.to];
            let live = cabling.ports[hop.out]
                .members
                .iter()
                .filter(|it| !outage.has_link(it.link))
                .count() as u64;
            if live == 0 || outage.has_device(neighbor) {
                continue;
            }
            links += live;
            if seen.insert((hop.out, neighbor)) {
                *usage.links.entry(neighbor).or_default() += live;
            }
        }
        usage.widest = usage.widest.max(links);
    }
    usage
}

/// A node's peers have its VRF name, have hosts if it has, and use all the neighbours that it uses.
/// That alone would make peers of a stub and a core router. So they must also be named like it, or
/// be several with the same neighbours.
fn peers_of(
    model: &Model,
    node: NodeId,
    usages: &TiSlice<NodeId, Usage>,
    candidates: &[NodeId],
) -> Vec<NodeId> {
    let network = model.network;
    let has_hosts = |node| !model.subnets_of(node).is_empty();
    let has_same_place = |&other: &NodeId| {
        let uses = |device: &StationId| {
            usages[other].links.contains_key(device) || *device == model.cabling.device_of[other]
        };
        other != node
            && vrf_of(network.name(other)) == vrf_of(network.name(node))
            && has_hosts(other) == has_hosts(node)
            && usages[node].links.keys().all(uses)
    };
    let placed: Vec<NodeId> = candidates.iter().copied().filter(has_same_place).collect();
    if placed.iter().all(|&other| {
        usages[other].total() <= usages[node].total() && usages[other].widest <= usages[node].widest
    }) {
        return Vec::new();
    }
    let own_stem = stem(network.name(node), MOST_FOLDS);
    let is_peer = |&other: &NodeId| {
        let is_twin = |&third: &NodeId| {
            third != other && usages[third].links.keys().eq(usages[other].links.keys())
        };
        stem(network.name(other), MOST_FOLDS) == own_stem || placed.iter().any(is_twin)
    };
    placed.iter().copied().filter(is_peer).collect()
}
