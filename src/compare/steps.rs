//! What one node does with a header, from a given table until the header leaves the node.
//!
//! Inner tables do not appear in the result. So two snapshots compare equal even if they divide the
//! same behaviour among inner tables differently.

use std::collections::BTreeSet;

use crate::header::Rewrite;
use crate::network::{AclVerdict, Edge, HeaderDecisions, NodeId, Stops};
use crate::sweep::Decider;
use crate::util::{Id, Set};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum StepEnd<'a> {
    Stop(Stops),
    /// To a node, if no filter denies that or is unsure of it.
    Arc(&'a str, [bool; 2]),
}

/// Each end of a branch inside the node, with all that is rewritten up to there.
#[derive(PartialEq, Eq)]
pub struct NodeStep<'a>(BTreeSet<(StepEnd<'a>, Rewrite)>);

impl<'a> NodeStep<'a> {
    /// A node that is absent drops.
    pub fn of(decider: &'a Decider, start: NodeId) -> NodeStep<'a> {
        let network = decider.network();
        let state_graph = decider.state_graph();
        let mut ends = BTreeSet::new();
        let mut pending = vec![(start, Rewrite::default())];
        let mut seen = Set::default();
        while let Some((vertex, so_far)) = pending.pop() {
            let Some(rule) = vertex.some().and_then(|vertex| decider.winner(vertex)) else {
                ends.insert((StepEnd::Stop(Stops::DROP), Rewrite::default()));
                continue;
            };
            let from = state_graph.table(vertex);
            let of = decider.acl_verdicts(vertex);
            for part in network.parts(network.action(rule)) {
                let rewrite = network
                    .rewrite_of(part)
                    .map_or(so_far.clone(), |id| so_far.then(network.rewrite(id)));
                let blocked_branch = |to| {
                    network
                        .blocked_branch(from, part, to, &of)
                        .map(|it| it.acl_verdict == AclVerdict::Denies)
                };
                let decision = network.decision_of(part);
                let stops = match blocked_branch(None) {
                    _ if decision.forwards() && decision.stops().is_empty() => Stops::empty(),
                    Some(is_denied) => {
                        if is_denied {
                            Stops::DENIED
                        } else {
                            Stops::UNKNOWN
                        }
                    }
                    None => decision.without_reason().stops(),
                };
                ends.extend(stops.iter().map(|stop| {
                    (
                        StepEnd::Stop(stop),
                        if Stops::DELIVERED.contains(stop) {
                            rewrite.clone()
                        } else {
                            Rewrite::default()
                        },
                    )
                }));
                for &to in network.next_tables(from, part) {
                    match (blocked_branch(Some(to)), network.is_goto(Edge { from, to })) {
                        (None, true) => pending.extend(
                            state_graph
                                .vertex(to, decider.header_after(vertex, part))
                                .map(|next| (next, rewrite.clone()))
                                .filter(|next| seen.insert(next.clone())),
                        ),
                        (refused, _) => drop(ends.insert((
                            StepEnd::Arc(
                                network.name(to),
                                [refused == Some(true), refused == Some(false)],
                            ),
                            rewrite.clone(),
                        ))),
                    }
                }
            }
        }
        NodeStep(ends)
    }
}
