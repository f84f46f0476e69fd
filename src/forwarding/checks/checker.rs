//! All the faults of one tile: those of its behaviour, which are found once, and those of its rules.

use std::collections::BTreeMap;

use super::check::{Check, Checks};
use super::faults::{Fault, Site, Violations, judge};
use super::graph::Graph;
use super::served::{Lapse, Routes, may_lapse};
use super::walker::Walker;
use crate::network::{Decided, Network, NodeId, Obstacle, RuleId, Service, Stops};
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
        let mut lapses = Routes { service, network: self.network, graph, winner }.lapses(walker);
        // What a tunnel loses is the underlay's fault.
        lapses.retain(|&node, _| {
            graph.decisions[node].drops_here() || !graph.decisions[node].drops()
        });
        lapses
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
    tunnel_down_at: Vec<NodeId>,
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
                tunnel_down_at: graph
                    .nodes()
                    .take_while(|_| network.has_broken_tunnels())
                    .filter(|&node| graph.decisions[node].has(Stops::TUNNEL_DOWN))
                    .collect(),
                unknown_at: nodes
                    .filter(|&node| graph.decisions[node].has(Stops::UNKNOWN))
                    .collect(),
            }
        });
        let mut found = precedent.violations.clone();
        for &tie in &decider.ties {
            found.add(Site::Tie(tie), Check::NoAmbiguity.into(), court.listed);
        }
        for site in precedent.unknown_at.iter().flat_map(|&node| unknown_sites(decider, node)) {
            found.add(site, Check::NoUnknown.into(), court.listed);
        }
        for site in precedent.tunnel_down_at.iter().flat_map(|&node| tunnel_sites(decider, node)) {
            found.add(site, Check::NoBrokenRoute.into(), court.listed);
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
                found.add(Site::Node(node), lapse.check().into(), court.listed);
            }
        }
        found.faults = faults_at_nodes(found.faults, decider);
        found
    }
}

/// Faults at vertices as faults at nodes, each once.
pub fn faults_at_nodes(faults: Vec<Fault>, decider: &Decider) -> Vec<Fault> {
    let mut faults: Vec<Fault> = faults.into_iter().map(|fault| fault.at_nodes(decider)).collect();
    if decider.network().is_layered() {
        faults.sort_by(|a, b| (&a.site, a.rule).cmp(&(&b.site, b.rule)));
        faults.dedup_by(|later, first| {
            let is_same = (&later.site, later.rule) == (&first.site, first.rule);
            if is_same {
                first.checks |= later.checks;
            }
            is_same
        });
    }
    faults
}

/// A site for each cause among a node's unknown branches.
pub fn unknown_sites(decider: &Decider, node: NodeId) -> Vec<Site> {
    distinct(decider.doubts(node).into_iter().map(|(cause, _)| Site::Unknown(node, cause)))
}

/// A site for each obstacle at which a node's tunnels lose the packet.
pub fn tunnel_sites(decider: &Decider, node: NodeId) -> Vec<Site> {
    let losses = decider
        .obstacles(node)
        .into_iter()
        .filter(|obstacle| !matches!(obstacle, Obstacle::Unknown(..)));
    distinct(losses.map(|obstacle| Site::Tunnel(node, obstacle)))
}

fn distinct(sites: impl Iterator<Item = Site>) -> Vec<Site> {
    let mut sites: Vec<Site> = sites.collect();
    sites.sort_unstable();
    sites.dedup();
    sites
}
