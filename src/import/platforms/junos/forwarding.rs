//! `show route forwarding-table`.

use ipnet::IpNet;

use super::routes::{EVPN_NEXT_HOP, junos_prefix, vrf_of_table};
use crate::error::Error;
use crate::header::CellError;
use crate::import::files::CommandOutput;
use crate::import::model::{
    BatchBuilder, Device, NextHop, NoteKind, RouteAttributes, TableRank, parse_address,
    usable_address,
};
use crate::import::syntax::{TextRoutes, has_address, no_next_hop, not_a_route, parse_tree};
use crate::network::UnknownCause;

const ROUTE_TYPES: [&str; 9] =
    ["perm", "ifdn", "user", "intf", "dest", "iddn", "ifcl", "ignr", "clon"];
const HOP_TYPES: [&str; 20] = [
    "ucst", "indr", "ulst", "comp", "idxd", "rslv", "locl", "recv", "bcst", "mcst", "mdsc", "mgrp",
    "dscd", "rjct", "hold", "rtbl", "Push", "Pop", "Swap", "deny",
];

/// A next hop's address, type and interface. Each may be empty.
type FibHop<'a> = [&'a str; 3];

fn attributes(
    vrf: &str,
    route_type: &str,
    written: &[FibHop],
) -> Result<RouteAttributes, CellError> {
    let is_wrapped = written.iter().any(|hop| hop[1] == "comp") && !vrf.is_empty();
    let next_hop = |&[address, kind, interface]: &FibHop| {
        Some(match kind {
            "indr" | "ulst" | "comp" | "idxd" => return None,
            // A permanent reject is the table's stand-in for a missing default route.
            "rjct" if route_type == "perm" => return None,
            "dscd" | "rjct" | "mdsc" | "deny" => NextHop::Discard,
            "locl" => NextHop::Own(interface.to_owned()),
            "recv" | "bcst" | "mcst" | "mgrp" => NextHop::Shared,
            "ucst" | "hold" | "rslv" if matches!(route_type, "iddn" | "ifdn") => {
                NextHop::DeadLink(interface.to_owned())
            }
            "ucst" | "hold" if is_wrapped => EVPN_NEXT_HOP,
            "ucst" | "hold" | "rslv" => NextHop::towards(
                usable_address(address).filter(|_| route_type != "dest"),
                Some(interface),
                None,
            ),
            _ if ["Push", "Pop", "Swap"].iter().any(|verb| kind.starts_with(verb)) => {
                NextHop::Unknown(UnknownCause::Mpls, format!("by {interface}"))
            }
            _ => {
                NextHop::Unknown(UnknownCause::NotModelled, format!("a next hop of type `{kind}`"))
            }
        })
    };
    let mut hops: Vec<NextHop> = written.iter().filter_map(next_hop).collect();
    match written.last() {
        None => return Err(no_next_hop()),
        Some([_, "indr" | "ulst" | "comp" | "idxd", _]) if is_wrapped => hops.push(EVPN_NEXT_HOP),
        Some([_, kind @ ("indr" | "ulst" | "comp" | "idxd"), _]) => hops.push(NextHop::Unknown(
            UnknownCause::NotModelled,
            format!("a next hop of type `{kind}`"),
        )),
        _ => {}
    }
    let is_connected = route_type == "intf" && written[0][1] == "rslv";
    Ok(RouteAttributes {
        is_connected,
        ..RouteAttributes::of_entry(vrf, TableRank::Forwarding, hops)
    })
}

fn destination(text: &str, table: &str) -> Option<IpNet> {
    junos_prefix(if text != "default" {
        text
    } else if table.ends_with('6') {
        "::/0"
    } else {
        "0.0.0.0/0"
    })
}

pub fn read_junos_fib_tree(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let tree = parse_tree(output, None)?;
    let root = tree.root();
    let mut batch = BatchBuilder::new(output.file);
    for table in root.all("route-table") {
        let name = table.get("table-name");
        for route in table.each("rt-entry") {
            let text = route.get("rt-destination");
            let Some((vrf, prefix)) = vrf_of_table(&name).zip(destination(&text, &name)) else {
                device.notes.count(NoteKind::NotIp, 1);
                continue;
            };
            let texts: Vec<_> = route
                .each("nh")
                .map(|hop| ["to", "nh-type", "via"].map(|name| hop.get(name)))
                .collect();
            let hops: Vec<FibHop> =
                texts.iter().map(|hop| hop.each_ref().map(|text| &**text)).collect();
            let attributes = attributes(vrf, &route.get("destination-type"), &hops)
                .map_err(|error| route.problem(error, &text))?;
            batch.add_route(prefix, attributes, route.line());
        }
    }
    device.coverage.note(output.command.limit.clone());
    device.batches.push(batch.finish());
    Ok(())
}

pub fn read_junos_fib_text(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let mut routes = TextRoutes::new(output, attributes_of_text);
    let mut table = None;
    let mut is_in_flow = false;
    for (number, line) in output.whole_lines() {
        let (first, rest) = line.trim().split_once(' ').unwrap_or((line.trim(), ""));
        // A next hop stands far to the right of a destination.
        let is_onward = line.starts_with("            ");
        is_in_flow = is_multicast_flow(first) || is_in_flow && is_onward;
        if let Some(name) = line.trim().strip_prefix("Routing table: ") {
            let name = name.split(' ').next().unwrap_or(name);
            routes.enter_vrf(vrf_of_table(name).unwrap_or_default());
            table = vrf_of_table(name).map(|_| name);
        } else if table.is_none() {
            device.notes.count(
                NoteKind::NotIp,
                u64::from(!is_onward && rest.split(' ').any(|word| ROUTE_TYPES.contains(&word))),
            );
        } else if is_in_flow {
            routes.end();
            device.notes.count(NoteKind::NotIp, u64::from(!is_onward));
        } else if is_onward && routes.prefix().is_some() {
            routes.push(line.trim());
        } else if let Some(prefix) = destination(first, table.unwrap_or_default()) {
            routes.begin(prefix, number);
            routes.push(rest.trim_start());
        } else if has_address(line) && !first.contains(',') || is_onward {
            routes.refuse(number, line.trim());
        } else {
            routes.end();
        }
    }
    routes.finish(device)
}

/// A group and a source, which Junos writes as one address of twice the length.
fn is_multicast_flow(destination: &str) -> bool {
    let group = destination.splitn(5, '.').take(4).collect::<Vec<_>>().join(".");
    destination.matches('.').count() == 7
        && parse_address(&group).is_ok_and(|group| group.is_multicast())
}

fn attributes_of_text(vrf: &str, lines: &[&str]) -> Result<RouteAttributes, CellError> {
    let mut route_type = "";
    let mut address = "";
    let mut hops = Vec::new();
    for line in lines {
        let words: Vec<&str> = line.split_whitespace().collect();
        let words = match words[..] {
            [kind, _, ref rest @ ..] if route_type.is_empty() && ROUTE_TYPES.contains(&kind) => {
                route_type = kind;
                rest
            }
            _ => &words,
        };
        let is_type = |word: &&str| {
            HOP_TYPES.contains(word)
                || word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_lowercase())
        };
        match words.iter().position(is_type) {
            // A long address has a line to itself.
            None if words.len() <= 1 => address = words.first().copied().unwrap_or_default(),
            None => return Err(not_a_route()),
            Some(at) => {
                let interface = words
                    .last()
                    .copied()
                    .filter(|last| words.len() > at + 1 && last.starts_with(char::is_alphabetic));
                hops.push([
                    if at > 0 { words[0] } else { std::mem::take(&mut address) },
                    words[at],
                    interface.unwrap_or_default(),
                ]);
            }
        }
    }
    attributes(vrf, route_type, &hops)
}
