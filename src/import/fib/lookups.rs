//! The tables that a node tries for a packet, in their order.
//!
//! Those that are chosen by destination alone are flattened into one. A rule that selects by more of
//! the header cuts the list into pieces, each of which is an inner table.

use std::borrow::Cow;
use std::net::IpAddr;

use super::attachment::Attachment;
use super::cells::{RowCells, StageRow};
use super::chains::InterfaceNames;
use super::contexts::{Inlet, RoutingContext};
use super::host::Host;
use super::tables::DeviceTables;
use super::vrfs::VrfId;
use crate::import::model::{
    Cidr, Criteria, FormId, MatchColumn, NEVER_ROUTED, NextHop, Notes, Platform, Route, RuleStep,
    TableName, TableRule, Topic,
};
use crate::network::Gap;
use crate::util::abridged;

pub struct Stage {
    pub source: StageSource,
    /// It is tried for these destinations only.
    pub within: Cidr,
    /// Shorter prefixes do not count.
    pub least_length: u32,
    pub role: StageRole,
}

pub enum StageSource {
    Table(TableName),
    /// Routes that no device printed.
    Implied(Vec<Route>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum StageRole {
    Decides,
    /// It keeps the later stages from some destinations, and matters only where they have a route.
    Blocks,
    /// The node's own addresses, which some of its printed routes may be for.
    Owns,
    /// It is tried for some packets only. Where it would decide, this form is a further branch.
    Perhaps(FormId),
}

/// Stages that are flattened into one table.
pub struct StagePiece {
    /// Empty for the first.
    pub name: String,
    pub stages: Vec<Stage>,
}

/// Lists the stages of one routing context for one address family.
pub struct Staging<'a, 'b> {
    pub host: &'a Host<'a>,
    pub context: &'b RoutingContext,
    /// Of the interface that packets come by.
    pub inlet_names: InterfaceNames<'a>,
    pub is_ipv6: bool,
    /// Takes the tables that choose among the pieces.
    pub choices: &'b mut Vec<StageRow>,
    pub tables: &'b mut DeviceTables<'a>,
    pub notes: &'b mut Notes,
}

impl<'a> Staging<'a, '_> {
    pub fn pieces(mut self) -> Vec<StagePiece> {
        let (device, all) = (self.host.device, Cidr::all(self.is_ipv6));
        let never_routed = NEVER_ROUTED.into_iter().filter(|&block| all.covers(block));
        let blocks =
            never_routed.map(|block| self.tables.made_up(block, NextHop::Discard, "")).collect();
        let mut stages = vec![self.stage(StageSource::Implied(blocks), StageRole::Blocks)];
        let own = self.own_addresses(self.context.vrf, |port| NextHop::Own(port.name.clone()));
        stages.push(self.stage(own, StageRole::Owns));
        if !device.has_routes() {
            let unknown = NextHop::Unknown(Gap::NoRoutes, device.name.clone());
            let everything = self.everything(all, unknown, "");
            stages.push(self.stage(everything, StageRole::Decides));
        }
        if (self.is_ipv6 || !device.coverage.has_whole_table && device.platform.is_some())
            && !device.is_linux
            && device.has_routes()
        {
            self.add_missing_subnets();
        }
        let mut pieces = vec![StagePiece { name: String::new(), stages }];
        for (number, rule) in (1..).zip(self.rules()) {
            self.add_rule(number, rule, &mut pieces);
        }
        if let Some((details, last)) = self.missing_routes().zip(pieces.last_mut()) {
            let everything = self.everything(all, NextHop::Unknown(Gap::NoRoutes, details), "");
            last.stages.push(self.stage(everything, StageRole::Decides));
        }
        pieces
    }

    /// What the dump leaves out of the routes of a device that has some in it.
    fn missing_routes(&self) -> Option<String> {
        let device = self.host.device;
        let is_routed =
            |own: &(IpAddr, String)| own.0.is_ipv6() && !Cidr::host(own.0).is_never_routed();
        let has_addresses = || {
            self.host.ports.iter().any(|port| {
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
            let lacks_family = self.is_ipv6
                && device.platform.is_some_and(Platform::is_appliance)
                && !device.batches.iter().any(|batch| batch.families[1]);
            (lacks_family && has_addresses()).then(|| format!("IPv6 on {}", device.name))
        }
    }

    /// Whether a rule is for this context's packets, as far as that does not depend on their header.
    fn is_selected(&self, rule: &TableRule) -> bool {
        let comes_by = |name: &String| {
            if self.context.inlet == Inlet::Own {
                name == "lo"
            } else {
                self.inlet_names.contains(&name.as_str())
            }
        };
        rule.interface.iter().all(comes_by)
// Before `l3mdev`, rules chose a VRF's table by the name of its device.
&& rule.out_interface.iter().all(|name| self.host.vrf_named(name) == Some(self.context.vrf))
&& rule.mark.is_none_or(|marking| marking.matches(self.context.state.mark))
    }

    fn add_rule(&mut self, number: usize, rule: Cow<'a, TableRule>, pieces: &mut Vec<StagePiece>) {
        let (all, is_selected) = (Cidr::all(self.is_ipv6), self.is_selected(&rule));
        let mut criteria = rule.criteria.clone();
        rule.destinations
            .into_iter()
            .for_each(|prefix| criteria.require(MatchColumn::Dst, vec![prefix.values()]));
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
        let (is_negated, origin, last) = (rule.is_negated, rule.origin.clone(), pieces.len() - 1);
        let Some(stage) = self.stage_of(rule, within) else { return };
        if !needs_choice {
            return pieces[last].stages.push(stage);
        }
        let context = Some(&self.context.name)
            .filter(|name| !name.is_empty())
            .map_or(String::new(), |name| format!(" of {name}"));
        let [choice, chosen, rest] = ["rule", "table of rule", "after rule"].map(|what| {
            format!("{what} {number}{}{context}", if self.is_ipv6 { " for IPv6" } else { "" })
        });
        let node = &self.host.vrfs[self.context.vrf].node;
        let targets = if is_negated { [&rest, &chosen] } else { [&chosen, &rest] };
        for (criteria, target) in [criteria, Criteria::default()].into_iter().zip(targets) {
            self.choices.push(StageRow {
                node: node.clone(),
                table: choice.clone(),
                is_ipv6: self.is_ipv6,
                criteria,
                branches: vec![(RowCells::goto(target.clone()), origin.clone())],
            });
        }
        let [to_choice, to_rest] = [&choice, &rest].map(|name| {
            let onward = self.everything(all, NextHop::Stage(name.clone()), "");
            self.stage(onward, StageRole::Decides)
        });
        pieces[last].stages.push(to_choice);
        pieces.push(StagePiece { name: chosen, stages: vec![stage, to_rest] });

        pieces.push(StagePiece { name: rest, stages: Vec::new() });
    }

    fn stage(&self, source: StageSource, role: StageRole) -> Stage {
        Stage { source, within: Cidr::all(self.is_ipv6), least_length: 0, role }
    }

    fn everything(&mut self, within: Cidr, hop: NextHop, origin: &'a str) -> StageSource {
        StageSource::Implied(vec![self.tables.made_up(within, hop, origin)])
    }

    fn doubt(&mut self, gap: Gap, details: String) -> StageRole {
        let route =
            self.tables.made_up(Cidr::all(self.is_ipv6), NextHop::Unknown(gap, details), "");
        StageRole::Perhaps(route.form)
    }

    fn own_addresses(&mut self, vrf: VrfId, hop: impl Fn(&Attachment) -> NextHop) -> StageSource {
        // Linux keeps the addresses of an interface that is down.
        let is_in_use = |port: &&Attachment| {
            port.vrf == Some(vrf) && (self.host.device.is_linux || !port.is_down)
        };
        let mut routes = Vec::new();
        for port in self.host.ports.iter().filter(is_in_use) {
            for (address, origin) in &port.addresses {
                let prefix = Cidr::host(*address);
                if prefix.is_ipv6() == self.is_ipv6 && !prefix.is_never_routed() {
                    routes.push(self.tables.made_up(prefix, hop(port), origin));
                }
            }
        }
        routes.sort_by_key(|route| route.prefix);
        routes.dedup_by_key(|route| route.prefix);
        StageSource::Implied(routes)
    }

    /// SuzieQ can lack a router's connected IPv6 routes, and a table of one protocol lacks all. The
    /// addresses of its interfaces imply them.
    fn add_missing_subnets(&mut self) {
        let (host, vrf) = (self.host, self.context.vrf);
        for port in host.ports.iter().filter(|port| port.vrf == Some(vrf) && !port.is_down) {
            for (address, origin) in
                port.addresses.iter().filter(|own| own.0.is_ipv6() == self.is_ipv6)
            {
                let Some(subnet) = port.subnet_with(*address) else { continue };
                let route =
                    self.tables.made_up(subnet, NextHop::Interface(port.name.clone()), origin);
                let is_added = self.tables.add_if_missing(&host.vrfs[vrf].table, route);
                self.notes.count(Topic::Implied, is_added.into());
            }
        }
    }

    /// The dumped rules, or else those that a device has by default.
    fn rules(&self) -> Vec<Cow<'a, TableRule>> {
        let (host, own) = (self.host, &self.host.vrfs[self.context.vrf]);
        let dumped = &host.device.table_rules[usize::from(self.is_ipv6)];
        if !dumped.is_empty() {
            return dumped.iter().map(Cow::Borrowed).collect();
        }
        let lookup = |table: &TableName| TableRule::of(RuleStep::Lookup(table.clone()));
        let mut rules = Vec::new();
        if !own.name.is_empty() && (!host.device.is_linux || own.is_guarded || own.is_doubtful) {
            rules.push(TableRule::of(RuleStep::LookupVrf));
        } else {
            rules.extend([lookup(&TableName::Local), TableRule::of(RuleStep::LookupVrf)]);
            let is_policy = |table: &&TableName| {
                matches!(table, TableName::Other(_))
                    && host.vrf_with(table).is_none_or(|vrf| host.vrfs[vrf].is_doubtful)
            };
            let policy = self.tables.tables.keys().copied().filter(is_policy);
            rules.extend(policy.map(|table| TableRule { is_conditional: true, ..lookup(table) }));
            rules.push(lookup(&TableName::Main));
            rules.extend((!self.is_ipv6).then(|| lookup(&TableName::LastResort)));
        }
        rules.into_iter().map(Cow::Owned).collect()
    }

    fn stage_of(&mut self, rule: Cow<'a, TableRule>, within: Cidr) -> Option<Stage> {
        let (host, own) = (self.host, &self.host.vrfs[self.context.vrf]);
        let is_conditional = rule.is_conditional;
        let origin = if let Cow::Borrowed(rule) = rule { rule.origin.as_str() } else { "" };
        let to_default = || NextHop::Vrf(String::new());
        let source = match (&rule.step, host.vrf_named("").filter(|_| !own.name.is_empty())) {
            (RuleStep::LookupVrf | RuleStep::DiscardInVrf, _) if own.name.is_empty() => {
                return None;
            }
            (RuleStep::LookupVrf, _) => StageSource::Table(own.table.clone()),
            // What a VRF leaves to the default one's tables is that node's business.
            (RuleStep::Lookup(TableName::Local), Some(default)) => {
                self.own_addresses(default, |_| to_default())
            }
            (RuleStep::Lookup(TableName::Main), Some(_))
                if !is_conditional && rule.least_length == 0 =>
            {
                self.everything(within, to_default(), origin)
            }
            (RuleStep::Lookup(table), _) => StageSource::Table(table.clone()),
            (RuleStep::Discard | RuleStep::DiscardInVrf | RuleStep::Other, _) => {
                self.everything(within, NextHop::Discard, origin)
            }
        };
        let role = match &rule.step {
            RuleStep::Lookup(TableName::Other(table)) if is_conditional && origin.is_empty() => {
                self.doubt(Gap::PolicyRouting, format!("table {table}"))
            }
            step if is_conditional || *step == RuleStep::Other => {
                self.doubt(Gap::PolicyRouting, format!("the rule of {origin}"))
            }
            _ => StageRole::Decides,
        };
        Some(Stage { source, within, least_length: rule.least_length, role })
    }
}
