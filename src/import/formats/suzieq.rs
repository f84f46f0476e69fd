//! SuzieQ's `routes`, `address`, `arpnd` and `lldp` tables.

use super::tables::sort_sheets;
use crate::error::{Error, Problem};
use crate::header::CellError;
use crate::import::model::{
    Arp, Cable, Dump, NextHop, Node, Port, Route, Topic, is_never_routed, parse_address, parse_mac,
    parse_number,
};
use crate::input::snapshot::parse_prefix;
use crate::input::text::{Sheet, SheetRow, Text};
use crate::util::{Map, Set, abridged};

/// Stands in `oifs` for a next hop that is looked up in another VRF.
const IN_VRF: &str = "_nexthopVrf:";

pub fn read(texts: &[Text], namespace: Option<&str>, dump: &mut Dump) -> Result<(), Error> {
    let kinds: [(&str, &[&str]); 4] = [
        ("routes", &["hostname", "vrf", "prefix", "nexthopips", "oifs"]),
        ("address", &["hostname", "ifname", "ipaddresslist"]),
        ("arpnd", &["hostname", "ipaddress", "oif", "macaddr"]),
        ("lldp", &["hostname", "ifname", "peerhostname"]),
    ];
    let mut sheets = sort_sheets(texts, kinds, dump)?;
    keep_one_network(&mut sheets, namespace)?;
    let readers = [read_route, read_address, read_arp, read_lldp];
    for (sheet, read_row) in
        sheets.iter().zip(readers).flat_map(|(sheets, read)| sheets.iter().map(move |s| (s, read)))
    {
        sheet.parse(|row| read_row(&NamedCells { sheet, row }, dump))?;
    }
    add_connected_ipv6(dump);
    Ok(())
}

/// SuzieQ can lack a router's connected IPv6 routes, which its interfaces' addresses imply.
fn add_connected_ipv6(dump: &mut Dump) {
    let nodes: Set<&Node> = dump.routes.iter().map(|route| &route.node).collect();
    let mut known: Set<_> = dump.routes.iter().map(|route| (&route.node, route.prefix)).collect();
    let mut implied = Vec::new();
    for port in dump.ports.iter().filter(|port| nodes.contains(&port.node)) {
        let subnet = port
            .address
            .map(|own| own.trunc())
            .filter(|subnet| subnet.addr().is_ipv6() && !is_never_routed(subnet));
        if let Some(prefix) = subnet.filter(|&subnet| {
            (1..128).contains(&subnet.prefix_len()) && known.insert((&port.node, subnet))
        }) {
            let (node, hops) =
                (port.node.clone(), vec![NextHop::Interface(port.interface.clone())]);
            implied.push(Route {
                node,
                prefix,
                source: None,
                rank: [0; 3],
                hops,
                origin: port.origin.clone(),
            });
            dump.notes.count(Topic::Implied);
        }
    }
    drop((nodes, known));
    dump.routes.extend(implied);
}

/// Drops the rows of other namespaces and deleted rows. Namespaces that share no hostname are one
/// network.
fn keep_one_network(sheets: &mut [Vec<Sheet>], namespace: Option<&str>) -> Result<(), Error> {
    let mut namespace_of: Map<String, String> = Map::default();
    for sheet in sheets.iter_mut().flatten() {
        let [own, host, active] =
            ["namespace", "hostname", "active"].map(|name| sheet.column(&[name]));
        sheet
            .rows
            .retain(|row| namespace.is_none_or(|wanted| own.is_none() || row.get(own) == wanted));
        sheet.rows.retain(|row| !row.get(active).eq_ignore_ascii_case("false"));
        for row in sheet.rows.iter().filter(|_| own.is_some()) {
            let first =
                namespace_of.entry_ref(row.get(host)).or_insert_with(|| row.get(own).to_owned());
            if first != row.get(own) {
                let cause = format!(
                    "this hostname is in the namespaces {}",
                    abridged([first.as_str(), row.get(own)], 2)
                );
                return Err(sheet
                    .problem(row, host, CellError::new(cause, "choose one with --namespace"))
                    .into());
            }
        }
    }
    Ok(())
}

struct NamedCells<'a> {
    sheet: &'a Sheet,
    row: &'a SheetRow,
}

impl<'a> NamedCells<'a> {
    fn get(&self, title: &str) -> &'a str {
        self.row.get(self.sheet.column(&[title]))
    }

    fn parse<T>(
        &self,
        title: &str,
        parse: impl FnOnce(&'a str) -> Result<T, CellError>,
    ) -> Result<T, Problem> {
        parse(self.get(title))
            .map_err(|error| self.sheet.problem(self.row, self.sheet.column(&[title]), error))
    }

    fn device(&self) -> Result<&'a str, Problem> {
        self.parse("hostname", |name| {
            if name.is_empty() {
                Err(CellError::new("the name is empty", "dump the table again"))
            } else {
                Ok(name)
            }
        })
    }

    fn origin(&self) -> String {
        format!("{}:{}", self.sheet.name, self.row.line)
    }
}

/// The items of `['a' 'b']`, as numpy prints it, or of `['a', 'b']`.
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

fn read_route(cells: &NamedCells, dump: &mut Dump) -> Result<(), Problem> {
    let prefix = cells.parse("prefix", parse_prefix)?;
    let (protocol, action) =
        (cells.get("protocol").to_lowercase(), cells.get("action").to_lowercase());
    let address =
        |text: &str| Some(text).filter(|text| !text.is_empty()).map(parse_address).transpose();
    let addresses: Vec<_> =
        cells.parse("nexthopips", |cell| list(cell)?.into_iter().map(address).collect())?;
    let interfaces = cells.parse("oifs", list)?;
    let hop = |index: usize| {
        let address = addresses
            .get(if addresses.len() == 1 { 0 } else { index })
            .copied()
            .flatten()
            .filter(|address| !address.is_unspecified());
        // One interface may stand for all next hops; any other mismatch tells nothing of the pairs.
        let interface = match interfaces[..] {
            [only] => only,
            _ if addresses.len() > 1 && addresses.len() != interfaces.len() => "",
            _ => interfaces.get(index).copied().unwrap_or(""),
        };
        // Some systems give a connected route their own address as its next hop.
        match (
            address.filter(|_| !matches!(protocol.as_str(), "connected" | "direct")),
            interface.strip_prefix(IN_VRF),
        ) {
            _ if interface.to_lowercase().starts_with("null") => NextHop::Drop,
            (Some(address), Some(vrf)) => {
                NextHop::Gateway { address, interface: None, vrf: Some(vrf.to_owned()) }
            }
            (None, Some(vrf)) => NextHop::Vrf(vrf.to_owned()),
            (Some(address), None) => NextHop::Gateway {
                address,
                interface: (!interface.is_empty()).then(|| interface.to_owned()),
                vrf: None,
            },
            (None, None) => NextHop::Interface(interface.to_owned()),
        }
    };
    let has_no_hop =
        addresses.iter().all(Option::is_none) && interfaces.iter().all(|name| name.is_empty());
    let hops = match action.as_str() {
        "drop" | "blackhole" | "discard" | "reject" | "unreachable" | "prohibit" => {
            vec![NextHop::Drop]
        }
        "local" | "receive" | "multirecv" => vec![NextHop::Local],
        "forward" | "" if protocol == "local" => vec![NextHop::Local],
        "forward" | "" if !has_no_hop => {
            (0..addresses.len().max(interfaces.len())).map(hop).collect()
        }
        _ => {
            dump.cannot_model(
                &format!("the action `{action}` with these next hops"),
                &cells.origin(),
            );
            return Ok(());
        }
    };
    let rank = [cells.parse("preference", parse_number)?, cells.parse("metric", parse_number)?, 0];
    dump.add(Route {
        node: Node::new(cells.device()?, cells.get("vrf")),
        prefix,
        source: None,
        rank,
        hops,
        origin: cells.origin(),
    });
    Ok(())
}

fn read_address(cells: &NamedCells, dump: &mut Dump) -> Result<(), Problem> {
    let mut addresses = vec![None];
    for title in ["ipaddresslist", "ip6addresslist"] {
        let known = |item: &&str| !item.is_empty() && *item != "unnumbered";
        let listed: Vec<_> = cells.parse(title, |cell| {
            list(cell)?.into_iter().filter(known).map(parse_prefix).collect()
        })?;
        addresses.extend(listed.into_iter().map(Some));
    }
    let is_down = matches!(
        cells.get("state").to_lowercase().as_str(),
        "down" | "notconnected" | "errdisabled"
    );
    if is_down || cells.get("type") == "internal" {
        return Ok(());
    }
    let (node, interface) = (Node::new(cells.device()?, cells.get("vrf")), cells.get("ifname"));
    let (mac, origin) = (parse_mac(cells.get("macaddr")), cells.origin());
    let port = |address| Port {
        node: node.clone(),
        interface: interface.to_owned(),
        address,
        mac: mac.clone(),
        origin: origin.clone(),
    };
    dump.ports.extend(addresses.into_iter().map(port));
    Ok(())
}

fn read_arp(cells: &NamedCells, dump: &mut Dump) -> Result<(), Problem> {
    let (device, address) = (cells.device()?.to_owned(), cells.parse("ipaddress", parse_address)?);
    let mac = parse_mac(cells.get("macaddr")).filter(|_| cells.get("state") != "failed");
    dump.arp.extend(mac.map(|mac| Arp {
        device,
        interface: cells.get("oif").to_owned(),
        address,
        mac,
    }));
    Ok(())
}

fn read_lldp(cells: &NamedCells, dump: &mut Dump) -> Result<(), Problem> {
    let near = (cells.device()?.to_owned(), cells.get("ifname").to_owned());
    let far = (cells.get("peerhostname").to_owned(), cells.get("peerifname").to_owned());
    dump.cables.extend((!far.0.is_empty()).then_some(Cable([near, far])));
    Ok(())
}
