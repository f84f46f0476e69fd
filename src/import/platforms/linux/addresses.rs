//! `ip addr` and `ip link`, with or without `-d`, `-o`, `-br` or `-j`.

use std::net::Ipv4Addr;

use ipnet::IpNet;
use serde_json::Value;

use super::entries::{each_entry, member_as_words, not_a_line_of};
use super::route_json::json_word;
use crate::error::Error;
use crate::header::CellError;
use crate::import::files::CommandOutput;
use crate::import::model::{
    Device, GreKeys, InterfaceFacts, InterfaceKind, Tagging, TunnelSource, parse_mac,
    usable_address,
};
use crate::import::syntax::word_after;
use crate::input::snapshot::parse_prefix;
use crate::network::Encapsulation;

pub fn read_addresses(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let mut ports: Vec<InterfaceFacts> = Vec::new();
    each_entry(output, &mut device.warnings, as_text, |line, words| {
        let mut begin = |name: &str| {
            let name = name.trim_end_matches(':');
            let (name, parent) = name
                .split_once('@')
                .map_or((name, None), |(name, parent)| (name, Some(parent.to_owned())));
            if ports.last().is_none_or(|port| port.name != name) {
                ports.push(InterfaceFacts {
                    parent,
                    name: name.to_owned(),
                    origin: format!("{}:{line}", output.file),
                    ..InterfaceFacts::default()
                });
            }
        };
        let is_index =
            |word: &str| word.strip_suffix(':').is_some_and(|index| index.parse::<u32>().is_ok());
        let details = match words {
            [index, name, details @ ..] if is_index(index) => {
                begin(name);
                details
            }
            [name, "UP" | "DOWN" | "UNKNOWN" | "LOWERLAYERDOWN", ..] => {
                begin(name);
                &words[1..]
            }
            _ => words,
        };
        describe(ports.last_mut().ok_or_else(|| not_a_line_of("ip addr"))?, details)
    })?;
    // A veth has its peer after the `@`, and a tunnel its underlay.
    for port in ports.iter_mut().filter(|port| port.tagging.is_none()) {
        port.parent = None;
    }
    device.interfaces.append(&mut ports);
    Ok(())
}

fn describe(port: &mut InterfaceFacts, words: &[&str]) -> Result<(), CellError> {
    match *words {
        [flags, ..] if flags.starts_with('<') => {
            let has = |flag: &str| flags.split(['<', ',', '>']).any(|own| own == flag);
            port.is_down = Some(!has("UP") || has("NO-CARRIER"));
            port.master = word_after(words, "master").unwrap_or_default().to_owned();
        }
        [state @ ("UP" | "DOWN" | "UNKNOWN" | "LOWERLAYERDOWN"), ref addresses @ ..] => {
            port.is_down = Some(state.ends_with("DOWN"));
            let own = addresses
                .iter()
                .enumerate()
                .filter(|&(at, _)| at == 0 || addresses[at - 1] != "peer");
            port.addresses.extend(own.filter_map(|(_, word)| parse_prefix(word).ok()));
        }
        ["inet" | "inet6", address, ..] => {
            let address: IpNet = parse_prefix(address)?;
            let is_usable = !words.iter().any(|word| matches!(*word, "tentative" | "dadfailed"));
            if is_usable {
                port.addresses.push(address);
            }
        }
        ["inet" | "inet6"] => return Err(not_a_line_of("ip addr")),
        ["link/ether", mac, ..] => {
            port.mac = parse_mac(mac);
            // In the output of `ip -d`, an interface that names no link type is a physical one.
            port.kind = words.contains(&"promiscuity").then_some(InterfaceKind::Plain);
        }
        [link, ..] if link.starts_with("link/") => port.kind = InterfaceKind::of_word(&link[5..]),
        ["vrf", "table", table, ..] => port.kind = Some(InterfaceKind::Vrf(Some(table.to_owned()))),
        ["tun", "type", "tap", ..] => {}
        ["vlan", ..] => {
            port.kind = Some(InterfaceKind::Plain);
            port.vlan = word_after(words, "id").and_then(|vlan| vlan.parse().ok());
            port.tagging = Some(
                port.vlan
                    .filter(|_| !words.contains(&"802.1ad"))
                    .map_or(Tagging::Other, Tagging::Vlan),
            );
        }
        [kind, ..] => {
            port.is_bond |= matches!(kind, "bond" | "team");
            port.kind = InterfaceKind::of_word(kind).or(port.kind.take());
            if InterfaceKind::of_word(kind) == Some(InterfaceKind::Tunnel) {
                describe_tunnel(port, kind, words);
            }
        }
        [] => {}
    }
    Ok(())
}

fn describe_tunnel(port: &mut InterfaceFacts, kind: &str, words: &[&str]) {
    let tunnel = &mut port.tunnel;
    let value = |key| word_after(words, key);
    // Linux's default VXLAN port is 8472, and not the standard's 4789.
    let vxlan_port = value("dstport").and_then(|port| port.parse().ok()).unwrap_or(8472);
    tunnel.encapsulation = match kind {
        "vxlan" => Some(Encapsulation::Vxlan(vxlan_port)),
        "gre" | "ip6gre" | "gretap" | "ip6gretap" => Some(Encapsulation::Gre),
        "ipip" => Some(Encapsulation::Ipip),
        "sit" => Some(Encapsulation::Sit),
        _ => None,
    };
    tunnel.is_unmodelled = tunnel.encapsulation.is_none()
        || value("encap").is_some_and(|kind| kind != "none")
        || kind != "vxlan" && words.contains(&"external");
    tunnel.udp_port = (kind == "vxlan").then_some(vxlan_port);
    // A key is printed like an address.
    let key = |name| {
        value(name)
            .or(value("key"))
            .and_then(|key| key.parse().ok().or(key.parse().ok().map(Ipv4Addr::to_bits)))
    };
    tunnel.keys = Some(GreKeys { receives: key("ikey"), sends: key("okey") });
    tunnel.source = value("local").and_then(usable_address).map(TunnelSource::Address);
    tunnel.remote = value("remote").and_then(usable_address);
    port.vni =
        value("id").and_then(|vni| vni.parse().ok()).filter(|&vni| vni > 0 && kind == "vxlan");
}

/// Turns an interface's JSON into the lines that the text form would have.
fn as_text(port: &Value) -> String {
    let flags: Vec<String> =
        port["flags"].as_array().into_iter().flatten().map(json_word).collect();
    let mut text = match port.get("ifname") {
        None => return String::new(),
        Some(name) if flags.is_empty() => format!("1: {}\n", json_word(name)),
        Some(name) => format!(
            "1: {}{} <{}> {}\n",
            json_word(name),
            port.get("link").map_or(String::new(), |parent| format!("@{}", json_word(parent))),
            flags.join(","),
            member_as_words(port, "master", "master")
        ),
    };
    let link = format!("link/{}", port["link_type"].as_str().unwrap_or("none"));
    text += &format!(
        "{link} {}{}\n",
        member_as_words(port, "address", ""),
        member_as_words(port, "promiscuity", "promiscuity")
    );
    let info = &port["linkinfo"];
    let data = &port["linkinfo"]["info_data"];
    text += &member_as_words(info, "info_kind", "");
    for (member, word) in [
        ("table", "table"),
        ("type", "type"),
        ("id", "id"),
        ("local", "local"),
        ("local6", "local"),
        ("remote", "remote"),
        ("remote6", "remote"),
        ("port", "dstport"),
        ("encap", "encap"),
        ("ikey", "ikey"),
        ("okey", "okey"),
        ("protocol", "protocol"),
    ] {
        text += &member_as_words(data, member, word);
    }
    text += "\n";
    for address in
        port["addr_info"].as_array().into_iter().flatten().filter(|own| own.get("local").is_some())
    {
        // With a peer, the length is the peer's.
        let length =
            address.get("address").map_or(format!("/{}", address["prefixlen"]), |_| String::new());
        text += &format!(
            "inet {}{length} {}\n",
            json_word(&address["local"]),
            member_as_words(address, "tentative", "tentative")
        );
    }
    text
}

/// Some collectors put FRR's `show interface` and the kernel's `ip addr` into one file. This splits
/// them.
pub fn without_joined_outputs(output: CommandOutput) -> Vec<CommandOutput> {
    let second =
        output.text.starts_with("Interface ").then(|| output.text.find("\n1: lo: <")).flatten();
    second.map_or(vec![output.clone()], |at| output.split_at(at + 1).to_vec())
}
