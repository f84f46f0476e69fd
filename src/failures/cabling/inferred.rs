//! The links of interfaces that have no cable in `ports.csv`. Addresses and neighbours show them.

use ipnet::IpNet;

use super::links::{
    Cabling, DirectedLink, InterfaceId, LinkEnd, LinkId, LinkRole, RoutedInterface, StationId,
    is_point_to_point,
};
use crate::network::{
    Network, NodeId, interface_key, is_for_management, is_named_loopback, is_named_tunnel,
    is_named_virtual,
};
use crate::util::{Id, IdRange, Map, Set};

/// The interfaces that are in each subnet.
type Subnets = Map<IpNet, Vec<InterfaceId>>;

impl Cabling {
    pub(super) fn infer_links(&mut self, network: &Network) {
        let usable: Vec<InterfaceId> =
            self.interfaces.keys().filter(|&id| self.can_have_link(network, id)).collect();
        let mut subnets = Subnets::default();
        for &id in &usable {
            for subnet in self.interfaces[id].subnets() {
                subnets.entry(subnet).or_default().push(id);
            }
        }
        subnets.retain(|_, members| self.is_one_lan(members));

        let mut lans = Map::default();
        for id in usable {
            if self.has_link(id) {
                continue;
            }
            match self.only_peer(id, &subnets) {
                // The VLAN goes over the cables between the two.
                Some((device, _))
                    if self.is_virtual(id) && self.are_cabled(self.device_at(id), device) => {}
                Some((device, far)) => self.add_point_to_point(id, device, far),
                None => self.attach(id, &subnets, &mut lans),
            }
        }
    }

    pub(super) fn device_at(&self, id: InterfaceId) -> StationId {
        self.device_of[self.interfaces[id].node]
    }

    pub(super) fn is_virtual(&self, id: InterfaceId) -> bool {
        is_named_virtual(self.base_of(self.device_at(id), &self.interfaces[id].name))
    }

    fn has_link(&self, id: InterfaceId) -> bool {
        !self.links_under(self.device_at(id), &self.interfaces[id].name).is_empty()
    }

    fn are_cabled(&self, a: StationId, b: StationId) -> bool {
        self.links_at(a).iter().any(|&link| self.far_end(link).station == b)
    }

    /// The management network joins all devices, and is taken to carry none of their traffic.
    fn can_have_link(&self, network: &Network, id: InterfaceId) -> bool {
        let RoutedInterface { node, name, neighbors, .. } = &self.interfaces[id];
        let device = self.device_at(id);
        let is_virtual = is_named_loopback(name) || is_named_tunnel(name);
        let is_management = is_for_management(network.name(*node), name) && neighbors.is_empty();
        if is_virtual || is_management || self.is_down(device, name) {
            return false;
        }
        !self.physical_names(device, name).is_empty()
    }

    /// Equal subnets are not enough: every host may have the same private bridge, and every tenant
    /// the same addresses. Then an address repeats, and no member is another's neighbour.
    fn is_one_lan(&self, members: &[InterfaceId]) -> bool {
        let interfaces = || members.iter().map(|&id| &self.interfaces[id]);
        let nodes: Set<NodeId> = interfaces().map(|it| it.node).collect();
        let mut addresses = Set::default();
        members.iter().any(|&id| self.device_at(id) != self.device_at(members[0]))
            && (interfaces().all(|it| it.addresses.iter().all(|own| addresses.insert(own.addr())))
                || interfaces().flat_map(|it| &it.neighbors).any(|node| nodes.contains(node)))
    }

    /// The interfaces of other devices that an interface shares a subnet with.
    fn peers(&self, id: InterfaceId, subnets: &Subnets) -> Vec<InterfaceId> {
        let near = &self.interfaces[id];
        let mut peers = Vec::new();
        for subnet in near.subnets() {
            // Three are enough to tell a LAN from a link.
            let most = if is_point_to_point(subnet) { usize::MAX } else { 3 };
            let members = subnets.get(&subnet).into_iter().flatten();
            peers.extend(
                members.filter(|&&far| self.device_at(far) != self.device_at(id)).take(most),
            );
        }
        // Several VRFs may number their links alike.
        let is_neighbor = |far: &InterfaceId| near.neighbors.contains(&self.interfaces[*far].node);
        if near.subnets().all(is_point_to_point) && peers.iter().any(is_neighbor) {
            peers.retain(is_neighbor);
        }
        peers
    }

    /// The one device at the other end of an interface's port, with its interface if that is known.
    fn only_peer(
        &self,
        id: InterfaceId,
        subnets: &Subnets,
    ) -> Option<(StationId, Option<InterfaceId>)> {
        let near = &self.interfaces[id];
        let device = self.device_at(id);
        let base = self.base_of(device, &near.name);
        let on_port = self
            .interfaces_at(device)
            .filter(|&other| self.base_of(device, &self.interfaces[other].name) == base);
        let mut devices = on_port.flat_map(|other| {
            let listed = self.interfaces[other].neighbors.iter().map(|&node| self.device_of[node]);
            listed.chain(self.peers(other, subnets).into_iter().map(|far| self.device_at(far)))
        });
        let neighbor = devices.next().filter(|&first| devices.all(|other| other == first))?;

        let leads_back = |&far: &InterfaceId| {
            let far = &self.interfaces[far];
            far.neighbors.contains(&near.node)
                && near.subnets().chain(far.subnets()).next().is_none()
        };
        let unnumbered = self.interfaces_at(neighbor).filter(leads_back);
        let candidates: Vec<InterfaceId> =
            self.peers(id, subnets).into_iter().chain(unnumbered).collect();
        let far = candidates.iter().copied().find(|&far| !self.has_link(far));
        let has_hosts = !near.subnets().all(is_point_to_point);
        let is_switched = self.is_virtual(id) || far.is_some_and(|far| self.is_virtual(far));
        let is_cabled = self.are_cabled(device, neighbor);
        let is_lan = far.is_none() && !candidates.is_empty() || has_hosts && is_switched;
        (neighbor != device && (!is_lan || self.is_virtual(id) && is_cabled))
            .then_some((neighbor, far))
    }

    /// The members of two bundles are paired in the order of their names.
    fn add_point_to_point(
        &mut self,
        id: InterfaceId,
        neighbor: StationId,
        far: Option<InterfaceId>,
    ) {
        let names =
            |id: InterfaceId| self.physical_names(self.device_at(id), &self.interfaces[id].name);
        let ours = names(id);
        let theirs = far.map(names).unwrap_or_default();
        let device = self.device_at(id);
        let count = ours.len().max(theirs.len());
        let first = self.links.next_key();
        for place in 0..count {
            let end = |station, names: &[String]| LinkEnd {
                station,
                interface: names.get(place).or(names.first()).cloned().unwrap_or_default(),
            };
            self.add_link([end(device, &ours), end(neighbor, &theirs)], LinkRole::Physical);
        }
        // One end shows only the bundle, so all of these links are its members.
        for (station, names) in [(device, ours), (neighbor, theirs)] {
            if let [bundle] = &names[..]
                && count > 1
            {
                let members: Vec<String> =
                    (1..=count).map(|n| format!("{bundle} member {n}")).collect();
                for (member, link) in
                    members.iter().zip(IdRange::<LinkId>::new(first.index()..first.index() + count))
                {
                    let from = u8::from(self.links[link].ends[1].station == station);
                    self.cables
                        .insert((station, interface_key(member)), DirectedLink { link, from });
                }
                self.members.insert((station, interface_key(bundle)), members);
            }
        }
    }

    /// Links an interface to the LANs of its subnets, or else to the outside.
    fn attach(&mut self, id: InterfaceId, subnets: &Subnets, lans: &mut Map<IpNet, StationId>) {
        let interface = &self.interfaces[id];
        let device = self.device_at(id);
        let names = self.physical_names(device, &interface.name);
        let is_used = interface.is_exit || !interface.neighbors.is_empty();
        let is_link = is_used || interface.subnets().any(is_point_to_point);
        let shared: Vec<IpNet> =
            interface.subnets().filter(|it| subnets.contains_key(it)).collect();
        let role = if self.is_virtual(id) { LinkRole::Virtual } else { LinkRole::Physical };

        let mut stations: Vec<StationId> =
            shared.into_iter().map(|subnet| self.lan(subnet, subnets, lans)).collect();
        if stations.is_empty() && !is_used {
            if is_link {
                self.add_possible_link(device, self.outside());
            }
            return;
        }
        if stations.is_empty() || self.interfaces[id].is_exit {
            stations.push(self.outside());
        }
        for interface in names {
            let lan = LinkEnd { station: stations[0], interface: String::new() };
            self.add_link([LinkEnd { station: device, interface }, lan], role);
        }
        for &other in &stations[1..] {
            self.add_possible_link(stations[0], other);
        }
    }

    fn lan(
        &mut self,
        subnet: IpNet,
        subnets: &Subnets,
        lans: &mut Map<IpNet, StationId>,
    ) -> StationId {
        *lans.entry(subnet).or_insert_with(|| {
            let lan = self.add_station(subnet.to_string());
            // The members that do have cables are on it through the switches at their far ends.
            for &member in &subnets[&subnet] {
                for link in self.links_under(self.device_at(member), &self.interfaces[member].name)
                {
                    self.add_possible_link(self.far_end(link).station, lan);
                }
            }
            lan
        })
    }
}
