//! `ip neigh`, `ip nexthop` and `bridge fdb`.

use serde_json::Value;

use super::entries::{each_entry, not_a_line_of, spelt, word_after};
use super::route::{LinuxHop, LinuxRoute};
use super::route_json::json_word;
use super::route_text::take_words;
use crate::error::Error;
use crate::import::formats::capture::Printout;
use crate::import::model::{Arp, Device, NextHop, Vtep, parse_address, parse_mac, parse_number};
use crate::network::Gap;

pub fn read_neighbours(printout: &Printout, device: &mut Device) -> Result<(), Error> {
    let as_text = |entry: &Value| {
        [
            spelt(entry, "dst", ""),
            spelt(entry, "dev", "dev"),
            spelt(entry, "lladdr", "lladdr"),
            spelt(entry, "extern_learn", "extern_learn"),
        ]
        .concat()
    };
    each_entry(printout, &mut device.warnings, as_text, |_, words| {
        let [address, "dev", interface, ..] = *words else { return Err(not_a_line_of("ip neigh")) };
        let (address, interface) = (parse_address(address)?, interface.to_owned());
        let mac =
            word_after(words, "lladdr").and_then(parse_mac).filter(|_| !words.contains(&"FAILED"));
        let is_remote = words.contains(&"extern_learn");
        device.arp.extend(mac.map(|mac| Arp { interface, address, mac, is_remote }));
        Ok(())
    })
}

/// Only the entries that lead into a tunnel are kept.
pub fn read_bridge(printout: &Printout, device: &mut Device) -> Result<(), Error> {
    let as_text = |entry: &Value| {
        [("mac", ""), ("ifname", "dev"), ("dst", "dst"), ("vni", "vni")]
            .map(|(member, word)| spelt(entry, member, word))
            .concat()
    };
    each_entry(printout, &mut device.warnings, as_text, |_, words| {
        let [mac, "dev", interface, ..] = *words else { return Err(not_a_line_of("bridge fdb")) };
        if let Some(remote) = word_after(words, "dst") {
            let vtep = Vtep {
                remote: parse_address(remote)?,
                vni: word_after(words, "vni").and_then(|vni| vni.parse().ok()),
            };
            // The entries for all zeros say where frames to other addresses are flooded.
            device
                .overlay
                .far_macs
                .entry((interface.to_owned(), parse_mac(mac).unwrap_or(0)))
                .or_default()
                .push(vtep);
        }
        Ok(())
    })
}

pub fn read_next_hops(printout: &Printout, device: &mut Device) -> Result<(), Error> {
    each_entry(printout, &mut device.warnings, next_hop_as_text, |_, words| {
        let ["id", number, ref rest @ ..] = *words else { return Err(not_a_line_of("ip nexthop")) };
        let hops = match word_after(rest, "group") {
            Some(members) => {
                let member = |text: &str| {
                    parse_number(text.split(',').next().unwrap_or(text)).map(NextHop::Numbered)
                };
                members.split('/').map(member).collect::<Result<_, _>>()?
            }
            None if rest.contains(&"blackhole") => vec![NextHop::Discard],
            // One for a bridge leads into a tunnel.
            None if rest.contains(&"fdb") => {
                vec![NextHop::Unknown(Gap::Tunnel, format!("nhid {number}"))]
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
    let mut text = spelt(entry, "id", "id");
    if !members.is_empty() {
        text += &format!("group {} ", members.join("/"));
    }
    text += if entry.get("encap").is_some() { "encap encapsulation " } else { "" };
    for (member, word) in
        [("gateway", "via"), ("dev", "dev"), ("blackhole", "blackhole"), ("fdb", "fdb")]
    {
        text += &spelt(entry, member, word);
    }
    text + &list("flags").map(json_word).collect::<Vec<_>>().join(" ")
}
