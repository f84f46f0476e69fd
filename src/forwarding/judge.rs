//! All the faults of one tile: those of its behaviour, which are found once, and those of its rules.

use std::collections::BTreeMap;

use super::check::{Check, Checks};
use super::faults::{Fault, Site, Violations, judge};
use super::graph::Graph;
use super::served::{Lapse, Routes, may_lapse};
use super::walker::Walker;
use crate::network::{Network, NodeId, RuleId, Service, Stops};
use crate::sweep::{Decider, Memo};

/// What the judges of one network share.
pub struct Court<'a> {
    pub network: &'a Network,
    /// The checks whose faults are wanted. Of the others, only whether they hold is told.
    pub listed: Checks,
    /// On a device snapshot.
    pub service: Option<Service<'a>>,
}

impl<'a> Court<'a> {
    pub fn new(network: &'a Network, listed: Checks) -> Court<'a> {
        Court { network, listed, service: network.is_of_devices().then(|| Service::new(network)) }
    }

    /// For a sweep that wants no faults.
    pub fn plain(network: &'a Network) -> Court<'a> {
        Court { network, listed: Checks::NONE, service: None }
    }

    /// The nodes that break or lack a route to what is served.
    pub fn lapses(
        &self,
        graph: &Graph,
        winner: impl Fn(NodeId) -> Option<RuleId>,
        walker: &mut Walker,
    ) -> BTreeMap<NodeId, Lapse> {
        let Some(service) = &self.service else { return BTreeMap::new() };
        Routes { service, network: self.network, graph, winner }.lapses(walker)
    }
}

/// One thread's scratch for one network.
pub struct Judge {
    memo: Memo<Precedent>,
    pub walker: Walker,
}

/// What a behaviour settles, and what it leaves to its rules.
struct Precedent {
    violations: Violations,
    may_lapse: bool,
    unknown_at: Vec<NodeId>,
}

impl Judge {
    pub fn new(network: &Network) -> Judge {
        Judge { memo: Memo::default(), walker: Walker::new(network.node_count()) }
    }

    /// Calls `on_new` if the behaviour may not have been seen before.
    #[inline]
    pub fn violations(
        &mut self,
        court: &Court,
        decider: &Decider,
        on_new: impl FnOnce(),
    ) -> Violations {
        let (Judge { memo, walker }, network) = (self, court.network);
        let precedent = memo.get(decider, &[], || {
            on_new();
            let graph = Graph::of(decider);
            let nodes = graph.nodes().take_while(|_| network.has_unknowns());
            Precedent {
                violations: judge(&graph, network.components(), court.listed, walker),
                may_lapse: court.service.is_some() && may_lapse(&graph),
                unknown_at: nodes
                    .filter(|&node| graph.decisions[node].has(Stops::UNKNOWN))
                    .collect(),
            }
        });
        let mut found = precedent.violations.clone();
        for &tie in &decider.ties {
            found.add(
                Fault { site: Site::Tie(tie), checks: Check::NoAmbiguity.into() },
                court.listed,
            );
        }
        for site in precedent.unknown_at.iter().flat_map(|&node| unknown_sites(decider, node)) {
            found.add(Fault { site, checks: Check::NoUnknown.into() }, court.listed);
        }
        if precedent.may_lapse {
            let mut lapses = court.lapses(&Graph::of(decider), |node| decider.winner(node), walker);
            // A node has one fault, however many checks it violates.
            for fault in &mut found.faults {
                if let Site::Node(node) = fault.site
                    && let Some(lapse) = lapses.remove(&node)
                {
                    found.checks |= lapse.check().into();
                    fault.checks |= lapse.check().into();
                }
            }
            for (node, lapse) in lapses {
                found.add(
                    Fault { site: Site::Node(node), checks: lapse.check().into() },
                    court.listed,
                );
            }
        }
        found
    }
}

/// A site for each cause among a node's unknown branches.
pub fn unknown_sites(decider: &Decider, node: NodeId) -> Vec<Site> {
    let network = decider.network();
    let rows = decider.winner(node).into_iter().flat_map(|rule| network.branches(rule));
    let mut sites: Vec<Site> =
        rows.filter_map(|row| Some(Site::Unknown(node, network.unknown_cause(row)?))).collect();
    sites.sort_unstable();
    sites.dedup();
    sites
}
