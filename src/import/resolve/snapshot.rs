//! Writing the snapshot of a dump: routes.csv, a device at a time on all cores, and interfaces.csv.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Mutex;

use rayon::prelude::*;
use typed_index_collections::TiVec;

use super::attachment::PortId;
use super::host::{Host, HostId};
use super::rows::{
    DeviceRows, RowLayout, damaged_name, interfaces_to, is_unfit_cell, route_titles,
};
use super::topology::Topology;
use super::wiring::{Router, Wiring};
use crate::error::Error;
use crate::import::model::{Cidr, Device, Dump, Notes, Shelf};
use crate::input::text::Compression;
use crate::progress::Progress;
use crate::util::{Id, InOrder, lock, snapshot_writer};

pub const ROUTES_FILE: &str = "routes.csv";
pub const INTERFACES_FILE: &str = "interfaces.csv";

/// What became of a dump's routes.
pub struct Written {
    pub nodes: u64,
    pub rows: u64,
    pub notes: Notes,
    /// The content of interfaces.csv.
    pub interfaces: Vec<u8>,
}

/// `stand_ins` are the devices without routes that are nodes all the same.
pub fn write_routes(
    dump: &Dump,
    shelf: &Shelf,
    stand_ins: &[String],
    out: &mut (dyn Write + Send),
    compression: Option<Compression>,
    progress: &Progress,
) -> Result<Written, Error> {
    let devices: Vec<&Device> = dump.devices.values().collect();
    let hosts: Vec<Host> = devices
        .par_iter()
        .map(|device| Host::new(device, stand_ins.contains(&device.name)))
        .collect();
    let hosts: TiVec<HostId, Host> = hosts.into();
    hosts.iter().try_for_each(check_names)?;
    let wiring = Wiring::new(&hosts, &dump.cables);
    let topology = Topology::new(&wiring);
    let batches = || devices.iter().flat_map(|device| &device.batches);
    let has_family = |is_ipv6: bool| {
        let is_routed =
            |own: std::net::IpAddr| own.is_ipv6() == is_ipv6 && !Cidr::host(own).is_never_routed();
        batches().any(|batch| batch.families[usize::from(is_ipv6)])
            || hosts.iter().any(|host| host.owns_any(is_routed))
    };
    let layout = RowLayout {
        topology: &topology,
        shelf,
        families: [has_family(false), has_family(true)],
        has_sources: batches().flat_map(|batch| &batch.forms).any(|form| form.source.is_some()),
    };

    progress.phase("write", batches().map(|batch| batch.read).sum());
    let pack = |text: Vec<u8>| match compression {
        Some(compression) => compression.packed(&text),
        None => Ok(text),
    };
    let titles = pack(route_titles(layout.has_sources).into_bytes());
    titles.and_then(|titles| out.write_all(&titles)).map_err(Error::io(ROUTES_FILE))?;
    let (in_order, totals) = (InOrder::new(out), Mutex::new((0, Notes::default())));
    // `par_bridge` hands the devices out in order, so few finished ones have to wait.
    hosts.iter_enumerated().par_bridge().try_for_each(|(id, host)| {
        let DeviceRows { text, rows, notes } = layout.rows_of(id, in_order.buffer())?;
        {
            let mut totals = lock(&totals);
            totals.0 += rows;
            totals.1.append(notes);
        }
        progress.advance(host.device.batches.iter().map(|batch| batch.read).sum());
        pack(text).and_then(|text| in_order.put(id.index(), text)).map_err(Error::io(ROUTES_FILE))
    })?;
    let (rows, notes) = std::mem::take(&mut *lock(&totals));
    Ok(Written {
        nodes: hosts.iter().map(|host| host.vrfs.len() as u64).sum(),
        rows,
        notes,
        interfaces: interfaces(&topology).map_err(Error::io(INTERFACES_FILE))?,
    })
}

fn check_names(host: &Host) -> Result<(), Error> {
    let mut nodes = host.vrfs.iter().map(|vrf| &vrf.node);
    if nodes.clone().chain(host.ports.iter().map(|port| &port.name)).any(|name| is_unfit_cell(name))
    {
        return Err(damaged_name(
            host.device.batches.first().map_or("import", |batch| &batch.file),
        )
        .into());
    }
    match nodes.find(|name| name.contains(';') || name.trim() != *name || name.is_empty()) {
        Some(name) => Err(Error::Request(format!(
            "`{name}` cannot name a node: it has a `;` or outer spaces; rename it"
        ))),
        None => Ok(()),
    }
}

fn interfaces(topology: &Topology) -> io::Result<Vec<u8>> {
    let (wiring, mut out) = (topology.wiring, snapshot_writer(Vec::new()));
    out.write_record(["node", "interface", "address", "neighbor"])?;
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
            let Some(vrf) = port.vrf else { continue };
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
                out.write_record([
                    &host.vrfs[vrf].node,
                    &port.name,
                    address,
                    neighbours.get(index).unwrap_or(&""),
                ])?;
            }
        }
    }
    out.into_inner().map_err(|error| error.into_error())
}
