//! SONiC's databases: `config_db.json`, and the routes of APPL_DB.

use super::capture::Printout;
use super::value_names::{number_below, value_range};
use crate::error::Error;
use crate::header::Values;
use crate::import::formats::tree::Element;
use crate::import::model::{
    AccessList, BatchBuilder, Configuration, Device, DoubtedTraffic, Guard, GuardKind, LineAction,
    ListLine, ListName, MatchColumn, NextHop, Platform, Port, Rendering, RouteForm, Shelf, Topic,
    VniUse, Vtep, interface_address, prefix_values, usable_address, vlan_of_name,
};
use crate::input::snapshot::parse_prefix;
use crate::network::Gap;
use std::cmp::Reverse;

const INTERFACE_TABLES: [&str; 6] = [
    "INTERFACE",
    "LOOPBACK_INTERFACE",
    "VLAN_INTERFACE",
    "PORTCHANNEL_INTERFACE",
    "VLAN_SUB_INTERFACE",
    "MGMT_INTERFACE",
];

pub fn read_config_db(root: Element, device: &mut Device) {
    let entries = |table| root.children().flat_map(move |top| top.members(table));
    for entry in INTERFACE_TABLES.into_iter().flat_map(entries) {
        let key = entry.name();
        let (name, address) = key.split_once('|').unwrap_or((&key, ""));
        let addresses = interface_address(address).into_iter().collect();
        let mut port = Port {
            addresses,
            master: entry.get("vrf_name").into_owned(),
            ..Port::named(name, entry.origin())
        };
        if entry.has("nat_zone")
            && entries("NAT_GLOBAL").any(|nat| nat.get("admin_mode") == "enabled")
        {
            port.guards.push(Guard {
                is_inbound: true,
                kind: GuardKind::Doubt(Gap::Nat, "a NAT zone".to_owned(), DoubtedTraffic::Transit),
                origin: entry.origin(),
            });
        }
        device.ports.push(port);
    }
    for (member, is_of_vlan) in entries("VLAN_MEMBER")
        .map(|it| (it, true))
        .chain(entries("PORTCHANNEL_MEMBER").map(|it| (it, false)))
    {
        let key = member.name();
        let Some((group, name)) = key.split_once('|') else { continue };
        let mut port = Port::named(name, member.origin());
        (port.is_switched, port.is_trunk) = (is_of_vlan, member.get("tagging_mode") == "tagged");
        port.vlan = vlan_of_name(group).filter(|_| !port.is_trunk);
        port.bundle = (!is_of_vlan).then(|| group.to_owned());
        device.ports.push(port);
    }
    let overlay = &mut device.overlay;
    entries("VXLAN_TUNNEL").for_each(|tunnel| overlay.add_source(&tunnel.get("src_ip")));
    entries("VRF")
        .for_each(|vrf| overlay.add_vni(&vrf.get("vni"), VniUse::Vrf(vrf.name().into_owned())));
    for map in entries("VXLAN_TUNNEL_MAP") {
        vlan_of_name(&map.get("vlan"))
            .into_iter()
            .for_each(|vlan| overlay.add_vni(&map.get("vni"), VniUse::Vlan(vlan)));
    }
    for table in entries("ACL_TABLE") {
        let prefix = format!("{}|", table.name());
        read_list(
            table,
            entries("ACL_RULE").filter(|rule| rule.name().starts_with(&prefix)).collect(),
            device,
        );
    }
    if entries("STATIC_ROUTE").next().is_some() {
        device.coverage.sources.get_or_insert_default().insert("static".to_owned());
    }
    device.configuration = Configuration::Whole;
    device.runs(Platform::Sonic);
}

fn read_list(table: Element, mut rules: Vec<Element>, device: &mut Device) {
    let families: &[bool] = match table.get("type").to_uppercase().as_str() {
        "L3" => &[false],
        "L3V6" => &[true],
        "L3V4V6" => &[false, true],
        _ => return device.notes.add(Topic::OtherLists, table.origin()),
    };
    rules.sort_by_key(|rule| {
        Reverse(rule.get_any(&["PRIORITY", "priority"]).parse::<u64>().unwrap_or(0))
    });
    for &is_ipv6 in families {
        let name = ListName { name: table.name().into_owned(), is_ipv6 };
        // The switch passes what no rule matches; its tools add a last rule that drops.
        let lines = rules
            .iter()
            .map(|&rule| line_of(rule, is_ipv6))
            .filter(|line| !line.criteria.is_empty())
            .collect();
        device.lists.by_name.insert(
            name.clone(),
            AccessList {
                lines,
                origin: table.origin(),
                permits_the_rest: true,
                ..AccessList::default()
            },
        );
        let guard = Guard {
            is_inbound: !table.get("stage").eq_ignore_ascii_case("egress"),
            kind: GuardKind::List(name),
            origin: table.origin(),
        };
        for ports in table.each("ports").chain(table.each("ports@")) {
            device.ports.extend(ports.text().split(',').map(|port| Port {
                guards: vec![guard.clone()],
                ..Port::named(port, table.origin())
            }));
        }
    }
}

fn line_of(rule: Element, is_ipv6: bool) -> ListLine {
    let mut line = ListLine::new(LineAction::Unknown(Gap::PolicyRouting), rule.origin());
    for member in rule.children() {
        let (key, text) = (member.name().to_uppercase(), member.text());
        let numbers = |bits| {
            value_range(&text, '-', |word| number_below(word, bits)).map(|values| vec![values])
        };
        let prefix = || {
            parse_prefix(&text).ok().map(|prefix| {
                if prefix.addr().is_ipv6() == is_ipv6 {
                    vec![prefix_values(prefix)]
                } else {
                    Vec::new()
                }
            })
        };
        let of_family =
            |is_it: bool| Some(Vec::from_iter((is_it == is_ipv6).then(|| Values::all(8))));
        let (column, values) = match (key.as_str(), text.to_uppercase().as_str()) {
            ("PRIORITY" | "DESCRIPTION" | "RULE_DESCRIPTION", _) | ("IP_TYPE", "ANY" | "IP") => {
                continue;
            }
            ("PACKET_ACTION", verb @ ("FORWARD" | "ACCEPT" | "DROP")) => {
                line.action = if verb == "DROP" { LineAction::Deny } else { LineAction::Permit };
                continue;
            }
            ("SRC_IP" | "SRC_IPV6", _) => (MatchColumn::Src, prefix()),
            ("DST_IP" | "DST_IPV6", _) => (MatchColumn::Dst, prefix()),
            ("IP_PROTOCOL" | "NEXT_HEADER", _) => (MatchColumn::Proto, numbers(8)),
            ("L4_SRC_PORT" | "L4_SRC_PORT_RANGE", _) => (MatchColumn::Sport, numbers(16)),
            ("L4_DST_PORT" | "L4_DST_PORT_RANGE", _) => (MatchColumn::Dport, numbers(16)),
            ("ICMP_TYPE" | "ICMPV6_TYPE", _) => (MatchColumn::IcmpType, numbers(8)),
            ("ICMP_CODE" | "ICMPV6_CODE", _) => (MatchColumn::IcmpCode, numbers(8)),
            ("DSCP", _) => (MatchColumn::Dscp, numbers(6)),
            ("TCP_FLAGS", _) => (
                MatchColumn::TcpFlags,
                text.split_once('/').and_then(|(value, mask)| {
                    Some(vec![Values::masked(number_below(value, 8)?, number_below(mask, 8)?, 12)])
                }),
            ),
            ("IP_TYPE", "IPV4" | "IPV4ANY") | ("ETHER_TYPE", "2048" | "0X800" | "0X0800") => {
                (MatchColumn::Proto, of_family(false))
            }
            ("IP_TYPE", "IPV6" | "IPV6ANY") | ("ETHER_TYPE", "34525" | "0X86DD") => {
                (MatchColumn::Proto, of_family(true))
            }
            ("ETHER_TYPE", _) => (MatchColumn::Proto, Some(Vec::new())),
            _ => (MatchColumn::Proto, None),
        };
        match values {
            Some(values) => line.require(column, values),
            None => line.depend_on(format!("`{key}`")),
        }
    }
    line
}

/// Keys such as `ROUTE_TABLE:Vrf-red:10.0.0.0/8`.
pub fn read_route_db(
    printout: &Printout,
    root: Element,
    device: &mut Device,
    shelf: &Shelf,
) -> Result<(), Error> {
    let mut batch = BatchBuilder::new(printout.file);
    for entry in root.children().flat_map(Element::children) {
        let key = entry.name();
        let Some(place) = key.strip_prefix("ROUTE_TABLE:") else { continue };
        let (vrf, prefix) =
            place.split_once(':').filter(|_| parse_prefix(place).is_err()).unwrap_or(("", place));
        let prefix = parse_prefix(prefix).map_err(|error| entry.problem(error, &key))?;
        let fields = entry.each("value").next().unwrap_or(entry);
        let [gateways, interfaces, vnis] =
            ["nexthop", "ifname", "vni_label"].map(|name| fields.get(name));
        let [gateways, interfaces, vnis] =
            [&gateways, &interfaces, &vnis].map(|list| list.split(',').collect::<Vec<_>>());
        let hop = |index: usize| match (
            gateways.get(index).and_then(|text| usable_address(text)),
            vnis.get(index).and_then(|vni| vni.parse().ok()),
        ) {
            _ if fields.get("blackhole") == "true" => NextHop::Discard,
            _ if fields.has("mpls_nh") || fields.has("segment") => {
                NextHop::Unknown(Gap::Mpls, "a route of APPL_DB".to_owned())
            }
            (Some(remote), vni @ Some(1..)) => NextHop::Vxlan(Vtep { remote, vni }),
            (address, _) => NextHop::towards(address, interfaces.get(index).copied(), None),
        };
        let hops = (0..gateways.len().max(interfaces.len())).map(hop).collect();
        batch.add_route(
            prefix,
            RouteForm::of_entry(vrf, Rendering::Forwarding, hops),
            entry.line(),
        );
    }
    device.runs(Platform::Sonic);
    device.coverage.note(None);
    device.batches.push(batch.finish(shelf)?);
    Ok(())
}
