//! Forwarding tables: `show ip cef` of IOS and `show cef` of IOS-XR, as a table or in detail, and
//! `show forwarding ipv4` of NX-OS. Also the one route of `show ip route ADDRESS`.

use super::route_hops::vendor_form;
use crate::error::Error;
use crate::header::CellError;
use crate::import::formats::capture::Printout;
use crate::import::formats::table_text::{TextRoutes, has_address, is_chatter, no_next_hop};
use crate::import::model::{
    Device, NextHop, Platform, Rendering, RouteForm, Shelf, Topic, Vtep, parse_address,
};
use crate::input::snapshot::parse_prefix;
use crate::network::Gap;
use ipnet::IpNet;

/// How the lines of a detailed entry begin that tell what is done with a packet.
const ACTIONS: [&str; 10] = [
    "multicast",
    "nexthop ",
    "attached to ",
    "recursive via ",
    "receive",
    "drop",
    "discard",
    "no route",
    "lookup in ",
    "punt",
];
const VRF_HEADINGS: [&str; 4] =
    ["IPv4 routes for table ", "IPv6 routes for table ", "VRF ", "Routing Table: "];
/// Stands before the lines of a subnet's first or last address.
const EDGE: &str = "edge";

pub fn read_forwarding_table(
    printout: &Printout,
    device: &mut Device,
    shelf: &Shelf,
) -> Result<(), Error> {
    let mut routes = TextRoutes::new(printout, form);
    let (mut subnets, mut is_detailed, mut is_internal): (Vec<(IpNet, &str)>, _, _) =
        (Vec::new(), false, false);
    for (number, line) in printout.lines() {
        let (first, rest) = line.split_once(' ').unwrap_or((line, ""));
        let (first, rest) =
            (first.trim_start_matches('*').trim_end_matches(','), rest.trim_start());
        if let Some(name) = VRF_HEADINGS.iter().find_map(|heading| line.strip_prefix(heading)) {
            routes.enter_vrf(name.trim_end_matches("/base"));
            is_internal = name.starts_with("0x");
            subnets.clear();
        } else if is_internal {
            device.notes.count(Topic::NotIp, u64::from(has_address(line)));
        } else if let Some(prefix) = parse_prefix(first).ok().filter(|_| first.contains('/')) {
            is_detailed =
                rest.is_empty() || rest.starts_with("epoch") || rest.starts_with("version");
            subnets.retain(|subnet| subnet.0.contains(&prefix));
            routes.begin(prefix, number);
            // The interface of an own address may be told only by the subnet before it.
            let around = subnets.last().filter(|_| prefix.prefix_len() == prefix.max_prefix_len());
            let is_edge = |subnet: &IpNet| {
                subnet.prefix_len() < 31
                    && [subnet.network(), subnet.broadcast()].contains(&prefix.addr())
            };
            routes.push(
                around.map_or(
                    "",
                    |(subnet, interface)| if is_edge(subnet) { EDGE } else { interface },
                ),
            );
            if !is_detailed {
                push(&mut routes, rest, &mut subnets);
            }
        } else if routes.prefix().is_some()
            && (ACTIONS.iter().any(|start| line.starts_with(start))
                || is_table_hop(first) && !is_detailed)
        {
            push(&mut routes, line, &mut subnets);
        } else if routes.prefix().is_some()
            && is_detailed
            && is_table_hop(first)
            && !rest.is_empty()
        {
            // A long prefix of a table has a line to itself.
            is_detailed = false;
            push(&mut routes, line, &mut subnets);
        } else if !(is_detailed && routes.prefix().is_some()
            || !has_address(line) && is_heading(line)
            || routes.prefix().is_none()
                && !line.starts_with(|c: char| c.is_ascii_digit() && has_address(line)))
        {
            routes.refuse(number, line);
        }
    }
    device.runs(if printout.head().text.contains("routes for table") {
        Platform::Nxos
    } else {
        Platform::Ios
    });
    routes.finish(device, shelf)
}

fn is_table_hop(word: &str) -> bool {
    parse_address(word).is_ok()
        || ["attached", "point2point", "receive", "drop"].contains(&word.to_lowercase().as_str())
}

fn is_heading(line: &str) -> bool {
    is_chatter(line)
        || ["Prefix ", "slot ", "IPv4 CEF", "IPv6 CEF"].iter().any(|start| line.starts_with(start))
}

fn push<'a>(routes: &mut TextRoutes, line: &'a str, subnets: &mut Vec<(IpNet, &'a str)>) {
    routes.push(line);
    if line.starts_with("attached") || line.starts_with("Attached") {
        let interface =
            line.split_whitespace().skip(1).find(|word| *word != "to").unwrap_or_default();
        let is_subnet = |prefix: &IpNet| {
            prefix.prefix_len() < prefix.max_prefix_len()
                && !interface.eq_ignore_ascii_case("null0")
        };
        subnets.extend(routes.prefix().filter(is_subnet).map(|prefix| (prefix, interface)));
    }
}

/// `lines` are the interface of the subnet around an address, and then the next hops.
fn form(vrf: &str, lines: &[&str]) -> Result<RouteForm, CellError> {
    let (mut hops, mut gateway) = (Vec::new(), None);
    for line in &lines[1..] {
        let words: Vec<&str> = line.split([' ', ',']).filter(|word| !word.is_empty()).collect();
        let own = |interface: &str| {
            NextHop::Own(
                if interface.starts_with("sup-") || interface.is_empty() {
                    lines[0]
                } else {
                    interface
                }
                .to_owned(),
            )
        };
        let verb = words.first().map(|word| word.to_lowercase()).unwrap_or_default();
        hops.push(match (verb.as_str(), words.get(1..).unwrap_or_default()) {
            ("no", ["route", ..]) => {
                return Ok(RouteForm::of_entry(vrf, Rendering::Forwarding, Vec::new()));
            }
            (_, [.., "repair"]) => continue,
            ("receive" | "drop" | "attached", _) if lines[0] == EDGE => NextHop::Shared,
            ("broadcast" | "multicast", _) => NextHop::Shared,
            ("receive", ["for", interface, ..] | [interface, ..]) => own(interface),
            ("receive", []) => own(""),
            ("drop" | "discard", _) => NextHop::Discard,
            ("attached" | "point2point", ["to", interface, ..] | [interface, ..]) => {
                NextHop::towards(gateway, Some(interface), None)
            }
            ("attached", []) => NextHop::Interface(String::new()),
            // What it resolves to follows.
            ("recursive", ["via", _, more @ ..]) if more.contains(&"label") => {
                return Ok(labelled(vrf, line));
            }
            ("recursive", ["via", address, ..]) => {
                gateway = parse_address(address).ok();
                continue;
            }
            ("lookup", ["in", .., name]) => NextHop::Vrf((*name).to_owned()),
            ("nexthop", [address, more @ ..]) => next_hop(address, more)?,
            (address, more) if parse_prefix(address).is_ok() => next_hop(address, more)?,
            _ => NextHop::Unknown(Gap::NotModelled, words.join(" ")),
        });
    }
    hops.extend(
        gateway
            .filter(|_| hops.is_empty())
            .map(|address| NextHop::Recursive { address, vrf: None }),
    );
    if hops.is_empty() {
        return Err(no_next_hop());
    }
    let is_connected = hops == [NextHop::Interface(String::new())];
    Ok(RouteForm { is_connected, ..RouteForm::of_entry(vrf, Rendering::Forwarding, hops) })
}

fn labelled(vrf: &str, line: &str) -> RouteForm {
    RouteForm::of_entry(
        vrf,
        Rendering::Forwarding,
        vec![NextHop::Unknown(Gap::Mpls, line.to_owned())],
    )
}

/// `more` is an interface, and perhaps labels.
fn next_hop(address: &str, more: &[&str]) -> Result<NextHop, CellError> {
    let address = parse_address(address.split('/').next().unwrap_or(address))?;
    let is_null = |label: &str| {
        label.trim_start_matches('[').starts_with("implicit-null")
            || label.starts_with("unlabelled")
    };
    Ok(match *more {
        [_, "vni:", vni, ..] => NextHop::Vxlan(Vtep { remote: address, vni: vni.parse().ok() }),
        [interface, ..] if interface.starts_with("nve") => {
            NextHop::Vxlan(Vtep { remote: address, vni: None })
        }
        ["<recursive>"] | [] => NextHop::Recursive { address, vrf: None },
        [interface] | [interface, "Y"] => NextHop::towards(Some(address), Some(interface), None),
        [interface, "label", label] if is_null(label) => {
            NextHop::towards(Some(address), Some(interface), None)
        }
        _ => NextHop::Unknown(Gap::Mpls, format!("towards {address}")),
    })
}

/// `Routing entry for PREFIX`, with its descriptor blocks.
pub fn read_routing_entry(
    printout: &Printout,
    device: &mut Device,
    shelf: &Shelf,
) -> Result<(), Error> {
    let mut routes = TextRoutes::new(printout, vendor_form);
    for (number, line) in printout.lines() {
        let pieces: Vec<&str> = line.trim_start_matches('*').split(',').map(str::trim).collect();
        let interface =
            pieces.iter().find_map(|piece| piece.strip_prefix("via ")).unwrap_or_default();
        if let Some(name) = line.strip_prefix("Routing Table: ") {
            routes.enter_vrf(name);
        } else if let Some(prefix) = pieces[0].strip_prefix("Routing entry for ") {
            routes.begin(
                parse_prefix(prefix)
                    .map_err(|error| printout.problem(number, error).quoting(line))?,
                number,
            );
        } else if let Some(protocol) = pieces[0].strip_prefix("Known via ") {
            routes.push(match protocol.trim_matches('"') {
                "connected" => "C",
                "local" => "L",
                "static" => "S",
                _ => "O",
            });
        } else if pieces[0].starts_with("directly connected")
            || parse_address(pieces[0].split(' ').next().unwrap_or_default()).is_ok()
        {
            routes.push(&format!(
                "{}{}, {interface}",
                if pieces[0].starts_with("directly") { "" } else { "via " },
                pieces[0]
            ));
        }
    }
    let had_whole_table = device.coverage.has_whole_table;
    device.runs(Platform::Ios);
    routes.finish(device, shelf)?;
    device.coverage.has_whole_table = had_whole_table;
    device.coverage.note(Some("one prefix".to_owned()));
    Ok(())
}
