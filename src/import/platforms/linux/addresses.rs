//! `ip addr` and `ip link`, with or without `-d`, `-o`, `-br` or `-j`.

use ipnet::IpNet;
use serde_json::Value;

use super::entries::{each_entry, not_a_line_of, spelt, word_after};
use super::route_json::json_word;
use crate::error::Error;
use crate::header::CellError;
use crate::import::formats::capture::Printout;
use crate::import::model::{Device, Port, PortKind, TunnelSource, parse_mac, usable_address};
use crate::input::snapshot::parse_prefix;
use crate::network::Encapsulation;

pub fn read_addresses(printout: &Printout, device: &mut Device) -> Result<(), Error> {
    let mut ports: Vec<Port> = Vec::new();
    each_entry(printout, &mut device.warnings, as_text, |line, words| {
        let mut begin = |name: &str| {
            let name = name.trim_end_matches(':').split('@').next().unwrap_or_default();
            if ports.last().is_none_or(|port| port.name != name) {
                ports.push(Port {
                    name: name.to_owned(),
                    origin: format!("{}:{line}", printout.file),
                    ..Port::default()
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
    device.ports.append(&mut ports);
    Ok(())
}

fn describe(port: &mut Port, words: &[&str]) -> Result<(), CellError> {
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
            port.addresses.extend(is_usable.then_some(address));
        }
        ["inet" | "inet6"] => return Err(not_a_line_of("ip addr")),
        ["link/ether", mac, ..] => {
            port.mac = parse_mac(mac);
            // With details, an interface that names no kind is a physical one.
            port.kind = words.contains(&"promiscuity").then_some(PortKind::Plain);
        }
        [link, ..] if link.starts_with("link/") => port.kind = PortKind::of_word(&link[5..]),
        ["vrf", "table", table, ..] => port.kind = Some(PortKind::Vrf(Some(table.to_owned()))),
        ["tun", "type", "tap", ..] => {}
        ["vlan", ..] => {
            (port.kind, port.vlan) =
                (Some(PortKind::Plain), word_after(words, "id").and_then(|vlan| vlan.parse().ok()))
        }
        [kind, ..] => {
            port.kind = PortKind::of_word(kind).or(port.kind.take());
            if PortKind::of_word(kind) == Some(PortKind::Tunnel) {
                describe_tunnel(port, kind, words);
            }
        }
        [] => {}
    }
    Ok(())
}

fn describe_tunnel(port: &mut Port, kind: &str, words: &[&str]) {
    let (tunnel, value) = (&mut port.tunnel, |key| word_after(words, key));
    // Linux's own default is not the one of the standard.
    let vxlan_port = value("dstport").and_then(|port| port.parse().ok()).unwrap_or(8472);
    tunnel.encapsulation = match kind {
        "vxlan" => Some(Encapsulation::Vxlan(vxlan_port)),
        "gre" | "ip6gre" | "gretap" | "ip6gretap" => Some(Encapsulation::Gre),
        "ipip" => Some(Encapsulation::Ipip),
        "sit" => Some(Encapsulation::Sit),
        _ => None,
    };
    tunnel.is_opaque = tunnel.encapsulation.is_none()
        || value("encap").is_some_and(|kind| kind != "none")
        || kind != "vxlan" && words.contains(&"external");
    tunnel.source = value("local").and_then(usable_address).map(TunnelSource::Address);
    tunnel.remote = value("remote").and_then(usable_address);
    port.vni =
        value("id").and_then(|vni| vni.parse().ok()).filter(|&vni| vni > 0 && kind == "vxlan");
}

fn as_text(port: &Value) -> String {
    let flags: Vec<String> =
        port["flags"].as_array().into_iter().flatten().map(json_word).collect();
    let mut text = match port.get("ifname") {
        None => return String::new(),
        Some(name) if flags.is_empty() => format!("1: {}\n", json_word(name)),
        Some(name) => format!(
            "1: {} <{}> {}\n",
            json_word(name),
            flags.join(","),
            spelt(port, "master", "master")
        ),
    };
    let link = format!("link/{}", port["link_type"].as_str().unwrap_or("none"));
    text += &format!(
        "{link} {}{}\n",
        spelt(port, "address", ""),
        spelt(port, "promiscuity", "promiscuity")
    );
    let (info, data) = (&port["linkinfo"], &port["linkinfo"]["info_data"]);
    text += &spelt(info, "info_kind", "");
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
    ] {
        text += &spelt(data, member, word);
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
            spelt(address, "tentative", "tentative")
        );
    }
    text
}
