//! A route is a prefix, a line number and its attributes. Routes that differ only in their prefix
//! share one set of attributes.

use std::net::IpAddr;

use bytemuck::{Pod, Zeroable};

use super::cidr::Cidr;
use super::overlay::Vtep;
use crate::network::UnknownCause;
use crate::util::id_type;

id_type! {
    /// A set of route attributes, within one batch or one device.
    pub struct AttributesId;
}

#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Route {
    pub prefix: Cidr,
    pub attributes: AttributesId,
    pub line: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TableName {
    /// Linux's table `local`, which has the device's own addresses.
    Local,
    /// The table of the default VRF.
    #[default]
    Main,
    /// Linux's table `default`, which is tried after `main`.
    LastResort,
    Vrf(String),
    /// Another table of Linux. It may be a VRF's, or one that `ip rule` leads to.
    Other(String),
}

impl TableName {
    pub fn of_vrf(vrf: &str) -> TableName {
        if is_default_vrf(vrf) { TableName::Main } else { TableName::Vrf(vrf.to_owned()) }
    }

    pub fn of_linux(table: &str) -> TableName {
        match table {
            "" | "main" | "254" => TableName::Main,
            "local" | "255" => TableName::Local,
            "default" | "253" => TableName::LastResort,
            other => TableName::Other(other.to_owned()),
        }
    }
}

pub fn is_default_vrf(vrf: &str) -> bool {
    vrf.is_empty() || vrf.eq_ignore_ascii_case("default")
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NextHop {
    Discard,
    /// An address of the device, on this interface.
    Own(String),
    /// An address that the device accepts but does not own alone, such as a subnet's broadcast
    /// address.
    Shared,
    /// The lookup goes on in the next table.
    Throw,
    /// The destination is on the link of this interface.
    Interface(String),
    /// The route is in use, but this interface has no carrier.
    DeadLink(String),
    Gateway {
        address: IpAddr,
        interface: String,
    },
    /// A gateway without an interface. It is looked up in turn, in `vrf` if that is given.
    Recursive {
        address: IpAddr,
        vrf: Option<String>,
    },
    /// Through a VXLAN tunnel.
    Vxlan(Vtep),
    /// Through the tunnels that another output lists for the prefix. This names that command.
    Overlay(&'static str),
    /// The destination is looked up again in another VRF of the device.
    Vrf(String),
    /// The lookup goes on in this inner table of the node.
    InnerTable(String),
    /// A reference to an entry of `ip nexthop`.
    Numbered(u64),
    /// With details for the label of the unknown.
    Unknown(UnknownCause, String),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct RouteAttributes {
    pub table: TableName,
    /// For a source-specific route.
    pub source: Option<Cidr>,
    /// Among routes for one prefix the lowest rank wins. It is typically a preference, a distance
    /// and a metric.
    pub rank: [u64; 3],
    /// Empty if the route is not in use.
    pub hops: Vec<NextHop>,
    /// It does not form a multipath route with another route of the same prefix and rank. The first
    /// of the two wins.
    pub never_joins: bool,
    /// It is for the subnet, or the peer, of an interface's address.
    pub is_connected: bool,
    /// The source address that the device uses with this route. It shows one of the device's own
    /// addresses.
    pub own_address: Option<IpAddr>,
    /// It matches on more than addresses, as with `tos`, so it applies to only some packets.
    pub is_conditional: bool,
    /// It is known to be a static route, and so is not from a VPN.
    pub is_static: bool,
    /// It is from a table that packets are really forwarded by, such as CEF's or the kernel's.
    pub is_of_forwarding_table: bool,
    /// The device chose it and says that it could not install it. It then has no next hops.
    pub has_failed: bool,
}

/// If a device printed its routes in several forms, the earliest of these is believed.
#[derive(Clone, Copy)]
pub enum TableRank {
    /// The forwarding table, which is what the device really uses.
    Forwarding,
    /// A routing table that shows VNIs and the like.
    Detailed,
    Plain,
}

impl NextHop {
    /// The next hop for a gateway, an interface, or both. A gateway without an interface is looked
    /// up in `vrf`.
    pub fn towards(address: Option<IpAddr>, interface: Option<&str>, vrf: Option<&str>) -> NextHop {
        let is_null = |name: &str| {
            ["null0", "null", "nu0", "dsc.0"].iter().any(|null| name.eq_ignore_ascii_case(null))
        };
        match (address, interface.filter(|name| !name.is_empty()), vrf.map(str::to_owned)) {
            (_, Some(name), _) if is_null(name) => NextHop::Discard,
            (Some(address), Some(name), _) => {
                NextHop::Gateway { address, interface: name.to_owned() }
            }
            (Some(address), None, vrf) => NextHop::Recursive { address, vrf },
            (None, Some(name), _) => NextHop::Interface(name.to_owned()),
            (None, None, Some(vrf)) => NextHop::Vrf(vrf),
            (None, None, None) => NextHop::Unknown(
                UnknownCause::NotModelled,
                "a next hop without address or interface".to_owned(),
            ),
        }
    }
}

impl RouteAttributes {
    /// For a table that gives all next hops of a prefix in one entry.
    pub fn of_entry(vrf: &str, table_rank: TableRank, hops: Vec<NextHop>) -> RouteAttributes {
        RouteAttributes {
            table: TableName::of_vrf(vrf),
            rank: [table_rank as u64, 0, 0],
            hops,
            never_joins: true,
            is_of_forwarding_table: matches!(table_rank, TableRank::Forwarding),
            ..RouteAttributes::default()
        }
    }

    /// The same route after the device has failed to install it. A connected route and an own
    /// address work without that.
    pub fn failed(self) -> RouteAttributes {
        if self.is_local() {
            self
        } else {
            RouteAttributes { hops: Vec::new(), has_failed: true, ..self }
        }
    }

    /// It applies to every packet for its prefix, and ends the lookup.
    #[inline]
    pub fn is_ordinary(&self) -> bool {
        !self.is_conditional && self.source.is_none() && !matches!(self.hops[..], [NextHop::Throw])
    }

    /// Whether its routes tell of the device's own addresses and subnets.
    pub fn is_local(&self) -> bool {
        let is_local = |hop: &NextHop| {
            matches!(hop, NextHop::Own(_) | NextHop::Shared | NextHop::Interface(_))
        };
        self.is_connected || self.hops.iter().any(is_local)
    }
}
