//! Packets that come back to the host that masqueraded them.
//!
//! Linux discards a packet that arrives with one of the host's own addresses as its source. A filter
//! cannot say so cheaply: in a cluster it would split every atom by the address of every node. So a
//! rewritten header is tagged with the source that it was given, and only if such a packet does come
//! back.

use std::net::{IpAddr, Ipv4Addr};

use super::state_graph::{HeaderId, StateGraph};
use crate::network::model::{Edge, Network, NodeId, RewriteId};
use crate::util::{Id, Set};

/// What is known of a rewritten header's source, beyond the sets that it is in.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum SourceTag {
    #[default]
    None,
    /// A rewrite has set it to this address of some node.
    Own(Ipv4Addr),
    /// The packet has arrived at the node that has its source. This table decides.
    Martian(NodeId),
}

impl Network {
    pub(super) fn index_martian_tables(&mut self) {
        for interface in &self.interfaces {
            if let Some(table) = interface.martian_table
                && let Some(IpAddr::V4(address)) = interface.address.map(|own| own.addr())
            {
                self.inner.martian_tables.insert((interface.node, address), table);
            }
        }
        let addresses: Set<Ipv4Addr> = self.inner.martian_tables.keys().map(|key| key.1).collect();
        if !addresses.is_empty() {
            let sources = self.rewrites().iter().map(|rewrite| rewrite.ipv4_source());
            self.inner.own_sources =
                sources.map(|source| source.filter(|it| addresses.contains(it))).collect();
        }
    }

    /// The source that a rewrite sets, if some node has a martian table for it.
    #[inline]
    pub(super) fn own_source(&self, rewrite: RewriteId) -> Option<Ipv4Addr> {
        *self.inner.own_sources.get(rewrite)?
    }

    pub(super) fn martian_table(&self, node: NodeId, source: Ipv4Addr) -> Option<NodeId> {
        self.inner.martian_tables.get(&(node, source)).copied()
    }
}

impl StateGraph {
    /// Whether a packet can come back to a node that has set its source. `masquerading` are the
    /// vertices that set one. The arcs must be sorted.
    pub(super) fn has_returning_packet(&self, network: &Network, masquerading: &[NodeId]) -> bool {
        if masquerading.is_empty() {
            return false;
        }
        let node = |vertex: NodeId| network.owner(self.table(vertex));
        let is_arrival =
            |arc: &&Edge| self.header(arc.to) != HeaderId::START && node(arc.from) != node(arc.to);
        // In a cluster all nodes masquerade, but packets arrive only at the few that have the pods.
        let mut is_entered = vec![false; network.outer_count()];
        for arc in self.arcs.iter().filter(is_arrival) {
            is_entered[node(arc.to).index()] = true;
        }
        let returns = |&start: &NodeId| {
            let mut seen = Set::from_iter([start]);
            let mut pending = vec![start];
            while let Some(vertex) = pending.pop() {
                let later = &self.arcs[self.arcs.partition_point(|arc| arc.from < vertex)..];
                for arc in later.iter().take_while(|arc| arc.from == vertex) {
                    if is_arrival(&arc) && node(arc.to) == node(start) {
                        return true;
                    }
                    if seen.insert(arc.to) {
                        pending.push(arc.to);
                    }
                }
            }
            false
        };
        masquerading.iter().filter(|&&vertex| is_entered[node(vertex).index()]).any(returns)
    }
}
