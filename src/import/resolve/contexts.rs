//! What a node must remember of a packet while it routes it: the kind of interface that it came by,
//! and its marks.
//!
//! Most devices remember nothing, and have just their routing table. On the others, interfaces that no
//! rule tells apart are one kind, and each kind and state has inner tables of its own.

use super::attachment::PortId;
use super::cells::{RowCells, StageRow};
use super::chains::{ChainEnd, ChainLine, InterfaceNames, PacketState, Passing, is_interface_of};
use super::host::Host;
use super::vrfs::VrfId;
use crate::import::model::NetfilterTable::{Filter, Mangle, Nat, Native, Raw, Security};
use crate::import::model::{
    ChainRule, ChainTarget, ChainTest, Device, NetfilterTable, PortKind, Ruleset,
};
use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use typed_index_collections::TiVec;

type Hooks = &'static [(NetfilterTable, &'static str)];

const ON_ARRIVAL: Hooks =
    &[(Raw, "PREROUTING"), (Mangle, "PREROUTING"), (Native, "PREROUTING"), (Nat, "PREROUTING")];
const ON_SENDING: Hooks =
    &[(Raw, "OUTPUT"), (Mangle, "OUTPUT"), (Native, "OUTPUT"), (Nat, "OUTPUT")];
const TO_ITSELF: Hooks =
    &[(Mangle, "INPUT"), (Filter, "INPUT"), (Security, "INPUT"), (Native, "INPUT"), (Nat, "INPUT")];
#[rustfmt::skip]
const FORWARDED: Hooks = &[
    (Mangle, "FORWARD"), (Filter, "FORWARD"), (Security, "FORWARD"), (Native, "FORWARD"),
    (Mangle, "POSTROUTING"), (Native, "POSTROUTING"), (Nat, "POSTROUTING"),
];
const SENT: Hooks = &[
    (Filter, "OUTPUT"),
    (Security, "OUTPUT"),
    (Mangle, "POSTROUTING"),
    (Native, "POSTROUTING"),
    (Nat, "POSTROUTING"),
];

/// Where a packet comes from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Inlet {
    /// An interface that no rule names.
    Any,
    Port(PortId),
    /// The device itself, as the outer packet of a tunnel does.
    Own,
}

/// One routing table of a node, for the packets of which it remembers the same.
pub struct RoutingContext {
    pub vrf: VrfId,
    /// One of the interfaces that it is for.
    pub inlet: Inlet,
    pub state: PacketState,
    /// Empty for the node's own table.
    pub name: String,
}

/// What the rules after the first hook can tell of an inlet.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct InletTraits<'a> {
    vrf: VrfId,
    patterns: Vec<bool>,
    zone: Option<&'a str>,
    is_own: bool,
}

pub struct Contexts<'a> {
    host: &'a Host<'a>,
    /// The nodes' own tables first, in the order of their VRFs.
    pub routings: Vec<RoutingContext>,
    /// The inner table at which a packet starts, where it is not the node's own.
    entries: BTreeMap<(VrfId, Inlet), String>,
    /// The rows of the tables that come before routing.
    pub stage_rows: Vec<StageRow>,
    own_addresses: TiVec<VrfId, Vec<IpAddr>>,
    tested_marks: u32,
    tests_translation: bool,
}

fn all_rules(device: &Device) -> impl Iterator<Item = &ChainRule> {
    device.rulesets.iter().flat_map(Ruleset::values).flat_map(|chain| &chain.rules)
}

pub fn has_target(device: &Device, test: impl Fn(&ChainTarget) -> bool) -> bool {
    all_rules(device).any(|rule| test(&rule.target))
}

impl<'a> Contexts<'a> {
    /// `families` are those that the snapshot has.
    pub fn new(host: &'a Host<'a>, families: &[bool]) -> Contexts<'a> {
        let (device, own) = (host.device, |vrf| RoutingContext {
            vrf,
            inlet: Inlet::Any,
            state: PacketState::default(),
            name: String::new(),
        });
        let tests = || all_rules(device).flat_map(|rule| &rule.tests).map(|test| &test.0);
        let of_chains = tests().filter_map(|test| {
            if let ChainTest::Mark(it) | ChainTest::ConnectionMark(it) = test {
                Some(*it)
            } else {
                None
            }
        });
        let marks =
            of_chains.chain(device.table_rules.iter().flatten().filter_map(|rule| rule.mark));
        let mut contexts = Contexts {
            host,
            routings: host.vrfs.keys().map(own).collect(),
            entries: BTreeMap::new(),
            stage_rows: Vec::new(),
            own_addresses: TiVec::new(),
            tested_marks: marks.fold(0, |bits, marking| bits | marking.mask),
            tests_translation: tests().any(|test| matches!(test, ChainTest::State(names) if names.iter().any(|name| name == "DNAT"))),
        };
        if device.rulesets.iter().any(|ruleset| !ruleset.is_empty())
            || device.table_rules.iter().any(|rules| !rules.is_empty())
            || !device.zone_policies.is_empty()
        {
            let in_vrf = |vrf| {
                host.ports
                    .iter()
                    .filter(|port| port.vrf == Some(vrf))
                    .flat_map(|port| &port.addresses)
                    .map(|own| own.0)
                    .collect()
            };
            contexts.own_addresses = host.vrfs.keys().map(in_vrf).collect();
            contexts.plan(families);
        }
        contexts
    }

    /// The inner table at which a packet starts; empty for the node's own.
    pub fn entry(&self, vrf: VrfId, inlet: Inlet) -> &str {
        self.entries.get(&(vrf, inlet)).map_or("", String::as_str)
    }

    /// It matters on which interface a packet arrives.
    pub fn has_entries(&self) -> bool {
        self.entries.keys().any(|(_, inlet)| matches!(inlet, Inlet::Port(_)))
    }

    pub fn names(&self, vrf: VrfId, inlet: Inlet) -> InterfaceNames<'a> {
        match inlet {
            Inlet::Any => ["", &self.host.vrfs[vrf].name],
            Inlet::Port(port) => [&self.host.ports[port].name, &self.host.vrfs[vrf].name],
            Inlet::Own => ["", ""],
        }
    }

    fn passing(&self, vrf: VrfId, inlet: Inlet, is_ipv6: bool, hooks: Hooks) -> Passing<'_> {
        let own_addresses = self.own_addresses.get(vrf).map_or(&[][..], Vec::as_slice);
        let of_port = if let Inlet::Port(port) = inlet {
            self.host.ports[port].source_for(None, is_ipv6)
        } else {
            None
        };
        Passing {
            device: self.host.device,
            is_ipv6,
            hooks,
            from: self.names(vrf, inlet),
            to: None,
            own_addresses,
            arrival_address: of_port,
            tested_marks: self.tested_marks,
        }
    }

    /// What the chains do with a routed packet that leaves by an interface or, without one, stays.
    pub fn after_routing(
        &self,
        context: &RoutingContext,
        outlet: Option<PortId>,
        is_ipv6: bool,
    ) -> Vec<ChainLine<'_>> {
        let hooks = match (outlet, context.inlet) {
            (None, _) => TO_ITSELF,
            (_, Inlet::Own) => SENT,
            _ => FORWARDED,
        };
        let to = outlet.map_or(["", ""], |port| self.names(context.vrf, Inlet::Port(port)));
        Passing { to: Some(to), ..self.passing(context.vrf, context.inlet, is_ipv6, hooks) }
            .lines(context.state)
    }

    /// The interface names that the rules of some tables ask for.
    fn patterns(&self, are_early: bool) -> BTreeSet<&'a str> {
        let device = self.host.device;
        let is_wanted = |(table, name): &(NetfilterTable, String)| match (table, name.as_str()) {
            (_, "PREROUTING") => are_early,
            (Raw | Nat, _) => are_early || *table == Nat && name == "INPUT",
            (Filter | Security, _) | (_, "FORWARD" | "INPUT") => !are_early,
            _ => true,
        };
        let rules = device
            .rulesets
            .iter()
            .flatten()
            .filter(|(key, _)| is_wanted(key))
            .flat_map(|(_, chain)| &chain.rules);
        let of_chains = rules.flat_map(|rule| &rule.tests).filter_map(|test| {
            if let ChainTest::InInterface(name) = &test.0 { Some(name.as_str()) } else { None }
        });
        of_chains
            .chain(
                device
                    .table_rules
                    .iter()
                    .flatten()
                    .filter(|_| !are_early)
                    .filter_map(|rule| rule.interface.as_deref()),
            )
            .collect()
    }

    fn plan(&mut self, families: &[bool]) {
        let (host, [early, late]) =
            (self.host, [true, false].map(|are_early| self.patterns(are_early)));
        let matched = |patterns: &BTreeSet<&str>, names| {
            patterns.iter().map(|pattern| is_interface_of(pattern, names)).collect::<Vec<_>>()
        };
        let traits = |contexts: &Contexts<'a>, vrf, inlet| InletTraits {
            vrf,
            patterns: matched(&late, contexts.names(vrf, inlet)),
            zone: if let Inlet::Port(port) = inlet {
                host.ports[port].zone.as_deref()
            } else {
                None
            },
            is_own: inlet == Inlet::Own,
        };
        let mut routing_of: BTreeMap<_, String> = host
            .vrfs
            .keys()
            .map(|vrf| ((traits(self, vrf, Inlet::Any), PacketState::default()), String::new()))
            .collect();
        let ports = host.ports.iter_enumerated().filter(|(_, port)| {
            !port.name.is_empty() && matches!(port.kind, PortKind::Plain | PortKind::Tunnel)
        });
        let of_ports = ports.filter_map(|(id, port)| Some((port.vrf?, Inlet::Port(id))));
        let sends_own = host.device.is_linux
            && (host.vtep.is_some() || host.ports.iter().any(|port| port.kind == PortKind::Tunnel))
            && (!late.is_empty()
                || all_rules(host.device).next().is_some()
                || host
                    .device
                    .rulesets
                    .iter()
                    .flat_map(Ruleset::values)
                    .any(|chain| chain.drops_the_rest));
        let (redirects, mut entry_of) = (
            has_target(host.device, |target| matches!(target, ChainTarget::Redirect(_))),
            BTreeMap::new(),
        );
        for (vrf, inlet) in
            of_ports.chain(host.vrfs.keys().take_while(|_| sends_own).map(|vrf| (vrf, Inlet::Own)))
        {
            let key = (
                traits(self, vrf, inlet),
                matched(&early, self.names(vrf, inlet)),
                redirects.then_some(inlet),
            );
            let entry = match entry_of.get(&key) {
                Some(known) => String::clone(known),
                None => self.plan_entry(vrf, inlet, families, &key.0, &mut routing_of),
            };
            self.entries.extend((!entry.is_empty()).then(|| ((vrf, inlet), entry.clone())));
            entry_of.insert(key, entry);
        }
    }

    /// Adds the tables that an inlet needs, and gives the name of its first.
    fn plan_entry(
        &mut self,
        vrf: VrfId,
        inlet: Inlet,
        families: &[bool],
        traits: &InletTraits<'a>,
        routing_of: &mut BTreeMap<(InletTraits<'a>, PacketState), String>,
    ) -> String {
        let from = if inlet == Inlet::Own { "itself" } else { self.names(vrf, inlet)[0] };
        let (hooks, name) =
            (if inlet == Inlet::Own { ON_SENDING } else { ON_ARRIVAL }, format!("from {from}"));
        let (mut added, mut rows) = (Vec::new(), Vec::new());
        let mut routing = |state: PacketState| {
            let state = PacketState {
                is_translated: state.is_translated && self.tests_translation,
                ..state
            };
            let new = || {
                let marks = [("mark", state.mark), ("connmark", state.connection_mark)]
                    .into_iter()
                    .filter(|mark| mark.1 != 0)
                    .map(|(kind, bits)| format!(" {kind} {bits:#x}"));
                let flags =
                    [(" after DNAT", state.is_translated), (" untracked", state.is_untracked)]
                        .into_iter()
                        .filter(|flag| flag.1)
                        .map(|flag| flag.0.to_owned());
                let name = format!("routes from {from}{}", marks.chain(flags).collect::<String>());
                added.push(RoutingContext { vrf, inlet, state, name: name.clone() });
                name
            };
            routing_of.entry((traits.clone(), state)).or_insert_with(new).clone()
        };
        for &is_ipv6 in families {
            for ChainLine { criteria, ends } in
                self.passing(vrf, inlet, is_ipv6, hooks).lines(PacketState::default())
            {
                let branch = |(end, origin): (ChainEnd, &str)| match end {
                    ChainEnd::Passes(state, rewrite) => (
                        RowCells { set: rewrite.to_string(), ..RowCells::goto(routing(state)) },
                        origin.to_owned(),
                    ),
                    other => (RowCells::of_refusal(&other), origin.to_owned()),
                };
                rows.push(StageRow {
                    node: self.host.vrfs[vrf].node.clone(),
                    table: name.clone(),
                    is_ipv6,
                    criteria,
                    branches: ends.into_iter().map(branch).collect(),
                });
            }
        }
        self.routings.append(&mut added);
        let mut branches = rows.iter().flat_map(|row| &row.branches).map(|branch| &branch.0);
        match branches.next().filter(|first| {
            first.action == "goto" && first.set.is_empty() && branches.all(|other| other == *first)
        }) {
            Some(only) => only.next_table.clone(),
            None => {
                self.stage_rows.append(&mut rows);
                name
            }
        }
    }
}
