//! The statements under `interface`.

use super::config::{ConfigReader, static_arp};
use super::interfaces::set_tunnel_mode;
use super::statements::ConfigStatement;
use super::switchports::SwitchportSettings;
use crate::header::Family;
use crate::import::model::{
    AclName, AffectedTraffic, Binding, BindingKind, DeviceOverlay, GreKeys, InterfaceFacts,
    ReversePathCheck, Tagging, TunnelConfig, TunnelSource, Unrecognised, VniUse, address_with_mask,
    interface_address, usable_address, vlans_in,
};
use crate::import::syntax::{number_below, value_range};
use crate::network::{Encapsulation, UnknownCause};

impl ConfigReader<'_> {
    pub fn take_interface(&mut self, name: &str, block: &ConfigStatement) {
        let mut port = InterfaceFacts::named(name, self.origin(block));
        let mut switchport = SwitchportSettings::default();
        let is_vtep = name.to_lowercase().starts_with("vxlan") || name.starts_with("nve");
        if is_vtep {
            self.device.overlay.interface = Some(name.to_owned());
        }
        for statement in &block.children {
            let words = statement.words();
            let origin = self.origin(statement);
            let is_known = is_vtep && take_vtep(&mut self.device.overlay, &words)
                || take_address(&mut port, &words, statement)
                || switchport.take(&words)
                || take_link(&mut port, &words)
                || take_tunnel(&mut port.tunnel, &words)
                || self.take_filter(&mut port, &words, &origin)
                || self.features.take_use(&mut port, &words, &origin)
                || self.dialect.is_harmless_on_interface(&words);
            if let ["ip", "arp", address, mac] | ["ipv6", "neighbor", address, mac] = words[..] {
                self.device.arp.extend(static_arp(name, address, mac));
            }
            if !is_known {
                self.device.unrecognised.push(Unrecognised::new(&words, Some(name), origin));
            }
        }
        if block.text.ends_with(" l2transport") {
            port.tagging = Some(Tagging::Other);
        }
        if port.tunnel.remote.is_some() || port.tunnel.source.is_some() {
            port.tunnel.keys.get_or_insert_default();
        }
        switchport.finish(&mut port, &self.switching, self.dialect);
        self.device.interfaces.push(port);
    }

    /// ACLs, reverse-path checks and service policies.
    fn take_filter(&mut self, port: &mut InterfaceFacts, words: &[&str], origin: &str) -> bool {
        let mut unmodelled = |is_inbound| {
            port.bindings.push(Binding::unmodelled(
                is_inbound,
                UnknownCause::Condition,
                &format!("`{}`", words.join(" ")),
                AffectedTraffic::All,
                origin,
            ))
        };
        match *words {
            [
                family_word @ ("ip" | "ipv4" | "ipv6"),
                "port",
                "access-group" | "traffic-filter",
                ref more @ ..,
            ]
            | [
                family_word @ ("ip" | "ipv4" | "ipv6"),
                "access-group" | "traffic-filter",
                ref more @ ..,
            ] => {
                let family = Family::of(family_word == "ipv6");
                let Some(direction) =
                    more.iter().rposition(|word| ["in", "out", "ingress", "egress"].contains(word))
                else {
                    unmodelled(true);
                    unmodelled(false);
                    return true;
                };
                let is_inbound = more[direction].starts_with("in");
                match more[..direction] {
                    [name] => port.bindings.push(Binding::acl(is_inbound, name, family, origin)),
                    ["common", _, ..] => {
                        let names: Vec<String> = more[..direction]
                            .iter()
                            .filter(|word| **word != "common")
                            .map(|&name| name.to_owned())
                            .collect();
                        let name = format!("common {}", names.join("+"));
                        port.bindings.push(Binding::acl(is_inbound, &name, family, origin));
                        self.chained_acls.push((AclName { name, family }, names));
                    }
                    _ => unmodelled(is_inbound),
                }
            }
            ["mac", .., "access-group", _, direction]
            | ["ethernet-services", "access-group", _, direction] => {
                unmodelled(!["out", "egress"].contains(&direction))
            }
            ["mac", "port", "access-group", _] => unmodelled(true),
            // The profile or group is not in the dump, so it may have any ACL.
            ["inherit", "port-profile", _]
            | ["source", "template", _]
            | ["profile", _]
            | ["apply-group", ..] => {
                unmodelled(true);
                unmodelled(false);
            }
            [family_word, "verify", "unicast", ref more @ ..]
                if let Some(check) =
                    reverse_path_check(Family::of(family_word == "ipv6"), more) =>
            {
                port.bindings.push(Binding {
                    is_inbound: true,
                    kind: BindingKind::ReversePath(check),
                    origin: origin.to_owned(),
                });
            }
            ["service-policy", "type", "pbr", ..] => return false,
            ["service-policy", "type", _, direction, name, ..]
            | ["service-policy", direction @ ("input" | "output"), name, ..] => {
                self.policies.apply(
                    name,
                    Some(&port.name),
                    direction == "input",
                    origin.to_owned(),
                );
            }
            ["no" | "default", _, "access-group" | "traffic-filter" | "verify" | "port", ..]
            | ["no" | "default", "service-policy", ..] => {}
            _ => return false,
        }
        true
    }
}

/// `words` are those after `ip verify unicast`.
fn reverse_path_check(family: Family, words: &[&str]) -> Option<ReversePathCheck> {
    let (is_strict, options) = match words {
        ["source", "reachable-via", mode @ ("rx" | "any"), options @ ..] => {
            (*mode == "rx", options)
        }
        ["reverse-path", options @ ..] => (true, options),
        _ => return None,
    };
    // For the older `reverse-path`, platforms differ on the default route.
    let accepts_default = (words[0] == "source").then(|| options.contains(&"allow-default"));
    let exception = options.iter().find(|word| !word.starts_with("allow-") && **word != "l2-src");
    Some(ReversePathCheck {
        family,
        is_strict,
        accepts_default,
        accepts_discard: Some(false),
        accepts_other_paths: false,
        exception: exception.map(|&name| name.to_owned()),
    })
}

fn take_address(port: &mut InterfaceFacts, words: &[&str], statement: &ConfigStatement) -> bool {
    match *words {
        ["standby" | "vrrp" | "glbp", .., "ip" | "ipv4" | "ipv6", address]
        | ["standby" | "vrrp" | "glbp", .., "ip" | "ipv4", address, "secondary"] => {
            port.standby_addresses.extend(interface_address(address).map(|own| own.addr()));
        }
        ["hsrp" | "vrrp" | "vrrpv3", ..] => {
            for child in &statement.children {
                if let ["ip" | "address", address, ..] = child.words()[..] {
                    port.standby_addresses.extend(interface_address(address).map(|own| own.addr()));
                }
            }
        }
        ["ip" | "ipv4" | "ipv6", "unnumbered", donor] | ["ip", "address", "unnumbered", donor] => {
            port.donor = Some(donor.to_owned())
        }
        ["ip" | "ipv4" | "ipv6", "address", "virtual", address, ref more @ ..]
        | ["ip" | "ipv6", "virtual-router", "address", address, ref more @ ..]
        | ["ip" | "ipv4" | "ipv6", "address", address, ref more @ ..] => {
            let masked = more.first().and_then(|mask| address_with_mask(address, mask));
            port.addresses.extend(
                masked
                    .or_else(|| interface_address(address))
                    .filter(|_| !more.contains(&"eui-64") && !more.contains(&"eui64")),
            );
        }
        ["ipv6", "link-local", address] => port.addresses.extend(interface_address(address)),
        ["vrf", name]
        | ["vrf", "forwarding" | "member", name]
        | ["ip", "vrf", "forwarding", name] => port.master = name.to_owned(),
        ["no" | "default", "ip" | "ipv4" | "ipv6", "address" | "unnumbered", ..]
        | ["no" | "default", "vrf", ..] => {}
        _ => return false,
    }
    true
}

/// The state, the bundle and the encapsulation.
fn take_link(port: &mut InterfaceFacts, words: &[&str]) -> bool {
    match *words {
        ["shutdown", ..] => port.is_down = Some(true),
        ["no", "shutdown"] => port.is_down = None,
        ["channel-group", number, ..] => port.bundle = Some(format!("Port-channel{number}")),
        ["bundle", "id", number, ..] => port.bundle = Some(format!("Bundle-Ether{number}")),
        ["mpls", "ip"] | ["mpls", "ip", "forwarding"] => port.is_labelled = true,
        ["encapsulation", "dot1q" | "dot1Q", _, "native"] | ["encapsulation", "untagged"] => {
            port.tagging = Some(Tagging::Untagged)
        }
        ["encapsulation", "dot1q" | "dot1Q", vlan]
        | ["encapsulation", "dot1q", "vlan", vlan]
        | ["dot1q", "vlan", vlan] => {
            port.tagging = Some(vlan.parse().map_or(Tagging::Other, Tagging::Vlan))
        }
        // Bridging of any kind can take a frame to an interface that no cable shows.
        [
            "encapsulation" | "xconnect" | "l2transport" | "bridge-group" | "bridge-domain"
            | "rewrite" | "ppp" | "frame-relay",
            ..,
        ]
        | ["service", "instance", ..] => port.tagging = Some(Tagging::Other),
        ["no" | "default", "shutdown" | "channel-group" | "encapsulation", ..] => {}
        _ => return false,
    }
    true
}

fn take_tunnel(tunnel: &mut TunnelConfig, words: &[&str]) -> bool {
    match *words {
        ["tunnel", "source", .., source] => {
            tunnel.source = Some(TunnelSource::parse(source));
            tunnel.encapsulation.get_or_insert(Encapsulation::Gre);
        }
        ["tunnel", "destination", remote] => tunnel.remote = usable_address(remote),
        ["tunnel", "mode", ref mode @ ..] => set_tunnel_mode(tunnel, mode),
        ["tunnel", "key", key] => tunnel.keys = Some(GreKeys::both(key)),
        ["tunnel", "protection" | "ipsec", ..] => tunnel.is_unmodelled = true,
        ["tunnel", "vrf" | "use-vrf", name] | ["tunnel", "underlay", "vrf", name] => {
            tunnel.underlay = Some(name.to_owned())
        }
        ["no" | "default", "tunnel", ..] => {}
        _ => return false,
    }
    true
}

/// The statements of a VXLAN interface.
fn take_vtep(overlay: &mut DeviceOverlay, words: &[&str]) -> bool {
    match *words.strip_prefix(&["vxlan"]).unwrap_or(words) {
        ["source-interface", "hold-down-time", ..] => {}
        ["source-interface", source, ..] | ["mlag", "source-interface", source] => {
            overlay.sources.push(TunnelSource::parse(source))
        }
        ["virtual-router", "encapsulation", "mac-address", _] => {
            overlay.has_shared_router_mac = true
        }
        ["udp-port", port] => overlay.port = port.parse().ok(),
        ["vrf", vrf, "vni", vni] | ["member", "vni", vni, "vrf", vrf] => {
            overlay.add_vni(vni, VniUse::Vrf(vrf.to_owned()))
        }
        ["vlan", vlans, "vni", vnis] | ["vlan", "add", vlans, "vni", vnis] => {
            let range = |item: &str| value_range(item, '-', |word| number_below(word, 24));
            let numbers =
                vnis.split(',').filter_map(range).flat_map(|range| range.lo()..=range.hi());
            for (vlan, vni) in vlans_in(vlans).zip(numbers) {
                overlay.add_vni(&vni.to_string(), VniUse::Vlan(vlan));
            }
        }
        // The VLAN or VRF of a `member vni` is configured elsewhere. The others say how addresses
        // are learnt and broadcasts are sent.
        ["member", "vni", ..]
        | ["vlan", _, "flood" | "learn-restrict" | "multicast", ..]
        | ["vrf", _, "multicast", ..]
        | [
            "flood" | "learn-restrict" | "controller-client" | "host-reachability" | "global"
            | "advertise" | "multisite" | "multicast" | "multicast-group" | "virtual-router"
            | "qos" | "bfd",
            ..,
        ] => {}
        ["no" | "default", "vxlan", ..] => {}
        _ => return false,
    }
    true
}
