//! The types of the cabling, and lookups in it.

use ipnet::IpNet;
use smallvec::SmallVec;
use typed_index_collections::TiVec;

use crate::network::{NodeId, interface_key, without_unit};
use crate::util::{Id, Map, Set, id_type};

id_type! {
    /// What a link can end at: a device, the outside, a LAN, or a neighbour that was not dumped.
    /// Devices come first, in name order, and the outside follows them.
    pub struct StationId;
    /// A cable, or the attachment of an interface to a LAN.
    pub struct LinkId;
    /// What a next hop leaves by: one link, or the members of a bundle.
    pub struct PortId;
    /// An interface that routes.
    pub struct InterfaceId;
}

#[derive(Clone)]
pub struct LinkEnd {
    pub station: StationId,
    /// Empty if it is not known.
    pub interface: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LinkRole {
    /// It is one of the single failures.
    Physical,
    /// A VLAN's attachment to its LAN. It carries traffic, but is no cable that could be cut.
    Virtual,
    /// It only says that its ends may be connected in a way that the snapshot does not show.
    Possible,
}

pub struct Link {
    pub ends: [LinkEnd; 2],
    pub role: LinkRole,
    /// In bit/s.
    pub speed: Option<f64>,
    /// For each end, whether it is under an interface that routes. A cable between two switch
    /// ports has neither.
    pub is_routed: [bool; 2],
    /// Its far end is not in the snapshot, and may be a router with further links.
    pub leads_outside: bool,
    /// The ports that it is a member of.
    pub ports: SmallVec<[PortId; 2]>,
}

/// One direction of a link.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DirectedLink {
    pub link: LinkId,
    /// The index of the end that sends.
    pub from: u8,
}

impl DirectedLink {
    pub fn reversed(self) -> DirectedLink {
        DirectedLink { from: 1 - self.from, ..self }
    }

    /// Its place in a list that has two items for each link.
    #[inline]
    pub fn index(self) -> usize {
        2 * self.link.index() + usize::from(self.from)
    }
}

pub struct Port {
    pub device: StationId,
    /// It works for as long as one of them does. Empty for an interface with only hosts behind it.
    pub members: SmallVec<[DirectedLink; 1]>,
    /// The switches that its frames may cross, if those are joined by cables of their own. It is
    /// named by one of them.
    pub switches: Option<StationId>,
}

pub struct RoutedInterface {
    pub node: NodeId,
    pub name: String,
    pub addresses: SmallVec<[IpNet; 1]>,
    /// The nodes that `interfaces.csv` lists on it, sorted.
    pub neighbors: Vec<NodeId>,
    /// Some route leaves the network by it.
    pub is_exit: bool,
    /// Its ports to the devices that are at the other end of its own cables.
    pub direct: SmallVec<[(StationId, PortId); 1]>,
    /// The port for all else, which is across a switch.
    pub port: PortId,
}

impl RoutedInterface {
    pub fn shares_subnet(&self, other: &RoutedInterface) -> bool {
        self.subnets().any(|own| other.subnets().any(|theirs| own == theirs))
    }

    pub fn subnets(&self) -> impl Iterator<Item = IpNet> {
        self.addresses.iter().map(IpNet::trunc).filter(|it| it.prefix_len() < it.max_prefix_len())
    }
}

/// A subnet with room for just the two ends of a link.
pub fn is_point_to_point(subnet: IpNet) -> bool {
    subnet.max_prefix_len() - subnet.prefix_len() <= 2
}

/// A device and the [`interface_key`] of one of its interfaces.
pub type PortName = (StationId, String);

#[derive(Default)]
pub struct Cabling {
    pub stations: TiVec<StationId, String>,
    pub device_count: usize,
    /// For nodes and inner tables.
    pub device_of: TiVec<NodeId, StationId>,
    pub links: TiVec<LinkId, Link>,
    pub ports: TiVec<PortId, Port>,
    pub interfaces: TiVec<InterfaceId, RoutedInterface>,
    /// The snapshot lists links, so that there is none beside these and the possible ones.
    pub is_complete: bool,
    pub(super) links_at: TiVec<StationId, Vec<DirectedLink>>,
    pub(super) ports_at: TiVec<StationId, Vec<PortId>>,
    pub(super) interfaces_at: TiVec<StationId, Vec<InterfaceId>>,
    pub(super) routed: Map<PortName, InterfaceId>,
    pub(super) cables: Map<PortName, DirectedLink>,
    pub(super) members: Map<PortName, Vec<String>>,
    pub(super) parents: Map<PortName, String>,
    pub(super) down: Set<PortName>,
    pub(super) speeds: Map<PortName, f64>,
    /// The ports from one device straight to another.
    pub(super) between: Map<[StationId; 2], SmallVec<[PortId; 1]>>,
    /// For each device with a cable to another switch, its [`Port::switches`].
    pub switch_groups: Map<StationId, StationId>,
    /// For each device, the port on which it receives if nothing tells which.
    pub(super) usual_ports: TiVec<StationId, PortId>,
}

impl Cabling {
    pub fn outside(&self) -> StationId {
        StationId::at(self.device_count)
    }

    pub fn is_device(&self, station: StationId) -> bool {
        station.index() < self.device_count
    }

    pub fn device(&self, name: &str) -> Option<StationId> {
        let devices = &self.stations.raw[..self.device_count];
        devices.binary_search_by(|other| other.as_str().cmp(name)).ok().map(StationId::at)
    }

    pub fn near_end(&self, link: DirectedLink) -> &LinkEnd {
        &self.links[link.link].ends[usize::from(link.from)]
    }

    pub fn far_end(&self, link: DirectedLink) -> &LinkEnd {
        self.near_end(link.reversed())
    }

    pub fn links_at(&self, station: StationId) -> &[DirectedLink] {
        &self.links_at[station]
    }

    pub fn ports_at(&self, device: StationId) -> &[PortId] {
        &self.ports_at[device]
    }

    pub fn interfaces_at(&self, device: StationId) -> impl Iterator<Item = InterfaceId> + Clone {
        self.interfaces_at[device].iter().copied()
    }

    pub fn interface_named(&self, device: StationId, name: &str) -> Option<InterfaceId> {
        self.routed.get(&(device, interface_key(name))).copied()
    }

    pub fn ports_between(&self, from: StationId, to: StationId) -> &[PortId] {
        self.between.get(&[from, to]).map_or(&[], |ports| ports)
    }

    pub fn usual_port(&self, device: StationId) -> PortId {
        self.usual_ports[device]
    }

    /// The port or bundle that an interface is on: the `eth0` of `eth0.10`.
    pub(super) fn base_of<'a>(&'a self, device: StationId, name: &'a str) -> &'a str {
        let key = (device, interface_key(name));
        match self.parents.get(&key) {
            Some(parent) => parent,
            None if self.cables.contains_key(&key) || self.members.contains_key(&key) => name,
            None => without_unit(name),
        }
    }

    /// The physical ports under an interface that are up.
    pub(super) fn physical_names(&self, device: StationId, name: &str) -> Vec<String> {
        let base = self.base_of(device, name);
        let members = self.members.get(&(device, interface_key(base)));
        let mut names = members.cloned().unwrap_or_else(|| vec![base.to_owned()]);
        names.retain(|name| !self.is_down(device, name));
        names
    }

    pub fn is_down(&self, device: StationId, name: &str) -> bool {
        !self.down.is_empty() && self.down.contains(&(device, interface_key(name)))
    }

    /// The links of a port, of a bundle's members, or of the port under a subinterface.
    pub fn links_under(&self, device: StationId, name: &str) -> SmallVec<[DirectedLink; 1]> {
        let names = self.physical_names(device, name).into_iter();
        names.filter_map(|name| self.cables.get(&(device, interface_key(&name))).copied()).collect()
    }

    /// Such as `leaf1:swp1`.
    pub fn link_name(&self, link: LinkId) -> String {
        let is_named = |end: &&LinkEnd| self.is_device(end.station) && !end.interface.is_empty();
        let ends = &self.links[link].ends;
        let end = ends.iter().find(is_named).unwrap_or(&ends[0]);
        format!("{}:{}", self.stations[end.station], end.interface)
    }

    /// Whether a link joins the switch ports of two devices.
    pub fn is_between_switches(&self, link: LinkId) -> bool {
        let Link { ends, is_routed, role, .. } = &self.links[link];
        *role == LinkRole::Physical
            && *is_routed == [false; 2]
            && ends.iter().all(|end| self.is_device(end.station))
    }

    pub(super) fn add_station(&mut self, name: String) -> StationId {
        self.links_at.push(Vec::new());
        self.stations.push_and_get_key(name)
    }

    pub(super) fn add_link(&mut self, mut ends: [LinkEnd; 2], role: LinkRole) -> LinkId {
        // A link keeps its name from one snapshot to the next, whichever end was listed.
        ends.sort_by(|a, b| (a.station, &a.interface).cmp(&(b.station, &b.interface)));
        let link = self.links.next_key();
        let mut speed: Option<f64> = None;
        for (from, end) in (0..).zip(&ends) {
            self.links_at[end.station].push(DirectedLink { link, from });
            if !end.interface.is_empty() && role != LinkRole::Possible {
                let name = (end.station, interface_key(&end.interface));
                speed = speed.into_iter().chain(self.speeds.get(&name).copied()).reduce(f64::min);
                self.cables.entry(name).or_insert(DirectedLink { link, from });
            }
        }
        let ports = SmallVec::new();
        self.links.push(Link {
            ends,
            role,
            speed,
            is_routed: [false; 2],
            leads_outside: false,
            ports,
        });
        link
    }

    pub(super) fn add_possible_link(&mut self, a: StationId, b: StationId) {
        let ends = [a, b].map(|station| LinkEnd { station, interface: String::new() });
        self.add_link(ends, LinkRole::Possible);
    }
}
