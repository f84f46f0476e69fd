//! Writing the snapshot of a dump: routes.csv, a device at a time on all cores, and the other files.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::net::IpAddr;
use std::sync::Mutex;

use rayon::prelude::*;
use typed_index_collections::{TiSlice, TiVec};

use super::attachment::Attachment;
use super::cells::{FilterBody, RowColumns, filters_text, stages_text};
use super::contexts::Contexts;
use super::host::{Host, HostId};
use super::interface_rows::interfaces_text;
use super::neighbours::Found;
use super::render::SideRows;
use super::rows::{DeviceRows, RowLayout, damaged_name, is_unfit_cell};
use super::screens::Screens;
use super::summary::ImportedDevice;
use super::topology::Topology;
use super::wiring::Wiring;
use crate::error::Error;
use crate::import::model::{
    Cidr, Device, Dump, NextHop, Notes, Platform, PortKind, Ruleset, Shelf, TableRule, Topic,
    forms_of,
};
use crate::input::text::Compression;
use crate::network::Gap;
use crate::progress::Progress;
use crate::util::{Id, InOrder, Set, lock, snapshot_writer};

pub const ROUTES_FILE: &str = "routes.csv";
pub const INTERFACES_FILE: &str = "interfaces.csv";
pub const FILTERS_FILE: &str = "filters.csv";
const TUNNELS_FILE: &str = "tunnels.csv";
const STAGES_FILE: &str = "stages.csv";
const INNER_ROUTES_FILE: &str = "inner-routes.csv";
/// Those that only some snapshots have.
#[cfg(feature = "cli")]
pub const OPTIONAL_FILES: [&str; 4] = [FILTERS_FILE, TUNNELS_FILE, STAGES_FILE, INNER_ROUTES_FILE];

/// How those begin, so that a later import can tell them from the user's own.
pub const IMPORTED_MARK: &str = "# Written by `netatoms import`.\n";

/// What became of a dump's routes.
pub struct Written {
    pub nodes: u64,
    pub rows: u64,
    pub notes: Notes,
    /// The content of interfaces.csv.
    pub interfaces: Vec<u8>,
    /// The optional files that it has, as names and contents.
    pub others: Vec<(String, Vec<u8>)>,
    pub devices: Vec<ImportedDevice>,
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
    let mut hosts: TiVec<HostId, Host> = hosts.into();
    retire_standby_addresses(&mut hosts);
    hosts.iter().try_for_each(check_names)?;
    let wiring = Wiring::new(&hosts, &dump.cables);
    let topology = Topology::new(&wiring);
    let batches = || devices.iter().flat_map(|device| &device.batches);
    let has_family = |is_ipv6: bool| {
        let is_routed =
            |own: std::net::IpAddr| own.is_ipv6() == is_ipv6 && !Cidr::host(own).is_never_routed();
        batches().any(|batch| batch.families[usize::from(is_ipv6)])
            || hosts.iter().any(|host| {
                !host.device.platform.is_some_and(Platform::is_appliance)
                    && host.owns_any(is_routed)
            })
    };
    let families: Vec<bool> =
        [false, true].into_iter().filter(|&is_ipv6| has_family(is_ipv6)).collect();
    let contexts: Vec<Contexts> =
        hosts.raw.par_iter().map(|host| Contexts::new(host, &families)).collect();
    let mut screens = Screens::new(&hosts, &families);
    let columns = columns_for(&topology, &screens);
    let layout = RowLayout {
        topology: &topology,
        screens: &screens,
        contexts: TiSlice::from_ref(&contexts),
        shelf,
        families: &families,
        columns,
    };
    progress.phase("write", batches().map(|batch| batch.read).sum());
    let pack = |text: Vec<u8>| match compression {
        Some(compression) => compression.packed(&text),
        None => Ok(text),
    };
    let titles = pack(columns.route_titles("node").into_bytes());
    titles.and_then(|titles| out.write_all(&titles)).map_err(Error::io(ROUTES_FILE))?;
    let (in_order, totals) = (InOrder::new(out), Mutex::new(BTreeMap::new()));
    // `par_bridge` hands the devices out in order, so few finished ones have to wait.
    hosts.iter_enumerated().par_bridge().try_for_each(|(id, host)| {
        let mut rows = layout.rows_of(id, in_order.buffer())?;
        let text = std::mem::take(&mut rows.text);
        lock(&totals).insert(id, rows);
        progress.advance(host.device.batches.iter().map(|batch| batch.read).sum());
        pack(text).and_then(|text| in_order.put(id.index(), text)).map_err(Error::io(ROUTES_FILE))
    })?;
    let mut all = DeviceRows::default();
    for mut device in std::mem::take(&mut *lock(&totals)).into_values() {
        all.rows += device.rows;
        all.notes.append(device.notes);
        all.inner_text.append(&mut device.inner_text);
        all.side.append(device.side);
    }
    let interfaces = interfaces_text(&layout).map_err(Error::io(INTERFACES_FILE))?;
    all.notes.append(std::mem::take(&mut screens.notes));
    all.side.filters.extend(screens.into_filters());
    let of_stages = all
        .side
        .stages
        .iter()
        .flat_map(|row| &row.branches)
        .map(|(cells, origin)| (&cells.next_hop, origin));
    let of_filters = all.side.filters.values().flatten().map(|(row, origin)| (&row.label, origin));
    let unsure: BTreeSet<&String> = of_stages
        .chain(of_filters)
        .filter(|row| row.0.starts_with(Gap::Firewall.cause()))
        .map(|row| row.1)
        .collect();
    unsure.into_iter().for_each(|origin| all.notes.add(Topic::Firewall, origin.clone()));
    Ok(Written {
        nodes: hosts.iter().map(|host| host.vrfs.len() as u64).sum(),
        rows: all.rows,
        interfaces,
        others: optional_files(&all, columns).map_err(Error::io(FILTERS_FILE))?,
        notes: all.notes,
        devices: hosts.iter().map(ImportedDevice::of).collect(),
    })
}

/// The lists of a dump that has no routes.
pub fn lone_filters(dump: &Dump) -> (BTreeMap<String, FilterBody>, Notes) {
    let hosts: TiVec<HostId, Host> =
        dump.devices.values().map(|device| Host::without_interfaces(device, false)).collect();
    let mut screens = Screens::new(&hosts, &[]);
    let notes = std::mem::take(&mut screens.notes);
    (screens.into_filters().collect(), notes)
}

/// A virtual address is not in use on a standby router, if the dump shows which is the active one.
fn retire_standby_addresses(hosts: &mut TiSlice<HostId, Host>) {
    let ports = || hosts.iter().flat_map(|host| &host.ports);
    let standby: Set<IpAddr> =
        ports().flat_map(|port| port.standby_addresses.iter().copied()).collect();
    let in_use = |port: &Attachment| -> Vec<_> {
        let own = port
            .addresses
            .iter()
            .map(|own| own.0)
            .filter(|own| standby.contains(own) && !port.standby_addresses.contains(own));
        own.map(|own| (own, port.subnet_with(own))).collect()
    };
    let active: Set<(IpAddr, Option<Cidr>)> =
        ports().take_while(|_| !standby.is_empty()).flat_map(in_use).collect();
    for port in hosts.iter_mut().flat_map(|host| &mut host.ports) {
        let retired: Vec<IpAddr> = port
            .standby_addresses
            .iter()
            .copied()
            .filter(|&own| active.contains(&(own, port.subnet_with(own))))
            .collect();
        port.addresses.retain(|own| !retired.contains(&own.0));
    }
}

/// The columns that some row may need.
fn columns_for(topology: &Topology, screens: &Screens) -> RowColumns {
    let hosts = || topology.wiring.hosts.iter();
    let has_chains = hosts()
        .flat_map(|host| host.device.rulesets.iter().flat_map(Ruleset::values))
        .any(|chain| chain.drops_the_rest || !chain.rules.is_empty());
    let selects = |rule: &TableRule| {
        rule.is_negated || rule.interface.is_some() || !rule.criteria.0.is_empty()
    };
    let is_tunnel = |hop: &NextHop| {
        matches!(
            hop,
            NextHop::Vxlan(_) | NextHop::Overlay | NextHop::Recursive { vrf: Some(_), .. }
        )
    };
    let has_tunnel = |host: &Host| {
        host.vtep.is_some()
            || host.ports.iter().any(|port| port.kind == PortKind::Tunnel)
            || forms_of(host.device).flat_map(|form| &form.hops).any(is_tunnel)
    };
    RowColumns {
        has_sources: hosts()
            .flat_map(|host| forms_of(host.device))
            .any(|form| form.source.is_some()),
        has_tunnels: hosts().any(has_tunnel)
            || topology
                .gateways
                .iter()
                .flat_map(BTreeMap::values)
                .any(|found| matches!(found, Found::Unknown(Gap::Tunnel))),
        has_filters: has_chains || !screens.is_empty(),
        has_tables: has_chains
            || hosts().any(|host| {
                !host.device.zone_policies.is_empty()
                    || host.device.table_rules.iter().flatten().any(selects)
            }),
    }
}

fn optional_files(all: &DeviceRows, columns: RowColumns) -> io::Result<Vec<(String, Vec<u8>)>> {
    let (SideRows { stages, filters, tunnel_ends }, mut files) = (&all.side, Vec::new());
    if !filters.is_empty() {
        files.push((FILTERS_FILE, filters_text(filters)?));
    }
    if !stages.is_empty() {
        files.push((STAGES_FILE, stages_text(stages, columns)?));
    }
    if !all.inner_text.is_empty() {
        files.push((
            INNER_ROUTES_FILE,
            [columns.route_titles("node,table").as_bytes(), &all.inner_text].concat(),
        ));
    }
    if !tunnel_ends.is_empty() {
        let (width, mut out) = (5 + usize::from(columns.has_tables), snapshot_writer(Vec::new()));
        out.write_record(
            &["node", "interface", "encapsulation", "source", "underlay", "table"][..width],
        )?;
        tunnel_ends.iter().try_for_each(|end| out.write_record(&end[..width]))?;
        files.push((TUNNELS_FILE, out.into_inner().map_err(|error| error.into_error())?));
    }
    Ok(files
        .into_iter()
        .map(|(name, text)| (name.to_owned(), [IMPORTED_MARK.as_bytes(), &text].concat()))
        .collect())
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
