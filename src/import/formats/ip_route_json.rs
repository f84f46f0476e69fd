//! The JSON of `ip -j route`.

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::json::{Json, JsonMembers};
use super::linux_route::{LinuxHop, LinuxRoute};
use crate::error::Problem;

#[derive(Deserialize)]
struct JsonRoute {
    dst: String,
    #[serde(rename = "type")]
    kind: Option<String>,
    from: Option<String>,
    /// A name, or a number with `-N`.
    table: Option<Value>,
    tos: Option<Value>,
    nhid: Option<u64>,
    prefsrc: Option<String>,
    metric: Option<u64>,
    pref: Option<Value>,
    #[serde(default)]
    nexthops: Vec<JsonHop>,
}

#[derive(Deserialize)]
struct JsonHop {
    gateway: Option<String>,
    via: Option<Via>,
    dev: Option<String>,
    encap: Option<Value>,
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
            encap: hop.encap.map(|encap| word(encap.get("encap_type").unwrap_or(&encap))),
            is_dead: hop.flags.iter().any(|flag| flag == "dead"),
        }
    }
}

fn word(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

pub fn entries(file: &str, content: &str) -> Result<Vec<LinuxRoute>, Problem> {
    let (json, mut entries) = (Json::new(file, content), Vec::new());
    for list in json.values()? {
        for part in json.parse::<Vec<&RawValue>>(list, "a list of routes")? {
            // An encapsulation's own `dst` may follow the route's, so the first one counts.
            let members = json.parse::<JsonMembers>(part, "a route")?.0;
            let first_of_each = members.iter().rev().filter_map(|(key, value)| {
                Some((key.clone(), serde_json::from_str(value.get()).ok()?))
            });
            let object = Value::Object(first_of_each.collect());
            let read = JsonRoute::deserialize(&object)
                .and_then(|route| Ok((route, JsonHop::deserialize(&object)?)));
            let (route, own_hop) = read.map_err(|error| {
                Problem::new(
                    file,
                    format!("not a route: {error}"),
                    "check that this is the output of `ip -j route`",
                )
                .at(json.line(part))
            })?;
            entries.push(LinuxRoute {
                line: json.line(part),
                kind: route.kind.unwrap_or_default(),
                dst: route.dst,
                from: route.from,
                table: route.table.as_ref().map(word).unwrap_or_default(),
                // Beside an encapsulation it is the tunnel's own.
                has_tos: route.tos.is_some() && own_hop.encap.is_none(),
                has_nexthop_id: route.nhid.is_some(),
                src: route.prefsrc,
                metric: route.metric.unwrap_or(0),
                pref: route.pref.as_ref().map(word),
                hops: std::iter::once(own_hop).chain(route.nexthops).map(LinuxHop::from).collect(),
            });
        }
    }
    Ok(entries)
}
