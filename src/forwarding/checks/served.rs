//! `no-broken-route` and `no-missing-route` on one header, as `docs/checks.md` defines them.
//!
//! These look at the rules that apply, and not only at what they decide, so a behaviour does not
//! settle them. The cost is linear in the nodes, arcs and peers.

use std::cell::OnceCell;
use std::collections::{BTreeMap, VecDeque};

use typed_index_collections::{TiVec, ti_vec};

use super::check::Check;
use super::graph::{Ends, Graph};
use super::walker::Walker;
use crate::network::{Decision, Network, NodeId, RealmId, RuleId, Service, Stops, Width};
use crate::util::{Id, Set};

/// Why a node violates one of the two checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lapse {
    /// A specific route of this node leads to it.
    RoutedFrom(NodeId),
    /// It is on a lost branch of this node, which has a sound one too.
    ForkAt(NodeId),
    /// Its own discard or dead link is specific.
    Discards,
    /// Others route through it, and all its peers have the route that it lacks.
    LoneGap,
    /// This node routes a subnet to it that it has an address in, but discards.
    DiscardsSubnet(NodeId),
    /// Its discard is an aggregate.
    Aggregate,
    /// It has only a way out, though this node sends it the traffic by a specific route.
    LeavesFrom(NodeId),
    /// Most of its peers have the route that it lacks.
    BehindPeers,
    /// This node routes a subnet to it that it has an address in, but no route to.
    LostSubnet(NodeId),
}

impl Lapse {
    pub fn check(self) -> Check {
        match self {
            Lapse::RoutedFrom(_)
            | Lapse::ForkAt(_)
            | Lapse::Discards
            | Lapse::LoneGap
            | Lapse::DiscardsSubnet(_) => Check::NoBrokenRoute,
            _ => Check::NoMissingRoute,
        }
    }
}

/// One header's graph, with the rule that applies at each node.
pub struct Routes<'a, W> {
    pub service: &'a Service<'a>,
    pub network: &'a Network,
    pub graph: &'a Graph<'a>,
    pub winner: W,
}

/// The widest subnet in which some branch is served, plus one; 0 if none is served.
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
    walker: &'a Walker,
    ends: TiVec<NodeId, Ends>,
    /// Over all branches from the realm's nodes.
    served: OnceCell<TiVec<RealmId, Widest>>,
}

/// Whether a behaviour can violate either check under some rules.
pub fn may_lapse(graph: &Graph) -> bool {
    graph.decisions.iter().any(|decision| decision.drops() | decision.has(Stops::EXIT))
}

impl<W: Fn(NodeId) -> Option<RuleId>> Routes<'_, W> {
    /// Each node that violates one of the checks, with the first reason.
    pub fn lapses(&self, walker: &mut Walker) -> BTreeMap<NodeId, Lapse> {
        let (graph, mut found) = (self.graph, BTreeMap::new());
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
            found.insert(node, Lapse::ForkAt(fork));
        });
        self.each_loss_behind(specific.iter().copied(), &searched, |node, from| {
            found
                .entry(node)
                .or_insert_with(|| self.if_no_aggregate(node, Lapse::RoutedFrom(from), &searched));
        });
        for node in graph.nodes().filter(|&node| self.discards_specifically(node, &searched)) {
            if !self.rule_is(node, |rule| self.service.is_private(rule)) {
                found
                    .entry(node)
                    .or_insert_with(|| self.if_no_aggregate(node, Lapse::Discards, &searched));
            }
        }
        for (node, lapse) in
            self.gaps(&searched).chain(self.sent_amiss(&suspects, &specific, &searched))
        {
            found.entry(node).or_insert(lapse);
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

    fn served_by_realm(&self, walker: &Walker) -> TiVec<RealmId, Widest> {
        let own = |node| match (self.winner)(node).filter(|_| {
            self.graph.decisions[node].has(Stops::SERVED) && self.graph.is_unchanged(node)
        }) {
            Some(rule) => Widest(self.service.served_width(rule) + 1),
            None => Widest::default(),
        };
        let mut served: TiVec<RealmId, Widest> =
            ti_vec![Widest::default(); self.service.realm_count];
        for (&realm, widest) in
            self.service.realms.iter().zip(walker.unions(self.graph, Widest::default(), own))
        {
            served[realm] = served[realm] | widest;
        }
        served
    }

    /// Whether the node's rule is at least as specific as what is served in the realm of `at`.
    fn is_specific(&self, node: NodeId, at: NodeId, searched: &Searched) -> bool {
        self.route_width(node).is_some_and(|width| {
            width
                < searched.served.get_or_init(|| self.served_by_realm(searched.walker))
                    [self.service.realms[self.graph.table(at)]]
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

    /// Its branches part into served and lost ones, and the served one is no accident of a default
    /// route: it is specific, or the next hop has a route too.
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

    /// Calls `found` on each vertex that drops and is reached from some source, with that source.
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

    fn if_no_aggregate(&self, node: NodeId, lapse: Lapse, searched: &Searched) -> Lapse {
        let is_aggregate = self.discards_specifically(node, searched)
            && self.rule_is(node, |rule| self.service.is_aggregate(rule));
        if is_aggregate { Lapse::Aggregate } else { lapse }
    }

    /// The node drops the header or has only ways out, and by no specific rule.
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

    /// Whether the node has any printed route in the address family of the others' routes.
    fn takes_part(&self, node: NodeId, others: &[NodeId]) -> bool {
        let route = others.first().and_then(|&other| (self.winner)(other));
        route.is_some_and(|route| {
            let table =
                self.network.table_in(node.table(), self.network.set_of(route).space.family());
            table.iter().any(|&rule| !self.network.is_implied(rule))
        })
    }

    /// The nodes that lack a route which their peers have.
    fn gaps(&self, searched: &Searched) -> impl Iterator<Item = (NodeId, Lapse)> {
        let (graph, peers) = (self.graph, &self.service.peers);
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
            let (all, with_route) = (
                others.clone().count(),
                others.clone().filter(|&&peer| self.has_route(peer, searched)).count(),
            );
            let is_lone = with_route == all
                && graph.decisions[node].is_lost()
                && self.service.is_transit(node)
                && others.filter(|&&peer| self.service.is_transit(peer)).nth(1).is_some();
            (2 * with_route > all && self.takes_part(node, &having))
                .then_some((node, if is_lone { Lapse::LoneGap } else { Lapse::BehindPeers }))
        })
    }

    /// The nodes that a neighbour's route wrongly counts on.
    fn sent_amiss(
        &self,
        suspects: &[NodeId],
        specific: &[NodeId],
        searched: &Searched,
    ) -> Vec<(NodeId, Lapse)> {
        let (graph, mut found) = (self.graph, Vec::new());
        for &from in specific.iter().filter(|&&from| searched.ends[from].contains(Ends::EXITS)) {
            let leaving = graph.next(from).iter().filter(|&&next| self.lacks_route(next, searched));
            found.extend(leaving.map(|&next| (next, Lapse::LeavesFrom(from))));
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
                    .map(|&next| (next, Lapse::DiscardsSubnet(from))),
            );
            found.extend(
                graph
                    .next(from)
                    .iter()
                    .filter(has_lost_it)
                    .map(|&next| (next, Lapse::LostSubnet(from))),
            );
        }
        found
    }
}
