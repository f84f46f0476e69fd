//! What every table does with one packet, found straight from the rules.

use typed_index_collections::{TiVec, ti_vec};

use super::evidence::Example;
use super::graph::Graph;
use crate::atoms::SetId;
use crate::header::{HeaderSet, Layout, Packet};
use crate::network::{
    Cuts, Decided, Decision, Edge, HeaderId, HeaderSource, Network, NodeId, RewriteId, RuleId,
    Screening, TableId, Unfolding, Winners,
};
use crate::util::Interner;

pub struct Lookup<'a> {
    pub network: &'a Network,
    pub layout: Layout,
    start: StartingRules<'a>,
    /// By vertex.
    pub decisions: TiVec<NodeId, Decision>,
    pub cuts: Cuts,
    unfolding: Unfolding,
    /// The packet as it starts and as it becomes.
    packets: Interner<Packet, HeaderId>,
    /// The sets that each is in.
    sets: TiVec<HeaderId, Vec<SetId>>,
}

/// The tables' rules for the packet as it starts.
struct StartingRules<'a> {
    network: &'a Network,
    winners: Winners<'a>,
    /// The conditional rows of filters that match and beat their winners, the best first.
    conditional: Vec<RuleId>,
}

impl StartingRules<'_> {
    fn screening(&self, filter: TableId) -> Screening {
        let above =
            self.conditional.iter().copied().filter(|&rule| self.network.table_of(rule) == filter);
        self.network.screening(self.winners.of(filter), above)
    }
}

fn sets_with(network: &Network, layout: &Layout, packet: &[u128]) -> Vec<SetId> {
    let space = network.space(layout.family());
    space.sets.meeting(&space.layout().adopt(&HeaderSet::of_packet(packet), layout))
}

impl<'a> Lookup<'a> {
    /// `layout` is the packet's, and has at least the network's fields.
    pub fn new(network: &'a Network, layout: &Layout, packet: &[u128]) -> Lookup<'a> {
        let (space, sets) = (network.space(layout.family()), sets_with(network, layout, packet));
        let (mut winners, mut conditional) = (Winners::new(network), Vec::new());
        for &rule in sets.iter().flat_map(|&set| network.rules_of(space, set)) {
            if network.is_conditional(rule) { conditional.push(rule) } else { winners.offer(rule) }
        }
        conditional.retain(|&rule| network.beats(rule, winners.of(network.table_of(rule))));
        conditional.sort_by(|&a, &b| {
            network.table_of(a).cmp(&network.table_of(b)).then_with(|| network.precedence(a, b))
        });
        let (start, mut cuts) = (StartingRules { network, winners, conditional }, Cuts::default());
        let decide = |node: NodeId| {
            start.winners.of(node.table()).map_or(Decision::NO_RULE, |rule| {
                network.screen(node, rule, &|_, filter| start.screening(filter), &mut cuts)
            })
        };
        let mut decisions: TiVec<NodeId, Decision> = network.node_ids().map(decide).collect();
        let (mut images, mut unfolding) = (
            PacketImages {
                start: &start,
                layout,
                packets: Interner::default(),
                sets: ti_vec![sets],
            },
            Unfolding::default(),
        );
        images.packets.id_of(packet);
        if network.is_layered() {
            unfolding.fill(network, space, &decisions, &cuts, &mut images);
            decisions.clone_from(&unfolding.decisions);
            cuts.clone_from(&unfolding.cuts);
        }
        let PacketImages { packets, sets, .. } = images;
        Lookup { network, layout: layout.clone(), start, decisions, cuts, unfolding, packets, sets }
    }

    pub fn graph(&self) -> Graph<'_> {
        if self.network.is_layered() {
            Graph::unfolded(self.network, &self.unfolding)
        } else {
            Graph::new(&self.decisions, self.network.hops(), &self.cuts)
        }
    }

    /// That of a vertex's node.
    pub fn name(&self, vertex: NodeId) -> &'a str {
        self.network.name(self.unfolding.table(vertex))
    }

    pub fn packet(&self, header: HeaderId) -> &Packet {
        &self.packets[header]
    }

    /// The packet at a vertex, if it is another than at the start.
    pub fn changed_packet(&self, vertex: NodeId) -> Option<Example> {
        Some(self.unfolding.header(vertex))
            .filter(|&header| header != HeaderId::START)
            .map(|header| Example::of(&self.layout, self.packet(header)))
    }

    /// A filter's best row that is not conditional, and what the filter says.
    pub fn filter_answer(&self, header: HeaderId, filter: TableId) -> (Option<RuleId>, Screening) {
        match header {
            HeaderId::START => (self.start.winners.of(filter), self.start.screening(filter)),
            _ => self.network.sighted(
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

    /// The rows by which a vertex sends to another, or would but for a filter. Where a filter cuts
    /// the arc, `to` may be just a table.
    pub fn rows_towards(&self, from: NodeId, to: NodeId) -> Vec<RuleId> {
        let (network, mut rows) = (self.network, self.rows(from));
        rows.retain(|&row| {
            network
                .hops()
                .of(network.written_decision(network.own_action(row)))
                .contains(&self.unfolding.table(to))
        });
        let leads_there = |row: &RuleId| {
            self.header_after(from, network.own_action(*row)) == self.unfolding.header(to)
        };
        if rows.iter().any(leads_there) {
            rows.retain(leads_there);
        }
        rows
    }
}

impl Decided for Lookup<'_> {
    fn network(&self) -> &Network {
        self.network
    }

    fn unfolding(&self) -> &Unfolding {
        &self.unfolding
    }

    fn winner_at_start(&self, table: NodeId) -> Option<RuleId> {
        self.start.winners.of(table.table())
    }

    fn screening_at_start(&self, filter: TableId) -> Screening {
        self.start.screening(filter)
    }
}

struct PacketImages<'a> {
    start: &'a StartingRules<'a>,
    layout: &'a Layout,
    packets: Interner<Packet, HeaderId>,
    sets: TiVec<HeaderId, Vec<SetId>>,
}

impl HeaderSource for PacketImages<'_> {
    fn winner(&self, node: NodeId) -> Option<RuleId> {
        self.start.winners.of(node.table())
    }

    fn screening(&self, filter: TableId) -> Screening {
        self.start.screening(filter)
    }

    fn image(&mut self, of: HeaderId, _: RuleId, rewrite: RewriteId) -> HeaderId {
        let header = self.packets.id(self
            .start
            .network
            .rewrite(rewrite)
            .apply(self.layout, &self.packets[of]));
        if header == self.sets.next_key() {
            self.sets.push(sets_with(self.start.network, self.layout, &self.packets[header]));
        }
        header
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
) -> Cuts {
    let mut denied = Vec::new();
    for node in network.node_ids().take_while(|_| network.table_count() > network.node_count()) {
        let cut =
            network.links(node).iter().filter(|link| link.filter.is_some_and(|f| !permits(f)));
        let used = cut.filter(|link| next_hops(node).binary_search(&link.neighbor).is_ok());
        denied.extend(used.map(|link| Edge { from: node, to: link.neighbor }));
    }
    denied.dedup();
    Cuts { denied, unsure: Vec::new() }
}
