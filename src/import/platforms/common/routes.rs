//! `show ip route` and its like on IOS, IOS-XR, EOS and FRR: codes, a prefix, and next hops.

use super::route_hops::{frr_text_form, vendor_form};
use crate::error::Error;
use crate::import::formats::capture::Printout;
use crate::import::formats::table_text::{
    TextRoutes, has_address, is_age, is_chatter, tells_of_no_routes,
};
use crate::import::model::{Device, Platform, Shelf};
use crate::input::snapshot::parse_prefix;
use ipnet::IpNet;
use std::net::Ipv4Addr;

/// How the lines begin that go on with a route.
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
            let (codes, rest) =
                (line[..at + marks].trim_end(), &line[at + marks + destination.len()..]);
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

/// By the legend, or by FRR's marks.
pub fn platform_of_table(printout: &Printout) -> Platform {
    let head = printout.head();
    let has = |marks: &[&str]| marks.iter().any(|mark| head.text.contains(mark));
    let has_frr_marks = || {
        head.lines()
            .any(|(_, line)| coded_line(line).is_some_and(|first| first.codes.contains(">*")))
    };
    match () {
        _ if has(&["FIB route", "K - kernel route"]) || has_frr_marks() => Platform::Frr,
        _ if has(&["B I - ", "Source Codes", "VRF name:", " B E ", " B I "]) => Platform::Eos,
        _ if has(&["Diversion path", "G  - DAGR", "nexthop in vrf", "/CPU0"]) => Platform::IosXr,
        _ => Platform::Ios,
    }
}

pub fn read_coded_routes(
    printout: &Printout,
    device: &mut Device,
    shelf: &Shelf,
) -> Result<(), Error> {
    let platform = platform_of_table(printout);
    let mut routes = TextRoutes::new(
        printout,
        if platform == Platform::Frr { frr_text_form } else { vendor_form },
    );
    // The length of the routes that print none.
    let mut length: Option<u8> = None;
    for (number, line) in printout.lines_with_hashes() {
        let onward = line.trim_start_matches(['*', '>', ' ', '#', '=']);
        let onward = if platform == Platform::Frr {
            onward
                .strip_prefix(['b', 'q', 'r', 'd'])
                .filter(|rest| rest.starts_with("  "))
                .map_or(onward, str::trim_start)
        } else {
            onward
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
            // On EOS that letter is for a leaked route.
            routes.push(if platform == Platform::Eos {
                first.codes.trim_end_matches('L')
            } else {
                first.codes
            });
            routes.push(first.rest);
        } else if let Some((network, _)) =
            line.split_once(" is subnetted").or_else(|| line.split_once(" is variably subnetted"))
        {
            routes.end();
            length = parse_prefix(network)
                .ok()
                .map(|network| network.prefix_len())
                .filter(|_| !line.contains("variably"));
        } else if let Some(name) = VRF_HEADINGS.iter().find_map(|heading| {
            line.strip_prefix(heading).or_else(|| {
                line.strip_prefix("IPv4 unicast ")
                    .or(line.strip_prefix("IPv6 unicast "))?
                    .strip_prefix(heading)
            })
        }) {
            let name = name.split(" - ").next().unwrap_or(name).trim();
            // Old releases have only the number of entries there, and FRR may add a table's.
            routes.enter_vrf(if name.ends_with(" entries") {
                ""
            } else {
                name.strip_suffix(':')
                    .map_or(name, |name| name.split(" table ").next().unwrap_or(name))
            });
            if name.contains(" table ") && !name.ends_with(" 254:") {
                routes.refuse(number, line);
            }
        } else if !is_remark(line, routes.prefix().is_some()) {
            routes.refuse(number, line);
        }
    }
    device.runs(platform);
    routes.finish(device, shelf)
}

/// An IPv4 address under a heading that gave the length.
fn with_length(address: &str, length: Option<u8>) -> Option<IpNet> {
    IpNet::new(address.parse::<Ipv4Addr>().ok()?.into(), length?).ok()
}

/// Before a table's first route, any line without an address is taken for a part of its legend.
fn is_remark(line: &str, is_among_routes: bool) -> bool {
    REMARKS.iter().any(|start| line.starts_with(start))
        || is_chatter(line)
        || !has_address(line)
            && !line.contains("via ")
            && (!is_among_routes || line.contains(" - ") || tells_of_no_routes(line))
}
