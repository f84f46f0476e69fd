//! A host's answers to the tests that rules make of its interfaces, addresses and routes.

use super::firewall::Stage;
use super::matching::Answer;
use crate::header::{Family, Values};
use crate::import::model::{
    AddressTypes, Cidr, Direction, HostTest, LocalRoute, MatchColumn, NextHop, is_name_of,
    local_routes, other_values,
};
use crate::import::topology::{Host, InterfaceId, VrfId};

/// Where a packet comes from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ingress {
    /// Any interface that no rule names.
    Any,
    Interface(InterfaceId),
    /// The device itself. The outer packets of its tunnels come from there, and those that IPVS sends.
    Own,
}

impl Ingress {
    pub fn interface(self) -> Option<InterfaceId> {
        if let Ingress::Interface(port) = self { Some(port) } else { None }
    }
}

/// The names by which rules know an interface: its own, and its VRF's.
pub type InterfaceNames<'a> = [&'a str; 2];

pub fn interface_names<'a>(host: &'a Host, vrf: VrfId, ingress: Ingress) -> InterfaceNames<'a> {
    match ingress {
        Ingress::Any => ["", &host.vrfs[vrf].name],
        Ingress::Interface(port) => [&host.interfaces[port].name, &host.vrfs[vrf].name],
        Ingress::Own => ["", ""],
    }
}

/// The way of some packets through a host.
#[derive(Clone, Copy)]
pub struct Crossing<'a> {
    pub host: &'a Host<'a>,
    pub vrf: VrfId,
    pub family: Family,
    pub stage: Stage,
    pub ingress: Ingress,
    /// `None` before the routing decision, and for a packet to the host itself.
    pub egress: Option<InterfaceId>,
}

impl Crossing<'_> {
    pub fn answer(&self, test: &HostTest) -> Answer {
        let host = self.host;
        match test {
            HostTest::Named(Direction::Out, _) if self.stage == Stage::Sending => {
                Answer::Unsure("the outgoing interface before the routing decision")
            }
            HostTest::Named(direction, pattern) => {
                let side = match direction {
                    Direction::In => self.ingress,
                    Direction::Out => self.egress.map_or(Ingress::Own, Ingress::Interface),
                };
                let mut names = interface_names(host, self.vrf, side).into_iter();
                Answer::Sure(
                    pattern == "+"
                        || names.any(|name| !name.is_empty() && is_name_of(pattern, name)),
                )
            }
            HostTest::OnBridge(direction) => {
                let is_bridge =
                    |id| host.interfaces.iter().any(|it| it.is_in_bridge && it.bundle == Some(id));
                let may_be =
                    |id| host.device.interfaces.is_empty() || self.with_parent(id).any(is_bridge);
                Answer::Sure(self.interface(*direction).is_some_and(may_be))
            }
            HostTest::Passes(direction, name) => self.passes(*direction, name),
            HostTest::AddressType(column, types, limit) => {
                self.address_types(*column, *types, *limit)
            }
            HostTest::ReturnPath { is_strict } => {
                let Some(port) = self.ingress.interface() else { return Answer::Sure(true) };
                match host.return_paths.get(&(port, self.family, *is_strict)) {
                    Some(sources) => Answer::Within(MatchColumn::Src, sources.clone()),
                    None => Answer::Unsure("a reverse-path check"),
                }
            }
        }
    }

    fn interface(&self, direction: Direction) -> Option<InterfaceId> {
        if direction == Direction::In { self.ingress.interface() } else { self.egress }
    }

    /// An interface, and the one that it is a VLAN of.
    fn with_parent(&self, id: InterfaceId) -> impl Iterator<Item = InterfaceId> {
        let parent = self.host.interfaces[id].parent.as_deref();
        std::iter::once(id).chain(parent.and_then(|name| self.host.interface_id(name)))
    }

    fn passes(&self, direction: Direction, name: &str) -> Answer {
        let host = self.host;
        let Some(port) = self.interface(direction) else { return Answer::Sure(false) };
        if is_name_of(name, &host.interfaces[port].name) {
            return Answer::Sure(true);
        }
        let mut named =
            host.interfaces.iter_enumerated().filter(|it| is_name_of(name, &it.1.name)).peekable();
        let is_unlisted = named.peek().is_none() && host.device.interfaces.is_empty();
        let is_below = |(id, _): (InterfaceId, _)| {
            let mut masters =
                std::iter::successors(Some(id), |&id| host.interfaces[id].bundle).take(4);
            masters.any(|master| self.with_parent(port).any(|own| own == master))
        };
        if is_unlisted || named.any(is_below) {
            Answer::Unsure("a chain on a device below the routed interface")
        } else {
            Answer::Sure(false)
        }
    }

    fn address_types(
        &self,
        column: MatchColumn,
        types: AddressTypes,
        limit: Option<Direction>,
    ) -> Answer {
        // Only IPv6 looks an address up beyond the table `local`.
        let discarding =
            AddressTypes::BLACKHOLE | AddressTypes::UNREACHABLE | AddressTypes::PROHIBIT;
        let has_the_rest = types.contains(AddressTypes::UNICAST);
        if self.family == Family::Ipv6 && types.intersects(discarding) && !has_the_rest {
            return Answer::Unsure("the type of an IPv6 route");
        }
        let differing =
            self.special_addresses(limit).filter(|(_, kind)| types.contains(*kind) != has_the_rest);
        let mut values: Vec<Values> = differing.map(|(prefix, _)| prefix.values()).collect();
        values.sort_unstable();
        values.dedup();
        match (values.is_empty(), has_the_rest) {
            (true, _) => Answer::Sure(has_the_rest),
            (false, true) => Answer::Within(column, other_values(&values, self.family.bits())),
            (false, false) => Answer::Within(column, values),
        }
    }

    /// The addresses that are not plain unicast, with their types. Those that are never routed are
    /// left out, as they are from the routes.
    fn special_addresses(
        &self,
        limit: Option<Direction>,
    ) -> impl Iterator<Item = (Cidr, AddressTypes)> {
        let host = self.host;
        let only = limit.and_then(|direction| self.interface(direction));
        let ports = host.interfaces.iter_enumerated();
        let ports = ports.filter(move |(id, port)| {
            port.vrf == Some(self.vrf) && only.is_none_or(|it| it == *id)
        });
        let own = ports
            .flat_map(|(_, port)| &port.addresses)
            .map(|own| (Cidr::host(own.0), AddressTypes::LOCAL));
        let shared = if self.family == Family::Ipv4 {
            AddressTypes::BROADCAST
        } else {
            AddressTypes::ANYCAST
        };
        let routes = local_routes(host.device)
            .filter(|it| host.vrf_with(&it.attributes.table) == Some(self.vrf));
        let of_routes = routes.filter_map(move |LocalRoute { route, attributes, .. }| {
            match &attributes.hops[..] {
                [NextHop::Own(name)] if only.is_none() || host.interface_id(name) == only => {
                    Some((route.prefix, AddressTypes::LOCAL))
                }
                [NextHop::Shared] => Some((route.prefix, shared)),
                _ => None,
            }
        });
        own.chain(of_routes)
            .filter(|(prefix, _)| prefix.family() == self.family && !prefix.is_never_routed())
    }
}
