//! `show ip route vrf all | json`, and the same for IPv6.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::Value;

use crate::error::{Error, Problem};
use crate::header::{CellError, Family};
use crate::import::files::CommandOutput;
use crate::import::model::{
    AttributesId, BatchBuilder, Device, NextHop, RouteAttributes, RoutingOff, RoutingScope,
    TableRank, Vtep, kind_of_protocol, parse_address, parse_mac,
};
use crate::import::syntax::{Json, JsonCursor, no_next_hop, not_a_route, unquoted};
use crate::input::snapshot::parse_prefix;
use crate::network::UnknownCause;
use crate::util::Map;

const MOST_WRAPPERS: usize = 6;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct EosRoute<'a> {
    route_action: Option<&'a str>,
    route_type: &'a str,
    route_leaked: bool,
    hardware_programmed: Option<bool>,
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
    router_mac: &'a str,
    vni: Option<Value>,
    weight: Option<Value>,
    #[serde(alias = "vrf")]
    egress_vrf: Option<String>,
    #[serde(alias = "mplsLabels", alias = "labelStack")]
    mpls_label: Option<Value>,
    tunnel_descriptor: Option<Value>,
    #[serde(alias = "nexthopGroupName", alias = "nhGroupName")]
    nexthop_group: Option<Value>,
}

pub fn read_eos_routes(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let json = Json::of(output, &mut device.warnings)
        .ok_or_else(|| output.problem(output.first_line, not_a_route()))?;
    let mut reader = EosReader {
        output,
        batch: BatchBuilder::new(output.file),
        host_only_vrfs: Vec::new(),
        known: Map::default(),
    };
    let mut cursor = json.cursor("EOS's table of routes");
    while cursor.peek().is_some() {
        reader.read_part(&mut cursor, &output.command.vrf, 0)?;
    }
    // "Routing is disabled" counts only in an IPv4 table, since every VRF without IPv6 says so in
    // its IPv6 table.
    let batch = reader.batch.finish();
    let host_only_vrfs =
        if batch.families[Family::Ipv4] { reader.host_only_vrfs } else { Vec::new() };
    for vrf in host_only_vrfs {
        device.routing_off.push(RoutingOff {
            scope: RoutingScope::Vrf(vrf),
            family: Family::Ipv4,
            reason: "has routing disabled".to_owned(),
            origin: output.file.to_owned(),
        });
    }
    device.shows_routing |= batch.families[Family::Ipv4];
    device.coverage.note(output.command.limit.clone());
    device.batches.push(batch);
    Ok(())
}

struct EosReader<'a> {
    output: &'a CommandOutput<'a>,
    batch: BatchBuilder,
    /// The VRFs whose routing is disabled.
    host_only_vrfs: Vec<String>,
    /// The attributes of the current VRF's routes, by their JSON text.
    known: Map<&'a str, AttributesId>,
}

impl<'a> EosReader<'a> {
    /// Reads one VRF's table, or one of the objects and lists that eAPI wraps around it.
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

    /// `last` is the text and attributes of the route before. Most routes repeat them.
    #[inline]
    fn read_route(
        &mut self,
        cursor: &mut JsonCursor<'a, '_>,
        vrf: &str,
        last: &mut Option<(&'a str, AttributesId)>,
    ) -> Result<(), Problem> {
        let key = cursor.key()?;
        let line = cursor.json.line(key);
        let text = unquoted(key);
        let faulty = |error| self.output.problem(line, error).quoting(&text);
        let prefix = parse_prefix(&text).map_err(faulty)?;
        let (route, attributes) = match last.filter(|last| cursor.is_before(last.0)) {
            Some(same) => same,
            None => {
                let route = cursor.likely_object().unwrap_or_default();
                match self.known.get(route) {
                    Some(&attributes) => (route, attributes),
                    None => {
                        let (parsed, route): (EosRoute, _) = cursor.peek_parsed("a route")?;
                        let attributes =
                            self.batch.add_attributes(parsed.attributes(vrf).map_err(faulty)?);
                        self.known.insert(route, attributes);
                        (route, attributes)
                    }
                }
            }
        };
        cursor.skip(route.len());
        *last = Some((route, attributes));
        self.batch.add(prefix, attributes, line);
        Ok(())
    }
}

impl EosRoute<'_> {
    fn attributes(&self, vrf: &str) -> Result<RouteAttributes, CellError> {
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
                UnknownCause::NotModelled,
                format!("a route of type `{}` with the action `{action}`", self.route_type),
            )],
        };
        // A leaked connected route does not show an interface of this VRF.
        let is_connected = self.route_type == "connected" && !self.route_leaked;
        let is_static = self.route_type == "static";
        let attributes = RouteAttributes {
            is_connected,
            is_static,
            kind: kind_of_protocol(self.route_type),
            ..RouteAttributes::of_entry(vrf, TableRank::Plain, hops)
        };
        let attributes = attributes.with_weights(
            self.vias.iter().map(|via| via.weight.as_ref()?.as_u64()?.try_into().ok()),
        );
        // The management port is the kernel's, so its routes are never in the hardware.
        let is_for_management = self.vias.iter().any(|via| via.interface.starts_with("Ma"));
        Ok(if self.hardware_programmed == Some(false) && !is_for_management {
            attributes.failed()
        } else {
            attributes
        })
    }
}

impl EosVia<'_> {
    fn next_hop(&self) -> Result<NextHop, CellError> {
        if !self.vtep_addr.is_empty() {
            let vni = self.vni.as_ref().and_then(Value::as_u64).and_then(|vni| vni.try_into().ok());
            return Ok(NextHop::Vxlan(Vtep {
                remote: parse_address(self.vtep_addr)?,
                vni,
                router_mac: parse_mac(self.router_mac),
            }));
        }
        let address = (!self.nexthop_addr.is_empty())
            .then(|| parse_address(self.nexthop_addr))
            .transpose()?;
        let is_labelled = self.mpls_label.as_ref().is_some_and(|labels| {
            labels.as_array().is_none_or(|stack| stack.iter().any(|label| *label != 3))
        });
        if self.nexthop_group.is_some() {
            return Ok(NextHop::Unknown(
                UnknownCause::NotModelled,
                "a group of next hops".to_owned(),
            ));
        }
        if is_labelled || self.tunnel_descriptor.is_some() && !self.interface.starts_with("Tunnel")
        {
            return Ok(NextHop::Unknown(
                UnknownCause::Mpls,
                format!("towards {}", self.nexthop_addr),
            ));
        }
        let gateway = address.filter(|address| !address.is_unspecified());
        Ok(NextHop::towards(gateway, Some(&self.interface), self.egress_vrf.as_deref()))
    }
}
