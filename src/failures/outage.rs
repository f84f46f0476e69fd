//! Links and devices that fail together, and what that does to the ports around them.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use rayon::prelude::*;
use typed_index_collections::TiVec;

use super::model::Model;
use crate::error::Error;
use crate::failures::cabling::{Cabling, LinkId, LinkRole, PortId, StationId};
use crate::network::{
    Components, NodeId, device_of, is_named_loopback, is_named_tunnel, is_named_virtual, suggestion,
};
use crate::util::{Id, abridged, natural_key};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum PortState {
    Down,
    /// A cable or a switch has failed that its frames may have to cross.
    MayBeCut,
    /// Some members of its bundle have failed.
    Degraded,
}

#[derive(Default)]
pub struct Outage {
    /// Such as `spine1` or `leaf1:swp1`. Several are joined by `;`.
    pub name: String,
    /// These three are sorted. The links include those of the devices.
    pub devices: Vec<StationId>,
    pub links: Vec<LinkId>,
    pub ports: Vec<(PortId, PortState)>,
    /// The devices that may have a next hop over one of those ports.
    pub senders: Vec<StationId>,
    /// Bit `n % 64` is set for each port `n` of `ports`. It spares most other ports a search.
    port_bits: u64,
    /// The connected part of each station. Empty if all that are left are in one.
    parts: OnceLock<TiVec<StationId, u32>>,
}

/// What a user can name.
#[derive(Clone, Default)]
struct Failed {
    devices: Vec<StationId>,
    links: Vec<LinkId>,
    /// Interfaces without a link, such as those of subnets for hosts.
    ports: Vec<PortId>,
}

impl Outage {
    /// All of `names` fail together. Each is `DEVICE` or `DEVICE:INTERFACE`.
    pub fn named(model: &Model, names: &[String]) -> Result<Outage, Error> {
        Ok(Outage::of(model, names.join(";"), Failed::named(model, names)?))
    }

    /// Each device and then each link, in turn. Those of `names` have failed already.
    pub fn each_single(model: &Model, names: &[String]) -> Result<Vec<Outage>, Error> {
        let cabling = &model.cabling;
        let failed = Failed::named(model, names)?;
        let before = Outage::of(model, String::new(), failed.clone());
        let of_device = |device: StationId| {
            let mut failed = failed.clone();
            failed.devices.push(device);
            Outage::of(model, cabling.stations[device].clone(), failed)
        };
        let of_link = |link: LinkId| {
            let mut failed = failed.clone();
            failed.links.push(link);
            Outage::of(model, cabling.link_name(link), failed)
        };
        let can_fail = |&link: &LinkId| {
            let link_itself = &cabling.links[link];
            // A cable to a server that was not dumped carries no route.
            link_itself.role == LinkRole::Physical
                && (!link_itself.ports.is_empty()
                    || !cabling.is_device(link_itself.ends[0].station))
                && !before.has_link(link)
        };
        let devices = StationId::below(cabling.device_count).in_parallel();
        let mut all: Vec<Outage> =
            devices.filter(|&it| !before.has_device(it)).map(of_device).collect();
        all.par_extend(
            LinkId::below(cabling.links.len()).in_parallel().filter(can_fail).map(of_link),
        );
        Ok(all)
    }

    fn of(
        model: &Model,
        name: String,
        Failed { mut devices, mut links, ports: bare }: Failed,
    ) -> Outage {
        let cabling = &model.cabling;
        let mut ports: Vec<(PortId, PortState)> =
            bare.into_iter().map(|it| (it, PortState::Down)).collect();
        for &device in &devices {
            links.extend(cabling.links_at(device).iter().map(|it| it.link));
            ports.extend(cabling.ports_at(device).iter().map(|&it| (it, PortState::Down)));
        }
        devices.sort_unstable();
        links.sort_unstable();
        links.dedup();

        let mut switches = BTreeSet::new();
        for &link in &links {
            for &port in &cabling.links[link].ports {
                let members = &cabling.ports[port].members;
                if members.iter().any(|member| links.binary_search(&member.link).is_err()) {
                    ports.push((port, PortState::Degraded));
                    continue;
                }
                ports.push((port, PortState::Down));
                if cabling.is_between_switches(link) {
                    switches.insert(cabling.switch_groups[&cabling.ports[port].device]);
                }
            }
        }
        if !switches.is_empty() {
            let may_be_cut = cabling.ports.iter_enumerated();
            let may_be_cut = may_be_cut
                .filter(|(_, port)| port.switches.is_some_and(|it| switches.contains(&it)));
            ports.extend(may_be_cut.map(|(id, _)| (id, PortState::MayBeCut)));
        }
        ports.sort_unstable();
        ports.dedup_by_key(|port| port.0);

        let mut senders: Vec<StationId> =
            ports.iter().map(|port| cabling.ports[port.0].device).collect();
        senders.sort_unstable();
        senders.dedup();
        for place in 0..senders.len() {
            senders.extend_from_slice(&model.remote_senders[senders[place]]);
        }
        senders.sort_unstable();
        senders.dedup();
        let port_bits = ports.iter().fold(0, |bits, port| bits | bit_of(port.0));
        Outage { name, devices, links, ports, senders, port_bits, parts: OnceLock::new() }
    }

    #[inline]
    pub fn has_device(&self, device: StationId) -> bool {
        self.devices.contains(&device)
    }

    pub fn has_link(&self, link: LinkId) -> bool {
        self.links.binary_search(&link).is_ok()
    }

    /// `None` for a port that is not affected.
    #[inline]
    pub fn state_of(&self, port: PortId) -> Option<PortState> {
        if self.port_bits & bit_of(port) == 0 {
            return None;
        }
        self.ports.binary_search_by_key(&port, |it| it.0).ok().map(|place| self.ports[place].1)
    }

    /// Whether some path of live links may still join two stations.
    pub fn may_connect(&self, cabling: &Cabling, a: StationId, b: StationId) -> bool {
        if self.has_device(a) || self.has_device(b) {
            return false;
        }
        let parts = self.parts.get_or_init(|| self.find_parts(cabling));
        parts.is_empty() || parts[a] == parts[b]
    }

    fn find_parts(&self, cabling: &Cabling) -> TiVec<StationId, u32> {
        if !cabling.is_complete {
            return TiVec::new();
        }
        let as_node = |station: StationId| NodeId::at(station.index());
        let mut parts = Components::new(cabling.stations.len());
        for (_, link) in cabling.links.iter_enumerated().filter(|(id, _)| !self.has_link(*id)) {
            let [a, b] = link.ends.each_ref().map(|end| as_node(end.station));
            parts.join(a, b);
            if link.leads_outside {
                parts.join(a, as_node(cabling.outside()));
            }
        }
        let parts: TiVec<StationId, u32> =
            parts.labels().iter().map(|it| u32::at(it.index())).collect();
        let has_outside = !cabling.links_at(cabling.outside()).is_empty()
            || cabling.links.iter().any(|it| it.leads_outside);
        let live = StationId::below(cabling.device_count + usize::from(has_outside));
        let mut live = live.filter(|&it| !self.has_device(it)).map(|it| parts[it]);
        let first = live.next();
        if live.all(|part| Some(part) == first) { TiVec::new() } else { parts }
    }

    /// The devices that have failed, or else those at the ends of the links that have.
    pub fn places(&self, cabling: &Cabling) -> Vec<StationId> {
        let is_own = |link: &&LinkId| {
            cabling.links[**link].ends.iter().all(|end| !self.has_device(end.station))
        };
        let ends = self.links.iter().filter(is_own).flat_map(|&link| &cabling.links[link].ends);
        let ends = ends.map(|end| end.station).filter(|&it| cabling.is_device(it));
        self.devices.iter().copied().chain(ends).collect()
    }
}

impl Failed {
    fn named(model: &Model, names: &[String]) -> Result<Failed, Error> {
        let cabling = &model.cabling;
        let mut failed = Failed::default();
        for name in names {
            if let Some(device) = cabling.device(name) {
                failed.devices.push(device);
                continue;
            }
            // The names of devices and of interfaces may have colons of their own.
            let mut splits = name.match_indices(':').map(|(at, _)| (&name[..at], &name[at + 1..]));
            let found =
                splits.find_map(|(device, interface)| Some((cabling.device(device)?, interface)));
            let outcome = match found {
                Some((device, interface)) => failed.add_interface(model, device, interface),
                None => Err(no_device(model, name.split(':').next().unwrap_or(name))),
            };
            outcome.map_err(|cause| Error::Request(format!("--down {name}: {cause}")))?;
        }
        Ok(failed)
    }

    fn add_interface(
        &mut self,
        model: &Model,
        device: StationId,
        name: &str,
    ) -> Result<(), String> {
        let cabling = &model.cabling;
        let links = cabling.links_under(device, name);
        let routed = cabling.interface_named(device, name).map(|id| &cabling.interfaces[id]);
        let is_on_cables = routed.is_some_and(|interface| {
            let neighbors = interface.neighbors.iter().map(|&node| cabling.device_of[node]);
            is_named_virtual(&interface.name)
                && interface.direct.is_empty()
                && neighbors.into_iter().any(|far| cabling.ports_between(device, far).len() == 1)
        });
        if is_on_cables || is_named_tunnel(name) && routed.is_some() || is_named_loopback(name) {
            return Err(format!(
                "`{name}` is not a link; name the cables that it goes over, or the device"
            ));
        }
        if !links.is_empty() {
            self.links.extend(links.iter().map(|it| it.link));
        } else if let Some(interface) = routed {
            self.ports.push(interface.port);
        } else if !cabling.is_down(device, name) {
            let neighbor = cabling.device(name).unwrap_or(device);
            let ports = cabling.ports_between(device, neighbor);
            if ports.is_empty() {
                return Err(no_interface(cabling, device, name));
            }
            self.links
                .extend(ports.iter().flat_map(|&it| &cabling.ports[it].members).map(|it| it.link));
        }
        Ok(())
    }
}

#[inline]
fn bit_of(port: PortId) -> u64 {
    1 << (port.index() % 64)
}

fn no_device(model: &Model, name: &str) -> String {
    match model.network.node(name) {
        Some(_) => format!("`{name}` is a VRF; name its device, `{}`", device_of(name)),
        None => format!("no device is called `{name}`; {}", suggestion(model.network, name)),
    }
}

fn no_interface(cabling: &Cabling, device: StationId, name: &str) -> String {
    let linked = cabling.links_at(device).iter().map(|&link| &*cabling.near_end(link).interface);
    let routed = cabling.interfaces_at(device).map(|id| &*cabling.interfaces[id].name);
    let mut names: Vec<&str> = linked.chain(routed).filter(|name| !name.is_empty()).collect();
    names.sort_by_cached_key(|name| natural_key(name));
    names.dedup();
    let remedy = if names.is_empty() {
        "it has no links".to_owned()
    } else {
        format!("it has {}", abridged(names, 12))
    };
    format!("`{}` has no link or routed interface `{name}`; {remedy}", cabling.stations[device])
}
