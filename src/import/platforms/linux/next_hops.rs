//! `ip neigh`, `ip nexthop` and `bridge fdb`.

use serde_json::Value;

use super::entries::{each_entry, member_as_words, not_a_line_of};
use super::route::{LinuxHop, LinuxRoute};
use super::route_json::json_word;
use super::route_text::take_words;
use crate::error::Error;
use crate::import::files::CommandOutput;
use crate::import::model::{Arp, Device, NextHop, Vtep, parse_address, parse_mac, parse_number};
use crate::import::syntax::word_after;
use crate::network::UnknownCause;

pub fn read_neighbours(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let as_text = |entry: &Value| {
        [
            member_as_words(entry, "dst", ""),
            member_as_words(entry, "dev", "dev"),
            member_as_words(entry, "lladdr", "lladdr"),
            member_as_words(entry, "extern_learn", "extern_learn"),
            entry["state"]
                .as_array()
                .into_iter()
                .flatten()
                .map(json_word)
                .collect::<Vec<_>>()
                .join(" "),
        ]
        .concat()
    };
    each_entry(output, &mut device.warnings, as_text, |_, words| {
        let [address, "dev", interface, ..] = *words else { return Err(not_a_line_of("ip neigh")) };
        let address = parse_address(address)?;
        let interface = interface.to_owned();
        let mac =
            word_after(words, "lladdr").and_then(parse_mac).filter(|_| !words.contains(&"FAILED"));
        let is_remote = words.contains(&"extern_learn");
        device.arp.extend(mac.map(|mac| Arp {
            interface,
            address,
            mac,
            is_remote,
            is_static: words.contains(&"PERMANENT"),
        }));
        Ok(())
    })
}

/// Only the entries that lead into a tunnel are kept.
pub fn read_bridge(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let as_text = |entry: &Value| {
        [("mac", ""), ("ifname", "dev"), ("nhid", "nhid"), ("dst", "dst"), ("vni", "vni")]
            .map(|(member, word)| member_as_words(entry, member, word))
            .concat()
    };
    device.overlay.has_forwarding_table = true;
    each_entry(output, &mut device.warnings, as_text, |_, words| {
        let [mac, "dev", interface, ..] = *words else { return Err(not_a_line_of("bridge fdb")) };
        let remote = word_after(words, "dst").map(parse_address).transpose()?;
        if remote.is_some() || words.contains(&"nhid") {
            let vni = word_after(words, "vni").and_then(|vni| vni.parse().ok());
            // An entry for the all-zeros address says where unknown frames are flooded. It is kept under 0.
            let key = (interface.to_owned(), parse_mac(mac).unwrap_or(0));
            device
                .overlay
                .remote_macs
                .entry(key)
                .or_default()
                .extend(remote.map(|remote| Vtep::new(remote, vni)));
        }
        Ok(())
    })
}

pub fn read_next_hops(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    each_entry(output, &mut device.warnings, next_hop_as_text, |_, words| {
        let ["id", number, ref rest @ ..] = *words else { return Err(not_a_line_of("ip nexthop")) };
        let hops = match word_after(rest, "group") {
            Some(members) => {
                let member = |text: &str| {
                    parse_number(text.split(',').next().unwrap_or(text)).map(NextHop::Numbered)
                };
                members.split('/').map(member).collect::<Result<_, _>>()?
            }
            None if rest.contains(&"blackhole") => vec![NextHop::Discard],
            // A next hop with `fdb` is for a bridge, and leads into a tunnel.
            None if rest.contains(&"fdb") => {
                vec![NextHop::Unknown(UnknownCause::Tunnel, format!("nhid {number}"))]
            }
            None => {
                let mut route =
                    LinuxRoute { hops: vec![LinuxHop::default()], ..LinuxRoute::default() };
                take_words(&mut route, &rest.join(" "))?;
                vec![route.hops[0].next_hop()?.ok_or_else(|| not_a_line_of("ip nexthop"))?]
            }
        };
        device.numbered_hops.push((parse_number(number)?, hops));
        Ok(())
    })
}

fn next_hop_as_text(entry: &Value) -> String {
    let list = |member: &str| entry[member].as_array().into_iter().flatten();
    let members: Vec<String> = list("group").map(|member| json_word(&member["id"])).collect();
    let mut text = member_as_words(entry, "id", "id");
    if !members.is_empty() {
        text += &format!("group {} ", members.join("/"));
    }
    text += if entry.get("encap").is_some() { "encap encapsulation " } else { "" };
    for (member, word) in
        [("gateway", "via"), ("dev", "dev"), ("blackhole", "blackhole"), ("fdb", "fdb")]
    {
        text += &member_as_words(entry, member, word);
    }
    text + &list("flags").map(json_word).collect::<Vec<_>>().join(" ")
}
