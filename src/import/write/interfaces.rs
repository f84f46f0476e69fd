//! Writes `interfaces.csv`.

use std::collections::BTreeMap;
use std::io;

use super::routes::RowLayout;
use super::row_builder::interfaces_to;
use crate::import::filters::Ingress;
use crate::import::model::Cidr;
use crate::import::topology::{InterfaceId, InterfaceRef, NodeRef};
use crate::util::snapshot_writer;

pub fn interfaces_text(
    RowLayout { topology, acl_filters, contexts, columns, .. }: &RowLayout,
) -> io::Result<Vec<u8>> {
    let wiring = topology.wiring;
    let mut out = snapshot_writer(Vec::new());
    let has_martians = contexts.iter().any(|contexts| contexts.martian_table().is_some());
    let has = [true, true, true, true, !acl_filters.is_empty(), columns.has_tables, has_martians];
    let mut write = |cells: [&str; 7]| {
        out.write_record(cells.into_iter().zip(has).filter(|cell| cell.1).map(|cell| cell.0))
    };
    write(["node", "interface", "address", "neighbor", "in_filter", "table", "martian_table"])?;
    for (id, host) in wiring.hosts.iter_enumerated() {
        let mut neighbours: BTreeMap<InterfaceId, Vec<&str>> = BTreeMap::new();
        for (to, ports) in
            host.vrfs.keys().flat_map(|vrf| interfaces_to(topology, NodeRef { host: id, vrf }))
        {
            for port in ports {
                neighbours.entry(port).or_default().push(&wiring.vrf(to).node);
            }
        }
        for (port_id, port) in
            host.interfaces.iter_enumerated().filter(|(_, port)| !port.name.trim().is_empty())
        {
            // What arrives on a member arrives on its bundle, and what arrives on a switch port is
            // routed by the interface of its VLAN.
            let whole = host.bundle_or_itself(port_id);
            // A port of a Linux bridge is the bridge, to routes and to rules.
            let of_port = &host.interfaces[whole];
            let whole = of_port
                .bundle
                .filter(|_| of_port.is_in_bridge && of_port.is_bare())
                .unwrap_or(whole);
            let (routing, member) =
                host.vlan_interface(whole).map_or((whole, None), |routing| (routing, Some(whole)));
            let Some(vrf) = host.interfaces[routing].vrf else { continue };
            let in_filter = acl_filters.inbound(InterfaceRef { host: id, port: routing }, member);
            let table = contexts[id].entry(vrf, Ingress::Interface(routing));
            let routed = port
                .addresses
                .iter()
                .map(|own| own.0)
                .filter(|&own| !Cidr::host(own).is_never_routed());
            let with_length = |own| {
                format!("{own}/{}", port.subnet_with(own).unwrap_or(Cidr::host(own)).length())
            };
            let addresses: Vec<String> = routed.map(with_length).collect();
            let neighbours = neighbours.remove(&port_id).unwrap_or_default();
            for index in 0..addresses.len().max(neighbours.len()).max(1) {
                let address = addresses.get(index).map_or("", String::as_str);
                write([
                    &host.vrfs[vrf].node,
                    &port.name,
                    address,
                    neighbours.get(index).unwrap_or(&""),
                    &in_filter,
                    table,
                    contexts[id]
                        .martian_table()
                        .filter(|_| address.contains('.'))
                        .unwrap_or_default(),
                ])?;
            }
        }
    }
    out.into_inner().map_err(|error| error.into_error())
}
