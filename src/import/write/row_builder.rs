//! Turns resolved next hops into rows, with the filters and rewrites that apply on each hop.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::header::Family;
use crate::import::fib::{
    Arrival, Egress, Resolved, ResolvedHop, Resolver, TunnelHop, TunnelStart,
};
use crate::import::filters::{
    ChainRows, FlatTable, Flattened, Ingress, PacketState, Passing, RoutingContext, RoutingContexts,
};
use crate::import::model::{InnerRow, RuleAction, RuleRow};
use crate::import::topology::{InterfaceId, InterfaceRef, NextHopOwner, NodeRef, Topology};
use crate::network::UnknownCause;
use crate::util::{Map, Set, abridged};

/// The rows for the files other than `routes.csv`.
#[derive(Default)]
pub struct ExtraRows {
    pub inner_rows: Vec<InnerRow>,
    pub chain_rows: ChainRows,
    /// The rows of tunnels.csv.
    pub tunnel_ends: BTreeSet<[String; 6]>,
}

impl ExtraRows {
    pub fn append(&mut self, mut later: ExtraRows) {
        self.inner_rows.append(&mut later.inner_rows);
        self.chain_rows.append(later.chain_rows);
        self.tunnel_ends.extend(later.tunnel_ends);
    }
}

/// What a device's chains do after the routing decision, for one interface and source address.
struct EgressChains {
    /// The filters that a packet must pass, joined by `;`.
    filters: String,
    /// The table that rewrites, if they do.
    table: Option<Arc<FlatTable>>,
}

/// The rows for one route.
#[derive(Default)]
pub struct RouteRows {
    pub own: Vec<RuleRow>,
    /// Its rows in the tables that come after a rewrite, each with the name of that table.
    ///
    /// Such a table repeats the routes of one interface. That way a node needs one table for its
    /// masquerading, and not one for each next hop.
    pub after_rewrite: Vec<(String, RuleRow)>,
}

/// Builds the rows for the routes of one table of a routing context.
pub struct RowBuilder<'a, 'b> {
    pub resolver: &'b Resolver<'a>,
    pub context: &'a RoutingContext,
    pub extra: &'b mut ExtraRows,
    interfaces_to: BTreeMap<NodeRef, BTreeSet<InterfaceId>>,
    /// The inner table that the rows are for. Empty for the node's own.
    table: &'b str,
    /// Caches [`Self::chains_towards`].
    egress_chains: Map<(Option<InterfaceId>, Option<IpAddr>, Family), Rc<EgressChains>>,
    tunnel_ends: Map<String, Vec<TunnelStart>>,
    rewriting_tables: Set<String>,
}

/// For each neighbour of a node, the interfaces on which `interfaces.csv` lists it.
pub fn interfaces_to(
    topology: &Topology,
    router: NodeRef,
) -> BTreeMap<NodeRef, BTreeSet<InterfaceId>> {
    let mut interfaces: BTreeMap<NodeRef, BTreeSet<InterfaceId>> = BTreeMap::new();
    for (&(port, _), found) in &topology.gateways[router.host] {
        let is_own =
            topology.wiring.router(InterfaceRef { host: router.host, port }) == Some(router);
        if let (true, NextHopOwner::Nodes { routers, .. }) = (is_own, found) {
            for &neighbour in routers {
                interfaces.entry(neighbour).or_default().insert(port);
            }
        }
    }
    interfaces
}

impl<'a, 'b> RowBuilder<'a, 'b> {
    pub fn new(
        resolver: &'b Resolver<'a>,
        context: &'a RoutingContext,
        table: &'b str,
        extra: &'b mut ExtraRows,
    ) -> RowBuilder<'a, 'b> {
        let interfaces_to = interfaces_to(resolver.topology, resolver.router);
        RowBuilder {
            resolver,
            context,
            extra,
            interfaces_to,
            egress_chains: Map::default(),
            table,
            tunnel_ends: Map::default(),
            rewriting_tables: Set::default(),
        }
    }

    fn node(&self, router: NodeRef) -> &'a str {
        &self.resolver.topology.wiring.vrf(router).node
    }

    fn interface_name(&self, port: InterfaceId) -> &'a str {
        &self.resolver.host().interfaces[port].name
    }

    /// Like [`Self::rows`], but next hops with different weights get rows of their own.
    pub fn weighted_rows(
        &mut self,
        resolved: &Resolved,
        family: Family,
        is_by_source: bool,
    ) -> RouteRows {
        if resolved.weights.is_empty() {
            return self.rows(&resolved.next_hops, family, is_by_source);
        }
        let mut by_weight: BTreeMap<u32, Vec<ResolvedHop>> = BTreeMap::new();
        for hop in &resolved.next_hops {
            let weights = resolved.weights.iter().filter(|it| it.0 == *hop).map(|it| it.1);
            by_weight.entry(weights.sum::<u32>().clamp(1, 1 << 24)).or_default().push(hop.clone());
        }
        let mut all = RouteRows::default();
        for (weight, hops) in by_weight {
            let weighted = |row: RuleRow| match row.action {
                RuleAction::Drop => RuleRow { action: RuleAction::NullRoute, weight, ..row },
                _ => RuleRow { weight, ..row },
            };
            let RouteRows { own, after_rewrite } = self.rows(&hops, family, is_by_source);
            all.own.extend(own.into_iter().map(weighted));
            all.after_rewrite
                .extend(after_rewrite.into_iter().map(|(table, row)| (table, weighted(row))));
        }
        all
    }

    /// The rows for the next hops of one prefix. `is_by_source` says that the route is source-specific.
    pub fn rows(
        &mut self,
        next_hops: &[ResolvedHop],
        family: Family,
        is_by_source: bool,
    ) -> RouteRows {
        let mut rows = RouteRows::default();
        if self.contexts().firewall.shared.families[family].is_empty() {
            rows.own = self.plain_rows(next_hops, Some(family));
            return rows;
        }
        let mut plain = Vec::new();
        let mut rewritten: BTreeMap<String, Vec<ResolvedHop>> = BTreeMap::new();
        for hop in next_hops {
            let chains = hop.way_out().map(|egress| (egress, self.chains_towards(egress, family)));
            match chains
                .as_ref()
                .and_then(|(egress, chains)| Some((*egress, chains.table.as_ref()?)))
            {
                None => plain.push(hop.clone()),
                // The second lookup would see the new source.
                Some(_) if is_by_source => plain.push(ResolvedHop::Unknown(
                    UnknownCause::Firewall,
                    "NAT after a source-specific route".to_owned(),
                )),
                Some((egress, shared)) => {
                    let way = self.way_name(egress, family);
                    let (rewriting, after) = (format!("to {way}"), format!("out {way}"));
                    self.add_rewriting_table(&rewriting, shared, &after);
                    let mut row = RuleRow::goto(rewriting);
                    self.add_out_filters(&mut row, egress, family);
                    rows.own.extend(Some(row).filter(|row| !rows.own.contains(row)));
                    rewritten.entry(after).or_default().push(hop.clone());
                }
            }
        }
        if !plain.is_empty() || rewritten.is_empty() {
            let mut own = self.plain_rows(&plain, Some(family));
            // `drop` is a whole rule, which the other branches could not join.
            for row in
                own.iter_mut().filter(|row| row.action == RuleAction::Drop && !rewritten.is_empty())
            {
                row.action = RuleAction::NullRoute;
            }
            rows.own.splice(..0, own);
        }
        for (table, hops) in rewritten {
            rows.after_rewrite
                .extend(self.plain_rows(&hops, None).into_iter().map(|row| (table.clone(), row)));
        }
        rows
    }

    /// The one interface by which all these next hops leave, if no filter or chain acts on them there.
    pub fn unfiltered_egress(
        &mut self,
        next_hops: &[ResolvedHop],
        family: Family,
    ) -> Option<Egress> {
        let egress = next_hops.first()?.way_out()??;
        let is_alike = next_hops.iter().all(|hop| hop.way_out() == Some(Some(egress)));
        let chains = self.chains_towards(Some(egress), family);
        let is_plain = chains.filters.is_empty() && chains.table.is_none();
        (is_alike && is_plain && self.resolver.acl_filters.is_empty()).then_some(egress)
    }

    /// A row that leads through the chains that rewrite on an interface, and then to the node's own
    /// table. `None` if they do not rewrite there.
    pub fn row_to_own_table(&mut self, egress: Egress, family: Family) -> Option<RuleRow> {
        let chains = self.chains_towards(Some(egress), family);
        let table = format!("by {}", self.way_name(Some(egress), family));
        self.add_rewriting_table(&table, chains.table.as_ref()?, "");
        let mut row = RuleRow::goto(table);
        row.add_out_filters(&chains.filters);
        Some(row)
    }

    fn contexts(&self) -> &'a RoutingContexts<'a> {
        &self.resolver.contexts[self.resolver.router.host]
    }

    /// With the `family` of the prefix, the rows get the filters that a packet passes as it leaves.
    fn plain_rows(&mut self, next_hops: &[ResolvedHop], family: Option<Family>) -> Vec<RuleRow> {
        // The commonest route of an EVPN fabric needs none of the grouping below.
        if let [ResolvedHop::Tunnel(hop)] = next_hops {
            return vec![self.tunnel_row(hop, family)];
        }
        // Nor does that of a cluster, in which each node has a route to each other.
        if let [ResolvedHop::Forward(arrival, Some(egress))] = *next_hops {
            return vec![self.forward_row(arrival, egress, family)];
        }
        // Next hops that differ only in their node or label share a row.
        let mut forwarding: BTreeMap<RuleRow, BTreeMap<NodeRef, BTreeSet<InterfaceId>>> =
            BTreeMap::new();
        let mut ending: BTreeMap<RuleRow, Vec<&str>> = BTreeMap::new();
        let mut separate = Vec::new();
        for hop in next_hops {
            let (action, label, egress) = match hop {
                ResolvedHop::Tunnel(hop) => {
                    separate.push(self.tunnel_row(hop, family));
                    continue;
                }
                ResolvedHop::LinkFault(label) => {
                    separate.push(RuleRow::labelled(RuleAction::LinkDown, label.clone()));
                    continue;
                }
                ResolvedHop::Goto(table) => {
                    separate.push(RuleRow::goto(table.clone()));
                    continue;
                }
                ResolvedHop::Forward(arrival, egress) => {
                    (RuleAction::Forward, self.node(arrival.router), *egress)
                }
                ResolvedHop::Accepted(label) => (RuleAction::Accepted, label.as_str(), None),
                ResolvedHop::Subnet(egress) => {
                    (RuleAction::Subnet, self.interface_name(egress.port), Some(*egress))
                }
                ResolvedHop::Exit(label, egress) => {
                    (RuleAction::Exit, label.as_str(), Some(*egress))
                }
                ResolvedHop::Unknown(cause, details) => {
                    (RuleAction::Unknown(*cause), details.as_str(), None)
                }
                ResolvedHop::LinkDown(label) => (RuleAction::LinkDown, label.as_str(), None),
                // `drop` is a whole rule, and `null-route` is one branch among others.
                ResolvedHop::Discard if next_hops.len() == 1 => (RuleAction::Drop, "", None),
                ResolvedHop::Discard => (RuleAction::NullRoute, "", None),
            };
            let mut row = RuleRow::new(action);
            if let ResolvedHop::Forward(arrival, _) = hop {
                (row.in_filter, row.next_table) = self.reception(*arrival);
            }
            if let Some((egress, family)) = hop.way_out().zip(family) {
                self.add_out_filters(&mut row, egress, family);
            }
            if let ResolvedHop::Forward(arrival, _) = hop {
                let interfaces =
                    forwarding.entry(row).or_default().entry(arrival.router).or_default();
                interfaces.extend(egress.map(|egress| egress.port));
            } else {
                ending.entry(row).or_default().push(label);
            }
        }
        let mut rows = Vec::new();
        for (row, nodes) in forwarding {
            self.add_forward_rows(&row, &nodes, &mut rows);
        }
        rows.append(&mut separate);
        for (row, labels) in ending {
            rows.push(RuleRow { next_hop: abridged(labels, 4), ..row });
        }
        if rows.is_empty() {
            rows.push(RuleRow::new(RuleAction::NoRoute));
        }
        rows
    }

    fn forward_row(&mut self, arrival: Arrival, egress: Egress, family: Option<Family>) -> RuleRow {
        let mut row = RuleRow::labelled(RuleAction::Forward, self.node(arrival.router).to_owned());
        (row.in_filter, row.next_table) = self.reception(arrival);
        if let Some(family) = family {
            self.add_out_filters(&mut row, Some(egress), family);
        }
        let listed = self.interfaces_to.get(&arrival.router);
        if listed.is_none_or(|ports| !ports.iter().eq([&egress.port])) {
            row.interface = self.interface_name(egress.port).to_owned();
        }
        row
    }

    /// Next hops share one row where `interfaces.csv` tells their interfaces. The others get a row
    /// each, which names the interface.
    fn add_forward_rows(
        &self,
        row: &RuleRow,
        nodes: &BTreeMap<NodeRef, BTreeSet<InterfaceId>>,
        rows: &mut Vec<RuleRow>,
    ) {
        let (shared, named): (Vec<_>, Vec<_>) = nodes
            .iter()
            .partition(|(to, ports)| ports.is_empty() || self.interfaces_to.get(to) == Some(ports));
        if !shared.is_empty() {
            let names: Vec<&str> = shared.iter().map(|(to, _)| self.node(**to)).collect();
            rows.push(RuleRow { next_hop: names.join(";"), ..row.clone() });
        }
        for (to, ports) in named {
            let interface =
                abridged(ports.iter().map(|&port| self.interface_name(port)), usize::MAX);
            rows.push(RuleRow { next_hop: self.node(*to).to_owned(), interface, ..row.clone() });
        }
    }

    /// The inbound filters of the next hop, and the inner table at which it takes the packet in.
    fn reception(&self, Arrival { router, port, member }: Arrival) -> (String, String) {
        let Some(port) = port else { return Default::default() };
        let filters =
            self.resolver.acl_filters.inbound(InterfaceRef { host: router.host, port }, member);
        let table = self.resolver.contexts[router.host].entry(router.vrf, Ingress::Interface(port));
        (filters, table.to_owned())
    }

    fn tunnel_row(&mut self, hop: &TunnelHop, family: Option<Family>) -> RuleRow {
        let TunnelHop { tunnel, interface, egress, starts, arrivals } = hop;
        let mut receptions = arrivals.iter().map(|&arrival| self.reception(arrival));
        let first = receptions.next().unwrap_or_default();
        if !receptions.all(|other| other == first) {
            let details = format!("the devices at {} filter differently", tunnel.remote);
            return RuleRow::unknown(UnknownCause::Tunnel, &details);
        }
        for &start in starts {
            self.add_tunnel_end(interface, start);
        }
        let nodes: SmallVec<[_; 2]> =
            arrivals.iter().map(|arrival| self.node(arrival.router)).collect();
        let action = if tunnel.is_bridge { RuleAction::Bridge } else { RuleAction::Tunnel };
        let mut row = RuleRow {
            interface: interface.clone(),
            remote: tunnel.to_string(),
            in_filter: first.0,
            next_table: first.1,
            ..RuleRow::labelled(action, nodes.join(";"))
        };
        if let Some(family) = family.filter(|_| egress.is_some()) {
            self.add_out_filters(&mut row, *egress, family);
        }
        row
    }

    /// Adds a row to `tunnels.csv`, unless this builder has added it before.
    fn add_tunnel_end(&mut self, interface: &str, start: TunnelStart) {
        let known = self.tunnel_ends.entry_ref(interface).or_default();
        if known.contains(&start) {
            return;
        }
        known.push(start);
        let TunnelStart { encapsulation, source, underlay } = start;
        let source = source.map_or(String::new(), |own| own.to_string());
        let table = self.resolver.contexts[underlay.host].entry(underlay.vrf, Ingress::Own);
        let cells = [
            self.node(self.resolver.router),
            interface,
            &encapsulation.to_string(),
            &source,
            self.node(underlay),
            table,
        ];
        self.extra.tunnel_ends.insert(cells.map(str::to_owned));
    }

    /// Adds the filters that a packet passes as it leaves, or as the device itself takes it in.
    fn add_out_filters(&mut self, row: &mut RuleRow, egress: Option<Egress>, family: Family) {
        let Resolver { acl_filters, router, .. } = self.resolver;
        let host = self.resolver.host();
        let ingress = self.context.ingress.interface();
        match egress {
            _ if acl_filters.is_empty() => {}
            None => row.add_out_filters(&acl_filters.own(*router, ingress)),
            Some(Egress { port, member, .. }) => {
                if let Some(from) =
                    ingress.and_then(|ingress| host.interfaces[ingress].zone.as_ref())
                    && let Some(to) = &host.interfaces[port].zone
                {
                    row.add_out_filters(&acl_filters.between_zones(router.host, [from, to]));
                }
                let interface = InterfaceRef { host: router.host, port };
                row.add_out_filters(&acl_filters.outbound(interface, member, ingress));
            }
        }
        if !self.contexts().firewall.shared.families[family].is_empty() {
            row.add_out_filters(&self.chains_towards(egress, family).filters);
        }
    }

    /// What the chains do with packets that leave by an interface. `None` stands for the device itself.
    fn chains_towards(&mut self, egress: Option<Egress>, family: Family) -> Rc<EgressChains> {
        let port = egress.map(|egress| egress.port);
        let source = egress.and_then(|egress| egress.source);
        if let Some(known) = self.egress_chains.get(&(port, source, family)) {
            return known.clone();
        }
        let contexts = self.contexts();
        let files = &contexts.firewall.files;
        let Flattened { filters, then } =
            contexts.after_routing(self.context, port, source, family);
        let filters = self.extra.chain_rows.add_filters(&filters, files);
        let table = if let Passing::Table(shared) = then { Some(shared) } else { None };
        let chains = Rc::new(EgressChains { filters, table });
        self.egress_chains.insert((port, source, family), chains.clone());
        chains
    }

    /// Lets the inner table `name` use a shared one and go on to `after`, unless it does already.
    fn add_rewriting_table(&mut self, name: &str, shared: &Arc<FlatTable>, after: &str) {
        if !self.rewriting_tables.insert(name.to_owned()) {
            return;
        }
        let contexts = self.contexts();
        let onward = |state: PacketState| {
            if state.is_balanced() {
                contexts.entry_in_state(self.context.vrf, Ingress::Own, state).to_owned()
            } else {
                after.to_owned()
            }
        };
        let node = self.node(self.resolver.router);
        self.extra.chain_rows.add_table([node, name], shared, &contexts.firewall.files, onward);
    }

    /// For the names of inner tables, such as `eth0 as 192.0.2.1`.
    fn way_name(&self, egress: Option<Egress>, family: Family) -> String {
        let port = egress.map(|egress| egress.port);
        let source = egress.and_then(|egress| egress.source);
        let mut name = port.map_or("itself", |port| self.interface_name(port)).to_owned();
        match source {
            Some(source) => name += &format!(" as {source}"),
            None if family == Family::Ipv6 => name += " for IPv6",
            None => {}
        }
        if !self.table.is_empty() {
            name += &format!(" after {}", self.table);
        }
        name
    }
}
