//! Where a policy row's packets start: at nodes' tables, or on interfaces and so before their filters.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;

use super::expectation::{Expect, Expectation, NodeSet};
use crate::forwarding::{Disposition, Ends, Explanation, Graph, GraphSearch, Hop, PacketLookup};
use crate::network::{
    AclVerdict, HeaderDecisions, Interface, Network, NodeId, TableId, device_of, interface_key,
};
use crate::util::Glob;

/// Some of a row's sources, with the filters that come first at all of them.
pub struct EntryPoint {
    pub filters: Vec<TableId>,
    /// The row, with just these sources.
    pub expectation: Expectation,
    /// For a `reachable` row: a bit for each source, for each target.
    pub arrivals: Vec<AtomicU64>,
}

/// The tables that receive on the interfaces which a cell names, by their filters. An interface counts
/// if it is of one of `nodes`, or of the device whose default VRF that is.
pub fn receivers(
    network: &Network,
    nodes: &NodeSet,
    cell: &str,
    refuse: &mut dyn FnMut(&str),
) -> BTreeMap<Vec<TableId>, Vec<NodeId>> {
    let is_named = |fact: &&Interface| {
        nodes.has(fact.node)
            || network
                .node(device_of(network.name(fact.node)))
                .is_some_and(|device| nodes.has(device))
    };
    let mut found: BTreeMap<Vec<TableId>, Vec<NodeId>> = BTreeMap::new();
    for pattern in cell.split(';').map(str::trim) {
        let glob = Glob::new(pattern);
        let key = interface_key(pattern);
        let is_spelt_out =
            network.interfaces().iter().filter(is_named).any(|fact| glob.matches(&fact.name));
        let matches = |fact: &&Interface| {
            if is_spelt_out { glob.matches(&fact.name) } else { interface_key(&fact.name) == key }
        };
        let mut facts = network.interfaces().iter().filter(is_named).filter(matches).peekable();
        if facts.peek().is_none() {
            refuse(pattern);
        }
        facts.for_each(|fact| {
            found
                .entry(network.in_filters(fact.node, &fact.name))
                .or_default()
                .push(network.entry_of(fact.node, &fact.name))
        });
    }
    for nodes in found.values_mut() {
        nodes.sort_unstable();
        nodes.dedup();
    }
    found
}

impl EntryPoint {
    pub fn new(filters: Vec<TableId>, expectation: Expectation) -> EntryPoint {
        let words = if expectation.expect == Expect::Reachable {
            expectation.from.nodes.len().div_ceil(64)
        } else {
            0
        };
        let arrivals = (0..words * expectation.to.nodes.len()).map(|_| AtomicU64::new(0)).collect();
        EntryPoint { filters, expectation, arrivals }
    }

    /// `screening` is what its filters say. Not for `reachable`.
    pub fn is_violated(
        &self,
        acl_verdict: AclVerdict,
        graph: &Graph,
        walker: &mut GraphSearch,
    ) -> bool {
        let row = &self.expectation;
        match (acl_verdict, row.expect) {
            (AclVerdict::Permits, _) => row.is_violated(graph, walker),
            (AclVerdict::Unsure(_), _) | (_, Expect::Delivered) => true,
            (_, Expect::MinPaths) => row.limit > 0,
            (_, Expect::Consistent) => {
                walker.sort(graph, row.to.iter());
                let ends = walker.ends(graph);
                row.to.iter().any(|node| ends[node] - Ends::LOST != Ends::DROPPED)
            }
            _ => false,
        }
    }

    /// The end of a packet that its filters do not let in at a source.
    pub fn blocked_branch(&self, lookup: &PacketLookup, source: NodeId) -> Option<(String, Hop)> {
        let hop = lookup.refused_on_arrival(source, &self.filters)?;
        let filter = &hop.filters.iter().find(|filter| !filter.permits)?.filter;
        let verb = if hop.disposition == Some(Disposition::Denied) {
            "denied by"
        } else {
            "lost from sight in"
        };
        Some((format!("{verb} {filter} as it arrives at {}", hop.node), hop))
    }

    /// Why a packet violates the row here, if it does, and a path that shows it.
    pub fn tell(&self, lookup: &PacketLookup) -> Option<(String, Vec<Hop>)> {
        let acl_verdict =
            AclVerdict::in_turn(&self.filters, |filter| lookup.acl_verdict_at_start(filter));
        if !self.is_violated(
            acl_verdict,
            &lookup.graph(),
            &mut GraphSearch::new(lookup.decisions.len()),
        ) {
            return None;
        } else if let Some((fate, hop)) =
            self.blocked_branch(lookup, self.expectation.from.nodes[0])
        {
            return Some((format!("it is {fate}"), vec![hop]));
        }
        let Explanation { sentence, nodes } = self.expectation.tell(lookup)?;
        Some((sentence, lookup.hops(&nodes)))
    }
}
