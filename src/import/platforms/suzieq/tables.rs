//! SuzieQ's `routes`, `address`, `arpnd`, `lldp` and `evpnVni` tables.

use std::net::IpAddr;
use std::sync::Mutex;

use ipnet::IpNet;

use crate::error::{Error, Problem};
use crate::header::CellError;
use crate::import::model::{
    Arp, Cable, Dump, InterfaceFacts, InterfaceKind, NextHop, RouteAttributes, TableName, VniUse,
    kind_of_protocol, parse_address, parse_mac, parse_number, usable_address,
};
use crate::import::syntax::{
    CsvFiles, RouteColumns, TableKind, device_name, prefix_in, read_facts, read_routes_sheet,
    sort_sheets,
};
use crate::input::snapshot::parse_prefix;
use crate::input::text::{StreamedRow, StreamedSheet};
use crate::network::UnknownCause;
use crate::util::{Map, abridged, lock};

/// In `oifs`, this and a name mean that the next hop is looked up in that VRF.
const IN_VRF: &str = "_nexthopVrf:";

pub const SUZIEQ_TABLES: [TableKind; 5] = [
    TableKind::expected("routes", &["hostname", "vrf", "prefix", "nexthopips", "oifs"]),
    TableKind::expected("address", &["hostname", "ifname", "ipaddresslist"]),
    TableKind::expected("arpnd", &["hostname", "ipaddress", "oif", "macaddr"]),
    TableKind::expected("lldp", &["hostname", "ifname", "peerhostname"]),
    TableKind { name: "evpnVni", columns: &["hostname", "vni", "type"], is_expected: false },
];

pub fn read_suzieq(files: &CsvFiles, dump: &mut Dump) -> Result<(), Error> {
    let CsvFiles { ref texts, namespace, store, progress } = *files;
    let [routes, facts @ ..] = sort_sheets(texts, SUZIEQ_TABLES, dump)?;
    let network = OneNetwork { namespace, namespace_of: Mutex::default() };
    for sheet in &routes {
        read_routes_sheet(sheet, &SuzieqRoutes::new(sheet, &network), dump, store, progress)?;
    }
    for (sheets, take) in facts.iter().zip([take_address, take_arp, take_lldp, take_vni]) {
        for sheet in sheets {
            let scope = sheet.columns(SCOPE_COLUMNS);
            read_facts(sheet, dump, progress, |dump, row| {
                network.device(scope, row)?.map_or(Ok(()), |device| take(dump, device, row))
            })?;
        }
    }
    Ok(())
}

/// Picks the rows of one network. It leaves out deleted rows and, with `--namespace`, other
/// namespaces. Namespaces that share no hostname are taken as one network.
struct OneNetwork<'a> {
    namespace: Option<&'a str>,
    namespace_of: Mutex<Map<String, String>>,
}

const SCOPE_COLUMNS: [&str; 3] = ["namespace", "hostname", "active"];

impl OneNetwork<'_> {
    /// A row's device, unless the row is left out.
    fn device(
        &self,
        [namespace, host, active]: [Option<usize>; 3],
        row: &StreamedRow,
    ) -> Result<Option<String>, Problem> {
        let own = row.get(namespace);
        let is_foreign = namespace.is_some() && self.namespace.is_some_and(|wanted| wanted != own);
        if is_foreign || row.get(active).eq_ignore_ascii_case("false") {
            return Ok(None);
        }
        let name = device_name(row, host)?;
        let first = namespace.map(|_| {
            lock(&self.namespace_of).entry_ref(&name).or_insert_with(|| own.to_string()).clone()
        });
        let Some(first) = first.filter(|first| *first != own) else { return Ok(Some(name)) };
        let mut both = [first.as_str(), &own];
        both.sort_unstable();
        let cause = format!("this hostname is in the namespaces {}", abridged(both, 2));
        Err(row.problem(host, CellError::new(cause, "choose one with --namespace")))
    }
}

struct SuzieqRoutes<'a> {
    network: &'a OneNetwork<'a>,
    scope: [Option<usize>; 3],
    prefix: Option<usize>,
    version: Option<usize>,
    timestamp: Option<usize>,
    attribute_columns: [Option<usize>; 8],
}

impl<'a> SuzieqRoutes<'a> {
    fn new(sheet: &StreamedSheet, network: &'a OneNetwork) -> SuzieqRoutes<'a> {
        let [prefix, version, timestamp] = sheet.columns(["prefix", "ipvers", "timestamp"]);
        let attribute_columns = sheet.columns([
            "vrf",
            "nexthopips",
            "oifs",
            "protocol",
            "action",
            "preference",
            "metric",
            "source",
        ]);
        SuzieqRoutes {
            network,
            scope: sheet.columns(SCOPE_COLUMNS),
            prefix,
            version,
            timestamp,
            attribute_columns,
        }
    }
}

impl RouteColumns for SuzieqRoutes<'_> {
    fn of_device(&self) -> &[Option<usize>] {
        &self.scope
    }

    fn device(&self, row: &StreamedRow) -> Result<Option<String>, Problem> {
        self.network.device(self.scope, row)
    }

    fn attribute_columns(&self) -> &[Option<usize>] {
        &self.attribute_columns
    }

    fn of_prefix(&self) -> Option<usize> {
        self.prefix
    }

    fn prefix(&self, row: &StreamedRow) -> Result<Option<IpNet>, Problem> {
        match prefix_in(row, self.prefix) {
            // Junos lists its tables of labels and of ISO addresses too.
            Err(_)
                if row.get(self.version) == "0" || row.get(self.attribute_columns[0]) == "mpls" =>
            {
                Ok(None)
            }
            prefix => prefix.map(Some),
        }
    }

    fn dumped_at(&self, row: &StreamedRow) -> Option<i64> {
        let text = row.get(self.timestamp);
        let instant = text.parse::<jiff::Timestamp>().or_else(|_| format!("{text}Z").parse());
        instant
            .map(jiff::Timestamp::as_second)
            .ok()
            .or(text.parse::<i64>().ok().map(|ms| ms / 1000))
    }

    fn attributes(&self, row: &StreamedRow) -> Result<RouteAttributes, Problem> {
        let [vrf, gateways, oifs, protocol, action, preference, metric, source] =
            self.attribute_columns;
        let protocol = row.get(protocol).to_lowercase();
        let action = row.get(action).to_lowercase();
        let is_connected = matches!(protocol.as_str(), "connected" | "direct");
        let gateways: Vec<Gateway> =
            row.parse(gateways, |cell| list(cell)?.into_iter().map(Gateway::parse).collect())?;
        let interfaces: Vec<String> =
            row.parse(oifs, |cell| Ok(list(cell)?.into_iter().map(str::to_owned).collect()))?;
        let hop = |index: usize| {
            let gateway =
                gateways.get(if gateways.len() == 1 { 0 } else { index }).unwrap_or(&Gateway::None);
            // One interface may stand for all next hops. If the two lists differ in any other way,
            // the interfaces cannot be paired with the gateways.
            let interface = match &interfaces[..] {
                [only] => only,
                _ if gateways.len() > 1 && gateways.len() != interfaces.len() => "",
                _ => interfaces.get(index).map_or("", String::as_str),
            };
            // Some systems give a connected route their own address as its next hop.
            if is_connected { &Gateway::None } else { gateway }.next_hop(interface)
        };
        let has_gateways = gateways.iter().any(|gateway| !matches!(gateway, Gateway::None));
        let has_hops = has_gateways || interfaces.iter().any(|name| !name.is_empty());
        let hops: Vec<NextHop> = match (action.as_str(), protocol.as_str()) {
            ("drop" | "blackhole" | "discard" | "reject" | "unreachable" | "prohibit", _) => {
                vec![NextHop::Discard]
            }
            ("local" | "receive" | "multirecv", _) | ("forward" | "", "local") => {
                vec![NextHop::Own(interfaces.first().cloned().unwrap_or_default())]
            }
            // Junos lists the underlay's next hops, which never see the inner address.
            ("forward" | "", "evpn")
                if has_gateways && !interfaces.iter().any(|name| name.starts_with(IN_VRF)) =>
            {
                vec![NextHop::Overlay("show evpn ip-prefix-database")]
            }
            ("forward" | "", "vpn" | "ldp" | "rsvp") => {
                vec![NextHop::Unknown(UnknownCause::Mpls, format!("a route of {protocol}"))]
            }
            ("forward" | "", _) if has_hops => {
                (0..gateways.len().max(interfaces.len())).map(hop).collect()
            }
            _ => vec![NextHop::Unknown(
                UnknownCause::NotModelled,
                format!("the action `{action}` with these next hops"),
            )],
        };
        let is_on_link = hops.iter().all(|hop| matches!(hop, NextHop::Interface(_)));

        Ok(RouteAttributes {
            table: TableName::of_vrf(&row.get(vrf)),
            rank: [row.parse(preference, parse_number)?, row.parse(metric, parse_number)?, 0],
            is_connected: is_on_link && (is_connected || protocol == "kernel"),
            is_static: protocol == "static",
            kind: kind_of_protocol(&protocol),
            own_address: parse_address(&row.get(source)).ok().filter(|_| protocol == "kernel"),
            hops,
            ..RouteAttributes::default()
        })
    }
}

/// An item of `nexthopIps`.
enum Gateway {
    None,
    Discard,
    Address(IpAddr),
}

impl Gateway {
    fn parse(text: &str) -> Result<Gateway, CellError> {
        match text.to_lowercase().as_str() {
            "" => Ok(Gateway::None),
            "discard" | "drop" | "reject" | "blackhole" | "null0" => Ok(Gateway::Discard),
            _ => parse_address(text).map(|address| {
                if address.is_unspecified() { Gateway::None } else { Gateway::Address(address) }
            }),
        }
    }

    fn next_hop(&self, interface: &str) -> NextHop {
        let vrf = interface.strip_prefix(IN_VRF).map(str::to_owned);
        let is_null = ["null", "null0", "discard", "dsc", "dsc.0"]
            .contains(&interface.to_lowercase().as_str());
        match (self, vrf) {
            _ if is_null => NextHop::Discard,
            (Gateway::Discard, _) => NextHop::Discard,
            (&Gateway::Address(address), vrf) if vrf.is_some() || interface.is_empty() => {
                NextHop::Recursive { address, vrf }
            }
            (&Gateway::Address(address), _) => {
                NextHop::Gateway { address, interface: interface.to_owned() }
            }
            (Gateway::None, Some(vrf)) => NextHop::Vrf(vrf),
            (Gateway::None, None) if interface.is_empty() => NextHop::Unknown(
                UnknownCause::NotModelled,
                "a next hop without address or interface".to_owned(),
            ),
            (Gateway::None, None) => NextHop::Interface(interface.to_owned()),
        }
    }
}

/// The items of `['a' 'b']`, as numpy prints a list, or of `['a', 'b']`.
fn list(cell: &str) -> Result<Vec<&str>, CellError> {
    let Some(inner) = cell.strip_prefix('[') else { return Ok(cell.split_whitespace().collect()) };
    let parts: Vec<&str> = inner.strip_suffix(']').unwrap_or("?").split('\'').collect();
    let is_gap = |gap: &&str| gap.chars().all(|c| c.is_whitespace() || c == ',');
    if parts.len().is_multiple_of(2) || !parts.iter().step_by(2).all(is_gap) {
        return Err(CellError::new(
            "the list is cut short or abridged",
            "dump the table again with --format=csv",
        ));
    }
    Ok(parts.into_iter().skip(1).step_by(2).collect())
}

fn take_address(dump: &mut Dump, device: String, row: &StreamedRow) -> Result<(), Problem> {
    let mut addresses = Vec::new();
    for column in row.sheet.columns(["ipaddresslist", "ip6addresslist"]) {
        let known = |item: &&str| !item.is_empty() && *item != "unnumbered";
        let listed: Vec<IpNet> = row.parse(column, |cell| {
            list(cell)?.into_iter().filter(known).map(parse_prefix).collect()
        })?;
        addresses.extend(listed);
    }
    let kind = row.named("type");
    let state = row.named("state").to_lowercase();
    if kind == "internal" {
        return Ok(());
    }

    dump.device(&device).add_speed(&row.named("ifname"), &row.named("speed"), 1e6);
    dump.device(&device).interfaces.push(InterfaceFacts {
        name: row.named("ifname").into_owned(),
        master: row.named("vrf").into_owned(),
        kind: InterfaceKind::of_word(&kind),
        is_down: Some(matches!(state.as_str(), "down" | "notconnected" | "errdisabled")),
        mac: parse_mac(&row.named("macaddr")),
        addresses,
        origin: row.origin(),
        ..InterfaceFacts::default()
    });
    Ok(())
}

fn take_arp(dump: &mut Dump, device: String, row: &StreamedRow) -> Result<(), Problem> {
    let address = row.parse(row.sheet.column("ipaddress"), parse_address)?;
    let mac = parse_mac(&row.named("macaddr")).filter(|_| row.named("state") != "failed");
    let arp = mac.map(|mac| Arp {
        is_static: false,
        interface: row.named("oif").into_owned(),
        address,
        mac,
        is_remote: row.named("remote").eq_ignore_ascii_case("true"),
    });
    dump.device(&device).arp.extend(arp);
    Ok(())
}

fn take_lldp(dump: &mut Dump, device: String, row: &StreamedRow) -> Result<(), Problem> {
    let near = (device, row.named("ifname").into_owned());
    let far = (row.named("peerhostname").into_owned(), row.named("peerifname").into_owned());
    if !far.0.is_empty() {
        dump.cables.push(Cable([near, far]));
    }
    Ok(())
}

fn take_vni(dump: &mut Dump, device: String, row: &StreamedRow) -> Result<(), Problem> {
    let overlay = &mut dump.device(&device).overlay;
    let vni = row.named("vni");
    for column in ["privtepip", "srcvtepip"].iter() {
        overlay.add_source(&row.named(column));
    }
    overlay.shared_source = usable_address(&row.named("secvtepip")).or(overlay.shared_source);
    let vrf = row.named("vrf");
    let vlan = row.named("vlan").parse().ok().filter(|&vlan| vlan > 0);
    if row.named("type") == "L3" && !vrf.is_empty() {
        overlay.add_vni(&vni, VniUse::Vrf(vrf.into_owned()));
    }
    if let Some(vlan) = vlan {
        overlay.add_vni(&vni, VniUse::Vlan(vlan));
    }
    Ok(())
}
