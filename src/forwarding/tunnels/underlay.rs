//! Finds out what the underlay does with each tunnel.
//!
//! One search for each remote address answers for all nodes that send to it. So the cost is the
//! number of addresses times the size of the underlay, and not the number of pairs of ends. If a
//! tunnel's outer packets enter another tunnel, it waits for a later round.

use hashbrown::hash_map::Entry;
use rayon::prelude::*;

use super::outcome::{OuterDelivery, TunnelOutcome, tunnel_outcome};
use super::outer_packets::OuterPackets;
use crate::error::Error;
use crate::forwarding::graph::{EndSets, GraphSearch};
use crate::forwarding::trace::PacketLookup;
use crate::network::{
    AclVerdict, Encapsulation, HeaderDecisions, Network, NodeId, RuleId, Stops, TunnelEnd,
    TunnelResult, TunnelUse, UnderlayFault, UnknownId,
};
use crate::util::{Id, Map};

/// Where a branch of an outer packet ends.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum OuterEnd {
    Arrives(NodeId),
    /// This row hands it to a host or gateway outside the snapshot.
    Leaves(RuleId),
    Blocked(UnderlayFault),
    /// It enters a tunnel whose own result is not known yet.
    Waits,
}

/// Replaces the decision of every tunnel row by what really happens to its packets.
pub fn resolve_tunnels(network: &mut Network) -> Result<(), Error> {
    let mut pending = if network.has_tunnels() { network.tunnel_uses()? } else { Vec::new() };
    while !pending.is_empty() {
        let round = Round { network, pending: &pending };
        let results: Vec<Asked> = pending
            .par_chunk_by(|a, b| a.remote == b.remote)
            .map(|uses| round.ask(uses))
            .collect::<Result<_, _>>()?;
        let mut changed = Vec::new();
        let mut waiting = Vec::new();
        for result in results {
            changed.extend(result.changed);
            waiting.extend(result.waiting);
        }
        if waiting.len() == pending.len() {
            let looping = |used: TunnelUse| {
                (
                    used,
                    TunnelResult {
                        underlay_faults: vec![UnderlayFault::Recursive(network.owner(used.sender))],
                        ..TunnelResult::default()
                    },
                )
            };
            changed.extend(waiting.drain(..).map(looping));
        }
        network.apply_tunnel_results(changed)?;
        pending = waiting;
    }
    Ok(())
}

/// Appends the ends that an outer packet has at one vertex.
pub fn outer_ends(lookup: &PacketLookup, vertex: NodeId, ends: &mut Vec<OuterEnd>) {
    let network = lookup.network;
    let decision = lookup.decisions[vertex];
    let node = lookup.node(vertex);
    let row = |rule: Option<RuleId>| rule.map(|rule| network.row_of(rule));
    if decision.drops_here() {
        ends.push(OuterEnd::Blocked(UnderlayFault::Lost(node, row(lookup.winner(vertex)))));
    }
    let Some(rule) = lookup.winner(vertex) else { return };
    if decision.has(Stops::ACCEPTED | Stops::DELIVER) {
        ends.push(OuterEnd::Arrives(node));
    }
    let outside = Stops::SUBNET | Stops::EXIT;
    if decision.has(outside) {
        ends.push(OuterEnd::Leaves(network.row_stopping(rule, outside)));
    }
    let mut underlay_faults: Vec<UnderlayFault> = Vec::new();
    if !network.filter_users().is_empty() {
        let denials = lookup
            .blocked_branches(vertex)
            .into_iter()
            .filter(|it| it.acl_verdict == AclVerdict::Denies);
        underlay_faults.extend(denials.map(|it| {
            UnderlayFault::Denied(
                it.filter,
                row(lookup.filter_answer(lookup.header_after(vertex, it.action), it.filter).0),
            )
        }));
    }
    if network.decision(rule).has(Stops::DENIED) {
        underlay_faults.push(UnderlayFault::Denied(node.table(), row(Some(rule))));
    }
    if decision.has(Stops::UNKNOWN | Stops::TUNNEL_DOWN) {
        underlay_faults.extend(
            lookup
                .unknown_causes(vertex)
                .into_iter()
                .map(|(cause, row)| UnderlayFault::Unknown(cause, row)),
        );
        underlay_faults.extend(lookup.underlay_faults(vertex));
    }
    ends.extend(underlay_faults.into_iter().map(OuterEnd::Blocked));
}

struct Round<'a> {
    network: &'a Network,
    /// Sorted.
    pending: &'a [TunnelUse],
}

#[derive(Default)]
struct Asked {
    /// The uses that do not work as their rows say.
    changed: Vec<(TunnelUse, TunnelResult)>,
    waiting: Vec<TunnelUse>,
}

impl Round<'_> {
    /// Finds the results of `uses`, which all have the same remote address.
    fn ask(&self, uses: &[TunnelUse]) -> Result<Asked, Error> {
        let network = self.network;
        let mut asked = Asked::default();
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
            match self.tunnel_result(used, &ends) {
                None => asked.waiting.push(used),
                Some(tunnel_result) if self.is_as_written(used, &tunnel_result) => {}
                Some(tunnel_result) => asked.changed.push((used, tunnel_result)),
            }
        }
        Ok(asked)
    }

    fn search(&self, lookup: &PacketLookup, starts: &[NodeId]) -> EndSets<OuterEnd> {
        let network = self.network;
        let graph = lookup.graph();
        let mut walker = GraphSearch::new(lookup.decisions.len());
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
            if parts.any(is_pending) {
                ends.push(OuterEnd::Waits);
            }
            outer_ends(lookup, vertex, ends);
        };
        walker.end_sets(
            &graph,
            |cycle| OuterEnd::Blocked(UnderlayFault::Loop(graph.nodes_of(cycle).into())),
            own,
        )
    }

    /// `None` if the result depends on another tunnel that is not resolved yet.
    fn tunnel_result(&self, used: TunnelUse, ends: &[OuterEnd]) -> Option<TunnelResult> {
        let mut tunnel_result = TunnelResult::default();
        for end in ends {
            let (delivery, row) = match *end {
                OuterEnd::Waits => return None,
                OuterEnd::Blocked(ref fault) => {
                    tunnel_result.underlay_faults.push(fault.clone());
                    continue;
                }
                OuterEnd::Arrives(node) => (OuterDelivery::AcceptedAt(node), RuleId::NONE),
                OuterEnd::Leaves(row) => (OuterDelivery::LeavesSnapshot, row),
            };
            match tunnel_outcome(self.network, used.action, delivery) {
                TunnelOutcome::Decapsulated(hops) => tunnel_result.reached.extend(hops),
                TunnelOutcome::Exits => tunnel_result.exits = true,
                TunnelOutcome::NoEndpoint(node) => {
                    tunnel_result.underlay_faults.push(UnderlayFault::NoEndpoint(node))
                }
                TunnelOutcome::UnderlayNotDumped => {
                    tunnel_result.underlay_faults.push(UnderlayFault::Unknown(UnknownId::NONE, row))
                }
            }
        }
        tunnel_result.reached.sort_unstable();
        tunnel_result.reached.dedup();
        tunnel_result.underlay_faults.sort_unstable();
        tunnel_result.underlay_faults.dedup();
        Some(tunnel_result)
    }

    fn is_as_written(&self, used: TunnelUse, tunnel_result: &TunnelResult) -> bool {
        tunnel_result.underlay_faults.is_empty()
            && tunnel_result.reached
                == self.network.hops().of(self.network.written_decision(used.action))
    }
}
