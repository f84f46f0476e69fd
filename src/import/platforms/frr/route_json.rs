//! `show ip route vrf all json`, and the same for IPv6. SONiC prints it too.
//!
//! The file has objects that map prefixes to routes. There may be one, several in a row, or one
//! under the name of each VRF or ASIC.

use std::borrow::Cow;
use std::collections::BTreeMap;

use ipnet::IpNet;
use memchr::memmem::Finder;
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use crate::error::{Error, Problem, Problems};
use crate::header::{CellError, HasFamily, parse_plain_prefix};
use crate::import::files::CommandOutput;
use crate::import::model::{
    AttributesId, BatchBuilder, Cidr, Device, NextHop, RouteAttributes, TableName, Vtep,
    kind_of_protocol, parse_address,
};
use crate::import::syntax::{Json, JsonCursor, split_at_string, unquoted};
use crate::input::snapshot::parse_prefix;
use crate::network::{RouteKind, UnknownCause};
use crate::util::Map;

const MAIN_TABLE: u64 = 254;
const IMPLICIT_NULL: u64 = 3;
/// Limits the cache of routes. In a full Internet table each route may have an AS path of its own.
const MOST_OUTLINES: usize = 1 << 12;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct FrrRoute<'a> {
    /// For a source-specific route only this member has both prefixes. The key has just the
    /// destination.
    #[serde(borrow)]
    prefix: Option<&'a RawValue>,
    protocol: Option<&'a RawValue>,
    vrf_id: u64,
    vrf_name: Option<&'a RawValue>,
    table: Option<u64>,
    selected: bool,
    /// Releases before 7 lack this member, and mark only the next hops.
    installed: bool,
    failed: bool,
    offload_failed: bool,
    /// It waits to be installed.
    queued: bool,
    distance: u64,
    metric: u64,
    nexthops: Option<&'a RawValue>,
    backup_nexthops: Option<&'a RawValue>,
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
    duplicate: bool,
    recursive: bool,
    link_down: bool,
    unreachable: bool,
    blackhole: bool,
    reject: bool,
    #[serde(alias = "admin-prohibited")]
    admin_prohibited: bool,
    labels: Vec<u64>,
    seg6: Option<Value>,
    seg6local: Option<Value>,
    vni: Option<Value>,
    weight: Option<u32>,
}

/// The routes of a switch with several ASICs go into [`Device::asics`].
pub fn read_frr_route_json(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let not_json = || {
        Problem::new(
            output.file,
            "not FRR's table of routes: it is not JSON",
            "dump `show ip route vrf all json`",
        )
    };
    let json = Json::of(output, &mut device.warnings).ok_or_else(not_json)?;
    let mut reader = FrrReader {
        output,
        batches: BTreeMap::new(),
        vrf_names: Map::default(),
        finders: ["\"prefix\"", "\"uptime\""].map(Finder::new),
        problems: Problems::default(),
    };
    let mut cursor = json.cursor("FRR's table of routes");
    while cursor.peek().is_some() {
        reader.read_object(&mut cursor, &device.name, None, 0)?;
    }
    reader.problems.into_result()?;
    for (name, mut batch) in reader.batches {
        batch.rename_vrfs(&reader.vrf_names);
        let device = if name == device.name {
            &mut *device
        } else {
            device.asics.entry(name).or_insert_with_key(|name| Device::named(name))
        };
        device.coverage.note(output.command.limit.clone());
        device.shows_backups = true;
        device.batches.push(batch.finish());
    }
    Ok(())
}

struct FrrReader<'a> {
    output: &'a CommandOutput<'a>,
    batches: BTreeMap<String, BatchBuilder>,
    /// The names of the VRFs that some next hops give by number.
    vrf_names: Map<String, String>,
    /// Find `prefix` and `uptime`, the two members that differ between routes that are otherwise
    /// equal.
    finders: [Finder<'static>; 2],
    problems: Problems,
}

/// One object that maps prefixes to routes.
struct FrrTable<'a> {
    /// The VRF whose name is the key of this object.
    vrf: Option<&'a str>,
    /// The attributes of routes, by their text without prefix and uptime.
    known: Map<Box<[u8]>, AttributesId>,
    text: Vec<u8>,
}

impl FrrReader<'_> {
    fn read_object(
        &mut self,
        cursor: &mut JsonCursor,
        device: &str,
        vrf: Option<&str>,
        depth: usize,
    ) -> Result<(), Problem> {
        let mut table = FrrTable { vrf, known: Map::default(), text: Vec::new() };
        cursor.between(*b"{}", |cursor| {
            let key = cursor.key()?;
            if cursor.peek() != Some(b'{') || depth == 2 {
                return cursor
                    .between(*b"[]", |cursor| self.read_route(cursor, key, device, &mut table));
            }
            let name = unquoted(key);
            if name.strip_prefix("asic").is_some_and(|number| number.parse::<u32>().is_ok()) {
                self.read_object(cursor, &format!("{device}-{name}"), vrf, depth + 1)
            } else {
                self.read_object(cursor, device, Some(&name), depth + 1)
            }
        })
    }

    fn read_route(
        &mut self,
        cursor: &mut JsonCursor,
        key: &str,
        device: &str,
        table: &mut FrrTable,
    ) -> Result<(), Problem> {
        let likely = cursor.likely_object();
        let prefix = likely.and_then(|text| self.outline(text, key, &mut table.text));
        if let (Some(text), Some(prefix)) = (likely, prefix)
            && let (Some(&attributes), Some(batch)) =
                (table.known.get(&table.text[..]), self.batches.get_mut(device))
        {
            batch.add(prefix, attributes, cursor.json.line(text));
            cursor.skip(text.len());
            return Ok(());
        }
        let text = cursor.value()?;
        match self.add(cursor.json, text, key, device, table.vrf) {
            Ok(attributes)
                if prefix.is_some()
                    && likely == Some(text)
                    && table.known.len() < MOST_OUTLINES =>
            {
                table.known.insert(table.text[..].into(), attributes);
            }
            Ok(_) => {}
            Err(problem) => self.problems.push(problem),
        }
        Ok(())
    }

    /// Returns a route's prefix, and writes the route's text without prefix and uptime to
    /// `outline`.
    fn outline(&self, route: &str, key: &str, outline: &mut Vec<u8>) -> Option<IpNet> {
        let [start, prefix, rest] =
            split_at_string(route, &self.finders[0]).unwrap_or(["", key.trim_matches('"'), route]);
        let [middle, _, end] = split_at_string(rest, &self.finders[1]).unwrap_or([rest, "", ""]);
        let prefix = parse_plain_prefix(prefix.as_bytes())
            .or_else(|| parse_plain_prefix(prefix.replace('\\', "").as_bytes()))?;
        outline.clear();
        for piece in [start, middle, end].iter() {
            outline.extend_from_slice(piece.as_bytes());
        }
        // A `prefix` inside a nested object would not be the route's own.
        (start.bytes().filter(|&byte| byte == b'{').count() < 2).then_some(prefix)
    }

    fn add<'a>(
        &mut self,
        json: &Json<'a>,
        text: &'a str,
        key: &str,
        device: &str,
        vrf: Option<&str>,
    ) -> Result<AttributesId, Problem> {
        let route: FrrRoute = json.parse(text, "a route")?;
        let line = json.line(text);
        let prefixes = unquoted(route.prefix.map_or(key, RawValue::get));
        let faulty = |error| self.output.problem(line, error).quoting(&prefixes);
        let (prefix, source) = prefixes.split_once("from").unwrap_or((&prefixes, ""));
        let prefix = parse_prefix(prefix.trim_end()).map_err(faulty)?;
        let source = Some(source.trim())
            .filter(|source| !source.is_empty())
            .map(parse_prefix)
            .transpose()
            .map_err(faulty)?;
        if source.is_some_and(|source| source.family() != prefix.family()) {
            return Err(faulty(CellError::new(
                "its source is of the other family",
                "dump it again",
            )));
        }
        let vrf = route.vrf_name.map(|name| unquoted(name.get())).or(vrf.map(Cow::from));
        let FrrRoute { vrf_id, table, selected, installed, distance, metric, .. } = route;
        let [protocol, hops, backups] = [route.protocol, route.nexthops, route.backup_nexthops]
            .map(|text| text.map_or("", RawValue::get));
        let row_content = format!(
            "{:?}{protocol}{hops}{backups}",
            (
                source,
                &vrf,
                vrf_id,
                table,
                selected,
                installed,
                distance,
                metric,
                route.has_failed()
            )
        );

        let batch = self
            .batches
            .entry(device.to_owned())
            .or_insert_with(|| BatchBuilder::new(self.output.file));
        let attributes = batch.attributes(row_content.as_bytes(), || {
            let vrf = vrf.map(Cow::into_owned);
            self.vrf_names.extend(
                vrf.clone().filter(|_| vrf_id != 0).map(|name| (numbered_vrf(vrf_id), name)),
            );
            if hops.is_empty() {
                let remedy = "dump `show ip route vrf all json`, without `brief`";
                return Err(faulty(CellError::new(
                    "the route has no next hops, as in FRR's brief form",
                    remedy,
                )));
            }
            let hops: Vec<FrrHop> = json.parse(hops, "a list of next hops")?;
            let backups: Vec<FrrHop> = if backups.is_empty() {
                Vec::new()
            } else {
                json.parse(backups, "a list of next hops")?
            };
            let source = source.map(Cidr::from).filter(|source| !source.is_default());
            Ok(RouteAttributes {
                source,
                ..route.attributes(vrf, &hops, &backups).map_err(faulty)?
            })
        })?;
        batch.add(prefix, attributes, line);
        Ok(attributes)
    }
}

fn numbered_vrf(id: u64) -> String {
    if id == 0 { String::new() } else { format!("vrf{id}") }
}

impl FrrRoute<'_> {
    fn has_failed(&self) -> bool {
        self.failed || self.offload_failed || self.queued && !self.installed && self.selected
    }

    fn attributes(
        &self,
        vrf: Option<String>,
        hops: &[FrrHop],
        backups: &[FrrHop],
    ) -> Result<RouteAttributes, CellError> {
        let table = match (
            TableName::of_vrf(&vrf.unwrap_or_else(|| numbered_vrf(self.vrf_id))),
            self.table,
        ) {
            (TableName::Main, Some(table)) if table != MAIN_TABLE && table != 0 => {
                TableName::Other(format!("table{table}"))
            }
            (table, _) => table,
        };
        let protocol = self.protocol.map(|name| unquoted(name.get())).unwrap_or_default();
        // Where next hops repeat, releases before 10.7 may leave the mark off a branch that is in use.
        let has_marks = hops.iter().any(|hop| hop.fib);
        let has_repeats = hops.iter().any(|hop| hop.duplicate);
        let is_used = |hop: &&FrrHop| {
            hop.fib || hop.active && if has_marks { has_repeats } else { self.installed }
        };
        // A recursive next hop is followed by those that it resolves to.
        let has_resolved = hops.iter().filter(is_used).any(|hop| !hop.recursive);
        let used = hops.iter().filter(is_used).filter(|hop| !(hop.recursive && has_resolved));
        // A recursive static route moves with the route to its gateway, which is not followed.
        let is_recursive = hops.iter().any(|hop| hop.recursive);
        let kind = match kind_of_protocol(&protocol) {
            RouteKind::Static if is_recursive => RouteKind::Unknown,
            kind => kind,
        };
        let attributes = RouteAttributes {
            table,
            kind,
            rank: [u64::from(!self.selected), self.distance, self.metric],
            hops: used
                .clone()
                .map(|hop| hop.next_hop(protocol == "local"))
                .collect::<Result<_, _>>()?,
            is_connected: protocol == "connected",
            is_static: protocol == "static",
            ..RouteAttributes::default()
        };
        let waiting = if attributes.hops.is_empty() && !self.selected { hops } else { backups };
        let waiting = waiting.iter().filter(|hop| hop.active && !hop.recursive);
        let waiting = waiting.filter(|_| !["connected", "local"].contains(&&*protocol));
        let waiting = waiting.map(|hop| hop.next_hop(false)).collect::<Result<_, _>>()?;
        let attributes = attributes.with_weights(used.map(|hop| hop.weight)).with_backup(
            waiting,
            kind,
            self.distance,
        );
        // A route that lost to a better one is not meant to be installed.
        Ok(if self.has_failed() {
            RouteAttributes { has_failed: self.selected, ..attributes.failed() }
        } else {
            attributes
        })
    }
}

impl FrrHop {
    fn next_hop(&self, is_local: bool) -> Result<NextHop, CellError> {
        let interface = self.interface_name.clone().filter(|name| name != "unknown");
        let vrf = self
            .vrf
            .as_ref()
            .and_then(|vrf| vrf.as_str().map(str::to_owned).or(vrf.as_u64().map(numbered_vrf)));
        let address = self
            .ip
            .as_deref()
            .map(parse_address)
            .transpose()?
            .filter(|address| !address.is_unspecified());
        let is_labelled =
            self.labels.iter().any(|&label| label != IMPLICIT_NULL) || self.seg6.is_some();
        let vni = self.vni.as_ref().and_then(Value::as_u64).and_then(|vni| vni.try_into().ok());
        Ok(match (address, interface) {
            _ if self.unreachable || self.blackhole || self.reject || self.admin_prohibited => {
                NextHop::Discard
            }
            (_, interface) if is_local => NextHop::Own(interface.unwrap_or_default()),
            _ if self.seg6local.is_some() => {
                NextHop::Unknown(UnknownCause::Mpls, "an SRv6 behaviour".to_owned())
            }
            (_, Some(interface)) if self.link_down => NextHop::DeadLink(interface),
            (Some(remote), _) if self.vni.is_some() => NextHop::Vxlan(Vtep::new(remote, vni)),
            (_, interface) if is_labelled => NextHop::Unknown(
                UnknownCause::Mpls,
                format!("towards {}", self.ip.clone().or(interface).unwrap_or_default()),
            ),
            (Some(address), Some(interface)) => NextHop::Gateway { address, interface },
            (Some(address), None) => NextHop::Recursive { address, vrf },
            (None, Some(interface)) => NextHop::Interface(interface),
            (None, None) => vrf.map(NextHop::Vrf).ok_or_else(|| {
                CellError::new("a next hop has neither address nor interface", "dump it again")
            })?,
        })
    }
}
