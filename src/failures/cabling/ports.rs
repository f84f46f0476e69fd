//! Builds the cabling, and gives each interface its ports.

use std::collections::BTreeSet;

use ipnet::IpNet;
use smallvec::SmallVec;

use super::links::{
    Cabling, DirectedLink, InterfaceId, Link, LinkEnd, LinkRole, Port, PortId, PortName, StationId,
    is_point_to_point,
};
use crate::error::Error;
use crate::network::{
    ActionId, Components, FileKind, Interface, Network, NodeId, Source, Stops, interface_key,
    interfaces_in_label, is_for_management, is_named_loopback, is_named_tunnel,
};
use crate::util::{Id, Map, Set, in_groups};

/// The ports so far, by their members.
type KnownPorts = Map<SmallVec<[DirectedLink; 1]>, PortId>;

impl Cabling {
    /// `uses` are the actions of each table, those of its backup routes too.
    pub fn of(network: &Network, uses: &[(NodeId, ActionId)]) -> Result<Cabling, Error> {
        let mut cabling = Cabling::default();
        cabling.add_devices(network);
        cabling.add_listed_interfaces(network);
        cabling.add_port_rows(network)?;
        let pairs = cabling.note_next_hops(network, uses);
        cabling.infer_links(network);
        cabling.add_pair_links(pairs);
        cabling.note_unseen_links(network);
        cabling.add_ports();
        let lists_links = |source: &Source| {
            matches!(source.kind, FileKind::Links | FileKind::Interfaces | FileKind::Ports)
        };
        cabling.is_complete = network.sources().iter().any(lists_links);
        Ok(cabling)
    }

    /// Adds the interfaces that only rows name. Returns the pairs of devices between which some row
    /// forwards without an interface.
    fn note_next_hops(
        &mut self,
        network: &Network,
        uses: &[(NodeId, ActionId)],
    ) -> BTreeSet<[StationId; 2]> {
        let mut pairs = BTreeSet::new();
        let mut leading_outside = BTreeSet::new();
        for &(table, action) in uses {
            let decision = network.written_decision(action);
            if network.is_shared(table) || network.tunnel(action).is_some() {
                continue;
            }
            let node = network.owner(table);
            let device = self.device_of[node];
            let label = &network.annotation(action).label;
            if decision.has(Stops::EXIT) {
                let names = interfaces_in_label(label);
                let known: Vec<InterfaceId> =
                    names.filter_map(|it| self.interface_named(device, it)).collect();
                for &id in &known {
                    self.interfaces[id].is_exit =
                        !is_for_management(network.name(node), &self.interfaces[id].name);
                }
                if known.is_empty() {
                    leading_outside.insert(device);
                }
            }
            if decision.has(Stops::UNKNOWN) {
                leading_outside.insert(device);
            }
            for &hop in network.hops().of(decision) {
                let neighbor = network.owner(hop);
                if self.device_of[neighbor] == device {
                    continue;
                }
                if label.is_empty() {
                    pairs.insert([device, self.device_of[neighbor]]);
                }
                for name in interfaces_in_label(label) {
                    let id = self.add_interface(node, name);
                    let interface = &mut self.interfaces[id];
                    if interface.addresses.is_empty() && !interface.neighbors.contains(&neighbor) {
                        interface.neighbors.push(neighbor);
                        interface.neighbors.sort_unstable();
                    }
                }
            }
        }
        for device in leading_outside {
            self.add_possible_link(device, self.outside());
        }
        for node in network.node_ids() {
            let links = network.links(node).iter();
            pairs.extend(links.map(|link| [self.device_of[node], self.device_of[link.neighbor]]));
        }
        pairs
    }

    /// Where nothing tells the interfaces, a pair of devices is one link. Each end is named after
    /// the other.
    fn add_pair_links(&mut self, pairs: BTreeSet<[StationId; 2]>) {
        let far_ends = |link: &Link| link.ends.each_ref().map(|end| end.station);
        let mut linked: Set<[StationId; 2]> = self.links.iter().map(far_ends).collect();
        for interface in &self.interfaces {
            let device = self.device_of[interface.node];
            let neighbors = interface.neighbors.iter().map(|&node| self.device_of[node]);
            linked.extend(neighbors.map(|far| [device.min(far), device.max(far)]));
        }
        for [a, b] in pairs {
            let shares_subnet =
                || self.interfaces_at(a).any(|near| self.interface_facing(near, b).is_some());
            if a != b && linked.insert([a.min(b), a.max(b)]) && !shares_subnet() {
                let end = |station, far| LinkEnd {
                    station,
                    interface: String::clone(&self.stations[far]),
                };
                let link = self.add_link([end(a, b), end(b, a)], LinkRole::Physical);
                self.links[link].is_routed = [true; 2];
            }
        }
    }

    /// Without `ports.csv`, an interface that has no address may be an unnumbered link that no
    /// route uses.
    fn note_unseen_links(&mut self, network: &Network) {
        if !network.ports().is_empty() {
            return;
        }
        let is_unused = |row: &&Interface| {
            self.interface_named(self.device_of[row.node], &row.name).is_none()
                && !is_named_loopback(&row.name)
                && !is_named_tunnel(&row.name)
        };
        let unused = network.interfaces().iter().filter(is_unused);
        for device in unused.map(|row| self.device_of[row.node]).collect::<BTreeSet<_>>() {
            self.add_possible_link(device, self.outside());
        }
    }

    /// The interface of a device that shares a subnet with `near`.
    pub fn interface_facing(&self, near: InterfaceId, device: StationId) -> Option<InterfaceId> {
        self.interfaces_at(device)
            .find(|&far| self.interfaces[far].shares_subnet(&self.interfaces[near]))
    }

    fn add_ports(&mut self) {
        let mut known = KnownPorts::default();
        for id in self.interfaces.keys() {
            let device = self.device_at(id);
            let links = self.links_under(device, &self.interfaces[id].name);
            for &link in &links {
                let far = self.far_end(link).station;
                let interface = &self.interfaces[id];
                let is_to_router = interface.is_exit || interface.subnets().all(is_point_to_point);
                self.links[link.link].leads_outside |= is_to_router
                    && far > self.outside()
                    && self.stations[far].parse::<IpNet>().is_err();
                self.links[link.link].is_routed[usize::from(link.from)] = true;
            }
            self.interfaces[id].direct = self.direct_ports(device, &links, &mut known);
            self.interfaces[id].port = self.port(device, links, &mut known);
        }
        self.add_ports_between(&mut known);
        self.find_switches();
        for device in StationId::below(self.device_count) {
            let linked: BTreeSet<PortId> = self
                .interfaces_at(device)
                .map(|id| self.interfaces[id].port)
                .filter(|&port| !self.ports[port].members.is_empty())
                .collect();
            let only = linked.first().copied().filter(|_| linked.len() == 1);
            let port = only.unwrap_or_else(|| self.port(device, SmallVec::new(), &mut known));
            self.usual_ports.push(port);
        }
    }

    /// A port for each device that some of the links end at. A bundle to an MLAG pair gives two.
    fn direct_ports(
        &mut self,
        device: StationId,
        links: &[DirectedLink],
        known: &mut KnownPorts,
    ) -> SmallVec<[(StationId, PortId); 1]> {
        let mut direct = SmallVec::new();
        for members in in_groups(links.iter().copied(), |&link| self.far_end(link).station) {
            let far = self.far_end(members[0]).station;
            if self.is_device(far) {
                direct.push((far, self.port(device, members.into(), known)));
            }
        }
        direct
    }

    fn add_ports_between(&mut self, known: &mut KnownPorts) {
        let mut bundle_of: Map<DirectedLink, PortName> = Map::default();
        for (bundle, members) in &self.members {
            let cables =
                members.iter().filter_map(|it| self.cables.get(&(bundle.0, interface_key(it))));
            bundle_of.extend(cables.map(|&link| (link, bundle.clone())));
        }
        for device in StationId::below(self.device_count) {
            let cables = self.links_at(device).iter().copied();
            let cables = cables.filter(|link| self.links[link.link].role == LinkRole::Physical);
            for links in in_groups(cables, |link| bundle_of.get(link).ok_or(*link)) {
                for (far, port) in self.direct_ports(device, &links, known) {
                    self.between.entry([device, far]).or_default().push(port);
                }
            }
        }
    }

    /// Marks the ports whose frames may cross the cables between switches.
    fn find_switches(&mut self) {
        let mut groups = Components::new(self.stations.len());
        let as_node = |station: StationId| NodeId::at(station.index());
        let mut switches = Set::default();
        for link in self.links.keys().filter(|&link| self.is_between_switches(link)) {
            let [a, b] = self.links[link].ends.each_ref().map(|end| end.station);
            groups.join(as_node(a), as_node(b));
            switches.extend([a, b]);
        }
        let labels = groups.labels();
        let group = |station: StationId| StationId::at(labels[as_node(station)].index());
        for id in self.interfaces.keys() {
            let port = self.interfaces[id].port;
            let far_switch = self.ports[port]
                .members
                .iter()
                .filter(|link| !self.links[link.link].is_routed[usize::from(link.reversed().from)]);
            let far_switches = far_switch.map(|&link| self.far_end(link).station);
            let own = self.is_virtual(id).then(|| self.device_at(id));
            let first = own.into_iter().chain(far_switches).find(|it| switches.contains(it));
            self.ports[port].switches = first.map(group);
        }
        self.switch_groups =
            switches.into_iter().map(|station| (station, group(station))).collect();
    }

    /// Each call without members gives a new port.
    fn port(
        &mut self,
        device: StationId,
        mut members: SmallVec<[DirectedLink; 1]>,
        known: &mut KnownPorts,
    ) -> PortId {
        members.sort_unstable();
        if let Some(&port) = known.get(&members).filter(|_| !members.is_empty()) {
            return port;
        }
        let port = self.ports.next_key();
        for member in &members {
            self.links[member.link].ports.push(port);
        }
        known.insert(members.clone(), port);
        self.ports_at[device].push(port);
        self.ports.push_and_get_key(Port { device, members, switches: None })
    }
}
