//! Takes in what a snapshot says outright: its devices, its interfaces, and the rows of `ports.csv`.

use smallvec::SmallVec;
use typed_index_collections::ti_vec;

use super::links::{
    Cabling, DirectedLink, InterfaceId, LinkEnd, LinkRole, PortId, RoutedInterface, StationId,
};
use crate::error::{Error, Problem, Problems};
use crate::network::locate;
use crate::network::{
    FactKind, Location, Network, NodeId, PortRow, UNKNOWN_NEIGHBOR, device_of, interface_key,
    suggestion,
};
use crate::util::{Id, Map, natural_key};

impl Cabling {
    pub(super) fn add_devices(&mut self, network: &Network) {
        for device in network.devices() {
            self.add_station(device.to_owned());
        }
        self.device_count = self.stations.len();
        self.add_station(String::new());
        let device = |table| self.device(device_of(network.name(network.owner(table))));
        self.device_of =
            network.node_ids().map(|table| device(table).unwrap_or_default()).collect();
        self.interfaces_at = ti_vec![Vec::new(); self.device_count];
        self.ports_at = ti_vec![Vec::new(); self.device_count];
    }

    pub(super) fn add_interface(&mut self, node: NodeId, name: &str) -> InterfaceId {
        let device = self.device_of[node];
        *self.routed.entry((device, interface_key(name))).or_insert_with(|| {
            self.interfaces_at[device].push(self.interfaces.next_key());
            self.interfaces.push_and_get_key(RoutedInterface {
                node,
                name: name.to_owned(),
                addresses: SmallVec::new(),
                neighbors: Vec::new(),
                is_exit: false,
                direct: SmallVec::new(),
                port: PortId::NONE,
            })
        })
    }

    /// Interfaces without an address or a neighbour are switch ports, and are left out.
    pub(super) fn add_listed_interfaces(&mut self, network: &Network) {
        for rows in network.interfaces().chunk_by(|a, b| (a.node, &a.name) == (b.node, &b.name)) {
            if rows.iter().any(|row| row.address.is_some() || row.neighbor.is_some()) {
                let id = self.add_interface(rows[0].node, &rows[0].name);
                let interface = &mut self.interfaces[id];
                interface.addresses.extend(rows.iter().filter_map(|row| row.address));
                interface.neighbors.extend(rows.iter().filter_map(|row| row.neighbor));
                interface.neighbors.sort_unstable();
                interface.neighbors.dedup();
            }
        }
    }

    pub(super) fn add_port_rows(&mut self, network: &Network) -> Result<(), Error> {
        let mut problems = Problems::default();
        let mut refuse = |row: &PortRow, cause: String, remedy: &str| {
            let Location { source, line } = locate(network.sources(), row.row);
            problems.push(Problem::new(&source.file, cause, remedy).at(line));
        };
        // A switch that only bridges has no node, but can have cables.
        let is_bridge = |name: &str| {
            let has_cable = network.ports().iter().any(|row| row.neighbor == name);
            has_cable || !network.device_facts().of_device(FactKind::Platform, name).is_empty()
        };
        let mut others: Map<&str, StationId> = Map::default();
        let mut rows = Vec::new();
        for row in network.ports() {
            let known = self.device(&row.device).or(others.get(&*row.device).copied());
            if known.is_none() && !is_bridge(&row.device) {
                let cause = format!("column `node`: no device is called `{}`", row.device);
                refuse(row, cause, &suggestion(network, &row.device));
                continue;
            }
            let device = known.unwrap_or_else(|| self.other_station(&row.device, &mut others));
            self.take_settings(device, row);
            rows.push((device, row));
        }

        // The rows that name both ends go first, since they may settle the others.
        rows.retain(|(_, row)| !row.neighbor.is_empty());
        rows.sort_by_key(|(_, row)| row.neighbor_interface.is_empty());
        for (device, row) in rows {
            if row.neighbor == UNKNOWN_NEIGHBOR {
                self.add_possible_link(device, self.outside());
                continue;
            }
            let neighbor = self.device(&row.neighbor);
            let neighbor =
                neighbor.unwrap_or_else(|| self.other_station(&row.neighbor, &mut others));
            let near = LinkEnd { station: device, interface: row.interface.clone() };
            let far = LinkEnd { station: neighbor, interface: row.neighbor_interface.clone() };
            if let Err(taken) = self.add_cable([near, far]) {
                let cause = format!("`{taken}` already has a cable to another port");
                refuse(row, cause, "give each port one cable; for a LAN, leave the neighbour out");
            }
        }
        problems.into_result()
    }

    fn other_station<'a>(
        &mut self,
        name: &'a str,
        known: &mut Map<&'a str, StationId>,
    ) -> StationId {
        *known.entry(name).or_insert_with(|| self.add_station(name.to_owned()))
    }

    fn take_settings(&mut self, device: StationId, row: &PortRow) {
        let name = || (device, interface_key(&row.interface));
        if let Some(speed) = row.speed {
            self.speeds.insert(name(), speed);
        }
        if row.is_down {
            self.down.insert(name());
        }
        if !row.parent.is_empty() {
            self.parents.insert(name(), row.parent.clone());
        }
        if !row.bundle.is_empty() {
            let members = self.members.entry((device, interface_key(&row.bundle))).or_default();
            members.push(row.interface.clone());
            members.sort_by_cached_key(|member| natural_key(member));
            members.dedup();
        }
    }

    /// A cable may be listed from both of its ends. The error names a port that has another cable.
    fn add_cable(&mut self, [near, far]: [LinkEnd; 2]) -> Result<(), String> {
        if [&near, &far].iter().any(|end| self.is_down(end.station, &end.interface)) {
            for end in [near, far] {
                self.down.insert((end.station, interface_key(&end.interface)));
            }
            return Ok(());
        }
        for (own, other) in [(&near, &far), (&far, &near)] {
            let Some(&known) = self.cables.get(&(own.station, interface_key(&own.interface)))
            else {
                continue;
            };
            let end = self.far_end(known);
            let is_same_port = other.interface.is_empty()
                || end.interface.is_empty()
                || interface_key(&end.interface) == interface_key(&other.interface);
            // LLDP can go stale, so only a cable that names its far port can be contradicted.
            return match end.station == other.station && is_same_port || far.interface.is_empty() {
                true => Ok(()),
                false => Err(format!("{}:{}", self.stations[own.station], own.interface)),
            };
        }
        let is_other_half = |link: &&DirectedLink| {
            let end = self.near_end(**link);
            end.interface.is_empty() && self.far_end(**link).station == far.station
        };
        match self.links_at(near.station).iter().find(is_other_half).copied() {
            Some(half) if far.interface.is_empty() => {
                self.cables.insert((near.station, interface_key(&near.interface)), half);
                self.links[half.link].ends[usize::from(half.from)] = near;
            }
            _ => drop(self.add_link([near, far], LinkRole::Physical)),
        }
        Ok(())
    }
}
