//! Writes `ports.csv`: the physical links, and the speeds, bundles and states of their ports.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use super::table_writer::is_unwritable;
use crate::import::model::{Dump, InterfaceKind};
use crate::import::topology::{FarEnd, Host, HostId, InterfaceRef, NextHopOwner, Topology, Wiring};
use crate::network::{
    PortRow, UNKNOWN_NEIGHBOR, is_named_management, is_named_virtual, without_unit,
};
use crate::util::{parse_rate, rate_text, snapshot_writer};

/// The rows by device and interface.
type Rows = BTreeMap<(HostId, String), PortRow>;

/// `None` if the dump tells nothing of any port.
pub fn ports_text(topology: &Topology, dump: &Dump) -> io::Result<Option<Vec<u8>>> {
    let wiring = topology.wiring;
    let mut rows = Rows::new();
    add_cables(wiring, &mut rows);
    for id in wiring.hosts.keys() {
        add_inferred_links(topology, id, &mut rows);
        add_settings(id, &wiring.hosts[id], &mut rows);
    }
    for (end, speed) in &dump.cable_speeds {
        if let FarEnd { host: Some(host), interface, .. } = wiring.end_named(end)
            && let Some(row) = rows.get_mut(&(host, port_name(&wiring.hosts[host], &interface)))
        {
            row.speed = Some(*speed);
        }
    }

    let mut out = snapshot_writer(Vec::new());
    out.write_record([
        "node",
        "interface",
        "neighbor",
        "neighbor_interface",
        "speed",
        "bundle",
        "parent",
        "state",
    ])?;
    for ((host, interface), row) in &rows {
        let device = &wiring.hosts[*host].device.name;
        let says_more = row.speed.is_some() || row.is_down || !row.bundle.is_empty();
        let is_second_end = !row.neighbor_interface.is_empty()
            && row.neighbor < *device
            && dump.devices.contains_key(&row.neighbor);
        let cells = [interface, &row.neighbor, &row.neighbor_interface, &row.bundle, &row.parent];
        if is_second_end && !says_more || cells.iter().any(|cell| is_unwritable(cell)) {
            continue;
        }
        let short =
            |speed: f64| Some(rate_text(speed)).filter(|text| parse_rate(text) == Some(speed));
        let speed = row.speed.map(|speed| short(speed).unwrap_or_else(|| speed.to_string()));
        out.write_record([
            device.as_str(),
            interface,
            &row.neighbor,
            &row.neighbor_interface,
            &speed.unwrap_or_default(),
            &row.bundle,
            &row.parent,
            if row.is_down { "down" } else { "" },
        ])?;
    }
    let text = out.into_inner().map_err(|error| error.into_error())?;
    Ok((!rows.is_empty()).then_some(text))
}

/// The device's own spelling of a port, without any unit.
fn port_name(host: &Host, name: &str) -> String {
    let id = host.interface_id(name).or_else(|| host.interface_id(&format!("{name}.0")));
    without_unit(id.map_or(name, |id| &host.interfaces[id].name)).to_owned()
}

fn connect(rows: &mut Rows, near: (HostId, String), neighbor: &str, far_interface: &str) {
    let row = rows.entry(near).or_default();
    neighbor.clone_into(&mut row.neighbor);
    far_interface.clone_into(&mut row.neighbor_interface);
}

/// What one port sees: by the name of each neighbour, its host if it was dumped, and its port.
type FarEnds<'a> = BTreeMap<&'a str, (Option<HostId>, String)>;

/// A port that sees several neighbours is on a LAN, and has no cable to any of them.
fn add_cables(wiring: &Wiring, rows: &mut Rows) {
    let is_listed = |host: HostId, name: &str| {
        let host = &wiring.hosts[host];
        host.interface_id(name).or_else(|| host.interface_id(&format!("{name}.0"))).is_some()
    };
    let mut seen: BTreeMap<(HostId, String), FarEnds> = BTreeMap::new();
    for (place, [near, far]) in wiring.laid.iter().flat_map(|[a, b]| [[a, b], [b, a]]).enumerate() {
        let Some(host) = near.host.filter(|_| !near.interface.is_empty()) else { continue };
        // LLDP may name the far port by its description or its MAC address.
        let is_far_port = place % 2 == 1;
        let is_doubtful = |host: HostId, name: &str| {
            !is_listed(host, name) && !wiring.hosts[host].device.lldp_neighbours.is_empty()
        };
        if is_named_management(&near.interface) || is_far_port && is_doubtful(host, &near.interface)
        {
            continue;
        }
        let far_name = far.host.map_or(&*far.name, |id| &wiring.hosts[id].device.name);
        let far_port = match far.host {
            Some(id) if !is_far_port && is_doubtful(id, &far.interface) => String::new(),
            Some(id) => port_name(&wiring.hosts[id], &far.interface),
            None => far.interface.clone(),
        };
        let ends = seen.entry((host, port_name(&wiring.hosts[host], &near.interface))).or_default();
        let known = ends.entry(far_name).or_insert((far.host, String::new()));
        if known.1.is_empty() {
            known.1 = far_port;
        }
    }
    for (near, ends) in &seen {
        if let [(neighbor, (far_host, far_port))] = ends.iter().collect::<Vec<_>>()[..] {
            let far_ends = far_host.and_then(|host| seen.get(&(host, far_port.clone())));
            if far_ends.is_none_or(|ends| ends.len() == 1) {
                connect(rows, near.clone(), neighbor, far_port);
            }
        }
    }
}

/// The links that addresses and next hops show, between ports that have no cable.
fn add_inferred_links(topology: &Topology, id: HostId, rows: &mut Rows) {
    let wiring = topology.wiring;
    let is_port = |end: InterfaceRef| {
        let port = wiring.interface(end);
        port.kind == InterfaceKind::Plain
            && without_unit(&port.name) == port.name.trim_end_matches(".0")
            && port.parent.is_none()
            && port.bundle.is_none()
            && !port.is_switched
            && !port.name.is_empty()
            && !is_named_virtual(&port.name)
            && !is_named_management(&port.name)
            && port.subnets.iter().all(|subnet| subnet.is_point_to_point())
            && wiring.hosts[end.host].interfaces.iter().all(|other| other.bundle != Some(end.port))
    };
    let key = |end: InterfaceRef| (end.host, without_unit(&wiring.interface(end).name).to_owned());
    let has_link = |rows: &Rows, end| {
        rows.get(&key(end)).is_some_and(|row| !["", UNKNOWN_NEIGHBOR].contains(&&*row.neighbor))
    };
    for near in wiring.interfaces_of(id) {
        if !is_port(near) || has_link(rows, near) {
            continue;
        }
        let port = wiring.interface(near);
        let mut far_ends = BTreeSet::new();
        far_ends
            .extend(port.subnets.iter().filter_map(|&it| topology.neighbours.other_end(near, it)));
        for &gateway in &port.gateways {
            if let Some(NextHopOwner::Nodes { interfaces, .. }) =
                topology.gateways[id].get(&(near.port, gateway))
            {
                far_ends.extend(interfaces);
            }
        }
        match far_ends.into_iter().collect::<Vec<InterfaceRef>>()[..] {
            [far] if far.host != id && is_port(far) && !has_link(rows, far) => {
                for [a, b] in [[near, far], [far, near]] {
                    connect(rows, key(a), &wiring.hosts[b.host].device.name, &key(b).1);
                }
            }
            [] if !port.is_down
                && port.subnets.is_empty()
                && port.gateways.is_empty()
                && (port.is_unnumbered || !port.addresses.is_empty()) =>
            {
                connect(rows, key(near), UNKNOWN_NEIGHBOR, "")
            }
            _ => {}
        }
    }
}

fn add_settings(id: HostId, host: &Host, rows: &mut Rows) {
    let ports = || {
        host.interfaces.iter().filter(|it| it.kind == InterfaceKind::Plain && !it.name.is_empty())
    };
    for port in ports() {
        if let Some(bundle) = port.bundle.filter(|_| !port.is_in_bridge) {
            let row = rows.entry((id, without_unit(&port.name).to_owned())).or_default();
            row.bundle = without_unit(&host.interfaces[bundle].name).to_owned();
        }
        if let Some(parent) = port.parent.as_ref().filter(|it| *it != without_unit(&port.name)) {
            rows.entry((id, port.name.clone())).or_default().parent.clone_from(parent);
        }
    }
    for port in ports().filter(|port| port.is_down) {
        let key = (id, port.name.trim_end_matches(".0").to_owned());
        if !port.subnets.is_empty() || rows.contains_key(&key) {
            rows.entry(key).or_default().is_down = true;
        }
    }
    for (name, speed) in &host.device.speeds {
        let known = host.interface_id(name).map(|it| &host.interfaces[it]);
        let is_physical = known.is_none_or(|it| it.kind == InterfaceKind::Plain && !it.is_down);
        if is_physical && without_unit(name) == name && !name.is_empty() && !is_named_virtual(name)
        {
            rows.entry((id, port_name(host, name))).or_default().speed = Some(*speed);
        }
    }
}
