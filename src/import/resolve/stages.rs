//! The tables that a node tries for a packet, in their order.

use std::borrow::Cow;

use super::attachment::Attachment;
use super::host::Host;
use super::tables::DeviceTables;
use super::vrfs::VrfId;
use crate::import::model::{
    Cidr, FormId, NEVER_ROUTED, NextHop, Notes, Route, RuleStep, TableName, TableRule, Topic,
};
use crate::network::Gap;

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

/// Lists the stages of one node for one address family.
pub struct Staging<'a, 'b> {
    pub host: &'a Host<'a>,
    pub vrf: VrfId,
    pub is_ipv6: bool,
    pub tables: &'b mut DeviceTables<'a>,
    pub notes: &'b mut Notes,
}

impl<'a> Staging<'a, '_> {
    pub fn stages(mut self) -> Vec<Stage> {
        let (device, all) = (self.host.device, Cidr::all(self.is_ipv6));
        let never_routed = NEVER_ROUTED.into_iter().filter(|&block| all.covers(block));
        let blocks =
            never_routed.map(|block| self.tables.made_up(block, NextHop::Discard, "")).collect();
        let mut stages = vec![self.stage(StageSource::Implied(blocks), StageRole::Blocks)];
        if let Some(origin) = &device.firewalls[usize::from(self.is_ipv6)] {
            let anything = self.everything(all, NextHop::Discard, origin);
            let doubt = self.doubt(Gap::Firewall, format!("the rules of {origin}"));
            stages.push(self.stage(anything, doubt));
        }
        let own = self.own_addresses(self.vrf, |port| NextHop::Own(port.name.clone()));
        stages.push(self.stage(own, StageRole::Owns));
        if !device.has_routes() {
            let unknown = NextHop::Unknown(Gap::NoRoutes, device.name.clone());
            let everything = self.everything(all, unknown, "");
            stages.push(self.stage(everything, StageRole::Decides));
        }
        if self.is_ipv6 && !device.is_linux && device.has_routes() {
            self.add_missing_subnets();
        }
        for rule in self.rules() {
            stages.extend(self.stage_of(rule));
        }
        stages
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

    /// SuzieQ can lack a router's connected IPv6 routes, which its interfaces' addresses imply.
    fn add_missing_subnets(&mut self) {
        let (host, vrf) = (self.host, self.vrf);
        for port in host.ports.iter().filter(|port| port.vrf == Some(vrf) && !port.is_down) {
            for (address, origin) in port.addresses.iter().filter(|own| own.0.is_ipv6()) {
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
        let (host, own) = (self.host, &self.host.vrfs[self.vrf]);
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

    fn stage_of(&mut self, rule: Cow<'a, TableRule>) -> Option<Stage> {
        let (host, own) = (self.host, &self.host.vrfs[self.vrf]);
        let within = rule.destinations.unwrap_or(Cidr::all(self.is_ipv6));
        // Before `l3mdev`, rules chose a VRF's table by the name of its device.
        let named_vrf = rule.interface.as_deref().and_then(|name| host.vrf_named(name));
        if named_vrf.is_some_and(|vrf| vrf != self.vrf) {
            return None;
        }
        let is_conditional = rule.is_conditional || rule.interface.is_some() && named_vrf.is_none();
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
