//! Records who announces each learned prefix, and which next hops go when a router loses it.

use crate::failures::graph::{BranchId, VertexId, ids};
use crate::network::{RouteKind, RuleId, Stops};
use crate::util::Id;

use super::{Follows, GraphBuilder};

impl GraphBuilder<'_, '_> {
    /// A router that discards a learned prefix may announce it, even if nobody uses that today.
    pub(super) fn add_discarding_origins(&mut self) {
        let network = self.model.network;
        for header in u32::below(self.headers.len()) {
            for &rule in &self.headers[header.index()].rules.clone().discarding {
                let table = network.table_of(rule).node();
                let prefix = self.prefix(header, rule, table);
                if self.learned[prefix.index()] && !network.is_inner(table) {
                    let origin = self.vertex(header, table);
                    self.graph.origins.push((prefix, origin));
                }
            }
        }
    }

    /// Adds all routers that hold a learned aggregate or default route, even those that no packet
    /// passes today. One of them may lose its best path, learn the prefix from another origin, and
    /// then attract the traffic.
    pub(super) fn add_holders_of_aggregates(&mut self) {
        let network = self.model.network;
        self.searched.resize(self.learned.len(), false);
        for place in 0..self.learned.len() {
            if !self.learned[place] || std::mem::replace(&mut self.searched[place], true) {
                continue;
            }
            let (header, set, component) = self.prefixes.values()[place];
            let rules = self.headers[header.index()].rules.clone();
            let is_of_prefix = |rule: &RuleId| {
                network.global_set(*rule) == set
                    && network.components()[network.table_of(*rule).node()] == component
            };
            let is_subnet =
                |rule: &RuleId| is_of_prefix(rule) && !network.decision(*rule).has(Stops::EXIT);
            if rules.delivering.iter().any(is_subnet) && !rules.discarding.iter().any(is_of_prefix)
            {
                continue;
            }
            for rule in rules.all().filter(is_of_prefix) {
                let table = network.table_of(rule).node();
                if !network.is_inner(table) {
                    self.vertex(header, table);
                }
            }
        }
    }

    pub(super) fn link_withdrawals(&mut self) {
        let graph = &mut self.graph;
        graph.withdrawals.reserve(self.following.len());
        for &(branch, other, follows) in &self.following {
            let prefix = graph.routes[graph.branches[branch].route].prefix;
            let mut routes = graph.routes_of(other);
            let route = match follows {
                Follows::Step => routes.next().filter(|_| !graph.vertices[other].is_routing),
                Follows::Underlay => routes.next().filter(|_| routes.len() == 0),
                Follows::SamePrefix => {
                    let route = routes.find(|&route| graph.routes[route].prefix == prefix);
                    if route.is_none() {
                        graph.origins.push((prefix, other));
                    }
                    route
                }
            };
            graph.withdrawals.extend(route.map(|route| (route, branch)));
        }
        // A static route may be redistributed, now or once it takes over.
        for route in graph.routes.iter().filter(|route| route.kind != RouteKind::Learned) {
            let delivers = || {
                ids(&route.branches)
                    .all(|it: BranchId| graph.branches[it].to == VertexId::DELIVERED)
            };
            let is_learned = self.learned.get(route.prefix.index()) == Some(&true);
            let may_announce = self.model.fallbacks[graph.vertices[route.vertex].table].may_learn;
            if is_learned && may_announce && !delivers() {
                graph.origins.push((route.prefix, route.vertex));
            }
        }
    }
}
