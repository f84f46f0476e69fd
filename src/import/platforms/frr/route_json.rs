//! FRR's `show ip route vrf all json` and its IPv6 twin, which SONiC gives too.
//!
//! A file is objects that map prefixes to routes: one, several in a row, or each under the name of
//! its VRF or of its ASIC.

use std::borrow::Cow;
use std::collections::BTreeMap;

use ipnet::IpNet;
use memchr::memmem::Finder;
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::capture::Printout;
use super::json::{Json, JsonCursor, split_at_string, unquoted};
use super::table_text::asked_part;
use crate::error::{Error, Problem, Problems};
use crate::header::{CellError, parse_plain_prefix};
use crate::import::model::{
    BatchBuilder, Cidr, Dump, FormId, NextHop, Platform, RouteForm, Shelf, TableName, Vtep,
    parse_address,
};
use crate::input::snapshot::parse_prefix;
use crate::network::Gap;
use crate::util::Map;

const MAIN_TABLE: u64 = 254;
const IMPLICIT_NULL: u64 = 3;
/// A full table may give each route an AS path of its own.
const MOST_OUTLINES: usize = 1 << 12;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct FrrRoute<'a> {
    /// For a source-specific route, only this has both prefixes.
    #[serde(borrow)]
    prefix: Option<&'a RawValue>,
    protocol: Option<&'a RawValue>,
    vrf_id: u64,
    vrf_name: Option<&'a RawValue>,
    table: Option<u64>,
    selected: bool,
    /// Releases before 7 lack this, and mark the next hops alone.
    installed: bool,
    distance: u64,
    metric: u64,
    nexthops: Option<&'a RawValue>,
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
}

/// Reads the routes of `host`, or of its ASICs, which are devices of their own.
pub fn read_frr(
    printout: &Printout,
    host: &str,
    dump: &mut Dump,
    shelf: &Shelf,
) -> Result<(), Error> {
    let not_json = || {
        Problem::new(
            printout.file,
            "not FRR's table of routes: it is not JSON",
            "dump `show ip route vrf all json`",
        )
    };
    let json = Json::of(printout, &mut dump.warnings).ok_or_else(not_json)?;
    let mut reader = FrrReader {
        printout,
        batches: BTreeMap::new(),
        vrf_names: Map::default(),
        finders: ["\"prefix\"", "\"uptime\""].map(Finder::new),
        problems: Problems::default(),
    };
    let mut cursor = json.cursor("FRR's table of routes");
    while cursor.peek().is_some() {
        reader.read_object(&mut cursor, host, None, 0)?;
    }
    reader.problems.into_result()?;
    for (name, mut batch) in reader.batches {
        batch.rename_vrfs(&reader.vrf_names);
        let device = dump.device(&name);
        device.runs(Platform::Frr);
        device.coverage.note(asked_part(printout));
        device.batches.push(batch.finish(shelf)?);
    }
    Ok(())
}

struct FrrReader<'a> {
    printout: &'a Printout<'a>,
    batches: BTreeMap<String, BatchBuilder>,
    /// The names of the VRFs that some next hops give by number.
    vrf_names: Map<String, String>,
    /// For the members that differ between routes which are otherwise the same.
    finders: [Finder<'static>; 2],
    problems: Problems,
}

/// One object that maps prefixes to routes.
struct FrrTable<'a> {
    /// The name that it stands under.
    vrf: Option<&'a str>,
    /// By a route's text without its prefix and age.
    known: Map<Box<[u8]>, FormId>,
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
            match name.strip_prefix("asic").is_some_and(|number| number.parse::<u32>().is_ok()) {
                true => self.read_object(cursor, &format!("{device}-{name}"), vrf, depth + 1),
                false => self.read_object(cursor, device, Some(&name), depth + 1),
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
            && let (Some(&form), Some(batch)) =
                (table.known.get(&table.text[..]), self.batches.get_mut(device))
        {
            batch.add(prefix, form, cursor.json.line(text));
            cursor.skip(text.len());
            return Ok(());
        }
        let text = cursor.value()?;
        match self.add(cursor.json, text, key, device, table.vrf) {
            Ok(form)
                if prefix.is_some()
                    && likely == Some(text)
                    && table.known.len() < MOST_OUTLINES =>
            {
                table.known.insert(table.text[..].into(), form);
            }
            Ok(_) => {}
            Err(problem) => self.problems.push(problem),
        }
        Ok(())
    }

    /// Gives a route's prefix, and writes the rest of its text but for its age to `outline`.
    fn outline(&self, route: &str, key: &str, outline: &mut Vec<u8>) -> Option<IpNet> {
        let [start, prefix, rest] =
            split_at_string(route, &self.finders[0]).unwrap_or(["", key.trim_matches('"'), route]);
        let [middle, _, end] = split_at_string(rest, &self.finders[1]).unwrap_or([rest, "", ""]);
        let prefix = parse_plain_prefix(prefix.as_bytes())
            .or_else(|| parse_plain_prefix(prefix.replace('\\', "").as_bytes()))?;
        outline.clear();
        [start, middle, end].iter().for_each(|piece| outline.extend_from_slice(piece.as_bytes()));
        // A member of that name further inside would not be the route's.
        (start.bytes().filter(|&byte| byte == b'{').count() < 2).then_some(prefix)
    }

    fn add<'a>(
        &mut self,
        json: &Json<'a>,
        text: &'a str,
        key: &str,
        device: &str,
        vrf: Option<&str>,
    ) -> Result<FormId, Problem> {
        let (route, line): (FrrRoute, _) = (json.parse(text, "a route")?, json.line(text));
        let prefixes = unquoted(route.prefix.map_or(key, RawValue::get));
        let faulty = |error| self.printout.problem(line, error).quoting(&prefixes);
        let (prefix, source) = prefixes.split_once("from").unwrap_or((&prefixes, ""));
        let prefix = parse_prefix(prefix.trim_end()).map_err(faulty)?;
        let source = Some(source.trim())
            .filter(|source| !source.is_empty())
            .map(parse_prefix)
            .transpose()
            .map_err(faulty)?;
        if source.is_some_and(|source| source.addr().is_ipv6() != prefix.addr().is_ipv6()) {
            return Err(faulty(CellError::new(
                "its source is of the other family",
                "dump it again",
            )));
        }
        let vrf = route.vrf_name.map(|name| unquoted(name.get())).or(vrf.map(Cow::from));
        let FrrRoute { vrf_id, table, selected, installed, distance, metric, .. } = route;
        let [protocol, hops] =
            [route.protocol, route.nexthops].map(|text| text.map_or("", RawValue::get));
        let meaning = format!(
            "{:?}{protocol}{hops}",
            (source, &vrf, vrf_id, table, selected, installed, distance, metric)
        );

        let batch = self
            .batches
            .entry(device.to_owned())
            .or_insert_with(|| BatchBuilder::new(self.printout.file));
        let form = batch.form(meaning.as_bytes(), || {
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
            let source = source.map(Cidr::from).filter(|source| !source.is_default());
            Ok(RouteForm { source, ..route.form(vrf, &hops).map_err(faulty)? })
        })?;
        batch.add(prefix, form, line);
        Ok(form)
    }
}

fn numbered_vrf(id: u64) -> String {
    if id == 0 { String::new() } else { format!("vrf{id}") }
}

impl FrrRoute<'_> {
    fn form(&self, vrf: Option<String>, hops: &[FrrHop]) -> Result<RouteForm, CellError> {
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
        let (has_marks, has_repeats) =
            (hops.iter().any(|hop| hop.fib), hops.iter().any(|hop| hop.duplicate));
        let is_used = |hop: &&FrrHop| {
            hop.fib || hop.active && if has_marks { has_repeats } else { self.installed }
        };
        // A recursive next hop is followed by those that it resolves to.
        let has_resolved = hops.iter().filter(is_used).any(|hop| !hop.recursive);
        let used = hops.iter().filter(is_used).filter(|hop| !(hop.recursive && has_resolved));
        Ok(RouteForm {
            table,
            rank: [u64::from(!self.selected), self.distance, self.metric],
            hops: used.map(|hop| hop.next_hop(protocol == "local")).collect::<Result<_, _>>()?,
            is_connected: protocol == "connected",
            is_static: protocol == "static",
            ..RouteForm::default()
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
                NextHop::Unknown(Gap::Mpls, "an SRv6 behaviour".to_owned())
            }
            (_, Some(interface)) if self.link_down => NextHop::DeadLink(interface),
            (Some(remote), _) if self.vni.is_some() => NextHop::Vxlan(Vtep { remote, vni }),
            (_, interface) if is_labelled => NextHop::Unknown(
                Gap::Mpls,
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
