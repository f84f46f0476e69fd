//! Finds the nodes that have the same place in the network, such as the leaves under the same
//! spines.

use std::sync::OnceLock;

use typed_index_collections::TiVec;

use crate::network::model::{Decision, Edge, HopsId, Network, NodeId, Stops, vrf_of};
use crate::util::{Id, Interner, Lists, Set};

/// Two nodes are peers if they have the same VRF name and share most of their neighbours: more than
/// half of each one's, not counting the two themselves.
pub struct Peers {
    /// The next hops of each node's printed routes. For a node without any, the nodes that route to
    /// it.
    neighbours: Lists<NodeId, NodeId>,
    neighbour_of: Lists<NodeId, NodeId>,
    vrfs: TiVec<NodeId, u32>,
    /// Found on demand, since only a node that lacks a route needs them.
    known: TiVec<NodeId, OnceLock<Vec<NodeId>>>,
}

impl Peers {
    /// `uses` has the next hops of each node's printed routes.
    pub fn new(network: &Network, uses: Set<(NodeId, HopsId)>) -> Peers {
        let edges_of = |(from, hops)| {
            let next = network.hops().of(Decision::new(hops, Stops::empty())).iter();
            next.map(move |&to| Edge { from: network.owner(from), to: network.owner(to) })
                .filter(|edge| edge.from != edge.to)
        };
        let mut edges: Vec<Edge> = uses.into_iter().flat_map(edges_of).collect();
        let routing: Set<NodeId> = edges.iter().map(|edge| edge.from).collect();
        let inward = edges.iter().filter(|edge| !routing.contains(&edge.to));
        let inward: Vec<Edge> = inward.map(|edge| Edge { from: edge.to, to: edge.from }).collect();
        edges.extend(inward);
        edges.sort_unstable();
        edges.dedup();
        let count = network.node_count();
        let mut names = Interner::default();
        Peers {
            neighbours: Lists::grouped(count, edges.iter().map(|edge| (edge.from, edge.to))),
            neighbour_of: Lists::grouped(count, edges.iter().map(|edge| (edge.to, edge.from))),
            vrfs: network.node_ids().map(|node| names.id(vrf_of(network.name(node)))).collect(),
            known: network.node_ids().map(|_| OnceLock::new()).collect(),
        }
    }

    /// A test of whether a node has the same VRF name as one of `nodes`.
    pub fn vrfs_of(&self, nodes: &[NodeId]) -> impl Fn(NodeId) -> bool + use<'_> {
        let mut is_among = vec![false; self.vrfs.len()];
        nodes.iter().for_each(|&node| is_among[self.vrfs[node].index()] = true);
        move |node| is_among[self.vrfs[node].index()]
    }

    /// The peers of a node, sorted.
    pub fn of(&self, node: NodeId) -> &[NodeId] {
        self.known[node].get_or_init(|| {
            let near = self.neighbours.get(node).iter();
            let mut sharing: Vec<NodeId> =
                near.flat_map(|&near| self.neighbour_of.get(near)).copied().collect();
            sharing.sort_unstable();
            let count_without = |of: NodeId, other: NodeId| {
                let all = self.neighbours.get(of);
                all.len() - usize::from(all.binary_search(&other).is_ok())
            };
            let if_peer = |shared: &[NodeId]| {
                let other = shared[0];
                let most = count_without(node, other).max(count_without(other, node));
                (other != node && self.vrfs[other] == self.vrfs[node] && 2 * shared.len() > most)
                    .then_some(other)
            };
            sharing.chunk_by(|a, b| a == b).filter_map(if_peer).collect()
        })
    }
}
