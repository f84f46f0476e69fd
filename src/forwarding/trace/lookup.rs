//! What every table does with one packet. It is found straight from the rules, without atoms.

use typed_index_collections::{TiVec, ti_vec};

use super::evidence::Example;
use crate::atoms::SetId;
use crate::forwarding::graph::Graph;
use crate::header::{HeaderSet, Layout, Packet};
use crate::network::{
    AclVerdict, BlockedEdges, Decision, Edge, HeaderDecisions, HeaderId, HeaderSource, Network,
    NodeId, RewriteId, RuleId, SourceTag, StateGraph, TableId, Winners,
};
use crate::util::Interner;

pub struct PacketLookup<'a> {
    pub network: &'a Network,
    pub layout: Layout,
    start: StartingRules<'a>,
    /// By vertex.
    pub decisions: TiVec<NodeId, Decision>,
    pub blocked: BlockedEdges,
    state_graph: StateGraph,
    /// The original packet, and those that rewrites turn it into.
    packets: Interner<(Packet, SourceTag), HeaderId>,
    /// The sets that hold each of those.
    sets: TiVec<HeaderId, Vec<SetId>>,
}

/// The rules of all tables for the original packet.
struct StartingRules<'a> {
    network: &'a Network,
    winners: Winners<'a>,
    /// The conditional rows of filters that match and beat their winners, the best first.
    conditional: Vec<RuleId>,
}

impl StartingRules<'_> {
    fn acl_verdict(&self, filter: TableId) -> AclVerdict {
        let above =
            self.conditional.iter().copied().filter(|&rule| self.network.table_of(rule) == filter);
        self.network.acl_verdict(self.winners.of(filter), above)
    }
}

fn sets_with(network: &Network, layout: &Layout, packet: &[u128]) -> Vec<SetId> {
    let space = network.space(layout.family());
    space.sets.meeting(&space.layout().adopt(&HeaderSet::of_packet(packet), layout))
}

impl<'a> PacketLookup<'a> {
    /// `layout` is the packet's, and has at least the network's fields.
    pub fn new(network: &'a Network, layout: &Layout, packet: &[u128]) -> PacketLookup<'a> {
        let space = network.space(layout.family());
        let sets = sets_with(network, layout, packet);
        let mut winners = Winners::new(network);
        let mut conditional = Vec::new();
        for &rule in sets.iter().flat_map(|&set| network.rules_of(space, set)) {
            if network.is_conditional(rule) { conditional.push(rule) } else { winners.offer(rule) }
        }
        conditional.retain(|&rule| network.beats(rule, winners.of(network.table_of(rule))));
        conditional.sort_by(|&a, &b| {
            network.table_of(a).cmp(&network.table_of(b)).then_with(|| network.precedence(a, b))
        });
        let start = StartingRules { network, winners, conditional };
        let mut blocked = BlockedEdges::default();
        let decide = |node: NodeId| {
            start.winners.of(node.table()).map_or(Decision::NO_RULE, |rule| {
                network.apply_filters(
                    node,
                    rule,
                    &|_, filter| start.acl_verdict(filter),
                    &mut blocked,
                )
            })
        };
        let mut decisions: TiVec<NodeId, Decision> = network.node_ids().map(decide).collect();
        let mut images = PacketImages {
            start: &start,
            layout,
            packets: Interner::default(),
            sets: ti_vec![sets],
        };
        let mut state_graph = StateGraph::default();
        images.packets.id((packet.to_vec(), SourceTag::None));
        if network.has_state_graph() {
            state_graph.fill(network, space, &decisions, &blocked, &mut images);
            decisions.clone_from(&state_graph.decisions);
            blocked.clone_from(&state_graph.blocked);
        }
        let PacketImages { packets, sets, .. } = images;
        PacketLookup {
            network,
            layout: layout.clone(),
            start,
            decisions,
            blocked,
            state_graph,
            packets,
            sets,
        }
    }

    pub fn graph(&self) -> Graph<'_> {
        if self.network.has_state_graph() {
            Graph::of_states(self.network, &self.state_graph)
        } else {
            Graph::new(&self.decisions, self.network.hops(), &self.blocked)
        }
    }

    /// The name of the node that a vertex belongs to.
    pub fn name(&self, vertex: NodeId) -> &'a str {
        self.network.name(self.state_graph.table(vertex))
    }

    pub fn packet(&self, header: HeaderId) -> &Packet {
        &self.packets[header].0
    }

    /// The packet at a vertex, if it has been rewritten.
    pub fn changed_packet(&self, vertex: NodeId) -> Option<Example> {
        Some(self.state_graph.header(vertex))
            .filter(|&header| header != HeaderId::START)
            .map(|header| Example::of(&self.layout, self.packet(header)))
    }

    /// A filter's best matching row that is not conditional, and its verdict.
    pub fn filter_answer(&self, header: HeaderId, filter: TableId) -> (Option<RuleId>, AclVerdict) {
        match header {
            HeaderId::START => (self.start.winners.of(filter), self.start.acl_verdict(filter)),
            _ => self.network.lookup_in_table(
                self.network.space(self.layout.family()),
                &self.sets[header],
                filter,
            ),
        }
    }

    /// The rows of a vertex's rule, in their order.
    pub fn rows(&self, vertex: NodeId) -> Vec<RuleId> {
        let mut rows: Vec<RuleId> =
            self.winner(vertex).into_iter().flat_map(|rule| self.network.branches(rule)).collect();
        rows.sort_unstable();
        rows
    }

    /// The rows by which one vertex sends to another, even if a filter then stops the packet. In
    /// that case `to` may be just a table.
    pub fn rows_towards(&self, from: NodeId, to: NodeId) -> Vec<RuleId> {
        let network = self.network;
        let mut rows = self.rows(from);
        rows.retain(|&row| {
            let written = network.written_decision(network.own_action(row));
            let decision = network.decision_at(self.state_graph.table(from), written);
            network.hops().of(decision).contains(&self.state_graph.table(to))
        });
        let leads_there = |row: &RuleId| {
            self.header_after(from, network.own_action(*row)) == self.state_graph.header(to)
        };
        if rows.iter().any(leads_there) {
            rows.retain(leads_there);
        }
        rows
    }
}

impl HeaderDecisions for PacketLookup<'_> {
    fn network(&self) -> &Network {
        self.network
    }

    fn state_graph(&self) -> &StateGraph {
        &self.state_graph
    }

    fn winner_at_start(&self, table: NodeId) -> Option<RuleId> {
        self.start.winners.of(table.table())
    }

    fn acl_verdict_at_start(&self, filter: TableId) -> AclVerdict {
        self.start.acl_verdict(filter)
    }
}

struct PacketImages<'a> {
    start: &'a StartingRules<'a>,
    layout: &'a Layout,
    packets: Interner<(Packet, SourceTag), HeaderId>,
    sets: TiVec<HeaderId, Vec<SetId>>,
}

impl PacketImages<'_> {
    fn header(&mut self, packet: Packet, tag: SourceTag) -> HeaderId {
        let header = self.packets.id((packet, tag));
        if header == self.sets.next_key() {
            self.sets.push(sets_with(self.start.network, self.layout, &self.packets[header].0));
        }
        header
    }
}

impl HeaderSource for PacketImages<'_> {
    fn winner(&self, node: NodeId) -> Option<RuleId> {
        self.start.winners.of(node.table())
    }

    fn acl_verdict(&self, filter: TableId) -> AclVerdict {
        self.start.acl_verdict(filter)
    }

    fn image(&mut self, of: HeaderId, _: RuleId, rewrite: RewriteId) -> HeaderId {
        let packet = self.start.network.rewrite(rewrite).apply(self.layout, &self.packets[of].0);
        self.header(packet, SourceTag::None)
    }

    fn tagged(&mut self, header: HeaderId, tag: SourceTag) -> HeaderId {
        self.header(self.packets[header].0.clone(), tag)
    }

    fn sets(&self, header: HeaderId) -> &[SetId] {
        &self.sets[header]
    }
}

/// The arcs that some filter on their link does not permit, sorted.
pub fn denied_arcs<'a>(
    network: &Network,
    next_hops: impl Fn(NodeId) -> &'a [NodeId],
    permits: impl Fn(TableId) -> bool,
) -> BlockedEdges {
    let has_filters = network.table_count() > network.node_count();
    if !has_filters {
        return BlockedEdges::default();
    }
    let mut denied = Vec::new();
    for node in network.node_ids() {
        let cut =
            network.links(node).iter().filter(|link| link.filter.is_some_and(|f| !permits(f)));
        let used = cut.filter(|link| next_hops(node).binary_search(&link.neighbor).is_ok());
        denied.extend(used.map(|link| Edge { from: node, to: link.neighbor }));
    }
    denied.dedup();
    BlockedEdges { denied, unsure: Vec::new() }
}
