//! `config_db.json`: interfaces, VLANs, VNIs and ACLs.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::acls::read_list;
use super::control_plane::read_control_plane;
use crate::error::Error;
use crate::import::files::CommandOutput;
use crate::import::model::{
    AffectedTraffic, Binding, Configuration, Device, DeviceOverlay, InterfaceFacts, Switchport,
    Tagging, Unrecognised, VlanSet, VniUse, interface_address, vlan_of_name,
};
use crate::import::syntax::{Element, parse_tree};
use crate::network::UnknownCause;

const INTERFACE_TABLES: [&str; 6] = [
    "INTERFACE",
    "LOOPBACK_INTERFACE",
    "VLAN_INTERFACE",
    "PORTCHANNEL_INTERFACE",
    "VLAN_SUB_INTERFACE",
    "MGMT_INTERFACE",
];

/// How the names of tables begin that are read here, or do not change where a routed packet goes
/// beyond what the routing table shows.
#[rustfmt::skip]
const KNOWN_TABLES: &[&str] = &[
    "ACL_", "PORT", "VLAN", "VRF", "VXLAN_", "NAT_", "STATIC_", "LOOPBACK", "MGMT_", "BGP", "DEVICE_", "BUFFER_", "QUEUE",
    "SCHEDULER", "WRED_", "DSCP_", "DOT1P_", "TC_", "MAP_PFC", "PFC_", "CABLE_LENGTH", "BREAKOUT_", "CRM", "FLEX_COUNTER",
    "FEATURE", "CONTAINER_", "AUTO_TECHSUPPORT", "KDUMP", "LOGGER", "SYSLOG_", "NTP", "DNS_", "DHCP", "SNMP", "TACPLUS",
    "RADIUS", "AAA", "PASSW_", "SSH_", "SERIAL_", "BANNER_", "CONSOLE_", "TELEMETRY", "GNMI", "RESTAPI", "SFLOW",
    "MIRROR_", "POLICER", "COPP_", "VERSIONS", "SYSTEM_", "SWITCH", "LLDP", "WARM_", "KUBERNETES_", "ROUTE_", "PREFIX",
    "COMMUNITY_", "AS_PATH_", "MCLAG_", "STP", "DEFAULT_LOSSLESS", "LOSSLESS_", "FIPS", "XCVRD_", "WJH", "ZTP", "POLICY_", "CLASSIFIER_",
    "HARDWARE", "ECMP_", "COREDUMP", "USER",
];

pub fn read_config_db(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let tree = parse_tree(output, None)?;
    let root = tree.root();
    for table in root
        .children()
        .flat_map(Element::children)
        .filter(|table| table.children().next().is_some())
    {
        let name = table.name();
        if !INTERFACE_TABLES.contains(&&*name)
            && !KNOWN_TABLES.iter().any(|start| name.starts_with(start))
        {
            device.unrecognised.push(Unrecognised::new(
                &["table", &name.to_lowercase()],
                None,
                table.origin(),
            ));
        }
    }
    read_routed_interfaces(root, device);
    read_ports(root, device);
    read_vnis(root, &mut device.overlay);
    read_lists(root, device);
    if entries(root, "STATIC_ROUTE").next().is_some() {
        device.coverage.sources.get_or_insert_default().insert("static".to_owned());
    }
    device.configuration = Configuration::Whole;
    Ok(())
}

fn entries<'a>(root: Element<'a>, table: &'static str) -> impl Iterator<Item = Element<'a>> {
    root.children().flat_map(move |top| top.members(table))
}

fn read_routed_interfaces(root: Element, device: &mut Device) {
    let has_nat = entries(root, "NAT_GLOBAL").any(|nat| nat.get("admin_mode") == "enabled");
    for entry in INTERFACE_TABLES.into_iter().flat_map(|table| entries(root, table)) {
        let key = entry.name();
        let (name, address) = key.split_once('|').unwrap_or((&key, ""));
        let mut port = InterfaceFacts::named(name, entry.origin());
        port.addresses.extend(interface_address(address));
        port.master = entry.get("vrf_name").into_owned();
        if let Some((_, suffix)) = name.split_once('.').filter(|_| address.is_empty()) {
            port.tagging = Some(
                entry.get("vlan").parse().or(suffix.parse()).map_or(Tagging::Other, Tagging::Vlan),
            );
        }
        if has_nat && entry.has("nat_zone") {
            port.bindings.push(Binding::unmodelled(
                true,
                UnknownCause::Nat,
                "a NAT zone",
                AffectedTraffic::Transit,
                &entry.origin(),
            ));
        }
        device.interfaces.push(port);
    }
}

/// Switch ports, the members of bundles, and ports that are shut down.
fn read_ports(root: Element, device: &mut Device) {
    let mut switched: BTreeMap<String, (Element, VlanSet, Option<u16>)> = BTreeMap::new();
    for member in entries(root, "VLAN_MEMBER") {
        let key = member.name();
        let Some((vlan, name)) =
            key.split_once('|').and_then(|(vlan, name)| Some((vlan_of_name(vlan)?, name)))
        else {
            continue;
        };
        let (_, allowed, native) =
            switched.entry(name.to_owned()).or_insert((member, VlanSet::default(), None));
        allowed.set([vlan], true);
        if member.get("tagging_mode") != "tagged" {
            *native = Some(vlan);
        }
    }
    for (name, (first, allowed, native)) in switched {
        let is_trunk = allowed.iter().any(|vlan| Some(vlan) != native);
        let switchport = match native {
            Some(vlan) if !is_trunk => Switchport::Access(vlan),
            _ => Switchport::Trunk { allowed, native },
        };
        let port = InterfaceFacts::named(&name, first.origin());
        device.interfaces.push(InterfaceFacts {
            is_switched: true,
            is_trunk,
            vlan: native.filter(|_| !is_trunk),
            switchport: Some(switchport),
            ..port
        });
    }
    for port in entries(root, "PORT") {
        device.add_speed(&port.name(), &port.get("speed"), 1e6);
    }
    for member in entries(root, "PORTCHANNEL_MEMBER") {
        if let Some((bundle, name)) = member.name().split_once('|') {
            device.interfaces.push(InterfaceFacts {
                bundle: Some(bundle.to_owned()),
                ..InterfaceFacts::named(name, member.origin())
            });
        }
    }
    for port in entries(root, "PORT")
        .chain(entries(root, "PORTCHANNEL"))
        .filter(|port| port.get("admin_status") == "down")
    {
        device.interfaces.push(InterfaceFacts {
            is_down: Some(true),
            ..InterfaceFacts::named(&port.name(), port.origin())
        });
    }
}

fn read_vnis(root: Element, overlay: &mut DeviceOverlay) {
    for tunnel in entries(root, "VXLAN_TUNNEL") {
        overlay.add_source(&tunnel.get("src_ip"));
    }
    for vrf in entries(root, "VRF") {
        overlay.add_vni(&vrf.get("vni"), VniUse::Vrf(vrf.name().into_owned()));
    }
    for map in entries(root, "VXLAN_TUNNEL_MAP") {
        if let Some(vlan) = vlan_of_name(&map.get("vlan")) {
            overlay.add_vni(&map.get("vni"), VniUse::Vlan(vlan));
        }
    }
}

fn read_lists(root: Element, device: &mut Device) {
    let mut of_control_plane = Vec::new();
    for table in entries(root, "ACL_TABLE") {
        let prefix = format!("{}|", table.name());
        let mut rules: Vec<Element> =
            entries(root, "ACL_RULE").filter(|rule| rule.name().starts_with(&prefix)).collect();
        rules.sort_by_key(|rule| {
            Reverse(rule.get_any(&["PRIORITY", "priority"]).parse::<u64>().unwrap_or(0))
        });
        if table.get("type").eq_ignore_ascii_case("CTRLPLANE") {
            of_control_plane.push((table, rules));
        } else {
            read_list(table, &rules, device);
        }
    }
    read_control_plane(&of_control_plane, device);
    for bound in
        entries(root, "POLICY_BINDING_TABLE").filter(|it| it.has("INGRESS_FORWARDING_POLICY"))
    {
        let binding = Binding::unmodelled(
            true,
            UnknownCause::PolicyRouting,
            "a forwarding policy",
            AffectedTraffic::Transit,
            &bound.origin(),
        );
        match &*bound.name() {
            "Switch" => device.device_bindings.push(binding),
            name => device.interfaces.push(InterfaceFacts {
                bindings: vec![binding],
                ..InterfaceFacts::named(name, bound.origin())
            }),
        }
    }
}
