//! What a configuration of Junos tells that its routes do not.

use super::filters::{Clause, FilterReader, in_first_order};
use super::routes::junos_prefix;
use super::security::read_security;
use super::statements::{Statement, with_groups};
use crate::import::model::{
    AccessList, Configuration, Device, DoubtedTraffic, Guard, GuardKind, ListName, Platform, Port,
    TunnelSource, VniUse, interface_address, usable_address,
};
use crate::network::{Encapsulation, Gap};
use crate::util::Map;
use ipnet::IpNet;
use std::collections::BTreeMap;

pub fn read_junos_configuration(file: &str, statements: Vec<Statement>, device: &mut Device) {
    let statements = with_groups(statements);
    let words: Vec<Vec<&str>> = statements
        .iter()
        .map(|statement| statement.words.iter().map(|word| &**word).collect())
        .collect();
    let clauses: Vec<Clause> = words
        .iter()
        .zip(&statements)
        .map(|(words, statement)| (&words[..], statement.line))
        .collect();
    read_filters(file, &clauses, device);
    read_bindings(file, &clauses, device);
    let mut vlans: BTreeMap<&str, (Vec<VniUse>, &str)> = BTreeMap::new();
    for &(words, line) in &clauses {
        let (instance, words) = match words {
            ["routing-instances", name, rest @ ..] => (*name, rest),
            _ => ("", words),
        };
        let origin = || format!("{file}:{line}");
        match *words {
            ["version", _] | ["system", ..] => device.configuration = Configuration::Whole,
            ["interfaces", name, "unit", unit, ref rest @ ..] => device
                .ports
                .extend(unit_port(Port::named(&format!("{name}.{unit}"), origin()), rest)),
            ["interface", name] if !instance.is_empty() && routes_in(&clauses, instance) => device
                .ports
                .push(Port { master: instance.to_owned(), ..Port::named(name, origin()) }),
            ["protocols", "evpn", "ip-prefix-routes", "vni", vni] => {
                device.overlay.add_vni(vni, VniUse::Vrf(instance.to_owned()))
            }
            ["switch-options", "vtep-source-interface", name, ..]
            | ["vtep-source-interface", name, ..] => {
                device.overlay.sources.push(TunnelSource::parse(name))
            }
            ["vlans" | "bridge-domains", name, "vxlan", "vni", vni] => {
                vlans.entry(name).or_default().1 = vni
            }
            ["vlans" | "bridge-domains", name, "vlan-id", vlan] => {
                vlans.entry(name).or_default().0.extend(vlan.parse().map(VniUse::Vlan))
            }
            ["vlans" | "bridge-domains", name, "l3-interface" | "routing-interface", irb] => {
                vlans.entry(name).or_default().0.push(VniUse::Interface(irb.to_owned()))
            }
            _ => {}
        }
    }
    for (uses, vni) in vlans.into_values() {
        uses.into_iter().for_each(|used| device.overlay.add_vni(vni, used));
    }
    read_security(file, &clauses, device);
    device.configuration = device.configuration.max(Configuration::Excerpt);
    device.runs(Platform::Junos);
}

fn routes_in(clauses: &[Clause], instance: &str) -> bool {
    clauses.iter().any(|(words, _)| matches!(words, ["routing-instances", name, "instance-type", "vrf" | "virtual-router"] if *name == instance))
}

fn unit_port(mut port: Port, words: &[&str]) -> Option<Port> {
    match *words {
        ["disable"] => port.is_down = Some(true),
        ["family", _, "address", _, "virtual-gateway-address", address] => {
            port.addresses.extend(interface_address(address))
        }
        [
            "family",
            _,
            "address",
            _,
            "vrrp-group" | "vrrp-inet6-group",
            _,
            "virtual-address" | "virtual-inet6-address",
            address,
        ] => port.standby_addresses.extend(usable_address(address)),
        ["family", _, "unnumbered-address", donor] => port.donor = Some(donor.to_owned()),
        ["family", "ethernet-switching", "interface-mode" | "port-mode", "trunk"] => {
            (port.is_switched, port.is_trunk) = (true, true)
        }
        ["family", "ethernet-switching", ..] => port.is_switched = true,
        ["tunnel", "source", source] => port.tunnel.source = Some(TunnelSource::parse(source)),
        ["tunnel", "destination", remote] => {
            port.tunnel.remote = usable_address(remote);
            port.tunnel.encapsulation = Some(if port.name.starts_with("ip-") {
                Encapsulation::Ipip
            } else {
                Encapsulation::Gre
            });
        }
        ["tunnel", "routing-instance", "destination", vrf] => {
            port.tunnel.underlay = Some(vrf.to_owned())
        }
        ["family", _, "rpf-check"] => port.guards.push(doubt(
            Gap::Firewall,
            "`rpf-check`",
            DoubtedTraffic::FromElsewhere,
            true,
            &port.origin,
        )),
        ["family", _, "service", way, ..] => port.guards.push(doubt(
            Gap::Nat,
            "a service set",
            DoubtedTraffic::Transit,
            way == "input",
            &port.origin,
        )),
        _ => return None,
    }
    Some(port)
}

fn doubt(
    gap: Gap,
    details: &str,
    touched: DoubtedTraffic,
    is_inbound: bool,
    origin: &str,
) -> Guard {
    Guard {
        is_inbound,
        kind: GuardKind::Doubt(gap, details.to_owned(), touched),
        origin: origin.to_owned(),
    }
}

fn read_filters(file: &str, clauses: &[Clause], device: &mut Device) {
    let mut prefix_lists: Map<&str, Vec<Option<IpNet>>> = Map::default();
    let mut filters: BTreeMap<ListName, Vec<Clause>> = BTreeMap::new();
    for &(words, line) in clauses {
        let (family, name, rest) = match *words {
            ["policy-options", "prefix-list", name, ref item @ ..] => {
                prefix_lists
                    .entry(name)
                    .or_default()
                    .extend(item.first().map(|text| junos_prefix(text)));
                continue;
            }
            [
                "firewall",
                "family",
                family @ ("inet" | "inet6" | "ethernet-switching"),
                "filter",
                name,
                ref rest @ ..,
            ] => (family, name, rest),
            ["firewall", "filter", name, ref rest @ ..] => ("inet", name, rest),
            _ => continue,
        };
        filters
            .entry(ListName { name: name.to_owned(), is_ipv6: family == "inet6" })
            .or_default()
            .push((rest, line));
    }
    for (name, clauses) in filters {
        let list = FilterReader { file, is_ipv6: name.is_ipv6, prefix_lists: &prefix_lists }
            .list(&clauses, &mut device.notes);
        device.lists.by_name.insert(name, list);
    }
}

/// Where a filter applies.
#[derive(Clone, PartialEq, Eq, Hash)]
enum FilterPlace<'a> {
    Unit(String),
    /// To all that an instance forwards.
    Instance(&'a str),
}

fn read_bindings(file: &str, clauses: &[Clause], device: &mut Device) {
    let bound = clauses.iter().filter_map(|&(words, line)| {
        let (place, words) = match *words {
            ["interfaces", name, "unit", unit, ref rest @ ..] => {
                (FilterPlace::Unit(format!("{name}.{unit}")), rest)
            }
            ["forwarding-options", ref rest @ ..] => (FilterPlace::Instance(""), rest),
            ["routing-instances", name, "forwarding-options", ref rest @ ..] => {
                (FilterPlace::Instance(name), rest)
            }
            _ => return None,
        };
        let [
            "family",
            family,
            "filter",
            way @ ("input" | "output" | "input-list" | "output-list" | "input-chain"
            | "output-chain"),
            ..,
            name,
        ] = *words
        else {
            return None;
        };
        Some(((place, family, way), (name, line)))
    });
    for ((place, family, way), names) in
        in_first_order(bound).into_iter().filter(|((_, family, _), _)| *family != "mpls")
    {
        let (origin, is_inbound, is_ipv6) =
            (format!("{file}:{}", names[0].1), way.starts_with("input"), family == "inet6");
        let name_of = |name: &str| ListName { name: name.to_owned(), is_ipv6 };
        let mut lists: Vec<ListName> = names.iter().map(|(name, _)| name_of(name)).collect();
        // The terms of a list of filters are tried as those of one.
        let parts: Option<Vec<&AccessList>> =
            lists.iter().map(|name| device.lists.by_name.get(name)).collect();
        if let Some(parts) = parts.filter(|parts| parts.len() > 1 && way.ends_with("list")) {
            let whole = AccessList {
                lines: parts.iter().flat_map(|part| part.lines.clone()).collect(),
                origin: origin.clone(),
                is_derived: true,
                permits_the_rest: false,
            };
            lists = vec![name_of(&names.iter().map(|name| name.0).collect::<Vec<_>>().join("+"))];
            device.lists.by_name.insert(lists[0].clone(), whole);
        }
        let is_known = |name: &ListName| device.lists.by_name.contains_key(name) && family != "any";
        let guard = |name: ListName| match is_known(&name) {
            true => Guard { is_inbound, kind: GuardKind::List(name), origin: origin.clone() },
            false => doubt(
                Gap::Condition,
                &format!("the filter {}", name.name),
                DoubtedTraffic::Transit,
                is_inbound,
                &origin,
            ),
        };
        let guards: Vec<Guard> = lists.into_iter().map(guard).collect();
        match place {
            // The filters of the loopback are for all traffic to the device.
            FilterPlace::Unit(name) if name.starts_with("lo0.") => {
                let is_it = |words: &&[&str]| matches!(words, ["routing-instances", _, "interface", unit] if *unit == name);
                let vrf =
                    clauses.iter().map(|clause| clause.0).find(is_it).map_or("", |words| words[1]);
                device.own_guards.extend(
                    guards.into_iter().filter(|_| is_inbound).map(|guard| (vrf.to_owned(), guard)),
                );
            }
            FilterPlace::Unit(name) => {
                device.ports.push(Port { guards, ..Port::named(&name, origin) })
            }
            FilterPlace::Instance(vrf) => {
                device.vrf_guards.extend(guards.into_iter().map(|guard| (vrf.to_owned(), guard)))
            }
        }
    }
}
