//! FRR's `show ip route vrf all json` and its IPv6 twin, which SONiC gives too.
//!
//! A file is objects that map prefixes to routes: one, several in a row, or each under the name of
//! its VRF or of its ASIC.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value;
use serde_json::value::RawValue;

use super::capture::Printout;
use super::json::Json;
use crate::error::{Error, Problem, Problems};
use crate::header::CellError;
use crate::import::model::{
    BatchBuilder, Cidr, Dump, NextHop, RouteForm, Shelf, TableName, parse_address,
};
use crate::input::snapshot::parse_prefix;
use crate::network::Gap;
use crate::util::Map;

const MAIN_TABLE: u64 = 254;
const IMPLICIT_NULL: u64 = 3;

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
        json: &json,
        batches: BTreeMap::new(),
        vrf_names: Map::default(),
        key: Vec::new(),
        problems: Problems::default(),
    };
    let mut stream = serde_json::Deserializer::from_str(json.text);
    loop {
        let level = Nesting { reader: &mut reader, device: host, vrf: None, key: None, depth: 0 };
        let outcome = stream.deserialize_map(level);
        outcome
            .map_err(|error| json.problem(&error, json.line(json.text), "FRR's table of routes"))?;
        if stream.end().is_ok() {
            break;
        }
    }
    reader.problems.into_result()?;
    for (name, mut batch) in reader.batches {
        batch.rename_vrfs(&reader.vrf_names);
        dump.device(&name).batches.push(batch.finish(shelf)?);
    }
    Ok(())
}

struct FrrReader<'a> {
    printout: &'a Printout<'a>,
    json: &'a Json<'a>,
    batches: BTreeMap<String, BatchBuilder>,
    /// The names of the VRFs that some next hops give by number.
    vrf_names: Map<String, String>,
    key: Vec<u8>,
    problems: Problems,
}

/// An object of the file, or the list of routes under one of its keys.
struct Nesting<'a, 'b> {
    reader: &'b mut FrrReader<'a>,
    device: &'b str,
    vrf: Option<&'b str>,
    key: Option<&'a RawValue>,
    depth: usize,
}

/// A string without its quotes. Old releases escape each slash, in a prefix twice.
fn unquoted(value: &RawValue) -> Cow<'_, str> {
    let text = value.get().trim_matches('"');
    if !text.contains('\\') {
        return text.into();
    }
    serde_json::from_str::<String>(value.get()).unwrap_or_default().replace("\\/", "/").into()
}

impl<'a> DeserializeSeed<'a> for Nesting<'a, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'a>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'a> Visitor<'a> for Nesting<'a, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.key.is_some() { "a list of routes" } else { "an object" })
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<(), A::Error> {
        if self.depth > 2 {
            return Err(de::Error::invalid_type(de::Unexpected::Map, &self));
        }
        let name = self.key.map(unquoted);
        let is_asic = |name: &&str| {
            name.strip_prefix("asic").is_some_and(|number| number.parse::<u32>().is_ok())
        };
        let asic = name.as_deref().filter(is_asic).map(|asic| format!("{}-{asic}", self.device));
        let (device, vrf) = match &asic {
            Some(asic) => (asic.as_str(), self.vrf),
            None => (self.device, name.as_deref()),
        };
        while let Some(key) = map.next_key()? {
            map.next_value_seed(Nesting {
                reader: &mut *self.reader,
                device,
                vrf,
                key: Some(key),
                depth: self.depth + 1,
            })?;
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut routes: A) -> Result<(), A::Error> {
        let key = self.key.ok_or_else(|| de::Error::invalid_type(de::Unexpected::Seq, &self))?;
        while let Some(route) = routes.next_element()? {
            if let Err(problem) = self.reader.add(&route, key, self.device, self.vrf) {
                self.reader.problems.push(problem);
            }
        }
        Ok(())
    }
}

impl<'a> FrrReader<'a> {
    fn add(
        &mut self,
        route: &FrrRoute<'a>,
        key: &'a RawValue,
        device: &str,
        vrf: Option<&str>,
    ) -> Result<(), Problem> {
        let (json, printout) = (self.json, self.printout);
        let line = json.line(route.prefix.or(route.protocol).unwrap_or(key).get());
        let prefixes = unquoted(route.prefix.unwrap_or(key));
        let faulty = |error| printout.problem(line, error).quoting(&prefixes);
        let (prefix, source) = prefixes.split_once("from").unwrap_or((&prefixes, ""));
        let prefix = parse_prefix(prefix.trim_end()).map_err(faulty)?;

        self.key.clear();
        let texts = [route.protocol, route.vrf_name, route.nexthops]
            .map(|text| text.map_or("", RawValue::get));
        for text in texts.into_iter().chain([source, vrf.unwrap_or_default()]) {
            self.key.extend_from_slice(text.as_bytes());
            self.key.push(0);
        }
        let numbers = [route.vrf_id, route.table.unwrap_or(0), route.distance, route.metric];
        self.key.extend_from_slice(bytemuck::cast_slice(&numbers));
        self.key.extend([route.selected, route.installed, prefix.addr().is_ipv6()].map(u8::from));

        if !self.batches.contains_key(device) {
            self.batches.insert(device.to_owned(), BatchBuilder::new(printout.file));
        }
        let batch = self.batches.get_mut(device).expect("it was just added");
        let form = batch.form(&self.key, || {
            let vrf = route.vrf_name.map(unquoted).or(vrf.map(Cow::from)).map(Cow::into_owned);
            self.vrf_names.extend(
                vrf.clone()
                    .filter(|_| route.vrf_id != 0)
                    .map(|name| (numbered_vrf(route.vrf_id), name)),
            );
            let brief = CellError::new(
                "the route has no next hops, as in FRR's brief form",
                "dump `show ip route vrf all json`, without `brief`",
            );
            let hops: Vec<FrrHop> = json
                .parse(route.nexthops.ok_or_else(|| faulty(brief))?.get(), "a list of next hops")?;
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
            let form = route.form(vrf, &hops).map_err(faulty)?;
            Ok(RouteForm {
                source: source.map(Cidr::from).filter(|source| !source.is_default()),
                ..form
            })
        })?;
        batch.add(prefix, form, line);
        Ok(())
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
        let protocol = self.protocol.map(unquoted).unwrap_or_default();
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
        let is_tunnel = self.labels.iter().any(|&label| label != IMPLICIT_NULL)
            || self.seg6.is_some()
            || self.vni.is_some();
        Ok(match (address, interface) {
            _ if self.unreachable || self.blackhole || self.reject || self.admin_prohibited => {
                NextHop::Discard
            }
            (_, interface) if is_local => NextHop::Own(interface.unwrap_or_default()),
            _ if self.seg6local.is_some() => {
                NextHop::Unknown(Gap::Tunnel, "an SRv6 behaviour".to_owned())
            }
            (_, Some(interface)) if self.link_down => NextHop::DeadLink(interface),
            (_, interface) if is_tunnel => NextHop::Unknown(
                Gap::Tunnel,
                format!("labels towards {}", self.ip.clone().or(interface).unwrap_or_default()),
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
