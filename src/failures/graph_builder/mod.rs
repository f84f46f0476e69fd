//! Builds a [`Graph`] from the tables at which packets start.

mod fallbacks;
mod tunnels;
mod withdrawals;

use std::net::IpAddr;
use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;
use typed_index_collections::{TiVec, ti_vec};

use crate::error::Error;
use crate::failures::cabling::PortId;
use crate::failures::graph::{
    Branch, BranchId, Graph, Header, PrefixId, Route, RouteId, RouteOrigin, Vertex, VertexId,
};
use crate::failures::host_subnets::Start;
use crate::failures::model::Model;
use crate::failures::next_hops::NextHop;
use crate::failures::packet_rules::PacketRules;
use crate::failures::servers::add_servers;
use crate::forwarding::{OuterDelivery, OuterPackets, TunnelOutcome, tunnel_outcome};
use crate::header::{Layout, Packet};
use crate::network::{AclVerdict, ActionId, Edge, Encapsulation, NodeId, RouteKind, RuleId, Stops};
use crate::network::{GlobalSetId, HopsId};
use crate::util::{Id, Interner, Map};

/// This many headers get a list of all tables, to find their vertices in. Later ones share a map.
const LISTED_HEADERS: usize = 16;

/// What a graph is for.
#[derive(Clone, Copy, Default)]
pub struct Goal<'a> {
    /// Add the routes that would take over. Without them, no failure can be applied.
    pub has_fallbacks: bool,
    pub exits_deliver: bool,
    /// The sorted nodes at which a delivery counts. Empty for all.
    pub delivered_at: &'a [NodeId],
}

/// What becomes of an outer packet when a router accepts it.
#[derive(Clone, Copy)]
struct Wrapping {
    action: ActionId,
    inner: u32,
    layers: u8,
}

/// The outer packets to one far end, and their headers for each class of sources.
struct FarEnd<'a> {
    remote: IpAddr,
    encapsulation: Encapsulation,
    outer: OuterPackets<'a>,
    layout: Arc<Layout>,
    classes: Vec<(Option<Vec<bool>>, Vec<Packet>)>,
}

/// Headers with equal keys have the same vertices.
#[derive(PartialEq, Eq, Hash)]
struct HeaderKey(Packet, Option<(u32, HopsId, bool)>);

struct HeaderState<'a> {
    rules: Rc<PacketRules<'a>>,
    wrapping: Option<Wrapping>,
    vertices: TiVec<NodeId, VertexId>,
}

/// Which route of another vertex a branch goes with.
#[derive(Clone, Copy)]
enum Follows {
    /// The neighbour's route for the same prefix.
    SamePrefix,
    /// The route to the far end of a tunnel.
    Underlay,
    /// The next step inside the node.
    Step,
}

pub struct GraphBuilder<'a, 'm> {
    model: &'m Model<'a>,
    goal: Goal<'m>,
    graph: Graph,
    headers: Vec<HeaderState<'a>>,
    header_ids: Map<HeaderKey, u32>,
    other_vertices: Map<(u32, NodeId), VertexId>,
    prefixes: Interner<(u32, GlobalSetId, NodeId), PrefixId>,
    last_prefix: Option<((u32, GlobalSetId, NodeId), PrefixId)>,
    /// By prefix: whether some router has learned it.
    learned: Vec<bool>,
    /// By prefix: whether it has been through [`Self::add_holders_of_aggregates`].
    searched: Vec<bool>,
    following: Vec<(BranchId, VertexId, Follows)>,
    far_ends: Vec<FarEnd<'a>>,
    /// The vertices before this one have their routes.
    expanded: usize,
    error: Option<Error>,
}

impl<'a, 'm> GraphBuilder<'a, 'm> {
    pub fn new(
        model: &'m Model<'a>,
        layout: &Arc<Layout>,
        packet: &[u128],
        rules: Rc<PacketRules<'a>>,
        goal: Goal<'m>,
    ) -> Self {
        let end = Vertex {
            table: NodeId::NONE,
            header: 0,
            routes: 0..0,
            branches: 0..0,
            is_routing: false,
        };
        let tables = model.network.node_count();
        let mut graph = Graph { exits_deliver: goal.exits_deliver, ..Graph::default() };
        graph.vertices.reserve(tables + VertexId::ENDS);
        graph.vertices.resize(VertexId::ENDS, end);
        graph.routes.reserve(tables);
        graph.branches.reserve(5 * tables);
        let mut builder = GraphBuilder {
            model,
            goal,
            graph,
            headers: Vec::new(),
            header_ids: Map::default(),
            other_vertices: Map::default(),
            prefixes: Interner::default(),
            last_prefix: None,
            learned: Vec::new(),
            searched: Vec::new(),
            following: Vec::with_capacity(if goal.has_fallbacks { 5 * tables } else { 0 }),
            far_ends: Vec::new(),
            expanded: VertexId::ENDS,
            error: None,
        };
        builder.header(layout, packet.to_vec(), None, Some(rules));
        builder
    }

    /// The vertex at which the packet starts, or the end that its first filters give it.
    #[inline]
    pub fn start(&mut self, start: &Start) -> VertexId {
        match AclVerdict::in_turn(&start.filters, |filter| self.headers[0].rules.verdict(filter)) {
            AclVerdict::Permits => self.vertex(0, start.table),
            refusal => end_of(refusal),
        }
    }

    pub fn finish(mut self) -> Result<Graph, Error> {
        while self.expanded < self.graph.vertices.len() {
            while self.expanded < self.graph.vertices.len() {
                self.expand(VertexId::at(self.expanded));
                self.expanded += 1;
            }
            if self.goal.has_fallbacks {
                self.add_discarding_origins();
                self.add_holders_of_aggregates();
            }
        }
        self.link_withdrawals();
        for (header, state) in self.headers.iter().enumerate().filter(|it| it.1.wrapping.is_none())
        {
            add_servers(self.model, &state.rules, header == 0, &mut self.graph);
        }
        self.graph.origins.sort_unstable();
        self.graph.origins.dedup();
        self.graph.sort();
        self.error.map_or(Ok(self.graph), Err)
    }

    fn header(
        &mut self,
        layout: &Arc<Layout>,
        packet: Packet,
        wrapping: Option<Wrapping>,
        rules: Option<Rc<PacketRules<'a>>>,
    ) -> u32 {
        let network = self.model.network;
        let onward = wrapping.map(|Wrapping { action, inner, .. }| {
            let is_bridge = network.tunnel(action).is_some_and(|it| it.is_bridge);
            (inner, network.written_decision(action).hops(), is_bridge)
        });
        *self.header_ids.entry(HeaderKey(packet, onward)).or_insert_with_key(
            |HeaderKey(packet, _)| {
                // The tenants of one far end have the same outer packet.
                let recent =
                    self.graph.headers.iter().zip(&self.headers).rev().take(LISTED_HEADERS);
                let alike =
                    recent.into_iter().find(|it| it.0.packet == *packet && it.0.layout == *layout);
                let rules = rules.or(alike.map(|it| it.1.rules.clone()));
                let rules =
                    rules.unwrap_or_else(|| Rc::new(PacketRules::new(self.model, layout, packet)));
                let listed =
                    if self.headers.len() < LISTED_HEADERS { network.node_count() } else { 0 };
                self.headers.push(HeaderState {
                    rules,
                    wrapping,
                    vertices: ti_vec![VertexId::NONE; listed],
                });
                self.graph.headers.push(Header { layout: layout.clone(), packet: packet.clone() });
                u32::at(self.headers.len() - 1)
            },
        )
    }

    #[inline]
    fn vertex(&mut self, header: u32, table: NodeId) -> VertexId {
        let slot = match self.headers[header.index()].vertices.get_mut(table) {
            Some(slot) => slot,
            None => self.other_vertices.entry((header, table)).or_insert(VertexId::NONE),
        };
        if *slot == VertexId::NONE {
            let vertex = Vertex { table, header, routes: 0..0, branches: 0..0, is_routing: true };
            *slot = self.graph.vertices.push_and_get_key(vertex);
        }
        *slot
    }

    #[inline]
    fn prefix(&mut self, header: u32, rule: RuleId, table: NodeId) -> PrefixId {
        let network = self.model.network;
        let key = (header, network.global_set(rule), network.components()[table]);
        match self.last_prefix {
            Some((last, id)) if last == key => id,
            _ => {
                let id = self.prefixes.id(key);
                self.learned.resize(self.prefixes.values().len(), false);
                self.last_prefix = Some((key, id));
                id
            }
        }
    }

    fn expand(&mut self, vertex: VertexId) {
        let network = self.model.network;
        let Vertex { table, header, .. } = self.graph.vertices[vertex];
        let rules = self.headers[header.index()].rules.of_table(table);
        let is_routing =
            !network.is_inner(table) || rules.first().is_some_and(|&it| !network.is_implied(it));
        let first_route = u32::at(self.graph.routes.len());
        let first_branch = u32::at(self.graph.branches.len());
        let mut covered = SmallVec::new();
        for rows in rules.chunk_by(|&a, &b| network.joins(a, b)) {
            let actions = rows.iter().map(|&row| Some(network.own_action(row)));
            let prefix = if self.goal.has_fallbacks {
                self.prefix(header, rows[0], table)
            } else {
                PrefixId::NONE
            };
            self.add_route(vertex, RouteOrigin::Rule(rows[0]), prefix, actions, &mut covered);
            if !self.goal.has_fallbacks || !is_routing {
                break;
            }
            if !network.backups().is_empty() {
                self.add_backups(vertex, rows[0], prefix, &mut covered);
            }
        }
        let routes = first_route..u32::at(self.graph.routes.len());
        if self.goal.has_fallbacks && !covered.is_empty() {
            self.add_covers(vertex, covered);
        }
        let branches = first_branch..u32::at(self.graph.branches.len());
        self.graph.vertices[vertex] = Vertex { table, header, routes, branches, is_routing };
    }

    #[inline]
    fn add_route(
        &mut self,
        vertex: VertexId,
        origin: RouteOrigin,
        prefix: PrefixId,
        actions: impl Iterator<Item = Option<ActionId>>,
        covered: &mut Covered,
    ) -> RouteId {
        let network = self.model.network;
        let first = u32::at(self.graph.branches.len());
        let mut kind = None;
        for action in actions {
            let Some(action) = action else {
                self.add_branch(VertexId::UNKNOWN, NextHop::inside(NodeId::NONE), 1.0);
                continue;
            };
            let own = self.kind_of(self.graph.vertices[vertex].table, action);
            kind = Some(if kind.is_none_or(|kind| kind == own) { own } else { RouteKind::Unknown });
            let weight = network.annotation(action).weight.max(1) as f32;
            self.add_row(vertex, action, own == RouteKind::Learned, weight, covered);
        }
        let kind = kind.unwrap_or_default();
        if kind == RouteKind::Learned && self.goal.has_fallbacks {
            self.learned[prefix.index()] = true;
        }
        let branches = first..u32::at(self.graph.branches.len());
        self.graph.routes.push_and_get_key(Route { vertex, branches, kind, prefix, origin })
    }

    /// Connected routes and the steps of a firewall are static, whatever their rows say.
    #[inline]
    fn kind_of(&self, table: NodeId, action: ActionId) -> RouteKind {
        let network = self.model.network;
        let annotation = network.annotation(action);
        let is_step = annotation.kind == RouteKind::Unknown
            && annotation.is_implied
            && network.is_inner(table);
        if is_step || network.decision_of(action).has(Stops::SERVED | Stops::DELIVER) {
            RouteKind::Static
        } else {
            annotation.kind
        }
    }

    #[inline]
    fn add_branch(&mut self, to: VertexId, hop: NextHop, weight: f32) -> BranchId {
        let route = self.graph.routes.next_key();
        self.graph.branches.push_and_get_key(Branch {
            route,
            to,
            out: hop.out,
            far: hop.far,
            weight,
        })
    }

    /// The end that a filter gives a branch, if one does.
    #[inline]
    fn refusal(
        &self,
        table: NodeId,
        action: ActionId,
        to: Option<NodeId>,
        header: u32,
    ) -> Option<VertexId> {
        let network = self.model.network;
        if network.table_count() == network.node_count() {
            return None;
        }
        let verdict = |_, filter| self.headers[header.index()].rules.verdict(filter);
        network.blocked_branch(table, action, to, &verdict).map(|it| end_of(it.acl_verdict))
    }

    #[inline]
    fn add_row(
        &mut self,
        vertex: VertexId,
        action: ActionId,
        is_learned: bool,
        weight: f32,
        covered: &mut Covered,
    ) {
        let model = self.model;
        let network = model.network;
        let Vertex { table, header, .. } = self.graph.vertices[vertex];
        let mut after = header;
        if let Some(rewrite) = network.rewrite_of(action) {
            let Header { layout, packet, .. } = &self.graph.headers[header.index()];
            let packet = network.rewrite(rewrite).apply(layout, packet);
            after =
                self.header(&layout.clone(), packet, self.headers[header.index()].wrapping, None);
        }
        if let Some(tunnel) = network.tunnel(action) {
            return self.add_tunnel(vertex, action, tunnel, after, is_learned, weight);
        }
        let decision = network.decision_at(table, network.decision_of(action));
        let hops = model.next_hops[table].of_action(action);
        if !decision.forwards() {
            return self.add_end(vertex, action, hops, weight);
        }
        // The exits of a shared table stay inside the node.
        let exits: SmallVec<[NextHop; 1]>;
        let hops = if network.rule_table(table) == table {
            hops
        } else {
            exits = network.hops().of(decision).iter().map(|&to| NextHop::inside(to)).collect();
            &exits
        };
        for &hop in hops {
            let to = self
                .refusal(table, action, Some(hop.to), after)
                .unwrap_or_else(|| self.vertex(after, hop.to));
            let branch = self.add_branch(to, hop, weight);
            if !self.goal.has_fallbacks {
                continue;
            }
            if hop.covers != u32::NONE {
                covered.push((branch, hop.covers));
            }
            if hop.out == PortId::NONE && network.is_goto(Edge { from: table, to: hop.to }) {
                self.following.push((branch, to, Follows::Step));
            } else if is_learned {
                let neighbor = self.vertex(header, network.owner(hop.to));
                self.following.push((branch, neighbor, Follows::SamePrefix));
            }
        }
    }

    fn add_end(&mut self, vertex: VertexId, action: ActionId, hops: &[NextHop], weight: f32) {
        let network = self.model.network;
        let Vertex { table, header, .. } = self.graph.vertices[vertex];
        let node = network.owner(table);
        let decision = network.decision_of(action);
        let refusal = self.refusal(table, action, None, header);
        let is_wanted = self.goal.delivered_at.is_empty()
            || self.goal.delivered_at.binary_search(&node).is_ok();
        let end = match self.headers[header.index()].wrapping {
            _ if let Some(end) = refusal => end,
            _ if decision.has(Stops::UNKNOWN) => VertexId::UNKNOWN,
            _ if decision.has(Stops::DENIED) => VertexId::DENIED,
            _ if decision.has(Stops::DROP) => VertexId::DISCARDED,
            _ if !decision.has(Stops::DELIVERED) => VertexId::NO_ROUTE,
            Some(wrapping) => {
                let is_accepted = decision.has(Stops::ACCEPTED | Stops::DELIVER);
                let delivery = if is_accepted {
                    OuterDelivery::AcceptedAt(node)
                } else {
                    OuterDelivery::LeavesSnapshot
                };
                match tunnel_outcome(network, wrapping.action, delivery) {
                    TunnelOutcome::Decapsulated(next) => {
                        return self.add_unwrapped(node, &next, wrapping.inner, weight);
                    }
                    TunnelOutcome::NoEndpoint(_) => VertexId::NO_ROUTE,
                    TunnelOutcome::Exits => VertexId::EXIT,
                    TunnelOutcome::UnderlayNotDumped => VertexId::UNKNOWN,
                }
            }
            None if !is_wanted => VertexId::ELSEWHERE,
            None if decision.has(Stops::EXIT) => VertexId::EXIT,
            None => VertexId::DELIVERED,
        };
        let without_port = [NextHop::inside(NodeId::NONE)];
        for &hop in if hops.is_empty() { &without_port } else { hops } {
            self.add_branch(end, hop, weight);
        }
    }
}

/// Branches, each with its place in [`NextHops::covers`](crate::failures::next_hops::NextHops::covers).
type Covered = SmallVec<[(BranchId, u32); 4]>;

fn end_of(refusal: AclVerdict) -> VertexId {
    if refusal == AclVerdict::Denies { VertexId::DENIED } else { VertexId::UNKNOWN }
}
