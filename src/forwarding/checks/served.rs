//! `no-broken-route` and `no-missing-route` for one header. `docs/checks.md` defines them, with
//! examples.
//!
//! These checks look at the prefixes of the rules that apply, and not only at their decisions. So
//! their results cannot be cached by behaviour. The cost is linear in the nodes, edges and peers.

use std::cell::OnceCell;
use std::collections::{BTreeMap, VecDeque};

use typed_index_collections::{TiVec, ti_vec};

use super::check::Check;
use crate::forwarding::graph::{Ends, Graph, GraphSearch};
use crate::network::{Decision, DomainId, Network, NodeId, RuleId, ServedPrefixes, Stops, Width};
use crate::util::{Id, Set};

/// Why a node violates one of the two checks. The first six are broken routes, and the others are
/// missing routes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RouteFault {
    /// The two ends of a link disagree. That is a fault whatever the traffic is for.
    Link,
    /// The node loses traffic that this other node sends it by a specific route.
    RoutedFrom(NodeId),
    /// The node loses traffic on one multipath branch of this other node, whose other branches
    /// work.
    ForkAt(NodeId),
    /// The node has a specific route that discards the traffic, or leads into a dead link.
    Discards,
    /// Others route through the node, and it lacks a route that all its peers have. One spine
    /// without a rack's prefix is the typical case.
    OnlyOneWithout,
    /// The node discards a subnet in which it has an address, and this other node sends it that
    /// subnet.
    DiscardsSubnet(NodeId),
    /// The node discards the traffic by an aggregate, because it has not learnt that host.
    Aggregate,
    /// The node sends the traffic out of the network, though this other node sends it here by a
    /// specific route.
    LeavesFrom(NodeId),
    /// The node lacks a route that most of its peers have.
    BehindPeers,
    /// The node has no route to a subnet in which it has an address, and this other node sends it
    /// that subnet.
    LostSubnet(NodeId),
}

impl RouteFault {
    pub fn check(self) -> Check {
        match self {
            RouteFault::Link
            | RouteFault::RoutedFrom(_)
            | RouteFault::ForkAt(_)
            | RouteFault::Discards
            | RouteFault::OnlyOneWithout
            | RouteFault::DiscardsSubnet(_) => Check::NoBrokenRoute,
            _ => Check::NoMissingRoute,
        }
    }
}

/// One header's graph, with the rule that applies at each node.
pub struct Routes<'a, W> {
    pub service: &'a ServedPrefixes<'a>,
    pub network: &'a Network,
    pub graph: &'a Graph<'a>,
    pub winner: W,
}

/// One more than the width of the widest prefix in which some branch is served. It is 0 if no
/// branch is served.
#[derive(Clone, Copy, Default)]
struct Widest(u8);

impl std::ops::BitOr for Widest {
    type Output = Widest;

    fn bitor(self, other: Widest) -> Widest {
        Widest(self.0.max(other.0))
    }
}

/// What is known of each node once the graph is searched.
struct Searched<'a> {
    walker: &'a GraphSearch,
    ends: TiVec<NodeId, Ends>,
    /// For each routing domain, the widest served prefix over all branches from its nodes.
    served: OnceCell<TiVec<DomainId, Widest>>,
}

/// Whether a behaviour can violate either check under some rules.
pub fn may_have_route_fault(graph: &Graph) -> bool {
    graph.decisions.iter().any(|decision| decision.drops() | decision.has(Stops::EXIT))
}

impl<W: Fn(NodeId) -> Option<RuleId>> Routes<'_, W> {
    /// Each node that violates one of the checks, with the first reason.
    pub fn route_faults(&self, walker: &mut GraphSearch) -> BTreeMap<NodeId, RouteFault> {
        let graph = self.graph;
        let mut found = BTreeMap::new();
        // Most headers of a fabric are link addresses, to which nobody has a route.
        let is_route = |node: NodeId| {
            let decision = graph.decisions[node];
            (decision.forwards() || decision.has(Stops::LOST)) && self.is_printed(node)
        };
        if !graph.nodes().any(is_route) {
            return found;
        }
        walker.sort(graph, graph.nodes());
        let searched = Searched { walker, ends: walker.ends(graph), served: OnceCell::new() };
        // Only a route with a lost or leaving branch can be at fault, and few have one.
        let is_suspect = |node: &NodeId| {
            graph.decisions[*node].forwards()
                && searched.ends[*node].intersects(Ends::LOST | Ends::EXITS)
        };
        let suspects: Vec<NodeId> = graph.nodes().filter(is_suspect).collect();
        let specific: Vec<NodeId> = suspects
            .iter()
            .copied()
            .filter(|&node| self.routes_specifically(node, &searched))
            .collect();
        let forks = suspects.iter().copied().filter(|&node| self.is_sound_fork(node, &searched));
        self.each_loss_behind(forks, &searched, |node, fork| {
            found.insert(node, RouteFault::ForkAt(fork));
        });
        self.each_loss_behind(specific.iter().copied(), &searched, |node, from| {
            found.entry(node).or_insert_with(|| {
                self.if_no_aggregate(node, RouteFault::RoutedFrom(from), &searched)
            });
        });
        for node in graph.nodes().filter(|&node| self.discards_specifically(node, &searched)) {
            if !self.rule_is(node, |rule| self.service.is_private(rule)) {
                found
                    .entry(node)
                    .or_insert_with(|| self.if_no_aggregate(node, RouteFault::Discards, &searched));
            }
        }
        for (node, route_fault) in
            self.gaps(&searched).chain(self.wrongly_relied_on(&suspects, &specific, &searched))
        {
            found.entry(node).or_insert(route_fault);
        }
        found
    }

    fn rule_is(&self, node: NodeId, test: impl FnOnce(RuleId) -> bool) -> bool {
        (self.winner)(node).is_some_and(test)
    }

    fn is_printed(&self, node: NodeId) -> bool {
        self.rule_is(node, |rule| !self.network.is_implied(rule))
    }

    fn route_width(&self, node: NodeId) -> Option<Width> {
        self.service.route_width((self.winner)(node)?)
    }

    fn served_by_domain(&self, walker: &GraphSearch) -> TiVec<DomainId, Widest> {
        let own = |node| match (self.winner)(node).filter(|_| {
            self.graph.decisions[node].has(Stops::SERVED) && self.graph.is_unchanged(node)
        }) {
            Some(rule) => Widest(self.service.served_width(rule) + 1),
            None => Widest::default(),
        };
        let mut served: TiVec<DomainId, Widest> =
            ti_vec![Widest::default(); self.service.domain_count];
        for (&domain, widest) in
            self.service.domains.iter().zip(walker.unions(self.graph, Widest::default(), own))
        {
            served[domain] = served[domain] | widest;
        }
        served
    }

    /// Whether a node's route is at least as specific as the prefix that is served in the routing
    /// domain of `at`.
    fn is_specific(&self, node: NodeId, at: NodeId, searched: &Searched) -> bool {
        self.route_width(node).is_some_and(|width| {
            width
                < searched.served.get_or_init(|| self.served_by_domain(searched.walker))
                    [self.service.domains[self.graph.table(at)]]
                .0
                && self.graph.is_unchanged(node)
        })
    }

    fn routes_specifically(&self, node: NodeId, searched: &Searched) -> bool {
        let next = self.graph.next(node);
        !next.is_empty()
            && self.route_width(node).is_some()
            && std::iter::once(&node).chain(next).any(|&at| self.is_specific(node, at, searched))
    }

    fn discards_specifically(&self, node: NodeId, searched: &Searched) -> bool {
        self.graph.decisions[node].has(Stops::LOST) && self.is_specific(node, node, searched)
    }

    /// Whether a node has both served and lost branches, and the served one is not just the luck of
    /// a default route. For that, the node's route must be specific, or a working next hop must
    /// have a route too.
    fn is_sound_fork(&self, node: NodeId, searched: &Searched) -> bool {
        let is_sound = |&next: &NodeId| {
            searched.ends[next].is_all_served()
                && self.graph.decisions[next].forwards()
                && self.route_width(next).is_some()
        };
        searched.ends[node].contains(Ends::SERVED | Ends::LOST)
            && (self.routes_specifically(node, searched)
                || self.graph.next(node).iter().any(is_sound))
    }

    /// Calls `found` with each vertex that drops the header and is reached from one of `sources`,
    /// and with that source.
    fn each_loss_behind(
        &self,
        sources: impl Iterator<Item = NodeId>,
        searched: &Searched,
        mut found: impl FnMut(NodeId, NodeId),
    ) {
        let loses = |node: &NodeId| searched.ends[*node].contains(Ends::LOST);
        let mut pending: VecDeque<(NodeId, NodeId)> =
            sources.filter(loses).map(|source| (source, source)).collect();
        let mut seen: Set<NodeId> = pending.iter().map(|start| start.0).collect();
        while let Some((node, source)) = pending.pop_front() {
            if self.graph.decisions[node].drops() {
                found(node, source);
            }
            let onwards = self.graph.next(node).iter().copied().filter(loses);
            pending.extend(onwards.filter(|&next| seen.insert(next)).map(|next| (next, source)));
        }
    }

    fn if_no_aggregate(
        &self,
        node: NodeId,
        route_fault: RouteFault,
        searched: &Searched,
    ) -> RouteFault {
        let is_aggregate = self.discards_specifically(node, searched)
            && self.rule_is(node, |rule| self.service.is_aggregate(rule));
        if is_aggregate { RouteFault::Aggregate } else { route_fault }
    }

    /// Whether a node only drops the header or sends it out of the network, and has no specific
    /// rule that says to.
    fn lacks_route(&self, node: NodeId, searched: &Searched) -> bool {
        let is_astray = self.graph.decisions[node].is_lost()
            || searched.ends[node] == Ends::DELIVERED | Ends::EXITS;
        is_astray && !self.is_specific(node, node, searched)
    }

    fn has_route(&self, node: NodeId, searched: &Searched) -> bool {
        searched.ends[node].is_all_served()
            && self.graph.decisions[node].forwards()
            && self.is_printed(node)
    }

    /// Whether a node has any printed route in the address family of the others' routes. One that
    /// has none does not run that family.
    fn takes_part(&self, node: NodeId, others: &[NodeId]) -> bool {
        let route = others.first().and_then(|&other| (self.winner)(other));
        route.is_some_and(|route| {
            let table =
                self.network.table_in(node.table(), self.network.set_of(route).space.family());
            table.iter().any(|&rule| !self.network.is_implied(rule))
        })
    }

    /// The nodes that lack a route which their peers have.
    fn gaps(&self, searched: &Searched) -> impl Iterator<Item = (NodeId, RouteFault)> {
        let graph = self.graph;
        let peers = &self.service.peers;
        let nodes = || NodeId::below(self.network.outer_count());
        let having: Vec<NodeId> = nodes().filter(|&node| self.has_route(node, searched)).collect();
        // Most nodes that lack a tenant's route are of other tenants, and so are nobody's peers.
        let has_vrf = peers.vrfs_of(&having);
        let mut lacking: Vec<NodeId> =
            nodes().filter(|&node| has_vrf(node) && self.lacks_route(node, searched)).collect();
        if having.len() < lacking.len() {
            let near: Set<NodeId> =
                having.iter().flat_map(|&node| peers.of(node)).copied().collect();
            lacking.retain(|node| near.contains(node));
        }
        lacking.into_iter().filter_map(move |node| {
            // A peer that serves the header, or hands it to a neighbour on the same link, needs no route.
            let is_attached = |peer: NodeId| {
                graph.decisions[peer].has(Stops::SERVED)
                    || graph.decisions[peer].forwards() && !self.is_printed(peer)
            };
            let others = peers.of(node).iter().filter(|&&peer| !is_attached(peer));
            let all = others.clone().count();
            let with_route = others.clone().filter(|&&peer| self.has_route(peer, searched)).count();
            let is_lone = with_route == all
                && graph.decisions[node].is_lost()
                && self.service.is_transit(node)
                && others.filter(|&&peer| self.service.is_transit(peer)).nth(1).is_some();
            (2 * with_route > all && self.takes_part(node, &having)).then_some((
                node,
                if is_lone { RouteFault::OnlyOneWithout } else { RouteFault::BehindPeers },
            ))
        })
    }

    /// The nodes that a neighbour routes to, though they send the traffic out of the network or
    /// have lost the subnet.
    fn wrongly_relied_on(
        &self,
        suspects: &[NodeId],
        specific: &[NodeId],
        searched: &Searched,
    ) -> Vec<(NodeId, RouteFault)> {
        let graph = self.graph;
        let mut found = Vec::new();
        for &from in specific.iter().filter(|&&from| searched.ends[from].contains(Ends::EXITS)) {
            let leaving = graph.next(from).iter().filter(|&&next| self.lacks_route(next, searched));
            found.extend(leaving.map(|&next| (next, RouteFault::LeavesFrom(from))));
        }
        for from in suspects.iter().copied().filter(|&from| {
            searched.ends[from].contains(Ends::LOST) && self.route_width(from).is_some()
        }) {
            let has_lost_it = |&&next: &&NodeId| {
                graph.decisions[next] == Decision::NO_RULE
                    && self.rule_is(from, |route| {
                        self.service.has_lost_subnet(graph.table(next), route)
                    })
            };
            let discards_it = |&&next: &&NodeId| {
                let is_as_wide = self.route_width(next) == self.route_width(from);
                graph.decisions[next] == Decision::DROP
                    && is_as_wide
                    && self
                        .rule_is(next, |rule| self.service.replaces_subnet(graph.table(next), rule))
            };
            found.extend(
                graph
                    .next(from)
                    .iter()
                    .filter(discards_it)
                    .map(|&next| (next, RouteFault::DiscardsSubnet(from))),
            );
            found.extend(
                graph
                    .next(from)
                    .iter()
                    .filter(has_lost_it)
                    .map(|&next| (next, RouteFault::LostSubnet(from))),
            );
        }
        found
    }
}
