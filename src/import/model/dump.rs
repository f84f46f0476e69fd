//! What every reader makes of its files: routes with next-hop addresses, and whatever is known of
//! who has those addresses.

use std::net::IpAddr;

use ipnet::IpNet;

use super::notes::{Notes, Topic};
use crate::header::CellError;
use crate::network::node_name;

pub const DEFAULT_VRF: &str = "default";

/// A device's table for one VRF.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node {
    pub device: String,
    pub vrf: String,
}

impl Node {
    pub fn new(device: &str, vrf: &str) -> Node {
        let is_default = vrf.is_empty() || vrf.eq_ignore_ascii_case(DEFAULT_VRF);
        Node {
            device: device.to_owned(),
            vrf: if is_default { DEFAULT_VRF } else { vrf }.to_owned(),
        }
    }

    pub fn name(&self) -> String {
        node_name(&self.device, &self.vrf)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NextHop {
    Drop,
    /// The device itself.
    Local,
    /// The destination is on the link of this interface.
    Interface(String),
    /// Without an interface the address is looked up in turn, in `vrf` if that is given.
    Gateway {
        address: IpAddr,
        interface: Option<String>,
        vrf: Option<String>,
    },
    /// The destination is looked up again in another VRF of the device.
    Vrf(String),
    /// With a few words on where it goes.
    Tunnel(String),
}

pub struct Route {
    pub node: Node,
    pub prefix: IpNet,
    /// For a source-specific route.
    pub source: Option<IpNet>,
    /// The lowest wins among routes for one prefix; equals are multipath.
    pub rank: [u64; 3],
    pub hops: Vec<NextHop>,
    /// `file:line`.
    pub origin: String,
}

/// An interface, or one of its addresses.
pub struct Port {
    pub node: Node,
    pub interface: String,
    /// With its subnet's length, or the full length where that is unknown.
    pub address: Option<IpNet>,
    pub mac: Option<String>,
    pub origin: String,
}

/// An entry of an ARP or neighbour table.
pub struct Arp {
    pub device: String,
    pub interface: String,
    pub address: IpAddr,
    pub mac: String,
}

/// Each end is a device and an interface, which may be unknown and empty.
pub struct Cable(pub [(String, String); 2]);

#[derive(Default)]
pub struct Dump {
    pub routes: Vec<Route>,
    pub ports: Vec<Port>,
    pub arp: Vec<Arp>,
    pub cables: Vec<Cable>,
    /// Every route that was read, kept or not.
    pub entries: usize,
    pub notes: Notes,
    pub warnings: Vec<String>,
}

impl Dump {
    /// Keeps a route unless it is for addresses that are never forwarded.
    pub fn add(&mut self, mut route: Route) {
        if route.hops.is_empty() {
            return self.leave_out(Topic::NotInstalled);
        }
        if is_never_routed(&route.prefix) {
            return self.leave_out(Topic::Local);
        }
        if route.prefix != route.prefix.trunc() {
            self.notes.add(Topic::HostBits, route.origin.clone());
        }
        (route.prefix, route.source) =
            (route.prefix.trunc(), route.source.map(|source| source.trunc()));
        self.entries += 1;
        self.routes.push(route);
    }

    pub fn leave_out(&mut self, topic: Topic) {
        self.entries += 1;
        self.notes.count(topic);
    }

    pub fn cannot_model(&mut self, what: &str, origin: &str) {
        self.entries += 1;
        self.notes.add(Topic::NotModelled, format!("{what} at {origin}"));
    }
}

pub fn is_never_routed(prefix: &IpNet) -> bool {
    let length = prefix.prefix_len();
    match prefix.addr() {
        IpAddr::V4(a) => {
            a.is_loopback() && length >= 8 || a.is_multicast() && length >= 4 || a.is_broadcast()
        }
        IpAddr::V6(a) => {
            a.is_loopback()
                || a.is_multicast() && length >= 8
                || a.is_unicast_link_local() && length >= 10
        }
    }
}

/// An address, without any `%zone`; an IPv4 address in IPv6 form is IPv4.
pub fn parse_address(text: &str) -> Result<IpAddr, CellError> {
    let address = text
        .split('%')
        .next()
        .and_then(|text| text.parse::<IpAddr>().ok())
        .map(|a| a.to_canonical());
    address.ok_or_else(|| {
        CellError::new("not an address", "check that the dump is whole and has numeric addresses")
    })
}

/// An empty cell is 0.
pub fn parse_number(text: &str) -> Result<u64, CellError> {
    let number =
        if text.is_empty() { Ok(0) } else { text.strip_suffix(".0").unwrap_or(text).parse() };
    number.map_err(|_| CellError::new("not a whole number", "check that the dump is whole"))
}

/// A MAC address in one spelling; `None` for none, or all zeros.
pub fn parse_mac(text: &str) -> Option<String> {
    let digits: String =
        text.chars().filter(char::is_ascii_hexdigit).map(|c| c.to_ascii_lowercase()).collect();
    (digits.len() == 12 && digits != "000000000000").then_some(digits)
}
