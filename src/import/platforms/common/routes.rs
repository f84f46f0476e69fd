//! Route tables with codes, such as `O 10.0.0.0/24 [110/20] via 192.0.2.1, Gi0/1`.

use std::net::Ipv4Addr;

use ipnet::IpNet;

use super::next_hops::route_attributes;
use crate::error::Error;
use crate::header::CellError;
use crate::import::files::CommandOutput;
use crate::import::model::{Device, RouteAttributes};
use crate::import::platforms::driver::Line;
use crate::import::syntax::{TextRoutes, has_address, is_age, is_decoration, says_no_routes};
use crate::input::snapshot::parse_prefix;

/// A line that begins with one of these belongs to the route above it.
const CONTINUATIONS: [&str; 9] = [
    "[",
    "via ",
    "routing via ",
    "is directly",
    "directly connected",
    "is a summary",
    "unreachable",
    "Nexthop Group",
    "is possibly down",
];
const VRF_HEADINGS: [&str; 5] =
    ["Routing Table:", "VRF name:", "VRF:", "VRF ", "IPv6 Routing Table -"];
const REMARKS: [&str; 10] = [
    "Repair Path:",
    "Gateway of last",
    "Default gateway is",
    "Codes:",
    "Source Codes",
    "WARNING",
    "Displaying ",
    "Last updated",
    "IPv4 unicast",
    "IPv6 unicast",
];

/// The first line of a route.
pub struct CodedLine<'a> {
    pub codes: &'a str,
    destination: &'a str,
    pub rest: &'a str,
}

pub fn coded_line(line: &str) -> Option<CodedLine<'_>> {
    let mut at = 0;
    for _ in 0..5 {
        let word = line[at..].split(' ').next()?;
        // FRR may leave no space after its marks.
        let marks = word
            .bytes()
            .take(8)
            .enumerate()
            .rfind(|(_, byte)| b">*#=".contains(byte))
            .map_or(0, |(at, _)| at + 1);
        let destination = word[marks..].trim_end_matches(',');
        if destination.len() > 3 && destination.contains(['.', ':']) {
            let codes = line[..at + marks].trim_end();
            let rest = &line[at + marks + destination.len()..];
            let has_code = codes.starts_with(|c: char| !c.is_ascii_digit() && c != '[')
                && codes.contains(|c: char| c.is_ascii_alphabetic());
            return (has_code && parse_prefix(destination).is_ok()).then_some(CodedLine {
                codes,
                destination,
                rest: rest.trim_start(),
            });
        } else if word.len() > 6 || word.is_empty() || ["via", "is", "to"].contains(&word) {
            return None;
        }
        at = line.len() - line[at + word.len()..].trim_start().len();
    }
    None
}

/// What platforms do differently in a table with codes.
pub struct RouteDialect {
    /// Parses a route. It gets the VRF, and then the codes followed by the rest of each line.
    pub attributes: fn(&str, &[&str]) -> Result<RouteAttributes, CellError>,
    /// Letters at the end of the codes that say nothing about the route's protocol.
    pub ignored_code_suffix: &'static [char],
    /// Letters that may stand before a further next hop to give its state.
    pub next_hop_marks: &'static [char],
}

impl RouteDialect {
    pub const PLAIN: RouteDialect = RouteDialect {
        attributes: route_attributes,
        ignored_code_suffix: &[],
        next_hop_marks: &[],
    };
}

/// Whether the line shows that the output is a table with codes.
pub fn starts_coded_routes(line: &Line) -> bool {
    match line.words[..] {
        ["Gateway", "of", "last", ..] | ["IPv6", "Routing", "Table", "-", ..] => true,
        ["Codes:", _, "-", "connected," | "local," | "kernel" | "Connected,", ..]
        | ["Source", "Codes:"] => !line.head_has("TOPOLOGY"),
        _ => coded_line(line.text).is_some_and(|route| {
            let has_distance = route.rest.starts_with('[')
                && route.rest.split(']').next().is_some_and(|rank| rank.contains('/'));
            has_distance || route.rest.starts_with("is directly")
        }),
    }
}

pub fn read_plain_routes(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    read_coded_routes(output, device, &RouteDialect::PLAIN)
}

pub fn read_coded_routes(
    output: &CommandOutput,
    device: &mut Device,
    dialect: &RouteDialect,
) -> Result<(), Error> {
    let mut routes = TextRoutes::new(output, dialect.attributes);
    // Under a heading such as `10.0.0.0/24 is subnetted`, routes do not repeat their length.
    let mut length: Option<u8> = None;
    for (number, line) in output.lines_with_hashes() {
        let onward = line.trim_start_matches(['*', '>', ' ', '#', '=']);
        let onward = match onward.strip_prefix(dialect.next_hop_marks) {
            Some(rest) if rest.starts_with("  ") => rest.trim_start(),
            _ => onward,
        };
        if routes.prefix().is_some()
            && (CONTINUATIONS.iter().any(|start| onward.starts_with(start))
                || is_age(line.split(',').next().unwrap_or(line)))
        {
            routes.push(line);
        } else if let Some(first) = coded_line(line) {
            let prefix = if first.destination.contains('/') {
                parse_prefix(first.destination).ok()
            } else {
                with_length(first.destination, length)
            };
            let Some(prefix) = prefix else {
                routes.refuse(number, line);
                continue;
            };
            routes.begin(prefix, number);
            routes.push(first.codes.trim_end_matches(dialect.ignored_code_suffix));
            routes.push(first.rest);
        } else if let Some((network, _)) =
            line.split_once(" is subnetted").or_else(|| line.split_once(" is variably subnetted"))
        {
            routes.end();
            length = parse_prefix(network)
                .ok()
                .map(|network| network.prefix_len())
                .filter(|_| !line.contains("variably"));
        } else if let Some(name) = vrf_heading(line) {
            routes.enter_vrf(vrf_in_heading(name));
            // A table with another number than the main one's belongs to policy routing.
            if name.contains(" table ") && !name.ends_with(" 254:") {
                routes.refuse(number, line);
            }
        } else if !is_remark(line, routes.prefix().is_some()) {
            routes.refuse(number, line);
        }
    }
    routes.finish(device)
}

/// An IPv4 address under a heading that gave the length.
fn with_length(address: &str, length: Option<u8>) -> Option<IpNet> {
    IpNet::new(address.parse::<Ipv4Addr>().ok()?.into(), length?).ok()
}

/// Whether the line belongs to the legend or a heading. Before the first route, any line without an
/// address does.
fn is_remark(line: &str, is_among_routes: bool) -> bool {
    REMARKS.iter().any(|start| line.starts_with(start))
        || is_decoration(line)
        || !has_address(line)
            && !line.contains("via ")
            && (!is_among_routes || line.contains(" - ") || says_no_routes(line))
}

/// What follows the keyword of a heading such as `VRF: red` or `Routing Table: red`.
fn vrf_heading(line: &str) -> Option<&str> {
    let line = ["IPv4 unicast ", "IPv6 unicast "]
        .iter()
        .find_map(|family| line.strip_prefix(family))
        .unwrap_or(line);
    let rest = VRF_HEADINGS.iter().find_map(|heading| line.strip_prefix(heading))?;
    Some(rest.split(" - ").next().unwrap_or(rest).trim())
}

/// The `red` of `red table 10:`. Old releases print just a number of entries for the default VRF.
fn vrf_in_heading(text: &str) -> &str {
    if text.ends_with(" entries") {
        return "";
    }
    match text.strip_suffix(':') {
        Some(name) => name.split(" table ").next().unwrap_or(name),
        None => text,
    }
}
