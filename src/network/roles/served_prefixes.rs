//! What a device snapshot says of its nodes as a whole: who serves which subnet, and whose traffic
//! is whose business. `docs/checks.md` defines the terms.

use std::sync::OnceLock;

use rayon::prelude::*;
use typed_index_collections::TiVec;

use super::decision::{Decision, HopsId, Stops};
use super::ids::{NodeId, RuleId};
use super::interfaces::{is_named_loopback, is_named_tunnel, vrf_of};
use super::model::{Network, SetRef};
use super::peers::Peers;
use crate::header::{Family, Values};
use crate::util::{Id, Interner, Lists, Map, Set, id_type};

id_type! {
    /// The nodes of one component that have the same VRF name.
    pub struct RealmId;
}

/// The size of a set's destinations, as the free bits of the prefix around them. The narrower
/// route is the more specific.
pub type Width = u8;

pub struct Service<'a> {
    network: &'a Network,
    pub realms: TiVec<NodeId, RealmId>,
    pub realm_count: usize,
    pub peers: Peers,
    /// Each node's rules for its own addresses, in the order of those.
    own: Lists<RuleId, NodeId>,
    /// For such a rule, the width of the node's narrowest subnet around the address.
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

impl<'a> Service<'a> {
    pub fn new(network: &'a Network) -> Service<'a> {
        let Survey { mut serving, uses } = survey(network);
        serving.sort_by_cached_key(|&rule| (start_of(network, rule), rule));
        let node_of = |rule| network.table_of(rule).node();
        let by_node = |stop: Stops| {
            let rules =
                serving.iter().copied().filter(move |&rule| network.decision(rule).has(stop));
            Lists::grouped(network.node_count(), rules.map(move |rule| (node_of(rule), rule)))
        };
        let (own, subnets) = (by_node(Stops::ACCEPTED), by_node(Stops::SUBNET));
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
        let realm = |node| known.id((network.components()[node], vrf_of(network.name(node))));
        let realms = network.node_ids().map(realm).collect();
        Service {
            network,
            realms,
            realm_count: known.values().len(),
            peers: Peers::new(network, uses),
            own,
            subnet_widths: subnet_widths.into_iter().collect(),
            carries_subnets: network.node_ids().map(|_| OnceLock::new()).collect(),
        }
    }

    /// The width of what a serving rule serves. An address is served as a part of its subnet.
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
        let (network, own) = (self.network, self.own.get(node));
        let (first, end) = (start_of(network, outer), lead(network, outer).hi());
        let from = &own[own.partition_point(|&address| start_of(network, address) < first)..];
        let near =
            from.iter().take_while(move |&&address| start_of(network, address) <= (first.0, end));
        near.filter(move |&&address| covers(network, outer, address))
    }

    /// Whether a discard has live routes inside it, and so stands for the hosts not yet learnt.
    pub fn is_aggregate(&self, discard: RuleId) -> bool {
        let decision = |rule| self.network.decision(rule);
        let is_live =
            |rule| decision(rule).forwards() || decision(rule).has(Stops::SUBNET | Stops::UNKNOWN);
        decision(discard) == Decision::DROP
            && self.inside(self.network.table_of(discard).node(), discard).any(is_live)
    }

    /// Whether the node's own address on a dead link is another node's too, as on the private
    /// bridge that many hosts have.
    pub fn is_private(&self, dead_link: RuleId) -> bool {
        let (network, table) = (self.network, self.network.table_of(dead_link));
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

    /// Whether a neighbour's route is for a subnet of the node's that the node itself has lost: it
    /// owns an address there, and has no other route inside.
    pub fn has_lost_subnet(&self, node: NodeId, route: RuleId) -> bool {
        let network = self.network;
        self.own_inside(node, route).next().is_some()
            && self.inside(node, route).all(|rule| network.decision(rule).has(Stops::ACCEPTED))
    }

    /// Whether a discard stands where a subnet of the node's should: it has lost that subnet, and its
    /// address there is on an interface for hosts, which is no loopback, tunnel or link to a neighbour.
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

    /// Whether others route through the node to some subnet: it forwards more than a single
    /// address by a printed route, and is the next hop of another node's for the same set.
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
            survey.serving.extend(decision.has(Stops::SERVED).then_some(rule));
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

/// The first and last address of a subnet are everybody's, unless it has just two.
fn is_broadcast(network: &Network, address: RuleId, subnet: RuleId) -> bool {
    let (address, subnet) = (lead(network, address).lo(), lead(network, subnet));
    subnet.block_bits() > 1 && [subnet.lo(), subnet.hi()].contains(&address)
}
