//! All that a dump tells of one device. Every format is read into this.

use std::net::IpAddr;

use ipnet::IpNet;

use super::batch::Batch;
use super::cidr::Cidr;
use super::route::{NextHop, Route, RouteForm, TableName};
use crate::network::{is_named_loopback, is_named_tunnel};

pub type Mac = u64;

#[derive(Default)]
pub struct Device {
    pub name: String,

    /// Its tables call each other as the kernel's do.
    pub is_linux: bool,
    pub batches: Vec<Batch>,
    pub ports: Vec<Port>,
    pub arp: Vec<Arp>,
    pub numbered_hops: Vec<(u64, Vec<NextHop>)>,
    /// Linux's `ip rule`, for IPv4 and IPv6. Empty where it was not dumped.
    pub table_rules: [Vec<TableRule>; 2],
    /// Where rules stand that may drop or rewrite IPv4, and IPv6.
    pub firewalls: [Option<String>; 2],
    /// A file that may have been meant for routes is empty.
    pub has_empty_file: bool,
    /// When its routes were dumped, in seconds since 1970.
    pub dumped_at: Option<i64>,

    pub warnings: Vec<String>,
}

/// An interface, as a table of interfaces or addresses gives it.
#[derive(Default)]
pub struct Port {
    pub name: String,
    /// Its VRF, or on Linux the interface that it is enslaved to.
    pub master: String,
    pub kind: Option<PortKind>,
    pub is_down: bool,
    pub mac: Option<Mac>,
    /// Each with the length of its subnet.
    pub addresses: Vec<IpNet>,
    /// `file:line`.
    pub origin: String,
}

#[derive(Clone, Debug, PartialEq)]
pub enum PortKind {
    Plain,
    Loopback,
    Tunnel,
    /// The device that stands for a VRF, with the number of its table if that is told.
    Vrf(Option<String>),
}

/// An entry of an ARP or neighbour table.
pub struct Arp {
    pub interface: String,
    pub address: IpAddr,
    pub mac: Mac,
}

/// A rule that chooses among tables. They are tried in their order.
#[derive(Clone)]
pub struct TableRule {
    pub destinations: Option<Cidr>,
    /// The interface or VRF that a packet must come from or go to.
    pub interface: Option<String>,
    /// It selects by still more.
    pub is_conditional: bool,
    /// Shorter prefixes do not count.
    pub least_length: u32,
    pub step: RuleStep,
    /// `file:line`.
    pub origin: String,
}

#[derive(Clone, PartialEq)]
pub enum RuleStep {
    Lookup(TableName),
    /// In the table of the packet's VRF, if it is in one.
    LookupVrf,
    Discard,
    /// Only for the packets in a VRF.
    DiscardInVrf,
    /// One that is not modelled.
    Other,
}

impl TableRule {
    /// One for all packets.
    pub fn of(step: RuleStep) -> TableRule {
        TableRule {
            destinations: None,
            interface: None,
            is_conditional: false,
            least_length: 0,
            step,
            origin: String::new(),
        }
    }
}

impl Device {
    pub fn named(name: &str) -> Device {
        Device { name: name.to_owned(), ..Device::default() }
    }

    pub fn has_routes(&self) -> bool {
        self.batches.iter().any(|batch| batch.read > 0)
    }

    /// Takes in what a later piece of the dump tells of the same device.
    pub fn append(&mut self, mut later: Device) {
        self.is_linux |= later.is_linux;
        self.batches.append(&mut later.batches);
        self.ports.append(&mut later.ports);
        self.arp.append(&mut later.arp);
        self.numbered_hops.append(&mut later.numbered_hops);
        for (own, more) in self.table_rules.iter_mut().zip(later.table_rules) {
            own.extend(more);
        }
        for (own, more) in self.firewalls.iter_mut().zip(later.firewalls) {
            *own = own.take().or(more);
        }
        self.has_empty_file |= later.has_empty_file;
        self.dumped_at = self.dumped_at.max(later.dumped_at);

        self.warnings.append(&mut later.warnings);
    }
}

impl PortKind {
    /// By the word that Linux or SuzieQ has for the kind.
    pub fn of_word(word: &str) -> Option<PortKind> {
        match word {
            "loopback" | "dummy" => Some(PortKind::Loopback),
            "vrf" => Some(PortKind::Vrf(None)),
            "gre" | "gre6" | "gretap" | "ip6gre" | "ip6gretap" | "erspan" | "ip6erspan"
            | "ipip" | "sit" | "ip6tnl" | "tunnel6" | "vti" | "vti6" | "xfrm" | "vxlan"
            | "geneve" | "vtep" | "wireguard" | "tun" | "tunnel" | "bareudp" | "gtp" => {
                Some(PortKind::Tunnel)
            }
            "ethernet" | "veth" | "vlan" | "bond" | "bridge" | "macvlan" | "ipvlan" | "team" => {
                Some(PortKind::Plain)
            }
            _ => None,
        }
    }

    pub fn of_name(name: &str) -> PortKind {
        match name {
            _ if is_named_loopback(name) => PortKind::Loopback,
            _ if is_named_tunnel(name) => PortKind::Tunnel,
            _ => PortKind::Plain,
        }
    }
}

pub struct NearRoute<'a> {
    pub file: &'a str,
    pub route: Route,
    pub form: &'a RouteForm,
}

pub fn near_routes(device: &Device) -> impl Iterator<Item = NearRoute<'_>> {
    device.batches.iter().flat_map(|batch| {
        let near =
            |&route: &Route| NearRoute { file: &batch.file, route, form: &batch.forms[route.form] };
        batch.near.iter().map(near)
    })
}

/// Those in use.
pub fn forms_of(device: &Device) -> impl Iterator<Item = &RouteForm> {
    device.batches.iter().flat_map(|batch| &batch.forms).filter(|form| !form.hops.is_empty())
}
