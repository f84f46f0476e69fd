//! Batfish's `routes`, `ipOwners` and `layer3Edges` answers.

use ipnet::IpNet;

use crate::error::{Error, Problem};
use crate::header::CellError;
use crate::import::model::{
    Cable, Dump, InterfaceFacts, NextHop, RouteAttributes, TableName, kind_of_protocol,
    parse_address, parse_number,
};
use crate::import::syntax::{
    CsvFiles, RouteColumns, TableKind, device_name, prefix_in, read_facts, read_routes_sheet,
    sort_sheets,
};
use crate::input::snapshot::parse_prefix;
use crate::input::text::StreamedRow;
use crate::network::UnknownCause;

pub const BATFISH_TABLES: [TableKind; 3] = [
    TableKind::expected("routes", &["node", "vrf", "network", "next_hop"]),
    TableKind::expected("ipOwners", &["node", "vrf", "interface", "ip", "mask"]),
    TableKind::expected("layer3Edges", &["interface", "remote_interface"]),
];

pub fn read_batfish(files: &CsvFiles, dump: &mut Dump) -> Result<(), Error> {
    let CsvFiles { ref texts, store, progress, .. } = *files;
    let [routes, owners, edges] = sort_sheets(texts, BATFISH_TABLES, dump)?;
    for sheet in &routes {
        let [node, network] = sheet.columns(["node", "network"]);
        let attribute_columns = sheet.columns([
            "vrf",
            "next_hop",
            "next_hop_ip",
            "next_hop_interface",
            "protocol",
            "admin_distance",
            "metric",
        ]);
        read_routes_sheet(
            sheet,
            &BatfishRoutes { node, network, attribute_columns },
            dump,
            store,
            progress,
        )?;
    }
    owners.iter().try_for_each(|sheet| read_facts(sheet, dump, progress, take_owner))?;
    edges.iter().try_for_each(|sheet| read_facts(sheet, dump, progress, take_edge))
}

struct BatfishRoutes {
    node: Option<usize>,
    network: Option<usize>,
    attribute_columns: [Option<usize>; 7],
}

impl RouteColumns for BatfishRoutes {
    fn of_device(&self) -> &[Option<usize>] {
        std::slice::from_ref(&self.node)
    }

    fn device(&self, row: &StreamedRow) -> Result<Option<String>, Problem> {
        device_name(row, self.node).map(Some)
    }

    fn attribute_columns(&self) -> &[Option<usize>] {
        &self.attribute_columns
    }

    fn of_prefix(&self) -> Option<usize> {
        self.network
    }

    fn prefix(&self, row: &StreamedRow) -> Result<Option<IpNet>, Problem> {
        prefix_in(row, self.network).map(Some)
    }

    fn attributes(&self, row: &StreamedRow) -> Result<RouteAttributes, Problem> {
        let [vrf, next_hop, address, interface, protocol, distance, metric] =
            self.attribute_columns;
        let hop = match row.parse(next_hop, described) {
            // In the oldest layout `Next_Hop` is a hostname.
            Err(_) if address.is_some() => {
                row.parse(address, |address| in_two_columns(address, &row.get(interface)))?
            }
            hop => hop?,
        };
        let protocol = row.get(protocol).to_lowercase();
        Ok(RouteAttributes {
            table: TableName::of_vrf(&row.get(vrf)),
            rank: [row.parse(distance, parse_number)?, row.parse(metric, parse_number)?, 0],
            is_connected: protocol == "connected",
            kind: kind_of_protocol(&protocol),
            hops: vec![match hop {
                NextHop::Interface(interface) if protocol == "local" => NextHop::Own(interface),
                hop => hop,
            }],
            ..RouteAttributes::default()
        })
    }
}

/// A next hop as pybatfish prints it.
fn described(cell: &str) -> Result<NextHop, CellError> {
    let name = |text: &str| text.trim_matches('"').to_owned();
    let (kind, rest) = cell.split_once(' ').unwrap_or((cell, ""));
    Ok(match (kind, rest.rsplit_once(" ip ")) {
        ("discard", _) if rest.is_empty() => NextHop::Discard,
        ("ip", _) => NextHop::Recursive { address: parse_address(rest)?, vrf: None },
        ("interface", Some((interface, address))) => {
            NextHop::Gateway { address: parse_address(address)?, interface: name(interface) }
        }
        ("interface", None) if !rest.is_empty() => NextHop::Interface(name(rest)),
        ("vrf", Some((vrf, address))) => {
            NextHop::Recursive { address: parse_address(address)?, vrf: Some(name(vrf)) }
        }
        ("vrf", None) if !rest.is_empty() => NextHop::Vrf(name(rest)),
        ("vni", _) => NextHop::Unknown(UnknownCause::Tunnel, cell.to_owned()),
        _ => {
            return Err(CellError::new(
                "not a next hop as Batfish writes them",
                "export the answer with its frame's to_csv",
            ));
        }
    })
}

fn in_two_columns(address: &str, interface: &str) -> Result<NextHop, CellError> {
    let has_address = !address.is_empty() && !address.starts_with("AUTO/NONE");
    Ok(match interface {
        "null_interface" => NextHop::Discard,
        "" | "dynamic" => NextHop::Recursive { address: parse_address(address)?, vrf: None },
        _ if has_address => {
            NextHop::Gateway { address: parse_address(address)?, interface: interface.to_owned() }
        }
        _ => NextHop::Interface(interface.to_owned()),
    })
}

fn take_owner(dump: &mut Dump, row: &StreamedRow) -> Result<(), Problem> {
    let [node, ip, mask] = row.sheet.columns(["node", "ip", "mask"]);
    let length = row.parse(mask, parse_number)?;
    let address = row.parse(ip, |ip| parse_prefix(&format!("{ip}/{length}")))?;
    // `active` describes the address and not the interface. The address of a VRRP backup is
    // inactive, for example.
    if !row.named("active").eq_ignore_ascii_case("false") {
        dump.device(&device_name(row, node)?).interfaces.push(InterfaceFacts {
            name: row.named("interface").into_owned(),
            master: row.named("vrf").into_owned(),
            addresses: vec![address],
            origin: row.origin(),
            ..InterfaceFacts::default()
        });
    }
    Ok(())
}

fn take_edge(dump: &mut Dump, row: &StreamedRow) -> Result<(), Problem> {
    let end = |cell: &str| {
        let parts = cell.strip_suffix(']').and_then(|text| text.split_once('['));
        let (node, interface) = parts
            .ok_or_else(|| CellError::new("not an interface", "it should read node[interface]"))?;
        Ok((node.trim_matches('"').to_owned(), interface.trim_matches('"').to_owned()))
    };
    let [near, far] = row.sheet.columns(["interface", "remote_interface"]);
    dump.cables.push(Cable([row.parse(near, end)?, row.parse(far, end)?]));
    Ok(())
}
