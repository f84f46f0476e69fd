//! `no-lost-uplink`: finds the nodes without a default route at which others' default routes end.

use std::collections::{BTreeMap, BTreeSet};

use typed_index_collections::TiVec;

use super::fault::DeviceFault;
use crate::forwarding::{Check, FindingKind, Rule};
use crate::header::Family;
use crate::network::{Edge, Network, NodeId, RuleId, Stops, device_of};
use crate::util::{Id, Map, abridged};

/// A router with this many routes has the Internet's table, and needs no default route.
const FULL_TABLE: usize = 100_000;
const NAMED_SENDERS: usize = 3;

/// For each table, its rules for all destinations of one family.
struct DefaultRules<'a> {
    network: &'a Network,
    by_table: Map<NodeId, Vec<RuleId>>,
}

impl<'a> DefaultRules<'a> {
    fn of(network: &'a Network, family: Family) -> DefaultRules<'a> {
        let space = network.space(family);
        let mut by_table: Map<NodeId, Vec<RuleId>> = Map::default();
        for set in
            space.sets.ids().filter(|&set| space.sets.lead(set) == space.layout().whole().lead())
        {
            for &rule in network
                .rules_of(space, set)
                .iter()
                .filter(|&&rule| !network.is_filter(network.table_of(rule)))
            {
                by_table.entry(network.table_of(rule).node()).or_default().push(rule);
            }
        }
        DefaultRules { network, by_table }
    }

    /// A node's rules for all destinations, also in the inner tables that those lead to.
    fn of_node(&self, node: NodeId) -> Vec<RuleId> {
        let network = self.network;
        let mut tables = vec![node];
        let mut rules = Vec::new();
        for at in 0.. {
            let Some(&from) = tables.get(at) else { break };
            for &rule in self.by_table.get(&network.rule_table(from)).into_iter().flatten() {
                rules.push(rule);
                for &to in network.next_tables(from, network.action(rule)) {
                    if network.is_goto(Edge { from, to }) && !tables.contains(&to) {
                        tables.push(to);
                    }
                }
            }
        }
        rules
    }

    /// The other nodes that a rule sends to.
    fn next_nodes(&self, rule: RuleId) -> impl Iterator<Item = NodeId> {
        let network = self.network;
        let own = network.owner(network.table_of(rule).node());
        network
            .hops()
            .of(network.decision(rule))
            .iter()
            .map(|&hop| network.owner(hop))
            .filter(move |&next| next != own)
    }

    fn has_default(&self, node: NodeId) -> bool {
        let decides = |&rule: &RuleId| {
            !self.network.decision(rule).stops().is_empty()
                || self.next_nodes(rule).next().is_some()
        };
        self.of_node(node).iter().any(decides)
    }
}

/// Whether a node's routes leave no need for a default: a full table, or two halves of everything.
fn covers_everything(network: &Network, node: NodeId, family: Family) -> bool {
    let rules = network.table_in(node.table(), family);
    let is_half = |&&rule: &&RuleId| {
        network.space(family).sets.lead(network.set_of(rule).id).block_bits() + 3 >= family.bits()
    };
    rules.len() >= FULL_TABLE
        || rules.iter().filter(is_half).any(|&rule| {
            network.decision(rule).forwards() || network.decision(rule).has(Stops::EXIT)
        })
}

pub fn lost_uplinks(network: &Network) -> impl Iterator<Item = DeviceFault> {
    // For each device, the printed default routes that end at it.
    let mut ending: BTreeMap<&str, Vec<(NodeId, RuleId)>> = BTreeMap::new();
    for family in network
        .families()
        .into_iter()
        .filter(|&family| network.space(family).layout().leads_with_dst())
    {
        let defaults = DefaultRules::of(network, family);
        let nodes = || NodeId::below(network.outer_count());
        let has_default: TiVec<NodeId, bool> =
            nodes().map(|node| defaults.has_default(node)).collect();
        for node in nodes() {
            let rules = defaults.of_node(node);
            let Some(&printed) = rules.iter().find(|&&rule| !network.is_implied(rule)) else {
                continue;
            };
            for next in rules.iter().flat_map(|&rule| defaults.next_nodes(rule)) {
                if !has_default[next] && !covers_everything(network, next, family) {
                    ending.entry(device_of(network.name(next))).or_default().push((next, printed));
                }
            }
        }
    }
    ending.into_iter().map(move |(device, mut routes)| {
        routes.sort_unstable();
        routes.dedup();
        let lacking: BTreeSet<&str> = routes.iter().map(|route| network.name(route.0)).collect();
        let senders: BTreeSet<&str> =
            routes.iter().map(|route| network.name(network.table_of(route.1))).collect();
        let [lacking, senders] = [lacking, senders].map(|names| abridged(names, NAMED_SENDERS));
        DeviceFault {
            kind: FindingKind::LostUplink,
            check: Check::NoLostUplink,
            other_devices: Vec::new(),
            line: None,
            name: device.to_owned(),
            summary: format!(
                "there is no default route at {lacking}, where that of {senders} leads"
            ),
            rules: routes
                .iter()
                .take(NAMED_SENDERS)
                .map(|route| Rule::of(network, route.1))
                .collect(),
            remedy: "restore its uplink or its default route; if it needs none, waive it",
        }
    })
}
