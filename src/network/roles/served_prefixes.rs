//! Which node serves which prefix in a device snapshot, and what kind of route each rule is.
//! `docs/checks.md` defines the terms.

use std::sync::OnceLock;

use rayon::prelude::*;
use typed_index_collections::TiVec;

use super::peers::Peers;
use crate::header::{Family, Values};
use crate::network::model::{
    Decision, HopsId, Network, NodeId, RuleId, SetRef, Stops, is_named_loopback, is_named_tunnel,
    vrf_of,
};
use crate::util::{Id, Interner, Lists, Map, Set, id_type};

id_type! {
    /// A routing domain: the nodes of one component that have the same VRF name.
    pub struct DomainId;
}

/// The number of host bits of a prefix: 8 for a /24. The narrower route is the more specific.
pub type Width = u8;

pub struct ServedPrefixes<'a> {
    network: &'a Network,
    pub domains: TiVec<NodeId, DomainId>,
    pub domain_count: usize,
    pub peers: Peers,
    /// Each node's `accepted` rules, sorted by address.
    own: Lists<RuleId, NodeId>,
    /// For each of those rules, the width of the node's narrowest subnet around the address.
    subnet_widths: Map<RuleId, Width>,
    carries_subnets: TiVec<NodeId, OnceLock<bool>>,
}

/// What one pass over all rules collects.
#[derive(Default)]
struct Survey {
    serving: Vec<RuleId>,
    /// The next hops of printed routes.
    uses: Set<(NodeId, HopsId)>,
}

impl<'a> ServedPrefixes<'a> {
    pub fn new(network: &'a Network) -> ServedPrefixes<'a> {
        let Survey { mut serving, uses } = survey(network);
        serving.sort_by_cached_key(|&rule| (start_of(network, rule), rule));
        let node_of = |rule| network.table_of(rule).node();
        let by_node = |stop: Stops| {
            let rules =
                serving.iter().copied().filter(move |&rule| network.decision(rule).has(stop));
            Lists::grouped(network.node_count(), rules.map(move |rule| (node_of(rule), rule)))
        };
        let own = by_node(Stops::ACCEPTED);
        let subnets = by_node(Stops::SUBNET);
        let around = |&address: &RuleId| {
            let attached = subnets.get(node_of(address)).iter().copied();
            let width = attached
                .filter(|&subnet| covers(network, subnet, address))
                .map(|subnet| width(network, subnet))
                .min()?;
            Some((address, width))
        };
        let subnet_widths: Vec<_> = own.items().par_iter().filter_map(around).collect();

        let mut known = Interner::default();
        let domain = |node| known.id((network.components()[node], vrf_of(network.name(node))));
        let domains = network.node_ids().map(domain).collect();
        ServedPrefixes {
            network,
            domains,
            domain_count: known.values().len(),
            peers: Peers::new(network, uses),
            own,
            subnet_widths: subnet_widths.into_iter().collect(),
            carries_subnets: network.node_ids().map(|_| OnceLock::new()).collect(),
        }
    }

    /// The width of the prefix that an `accepted` or `subnet` rule serves. An own address counts as
    /// a part of its subnet.
    pub fn served_width(&self, rule: RuleId) -> Width {
        self.subnet_widths.get(&rule).copied().unwrap_or_else(|| width(self.network, rule))
    }

    /// The width of a route that a device printed, unless it is a default route.
    #[inline]
    pub fn route_width(&self, rule: RuleId) -> Option<Width> {
        let SetRef { space, id } = self.network.set_of(rule);
        let lead = space.sets.lead(id);
        (!self.network.is_implied(rule) && lead != space.layout().whole().lead())
            .then(|| lead.block_bits() as Width)
    }

    /// The node's printed routes that lie strictly inside the destinations of `outer`.
    fn inside(&self, node: NodeId, outer: RuleId) -> impl Iterator<Item = RuleId> {
        let network = self.network;
        let rules = network.table_in(node.table(), network.set_of(outer).space.family());
        let start = |rule| lead(network, rule).lo();
        let from = &rules[rules.partition_point(|&rule| start(rule) < start(outer))..];
        let near =
            from.iter().copied().take_while(move |&rule| start(rule) <= lead(network, outer).hi());
        near.filter(move |&rule| {
            !network.is_implied(rule)
                && network.first_row(rule).is_none()
                && covers(network, outer, rule)
                && !covers(network, rule, outer)
        })
    }

    /// The node's rules for those of its own addresses that lie in the destinations of `outer`.
    fn own_inside(&self, node: NodeId, outer: RuleId) -> impl Iterator<Item = &RuleId> {
        let network = self.network;
        let own = self.own.get(node);
        let first = start_of(network, outer);
        let end = lead(network, outer).hi();
        let from = &own[own.partition_point(|&address| start_of(network, address) < first)..];
        let near =
            from.iter().take_while(move |&&address| start_of(network, address) <= (first.0, end));
        near.filter(move |&&address| covers(network, outer, address))
    }

    /// Whether a discard route is an aggregate. It is if working routes lie inside it, so that it
    /// catches only the hosts that have not been learnt.
    pub fn is_aggregate(&self, discard: RuleId) -> bool {
        let decision = |rule| self.network.decision(rule);
        let is_live =
            |rule| decision(rule).forwards() || decision(rule).has(Stops::SUBNET | Stops::UNKNOWN);
        decision(discard) == Decision::DROP
            && self.inside(self.network.table_of(discard).node(), discard).any(is_live)
    }

    /// Whether a dead link's subnet is private to the node, like the idle container bridge that
    /// many hosts have. That shows by another node having the same address.
    pub fn is_private(&self, dead_link: RuleId) -> bool {
        let network = self.network;
        let table = self.network.table_of(dead_link);
        let is_shared = |&address: &RuleId| {
            let SetRef { space, id } = network.set_of(address);
            let owns = |&other: &RuleId| {
                network.table_of(other) != table && network.decision(other).has(Stops::ACCEPTED)
            };
            !is_broadcast(network, address, dead_link)
                && network.rules_of(space, id).iter().any(owns)
        };
        network.decision(dead_link) == Decision::stopping(Stops::LINK_DOWN)
            && self.own_inside(table.node(), dead_link).any(is_shared)
    }

    /// Whether `route`, a neighbour's, is for a subnet that the node no longer has: the node still
    /// owns an address in it, but has no other route inside it.
    pub fn has_lost_subnet(&self, node: NodeId, route: RuleId) -> bool {
        let network = self.network;
        self.own_inside(node, route).next().is_some()
            && self.inside(node, route).all(|rule| network.decision(rule).has(Stops::ACCEPTED))
    }

    /// Whether a discard route has taken the place of one of the node's host subnets. The node must
    /// have lost the subnet, and its address there must not be on a loopback, a tunnel or a link to
    /// a neighbour.
    pub fn replaces_subnet(&self, node: NodeId, discard: RuleId) -> bool {
        let network = self.network;
        let is_for_hosts = |name: &str| {
            let mut facts =
                network.interfaces_of(node).iter().filter(|fact| fact.name == name).peekable();
            facts.peek().is_some()
                && facts.all(|fact| fact.neighbor.is_none())
                && !(is_named_loopback(name)
                    || is_named_tunnel(name)
                    || name == vrf_of(network.name(node)))
        };
        self.own_inside(node, discard).any(|&address| {
            network.label(network.row_stopping(address, Stops::ACCEPTED)).is_some_and(is_for_hosts)
        }) && self.has_lost_subnet(node, discard)
    }

    /// Whether other nodes route through this one. It must have a printed route for more than a
    /// single address, and be another node's next hop for the same prefix.
    pub fn is_transit(&self, node: NodeId) -> bool {
        let network = self.network;
        let is_subnet_route =
            |&rule: &RuleId| network.decision(rule).forwards() && self.route_width(rule) > Some(0);
        let is_sent_here = |rule: &RuleId| {
            let SetRef { space, id } = network.set_of(*rule);
            let leads_here = |&other: &RuleId| {
                network
                    .hops()
                    .of(network.decision(other))
                    .iter()
                    .any(|&hop| network.owner(hop) == node)
            };
            network.rules_of(space, id).iter().any(leads_here)
        };
        let find = || {
            network
                .table(node.table())
                .iter()
                .filter(|rule| is_subnet_route(rule))
                .any(is_sent_here)
        };
        *self.carries_subnets[node].get_or_init(find)
    }
}

fn survey(network: &Network) -> Survey {
    let note = |mut survey: Survey, first: RuleId| {
        let mut last = None;
        for rule in RuleId::below(network.rules.len()).skip(first.index()).take(SURVEYED_AT_ONCE) {
            let stored = network.rules[rule];
            if !stored.is_rule() || network.is_filter(stored.table) {
                continue;
            }
            let decision = network.decision(rule);
            if decision.has(Stops::SERVED) {
                survey.serving.push(rule);
            }
            let is_new =
                last.replace((stored.table, stored.action)) != Some((stored.table, stored.action));
            if is_new && decision.forwards() && !network.is_implied(rule) {
                survey.uses.insert((stored.table.node(), decision.hops()));
            }
        }
        survey
    };
    let merge = |mut all: Survey, more: Survey| {
        all.serving.extend(more.serving);
        all.uses.extend(more.uses);
        all
    };
    let firsts = RuleId::below(network.rules.len()).in_parallel().step_by(SURVEYED_AT_ONCE);
    firsts.fold(Survey::default, note).reduce(Survey::default, merge)
}

const SURVEYED_AT_ONCE: usize = 1 << 16;

fn lead(network: &Network, rule: RuleId) -> &Values {
    let SetRef { space, id } = network.set_of(rule);
    space.sets.lead(id)
}

fn width(network: &Network, rule: RuleId) -> Width {
    lead(network, rule).block_bits() as Width
}

fn start_of(network: &Network, rule: RuleId) -> (Family, u128) {
    (network.set_of(rule).space.family(), lead(network, rule).lo())
}

/// Whether one rule's destinations include another's.
fn covers(network: &Network, outer: RuleId, inner: RuleId) -> bool {
    network.set_of(outer).space.family() == network.set_of(inner).space.family()
        && lead(network, outer).contains(lead(network, inner))
}

/// Whether an address is the first or last of a subnet. Every node accepts those, unless the subnet
/// is a /31.
fn is_broadcast(network: &Network, address: RuleId, subnet: RuleId) -> bool {
    let address = lead(network, address).lo();
    let subnet = lead(network, subnet);
    subnet.block_bits() > 1 && [subnet.lo(), subnet.hi()].contains(&address)
}
