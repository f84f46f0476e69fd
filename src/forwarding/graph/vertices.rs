//! The forwarding graph of one behaviour.

use std::collections::VecDeque;

use typed_index_collections::TiSlice;
use typed_index_collections::{TiVec, ti_vec};

use crate::network::{
    BlockedEdges, Decision, Edge, HeaderDecisions, Hops, Network, NodeId, StateGraph, Stops,
};
use crate::sweep::Decider;
use crate::util::{Id, IdRange, Lists, Map};

bitflags::bitflags! {
    /// The ways in which the branches from a node end.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Ends: u8 {
        const DELIVERED = 1;
        /// Dropped, or denied by a filter.
        const DROPPED = 2;
        const LOOPS = 4;
        const UNKNOWN = 8;
        /// Delivered to an address that the network has.
        const SERVED = 16;
        /// Delivered to a gateway outside.
        const EXITS = 32;
        /// Dropped by a node, and not by a filter.
        const LOST = 64;
    }
}

impl Ends {
    const BAD: Ends = Ends::DROPPED.union(Ends::LOOPS).union(Ends::UNKNOWN);

    /// The ends of a decision's own branches, without looking at filters on edges.
    #[inline(always)]
    pub fn of(decision: Decision) -> Ends {
        let when = |condition: bool, ends: Ends| if condition { ends } else { Ends::empty() };
        when(decision.drops(), Ends::DROPPED | Ends::LOST)
            | when(decision.has(Stops::DELIVERED), Ends::DELIVERED)
            | when(decision.has(Stops::SERVED), Ends::SERVED)
            | when(decision.has(Stops::EXIT), Ends::EXITS)
            | when(decision.has(Stops::UNKNOWN), Ends::UNKNOWN)
            | when(decision.has(Stops::DENIED), Ends::DROPPED)
    }

    /// One branch is delivered, and another is dropped or loops.
    pub fn is_split(self) -> bool {
        self.contains(Ends::DELIVERED) && self.intersects(Ends::DROPPED | Ends::LOOPS)
    }

    /// Every branch is delivered.
    pub fn is_sure(self) -> bool {
        !self.intersects(Ends::BAD)
    }

    /// Every branch is served.
    pub fn is_all_served(self) -> bool {
        self == Ends::DELIVERED | Ends::SERVED
    }
}

pub struct Graph<'a> {
    pub decisions: &'a TiSlice<NodeId, Decision>,
    pub blocked: &'a BlockedEdges,
    hops: &'a Hops,
    /// The edges of the vertices whose decisions do not give them, because of filters or rewrites.
    permitted: Option<OpenArcs>,
    /// Set if the network has inner tables or rewrites, so that vertices are not just nodes.
    layers: Option<(&'a Network, &'a StateGraph)>,
}

impl<'a> Graph<'a> {
    /// `blocked` must have only edges that the decisions have.
    pub fn new(
        decisions: &'a TiSlice<NodeId, Decision>,
        hops: &'a Hops,
        blocked: &'a BlockedEdges,
    ) -> Graph<'a> {
        let permitted = (!blocked.is_empty())
            .then(|| open_arcs(decisions, hops, blocked, &StateGraph::default()));
        Graph { decisions, blocked, hops, permitted, layers: None }
    }

    pub fn of_states(network: &'a Network, state_graph: &'a StateGraph) -> Graph<'a> {
        let StateGraph { decisions, blocked, .. } = state_graph;
        let hops = network.hops();
        let permitted = (!blocked.is_empty() || !state_graph.rerouted.is_empty())
            .then(|| open_arcs(decisions, hops, blocked, state_graph));
        Graph { decisions, blocked, hops, permitted, layers: Some((network, state_graph)) }
    }

    /// The graph of a sweep's current tile.
    pub fn of(decider: &'a Decider) -> Graph<'a> {
        let network = decider.network();
        if network.has_state_graph() {
            Graph::of_states(network, decider.state_graph())
        } else {
            Graph::new(&decider.decisions, decider.network().hops(), &decider.blocked)
        }
    }

    pub fn nodes(&self) -> IdRange<NodeId> {
        NodeId::below(self.decisions.len())
    }

    /// A vertex's table.
    #[inline(always)]
    pub fn table(&self, vertex: NodeId) -> NodeId {
        self.layers.map_or(vertex, |(_, state_graph)| state_graph.table(vertex))
    }

    /// The node that a vertex belongs to.
    #[inline(always)]
    pub fn node(&self, vertex: NodeId) -> NodeId {
        self.layers
            .map_or(vertex, |(network, state_graph)| network.owner(state_graph.table(vertex)))
    }

    /// Whether a vertex has the original header, and not a rewritten one.
    #[inline(always)]
    pub fn is_unchanged(&self, vertex: NodeId) -> bool {
        self.table(vertex) == vertex
    }

    /// Whether an arc leaves its node.
    pub fn is_hop(&self, from: NodeId, to: NodeId) -> bool {
        self.layers.is_none_or(|(network, _)| {
            !network.is_goto(Edge { from: self.table(from), to: self.table(to) })
        })
    }

    /// The vertices at which packets start.
    pub fn starts(&self) -> impl Iterator<Item = NodeId> + Clone + use<'a> {
        let (nodes, entries) =
            self.layers.map_or((self.decisions.len(), &[][..]), |(network, _)| {
                (network.outer_count(), network.entry_tables())
            });
        NodeId::below(nodes).chain(entries.iter().copied())
    }

    /// The nodes that some vertices belong to, sorted.
    pub fn nodes_of(&self, vertices: &[NodeId]) -> Vec<NodeId> {
        let mut nodes: Vec<NodeId> = vertices.iter().map(|&vertex| self.node(vertex)).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// The nodes that a vertex sends to, through any inner tables, sorted.
    pub fn next_nodes(&self, vertex: NodeId) -> Vec<NodeId> {
        let mut inside = vec![vertex];
        let mut beyond = Vec::new();
        for at in 0.. {
            let Some(&from) = inside.get(at) else { break };
            for &to in self.next(from) {
                if self.is_hop(from, to) {
                    beyond.push(to)
                } else if !inside.contains(&to) {
                    inside.push(to)
                }
            }
        }
        self.nodes_of(&beyond)
    }

    /// The next hops that the filters permit.
    #[inline(always)]
    pub fn next(&self, node: NodeId) -> &[NodeId] {
        match &self.permitted {
            None => self.hops.of(self.decisions[node]),
            Some(OpenArcs { places, lists }) => match places[node].some() {
                None => self.hops.of(self.decisions[node]),
                Some(place) => lists.get(place),
            },
        }
    }

    /// A vertex's decision, unless filters or rewrites change its edges. Neighbouring switches
    /// mostly have the same decision, so a search can skip those that repeat the one before.
    #[inline(always)]
    pub fn plain_decision(&self, vertex: NodeId) -> Option<Decision> {
        self.permitted
            .as_ref()
            .is_none_or(|open| open.places[vertex] == u32::NONE)
            .then(|| self.decisions[vertex])
    }

    /// The ends that are at the node itself.
    #[inline(always)]
    pub fn own_ends(&self, node: NodeId) -> Ends {
        let decision = self.decisions[node];
        let is_cut = self.plain_decision(node).is_none()
            && self.blocked.denied.binary_search_by_key(&node, |cut| cut.from).is_ok();
        if is_cut { Ends::of(decision) | Ends::DROPPED } else { Ends::of(decision) }
    }

    /// A shortest path from `source` to a vertex for which `is_goal` holds. It passes only vertices
    /// for which `may_pass` holds.
    pub fn path(
        &self,
        source: NodeId,
        may_pass: impl Fn(NodeId) -> bool,
        is_goal: impl Fn(NodeId) -> bool,
    ) -> Option<Vec<NodeId>> {
        self.path_from_any([source], may_pass, is_goal)
    }

    /// Like [`Self::path`], from the nearest of several sources.
    pub fn path_from_any(
        &self,
        sources: impl IntoIterator<Item = NodeId>,
        may_pass: impl Fn(NodeId) -> bool,
        is_goal: impl Fn(NodeId) -> bool,
    ) -> Option<Vec<NodeId>> {
        let mut queue = VecDeque::from_iter(sources);
        let mut came_from: Map<_, _> = queue.iter().map(|&source| (source, NodeId::NONE)).collect();
        while let Some(node) = queue.pop_front() {
            if !may_pass(node) {
                continue;
            }
            if is_goal(node) {
                let back = |node: &NodeId| came_from.get(node).and_then(|from| from.some());
                let mut path: Vec<NodeId> = std::iter::successors(Some(node), back).collect();
                path.reverse();
                return Some(path);
            }
            queue.extend(
                self.next(node).iter().filter(|&&next| came_from.try_insert(next, node).is_ok()),
            );
        }
        None
    }

    /// A shortest cycle through a node, with that node at both ends.
    pub fn cycle(&self, node: NodeId) -> Option<Vec<NodeId>> {
        let mut path = self.path(node, |_| true, |last| self.next(last).contains(&node))?;
        path.push(node);
        Some(path)
    }

    /// A path that ends at `node` and begins up to `most` hops before it. It shows how traffic gets
    /// to a fault.
    pub fn lead_in(&self, node: NodeId, most: usize) -> Vec<NodeId> {
        let mut path = VecDeque::from([node]);
        // A path must begin where packets can start, even if that makes it longer.
        let is_start =
            |vertex: NodeId| self.layers.is_none() || self.starts().any(|start| start == vertex);
        while path.len() <= most {
            let leads_here =
                |from: &NodeId| self.next(*from).contains(&path[0]) && !path.contains(from);
            let Some(from) = self.nodes().find(leads_here) else { break };
            path.push_front(from);
        }
        let before = (!is_start(path[0]))
            .then(|| self.path_from_any(self.starts(), |_| true, |at| at == node));
        before.flatten().unwrap_or(path.into())
    }
}

/// The edges of the vertices whose decisions do not give them.
struct OpenArcs {
    /// Each vertex's index in `lists`. `NONE` if its decision gives its edges.
    places: TiVec<NodeId, u32>,
    lists: Lists<NodeId>,
}

fn open_arcs(
    decisions: &TiSlice<NodeId, Decision>,
    hops: &Hops,
    blocked: &BlockedEdges,
    state_graph: &StateGraph,
) -> OpenArcs {
    let mut places: TiVec<NodeId, u32> = ti_vec![u32::NONE; decisions.len()];
    let mut lists: Lists<NodeId> = Lists::default();
    let mut arcs = &state_graph.arcs[..];
    for &from in &state_graph.rerouted {
        let own = arcs.split_off(..arcs.iter().take_while(|arc| arc.from == from).count());
        places[from] = u32::at(lists.len());
        lists.push(own.unwrap_or_default().iter().map(|arc| arc.to));
    }
    for &Edge { from, .. } in blocked.denied.iter().chain(&blocked.unsure) {
        if places[from] == u32::NONE {
            let [mut denied, mut unsure] = blocked.at(from).map(|cut| cut.iter().peekable());
            let is_open = |&to: &NodeId| {
                denied
                    .next_if(|cut| cut.to == to)
                    .or_else(|| unsure.next_if(|cut| cut.to == to))
                    .is_none()
            };
            places[from] = u32::at(lists.len());
            lists.push(hops.of(decisions[from]).iter().copied().filter(is_open));
        }
    }
    OpenArcs { places, lists }
}
