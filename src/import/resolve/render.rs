//! From the ways of a route to the cells of its rows, with the filters and rewrites on each way.

use super::attachment::PortId;
use super::branches::Resolver;
use super::cells::{FilterBody, FilterRow, RowCells, StageRow};
use super::chains::{ChainEnd, ChainLine};
use super::contexts::{Inlet, RoutingContext};
use super::neighbours::Found;
use super::topology::Topology;
use super::ways::{Arrival, Carried, Outlet, TunnelStart, Way};
use super::wiring::{Router, Socket};
use crate::import::model::{Cidr, Criteria, MatchColumn};
use crate::network::Gap;
use crate::util::{Map, abridged};
use smallvec::SmallVec;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use twox_hash::XxHash3_128;

/// What an import writes beside the routes themselves.
#[derive(Default)]
pub struct SideRows {
    pub stages: Vec<StageRow>,
    pub filters: BTreeMap<String, FilterBody>,
    /// The rows of tunnels.csv.
    pub tunnel_ends: BTreeSet<[String; 6]>,
}

impl SideRows {
    pub fn append(&mut self, mut later: SideRows) {
        self.stages.append(&mut later.stages);
        for (name, body) in later.filters {
            self.filters.entry(name).or_insert(body);
        }
        self.tunnel_ends.extend(later.tunnel_ends);
    }
}

/// What a device's chains do after the routing decision.
#[derive(Clone)]
enum Departure<'a> {
    /// No more than this filter does, if there is one.
    Filtered(String),
    Staged(Rc<Vec<ChainLine<'a>>>),
}

/// Makes the cells for the routes of one routing context.
pub struct Renderer<'a, 'b> {
    pub resolver: &'b Resolver<'a>,
    pub context: &'a RoutingContext,
    pub side: &'b mut SideRows,
    interfaces_to: BTreeMap<Router, BTreeSet<PortId>>,
    /// By the interface, or none for the device itself, and by family.
    departures: Map<(Option<PortId>, bool), Departure<'a>>,
    /// The inner tables that rewrite on a way, by that way and what they are limited to.
    tables: BTreeMap<(RowCells, Option<Outlet>, Cidr), String>,
    tunnel_ends: BTreeMap<String, Vec<TunnelStart>>,
}

/// For each neighbour of a node, the interfaces that interfaces.csv names it on.
pub fn interfaces_to(topology: &Topology, router: Router) -> BTreeMap<Router, BTreeSet<PortId>> {
    let mut interfaces: BTreeMap<Router, BTreeSet<PortId>> = BTreeMap::new();
    for (&(port, _), found) in &topology.gateways[router.host] {
        let is_own = topology.wiring.router(Socket { host: router.host, port }) == Some(router);
        if let (true, Found::At { routers, .. }) = (is_own, found) {
            for &neighbour in routers {
                interfaces.entry(neighbour).or_default().insert(port);
            }
        }
    }
    interfaces
}

impl<'a, 'b> Renderer<'a, 'b> {
    pub fn new(
        resolver: &'b Resolver<'a>,
        context: &'a RoutingContext,
        side: &'b mut SideRows,
    ) -> Renderer<'a, 'b> {
        let interfaces_to = interfaces_to(resolver.topology, resolver.router);
        Renderer {
            resolver,
            context,
            side,
            interfaces_to,
            departures: Map::default(),
            tables: BTreeMap::new(),
            tunnel_ends: BTreeMap::new(),
        }
    }

    fn node(&self, router: Router) -> &'a str {
        &self.resolver.topology.wiring.vrf(router).node
    }

    fn port_name(&self, port: PortId) -> &'a str {
        &self.resolver.host().ports[port].name
    }

    /// The rows for the ways of a prefix.
    pub fn rows(&mut self, ways: &[Way], prefix: Cidr) -> Vec<RowCells> {
        // A leaf has a route like this for each other leaf of each tenant.
        if let [Way::Carried(carried)] = ways {
            return vec![self.carried(carried, prefix)];
        }
        // Ways that differ only in their next hop or label share a row.
        let mut onward: BTreeMap<RowCells, BTreeMap<Router, BTreeSet<PortId>>> = BTreeMap::new();
        let mut stops: BTreeMap<(RowCells, Option<Gap>), Vec<&str>> = BTreeMap::new();
        let mut apart = Vec::new();
        for way in ways {
            let stop = |action| RowCells::of(action, String::new());
            let (mut cells, gap, label, outlet) = match way {
                Way::To(arrival, outlet) => (
                    self.receiving(*arrival, stop("forward")),
                    None,
                    self.node(arrival.router),
                    *outlet,
                ),
                Way::Carried(carried) => {
                    apart.push(self.carried(carried, prefix));
                    continue;
                }
                Way::Goto(table) => {
                    apart.push(RowCells::goto(table.clone()));
                    continue;
                }
                Way::Accepted(label) => (
                    RowCells {
                        out_filter: self.resolver.screens.own(self.resolver.router),
                        ..stop("accepted")
                    },
                    None,
                    label.as_str(),
                    None,
                ),
                Way::Subnet(outlet) => {
                    (stop("subnet"), None, self.port_name(outlet.port), Some(*outlet))
                }
                Way::Exit(label, outlet) => (stop("exit"), None, label.as_str(), Some(*outlet)),
                Way::Unknown(gap, details) => (stop("unknown"), Some(*gap), details.as_str(), None),
                Way::LinkDown(label) => (stop("link-down"), None, label.as_str(), None),
                Way::Discard => {
                    (stop(if ways.len() == 1 { "drop" } else { "null-route" }), None, "", None)
                }
            };
            if (outlet.is_some() || cells.action == "accepted")
                && let Some(lines) = self.depart(&mut cells, outlet, prefix)
            {
                let interface = outlet
                    .filter(|_| cells.action == "forward")
                    .map_or("", |outlet| self.port_name(outlet.port))
                    .to_owned();
                apart.push(self.staged(
                    RowCells { next_hop: label.to_owned(), interface, ..cells },
                    outlet,
                    prefix,
                    &lines,
                ));
            } else if let Way::To(arrival, _) = way {
                onward
                    .entry(cells)
                    .or_default()
                    .entry(arrival.router)
                    .or_default()
                    .extend(outlet.map(|outlet| outlet.port));
            } else {
                stops.entry((cells, gap)).or_default().push(label);
            }
        }
        let mut rows: Vec<RowCells> =
            onward.into_iter().flat_map(|(cells, hops)| self.forwarding(cells, &hops)).collect();
        rows.append(&mut apart);
        for ((cells, gap), labels) in stops {
            let label = abridged(labels, 4);
            rows.push(RowCells {
                next_hop: gap.map_or(label.clone(), |gap| gap.label(&label)),
                ..cells
            });
        }
        rows.extend(rows.is_empty().then(|| RowCells::of("no-route", String::new())));
        rows
    }

    /// The next hops whose interfaces go without saying share a row, and the others have their own.
    fn forwarding(
        &self,
        cells: RowCells,
        hops: &BTreeMap<Router, BTreeSet<PortId>>,
    ) -> Vec<RowCells> {
        let (plain, named): (Vec<_>, Vec<_>) = hops
            .iter()
            .partition(|(to, ports)| ports.is_empty() || self.interfaces_to.get(to) == Some(ports));
        let shared = (!plain.is_empty()).then(|| {
            (plain.iter().map(|hop| self.node(*hop.0)).collect::<Vec<_>>().join(";"), String::new())
        });
        let own = named.into_iter().map(|(to, ports)| {
            (self.node(*to).to_owned(), abridged(ports.iter().map(|&port| self.port_name(port)), 4))
        });
        shared
            .into_iter()
            .chain(own)
            .map(|(next_hop, interface)| RowCells { next_hop, interface, ..cells.clone() })
            .collect()
    }

    /// With the filters and the table at which the next hop takes the packet in.
    fn receiving(&self, Arrival { router, port, member }: Arrival, cells: RowCells) -> RowCells {
        let Some(port) = port else { return cells };
        let in_filter = self.resolver.screens.inbound(Socket { host: router.host, port }, member);
        RowCells {
            in_filter,
            next_table: self.resolver.contexts[router.host]
                .entry(router.vrf, Inlet::Port(port))
                .to_owned(),
            ..cells
        }
    }

    fn carried(
        &mut self,
        Carried { tunnel, interface, outlet, starts, arrivals }: &Carried,
        prefix: Cidr,
    ) -> RowCells {
        let mut receptions =
            arrivals.iter().map(|&arrival| self.receiving(arrival, RowCells::default()));
        let first = receptions.next().unwrap_or_default();
        if !receptions.all(|other| other == first) {
            return RowCells::of(
                "unknown",
                Gap::Tunnel.label(&format!("the devices at {} filter differently", tunnel.remote)),
            );
        }
        let known = self.tunnel_ends.get(interface).map_or(&[][..], Vec::as_slice);
        for start in
            starts.iter().filter(|start| !known.contains(start)).copied().collect::<Vec<_>>()
        {
            let TunnelStart { encapsulation, source, underlay } = start;
            let (source, table) = (
                source.map_or(String::new(), |own| own.to_string()),
                self.resolver.contexts[underlay.host].entry(underlay.vrf, Inlet::Own),
            );
            self.side.tunnel_ends.insert(
                [
                    self.node(self.resolver.router),
                    interface,
                    &encapsulation.to_string(),
                    &source,
                    self.node(underlay),
                    table,
                ]
                .map(str::to_owned),
            );
            self.tunnel_ends.entry(interface.clone()).or_default().push(start);
        }
        let next_hop = arrivals
            .iter()
            .map(|arrival| self.node(arrival.router))
            .collect::<SmallVec<[_; 2]>>()
            .join(";");
        let mut cells = RowCells {
            action: tunnel.verb(),
            next_hop,
            interface: interface.clone(),
            remote: tunnel.to_string(),
            ..first
        };
        match outlet.and_then(|outlet| self.depart(&mut cells, Some(outlet), prefix)) {
            Some(lines) => self.staged(cells, *outlet, prefix, &lines),
            None => cells,
        }
    }

    /// Adds the filters of the way out to a row. Gives the lines of the chains if no filter can stand
    /// for them.
    fn depart(
        &mut self,
        cells: &mut RowCells,
        outlet: Option<Outlet>,
        prefix: Cidr,
    ) -> Option<Rc<Vec<ChainLine<'a>>>> {
        let (Resolver { screens, router, .. }, ports) =
            (self.resolver, &self.resolver.host().ports);
        let mut add = |filters: &str| {
            cells.out_filter +=
                if cells.out_filter.is_empty() || filters.is_empty() { "" } else { ";" };
            cells.out_filter += filters;
        };
        if let Some(Outlet { port, .. }) = outlet.filter(|_| !screens.is_empty()) {
            if let (Inlet::Port(inlet), Some(to)) = (self.context.inlet, &ports[port].zone)
                && let Some(from) = &ports[inlet].zone
            {
                add(&screens.between_zones(router.host, [from, to]));
            }
            add(&screens.outbound(Socket { host: router.host, port }));
        }
        if self.resolver.host().device.rulesets[usize::from(prefix.is_ipv6())].is_empty() {
            return None;
        }
        match self.departure(outlet.map(|outlet| outlet.port), prefix.is_ipv6()) {
            Departure::Filtered(filter) => add(&filter),
            Departure::Staged(lines) => return Some(lines),
        }
        None
    }

    fn departure(&mut self, port: Option<PortId>, is_ipv6: bool) -> Departure<'a> {
        if let Some(known) = self.departures.get(&(port, is_ipv6)) {
            return known.clone();
        }
        let lines = self.resolver.contexts[self.resolver.router.host].after_routing(
            self.context,
            port,
            is_ipv6,
        );
        let row = |line: &ChainLine| {
            let (end, origin) = line.ends.first_key_value().filter(|_| line.ends.len() == 1)?;
            let (action, label) = match end {
                ChainEnd::Passes(_, rewrite) if rewrite.fields.is_empty() => {
                    ("permit", String::new())
                }
                ChainEnd::Denied => ("deny", String::new()),
                ChainEnd::Unknown(what) => ("unknown", Gap::Firewall.label(what)),
                _ => return None,
            };
            Some((
                FilterRow::implied(is_ipv6, line.criteria.clone(), action, label),
                (*origin).to_owned(),
            ))
        };
        let departure = match lines.iter().map(row).collect::<Option<FilterBody>>() {
            Some(body) if body.iter().all(|row| row.0.action == "permit") => {
                Departure::Filtered(String::new())
            }
            Some(body) => {
                // Named by its content, so that hosts with the same rules share it.
                let content: Vec<_> = body
                    .iter()
                    .map(|(row, _)| (is_ipv6, &row.criteria, row.action, &row.label))
                    .collect();
                let chain = match (port, self.context.inlet) {
                    (None, _) => "INPUT",
                    (_, Inlet::Own) => "OUTPUT",
                    _ => "FORWARD",
                };
                let name = format!(
                    "{chain}-{:016x}",
                    XxHash3_128::oneshot(format!("{content:?}").as_bytes()) as u64
                );
                self.side.filters.entry(name.clone()).or_insert(body);
                Departure::Filtered(name)
            }
            None => Departure::Staged(Rc::new(lines)),
        };
        self.departures.insert((port, is_ipv6), departure.clone());
        departure
    }

    /// The row that leads to an inner table in which the chains decide, and then `cells` is done.
    fn staged(
        &mut self,
        cells: RowCells,
        outlet: Option<Outlet>,
        prefix: Cidr,
        lines: &[ChainLine],
    ) -> RowCells {
        // A row that serves tells by its destinations how large the subnet is.
        let within = if matches!(cells.action, "subnet" | "accepted") {
            prefix
        } else {
            Cidr::all(prefix.is_ipv6())
        };
        let key = (cells, outlet, within);
        if let Some(known) = self.tables.get(&key) {
            return RowCells::goto(known.clone());
        }
        let context = Some(&self.context.name)
            .filter(|name| !name.is_empty())
            .map_or(String::new(), |name| format!(" after {name}"));
        let table = format!(
            "to {} {}{context}",
            outlet.map_or("itself", |outlet| self.port_name(outlet.port)),
            self.tables.len() + 1
        );
        let rewriting = |set: String| RowCells { set, ..key.0.clone() };
        let branch = |(end, origin): (&ChainEnd, &&str)| {
            let cells = match (end, outlet.and_then(|outlet| outlet.source)) {
                (ChainEnd::Passes(_, rewrite), _) => rewriting(rewrite.to_string()),
                (ChainEnd::Masqueraded, Some(source)) => rewriting(format!("src={source}")),
                (other, _) => RowCells::of_refusal(other),
            };
            (cells, (*origin).to_owned())
        };
        let destinations = Criteria::of(MatchColumn::Dst, vec![within.values()]);
        for line in lines.iter().filter(|line| line.criteria.meets(&destinations)) {
            let (node, branches) = (
                self.node(self.resolver.router).to_owned(),
                line.ends.iter().map(branch).collect(),
            );
            self.side.stages.push(StageRow {
                node,
                table: table.clone(),
                is_ipv6: prefix.is_ipv6(),
                criteria: line.criteria.and(&destinations),
                branches,
            });
        }
        self.tables.insert(key, table.clone());
        RowCells::goto(table)
    }
}
