//! Turns the reverse-path checks of a device into ACLs on the source, made from its routing table.

use std::cmp::Reverse;
use std::net::Ipv6Addr;

use super::best_routes::DeviceTables;
use crate::error::Error;
use crate::header::{Family, Values};
use crate::import::model::{
    Acl, AclAction, AclEntry, AclName, Binding, BindingKind, Cidr, Criteria, MatchColumn, NextHop,
    ReversePathCheck, RouteStore, RuleStep, SourceCheck, TableName, TableRule, common_values,
    other_values,
};
use crate::import::topology::{Host, Interface, InterfaceId};
use crate::network::UnknownCause;

/// A check that needs more prefixes than this stays an unknown. Each prefix multiplies the atoms.
const MOST_PREFIXES: usize = 1000;

/// Whether a source passes a check. `None` if that is not certain.
type Passes = Option<bool>;

/// `has_test` says that a rule of the host's firewall asks for the reverse path too.
pub fn resolve_reverse_path_checks(
    host: &mut Host,
    has_test: bool,
    store: &RouteStore,
) -> Result<(), Error> {
    bind_source_checks(host);
    let has_check = |port: &Interface| {
        port.bindings.iter().any(|it| matches!(it.kind, BindingKind::ReversePath(_)))
    };
    if !has_test && !host.interfaces.iter().any(has_check) || host.device.coverage.is_partial() {
        return Ok(());
    }
    let tables = DeviceTables::new(host.device, store)?;
    for id in host.interfaces.keys() {
        if has_test {
            find_return_paths(host, &tables, id);
        }
        for place in 0..host.interfaces[id].bindings.len() {
            let port = &host.interfaces[id];
            let Binding { kind: BindingKind::ReversePath(check), origin, .. } =
                &port.bindings[place]
            else {
                continue;
            };
            let name =
                AclName { name: format!("reverse path on {}", port.name), family: check.family };
            if let Some(acl) = (InterfaceCheck { host, tables: &tables, id, check }).acl(origin) {
                host.derived_acls.insert(name.clone(), acl);
                host.interfaces[id].bindings[place].kind = BindingKind::Acl(name);
            }
        }
    }
    Ok(())
}

/// The check that the kernel makes, for `rp_filter` and for rules.
fn kernel_check(family: Family, is_strict: bool) -> ReversePathCheck {
    ReversePathCheck {
        family,
        is_strict,
        accepts_default: Some(true),
        accepts_discard: Some(false),
        accepts_other_paths: false,
        exception: None,
    }
}

/// Binds the checks that `rp_filter` asks for. The higher setting wins, and loose is the higher.
fn bind_source_checks(host: &mut Host) {
    let settings = &host.device.firewall.source_checks;
    for port in host.interfaces.iter_mut().filter(|port| !settings.is_empty() && !port.is_bare()) {
        let own = settings
            .iter()
            .filter(|it| it.interface.as_ref().is_none_or(|name| *name == port.name));
        if let Some(SourceCheck { is_strict, origin, .. }) = own.min_by_key(|it| it.is_strict) {
            let kind = BindingKind::ReversePath(kernel_check(Family::Ipv4, *is_strict));
            port.bindings.push(Binding { is_inbound: true, kind, origin: origin.clone() });
        }
    }
}

fn find_return_paths(host: &mut Host, tables: &DeviceTables, id: InterfaceId) {
    for family in Family::BOTH {
        for is_strict in [true, false] {
            let check = &kernel_check(family, is_strict);
            if let Some(sources) = (InterfaceCheck { host, tables, id, check }).passing_sources() {
                host.return_paths.insert((id, family, is_strict), sources);
            }
        }
    }
}

/// Whether `ip rule` sends some packets to other tables than their VRF's.
fn has_policy_routing(host: &Host, family: Family) -> bool {
    let is_stock = |rule: &TableRule| match &rule.step {
        RuleStep::Lookup(TableName::Other(_))
        | RuleStep::Discard
        | RuleStep::Goto(_)
        | RuleStep::Other => false,
        RuleStep::Lookup(TableName::Main) => rule.min_length == 0,
        _ => true,
    };
    !host.device.table_rules[family].iter().all(is_stock)
}

/// One check on one interface.
struct InterfaceCheck<'a> {
    host: &'a Host<'a>,
    tables: &'a DeviceTables<'a>,
    id: InterfaceId,
    check: &'a ReversePathCheck,
}

impl InterfaceCheck<'_> {
    /// `None` if the check must stay an unknown.
    fn acl(&self, origin: &str) -> Option<Acl> {
        let family = self.check.family;
        let acls = &self.host.device.acls;
        let exceptions = match &self.check.exception {
            Some(name) => &acls.by_name.get(&AclName { name: name.clone(), family })?.lines[..],
            None => &[],
        };
        let mut lines = Vec::new();
        for alike in self.prefixes()?.chunk_by(|a, b| a.1 == b.1) {
            let sources =
                [Criteria::of(MatchColumn::Src, alike.iter().map(|it| it.0.values()).collect())];
            let action = match alike[0].1 {
                Some(true) => AclAction::Permit,
                Some(false) if !self.check.accepts_other_paths => AclAction::Deny,
                _ => AclAction::Unknown(UnknownCause::Firewall),
            };
            if action == AclAction::Deny {
                lines.extend(exceptions.iter().map(|line| AclEntry {
                    criteria: Criteria::product(&line.criteria, &sources),
                    ..line.clone()
                }));
            }
            let unmodelled =
                matches!(action, AclAction::Unknown(_)).then(|| "a reverse-path check".to_owned());
            lines.push(AclEntry {
                criteria: sources.to_vec(),
                unmodelled,
                ..AclEntry::new(action, origin.to_owned())
            });
        }
        Some(Acl { lines, origin: origin.to_owned(), is_derived: true, ..Acl::default() })
    }

    /// `None` if that is not certain for some source.
    fn passing_sources(&self) -> Option<Vec<Values>> {
        let family = self.check.family;
        let mut prefixes = self.prefixes()?;
        // The kernel takes no source that is its own. A link-local one is always on the link.
        let own = self
            .host
            .interfaces
            .iter()
            .filter(|port| port.vrf == self.host.interfaces[self.id].vrf);
        let own = own.flat_map(|port| &port.addresses).map(|own| (Cidr::host(own.0), Some(false)));
        let link_local = Cidr::new(Ipv6Addr::new(0xfe80, 0, 0, 0, 0, 0, 0, 0).into(), 10);
        let first = own.filter(|own| !own.0.is_never_routed()).chain([(link_local, Some(true))]);
        prefixes.splice(..0, first.filter(|(prefix, _)| prefix.family() == family));
        let mut passing = Vec::new();
        for (prefix, passes) in prefixes.into_iter().rev() {
            passing = common_values(&passing, &other_values(&[prefix.values()], family.bits()));
            passing.extend(passes?.then_some(prefix.values()));
        }
        Some(passing)
    }

    /// The prefixes whose sources fare differently from those around them, the longest first.
    fn prefixes(&self) -> Option<Vec<(Cidr, Passes)>> {
        let all = Cidr::all(self.check.family);
        let vrf = self.host.interfaces[self.id].vrf?;
        let table = self.tables.tables.get(&self.host.vrfs[vrf].table)?;
        let mut routes = table.iter().filter(|route| all.covers(route.prefix)).peekable();
        // The kernel looks the source up by its rules, which a loose check with a default route always passes.
        let has_default = routes.peek()?.prefix.is_default();
        if has_policy_routing(self.host, self.check.family)
            && (self.check.is_strict || !has_default)
        {
            return None;
        }
        let mut prefixes = vec![(all, Some(false))];
        let mut around = prefixes.clone();
        for route in routes {
            let hops = &self.tables.attributes(route.attributes).hops;
            if hops.iter().all(|hop| matches!(hop, NextHop::Own(_) | NextHop::Shared))
                && self.check.is_strict
            {
                continue;
            }
            let mut passes = hops.iter().map(|hop| self.leads_back(hop)).reduce(either)?;
            if route.prefix.is_default()
                && passes != Some(false)
                && self.check.accepts_default != Some(true)
            {
                passes = self.check.accepts_default;
            }
            around.retain(|outer| outer.0.covers(route.prefix));
            if around.last()?.1 != passes {
                around.push((route.prefix, passes));
                prefixes.push((route.prefix, passes));
            }
        }
        // A default route comes after the first entry, and must win against it.
        prefixes.reverse();
        prefixes.sort_by_key(|it| Reverse(it.0.length()));
        (prefixes.len() <= MOST_PREFIXES).then_some(prefixes)
    }

    fn leads_back(&self, hop: &NextHop) -> Passes {
        let interfaces = &self.host.interfaces;
        match hop {
            NextHop::Discard if !self.check.is_strict => self.check.accepts_discard,
            _ if !self.check.is_strict => Some(true),
            NextHop::Interface(interface) | NextHop::Gateway { interface, .. } => {
                Some(self.host.interface_id(interface) == Some(self.id))
            }
            NextHop::Recursive { address, vrf: None } => {
                let is_attached = |port: &Interface| {
                    port.vrf == interfaces[self.id].vrf && port.subnet_with(*address).is_some()
                };
                interfaces.iter().any(is_attached).then(|| is_attached(&interfaces[self.id]))
            }
            NextHop::Discard
            | NextHop::Own(_)
            | NextHop::Shared
            | NextHop::DeadLink(_)
            | NextHop::Vxlan(_)
            | NextHop::Overlay(_) => Some(false),
            _ => None,
        }
    }
}

/// One next hop that leads back is enough.
fn either(a: Passes, b: Passes) -> Passes {
    if a == Some(true) || b == Some(true) { Some(true) } else { a.and(b) }
}
