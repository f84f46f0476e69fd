//! Telling which command of a switch or router printed a text, and having it read.

use super::capture::{Printout, words_of};
use super::content::{Content, HEAD_LINES, LINE_BYTES};
use super::frr_tables::{read_frr_configuration, read_frr_vni_text, read_frr_vni_tree};
use super::json::json_start;
use super::lldp::{lldp_columns, read_lldp_details, read_lldp_table, read_lldpd};
use super::sonic::{read_config_db, read_route_db};
use super::table_text::{asked_vrf, is_chatter, tells_of_no_routes};
use crate::error::Error;
use crate::import::formats::cisco::{
    CodedLine, coded_line, interface_heading, is_list_heading, list_words, read_arp_table,
    read_brief_interfaces, read_coded_routes, read_configuration, read_forwarding_table,
    read_interface_details, read_nve, read_routing_entry, read_standby_groups, read_vrf_members,
};
use crate::import::formats::eos::{read_eos_routes, read_eos_tables};
use crate::import::formats::junos::{
    read_junos_configuration, read_junos_fib_text, read_junos_fib_tree, read_junos_route_text,
    read_junos_route_tree, read_junos_tables, read_prefix_database, read_terse_interfaces,
    statements_of_text, statements_of_tree,
};
use crate::import::formats::nxos::{read_nxos_route_text, read_nxos_route_tree, read_nxos_tables};
use crate::import::formats::tree::{JSON_SYNTAX, NXOS_ROUTES_SYNTAX, Tree, XML_SYNTAX, xml_start};
use crate::import::model::{Device, Platform, Shelf};
use crate::input::snapshot::parse_prefix;

/// Lists may stand far down in a configuration, after its certificates and banners.
const SEARCHED_LINES: usize = 2000;

/// The outputs that are JSON or XML.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TreeOutput {
    EosTables,
    NxosRoutes,
    NxosTables,
    JunosRoutes,
    JunosForwarding,
    JunosTables,
    JunosConfiguration,
    FrrVnis,
    Lldpd,
    SonicConfiguration,
    SonicRoutes,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SwitchOutput {
    Tree(TreeOutput),
    EosRoutes,
    CodedRoutes,
    RoutingEntry,
    ForwardingTable,
    NxosRoutes,
    JunosRoutes,
    JunosForwarding,
    /// A table of routes that says that it has none.
    NoRoutes,
    Interfaces,
    BriefInterfaces,
    TerseInterfaces,
    VrfMembers,
    Arp,
    Nve,
    StandbyGroups,
    LldpTable,
    LldpDetails,
    FrrVnis,
    PrefixDatabase,
    Configuration,
    FrrConfiguration,
    JunosConfiguration,
}

impl SwitchOutput {
    pub fn of(printout: &Printout) -> Option<SwitchOutput> {
        let head = printout.head();
        let begins_early = |start: &usize| head.text[..*start].lines().count() < 8;
        let found =
            match json_start(head.text).or_else(|| xml_start(head.text)).filter(begins_early) {
                Some(start) => of_tree(&head.text[start..])
                    .or_else(|| head.text[start..].starts_with('<').then(|| of_text(printout))?),
                None => of_text(printout),
            };
        found.filter(|found| !found.has_routes() || !is_of_a_protocol(printout))
    }

    fn has_routes(self) -> bool {
        use SwitchOutput::*;
        matches!(
            self,
            EosRoutes
                | CodedRoutes
                | RoutingEntry
                | NxosRoutes
                | JunosRoutes
                | Tree(TreeOutput::NxosRoutes | TreeOutput::JunosRoutes)
        )
    }

    pub fn read(
        self,
        printout: &Printout,
        device: &mut Device,
        shelf: &Shelf,
    ) -> Result<(), Error> {
        match self {
            SwitchOutput::Tree(output) => return output.read(printout, device, shelf),
            SwitchOutput::EosRoutes => return read_eos_routes(printout, device, shelf),
            SwitchOutput::CodedRoutes => return read_coded_routes(printout, device, shelf),
            SwitchOutput::RoutingEntry => return read_routing_entry(printout, device, shelf),
            SwitchOutput::ForwardingTable => return read_forwarding_table(printout, device, shelf),
            SwitchOutput::NxosRoutes => return read_nxos_route_text(printout, device, shelf),
            SwitchOutput::JunosRoutes => return read_junos_route_text(printout, device, shelf),
            SwitchOutput::JunosForwarding => return read_junos_fib_text(printout, device, shelf),
            SwitchOutput::Configuration => return read_configuration(printout, device),
            SwitchOutput::NoRoutes => {}
            SwitchOutput::Interfaces => read_interface_details(printout, device),
            SwitchOutput::BriefInterfaces => read_brief_interfaces(printout, device),
            SwitchOutput::TerseInterfaces => read_terse_interfaces(printout, device),
            SwitchOutput::VrfMembers => read_vrf_members(printout, device),
            SwitchOutput::Arp => read_arp_table(printout, device),
            SwitchOutput::Nve => read_nve(printout, device),
            SwitchOutput::StandbyGroups => read_standby_groups(printout, device),
            SwitchOutput::LldpTable => read_lldp_table(printout, device),
            SwitchOutput::LldpDetails => read_lldp_details(printout, device),
            SwitchOutput::FrrVnis => read_frr_vni_text(printout, device),
            SwitchOutput::PrefixDatabase => read_prefix_database(printout, device),
            SwitchOutput::FrrConfiguration => read_frr_configuration(printout, device),
            SwitchOutput::JunosConfiguration => {
                read_junos_configuration(printout.file, statements_of_text(printout)?, device)
            }
        }
        Ok(())
    }
}

impl TreeOutput {
    fn read(self, printout: &Printout, device: &mut Device, shelf: &Shelf) -> Result<(), Error> {
        let tree = match json_start(printout.head().text) {
            Some(start) if xml_start(printout.head().text).is_none_or(|xml| start < xml) => {
                let is_folded = self == TreeOutput::NxosRoutes;
                Tree::new(
                    printout,
                    start,
                    if is_folded { &NXOS_ROUTES_SYNTAX } else { &JSON_SYNTAX },
                )?
            }
            _ => Tree::new(printout, xml_start(printout.text).unwrap_or(0), &XML_SYNTAX)?,
        };
        let root = tree.root();
        match self {
            TreeOutput::EosTables => read_eos_tables(root, device),
            TreeOutput::NxosRoutes => read_nxos_route_tree(printout, root, device, shelf)?,
            TreeOutput::NxosTables => read_nxos_tables(root, device),
            TreeOutput::JunosRoutes => read_junos_route_tree(printout, root, device, shelf)?,
            TreeOutput::JunosForwarding => read_junos_fib_tree(printout, root, device, shelf)?,
            TreeOutput::JunosTables => read_junos_tables(root, device),
            TreeOutput::JunosConfiguration => root.all("configuration").take(1).for_each(|all| {
                read_junos_configuration(printout.file, statements_of_tree(all), device)
            }),
            TreeOutput::FrrVnis => read_frr_vni_tree(root, device),
            TreeOutput::Lldpd => read_lldpd(root, device),
            TreeOutput::SonicConfiguration => read_config_db(root, device),
            TreeOutput::SonicRoutes => read_route_db(printout, root, device, shelf)?,
        }
        match self {
            TreeOutput::EosTables => device.runs(Platform::Eos),
            TreeOutput::NxosRoutes | TreeOutput::NxosTables => device.runs(Platform::Nxos),
            TreeOutput::JunosRoutes | TreeOutput::JunosForwarding | TreeOutput::JunosTables => {
                device.runs(Platform::Junos)
            }
            _ => {}
        }
        Ok(())
    }
}

/// Whether the command asks for a protocol's own table or for a summary, which can look like the device's routes.
pub fn is_of_a_protocol(printout: &Printout) -> bool {
    #[rustfmt::skip]
    const PROTOCOLS: [&str; 14] = [
        "bgp", "ospf", "ospf3", "ospfv3", "isis", "eigrp", "rip", "evpn", "l2route", "static", "mroute", "nhrp", "lisp", "mpls",
    ];
    let (words, vrf) = (printout.words(), words_of(asked_vrf(printout)));
    let route = words.iter().position(|word| word.starts_with("route"));
    let end = route.unwrap_or(words.len());
    let Some(from) = words[..end].iter().rposition(|word| word == "show" || word == "sh") else {
        return false;
    };
    let mut subject = words[from + 1..end].iter().filter(|word| !vrf.contains(word));
    let is_other_view = |word: &String| {
        ["summary", "hidden", "martians"].contains(&word.as_str()) && !vrf.contains(word)
    };
    subject.any(|word| PROTOCOLS.contains(&word.as_str()))
        || words[end..].iter().any(is_other_view)
        || words[end..].windows(2).any(|pair| {
            matches!(pair[0].as_str(), "receive" | "advertising") && pair[1] == "protocol"
        })
}

fn of_tree(head: &str) -> Option<SwitchOutput> {
    let is_xml = head.starts_with('<');
    let has =
        |key: &str| head.contains(&if is_xml { format!("<{key}") } else { format!("\"{key}\"") });
    let has_any = |keys: &[&str]| keys.iter().any(|key| has(key));
    let output = match () {
        _ if has("routes")
            && has_any(&["routeAction", "routingDisabled", "routeType"])
            && !has("bgpRoutePaths") =>
        {
            return Some(SwitchOutput::EosRoutes);
        }
        _ if has_any(&[
            "lineProtocolStatus",
            "vrfState",
            "ipV4Neighbors",
            "ipV6Neighbors",
            "lldpNeighbors",
            "virtualRouters",
        ]) =>
        {
            TreeOutput::EosTables
        }
        _ if has("ipprefix") && has_any(&["ubest", "ucast-nhops"])
            || has("ROW_addrf") && !has("ipprefix") && has("vrf-name-out") =>
        {
            TreeOutput::NxosRoutes
        }
        _ if has_any(&[
            "ROW_intf",
            "ROW_interface",
            "ROW_adj",
            "ROW_nbor",
            "ROW_nbor_detail",
            "ROW_cdp_neighbor_brief_info",
            "ROW_nve_if",
            "ROW_nve_vni",
            "ROW_grp_detail",
            "vrf_name",
        ]) && (has("ROW_vrf") || has("ROW_if") || !has("vrf_name")) =>
        {
            TreeOutput::NxosTables
        }
        _ if has("route-information") && (has("preference") || !has("rt-entry")) => {
            TreeOutput::JunosRoutes
        }
        _ if has("forwarding-table-information") => TreeOutput::JunosForwarding,
        _ if has_any(&JUNOS_TABLES) => TreeOutput::JunosTables,
        _ if has("configuration")
            && has_any(&[
                "version",
                "interfaces",
                "routing-instances",
                "firewall",
                "system",
                "groups",
            ]) =>
        {
            TreeOutput::JunosConfiguration
        }
        _ if has("vni") && has_any(&["vxlanInterface", "vxlanIntf", "vxlanIf"]) => {
            TreeOutput::FrrVnis
        }
        _ if has("lldp") && has("chassis") => TreeOutput::Lldpd,
        _ if head.contains("\"ROUTE_TABLE:") => TreeOutput::SonicRoutes,
        _ if has_any(&[
            "DEVICE_METADATA",
            "LOOPBACK_INTERFACE",
            "ACL_TABLE",
            "ACL_RULE",
            "BGP_NEIGHBOR",
            "INTERFACE",
            "AUTO_TECHSUPPORT",
            "BUFFER_PG",
            "PORT",
        ]) =>
        {
            TreeOutput::SonicConfiguration
        }
        _ => return None,
    };
    Some(SwitchOutput::Tree(output))
}

const JUNOS_TABLES: [&str; 8] = [
    "interface-information",
    "arp-table-information",
    "ipv6-nd-information",
    "lldp-neighbors-information",
    "evpn-ip-prefix-database-information",
    "evpn-l3-context-information",
    "evpn-instance-information",
    "vxlan-source-vtep-information",
];

/// By the first line that only one command prints.
fn of_text(printout: &Printout) -> Option<SwitchOutput> {
    let head = printout.head();
    let has_any = |marks: &[&str]| marks.iter().any(|mark| head.text.contains(mark));
    let mut lines = printout.lines().take(SEARCHED_LINES).enumerate();
    let found = lines.find_map(|(index, (_, line))| {
        match Content::of_line(line).filter(|_| index < HEAD_LINES) {
            Some(_) if !has_any(&["\niface ", "frr version"]) => Some(None),
            _ => of_table_line(line, &head)
                .filter(|_| index < HEAD_LINES)
                .or_else(|| of_configuration_line(line))
                .map(Some),
        }
    });
    let is_empty = || {
        head.lines().all(|(_, line)| {
            is_chatter(line) || tells_of_no_routes(line) || line.starts_with("VRF")
        }) && head.lines().next().is_some()
    };
    match found {
        Some(Some(SwitchOutput::Configuration))
            if has_any(&[
                "frr version",
                "frr defaults",
                "integrated-vtysh",
                "\niface ",
                "\nauto ",
            ]) =>
        {
            Some(SwitchOutput::FrrConfiguration)
        }
        None if printout.mentions(&["route", "cef"]) && is_empty() => Some(SwitchOutput::NoRoutes),
        found => found?,
    }
}

fn of_table_line(line: &str, head: &Printout) -> Option<SwitchOutput> {
    let line = &line[..line.floor_char_boundary(LINE_BYTES)];
    let (words, has) =
        (line.split_whitespace().collect::<Vec<_>>(), |mark: &str| head.text.contains(mark));
    let is_route = |first: CodedLine| {
        first.rest.starts_with("is directly")
            || first.rest.starts_with('[')
                && first.rest.split(']').next().is_some_and(|rank| rank.contains('/'))
    };
    Some(match words[..] {
        ["Gateway", "of", "last", ..] | ["IPv6", "Routing", "Table", "-", ..] => {
            SwitchOutput::CodedRoutes
        }
        ["Codes:", _, "-", "connected," | "local," | "kernel" | "Connected,", ..]
        | ["Source", "Codes:"]
            if !has("TOPOLOGY") =>
        {
            SwitchOutput::CodedRoutes
        }
        ["Routing", "entry", "for", _] => SwitchOutput::RoutingEntry,
        [_, "Route" | "Routing", "Table", "for", "VRF", ..] | [_, "ubest/mbest:", ..] => {
            SwitchOutput::NxosRoutes
        }
        ["Prefix", "Next", "Hop", "Interface"]
        | [_, "routes", "for", "table", _]
        | [_, "CEF", "is", "enabled", ..] => SwitchOutput::ForwardingTable,
        [first] | [first, "epoch", ..]
            if first.contains('/')
                && parse_prefix(first.trim_end_matches(',')).is_ok()
                && ["  nexthop ", "  attached to ", "  no route", "  receive"]
                    .into_iter()
                    .any(has) =>
        {
            SwitchOutput::ForwardingTable
        }
        ["Routing", "table:", _, ..] if has("Destination") => SwitchOutput::JunosForwarding,
        [_, _, "destinations,", ..]
            if !has("Router ID:") && !has("Nexthop") && !has(" announced)") =>
        {
            SwitchOutput::JunosRoutes
        }
        ["L3", "context:", _] => SwitchOutput::PrefixDatabase,
        ["Interface", "Admin", "Link", "Proto", ..] => SwitchOutput::TerseInterfaces,
        ["Interface", "IP-Address" | "IP" | "IPv4" | "IPv6" | "Master", ..]
            if has("Status") || has("Admin/Oper") =>
        {
            SwitchOutput::BriefInterfaces
        }
        ["Name" | "VRF" | "Vrf", .., "Interfaces"] | ["Interface", "VRF-Name", ..] => {
            SwitchOutput::VrfMembers
        }
        ["Protocol", "Address", "Age", ..]
        | ["Address", "Age" | "MacAddress", ..]
        | ["IPv6", "Address", "Age", ..]
        | ["MAC", "Address", "Address", ..] => SwitchOutput::Arp,
        ["Interface:", name, ..] if name.starts_with("nve") => SwitchOutput::Nve,
        ["Interface", "VNI", "Multicast-group", ..] => SwitchOutput::Nve,
        ["Interface", "Grp", "Pri" | "Prio", ..] => SwitchOutput::StandbyGroups,
        ["VNI", "Type", "VxLAN", ..] | ["VRF", "VNI", "VxLAN", ..] => SwitchOutput::FrrVnis,
        ["LLDP", "neighbors:" | "Neighbor"]
        | ["LLDP", "Neighbor", "Information:"]
        | ["Local", "Intf:" | "Interface:", _]
        | ["Local", "Port", "id:", _]
        | ["Chassis", "id:", _]
        | ["Interface", _, "detected", ..] => SwitchOutput::LldpDetails,
        _ if lldp_columns(line).is_some() && !has("Holdtme") && !has("Hldtme") => {
            SwitchOutput::LldpTable
        }
        _ if coded_line(line).is_some_and(is_route) => SwitchOutput::CodedRoutes,
        _ if interface_heading(line).is_some() && !has("Area ") => SwitchOutput::Interfaces,
        _ => return None,
    })
}

fn of_configuration_line(line: &str) -> Option<SwitchOutput> {
    const JUNOS_ROOTS: [&str; 9] = [
        "version",
        "system",
        "groups",
        "interfaces",
        "firewall",
        "policy-options",
        "routing-instances",
        "chassis",
        "security",
    ];
    let words = list_words(&line[..line.floor_char_boundary(LINE_BYTES)]);
    match words[..] {
        ["set", root, _, ..] | [root, "{"] if JUNOS_ROOTS.contains(&root) => {
            Some(SwitchOutput::JunosConfiguration)
        }
        ["frr", "version" | "defaults", _] | ["iface", _, ..] => {
            Some(SwitchOutput::FrrConfiguration)
        }
        ["hostname" | "interface" | "switchname", _] => Some(SwitchOutput::Configuration),
        _ => is_list_heading(&words).then_some(SwitchOutput::Configuration),
    }
}
