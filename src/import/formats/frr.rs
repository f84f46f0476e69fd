//! FRR's `show ip route vrf all json` and its IPv6 twin, which SONiC gives too.
//!
//! A file is objects that map prefixes to routes: one, several in a row, or each under the name of
//! its VRF or of its ASIC.

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::json::{Json, JsonMembers};
use crate::error::{Error, Problem, Problems};
use crate::header::CellError;
use crate::import::model::{Dump, NextHop, Node, Port, Route, Topic, parse_address};
use crate::input::snapshot::parse_prefix;
use crate::input::text::{Text, decode};
use crate::util::Map;

const MAIN_TABLE: u64 = 254;
const IMPLICIT_NULL: u64 = 3;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct FrrRoute {
    protocol: String,
    vrf_id: u64,
    vrf_name: Option<String>,
    table: Option<u64>,
    selected: bool,
    /// Releases before 7 lack this, and mark the next hops alone.
    installed: bool,
    distance: u64,
    metric: u64,
    nexthops: Vec<FrrHop>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct FrrHop {
    ip: Option<String>,
    interface_name: Option<String>,
    /// A name, or a number in older releases.
    vrf: Option<Value>,
    fib: bool,
    active: bool,
    recursive: bool,
    unreachable: bool,
    blackhole: bool,
    reject: bool,
    #[serde(alias = "admin-prohibited")]
    admin_prohibited: bool,
    labels: Vec<u64>,
    seg6: Option<Value>,
    vni: Option<Value>,
}

struct PlacedRoute {
    device: String,
    /// The name that the object stood under.
    vrf: Option<String>,
    prefix: String,
    line: u64,
    entry: FrrRoute,
}

pub fn read(text: &Text, host: &str, dump: &mut Dump) -> Result<(), Error> {
    let content = decode(text.bytes());
    let (json, mut found) = (Json::new(&text.name, &content), Vec::new());
    json.values()?
        .into_iter()
        .try_for_each(|object| collect(&json, object, (host, None), 0, &mut found))?;
    let name_of = |found: &PlacedRoute| {
        Some((found.entry.vrf_id, found.entry.vrf_name.clone().or(found.vrf.clone())?))
    };
    let vrf_names: Map<u64, String> =
        found.iter().filter_map(name_of).filter(|(id, _)| *id != 0).collect();
    let mut problems = Problems::default();
    for found in &found {
        if let Err(error) = add(found, &vrf_names, format!("{}:{}", text.name, found.line), dump) {
            problems.push(Problem::of(&text.name, error).at(found.line).quoting(&found.prefix));
        }
    }
    problems.into_result()
}

fn collect<'a>(
    json: &Json<'a>,
    object: &'a RawValue,
    (device, vrf): (&str, Option<&str>),
    depth: usize,
    found: &mut Vec<PlacedRoute>,
) -> Result<(), Problem> {
    for (key, value) in json.parse::<JsonMembers>(object, "FRR's table of routes")?.0 {
        let is_asic = key.strip_prefix("asic").is_some_and(|number| number.parse::<u32>().is_ok());
        if !value.get().starts_with('{') || depth == 2 {
            for route in json.parse::<Vec<&RawValue>>(value, "a list of routes")? {
                let (entry, line) = (json.parse(route, "a route")?, json.line(route));
                found.push(PlacedRoute {
                    device: device.to_owned(),
                    vrf: vrf.map(str::to_owned),
                    prefix: key.replace("\\/", "/"),
                    line,
                    entry,
                });
            }
        } else if is_asic {
            collect(json, value, (&format!("{device}-{key}"), vrf), depth + 1, found)?;
        } else {
            collect(json, value, (device, Some(&key)), depth + 1, found)?;
        }
    }
    Ok(())
}

fn add(
    found: &PlacedRoute,
    vrf_names: &Map<u64, String>,
    origin: String,
    dump: &mut Dump,
) -> Result<(), CellError> {
    let PlacedRoute { entry, device, .. } = found;
    let (prefix, source) = match found.prefix.split_once(" from ") {
        Some((prefix, source)) => (parse_prefix(prefix)?, Some(parse_prefix(source)?)),
        None => (parse_prefix(&found.prefix)?, None),
    };
    let vrf_of = |id: u64| {
        vrf_names
            .get(&id)
            .cloned()
            .unwrap_or_else(|| if id == 0 { String::new() } else { format!("vrf{id}") })
    };
    let named = entry.vrf_name.clone().or(found.vrf.clone());
    let mut node = Node::new(device, &named.unwrap_or_else(|| vrf_of(entry.vrf_id)));
    if let Some(table) =
        entry.table.filter(|&table| table != MAIN_TABLE && table != 0 && node.name() == *device)
    {
        node.vrf = format!("table{table}");
        dump.notes.add(Topic::PolicyTable, node.name());
    }

    let has_marks = entry.nexthops.iter().any(|hop| hop.fib);
    let is_used = |hop: &&FrrHop| if has_marks { hop.fib } else { entry.installed && hop.active };
    let drops =
        |hop: &FrrHop| hop.unreachable || hop.blackhole || hop.reject || hop.admin_prohibited;
    // A recursive next hop is followed by those that it resolves to.
    let has_resolved = entry.nexthops.iter().filter(is_used).any(|hop| !hop.recursive);
    let is_own = entry.protocol == "local"
        || entry.protocol == "connected" && prefix.prefix_len() == prefix.max_prefix_len();
    let mut hops = Vec::new();
    for hop in entry.nexthops.iter().filter(is_used).filter(|hop| !(hop.recursive && has_resolved))
    {
        let interface = hop.interface_name.clone().filter(|name| name != "unknown");
        let vrf = hop
            .vrf
            .as_ref()
            .and_then(|vrf| vrf.as_str().map(str::to_owned).or(vrf.as_u64().map(vrf_of)));
        let is_tunnel = hop.labels.iter().any(|&label| label != IMPLICIT_NULL)
            || hop.seg6.is_some()
            || hop.vni.is_some();
        let address = hop
            .ip
            .as_deref()
            .map(parse_address)
            .transpose()?
            .filter(|address| !address.is_unspecified());
        hops.push(match (address, interface) {
            _ if drops(hop) => NextHop::Drop,
            (_, interface) if is_own => {
                let port = Port {
                    node: node.clone(),
                    interface: interface.unwrap_or_default(),
                    address: Some(prefix),
                    mac: None,
                    origin: origin.clone(),
                };
                dump.ports.push(port);
                NextHop::Local
            }
            (_, interface) if is_tunnel => NextHop::Tunnel(format!(
                "labels towards {}",
                hop.ip.clone().or(interface).unwrap_or_default()
            )),
            (Some(address), interface) => NextHop::Gateway { address, interface, vrf },
            (None, Some(interface)) => NextHop::Interface(interface),
            (None, None) => vrf.map(NextHop::Vrf).ok_or_else(|| {
                CellError::new("a next hop has neither address nor interface", "dump it again")
            })?,
        });
    }
    dump.add(Route {
        node,
        prefix,
        source,
        rank: [u64::from(!entry.selected), entry.distance, entry.metric],
        hops,
        origin,
    });
    Ok(())
}
