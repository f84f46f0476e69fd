//! FRR's configuration, and the `/etc/network/interfaces` that Cumulus prints with it.
//!
//! FRR's access lists filter routes and not packets, so they are harmless here.

use std::collections::BTreeSet;

use crate::error::{Error, Problem};
use crate::header::Family;
use crate::import::files::CommandOutput;
use crate::import::model::{
    AffectedTraffic, Binding, Device, InterfaceFacts, RoutingOff, RoutingScope, Unrecognised,
    VniUse,
};
use crate::import::platforms::common::{ConfigDialect, ConfigStatement, has_line, statement_tree};
use crate::network::UnknownCause;

#[rustfmt::skip]
const DIALECT: ConfigDialect = ConfigDialect {
    harmless: &[
        "frr", "log", "debug", "agentx", "domainname", "access-list", "route-map", "bgp", "ip nht",
        "ipv6 nht", "ip protocol", "ipv6 protocol", "ip import-table", "ip router-id", "router-id",
        "zebra", "fpm", "nexthop-group", "pbr", "pbr-map", "rpki", "allow-external-route-update",
        "exit-vrf", "exit-address-family", "auto", "nameserver", "allow-hotplug", "source", "time", "snmp-server",
    ],
    // Those of `iface` come second. `ip addr` shows their result.
    harmless_on_interfaces: &[
        "ip address", "ipv6 address", "link-detect", "link-params", "babel", "ptm-enable",
        "shutdown",
        "post-up ip", "pre-up ip", "up ip",
        "address", "address-virtual", "netmask", "gateway", "alias", "hwaddress", "vrf",
        "vrf-table", "vlan-id", "vlan-raw-device", "dns-nameservers", "dns-search", "es-sys-mac",
    ],
    ..ConfigDialect::UNMARKED
};

/// Families of `iface` options, such as `bond-slaves`.
const OPTION_FAMILIES: [&str; 6] = ["bond-", "bridge-", "clag", "mstpctl-", "vxlan-", "link-"];

pub fn read_frr_configuration(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    if has_line(output, &["Current configuration"]) && !has_line(output, &["end"]) {
        return Err(Problem::new(
            output.file,
            "the configuration has no `end`, so it is cut short",
            "dump it again",
        )
        .into());
    }
    let mut sources = BTreeSet::new();
    for block in statement_tree(output)? {
        let heading = block.words();
        for statement in std::iter::once(&block).chain(block.descendants()) {
            match statement.words()[..] {
                ["router", protocol, ..] => drop(sources.insert(protocol.to_owned())),
                ["ip" | "ipv6", "route", ..] => drop(sources.insert("static".to_owned())),
                ["vni", vni, ..] if let ["vrf", name] = heading[..] => {
                    device.overlay.add_vni(vni, VniUse::Vrf(name.to_owned()))
                }
                _ => {}
            }
        }
        let origin = format!("{}:{}", output.file, block.line);
        match heading[..] {
            ["interface" | "iface", name, ..] => take_interface(output.file, name, &block, device),
            ["no", family_word @ ("ip" | "ipv6"), "forwarding"] => {
                let reason = format!("has `{}`", block.text);
                device.routing_off.push(RoutingOff {
                    scope: RoutingScope::Device,
                    family: Family::of(family_word == "ipv6"),
                    reason,
                    origin,
                });
            }
            ["ip" | "ipv6", "forwarding"] | ["Building" | "Current", ..] | ["vni", _, ..] => {}
            // Some collectors put the content of `/etc/hostname` first.
            [name] if name.eq_ignore_ascii_case(&device.name) => {}
            _ if DIALECT.is_harmless(&heading) => {}
            _ => device.unrecognised.push(Unrecognised::new(&heading, None, origin)),
        }
    }
    device.coverage.sources.get_or_insert_default().extend(sources);
    Ok(())
}

fn take_interface(file: &str, name: &str, block: &ConfigStatement, device: &mut Device) {
    for statement in &block.children {
        let origin = format!("{file}:{}", statement.line);
        let words = statement.words();
        match words[..] {
            ["pbr-policy", map] => {
                let binding = Binding::unmodelled(
                    true,
                    UnknownCause::PolicyRouting,
                    &format!("pbr-map {map}"),
                    AffectedTraffic::Transit,
                    &origin,
                );
                device.interfaces.push(InterfaceFacts {
                    bindings: vec![binding],
                    ..InterfaceFacts::named(name, origin)
                });
            }
            // For IPv6 the kernel has only one switch for all interfaces.
            ["ip-forward", "off" | "no"] => {
                let reason = format!("has `{}` on {name}", statement.text);
                device.routing_off.push(RoutingOff {
                    scope: RoutingScope::Interface(name.to_owned()),
                    family: Family::Ipv4,
                    reason,
                    origin,
                });
            }
            ["ip-forward" | "ip6-forward", _] => {}
            _ if DIALECT.is_harmless_on_interface(&words)
                || OPTION_FAMILIES.iter().any(|start| statement.text.starts_with(start)) => {}
            _ => device.unrecognised.push(Unrecognised::new(&words, Some(name), origin)),
        }
    }
}
