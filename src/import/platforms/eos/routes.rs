//! `show ip route vrf all | json` and its IPv6 twin.

use crate::error::{Error, Problem};
use crate::header::CellError;
use crate::import::formats::capture::Printout;
use crate::import::formats::json::{Json, JsonCursor, unquoted};
use crate::import::formats::table_text::{asked_part, asked_vrf, no_next_hop, not_a_route};
use crate::import::model::{
    BatchBuilder, Device, DoubtedTraffic, FormId, Guard, GuardKind, NextHop, Platform, Rendering,
    RouteForm, Shelf, Vtep, parse_address,
};
use crate::input::snapshot::parse_prefix;
use crate::network::Gap;
use crate::util::Map;
use serde::Deserialize;
use serde_json::Value;
use std::borrow::Cow;

const MOST_WRAPPERS: usize = 6;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct EosRoute<'a> {
    route_action: Option<&'a str>,
    route_type: &'a str,
    route_leaked: bool,
    #[serde(borrow)]
    vias: Vec<EosVia<'a>>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct EosVia<'a> {
    #[serde(borrow)]
    interface: Cow<'a, str>,
    nexthop_addr: &'a str,
    vtep_addr: &'a str,
    vni: Option<Value>,
    #[serde(alias = "vrf")]
    egress_vrf: Option<String>,
    #[serde(alias = "mplsLabels", alias = "labelStack")]
    mpls_label: Option<Value>,
    tunnel_descriptor: Option<Value>,
    #[serde(alias = "nexthopGroupName", alias = "nhGroupName")]
    nexthop_group: Option<Value>,
}

pub fn read_eos_routes(
    printout: &Printout,
    device: &mut Device,
    shelf: &Shelf,
) -> Result<(), Error> {
    let json = Json::of(printout, &mut device.warnings)
        .ok_or_else(|| printout.problem(printout.first_line, not_a_route()))?;
    let mut reader = EosReader {
        printout,
        batch: BatchBuilder::new(printout.file),
        host_only_vrfs: Vec::new(),
        known: Map::default(),
    };
    let mut cursor = json.cursor("EOS's table of routes");
    while cursor.peek().is_some() {
        reader.read_part(&mut cursor, asked_vrf(printout), 0)?;
    }
    // A VRF that routes IPv4 alone says of IPv6 that routing is disabled.
    let batch = reader.batch.finish(shelf)?;
    for vrf in reader.host_only_vrfs.into_iter().filter(|_| batch.families[0]) {
        let kind = GuardKind::Doubt(
            Gap::NotModelled,
            "routing is disabled in the VRF".to_owned(),
            DoubtedTraffic::Transit,
        );
        device
            .vrf_guards
            .push((vrf, Guard { is_inbound: true, kind, origin: printout.file.to_owned() }));
    }
    device.runs(Platform::Eos);
    device.coverage.note(asked_part(printout));
    device.batches.push(batch);
    Ok(())
}

struct EosReader<'a> {
    printout: &'a Printout<'a>,
    batch: BatchBuilder,
    host_only_vrfs: Vec<String>,
    /// The forms of the current VRF, by their text.
    known: Map<&'a str, FormId>,
}

impl<'a> EosReader<'a> {
    /// A VRF's table, or what eAPI wraps around one.
    fn read_part(
        &mut self,
        cursor: &mut JsonCursor<'a, '_>,
        vrf: &str,
        depth: usize,
    ) -> Result<(), Problem> {
        if cursor.peek() == Some(b'[') && depth < MOST_WRAPPERS {
            return cursor.between(*b"[]", |cursor| self.read_part(cursor, vrf, depth + 1));
        }
        cursor.between(*b"{}", |cursor| match cursor.key()?.trim_matches('"') {
            "result" if depth < MOST_WRAPPERS => self.read_part(cursor, vrf, depth + 1),
            "vrfs" if depth < MOST_WRAPPERS => cursor.between(*b"{}", |cursor| {
                let name = unquoted(cursor.key()?);
                self.read_part(cursor, &name, depth + 1)
            }),
            "routes" => {
                self.known.clear();
                let mut last = None;
                cursor.between(*b"{}", |cursor| self.read_route(cursor, vrf, &mut last))
            }
            "routingDisabled" => cursor
                .value()
                .map(|value| self.host_only_vrfs.extend((value == "true").then(|| vrf.to_owned()))),
            _ => cursor.value().map(drop),
        })
    }

    /// `last` is the route before, which the next one mostly repeats.
    #[inline]
    fn read_route(
        &mut self,
        cursor: &mut JsonCursor<'a, '_>,
        vrf: &str,
        last: &mut Option<(&'a str, FormId)>,
    ) -> Result<(), Problem> {
        let key = cursor.key()?;
        let (line, text) = (cursor.json.line(key), unquoted(key));
        let faulty = |error| self.printout.problem(line, error).quoting(&text);
        let prefix = parse_prefix(&text).map_err(faulty)?;
        let (route, form) = match last.filter(|last| cursor.is_before(last.0)) {
            Some(same) => same,
            None => {
                let route = cursor.likely_object().unwrap_or_default();
                match self.known.get(route) {
                    Some(&form) => (route, form),
                    None => {
                        let (parsed, route): (EosRoute, _) = cursor.peek_parsed("a route")?;
                        let form = self.batch.new_form(parsed.form(vrf).map_err(faulty)?);
                        self.known.insert(route, form);
                        (route, form)
                    }
                }
            }
        };
        cursor.skip(route.len());
        *last = Some((route, form));
        self.batch.add(prefix, form, line);
        Ok(())
    }
}

impl EosRoute<'_> {
    fn form(&self, vrf: &str) -> Result<RouteForm, CellError> {
        let hops = match self.route_action {
            Some("drop") => vec![NextHop::Discard],
            Some("receive") => vec![NextHop::Own(
                self.vias.first().map(|via| via.interface.to_string()).unwrap_or_default(),
            )],
            Some("forward") | None if self.vias.is_empty() && self.route_type == "dropRoute" => {
                vec![NextHop::Discard]
            }
            Some("forward") | None if !self.vias.is_empty() => {
                self.vias.iter().map(EosVia::next_hop).collect::<Result<_, _>>()?
            }
            None => return Err(no_next_hop()),
            Some(action) => vec![NextHop::Unknown(
                Gap::NotModelled,
                format!("a route of type `{}` with the action `{action}`", self.route_type),
            )],
        };
        // The interface of a leaked route is another VRF's.
        let (is_connected, is_static) =
            (self.route_type == "connected" && !self.route_leaked, self.route_type == "static");
        Ok(RouteForm {
            is_connected,
            is_static,
            ..RouteForm::of_entry(vrf, Rendering::Plain, hops)
        })
    }
}

impl EosVia<'_> {
    fn next_hop(&self) -> Result<NextHop, CellError> {
        if !self.vtep_addr.is_empty() {
            let vni = self.vni.as_ref().and_then(Value::as_u64).and_then(|vni| vni.try_into().ok());
            return Ok(NextHop::Vxlan(Vtep { remote: parse_address(self.vtep_addr)?, vni }));
        }
        let address = (!self.nexthop_addr.is_empty())
            .then(|| parse_address(self.nexthop_addr))
            .transpose()?;
        let is_labelled = self.mpls_label.as_ref().is_some_and(|labels| {
            labels.as_array().is_none_or(|stack| stack.iter().any(|label| *label != 3))
        });
        Ok(match () {
            _ if self.nexthop_group.is_some() => {
                NextHop::Unknown(Gap::NotModelled, "a group of next hops".to_owned())
            }
            _ if is_labelled
                || self.tunnel_descriptor.is_some() && !self.interface.starts_with("Tunnel") =>
            {
                NextHop::Unknown(Gap::Mpls, format!("towards {}", self.nexthop_addr))
            }
            _ => NextHop::towards(
                address.filter(|address| !address.is_unspecified()),
                Some(&self.interface),
                self.egress_vrf.as_deref(),
            ),
        })
    }
}
