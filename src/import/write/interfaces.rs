//! The rows of interfaces.csv.

use super::attachment::PortId;
use super::contexts::Inlet;
use super::render::interfaces_to;
use super::rows::RowLayout;
use super::wiring::{Router, Socket};
use crate::import::model::Cidr;
use crate::util::snapshot_writer;
use std::collections::BTreeMap;
use std::io;

pub fn interfaces_text(
    RowLayout { topology, screens, contexts, columns, .. }: &RowLayout,
) -> io::Result<Vec<u8>> {
    let (wiring, mut out) = (topology.wiring, snapshot_writer(Vec::new()));
    let has = [true, true, true, true, !screens.is_empty(), columns.has_tables];
    let mut write = |cells: [&str; 6]| {
        out.write_record(cells.into_iter().zip(has).filter(|cell| cell.1).map(|cell| cell.0))
    };
    write(["node", "interface", "address", "neighbor", "in_filter", "table"])?;
    for (id, host) in wiring.hosts.iter_enumerated() {
        let mut neighbours: BTreeMap<PortId, Vec<&str>> = BTreeMap::new();
        for (to, ports) in
            host.vrfs.keys().flat_map(|vrf| interfaces_to(topology, Router { host: id, vrf }))
        {
            ports
                .into_iter()
                .for_each(|port| neighbours.entry(port).or_default().push(&wiring.vrf(to).node));
        }
        for (port_id, port) in
            host.ports.iter_enumerated().filter(|(_, port)| !port.name.trim().is_empty())
        {
            // What arrives on a switch port is routed by the interface of its VLAN.
            let (routing, member) = host
                .vlan_interface(port_id)
                .map_or((port_id, None), |routing| (routing, Some(port_id)));
            let Some(vrf) = host.ports[routing].vrf else { continue };
            let (in_filter, table) = (
                screens.inbound(Socket { host: id, port: routing }, member),
                contexts[id].entry(vrf, Inlet::Port(routing)),
            );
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
                ])?;
            }
        }
    }
    out.into_inner().map_err(|error| error.into_error())
}
