//! Finds all faults of one tile. Most depend only on its behaviour, and are cached. The others
//! depend on the rules that apply.

use std::collections::BTreeMap;

use super::check::{Check, Checks};
use super::faults::{Fault, FaultSite, Violations, check_graph};
use super::served::{RouteFault, Routes, may_have_route_fault};
use crate::forwarding::graph::{Graph, GraphSearch};
use crate::network::{
    HeaderDecisions, Network, NodeId, RuleId, ServedPrefixes, Stops, UnderlayFault,
};
use crate::sweep::{Decider, Memo};

/// What all threads share while they check one network.
pub struct CheckContext<'a> {
    pub network: &'a Network,
    /// The checks whose findings are wanted. For the others it is enough to know whether they hold.
    pub listed: Checks,
    /// Set for a device snapshot.
    pub service: Option<ServedPrefixes<'a>>,
}

impl<'a> CheckContext<'a> {
    pub fn new(network: &'a Network, listed: Checks) -> CheckContext<'a> {
        CheckContext {
            network,
            listed,
            service: network.is_of_devices().then(|| ServedPrefixes::new(network)),
        }
    }

    /// For a sweep that wants no faults.
    pub fn plain(network: &'a Network) -> CheckContext<'a> {
        CheckContext { network, listed: Checks::empty(), service: None }
    }

    /// The nodes that violate `no-broken-route` or `no-missing-route`.
    pub fn route_faults(
        &self,
        graph: &Graph,
        winner: impl Fn(NodeId) -> Option<RuleId>,
        walker: &mut GraphSearch,
    ) -> BTreeMap<NodeId, RouteFault> {
        let Some(service) = &self.service else { return BTreeMap::new() };
        let mut route_faults =
            Routes { service, network: self.network, graph, winner: &winner }.route_faults(walker);
        if self.network.has_link_faults() {
            let has_fault = |&node: &NodeId| {
                graph.decisions[node].has(Stops::LINK_DOWN)
                    && winner(node).and_then(|rule| self.network.link_fault(rule)).is_some()
            };
            route_faults
                .extend(graph.nodes().filter(has_fault).map(|node| (node, RouteFault::Link)));
        }
        // What a tunnel loses is the underlay's fault.
        route_faults.retain(|&node, _| {
            graph.decisions[node].drops_here() || !graph.decisions[node].drops()
        });
        route_faults
    }
}

/// One thread's cache and working memory.
pub struct Checker {
    memo: Memo<CachedResult>,
    pub walker: GraphSearch,
}

/// What is known from a behaviour alone.
struct CachedResult {
    violations: Violations,
    /// The rules must be looked at for broken and missing routes.
    may_have_route_fault: bool,
    unknown_at: Vec<NodeId>,
    tunnel_down_at: Vec<NodeId>,
}

impl Checker {
    pub fn new(network: &Network) -> Checker {
        Checker { memo: Memo::default(), walker: GraphSearch::new(network.node_count()) }
    }

    /// Checks the current tile. `on_new` is called if its behaviour is not in the cache.
    #[inline]
    pub fn violations(
        &mut self,
        context: &CheckContext,
        decider: &Decider,
        on_new: impl FnOnce(),
    ) -> Violations {
        let Checker { memo, walker } = self;
        let network = context.network;
        let cached = memo.get(decider, &[], || {
            on_new();
            let graph = Graph::of(decider);
            let nodes_with = |stop: Stops, can_occur: bool| -> Vec<NodeId> {
                if !can_occur {
                    return Vec::new();
                }
                graph.nodes().filter(|&node| graph.decisions[node].has(stop)).collect()
            };
            CachedResult {
                violations: check_graph(&graph, network.components(), context.listed, walker),
                may_have_route_fault: context.service.is_some() && may_have_route_fault(&graph),
                tunnel_down_at: nodes_with(Stops::TUNNEL_DOWN, network.has_broken_tunnels()),
                unknown_at: nodes_with(Stops::UNKNOWN, network.has_unknowns()),
            }
        });
        let mut found = cached.violations.clone();
        for &tie in &decider.ties {
            found.add(FaultSite::Tie(tie), Check::NoAmbiguity.into(), context.listed);
        }
        for site in cached.unknown_at.iter().flat_map(|&node| unknown_sites(decider, node)) {
            found.add(site, Check::NoUnknown.into(), context.listed);
        }
        for site in cached.tunnel_down_at.iter().flat_map(|&node| tunnel_sites(decider, node)) {
            found.add(site, Check::NoBrokenRoute.into(), context.listed);
        }
        if cached.may_have_route_fault {
            let mut route_faults =
                context.route_faults(&Graph::of(decider), |node| decider.winner(node), walker);
            // A node has one fault, however many checks it violates.
            for fault in &mut found.faults {
                if let FaultSite::Node(node) = fault.site
                    && let Some(route_fault) = route_faults.remove(&node)
                {
                    found.checks |= route_fault.check();
                    fault.checks |= route_fault.check();
                }
            }
            for (node, route_fault) in route_faults {
                found.add(FaultSite::Node(node), route_fault.check().into(), context.listed);
            }
        }
        found.faults = faults_at_nodes(found.faults, decider);
        found
    }
}

/// Replaces vertices by their nodes, and merges the faults that then become equal.
pub fn faults_at_nodes(faults: Vec<Fault>, decider: &Decider) -> Vec<Fault> {
    let mut faults: Vec<Fault> = faults.into_iter().map(|fault| fault.at_nodes(decider)).collect();
    if decider.network().has_state_graph() {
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
pub fn unknown_sites(decider: &Decider, node: NodeId) -> Vec<FaultSite> {
    distinct(
        decider.unknown_causes(node).into_iter().map(|(cause, _)| FaultSite::Unknown(node, cause)),
    )
}

/// A site for each underlay fault at which a node's tunnels lose the packet.
pub fn tunnel_sites(decider: &Decider, node: NodeId) -> Vec<FaultSite> {
    let losses = decider
        .underlay_faults(node)
        .into_iter()
        .filter(|underlay_fault| !matches!(underlay_fault, UnderlayFault::Unknown(..)));
    distinct(losses.map(|underlay_fault| FaultSite::Tunnel(node, underlay_fault)))
}

fn distinct(sites: impl Iterator<Item = FaultSite>) -> Vec<FaultSite> {
    let mut sites: Vec<FaultSite> = sites.collect();
    sites.sort_unstable();
    sites.dedup();
    sites
}
