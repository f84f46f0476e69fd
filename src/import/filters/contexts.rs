//! Gives a node separate routing tables for packets that it must treat differently: those from
//! different interfaces, or with different marks.
//!
//! Most devices need none of this, and have just one table for each VRF. On the others, interfaces
//! that no rule tells apart form one class. Each class and packet state gets its own inner tables.

use std::collections::BTreeMap;
use std::net::IpAddr;

use super::chain_rows::ChainRows;
use super::netfilter::{
    Answer, Crossing, Flattened, HostFirewall, Ingress, PacketState, Passing, SharedFirewall,
    Stage, interface_names,
};
use crate::header::Family;
use crate::import::model::{Criteria, InnerRow, InterfaceKind, RuleAction, RuleRow};
use crate::import::topology::{Host, InterfaceId, VrfId};
use crate::util::Map;

const MARTIAN_TABLE: &str = "martians";

/// One routing table of a node, for the packets of one ingress class and one state.
pub struct RoutingContext {
    pub vrf: VrfId,
    /// One member of that class.
    pub ingress: Ingress,
    pub state: PacketState,
    /// The name of its inner table. Empty for the node's own table.
    pub name: String,
}

/// All that the rules from the routing decision on can tell about an ingress. Ingresses with equal
/// classes share their routing tables.
#[derive(Clone, PartialEq, Eq, Hash)]
struct IngressClass<'a> {
    vrf: VrfId,
    /// The answers to the tests that chains and `ip rule` make of the incoming interface.
    answers: Vec<Answer>,
    zone: Option<&'a str>,
    /// For each test that an ACL makes of the incoming interface, whether it holds.
    acl_tests: Vec<bool>,
    is_own: bool,
}

pub struct RoutingContexts<'a> {
    host: &'a Host<'a>,
    families: &'a [Family],
    pub firewall: HostFirewall<'a>,
    /// The nodes' own tables first, in the order of their VRFs.
    pub routings: Vec<RoutingContext>,
    routing_names: Map<(IngressClass<'a>, PacketState), String>,
    /// The inner table at which a packet starts. A packet without an entry starts at the node's own
    /// table. Only those that IPVS sends start in another state than the default.
    entries: BTreeMap<(VrfId, Ingress, PacketState), String>,
    /// The rows of the tables that come before routing.
    pub inner_rows: Vec<InnerRow>,
    pub chain_rows: ChainRows,
}

impl<'a> RoutingContexts<'a> {
    /// `families` are those that the snapshot has.
    pub fn new(
        host: &'a Host<'a>,
        firewall: &'a SharedFirewall<'a>,
        families: &'a [Family],
    ) -> RoutingContexts<'a> {
        let device = host.device;
        let own = |vrf| RoutingContext {
            vrf,
            ingress: Ingress::Any,
            state: PacketState::default(),
            name: String::new(),
        };
        let mut contexts = RoutingContexts {
            host,
            families,
            firewall: HostFirewall::new(device, firewall),
            routings: host.vrfs.keys().map(own).collect(),
            routing_names: Map::default(),
            entries: BTreeMap::new(),
            inner_rows: Vec::new(),
            chain_rows: ChainRows::default(),
        };
        if !firewall.is_empty()
            || device.table_rules.iter().any(|rules| !rules.is_empty())
            || !device.zone_policies.is_empty()
            || !device.late_ingress_tests.is_empty()
        {
            contexts.plan();
        }
        if contexts.discards_martians() {
            contexts.inner_rows.extend(host.vrfs.iter().map(|vrf| {
                InnerRow {
                    node: vrf.node.clone(),
                    table: MARTIAN_TABLE.to_owned(),
                    family: Family::Ipv4,
                    criteria: Criteria::default(),
                    row: RuleRow::labelled(
                        RuleAction::NullRoute,
                        "martian source: the packet comes back to the host that masqueraded it"
                            .to_owned(),
                    ),
                    origin: String::new(),
                }
            }));
        }
        contexts
    }

    fn discards_martians(&self) -> bool {
        self.firewall.shared.families[Family::Ipv4].usage.changes_source
            && !self.host.device.firewall.accepts_own_sources
    }

    /// The inner table for packets that the host has masqueraded and that come back, if there is one.
    pub fn martian_table(&self) -> Option<&'static str> {
        self.discards_martians().then_some(MARTIAN_TABLE)
    }

    /// The inner table at which a packet starts; empty for the node's own.
    pub fn entry(&self, vrf: VrfId, ingress: Ingress) -> &str {
        self.entry_in_state(vrf, ingress, PacketState::default())
    }

    pub fn entry_in_state(&self, vrf: VrfId, ingress: Ingress, state: PacketState) -> &str {
        self.entries.get(&(vrf, ingress, state)).map_or("", String::as_str)
    }

    /// Whether the node treats packets differently depending on the interface on which they arrive.
    pub fn has_entries(&self) -> bool {
        self.entries.keys().any(|(_, ingress, _)| matches!(ingress, Ingress::Interface(_)))
    }

    /// The flattened chains for a packet that has been routed to an interface, which masquerades as
    /// `source`. Without an interface, the packet is for the device itself.
    pub fn after_routing(
        &self,
        context: &RoutingContext,
        egress: Option<InterfaceId>,
        source: Option<IpAddr>,
        family: Family,
    ) -> Flattened {
        let stage = match (egress, context.ingress) {
            (None, _) => Stage::ToItself,
            (_, Ingress::Own) => Stage::Sent,
            _ => Stage::Forwarded,
        };
        let crossing =
            Crossing { egress, ..self.crossing(context.vrf, context.ingress, family, stage) };
        self.firewall.flatten(crossing, context.state, source)
    }

    fn crossing(&self, vrf: VrfId, ingress: Ingress, family: Family, stage: Stage) -> Crossing<'a> {
        Crossing { host: self.host, vrf, family, stage, ingress, egress: None }
    }

    /// Gives each ingress its first table. Ingresses that no rule tells apart share their tables.
    fn plan(&mut self) {
        for vrf in self.host.vrfs.keys() {
            let class = self.class_of(vrf, Ingress::Any);
            self.routing_names.insert((class, PacketState::default()), String::new());
        }
        let mut first_tables = Map::default();
        for (vrf, ingress) in self.ingresses() {
            self.add_entry(vrf, ingress, PacketState::default(), &mut first_tables);
        }
        if !self.firewall.shared.uses(|usage| usage.balances) {
            return;
        }
        // What IPVS sends on is routed once more, as the host's own packets are.
        for place in 0..self.routings.len() {
            for &family in self.families {
                let context = &self.routings[place];
                let vrf = context.vrf;
                let Passing::Table(table) = self.after_routing(context, None, None, family).then
                else {
                    continue;
                };
                for &state in table.exits.iter().filter(|state| state.is_balanced()) {
                    self.add_entry(vrf, Ingress::Own, state, &mut first_tables);
                }
            }
        }
    }

    /// Every interface on which packets arrive, and the device itself if rules can see its tunnels' packets.
    fn ingresses(&self) -> Vec<(VrfId, Ingress)> {
        let host = self.host;
        let mut all = Vec::new();
        for (id, port) in host.interfaces.iter_enumerated() {
            if let Some(vrf) = port.vrf
                && !port.name.is_empty()
                && matches!(port.kind, InterfaceKind::Plain | InterfaceKind::Tunnel)
            {
                all.push((vrf, Ingress::Interface(id)));
            }
        }
        let has_tunnels = host.vtep.is_some()
            || host.interfaces.iter().any(|port| port.kind == InterfaceKind::Tunnel);
        let has_rules = !self.firewall.shared.is_empty()
            || host.device.table_rules.iter().flatten().any(|rule| rule.interface.is_some());
        if host.device.has_kernel_routes && has_tunnels && has_rules {
            all.extend(host.vrfs.keys().map(|vrf| (vrf, Ingress::Own)));
        }
        all
    }

    fn class_of(&self, vrf: VrfId, ingress: Ingress) -> IngressClass<'a> {
        let device = self.host.device;
        let mut answers = Vec::new();
        for &family in self.families {
            let crossing = self.crossing(vrf, ingress, family, Stage::Forwarded);
            for stage in [Stage::ToItself, Stage::Forwarded] {
                let tests = self.firewall.usage(family, stage).host_tests.values().iter();
                answers.extend(
                    tests.filter(|test| test.is_of_ingress()).map(|test| crossing.answer(test)),
                );
            }
        }
        let names = interface_names(self.host, vrf, ingress);
        let of_rules =
            device.table_rules.iter().flatten().filter_map(|rule| rule.interface.as_deref());
        answers.extend(of_rules.map(|name| Answer::Sure(names.contains(&name))));
        let interface = ingress.interface().map(|port| &self.host.interfaces[port]);
        let acl_tests = device.late_ingress_tests.iter();
        IngressClass {
            vrf,
            answers,
            zone: interface.and_then(|it| it.zone.as_deref()),
            acl_tests: acl_tests
                .map(|test| test.holds_for(interface.map(|it| it.name.as_str())))
                .collect(),
            is_own: ingress == Ingress::Own,
        }
    }

    /// `first_tables` has the entries so far, by all that they depend on.
    fn add_entry(
        &mut self,
        vrf: VrfId,
        ingress: Ingress,
        state: PacketState,
        first_tables: &mut FirstTables<'a>,
    ) {
        let class = self.class_of(vrf, ingress);
        let stage = if ingress == Ingress::Own { Stage::Sending } else { Stage::Arrival };
        let mut cases = Vec::new();
        for &family in self.families {
            let address = ingress
                .interface()
                .and_then(|port| self.host.interfaces[port].source_for(None, family));
            let flattened = self.firewall.flatten_by_case(
                self.crossing(vrf, ingress, family, stage),
                state,
                address,
            );
            for (criteria, Flattened { filters, then }) in flattened {
                let filters = self.chain_rows.add_filters(&filters, &self.firewall.files);
                cases.push(EntryCase { family, criteria, filters, then });
            }
        }
        let key = (class, cases);
        let table = match first_tables.get(&key) {
            Some(known) => known.clone(),
            None => {
                let table = self.add_tables(ingress, state, &key.0, &key.1);
                first_tables.insert(key, table.clone());
                table
            }
        };
        if !table.is_empty() {
            self.entries.insert((vrf, ingress, state), table);
        }
    }

    /// Adds the tables that an ingress needs, and gives the name of the first.
    fn add_tables(
        &mut self,
        ingress: Ingress,
        state: PacketState,
        class: &IngressClass<'a>,
        cases: &[EntryCase],
    ) -> String {
        let vrf = class.vrf;
        let node = &self.host.vrfs[vrf].node;
        let from = ingress.interface().map_or("itself", |port| &self.host.interfaces[port].name);
        let first = format!("from {from}{}", state.name_suffix());
        let mut routing = |state: PacketState| {
            let name = self.routing_names.entry((class.clone(), state)).or_insert_with(|| {
                let name = format!("routes from {from}{}", state.name_suffix());
                self.routings.push(RoutingContext { vrf, ingress, state, name: name.clone() });
                name
            });
            name.clone()
        };
        let mut rows = Vec::new();
        for (number, case) in (1..).zip(cases) {
            let next_table = match &case.then {
                Passing::Alike(state) => routing(*state),
                Passing::Table(shared) => {
                    let is_first = cases.len() == 1 && case.filters.is_empty();
                    let table =
                        if is_first { first.clone() } else { format!("{first} chains {number}") };
                    self.chain_rows.add_table(
                        [node, &table],
                        shared,
                        &self.firewall.files,
                        &mut routing,
                    );
                    table
                }
            };
            let row = RuleRow { out_filter: case.filters.clone(), ..RuleRow::goto(next_table) };
            rows.push(InnerRow {
                node: node.clone(),
                table: first.clone(),
                family: case.family,
                criteria: case.criteria.clone(),
                row,
                origin: String::new(),
            });
        }
        // If every packet goes unfiltered to one table, packets can start there.
        if let Some(InnerRow { row, .. }) = rows.first()
            && row.out_filter.is_empty()
            && rows.iter().all(|other| other.row == *row)
        {
            return row.next_table.clone();
        }
        self.inner_rows.append(&mut rows);
        first
    }
}

/// What the chains before the routing decision do with some of an ingress's packets.
#[derive(PartialEq, Eq, Hash)]
struct EntryCase {
    family: Family,
    criteria: Criteria,
    filters: String,
    then: Passing,
}

type FirstTables<'a> = Map<(IngressClass<'a>, Vec<EntryCase>), String>;
