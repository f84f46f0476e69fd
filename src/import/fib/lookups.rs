//! Lists the tables that a node tries for a packet, in order.
//!
//! Lookups that depend only on the destination are later flattened into one table. An `ip rule`
//! that matches on more of the header splits the list into groups, and each group becomes an inner
//! table.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::net::IpAddr;

use super::best_routes::DeviceTables;
use crate::header::{Family, HasFamily};
use crate::import::filters::{Ingress, InterfaceNames, RoutingContext};
use crate::import::model::{
    AttributesId, Cidr, Criteria, InnerRow, MatchColumn, NEVER_ROUTED, NextHop, NoteKind, Notes,
    Route, RuleRow, RuleStep, TableName, TableRule,
};
use crate::import::topology::{Host, Interface, VrfId};
use crate::network::UnknownCause;
use crate::util::abridged;

/// One table that a node tries.
pub struct TableLookup {
    pub source: LookupSource,
    /// It is tried for these destinations only.
    pub within: Cidr,
    /// Routes with shorter prefixes are ignored.
    pub min_length: u32,
    pub role: LookupRole,
}

pub enum LookupSource {
    Table(TableName),
    /// Routes that no device printed.
    Implied(Vec<Route>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum LookupRole {
    /// An ordinary table: if it has a route, that route decides.
    Decides,
    /// It drops addresses that are never routed, such as multicast. It needs a row only where a
    /// later table has a route for them.
    Blocks,
    /// It has the node's own addresses. The device may have printed routes for some of them too.
    Owns,
    /// It is tried for only some packets, and the dump does not tell which. Where it has a route,
    /// the node gets a further branch with these attributes, which are an unknown.
    Conditional(AttributesId),
}

/// Lookups that are flattened into one table.
pub struct LookupGroup {
    /// The name of its inner table. Empty for the first group, which is the context's own table.
    pub name: String,
    pub lookups: Vec<TableLookup>,
}

/// Lists the lookups of one routing context, for one address family.
pub struct LookupPlanner<'a, 'b> {
    pub host: &'a Host<'a>,
    pub context: &'b RoutingContext,
    /// The names of the interface on which packets arrive.
    pub ingress_names: InterfaceNames<'a>,
    pub family: Family,
    /// Receives the rows of the inner tables that choose among the groups.
    pub choices: &'b mut Vec<InnerRow>,
    pub tables: &'b mut DeviceTables<'a>,
    pub notes: &'b mut Notes,
}

impl<'a> LookupPlanner<'a, '_> {
    pub fn groups(mut self) -> Vec<LookupGroup> {
        let device = self.host.device;
        let all = Cidr::all(self.family);
        let never_routed = NEVER_ROUTED.into_iter().filter(|&block| all.covers(block));
        let blocks = never_routed
            .map(|block| self.tables.implied_route(block, NextHop::Discard, ""))
            .collect();
        let mut lookups = vec![self.lookup(LookupSource::Implied(blocks), LookupRole::Blocks)];
        let rules = self.rules();
        // The device's own addresses come first, unless rules that may take its packets have been put
        // before the table `local`.
        let local = rules.iter().position(|rule| rule.step == RuleStep::Lookup(TableName::Local));
        let in_default_vrf = self.host.vrfs[self.context.vrf].name.is_empty();
        let own_place = local.filter(|_| in_default_vrf && device.has_routes()).unwrap_or(0);
        if own_place == 0 {
            lookups.push(self.own_lookup());
        }
        if !device.has_routes() {
            let unknown = NextHop::Unknown(UnknownCause::NoRoutes, device.name.clone());
            let everything = self.everything(all, unknown, "");
            lookups.push(self.lookup(everything, LookupRole::Decides));
        }
        if (self.family == Family::Ipv6
            || !device.coverage.has_whole_table && device.platform.is_some())
            && !device.has_kernel_routes
            && device.has_routes()
        {
            self.add_missing_subnets();
        }
        let mut groups = vec![LookupGroup { name: String::new(), lookups }];
        let mut targets: BTreeSet<u32> =
            rules.iter().filter_map(|rule| rule.step.target()).collect();
        for (place, rule) in rules.into_iter().enumerate() {
            if targets.remove(&rule.priority) {
                let name = self.table_name("rules from", rule.priority as usize);
                let onward = self.everything(all, NextHop::InnerTable(name.clone()), "");
                push_to_last(&mut groups, self.lookup(onward, LookupRole::Decides));
                groups.push(LookupGroup { name, lookups: Vec::new() });
            }
            if place == own_place && place > 0 {
                push_to_last(&mut groups, self.own_lookup());
            }
            self.add_rule(place + 1, rule, &mut groups);
        }
        if let Some((details, last)) = self.missing_routes().zip(groups.last_mut()) {
            let everything =
                self.everything(all, NextHop::Unknown(UnknownCause::NoRoutes, details), "");
            last.lookups.push(self.lookup(everything, LookupRole::Decides));
        }
        groups
    }

    /// Says which of the device's routes the dump lacks, if it lacks some. Destinations without a
    /// route are then unknown, and not dropped.
    fn missing_routes(&self) -> Option<String> {
        let device = self.host.device;
        let is_routed =
            |own: &(IpAddr, String)| own.0.is_ipv6() && !Cidr::host(own.0).is_never_routed();
        let has_addresses = || {
            self.host.interfaces.iter().any(|port| {
                port.vrf == Some(self.context.vrf) && port.addresses.iter().any(is_routed)
            })
        };
        if device.coverage.is_partial() {
            Some(format!(
                "{} was asked only for {}",
                device.name,
                abridged(&device.coverage.parts, 3)
            ))
        } else {
            let lacks_family = self.family == Family::Ipv6
                && device.is_appliance()
                && !device.batches.iter().any(|batch| batch.families[Family::Ipv6]);
            (lacks_family && has_addresses()).then(|| format!("IPv6 on {}", device.name))
        }
    }

    /// Whether a rule's interface and mark fit this context. Its other matches depend on the
    /// header.
    fn is_selected(&self, rule: &TableRule) -> bool {
        let comes_by = |name: &String| {
            if self.context.ingress == Ingress::Own {
                name == "lo"
            } else {
                self.ingress_names.contains(&name.as_str())
            }
        };
        rule.interface.iter().all(comes_by)
// Before `l3mdev`, rules chose a VRF's table by the name of its device.
&& rule.out_interface.iter().all(|name| self.host.vrf_named(name) == Some(self.context.vrf))
&& rule.mark.is_none_or(|masked_mark| masked_mark.matches(self.context.state.mark))
    }

    fn add_rule(&mut self, number: usize, rule: Cow<'a, TableRule>, groups: &mut Vec<LookupGroup>) {
        let all = Cidr::all(self.family);
        let is_selected = self.is_selected(&rule);
        let mut criteria = rule.criteria.clone();
        if let Some(prefix) = rule.destinations {
            criteria.require(MatchColumn::Dst, vec![prefix.values()]);
        }
        let needs_choice = is_selected
            && if rule.is_negated {
                !criteria.0.is_empty() && !rule.is_conditional
            } else {
                !rule.criteria.0.is_empty()
            };
        if !needs_choice && is_selected == rule.is_negated && !(is_selected && rule.is_conditional)
        {
            return;
        }
        let within = rule.destinations.filter(|_| !rule.is_negated).unwrap_or(all);
        let is_negated = rule.is_negated;
        let origin = rule.origin.clone();
        let last = groups.len() - 1;
        let Some(lookup) = self.lookup_of(rule, within) else { return };
        if !needs_choice {
            return groups[last].lookups.push(lookup);
        }
        let [choice, chosen, rest] =
            ["rule", "table of rule", "after rule"].map(|what| self.table_name(what, number));
        let node = &self.host.vrfs[self.context.vrf].node;
        let targets = if is_negated { [&rest, &chosen] } else { [&chosen, &rest] };
        for (criteria, target) in [criteria, Criteria::default()].into_iter().zip(targets) {
            self.choices.push(InnerRow {
                node: node.clone(),
                table: choice.clone(),
                family: self.family,
                criteria,
                row: RuleRow::goto(target.clone()),
                origin: origin.clone(),
            });
        }
        let [to_choice, to_rest] = [&choice, &rest].map(|name| {
            let onward = self.everything(all, NextHop::InnerTable(name.clone()), "");
            self.lookup(onward, LookupRole::Decides)
        });
        groups[last].lookups.push(to_choice);
        groups.push(LookupGroup { name: chosen, lookups: vec![lookup, to_rest] });

        groups.push(LookupGroup { name: rest, lookups: Vec::new() });
    }

    /// Such as `after rule 3 for IPv6 of routes from eth0`.
    fn table_name(&self, what: &str, number: usize) -> String {
        let mut name = format!("{what} {number}");
        if self.family == Family::Ipv6 {
            name += " for IPv6";
        }
        if !self.context.name.is_empty() {
            name += &format!(" of {}", self.context.name);
        }
        name
    }

    fn own_lookup(&mut self) -> TableLookup {
        let own = self.own_addresses(self.context.vrf, |port| NextHop::Own(port.name.clone()));
        self.lookup(own, LookupRole::Owns)
    }

    fn lookup(&self, source: LookupSource, role: LookupRole) -> TableLookup {
        TableLookup { source, within: Cidr::all(self.family), min_length: 0, role }
    }

    fn everything(&mut self, within: Cidr, hop: NextHop, origin: &'a str) -> LookupSource {
        LookupSource::Implied(vec![self.tables.implied_route(within, hop, origin)])
    }

    fn uncertain(&mut self, cause: UnknownCause, details: String) -> LookupRole {
        let route =
            self.tables.implied_route(Cidr::all(self.family), NextHop::Unknown(cause, details), "");
        LookupRole::Conditional(route.attributes)
    }

    fn own_addresses(&mut self, vrf: VrfId, hop: impl Fn(&Interface) -> NextHop) -> LookupSource {
        // Linux keeps the addresses of an interface that is down.
        let is_in_use = |port: &&Interface| {
            port.vrf == Some(vrf) && (self.host.device.has_kernel_routes || !port.is_down)
        };
        let mut routes = Vec::new();
        for port in self.host.interfaces.iter().filter(is_in_use) {
            for (address, origin) in &port.addresses {
                let prefix = Cidr::host(*address);
                if prefix.family() == self.family && !prefix.is_never_routed() {
                    routes.push(self.tables.implied_route(prefix, hop(port), origin));
                }
            }
        }
        routes.sort_by_key(|route| route.prefix);
        routes.dedup_by_key(|route| route.prefix);
        LookupSource::Implied(routes)
    }

    /// Adds the connected routes that the addresses of interfaces imply. Some tools leave out those
    /// of IPv6, and `show ip route bgp` has none at all.
    fn add_missing_subnets(&mut self) {
        let host = self.host;
        let vrf = self.context.vrf;
        for port in host.interfaces.iter().filter(|port| port.vrf == Some(vrf) && !port.is_down) {
            for (address, origin) in
                port.addresses.iter().filter(|own| own.0.family() == self.family)
            {
                let Some(subnet) = port.subnet_with(*address) else { continue };
                let route = self.tables.implied_route(
                    subnet,
                    NextHop::Interface(port.name.clone()),
                    origin,
                );
                let is_added = self.tables.add_if_missing(&host.vrfs[vrf].table, route);
                self.notes.count(NoteKind::Implied, is_added.into());
            }
        }
    }

    /// The dumped rules, or else those that a device has by default.
    fn rules(&self) -> Vec<Cow<'a, TableRule>> {
        let host = self.host;
        let own = &self.host.vrfs[self.context.vrf];
        let dumped = &host.device.table_rules[self.family];
        if !dumped.is_empty() {
            return dumped.iter().map(Cow::Borrowed).collect();
        }
        let lookup = |table: &TableName| TableRule::of(RuleStep::Lookup(table.clone()));
        let mut rules = Vec::new();
        if !own.name.is_empty()
            && (!host.device.has_kernel_routes
                || own.has_unreachable_default
                || own.may_be_policy_table)
        {
            rules.push(TableRule::of(RuleStep::LookupVrf));
        } else {
            rules.extend([lookup(&TableName::Local), TableRule::of(RuleStep::LookupVrf)]);
            let is_policy = |table: &&TableName| {
                matches!(table, TableName::Other(_))
                    && host.vrf_with(table).is_none_or(|vrf| host.vrfs[vrf].may_be_policy_table)
            };
            let policy = self.tables.tables.keys().copied().filter(is_policy);
            rules.extend(policy.map(|table| TableRule { is_conditional: true, ..lookup(table) }));
            rules.push(lookup(&TableName::Main));
            if self.family == Family::Ipv4 {
                rules.push(lookup(&TableName::LastResort));
            }
        }
        rules.into_iter().map(Cow::Owned).collect()
    }

    fn lookup_of(&mut self, rule: Cow<'a, TableRule>, within: Cidr) -> Option<TableLookup> {
        let host = self.host;
        let own = &self.host.vrfs[self.context.vrf];
        let is_conditional = rule.is_conditional;
        let origin = if let Cow::Borrowed(rule) = rule { rule.origin.as_str() } else { "" };
        let to_default = || NextHop::Vrf(String::new());
        let source = match (&rule.step, host.vrf_named("").filter(|_| !own.name.is_empty())) {
            (RuleStep::LookupVrf | RuleStep::DiscardInVrf, _) if own.name.is_empty() => {
                return None;
            }
            (RuleStep::LookupVrf, _) => LookupSource::Table(own.table.clone()),
            // A packet that falls through to the main table is handed to the node of the default
            // VRF.
            (RuleStep::Lookup(TableName::Local), Some(default)) => {
                self.own_addresses(default, |_| to_default())
            }
            (RuleStep::Lookup(TableName::Main), Some(_))
                if !is_conditional && rule.min_length == 0 =>
            {
                self.everything(within, to_default(), origin)
            }
            (RuleStep::Lookup(table), _) => LookupSource::Table(table.clone()),
            (RuleStep::Goto(target), _) => {
                // The kernel passes over a `goto` to a rule that does not exist.
                host.device.table_rules[self.family]
                    .iter()
                    .find(|it| it.priority == *target && it.priority > rule.priority)?;
                let name = self.table_name("rules from", *target as usize);
                self.everything(within, NextHop::InnerTable(name), origin)
            }
            (RuleStep::Discard | RuleStep::DiscardInVrf | RuleStep::Other, _) => {
                self.everything(within, NextHop::Discard, origin)
            }
        };
        let role = match &rule.step {
            RuleStep::Lookup(TableName::Other(table)) if is_conditional && origin.is_empty() => {
                self.uncertain(UnknownCause::PolicyRouting, format!("table {table}"))
            }
            step if is_conditional || *step == RuleStep::Other => {
                self.uncertain(UnknownCause::PolicyRouting, format!("the rule of {origin}"))
            }
            _ => LookupRole::Decides,
        };
        Some(TableLookup { source, within, min_length: rule.min_length, role })
    }
}

fn push_to_last(groups: &mut [LookupGroup], lookup: TableLookup) {
    groups[groups.len() - 1].lookups.push(lookup);
}
