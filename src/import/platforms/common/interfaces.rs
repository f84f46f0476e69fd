//! `show interfaces`, `show ip interface` and `show ipv6 interface`, and FRR's `show interface`.
//!
//! Most of their lines are counters, so only those that are known are looked at.

use crate::import::formats::capture::Printout;
use crate::import::formats::linux::word_after;
use crate::import::model::{
    Device, DeviceOverlay, Guard, GuardKind, ListName, Platform, Port, PortKind, TunnelPort,
    TunnelSource, VniUse, address_with_mask, interface_address, parse_mac, usable_address,
};
use crate::network::Encapsulation;

/// The interface that a line begins, and whether that is down.
pub fn interface_heading(line: &str) -> Option<(&str, bool)> {
    if let Some((name, state)) = line.split_once(", Interface status: ") {
        return Some((name, state.contains("down")));
    }
    let (name, state) = line.strip_prefix("Interface ").unwrap_or(line).split_once(" is ")?;
    let is_state = ["up", "down", "administratively down", "deleted", "Up", "Down", "Shutdown"]
        .iter()
        .any(|word| state.starts_with(word));
    let is_name = !name.contains(' ')
        && (line.starts_with("Interface ") || name.contains(|c: char| c.is_ascii_digit()));
    // FRR may not be told a carrier's state.
    (is_state && is_name).then(|| {
        (
            name,
            state
                .to_lowercase()
                .split(['(', ','])
                .any(|part| part.trim_end().ends_with("down") || part == "deleted"),
        )
    })
}

pub fn read_interface_details(printout: &Printout, device: &mut Device) {
    let (mut vrf, mut section) = ("", "");
    for (number, line) in printout.lines() {
        let origin = || format!("{}:{number}", printout.file);
        if let Some((name, is_down)) = interface_heading(line) {
            // That IPv6 is down says nothing of the interface.
            let is_down = Some(is_down).filter(|_| !line.contains("ipv6 protocol"));
            let master = line
                .split_once("Vrfid is ")
                .and_then(|(_, name)| name.split(' ').next())
                .unwrap_or(vrf);
            device.ports.push(Port {
                is_down,
                master: master.to_owned(),
                ..Port::named(name, origin())
            });
            section = "";
        } else if let Some((_, name)) = line.split_once("Interface Status for VRF ") {
            vrf = name.split('"').nth(1).unwrap_or_default();
        } else if let Some(port) = device.ports.last_mut() {
            let words: Vec<&str> = line.split([' ', ',']).filter(|word| !word.is_empty()).collect();
            take_address(port, &words);
            take_details(port, &words, origin);
            section = if line.contains(" is") && !line.starts_with('[') { line } else { section };
            take_overlay(&mut device.overlay, port, &words, section);
        }
    }
    if printout.head().text.contains("Link ups:") || printout.head().text.contains("flags: <") {
        device.runs(Platform::Frr);
    }
}

fn take_address(port: &mut Port, words: &[&str]) {
    let address = match *words {
        ["inet", .., "unnumbered"] => None,
        ["Internet", "address" | "Address", "is", address, ..]
        | ["Secondary", "address", address, ..]
        | ["inet" | "inet6", address, ..] => interface_address(if address == "virtual" {
            words.get(4).unwrap_or(&"")
        } else {
            address
        }),
        ["IP", "address:", address, "IP", "subnet:", subnet, ..]
        | [address, "subnet", "is", subnet, ..] => {
            address_with_mask(address, subnet.rsplit('/').next().unwrap_or_default())
        }
        ["IPv6", "is", _, "link-local", "address", "is", address, ..]
        | ["IPv6", "link-local", "address:", address, ..]
        | ["IPv6", "link-local", "address", "is", address, ..]
        | [address, "[VALID]"] => interface_address(address),
        _ => None,
    };
    port.addresses.extend(
        address.filter(|_| port.donor.is_none() || address.is_some_and(|own| own.addr().is_ipv6())),
    );
}

fn take_details(port: &mut Port, words: &[&str], origin: impl Fn() -> String) {
    let mut guard = |is_inbound, name: &str, is_ipv6| {
        let kind = GuardKind::List(ListName { name: name.to_owned(), is_ipv6 });
        port.guards.push(Guard { is_inbound, kind, origin: origin() });
    };
    match *words {
        [way @ ("Inbound" | "Outgoing"), "access", "list", "is", name] => {
            guard(way == "Inbound", name, false)
        }
        [way @ ("Inbound" | "Outgoing"), "access", "list", name] => {
            guard(way == "Inbound", name, true)
        }
        ["HWaddr:", mac] => port.mac = parse_mac(mac),
        ["Hardware" | "Hardware:", ..] => {
            port.mac = words
                .iter()
                .filter(|word| word.contains('.'))
                .find_map(|word| parse_mac(word))
                .or(port.mac)
        }
        ["vrf:", name] | ["VPN", "Routing/Forwarding", name] => {
            port.master = name.trim_matches('"').to_owned()
        }
        ["Interface", "is", "unnumbered.", "Using", "address", "of", donor, ..]
        | ["IP", "unnumbered", "interface", donor] => {
            port.donor = Some(donor.trim_matches(['(', ')']).to_owned())
        }
        ["Interface", "Type", kind] => port.kind = PortKind::of_word(&kind.to_lowercase()),
        ["VLAN", "Id", vlan] => port.vlan = vlan.parse().ok(),
        ["Member", "of", bundle] | ["Belongs", "to", bundle] => {
            port.bundle = Some(bundle.to_owned())
        }
        ["Tunnel", "source", source, ref more @ ..] => {
            port.tunnel.source = usable_address(source).map(TunnelSource::Address);
            port.tunnel.remote = word_after(more, "destination").and_then(usable_address);
        }
        ["Tunnel", "protocol/transport", mode, ..] => {
            set_tunnel_mode(&mut port.tunnel, &mode.to_lowercase().split('/').collect::<Vec<_>>())
        }
        ["Tunnel", "protection", ..] => port.tunnel.is_opaque = true,
        _ => {}
    }
}

/// `section` is the last line that could begin a list of VNIs.
fn take_overlay(overlay: &mut DeviceOverlay, port: &mut Port, words: &[&str], section: &str) {
    match *words {
        ["Source", "interface", "is", .., "with", address] => {
            overlay.interface = Some(port.name.clone());
            overlay.add_source(address);
        }
        ["VxLAN", "Id", vni, ref more @ ..] => {
            port.vni = vni.parse().ok();
            port.tunnel.encapsulation = Some(Encapsulation::VXLAN);
            port.tunnel.source =
                word_after(more, "IP:").and_then(usable_address).map(TunnelSource::Address);
            word_after(more, "Id")
                .and_then(|vlan| vlan.parse().ok())
                .into_iter()
                .for_each(|vlan| overlay.add_vni(vni, VniUse::Vlan(vlan)));
        }
        [first, _, ..] if first.starts_with('[') && section.contains("to VNI mapping") => {
            for pair in words.as_chunks::<2>().0 {
                let [name, vni] = pair.map(|word| word.trim_matches(['[', ']']));
                let used = if section.contains("VRF") {
                    Some(VniUse::Vrf(name.to_owned()))
                } else {
                    name.parse().ok().map(VniUse::Vlan)
                };
                used.into_iter().for_each(|used| overlay.add_vni(vni, used));
            }
        }
        _ => {}
    }
}

/// By the words of `tunnel mode`.
pub fn set_tunnel_mode(tunnel: &mut TunnelPort, mode: &[&str]) {
    match mode {
        ["gre"] | ["gre", "ip" | "ipv4" | "ipv6"] => {
            tunnel.encapsulation = Some(Encapsulation::Gre)
        }
        ["ipip" | "ipv4", ..] | ["ip", "ip"] => tunnel.encapsulation = Some(Encapsulation::Ipip),
        ["ipv6ip"] | ["ipv6", "ip"] => tunnel.encapsulation = Some(Encapsulation::Sit),
        _ => tunnel.is_opaque = true,
    }
}
