//! A route: a prefix and a line, and a form that it shares with the routes that differ in no more.

use std::net::IpAddr;

use bytemuck::{Pod, Zeroable};

use super::cidr::Cidr;
use super::overlay::Vtep;
use crate::network::Gap;
use crate::util::id_type;

id_type! {
    /// A form, among those of one batch or one device.
    pub struct FormId;
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Route {
    pub prefix: Cidr,
    pub form: FormId,
    pub line: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TableName {
    /// Linux's table of own addresses.
    Local,
    /// The default VRF's.
    #[default]
    Main,
    /// Linux's table `default`.
    LastResort,
    Vrf(String),
    /// A table of Linux, which is a VRF's or one that rules lead to.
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
    /// An address that the device takes in but shares, such as a subnet's broadcast address.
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
    /// The address is looked up in turn, in `vrf` if that is given.
    Recursive {
        address: IpAddr,
        vrf: Option<String>,
    },
    /// Through a VXLAN tunnel.
    Vxlan(Vtep),
    /// Through the tunnels that the device's overlay has for the prefix.
    Overlay,
    /// The destination is looked up again in another VRF of the device.
    Vrf(String),
    /// The lookup goes on in this inner table of the node.
    Stage(String),
    /// One of the device's numbered next hops.
    Numbered(u64),
    /// With a few words of detail.
    Unknown(Gap, String),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct RouteForm {
    pub table: TableName,
    /// For a source-specific route.
    pub source: Option<Cidr>,
    /// The lowest wins among routes for one prefix.
    pub rank: [u64; 3],
    /// Empty if the route is not in use.
    pub hops: Vec<NextHop>,
    /// Of two routes with one prefix and rank the first wins, unless both are multipath.
    pub stands_alone: bool,
    /// It is for the subnet, or the peer, of an interface's address.
    pub is_connected: bool,
    /// The address that the device sends from, which is one of its own.
    pub own_address: Option<IpAddr>,
    /// It matches on more than addresses, so it decides for some packets only.
    pub is_conditional: bool,
    /// It is known to be configured, and so is no VPN's.
    pub is_static: bool,
}

/// How well a table tells what the device does, the best first.
#[derive(Clone, Copy)]
pub enum Rendering {
    Forwarding,
    Detailed,
    Plain,
}

impl NextHop {
    /// To a gateway, an interface or both. `vrf` is where a gateway alone is looked up.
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
                Gap::NotModelled,
                "a next hop without address or interface".to_owned(),
            ),
        }
    }
}

impl RouteForm {
    /// Of a table that gives all next hops of a prefix in one entry.
    pub fn of_entry(vrf: &str, rendering: Rendering, hops: Vec<NextHop>) -> RouteForm {
        RouteForm {
            table: TableName::of_vrf(vrf),
            rank: [rendering as u64, 0, 0],
            hops,
            stands_alone: true,
            ..RouteForm::default()
        }
    }

    /// It decides for all packets to its prefix.
    #[inline]
    pub fn is_ordinary(&self) -> bool {
        !self.is_conditional && self.source.is_none() && !matches!(self.hops[..], [NextHop::Throw])
    }

    /// Whether its routes tell of the device's own addresses and subnets.
    pub fn is_near(&self) -> bool {
        let is_near = |hop: &NextHop| {
            matches!(hop, NextHop::Own(_) | NextHop::Shared | NextHop::Interface(_))
        };
        self.is_connected || self.hops.iter().any(is_near)
    }
}
