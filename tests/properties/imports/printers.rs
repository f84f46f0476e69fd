//! What the devices of a model print as Linux routers, and what other tools export of them.

use std::collections::BTreeMap;

use ipnet::IpNet;
use serde_json::{Value, json};

use super::devices::{Devices, Hop, Node, Route};

/// Names with contents.
pub type Files = Vec<(String, String)>;

pub const ALL: [fn(&Devices) -> Files; 5] = [ip_text, ip_json, frr, suzieq, batfish];

pub fn cables(devices: &Devices) -> (String, String) {
    let header = "node,interface,neighbor,neighbor_interface";
    ("cables.csv".to_owned(), format!("{header}\n{}\n", devices.cables.join("\n")))
}

/// A file for each device, with what `print` gives for each of its VRFs.
pub fn by_device(devices: &Devices, name: &str, print: fn(&Node) -> String) -> Files {
    let mut files: BTreeMap<String, String> = BTreeMap::new();
    for node in &devices.nodes {
        *files.entry(format!("{}/{name}", node.device)).or_default() += &print(node);
    }
    files.into_iter().collect()
}

fn linux_routes(node: &Node) -> Vec<Value> {
    let [table, local] = if node.vrf == "default" { ["main", "local"] } else { [node.vrf; 2] };
    let is_ipv6 = node.is_ipv6();
    let mut routes = Vec::new();
    for port in &node.ports {
        let (subnet, own) = (port.address.trunc().to_string(), port.address.addr());
        routes.push(json!({"dst": subnet, "dev": port.name, "table": table, "protocol": "kernel"}));
        routes.push(json!({"type": "local", "dst": own, "dev": port.name, "table": local}));
    }
    for Route { prefix, metric, hops } in &node.routes {
        let dst = if prefix.prefix_len() == 0 { "default".to_owned() } else { prefix.to_string() };
        let mut route = json!({"dst": dst, "table": table, "metric": metric});
        let next_hop = |hop: &Hop| json!({"gateway": hop.gateway, "dev": hop.port});
        match &hops[..] {
            [] => route["type"] = json!("blackhole"),
            [only] => (route["gateway"], route["dev"]) = (json!(only.gateway), json!(only.port)),
            _ => route["nexthops"] = hops.iter().map(next_hop).collect(),
        }
        routes.push(route);
    }
    if node.vrf != "default" {
        routes.push(json!({"type": "unreachable", "dst": "default", "table": table, "metric": 4_278_198_272_u64}));
    }
    routes.iter_mut().filter(|_| is_ipv6).for_each(|route| route["pref"] = json!("medium"));
    routes
}

fn ip_json(devices: &Devices) -> Files {
    by_device(devices, "routes.json", |node| format!("{:#}\n", Value::from(linux_routes(node))))
}

pub fn ip_text(devices: &Devices) -> Files {
    fn line(route: &Value) -> String {
        let words = [
            ("type", ""),
            ("dst", ""),
            ("gateway", "via "),
            ("dev", "dev "),
            ("table", "table "),
            ("protocol", "proto "),
            ("metric", "metric "),
            ("pref", "pref "),
        ];
        let word = |(key, word): (&str, &str)| {
            Some(format!("{word}{} ", route.get(key)?).replace('"', ""))
        };
        let more = route["nexthops"]
            .as_array()
            .into_iter()
            .flatten()
            .map(|hop| format!("\tnexthop {}", line(hop)));
        words.into_iter().filter_map(word).chain(["\n".to_owned()]).chain(more).collect()
    }
    by_device(devices, "routes.txt", |node| linux_routes(node).iter().map(line).collect())
}

pub fn frr(devices: &Devices) -> Files {
    by_device(devices, "routes.json", |node| {
        let mut table: BTreeMap<String, Vec<Value>> = BTreeMap::new();
        let mut add = |prefix: IpNet, protocol: &str, metric: u32, hops: Vec<Value>| {
            let route = json!({"protocol": protocol, "installed": true, "metric": metric, "nexthops": hops});
            table.entry(prefix.to_string()).or_default().push(route);
        };
        for port in &node.ports {
            let hops = vec![json!({"fib": true, "interfaceName": port.name})];
            add(port.address.trunc(), "connected", 0, hops.clone());
            add(port.address.addr().into(), "local", 0, hops);
        }
        for Route { prefix, metric, hops } in &node.routes {
            let next_hops = hops
                .iter()
                .map(|hop| json!({"fib": true, "ip": hop.gateway, "interfaceName": hop.port}));
            let discard = hops.is_empty().then(|| json!({"fib": true, "blackhole": true}));
            add(*prefix, "bgp", *metric, next_hops.chain(discard).collect());
        }
        format!("{}\n", json!({node.vrf: table}))
    })
}

fn suzieq(devices: &Devices) -> Files {
    let mut routes = "hostname,vrf,prefix,nexthopIps,oifs,protocol,action,metric\n".to_owned();
    let mut addresses = "hostname,vrf,ifname,ipAddressList\n".to_owned();
    for Node { device, vrf, ports, routes: own } in &devices.nodes {
        for port in ports {
            addresses += &format!("{device},{vrf},{},['{}']\n", port.name, port.address);
            routes += &format!(
                "{device},{vrf},{},[''],['{}'],connected,forward,0\n",
                port.address.trunc(),
                port.name
            );
        }
        for Route { prefix, metric, hops } in own {
            let list = |item: fn(&Hop) -> String| {
                hops.iter().map(|hop| format!("'{}'", item(hop))).collect::<Vec<_>>().join("\n ")
            };
            let (gateways, oifs) =
                (list(|hop| hop.gateway.to_string()), list(|hop| hop.port.clone()));
            let action = if hops.is_empty() { "drop" } else { "forward" };
            routes += &format!(
                "{device},{vrf},{prefix},\"[{gateways}]\",\"[{oifs}]\",bgp,{action},{metric}\n"
            );
        }
    }
    vec![("routes.csv".to_owned(), routes), ("address.csv".to_owned(), addresses)]
}

fn batfish(devices: &Devices) -> Files {
    let mut routes = "Node,VRF,Network,Next_Hop,Protocol,Metric\n".to_owned();
    let mut owners = "Node,VRF,Interface,IP,Mask\n".to_owned();
    for Node { device, vrf, ports, routes: own } in &devices.nodes {
        for port in ports {
            owners += &format!(
                "{device},{vrf},{},{},{}\n",
                port.name,
                port.address.addr(),
                port.address.prefix_len()
            );
            routes += &format!(
                "{device},{vrf},{},interface {},connected,0\n",
                port.address.trunc(),
                port.name
            );
        }
        for Route { prefix, metric, hops } in own {
            let is_on_subnet =
                |hop: &Hop| ports.iter().any(|port| port.address.contains(&hop.gateway));
            let next_hop = |hop: &Hop| match is_on_subnet(hop) {
                true => format!("ip {}", hop.gateway),
                false => format!("interface {} ip {}", hop.port, hop.gateway),
            };
            for next_hop in
                hops.iter().map(next_hop).chain(hops.is_empty().then(|| "discard".to_owned()))
            {
                routes += &format!("{device},{vrf},{prefix},{next_hop},static,{metric}\n");
            }
        }
    }
    vec![("routes.csv".to_owned(), routes), ("ipOwners.csv".to_owned(), owners)]
}
