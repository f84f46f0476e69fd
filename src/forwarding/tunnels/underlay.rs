//! Asking the underlay what becomes of each tunnel.
//!
//! One search for each far address answers for all the nodes that send to it, so the cost is that of
//! the addresses times the underlay, and not of the pairs of ends. A tunnel whose outer packets go
//! into another one waits for a later round.

use hashbrown::hash_map::Entry;
use rayon::prelude::*;

use super::outer::OuterPackets;
use super::packet::Lookup;
use super::walker::{EndSets, Walker};
use crate::error::Error;
use crate::network::{
    Decided, Encapsulation, Network, NodeId, Obstacle, RuleId, Screening, Settlement, Stops,
    TunnelEnd, TunnelUse, UnknownId, device_of,
};
use crate::util::{Id, Map};

/// Where a branch of an outer packet ends.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum OuterEnd {
    Arrives(NodeId),
    /// It is handed to somebody outside the snapshot, by this row.
    Leaves(RuleId),
    Blocked(Obstacle),
    /// It goes into a tunnel that is not settled yet.
    Waits,
}

/// Gives every tunnel row the decision that the underlay leaves of it.
pub fn settle_tunnels(network: &mut Network) -> Result<(), Error> {
    let mut pending = if network.has_tunnels() { network.tunnel_uses()? } else { Vec::new() };
    while !pending.is_empty() {
        let round = Round { network, pending: &pending };
        let results: Vec<Asked> = pending
            .par_chunk_by(|a, b| a.remote == b.remote)
            .map(|uses| round.ask(uses))
            .collect::<Result<_, _>>()?;
        let (mut changed, mut waiting) = (Vec::new(), Vec::new());
        for result in results {
            changed.extend(result.changed);
            waiting.extend(result.waiting);
        }
        if waiting.len() == pending.len() {
            let looping = |used: TunnelUse| {
                (
                    used,
                    Settlement {
                        obstacles: vec![Obstacle::Recursive(network.owner(used.sender))],
                        ..Settlement::default()
                    },
                )
            };
            changed.extend(waiting.drain(..).map(looping));
        }
        network.settle(changed)?;
        pending = waiting;
    }
    Ok(())
}

/// The ends of an outer packet that are at one vertex.
pub fn outer_ends(lookup: &Lookup, vertex: NodeId, ends: &mut Vec<OuterEnd>) {
    let (network, decision, node) = (lookup.network, lookup.decisions[vertex], lookup.node(vertex));
    let row = |rule: Option<RuleId>| rule.map(|rule| network.row_of(rule));
    ends.extend(
        decision
            .drops_here()
            .then(|| OuterEnd::Blocked(Obstacle::Lost(node, row(lookup.winner(vertex))))),
    );
    let Some(rule) = lookup.winner(vertex) else { return };
    ends.extend(decision.has(Stops::ACCEPTED | Stops::DELIVER).then_some(OuterEnd::Arrives(node)));
    let outside = Stops::SUBNET | Stops::EXIT;
    ends.extend(
        decision.has(outside).then(|| OuterEnd::Leaves(network.row_stopping(rule, outside))),
    );
    let mut obstacles: Vec<Obstacle> = Vec::new();
    if !network.filter_users().is_empty() {
        let denials =
            lookup.refusals(vertex).into_iter().filter(|it| it.screening == Screening::Denies);
        obstacles.extend(denials.map(|it| {
            Obstacle::Denied(
                it.filter,
                row(lookup.filter_answer(lookup.header_after(vertex, it.action), it.filter).0),
            )
        }));
    }
    obstacles.extend(
        (network.decision(rule).has(Stops::DENIED))
            .then(|| Obstacle::Denied(node.table(), row(Some(rule)))),
    );
    if decision.has(Stops::UNKNOWN | Stops::TUNNEL_DOWN) {
        obstacles.extend(
            lookup.doubts(vertex).into_iter().map(|(cause, row)| Obstacle::Unknown(cause, row)),
        );
        obstacles.extend(lookup.obstacles(vertex));
    }
    ends.extend(obstacles.into_iter().map(OuterEnd::Blocked));
}

struct Round<'a> {
    network: &'a Network,
    /// Sorted.
    pending: &'a [TunnelUse],
}

#[derive(Default)]
struct Asked {
    /// The uses that do something else than their rows say.
    changed: Vec<(TunnelUse, Settlement)>,
    waiting: Vec<TunnelUse>,
}

impl Round<'_> {
    /// `uses` have one far address.
    fn ask(&self, uses: &[TunnelUse]) -> Result<Asked, Error> {
        let (network, mut asked) = (self.network, Asked::default());
        let mut outers: Vec<(Encapsulation, OuterPackets)> = Vec::new();
        let mut searches: Map<_, Vec<EndSets<OuterEnd>>> = Map::default();
        let ends_of: Vec<&[TunnelEnd]> =
            uses.iter().map(|used| network.tunnel_ends(used.sender, used.action)).collect();
        let starts: Vec<NodeId> =
            ends_of.iter().copied().flatten().map(|end| end.underlay).collect();
        let mut ends: Vec<OuterEnd> = Vec::new();
        for (&used, own_ends) in uses.iter().zip(ends_of) {
            ends.clear();
            for end in own_ends {
                let place = outers
                    .iter()
                    .position(|outer| outer.0 == end.encapsulation)
                    .unwrap_or_else(|| {
                        outers.push((
                            end.encapsulation,
                            OuterPackets::new(network, used.remote, end.encapsulation),
                        ));
                        outers.len() - 1
                    });
                let outer = &outers[place].1;
                let class = match searches.entry((place, outer.class_of(end.source))) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => new.insert(
                        outer
                            .from(end.source)?
                            .iter()
                            .map(|packet| self.search(&outer.lookup(packet), &starts))
                            .collect(),
                    ),
                };
                for found in class {
                    ends.extend_from_slice(&found.sets[found.of_node[end.underlay]]);
                }
            }
            match self.settlement(used, &ends) {
                None => asked.waiting.push(used),
                Some(settlement) if self.is_as_written(used, &settlement) => {}
                Some(settlement) => asked.changed.push((used, settlement)),
            }
        }
        Ok(asked)
    }

    fn search(&self, lookup: &Lookup, starts: &[NodeId]) -> EndSets<OuterEnd> {
        let (network, graph, mut walker) =
            (self.network, lookup.graph(), Walker::new(lookup.decisions.len()));
        walker.sort(&graph, starts.iter().copied());
        let own = |vertex: NodeId, ends: &mut Vec<OuterEnd>| {
            let sender = graph.table(vertex);
            let mut parts = lookup
                .winner(vertex)
                .into_iter()
                .flat_map(|rule| network.parts(network.action(rule)));
            let is_pending = |action| {
                network.tunnel(action).is_some_and(|tunnel| {
                    self.pending
                        .binary_search(&TunnelUse { remote: tunnel.remote, sender, action })
                        .is_ok()
                })
            };
            ends.extend(parts.any(is_pending).then_some(OuterEnd::Waits));
            outer_ends(lookup, vertex, ends);
        };
        walker.end_sets(
            &graph,
            |cycle| OuterEnd::Blocked(Obstacle::Loop(graph.nodes_of(cycle).into())),
            own,
        )
    }

    /// `None` if it has to wait.
    fn settlement(&self, used: TunnelUse, ends: &[OuterEnd]) -> Option<Settlement> {
        let (network, mut settlement) = (self.network, Settlement::default());
        let (hops, is_bridge) = (
            network.hops().of(network.written_decision(used.action)),
            network.tunnel(used.action)?.is_bridge,
        );
        let device = |node: NodeId| device_of(network.name(node));
        for end in ends {
            match *end {
                OuterEnd::Waits => return None,
                OuterEnd::Arrives(node) => {
                    let before = settlement.reached.len();
                    settlement.reached.extend(
                        hops.iter().filter(|&&hop| is_bridge || device(hop) == device(node)),
                    );
                    settlement.obstacles.extend(
                        (settlement.reached.len() == before).then_some(Obstacle::Stray(node)),
                    );
                }
                OuterEnd::Leaves(_) if hops.is_empty() => settlement.exits = true,
                OuterEnd::Leaves(row) => {
                    settlement.obstacles.push(Obstacle::Unknown(UnknownId::NONE, row))
                }
                OuterEnd::Blocked(ref obstacle) => settlement.obstacles.push(obstacle.clone()),
            }
        }
        settlement.reached.sort_unstable();
        settlement.reached.dedup();
        settlement.obstacles.sort_unstable();
        settlement.obstacles.dedup();
        Some(settlement)
    }

    fn is_as_written(&self, used: TunnelUse, settlement: &Settlement) -> bool {
        settlement.obstacles.is_empty()
            && settlement.reached
                == self.network.hops().of(self.network.written_decision(used.action))
    }
}
