//! `show ip route` and `show ipv6 route` of NX-OS, as text, JSON or XML.

use std::borrow::Cow;
use std::cell::LazyCell;
use std::net::IpAddr;

use memchr::memmem::Finder;

use crate::error::{Error, Problem};
use crate::header::CellError;
use crate::import::files::CommandOutput;
use crate::import::model::{
    BatchBuilder, Device, NextHop, RouteAttributes, TableRank, Vtep, kind_of_protocol,
    parse_address,
};
use crate::import::syntax::{
    Element, JSON_SYNTAX, TextRoutes, Tree, is_decoration, no_next_hop, not_a_route, parse_tree,
    says_no_routes, split_at_string, word_after,
};
use crate::input::snapshot::parse_prefix;
use crate::network::{RouteKind, UnknownCause};

/// A line may have been broken if it is this long: 80 columns, less a trailing space that may have
/// been trimmed.
const LEAST_WIDTH: usize = 79;

/// One next hop.
#[derive(Default)]
struct NxosPath<'a> {
    address: Option<IpAddr>,
    vrf: Option<Cow<'a, str>>,
    interface: Cow<'a, str>,
    /// The protocol, perhaps with its instance, as in `ospf-1`.
    client: Cow<'a, str>,
    is_best: bool,
    is_vxlan: bool,
    vni: Option<u32>,
    is_labelled: bool,
}

impl NxosPath<'_> {
    fn next_hop(&self) -> NextHop {
        let protocol = self.client.split(['-', '_']).next().unwrap_or_default();
        let vrf =
            self.vrf.as_deref().map(|vrf| vrf.trim_end_matches(":IPv4").trim_end_matches(":IPv6"));
        match (protocol, self.address) {
            ("local" | "hsrp" | "vrrp" | "vrrpv3" | "glbp", _) if !self.interface.is_empty() => {
                NextHop::Own(self.interface.to_string())
            }
            ("broadcast", _) => NextHop::Shared,
            // The "gateway" of these routes is the device's own address or the host's, so only the
            // interface counts.
            ("direct" | "hmm" | "am", _) if !self.interface.is_empty() => {
                NextHop::towards(None, Some(&self.interface), None)
            }
            (_, Some(remote)) if self.is_vxlan => NextHop::Vxlan(Vtep::new(remote, self.vni)),
            (_, Some(address)) if self.is_labelled => {
                NextHop::Unknown(UnknownCause::Mpls, format!("towards {address}"))
            }
            (_, address) => NextHop::towards(address, Some(&self.interface), vrf),
        }
    }
}

fn attributes(vrf: &str, table_rank: TableRank, paths: &[NxosPath]) -> RouteAttributes {
    let best = || paths.iter().filter(|path| path.is_best);
    let mut hops: Vec<NextHop> = best().map(NxosPath::next_hop).collect();
    // A loopback's address is listed as its subnet too.
    if let Some(own) = hops.iter().find(|hop| matches!(hop, NextHop::Own(_))) {
        hops = vec![own.clone()];
    }
    let is_connected = best().all(|path| path.client == "direct") && !hops.is_empty();
    let mut attributes = RouteAttributes {
        is_connected,
        is_static: best().any(|path| path.client == "static"),
        kind: best().next().map_or(RouteKind::Unknown, |path| kind_of_protocol(&path.client)),
        ..RouteAttributes::of_entry(vrf, table_rank, hops)
    };
    // The paths that are not in use are listed by their preference.
    if !attributes.is_local() {
        for (place, path) in (1..).zip(paths).filter(|(_, path)| !path.is_best) {
            attributes = attributes.with_backup(
                vec![path.next_hop()],
                kind_of_protocol(&path.client),
                place,
            );
        }
    }
    attributes
}

pub fn read_nxos_route_tree(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let tree = parse_tree(output, Some(b"TABLE_path"))?;
    let root = tree.root();
    let mut batch = BatchBuilder::new(output.file);
    let mut key = Vec::new();
    let age = Finder::new("\"uptime\"");
    for table in root.all("ROW_vrf") {
        let vrf = table.get("vrf-name-out");
        for route in table.all("ROW_prefix") {
            let text = route.get("ipprefix");
            let prefix = parse_prefix(&text).map_err(|error| route.problem(error, &text))?;
            let folded = route.each("TABLE_path").filter(|paths| paths.written().starts_with('{'));
            let parse = || {
                let trees: Vec<Tree> = folded
                    .clone()
                    .map(|paths| paths.unfolded(&JSON_SYNTAX))
                    .collect::<Result<_, _>>()?;
                let written =
                    trees.iter().map(Tree::root).chain([route]).flat_map(|it| it.all("ROW_path"));
                let marks_best = written.clone().any(|path| path.has("ubest"));
                let paths: Vec<NxosPath> = written
                    .map(|path| path_of_element(path, marks_best))
                    .collect::<Result<_, _>>()?;
                if paths.is_empty() && route.get("ucast-nhops") != "0" {
                    return Err(route.problem(no_next_hop(), &text));
                }
                Ok(attributes(&vrf, TableRank::Plain, &paths))
            };
            vrf.as_bytes().clone_into(&mut key);
            key.push(0);
            route.write_without(["ipprefix", "uptime", "TABLE_path"], &mut key);
            for paths in folded.clone() {
                write_without_ages(paths.written(), &age, &mut key);
            }
            let attributes = batch.attributes(&key, parse)?;
            batch.add(prefix, attributes, route.line());
        }
    }
    device.coverage.note(output.command.limit.clone());
    device.batches.push(batch.finish());
    Ok(())
}

fn write_without_ages(mut json: &str, age: &Finder, out: &mut Vec<u8>) {
    while let Some([before, _, after]) = split_at_string(json, age) {
        out.extend_from_slice(before.as_bytes());
        json = after;
    }
    out.extend_from_slice(json.as_bytes());
}

/// `marks_best` says that some path of this route has `ubest`. A path without that member is then
/// not in use.
fn path_of_element(path: Element<'_>, marks_best: bool) -> Result<NxosPath<'_>, Problem> {
    let gateway = path.get_any(&["ipnexthop", "ipv6nexthop"]);
    let address = (!gateway.is_empty())
        .then(|| parse_address(&gateway))
        .transpose()
        .map_err(|error| path.problem(error, &gateway))?;
    let vrf = gateway.split_once('%').map(|(_, vrf)| Cow::Owned(vrf.to_owned()));
    Ok(NxosPath {
        address: address.filter(|address| !address.is_unspecified()),
        vrf: vrf.or(Some(path.get("nexthop-vrf-name"))).filter(|vrf| !vrf.is_empty()),
        interface: path.get("ifname"),
        client: path.get("clientname"),
        is_best: !marks_best
            || path.has("ubest") && !path.get("ubest").eq_ignore_ascii_case("false"),
        is_vxlan: path.get("encap").eq_ignore_ascii_case("vxlan") || path.has("segid"),
        vni: path.get("segid").parse().ok(),
        is_labelled: path
            .children()
            .any(|child| child.name().contains("mpls") && !["", "false"].contains(&&*child.text())),
    })
}

pub fn read_nxos_route_text(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let mut routes = TextRoutes::new(output, attributes_of_text);
    let width =
        LazyCell::new(|| output.whole_lines().map(|(_, line)| line.len()).max().unwrap_or(0));
    let mut lines = output.whole_lines().peekable();
    while let Some((number, whole)) = lines.next() {
        // The switch breaks a line at the terminal's width, even within a word.
        let is_rest = |&(_, next): &(u64, &str)| {
            whole.len() >= LEAST_WIDTH && is_rest_of_line(next) && whole.len() + 1 >= *width
        };
        let joined = lines
            .next_if(is_rest)
            .map(|(_, rest)| [whole, &" ".repeat(*width - whole.len()), rest].concat());
        let line = joined.as_deref().unwrap_or(whole).trim();
        if line.starts_with('#') {
            continue;
        }
        let is_path = line.trim_start_matches('*').starts_with("via ");
        if is_path && routes.prefix().is_some() {
            routes.push(line);
        } else if let Some(prefix) =
            line.split_once(", ubest/mbest").and_then(|(prefix, _)| parse_prefix(prefix).ok())
        {
            routes.begin(prefix, number);
        } else if let Some((_, name)) = line.split_once(" Table for VRF ") {
            routes.enter_vrf(name);
        } else if line.starts_with('\'') || is_decoration(line) || says_no_routes(line) {
            continue;
        } else if routes.prefix().is_some() && goes_on(line) {
            routes.push(line);
        } else if !(routes.prefix().is_some()
            && ["recursive next hop", "client-specific", "extended route", "BGP-EVPN", "Tunnel"]
                .iter()
                .any(|start| line.starts_with(start)))
        {
            routes.refuse(number, line);
        }
    }
    routes.finish(device)
}

/// Whether the line begins with a word that can follow a next hop's protocol, and so continues that
/// next hop.
fn goes_on(line: &str) -> bool {
    [",", "tag ", "segid", "tunnelid", "encap", "internal", "external", "(mpls", "MPLS"]
        .iter()
        .any(|start| line.starts_with(start))
}

fn is_rest_of_line(line: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b" ,:()-_".contains(&byte);
    !line.starts_with("  ")
        && line.bytes().all(is_plain)
        && !goes_on(line.trim_start())
        && !says_no_routes(line)
}

fn attributes_of_text(vrf: &str, lines: &[&str]) -> Result<RouteAttributes, CellError> {
    let entries: Vec<String> =
        lines.chunk_by(|_, next| !next.contains("via ")).map(|lines| lines.join(",")).collect();
    let paths: Vec<NxosPath> =
        entries.iter().map(|entry| path_of_text(entry)).collect::<Result<_, _>>()?;
    if paths.is_empty() {
        Err(no_next_hop())
    } else {
        Ok(attributes(vrf, TableRank::Detailed, &paths))
    }
}

/// `*via 192.0.2.1%default, Eth1/1, [200/0], bgp-1, internal, segid: 5000 tunnelid: 0x1 encap: VXLAN`.
fn path_of_text(text: &str) -> Result<NxosPath<'_>, CellError> {
    let (stars, text) = text.split_once("via ").ok_or_else(not_a_route)?;
    let (before, after) = text
        .split_once('[')
        .and_then(|(before, after)| Some((before, after.split_once(']')?.1)))
        .ok_or_else(not_a_route)?;
    let mut path = NxosPath { is_best: stars.len() % 2 == 1, ..NxosPath::default() };
    for piece in before.split(',').map(str::trim).filter(|piece| !piece.is_empty()) {
        let (target, vrf) =
            piece.split_once('%').map_or((piece, None), |(target, vrf)| (target, Some(vrf.into())));
        path.vrf = path.vrf.or(vrf);
        match parse_address(
            target.strip_suffix("/128").or(target.strip_suffix("/32")).unwrap_or(target),
        ) {
            Ok(address) => path.address = Some(address).filter(|address| !address.is_unspecified()),
            Err(_) if target.starts_with(char::is_alphabetic) && !target.contains("::") => {
                path.interface = target.into()
            }
            Err(error) => return Err(error),
        }
    }
    let words: Vec<&str> = after.split([',', ' ', ':']).filter(|word| !word.is_empty()).collect();
    path.client = words.first().copied().unwrap_or_default().into();
    path.vni = word_after(&words, "segid").and_then(|vni| vni.parse().ok());
    path.is_vxlan = words.contains(&"VXLAN") || path.vni.is_some();
    path.is_labelled = words.iter().any(|word| word.to_lowercase().contains("mpls"));
    Ok(path)
}
