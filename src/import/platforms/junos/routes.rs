//! `show route`.
//!
//! All next hops of the active route count, since the table does not show whether traffic is
//! balanced over them.

use std::borrow::Cow;
use std::net::IpAddr;

use ipnet::IpNet;

use crate::error::{Error, Problem};
use crate::header::CellError;
use crate::import::files::CommandOutput;
use crate::import::model::{
    BatchBuilder, Device, NextHop, NoteKind, RouteAttributes, TableRank, Vtep, kind_of_protocol,
    parse_address, usable_address,
};
use crate::import::syntax::{
    Element, TextRoutes, has_address, is_decoration, no_next_hop, not_a_route, number_below,
    parse_tree, word_after,
};
use crate::input::snapshot::parse_prefix;
use crate::network::UnknownCause;

/// The `red` of `red.inet.0`. `None` for a table that has no unicast IP routes, or is internal.
pub fn vrf_of_table(table: &str) -> Option<&str> {
    let vrf = ["inet.0", "inet6.0", "inet", "inet6"]
        .iter()
        .find_map(|family_word| table.strip_suffix(family_word))?;
    let vrf = if vrf.is_empty() { vrf } else { vrf.strip_suffix('.')? };
    (!vrf.starts_with("__") && !vrf.starts_with(':')).then_some(vrf)
}

/// The route for a prefix from one protocol.
#[derive(Default)]
struct JunosEntry<'a> {
    /// `*` marks the active route. `#` marks one that is used only for forwarding, and `@` one only
    /// for routing.
    tag: Cow<'a, str>,
    protocol: Cow<'a, str>,
    /// A word that stands for all its next hops, such as `Discard`.
    kind: Cow<'a, str>,
    hops: Vec<JunosHop<'a>>,
    /// The next hops that take over when those fail.
    backups: Vec<JunosHop<'a>>,
    /// The protocol next hops, which for EVPN are the remote VTEPs.
    remotes: Vec<IpAddr>,
}

#[derive(Default)]
struct JunosHop<'a> {
    to: Option<IpAddr>,
    via: Cow<'a, str>,
    table: Cow<'a, str>,
    is_labelled: bool,
}

fn attributes(vrf: &str, entries: &[JunosEntry]) -> RouteAttributes {
    let in_use =
        ["#", "*", "+"].iter().find_map(|tag| entries.iter().find(|entry| entry.tag.contains(tag)));
    let Some(entry) = in_use else {
        return RouteAttributes::of_entry(vrf, TableRank::Plain, Vec::new());
    };
    // A `Multipath` entry has no protocol of its own. It joins routes of the protocol that is
    // marked `@`.
    let for_routing = entries.iter().find(|entry| entry.tag.contains('@'));
    let protocol =
        &*for_routing.filter(|_| entry.protocol == "Multipath").unwrap_or(entry).protocol;
    let has_gateways = entry.hops.iter().any(|hop| hop.to.is_some());
    let is_labelled = entry.hops.iter().any(|hop| hop.is_labelled);
    let hops = match (&*entry.kind, protocol) {
        ("Discard" | "Reject", _) => vec![NextHop::Discard],
        ("Local", _) => vec![NextHop::Own(
            entry.hops.first().map(|hop| hop.via.to_string()).unwrap_or_default(),
        )],
        ("Receive" | "MultiRecv" | "Broadcast", _) => vec![NextHop::Shared],
        // These next hops belong to the underlay, and never see the inner address.
        (_, "EVPN") if has_gateways && !is_labelled && entry.remotes.is_empty() => {
            vec![EVPN_NEXT_HOP]
        }
        (_, "EVPN") if has_gateways && !is_labelled => {
            entry.remotes.iter().map(|&remote| NextHop::Vxlan(Vtep::new(remote, None))).collect()
        }
        (kind, _) if entry.hops.is_empty() => {
            vec![NextHop::Unknown(
                UnknownCause::NotModelled,
                format!("a next hop of type `{kind}`"),
            )]
        }
        _ => entry.hops.iter().map(JunosHop::next_hop).collect(),
    };
    let is_connected = protocol == "Direct" && !has_gateways;
    let is_static = protocol == "Static";
    let mut attributes = RouteAttributes {
        is_connected,
        is_static,
        kind: kind_of_protocol(protocol),
        ..RouteAttributes::of_entry(vrf, TableRank::Plain, hops)
    };
    if attributes.is_local() || protocol == "EVPN" {
        return attributes;
    }
    let kind = attributes.kind;
    attributes =
        attributes.with_backup(entry.backups.iter().map(JunosHop::next_hop).collect(), kind, 0);
    // The routes that are not active are listed by their preference.
    for (place, other) in (1..).zip(entries).filter(|(_, other)| other.tag.trim().is_empty()) {
        let hops = match &*other.kind {
            "Discard" | "Reject" => vec![NextHop::Discard],
            _ => other.hops.iter().map(JunosHop::next_hop).collect(),
        };
        attributes = attributes.with_backup(hops, kind_of_protocol(&other.protocol), place);
    }
    attributes
}

impl JunosHop<'_> {
    fn next_hop(&self) -> NextHop {
        match vrf_of_table(&self.table).filter(|_| !self.table.is_empty()) {
            _ if self.is_labelled => {
                NextHop::Unknown(UnknownCause::Mpls, format!("by {}", self.via))
            }
            Some(vrf) => NextHop::Vrf(vrf.to_owned()),
            None => NextHop::towards(self.to, Some(&self.via), None),
        }
    }
}

pub fn read_junos_route_tree(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let tree = parse_tree(output, None)?;
    let root = tree.root();
    let mut batch = BatchBuilder::new(output.file);
    for table in root.all("route-table") {
        let name = table.get("table-name");
        let Some(vrf) = vrf_of_table(&name) else {
            device.notes.count(NoteKind::NotIp, table.each("rt").count() as u64);
            continue;
        };
        for route in table.each("rt") {
            let address = route.get("rt-destination");
            let length = route.get("rt-prefix-length");
            let text =
                if length.is_empty() { address } else { format!("{address}/{length}").into() };
            let Some(prefix) = junos_prefix(&text) else {
                // A multicast group with a source.
                if text.contains(',') {
                    continue;
                }
                return Err(route.problem(not_a_route(), &text).into());
            };

            let entries: Vec<JunosEntry> =
                route.each("rt-entry").map(entry_of_element).collect::<Result<_, _>>()?;
            batch.add_route(
                prefix,
                attributes(vrf, &entries),
                route.children().next().unwrap_or(route).line(),
            );
        }
    }
    device.coverage.note(output.command.limit.clone());
    device.shows_backups = true;
    device.batches.push(batch.finish());
    Ok(())
}

fn entry_of_element(entry: Element<'_>) -> Result<JunosEntry<'_>, Problem> {
    let hop = |hop: Element<'_>| -> Result<Option<IpAddr>, Problem> {
        let to = hop.get("to");
        (!to.is_empty())
            .then(|| parse_address(&to))
            .transpose()
            .map_err(|error| hop.problem(error, &to))
    };
    // A backup has a greater weight.
    let weight = |hop: &Element| number_below(&hop.get("weight"), 32).unwrap_or(0);
    let least = entry.each("nh").map(|hop| weight(&hop)).min();
    let mut hops = Vec::new();
    let mut backups = Vec::new();
    for element in entry.each("nh") {
        let is_labelled = element.get("mpls-label").contains("Push") || element.has("lsp-name");
        let list = if Some(weight(&element)) == least { &mut hops } else { &mut backups };
        list.push(JunosHop {
            to: hop(element)?,
            via: element.get_any(&["via", "nh-local-interface"]),
            table: element.get("nh-table"),
            is_labelled,
        });
    }
    hops.extend(
        entry.each("nh-table").map(|table| JunosHop { table: table.text(), ..JunosHop::default() }),
    );
    let remotes =
        entry.each("protocol-nh").filter_map(|remote| usable_address(&remote.get("to"))).collect();
    Ok(JunosEntry {
        tag: entry.get("active-tag"),
        protocol: entry.get("protocol-name"),
        kind: entry.get("nh-type"),
        hops,
        backups,
        remotes,
    })
}

/// Junos may leave out an IPv4 prefix's last bytes, as in `192.0.2/24`.
pub fn junos_prefix(text: &str) -> Option<IpNet> {
    if !text.bytes().any(|byte| b".:/".contains(&byte)) {
        return None;
    }
    parse_prefix(text).ok().or_else(|| {
        let (start, length) = text.split_once('/')?;
        format!("{start}{}/{length}", ".0".repeat(3usize.checked_sub(start.matches('.').count())?))
            .parse()
            .ok()
    })
}

/// The table that a line such as `inet.0: 9 destinations, 9 routes` begins.
pub fn table_heading(line: &str) -> Option<&str> {
    let (first, rest) = line.split_at(line.bytes().position(|byte| byte == b' ')?);
    first.strip_suffix(':').filter(|_| rest.contains(" destinations, "))
}

pub fn read_junos_route_text(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    const REMARKS: [&str; 7] = [
        "+ = ",
        "@ = ",
        "Restart ",
        "Limit/Threshold",
        "validation-state",
        "Fictitious",
        "Composite",
    ];
    let mut routes = TextRoutes::new(output, attributes_of_text);
    let mut is_ip = true;
    let mut is_in_path = false;
    for (number, line) in output.lines_with_hashes() {
        is_in_path = line.starts_with("AS path:") || is_in_path && is_rest_of_path(line);
        if is_in_path {
            continue;
        }
        let (first, rest) =
            line.split_at(line.find([' ', '*', '[', '@', '#']).unwrap_or(line.len()));
        if let Some(table) = table_heading(line) {
            routes.enter_vrf(vrf_of_table(table).unwrap_or_default());
            is_ip = vrf_of_table(table).is_some();
        } else if !is_ip {
            device.notes.count(NoteKind::NotIp, u64::from(line.contains("*[")));
        } else if let Some(prefix) = junos_prefix(first) {
            routes.begin(prefix, number);
            push_line(&mut routes, rest.trim_start());
        } else if REMARKS.iter().any(|start| line.starts_with(start))
            || is_decoration(line)
            || routes.prefix().is_none() && !has_address(line)
        {
            continue;
        } else if routes.prefix().is_some() && !first.starts_with(|c: char| c.is_ascii_digit()) {
            push_line(&mut routes, line);
        } else {
            routes.refuse(number, line);
        }
    }
    device.shows_backups = true;
    routes.finish(device)
}

/// A long AS path goes on over several lines. They begin with an AS number, or with the origin code
/// that ends the path.
fn is_rest_of_path(line: &str) -> bool {
    let first =
        line.split([' ', ',']).next().unwrap_or_default().trim_matches(['{', '}', '(', ')']);
    matches!(first, "I" | "E" | "?") || first.parse::<u32>().is_ok()
}

/// Drops the age and metrics that follow `[BGP/170]`, so that equal routes have equal texts.
fn push_line(routes: &mut TextRoutes, line: &str) {
    routes.push(memchr::memchr(b']', line.as_bytes()).map_or(line, |at| &line[..=at]));
}

fn attributes_of_text(vrf: &str, lines: &[&str]) -> Result<RouteAttributes, CellError> {
    let mut entries: Vec<JunosEntry> = Vec::new();
    for line in lines.iter().filter(|line| !line.is_empty()) {
        if let Some((tag, rest)) = line.split_once('[').filter(|(tag, _)| tag.len() < 3) {
            entries.push(JunosEntry {
                tag: tag.into(),
                protocol: rest.split('/').next().unwrap_or(rest).into(),
                ..JunosEntry::default()
            });
            continue;
        }
        let entry = entries.last_mut().ok_or_else(not_a_route)?;
        let words: Vec<&str> =
            line.split([' ', ',', '>']).filter(|word| !word.is_empty()).collect();
        let via = word_after(&words, "via").unwrap_or_default().into();
        let is_labelled = words.contains(&"Push") || words.contains(&"label-switched-path");
        match words[..] {
            ["to", "table", table, ..] => {
                entry.hops.push(JunosHop { table: table.into(), ..JunosHop::default() })
            }
            ["to", kind @ ("Discard" | "Reject")] => entry.kind = kind.into(),
            ["to", address, ..] => entry.hops.push(JunosHop {
                to: Some(parse_address(address)?),
                via,
                is_labelled,
                ..JunosHop::default()
            }),
            ["via", _, ..] => entry.hops.push(JunosHop { via, is_labelled, ..JunosHop::default() }),
            ["Local", ..] => {
                entry.kind = "Local".into();
                entry.hops = vec![JunosHop { via, ..JunosHop::default() }];
            }
            [kind, ..] if kind.starts_with(char::is_uppercase) => entry.kind = kind.into(),
            _ => return Err(not_a_route()),
        }
    }
    if entries.last().is_none_or(|entry| entry.hops.is_empty() && entry.kind.is_empty()) {
        Err(no_next_hop())
    } else {
        Ok(attributes(vrf, &entries))
    }
}

/// An EVPN route shows the next hops of the underlay, so its VTEPs come from another command.
pub const EVPN_NEXT_HOP: NextHop = NextHop::Overlay("show evpn ip-prefix-database");
