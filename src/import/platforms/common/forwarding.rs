//! Forwarding tables: `show ip cef` of IOS and `show cef` of IOS-XR, as a table or in detail, and
//! `show forwarding ipv4` of NX-OS. Also the one route of `show ip route ADDRESS`.

use ipnet::IpNet;

use crate::error::Error;
use crate::header::CellError;
use crate::import::files::CommandOutput;
use crate::import::model::{
    Device, NextHop, NoteKind, RouteAttributes, TableRank, Vtep, parse_address, usable_address,
};
use crate::import::platforms::driver::Line;
use crate::import::syntax::{TextRoutes, has_address, is_decoration, no_next_hop};
use crate::input::snapshot::parse_prefix;
use crate::network::UnknownCause;

/// How the lines of a detailed entry begin that tell what is done with a packet.
const ACTIONS: [&str; 12] = [
    "next hop ",
    "valid drop",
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
/// Takes the place of the interface for a subnet's network address or broadcast address.
const EDGE: &str = "edge";

/// Whether the line shows that the output is a forwarding table.
pub fn starts_forwarding_table(line: &Line) -> bool {
    match line.words[..] {
        ["Prefix", "Next", "Hop", "Interface"]
        | [_, "routes", "for", "table", _]
        | [_, "CEF", "is", "enabled", ..]
        | ["IP", "CEF", "with", "switching", ..] => true,
        [first] | [first, "epoch", ..] => {
            first.contains('/')
                && parse_prefix(first.trim_end_matches(',')).is_ok()
                && line.head_has_any(&["  nexthop ", "  attached to ", "  no route", "  receive"])
        }
        _ => false,
    }
}

pub fn read_forwarding_table(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let mut routes = TextRoutes::new(output, attributes);
    let mut subnets: Vec<(IpNet, &str)> = Vec::new();
    let mut is_detailed = false;
    let mut is_internal = false;
    for (number, line) in output.lines() {
        let (first, rest) = line.split_once(' ').unwrap_or((line, ""));
        let first = first.trim_start_matches('*').trim_end_matches(',');
        let rest = rest.trim_start();
        if let Some(name) = VRF_HEADINGS.iter().find_map(|heading| line.strip_prefix(heading)) {
            routes.enter_vrf(name.trim_end_matches("/base"));
            is_internal = name.starts_with("0x");
            subnets.clear();
        } else if is_internal {
            device.notes.count(NoteKind::NotIp, u64::from(has_address(line)));
        } else if let Some(prefix) = parse_prefix(first).ok().filter(|_| first.contains('/')) {
            is_detailed =
                rest.is_empty() || rest.starts_with("epoch") || rest.starts_with("version");
            subnets.retain(|subnet| subnet.0.contains(&prefix));
            routes.begin(prefix, number);
            // The entry for an own address may not name its interface. The entry of its subnet,
            // just before, does.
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
            } else if rest.ends_with(", receive") {
                routes.push("receive");
            }
        } else if routes.prefix().is_some() && line.starts_with("via ") {
            // IOS 12 names only an attached interface here. A gateway has a `next hop` line too.
            if let Some((interface, _)) =
                line[4..].split_once(", ").filter(|(target, _)| parse_prefix(target).is_err())
            {
                routes.push(&format!("attached to {interface}"));
                subnets.extend(
                    routes
                        .prefix()
                        .filter(|it| it.prefix_len() < it.max_prefix_len())
                        .map(|prefix| (prefix, interface)),
                );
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

    routes.finish(device)
}

fn is_table_hop(word: &str) -> bool {
    parse_address(word).is_ok()
        || ["attached", "point2point", "receive", "drop"].contains(&word.to_lowercase().as_str())
}

fn is_heading(line: &str) -> bool {
    is_decoration(line)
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

/// The first of `lines` is the interface of the subnet around the address, if there is one. The
/// others are the next hops.
fn attributes(vrf: &str, lines: &[&str]) -> Result<RouteAttributes, CellError> {
    let mut hops = Vec::new();
    let mut gateway = None;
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
                return Ok(RouteAttributes::of_entry(vrf, TableRank::Forwarding, Vec::new()));
            }
            (_, [.., "repair"]) => continue,
            ("receive" | "drop" | "attached", _) if lines[0] == EDGE => NextHop::Shared,
            ("next", ["hop", "0.0.0.0"]) => continue,
            ("next", ["hop", address, interface, "via", _] | ["hop", address, interface]) => {
                NextHop::towards(usable_address(address), Some(interface), None)
            }
            ("valid", ["drop", ..]) => NextHop::Discard,
            ("broadcast" | "multicast", _) => NextHop::Shared,
            ("receive", ["for", interface, ..] | [interface, ..]) => own(interface),
            ("receive", []) => own(""),
            ("drop" | "discard", _) => NextHop::Discard,
            ("attached" | "point2point", ["to", interface, ..] | [interface, ..]) => {
                NextHop::towards(gateway, Some(interface), None)
            }
            ("attached", []) => NextHop::Interface(String::new()),
            // A recursive next hop is followed by the lines of what it resolves to.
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
            _ => NextHop::Unknown(UnknownCause::NotModelled, words.join(" ")),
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
    Ok(RouteAttributes {
        is_connected,
        ..RouteAttributes::of_entry(vrf, TableRank::Forwarding, hops)
    })
}

fn labelled(vrf: &str, line: &str) -> RouteAttributes {
    RouteAttributes::of_entry(
        vrf,
        TableRank::Forwarding,
        vec![NextHop::Unknown(UnknownCause::Mpls, line.to_owned())],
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
        [_, "vni:", vni, ..] => NextHop::Vxlan(Vtep::new(address, vni.parse().ok())),
        [interface, ..] if interface.starts_with("nve") => NextHop::Vxlan(Vtep::new(address, None)),
        ["<recursive>"] | [] => NextHop::Recursive { address, vrf: None },
        [interface] | [interface, "Y"] => NextHop::towards(Some(address), Some(interface), None),
        [interface, "label", label] if is_null(label) => {
            NextHop::towards(Some(address), Some(interface), None)
        }
        _ => NextHop::Unknown(UnknownCause::Mpls, format!("towards {address}")),
    })
}
