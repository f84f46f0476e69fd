//! `show ip route` and `show ipv6 route` of NX-OS, as text, JSON or XML.

use crate::error::{Error, Problem};
use crate::header::CellError;
use crate::import::formats::capture::Printout;
use crate::import::formats::json::split_at_string;
use crate::import::formats::linux::word_after;
use crate::import::formats::table_text::{
    TextRoutes, asked_part, is_chatter, no_next_hop, not_a_route, tells_of_no_routes,
};
use crate::import::formats::tree::{Element, JSON_SYNTAX, Tree};
use crate::import::model::{
    BatchBuilder, Device, NextHop, Platform, Rendering, RouteForm, Shelf, Vtep, parse_address,
};
use crate::input::snapshot::parse_prefix;
use crate::network::Gap;
use std::borrow::Cow;
use std::cell::LazyCell;
use std::net::IpAddr;

use memchr::memmem::Finder;

/// Of a terminal, less a space that may have been trimmed.
const LEAST_WIDTH: usize = 79;

/// One next hop.
#[derive(Default)]
struct NxosPath<'a> {
    address: Option<IpAddr>,
    vrf: Option<Cow<'a, str>>,
    interface: Cow<'a, str>,
    /// The protocol, perhaps with its instance.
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
            // These name the device's own address, or the host's.
            ("direct" | "hmm" | "am", _) if !self.interface.is_empty() => {
                NextHop::towards(None, Some(&self.interface), None)
            }
            (_, Some(remote)) if self.is_vxlan => NextHop::Vxlan(Vtep { remote, vni: self.vni }),
            (_, Some(address)) if self.is_labelled => {
                NextHop::Unknown(Gap::Mpls, format!("towards {address}"))
            }
            (_, address) => NextHop::towards(address, Some(&self.interface), vrf),
        }
    }
}

fn form(vrf: &str, rendering: Rendering, paths: &[NxosPath]) -> RouteForm {
    let best = || paths.iter().filter(|path| path.is_best);
    let mut hops: Vec<NextHop> = best().map(NxosPath::next_hop).collect();
    // A loopback's address is listed as its subnet too.
    if let Some(own) = hops.iter().find(|hop| matches!(hop, NextHop::Own(_))) {
        hops = vec![own.clone()];
    }
    let is_connected = best().all(|path| path.client == "direct") && !hops.is_empty();
    RouteForm {
        is_connected,
        is_static: best().any(|path| path.client == "static"),
        ..RouteForm::of_entry(vrf, rendering, hops)
    }
}

pub fn read_nxos_route_tree(
    printout: &Printout,
    root: Element,
    device: &mut Device,
    shelf: &Shelf,
) -> Result<(), Error> {
    let (mut batch, mut key) = (BatchBuilder::new(printout.file), Vec::new());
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
                Ok(form(&vrf, Rendering::Plain, &paths))
            };
            vrf.as_bytes().clone_into(&mut key);
            key.push(0);
            route.write_without(["ipprefix", "uptime", "TABLE_path"], &mut key);
            folded.clone().for_each(|paths| write_without_ages(paths.written(), &age, &mut key));
            let form = batch.form(&key, parse)?;
            batch.add(prefix, form, route.line());
        }
    }
    device.coverage.note(asked_part(printout));
    device.batches.push(batch.finish(shelf)?);
    Ok(())
}

fn write_without_ages(mut json: &str, age: &Finder, out: &mut Vec<u8>) {
    while let Some([before, _, after]) = split_at_string(json, age) {
        out.extend_from_slice(before.as_bytes());
        json = after;
    }
    out.extend_from_slice(json.as_bytes());
}

/// `marks_best` says that the route's best paths have a mark, which the others may lack.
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

pub fn read_nxos_route_text(
    printout: &Printout,
    device: &mut Device,
    shelf: &Shelf,
) -> Result<(), Error> {
    let mut routes = TextRoutes::new(printout, form_of_text);
    let width =
        LazyCell::new(|| printout.whole_lines().map(|(_, line)| line.len()).max().unwrap_or(0));
    let mut lines = printout.whole_lines().peekable();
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
        } else if line.starts_with('\'') || is_chatter(line) || tells_of_no_routes(line) {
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
    device.runs(Platform::Nxos);
    routes.finish(device, shelf)
}

/// Whether a line begins with a whole word of what follows a next hop's protocol.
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
        && !tells_of_no_routes(line)
}

fn form_of_text(vrf: &str, lines: &[&str]) -> Result<RouteForm, CellError> {
    let entries: Vec<String> =
        lines.chunk_by(|_, next| !next.contains("via ")).map(|lines| lines.join(",")).collect();
    let paths: Vec<NxosPath> =
        entries.iter().map(|entry| path_of_text(entry)).collect::<Result<_, _>>()?;
    if paths.is_empty() { Err(no_next_hop()) } else { Ok(form(vrf, Rendering::Detailed, &paths)) }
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
