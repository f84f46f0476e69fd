//! What the devices of a model print as switches and routers of each vendor.

use std::fmt::Write;

use ipnet::IpNet;
use serde_json::{Value, json};

use super::devices::{Devices, Hop, Node};
use super::printers::{Files, by_device};

pub struct Switch {
    /// The platform that an import must report.
    pub platform: &'static str,
    /// What takes the place of the `eth` in the model's interface names.
    pub port_prefix: &'static str,
    routes: fn(&Node) -> String,
    /// The first line of its configuration, and the lines for the interfaces of one VRF.
    heading: &'static str,
    interfaces: fn(&Node) -> String,
}

pub const EOS: Switch = Switch {
    platform: "EOS",
    port_prefix: "Ethernet",
    routes: eos_text,
    heading: "! Command: show running-config\n",
    interfaces: |node| indented(node, "vrf", false),
};
const EOS_JSON: Switch = Switch { routes: eos_json, ..EOS };
pub const NXOS: Switch = Switch {
    platform: "NX-OS",
    port_prefix: "Ethernet1/",
    routes: nxos_text,
    heading: "!Command: show running-config\n",
    interfaces: |node| indented(node, "vrf member", false),
};
const NXOS_JSON: Switch = Switch { routes: nxos_json, ..NXOS };
pub const IOS: Switch = Switch {
    platform: "IOS",
    port_prefix: "GigabitEthernet0/",
    routes: |node| ios_text(node, "Routing Table:", ""),
    heading: "Current configuration : 1000 bytes\n",
    interfaces: |node| indented(node, "vrf forwarding", true),
};
pub const IOS_XR: Switch = Switch {
    platform: "IOS-XR",
    port_prefix: "GigabitEthernet0/0/0/",
    routes: |node| ios_text(node, "VRF:", ", (>) - Diversion path"),
    heading: "!! IOS XR Configuration 7.3.2\n",
    interfaces: |node| indented(node, "vrf", true).replace(" ip address", " ipv4 address"),
};
pub const JUNOS: Switch = Switch {
    platform: "Junos",
    port_prefix: "ge-0/0/",
    routes: junos_text,
    heading: "set version 21.4R3\n",
    interfaces: junos_interfaces,
};

pub const ALL: [Switch; 7] = [EOS, EOS_JSON, NXOS, NXOS_JSON, IOS, IOS_XR, JUNOS];

impl Switch {
    /// `more` is appended to each configuration. Interfaces still have the model's names.
    pub fn print(&self, devices: &Devices, more: &str) -> Files {
        let mut files = by_device(devices, "show_running-config.txt", self.interfaces);
        for (_, text) in &mut files {
            *text = format!("{}{text}{more}", self.heading);
        }
        files.extend(by_device(devices, "show_ip_route.txt", self.routes));
        files
    }

    pub fn with_port_names(&self, files: Files) -> Files {
        files
            .into_iter()
            .map(|(name, text)| (name, text.replace("eth", self.port_prefix)))
            .collect()
    }
}

fn indented(node: &Node, vrf_keyword: &str, has_netmasks: bool) -> String {
    let mut text = String::new();
    for port in &node.ports {
        writeln!(text, "interface {}", port.name).unwrap();
        if node.vrf != "default" {
            writeln!(text, " {vrf_keyword} {}", node.vrf).unwrap();
        }
        text += &match port.address {
            IpNet::V6(address) => format!(" ipv6 address {address}\n"),
            IpNet::V4(address) if has_netmasks => {
                format!(" ip address {} {}\n", address.addr(), address.netmask())
            }
            IpNet::V4(address) => format!(" ip address {address}\n"),
        };
    }
    text
}

fn eos_text(node: &Node) -> String {
    let mut text =
        format!("VRF: {}\nCodes: C - connected, S - static, B I - iBGP, B E - eBGP\n\n", node.vrf);
    for port in &node.ports {
        writeln!(text, " C        {} is directly connected, {}", port.address.trunc(), port.name)
            .unwrap();
    }
    for route in node.best_routes() {
        let via = |hop: &Hop| format!("via {}, {}\n", hop.gateway, hop.port);
        let hops: Vec<String> = route.hops.iter().map(via).collect();
        text += &if hops.is_empty() {
            format!(" S        {} is directly connected, Null0\n", route.prefix)
        } else {
            format!(" B E      {} [200/0] {}", route.prefix, hops.join(&" ".repeat(30)))
        };
    }
    text
}

fn eos_json(node: &Node) -> String {
    let mut routes = json!({});
    let route = |kind: &str, action: &str, vias: Vec<Value>| json!({"routeType": kind, "routeAction": action, "vias": vias});
    for port in &node.ports {
        routes[port.address.trunc().to_string()] =
            route("connected", "forward", vec![json!({"interface": port.name})]);
    }
    for own in node.best_routes() {
        let via = |hop: &Hop| json!({"nexthopAddr": hop.gateway, "interface": hop.port});
        routes[own.prefix.to_string()] = if own.hops.is_empty() {
            route("dropRoute", "drop", Vec::new())
        } else {
            route("eBGP", "forward", own.hops.iter().map(via).collect())
        };
    }
    format!("{:#}\n", json!({"vrfs": {node.vrf: {"routes": routes}}}))
}

/// The gateway, which may be empty, the interface, and the protocol.
type NxosPath = (String, String, &'static str);

/// NX-OS gives a connected route the interface's own address as its gateway.
fn nxos_routes(node: &Node) -> Vec<(IpNet, Vec<NxosPath>)> {
    let mut routes = Vec::new();
    for port in &node.ports {
        let own = port.address.addr();
        for (prefix, client) in [(port.address.trunc(), "direct"), (own.into(), "local")] {
            routes.push((prefix, vec![(own.to_string(), port.name.clone(), client)]));
        }
    }
    for route in node.best_routes() {
        let path = |hop: &Hop| (hop.gateway.to_string(), hop.port.clone(), "bgp-65000");
        let mut paths: Vec<NxosPath> = route.hops.iter().map(path).collect();
        if paths.is_empty() {
            paths.push((String::new(), "Null0".to_owned(), "static"));
        }
        routes.push((route.prefix, paths));
    }
    routes
}

fn nxos_text(node: &Node) -> String {
    let title = if node.is_ipv6() { "IPv6 Routing" } else { "IP Route" };
    let mut text =
        format!("{title} Table for VRF \"{}\"\n'*' denotes best ucast next-hop\n\n", node.vrf);
    for (prefix, paths) in nxos_routes(node) {
        writeln!(text, "{prefix}, ubest/mbest: {}/0", paths.len()).unwrap();
        for (gateway, interface, client) in paths {
            let comma = if gateway.is_empty() { "" } else { ", " };
            writeln!(text, "    *via {gateway}{comma}{interface}, [20/0], 1d02h, {client}")
                .unwrap();
        }
    }
    text
}

fn nxos_json(node: &Node) -> String {
    let path = |(gateway, interface, client): NxosPath| json!({"ipnexthop": gateway, "ifname": interface, "clientname": client, "ubest": "true"});
    let row = |(prefix, paths): (IpNet, Vec<NxosPath>)| {
        let paths: Vec<Value> = paths.into_iter().map(path).collect();
        json!({"ipprefix": prefix.to_string(), "TABLE_path": {"ROW_path": paths}})
    };
    let rows: Vec<Value> = nxos_routes(node).into_iter().map(row).collect();
    let family = json!({"ROW_addrf": {"TABLE_prefix": {"ROW_prefix": rows}}});
    format!(
        "{:#}\n",
        json!({"TABLE_vrf": {"ROW_vrf": {"vrf-name-out": node.vrf, "TABLE_addrf": family}}})
    )
}

fn ios_text(node: &Node, vrf_heading: &str, more_codes: &str) -> String {
    let mut text = String::new();
    if node.vrf != "default" {
        writeln!(text, "{vrf_heading} {}", node.vrf).unwrap();
    }
    writeln!(text, "Codes: L - local, C - connected, S - static, O - OSPF{more_codes}\n").unwrap();
    for port in &node.ports {
        for (code, prefix) in [('C', port.address.trunc()), ('L', port.address.addr().into())] {
            writeln!(text, "{code}        {prefix} is directly connected, {}", port.name).unwrap();
        }
    }
    for route in node.best_routes() {
        let via = |hop: &Hop| format!("[110/2] via {}, 00:04:15, {}\n", hop.gateway, hop.port);
        let hops: Vec<String> = route.hops.iter().map(via).collect();
        text += &if hops.is_empty() {
            format!("S        {} is directly connected, Null0\n", route.prefix)
        } else {
            format!("O        {} {}", route.prefix, hops.join(&" ".repeat(20)))
        };
    }
    text
}

fn junos_text(node: &Node) -> String {
    const INDENT: &str = "                    ";
    let instance = if node.vrf == "default" { String::new() } else { format!("{}.", node.vrf) };
    let family = if node.is_ipv6() { "inet6" } else { "inet" };
    let mut text = format!(
        "\n{instance}{family}.0: 9 destinations, 9 routes (9 active, 0 holddown, 0 hidden)\n"
    );
    text += "+ = Active Route, - = Last Active, * = Both\n\n";
    for port in &node.ports {
        let (subnet, name) = (port.address.trunc(), &port.name);
        writeln!(text, "{subnet}  *[Direct/0] 1d 02:03:04\n{INDENT}>  via {name}.0").unwrap();
        let own = IpNet::from(port.address.addr());
        writeln!(text, "{own}  *[Local/0] 1d 02:03:04\n{INDENT}   Local via {name}.0").unwrap();
    }
    for route in node.best_routes() {
        writeln!(text, "{}  *[Static/5] 00:04:15", route.prefix).unwrap();
        if route.hops.is_empty() {
            writeln!(text, "{INDENT}   Discard").unwrap();
        }
        for (place, hop) in route.hops.iter().enumerate() {
            let mark = if place == 0 { '>' } else { ' ' };
            writeln!(text, "{INDENT}{mark}  to {} via {}.0", hop.gateway, hop.port).unwrap();
        }
    }
    text
}

fn junos_interfaces(node: &Node) -> String {
    let family = if node.is_ipv6() { "inet6" } else { "inet" };
    let mut text = String::new();
    for port in &node.ports {
        writeln!(
            text,
            "set interfaces {} unit 0 family {family} address {}",
            port.name, port.address
        )
        .unwrap();
        if node.vrf != "default" {
            let instance = format!("set routing-instances {}", node.vrf);
            writeln!(
                text,
                "{instance} instance-type virtual-router\n{instance} interface {}.0",
                port.name
            )
            .unwrap();
        }
    }
    text
}
