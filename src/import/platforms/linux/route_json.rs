//! The JSON of `ip -j route`.

use memchr::memmem::Finder;
use serde::Deserialize;
use serde_json::Value;

use super::route::{LinuxHop, LinuxRoute, LinuxRoutes};
use crate::error::{Error, Problem};
use crate::header::CellError;
use crate::import::files::CommandOutput;
use crate::import::model::Device;
use crate::import::syntax::{Json, JsonMembers, split_at_string};

#[derive(Deserialize)]
struct JsonRoute {
    #[serde(rename = "type")]
    kind: Option<Value>,
    from: Option<String>,
    /// These are names, or numbers with `-N`.
    table: Option<Value>,
    protocol: Option<Value>,
    tos: Option<Value>,
    nhid: Option<u64>,
    prefsrc: Option<String>,
    metric: Option<u64>,
    pref: Option<Value>,
    #[serde(default)]
    nexthops: Vec<JsonHop>,
}

#[derive(Deserialize)]
pub struct JsonHop {
    gateway: Option<String>,
    via: Option<Via>,
    dev: Option<String>,
    encap: Option<Value>,
    weight: Option<u32>,
    #[serde(default)]
    flags: Vec<String>,
}

#[derive(Deserialize)]
struct Via {
    host: String,
}

impl From<JsonHop> for LinuxHop {
    fn from(hop: JsonHop) -> LinuxHop {
        LinuxHop {
            is_of_other_family: hop.via.is_some(),
            gateway: hop.gateway.or(hop.via.map(|via| via.host)),
            dev: hop.dev,
            weight: hop.weight,
            encap: hop.encap.map(|encap| json_word(encap.get("encap_type").unwrap_or(&encap))),
            is_dead: hop.flags.iter().any(|flag| flag == "dead"),
            is_down: hop.flags.iter().any(|flag| flag == "linkdown"),
        }
    }
}

/// A string without its quotes, or a number.
pub fn json_word(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

pub fn read_route_json(
    output: &CommandOutput,
    json: &Json,
    device: &mut Device,
) -> Result<(), Error> {
    // An encapsulation's own `dst` may follow the route's, so the first one counts.
    let mut routes = LinuxRoutes::new(output);
    let dst = Finder::new("\"dst\"");
    json.cursor("a list of routes").each_item(|cursor| {
        if let Some(text) = cursor.likely_object()
            && let Some([before, destination, after]) = split_at_string(text, &dst)
            && routes.add_known(destination, [before, after], json.line(text))
        {
            cursor.skip(text.len());
            return Ok(());
        }
        let text = cursor.value()?;
        let Some([before, destination, after]) = split_at_string(text, &dst) else {
            let remedy = "check that this is the output of `ip -j route`";
            return Err(output
                .problem(json.line(text), CellError::new("not a route: it has no `dst`", remedy)));
        };
        routes.add(&destination.replace("\\/", "/"), [before, after], json.line(text), || {
            parse_route(output, json, text)
        });
        Ok(())
    })?;
    routes.finish(device)
}

fn parse_route<'a>(
    output: &CommandOutput,
    json: &Json<'a>,
    text: &'a str,
) -> Result<LinuxRoute, Problem> {
    let members = json.parse::<JsonMembers>(text, "a route")?.0;
    let first_of_each = members
        .iter()
        .rev()
        .filter_map(|(key, value)| Some((key.clone(), serde_json::from_str(value.get()).ok()?)));
    let object = Value::Object(first_of_each.collect());
    let read = JsonRoute::deserialize(&object)
        .and_then(|route| Ok((route, JsonHop::deserialize(&object)?)));
    let (route, own_hop) = read.map_err(|error| {
        let remedy = "check that this is the output of `ip -j route`";
        output.problem(json.line(text), CellError::new(format!("not a route: {error}"), remedy))
    })?;
    let word = |value: Option<Value>| value.as_ref().map(json_word);
    Ok(LinuxRoute {
        kind: word(route.kind).unwrap_or_default(),
        from: route.from,
        table: word(route.table),
        // On a route with an encapsulation, `tos` belongs to the tunnel and matches nothing.
        tos: word(route.tos).filter(|_| own_hop.encap.is_none()),
        nexthop_id: route.nhid,
        protocol: word(route.protocol).unwrap_or_default(),
        src: route.prefsrc,
        metric: route.metric.unwrap_or(0),
        pref: word(route.pref),
        has_failed_offload: own_hop.flags.iter().any(|flag| flag == "rt_offload_failed"),
        hops: std::iter::once(own_hop).chain(route.nexthops).map(LinuxHop::from).collect(),
    })
}
