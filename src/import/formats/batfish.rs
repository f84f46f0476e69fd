//! Batfish's `routes`, `ipOwners` and `layer3Edges` answers.

use super::tables::sort_sheets;
use crate::error::Error;
use crate::header::CellError;
use crate::import::model::{Cable, Dump, NextHop, Node, Port, Route, parse_address, parse_number};
use crate::input::snapshot::parse_prefix;
use crate::input::text::{Sheet, Text};

pub fn read(texts: &[Text], dump: &mut Dump) -> Result<(), Error> {
    let kinds: [(&str, &[&str]); 3] = [
        ("routes", &["node", "vrf", "network", "next_hop"]),
        ("ipOwners", &["node", "vrf", "interface", "ip", "mask"]),
        ("layer3Edges", &["interface", "remote_interface"]),
    ];
    let [routes, owners, edges] = sort_sheets(texts, kinds, dump)?;
    routes.iter().try_for_each(|sheet| read_routes(sheet, dump))?;
    owners.iter().try_for_each(|sheet| read_owners(sheet, dump))?;
    edges.iter().try_for_each(|sheet| read_edges(sheet, dump))
}

fn read_routes(sheet: &Sheet, dump: &mut Dump) -> Result<(), Error> {
    let titles = [
        "node",
        "vrf",
        "network",
        "next_hop",
        "next_hop_ip",
        "next_hop_interface",
        "protocol",
        "admin_distance",
        "metric",
    ];
    let [node, vrf, network, next_hop, address, interface, protocol, distance, metric] =
        titles.map(|title| sheet.column(&[title]));
    let routes = sheet.parse(|row| {
        let at = |column| move |error| sheet.problem(row, column, error);
        if row.get(node).is_empty() {
            return Err(at(node)(CellError::new("the name is empty", "export the answer again")));
        }
        let hop = match described(row.get(next_hop)) {
            _ if row.get(protocol).eq_ignore_ascii_case("local") => NextHop::Local,
            // In the oldest layout `Next_Hop` is a hostname.
            Err(_) if address.is_some() => {
                in_two_columns(row.get(address), row.get(interface)).map_err(at(address))?
            }
            hop => hop.map_err(at(next_hop))?,
        };
        let number = |column| parse_number(row.get(column)).map_err(at(column));
        Ok(Route {
            node: Node::new(row.get(node), row.get(vrf)),
            prefix: parse_prefix(row.get(network)).map_err(at(network))?,
            source: None,
            rank: [number(distance)?, number(metric)?, 0],
            hops: vec![hop],
            origin: format!("{}:{}", sheet.name, row.line),
        })
    })?;
    routes.into_iter().for_each(|route| dump.add(route));
    Ok(())
}

/// A next hop as pybatfish prints it.
fn described(cell: &str) -> Result<NextHop, CellError> {
    let name = |text: &str| text.trim_matches('"').to_owned();
    let gateway = |address, interface| {
        Ok(NextHop::Gateway { address: parse_address(address)?, interface, vrf: None })
    };
    match cell.split_once(' ').unwrap_or((cell, "")) {
        ("discard", "") => Ok(NextHop::Drop),
        ("ip", address) => gateway(address, None),
        ("interface", rest) if !rest.is_empty() => match rest.rsplit_once(" ip ") {
            Some((interface, address)) => gateway(address, Some(name(interface))),
            None => Ok(NextHop::Interface(name(rest))),
        },
        ("vrf", rest) if !rest.is_empty() => match rest.rsplit_once(" ip ") {
            Some((vrf, address)) => Ok(NextHop::Gateway {
                address: parse_address(address)?,
                interface: None,
                vrf: Some(name(vrf)),
            }),
            None => Ok(NextHop::Vrf(name(rest))),
        },
        ("vni", _) => Ok(NextHop::Tunnel(cell.to_owned())),
        _ => Err(CellError::new(
            "not a next hop as Batfish writes them",
            "export the answer with its frame's to_csv",
        )),
    }
}

fn in_two_columns(address: &str, interface: &str) -> Result<NextHop, CellError> {
    let has_address = !address.is_empty() && !address.starts_with("AUTO/NONE");
    match Some(interface).filter(|name| !matches!(*name, "" | "dynamic")) {
        Some("null_interface") => Ok(NextHop::Drop),
        Some(interface) if !has_address => Ok(NextHop::Interface(interface.to_owned())),
        interface => Ok(NextHop::Gateway {
            address: parse_address(address)?,
            interface: interface.map(str::to_owned),
            vrf: None,
        }),
    }
}

fn read_owners(sheet: &Sheet, dump: &mut Dump) -> Result<(), Error> {
    let [node, vrf, interface, ip, mask, active] =
        ["node", "vrf", "interface", "ip", "mask", "active"].map(|title| sheet.column(&[title]));
    let ports = sheet.parse(|row| {
        let length =
            parse_number(row.get(mask)).map_err(|error| sheet.problem(row, mask, error))?;
        let address = parse_prefix(&format!("{}/{length}", row.get(ip)))
            .map_err(|error| sheet.problem(row, ip, error))?;
        Ok((!row.get(active).eq_ignore_ascii_case("false")).then(|| Port {
            node: Node::new(row.get(node), row.get(vrf)),
            interface: row.get(interface).to_owned(),
            address: Some(address),
            mac: None,
            origin: format!("{}:{}", sheet.name, row.line),
        }))
    })?;
    dump.ports.extend(ports.into_iter().flatten());
    Ok(())
}

fn read_edges(sheet: &Sheet, dump: &mut Dump) -> Result<(), Error> {
    let [near, far] = ["interface", "remote_interface"].map(|title| sheet.column(&[title]));
    dump.cables.extend(sheet.parse(|row| {
        let end = |column| {
            let parts = row.get(column).strip_suffix(']').and_then(|text| text.split_once('['));
            let parts = parts.map(|(node, interface)| {
                (node.trim_matches('"').to_owned(), interface.trim_matches('"').to_owned())
            });
            parts.ok_or_else(|| {
                sheet.problem(
                    row,
                    column,
                    CellError::new("not an interface", "it should read node[interface]"),
                )
            })
        };
        Ok(Cable([end(near)?, end(far)?]))
    })?);
    Ok(())
}
