//! The statements under `interfaces`. Addresses come from the routes, and filters from `bindings.rs`.

use super::clauses::{Clause, in_first_order, unit_name};
use super::harmless::{IN_FAMILIES, ON_INTERFACES};
use super::tables::is_internal;
use super::vlans::Vlans;
use crate::header::Family;
use crate::import::model::{
    AffectedTraffic, Binding, BindingKind, Configuration, Device, GreKeys, InterfaceFacts,
    ReversePathCheck, Switchport, Tagging, TunnelSource, Unrecognised, VlanSet, interface_address,
    usable_address,
};
use crate::import::platforms::common::static_arp;
use crate::import::syntax::word_after;
use crate::network::{Encapsulation, UnknownCause};

pub fn read_interfaces(file: &str, clauses: &[Clause], vlans: &Vlans, device: &mut Device) {
    let has = |wanted: &[&str]| {
        clauses.iter().any(|(words, _)| words.windows(wanted.len()).any(|part| part == wanted))
    };
    let ports = in_first_order(clauses.iter().filter_map(|&(words, line)| match words {
        ["interfaces", name, rest @ ..]
            if !["interface-set", "traceoptions", "apply-groups"].contains(name) =>
        {
            Some((*name, (rest, line)))
        }
        _ => None,
    }));
    let mut reader = InterfaceReader {
        file,
        vlans,
        device,
        has_feasible_paths: has(&["unicast-reverse-path", "feasible-paths"]),
        fails_discard_routes: has(&["rpf-loose-mode-discard"]),
    };
    let first_unit = |bundle: &str| {
        let (_, clauses) = ports.iter().find(|port| port.0 == bundle)?;
        clauses.iter().find_map(|(words, _)| {
            Some(format!("{bundle}.{}", words.strip_prefix(&["unit"])?.first()?))
        })
    };
    for (name, clauses) in &ports {
        let physical = reader.physical(name, clauses);
        let units = in_first_order(clauses.iter().filter_map(|&(words, line)| match words {
            ["unit", unit, rest @ ..] => Some((*unit, (rest, line))),
            _ => None,
        }));
        for (unit, clauses) in units {
            reader.read_unit(&format!("{name}.{unit}"), &physical, &clauses);
        }
        // The tables of Junos name a bundle and its members by their units, so this does too.
        if let Some(bundle) = physical.bundle.and_then(first_unit) {
            let member =
                InterfaceFacts::named(&unit_name(name), format!("{file}:{}", clauses[0].1));
            reader.device.interfaces.push(InterfaceFacts {
                bundle: Some(bundle),
                is_down: physical.is_disabled.then_some(true),
                ..member
            });
        }
    }
}

struct InterfaceReader<'a> {
    file: &'a str,
    vlans: &'a Vlans<'a>,
    device: &'a mut Device,
    /// A reverse-path check also accepts the routes that lost to the best one.
    has_feasible_paths: bool,
    /// A loose reverse-path check does not accept a route that discards.
    fails_discard_routes: bool,
}

/// The settings of a physical interface, which hold for all its units.
#[derive(Default)]
struct Physical<'a> {
    is_disabled: bool,
    has_tags: bool,
    native_vlan: Option<u16>,
    bundle: Option<&'a str>,
    /// The origin of an `apply-groups` whose group is not in the dump.
    missing_group: Option<String>,
}

impl InterfaceReader<'_> {
    fn physical<'a>(&mut self, name: &str, clauses: &[Clause<'a>]) -> Physical<'a> {
        let mut physical = Physical::default();
        for &(words, line) in clauses {
            let origin = || format!("{}:{line}", self.file);
            match *words {
                [] | ["unit", _, ..] => {}
                ["disable"] => physical.is_disabled = true,
                ["native-vlan-id", vlan] => physical.native_vlan = vlan.parse().ok(),
                ["apply-groups", _] => physical.missing_group = Some(origin()),
                [_, "802.3ad" | "ieee-802.3ad", .., bundle] if bundle.starts_with("ae") => {
                    physical.bundle = Some(bundle)
                }
                [setting] if setting.ends_with("vlan-tagging") => physical.has_tags = true,
                [setting, ..] if ON_INTERFACES.contains(&setting) => {}
                _ => self.device.unrecognised.push(Unrecognised::new(
                    words,
                    Some(&unit_name(name)),
                    origin(),
                )),
            }
        }
        physical
    }

    fn read_unit(&mut self, name: &str, physical: &Physical, clauses: &[Clause]) {
        let mut unit = InterfaceFacts::named(name, format!("{}:{}", self.file, clauses[0].1));
        let mut missing_group = physical.missing_group.clone();
        for &(words, line) in clauses {
            let origin = format!("{}:{line}", self.file);
            if let ["family", _, "address", _, "arp" | "ndp", address, "mac", mac] = *words {
                self.device.arp.extend(static_arp(name, address, mac));
            } else if let [.., "apply-groups", _] = words {
                missing_group = Some(origin);
            } else if !take_unit_setting(&mut unit, words, &origin) {
                let words = if let ["family", _, rest @ ..] = words { rest } else { words };
                self.device.unrecognised.push(Unrecognised::new(words, Some(name), origin));
            }
        }
        if let Some(origin) = missing_group {
            let details = "a group that is not in the dump";
            unit.bindings.extend([true, false].map(|is_inbound| {
                Binding::unmodelled(
                    is_inbound,
                    UnknownCause::Condition,
                    details,
                    AffectedTraffic::All,
                    &origin,
                )
            }));
        }
        for (family_word, family) in [("inet", Family::Ipv4), ("inet6", Family::Ipv6)] {
            unit.bindings.extend(self.reverse_path_check(family_word, family, clauses));
        }
        if physical.is_disabled {
            unit.is_down = Some(true);
        }
        if unit.tunnel.remote.is_some() {
            unit.tunnel.keys.get_or_insert_default();
        }
        let is_ethernet = ["fe-", "ge-", "xe-", "et-", "mge-", "ae", "reth"]
            .iter()
            .any(|kind| name.starts_with(kind));
        if unit.is_switched {
            self.take_vlan_members(&mut unit, physical, clauses);
        } else if unit.tagging.is_some() && unit.tagging == physical.native_vlan.map(Tagging::Vlan)
        {
            // It takes frames with its tag and without one.
            unit.tagging = Some(Tagging::Other);
        } else if is_ethernet
            && !physical.has_tags
            && name.ends_with(".0")
            && self.device.configuration == Configuration::Whole
        {
            unit.tagging.get_or_insert(Tagging::Untagged);
        }
        // The factory configuration has a unit with DHCP for every port that the chassis could have.
        let is_spare = clauses.iter().all(|(words, _)| matches!(words, ["family", _, "dhcp", ..]));
        if !is_internal(name) && !is_spare {
            self.device.interfaces.push(unit);
        }
    }

    fn take_vlan_members(
        &self,
        unit: &mut InterfaceFacts,
        physical: &Physical,
        clauses: &[Clause],
    ) {
        let mut native = physical.native_vlan;
        let mut members = Vec::new();
        for (words, _) in clauses {
            match **words {
                ["family", _, "vlan", "members", member]
                | ["family", _, "vlan-id" | "vlan-id-list", member] => {
                    members.push(self.vlans.ids_of(member))
                }
                ["family", _, "native-vlan-id", member] => {
                    native = self.vlans.ids_of(member).and_then(|ids| ids.first().copied());
                    members.push(self.vlans.ids_of(member));
                }
                _ => {}
            }
        }
        let Some(ids) = members.into_iter().collect::<Option<Vec<_>>>().map(|ids| ids.concat())
        else {
            // It may be in any VLAN.
            unit.is_trunk = true;
            return;
        };
        if unit.is_trunk {
            let mut allowed = VlanSet::default();
            allowed.set(ids, true);
            unit.switchport = Some(Switchport::Trunk { allowed, native });
        } else if let [only] = ids[..] {
            unit.vlan = Some(only);
            unit.switchport = Some(Switchport::Access(only));
        }
    }

    fn reverse_path_check(
        &self,
        family_word: &str,
        family: Family,
        clauses: &[Clause],
    ) -> Option<Binding> {
        let of_check = |&(words, line): &Clause<'_>| {
            Some((
                words
                    .strip_prefix(&["family", family_word, "rpf-check"])?
                    .iter()
                    .map(|word| word.to_string())
                    .collect::<Vec<_>>(),
                line,
            ))
        };
        let (options, lines): (Vec<Vec<String>>, Vec<u64>) =
            clauses.iter().filter_map(of_check).unzip();
        let options = options.concat();
        let options: Vec<&str> = options.iter().map(String::as_str).collect();
        let is_strict = !options.contains(&"loose");
        let check = ReversePathCheck {
            family,
            is_strict,
            // Whether a loose check accepts the default route depends on the line card.
            accepts_default: is_strict.then_some(true),
            accepts_discard: Some(!self.fails_discard_routes),
            accepts_other_paths: is_strict && self.has_feasible_paths,
            exception: word_after(&options, "fail-filter").map(str::to_owned),
        };
        Some(Binding {
            is_inbound: true,
            kind: BindingKind::ReversePath(check),
            origin: format!("{}:{}", self.file, lines.first()?),
        })
    }
}

/// Tells whether a statement under `unit` is known.
fn take_unit_setting(unit: &mut InterfaceFacts, words: &[&str], origin: &str) -> bool {
    match *words {
        ["disable"] => unit.is_down = Some(true),
        ["vlan-id", vlan] => {
            unit.tagging.get_or_insert(vlan.parse().map_or(Tagging::Other, Tagging::Vlan));
        }
        [
            "vlan-tags" | "vlan-id-list" | "vlan-id-range" | "input-vlan-map" | "output-vlan-map"
            | "peer-unit",
            ..,
        ]
        | ["encapsulation", "vlan-bridge" | "vlan-ccc" | "vlan-vpls"]
        | ["family", "ccc" | "vpls" | "tcc", ..] => unit.tagging = Some(Tagging::Other),
        ["tunnel", "source", source] => unit.tunnel.source = Some(TunnelSource::parse(source)),
        ["tunnel", "destination", remote] => {
            unit.tunnel.remote = usable_address(remote);
            unit.tunnel.encapsulation = Some(if unit.name.starts_with("ip-") {
                Encapsulation::Ipip
            } else {
                Encapsulation::Gre
            });
        }
        ["tunnel", "key", key] => unit.tunnel.keys = Some(GreKeys::both(key)),
        ["tunnel", "routing-instance", "destination", vrf] => {
            unit.tunnel.underlay = Some(vrf.to_owned())
        }
        [
            "tunnel",
            "ttl"
            | "path-mtu-discovery"
            | "no-path-mtu-discovery"
            | "allow-fragmentation"
            | "do-not-fragment",
            ..,
        ] => {}
        ["family", "ethernet-switching" | "bridge", ref setting @ ..] => {
            unit.is_switched = true;
            unit.is_trunk |= matches!(setting, ["interface-mode" | "port-mode", "trunk"]);
            let is_read = |first: &&str| {
                [
                    "interface-mode",
                    "port-mode",
                    "vlan",
                    "vlan-id",
                    "vlan-id-list",
                    "native-vlan-id",
                    "filter",
                ]
                .contains(first)
            };
            return setting
                .first()
                .is_none_or(|first| is_read(first) || IN_FAMILIES.contains(first));
        }
        ["family", _, "address", _, "virtual-gateway-address", address] => {
            unit.addresses.extend(interface_address(address))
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
        ] => unit.standby_addresses.extend(usable_address(address)),
        ["family", _, "unnumbered-address", donor, ..] => unit.donor = Some(donor.to_owned()),
        ["family", _, "service", direction, ..] => unit.bindings.push(Binding::unmodelled(
            direction == "input",
            UnknownCause::Nat,
            "a service set",
            AffectedTraffic::Transit,
            origin,
        )),
        ["family", _, "simple-filter", ..] => unit.bindings.push(Binding::unmodelled(
            true,
            UnknownCause::Condition,
            "a simple filter",
            AffectedTraffic::All,
            origin,
        )),
        ["family", _, "ipsec-sa", ..] => unit.bindings.push(Binding::unmodelled(
            false,
            UnknownCause::Tunnel,
            "`ipsec-sa`",
            AffectedTraffic::All,
            origin,
        )),
        []
        | ["filter", ..]
        | ["family", _]
        | ["family", "iso" | "mpls", ..]
        | ["family", _, "filter" | "rpf-check", ..] => {}
        ["family", _, setting, ..] => return IN_FAMILIES.contains(&setting),
        [setting, ..] => return ON_INTERFACES.contains(&setting),
    }
    true
}
