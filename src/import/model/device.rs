//! All that a dump tells of one device. Every format is read into this.

use std::collections::BTreeMap;
use std::net::IpAddr;

use ipnet::IpNet;

use super::batch::Batch;
use super::cidr::Cidr;
use super::criteria::Criteria;
use super::lists::{AccessList, AccessLists, Guard};
use super::netfilter::{Backends, IpSet, Marking, NetfilterTable, Ruleset};
use super::notes::Notes;
use super::overlay::{DeviceOverlay, TunnelPort};
use super::platform::{Configuration, Coverage, Platform};
use super::route::{NextHop, Route, RouteForm, TableName};
use super::values::{Mac, parse_mac, usable_address};
use crate::network::{is_named_loopback, is_named_tunnel};

#[derive(Default)]
pub struct Device {
    pub name: String,

    /// Its tables call each other as the kernel's do.
    pub is_linux: bool,
    pub platform: Option<Platform>,
    pub coverage: Coverage,
    pub configuration: Configuration,
    pub lists: AccessLists,
    pub overlay: DeviceOverlay,
    /// What LLDP heard.
    pub heard: Vec<Heard>,
    /// For the packets to the device itself, each with its VRF.
    pub own_guards: Vec<(String, Guard)>,
    /// For every interface of a VRF.
    pub vrf_guards: Vec<(String, Guard)>,
    /// What its zone firewall lets pass, by the zones that a packet comes from and goes to.
    pub zone_policies: BTreeMap<[String; 2], AccessList>,
    pub notes: Notes,
    pub batches: Vec<Batch>,
    pub ports: Vec<Port>,
    pub arp: Vec<Arp>,
    pub numbered_hops: Vec<(u64, Vec<NextHop>)>,
    /// Linux's `ip rule`, for IPv4 and IPv6. Empty where it was not dumped.
    pub table_rules: [Vec<TableRule>; 2],
    /// For IPv4 and IPv6.
    pub rulesets: [Ruleset; 2],
    pub ip_sets: BTreeMap<String, IpSet>,
    /// Its firewall was dumped, though it may have no rules.
    pub has_firewall_dump: bool,
    /// Its iptables keeps its rules in nftables, which then lists them too.
    pub has_iptables_nft: bool,
    /// For IPv4 and IPv6.
    pub backends: [Backends; 2],
    /// A file that may have been meant for routes is empty.
    pub has_empty_file: bool,
    /// When its routes were dumped, in seconds since 1970.
    pub dumped_at: Option<i64>,

    pub warnings: Vec<String>,
}

pub struct Heard {
    pub interface: String,
    pub neighbour: String,
    pub far_interface: String,
}

/// What one table or configuration tells of an interface.
#[derive(Default)]
pub struct Port {
    pub name: String,
    /// Its VRF, or on Linux the interface that it is enslaved to.
    pub master: String,
    pub kind: Option<PortKind>,
    pub is_down: Option<bool>,
    pub mac: Option<Mac>,
    /// Each with the length of its subnet.
    pub addresses: Vec<IpNet>,
    /// Of VRRP or HSRP, which only the active router of a group has in use.
    pub standby_addresses: Vec<IpAddr>,
    /// The interface whose address it borrows.
    pub donor: Option<String>,
    /// The bundle that it is a member of.
    pub bundle: Option<String>,
    /// That of a VLAN interface, or of a switch port's untagged frames.
    pub vlan: Option<u16>,
    pub is_switched: bool,
    /// It is a switch port for several VLANs.
    pub is_trunk: bool,
    /// That of a VXLAN interface.
    pub vni: Option<u32>,
    pub tunnel: TunnelPort,
    /// It sends with MPLS labels.
    pub is_labelled: bool,
    pub guards: Vec<Guard>,
    /// That of a zone firewall.
    pub zone: Option<String>,
    /// `file:line`.
    pub origin: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum PortKind {
    #[default]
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
    /// It is known to be behind a tunnel.
    pub is_remote: bool,
}

/// A rule that chooses among tables. They are tried in their order.
#[derive(Clone)]
pub struct TableRule {
    pub destinations: Option<Cidr>,
    /// What else of the header it selects by.
    pub criteria: Criteria,
    /// The interface or VRF that a packet must come from.
    pub interface: Option<String>,
    /// The VRF that it must go to. Only a program binds a packet to an interface.
    pub out_interface: Option<String>,
    pub mark: Option<Marking>,
    /// It is for the packets that it does not select.
    pub is_negated: bool,
    /// It selects by something that is not modelled.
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
            criteria: Criteria::default(),
            interface: None,
            out_interface: None,
            mark: None,
            is_negated: false,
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

    pub fn runs(&mut self, platform: Platform) {
        self.platform = self.platform.max(Some(platform));
    }

    /// Passes over what lacks a part, as an incomplete entry does.
    pub fn add_arp(&mut self, interface: &str, address: &str, mac: &str, is_remote: bool) {
        if let (Some(address), Some(mac), false) =
            (usable_address(address), parse_mac(mac), interface.is_empty())
        {
            self.arp.push(Arp { interface: interface.to_owned(), address, mac, is_remote });
        }
    }

    pub fn hear(&mut self, interface: &str, neighbour: &str, far_interface: &str) {
        if !interface.is_empty() && !neighbour.is_empty() {
            let [interface, neighbour, far_interface] =
                [interface, neighbour, far_interface].map(|name| name.trim_matches('"').to_owned());
            self.heard.push(Heard { interface, neighbour, far_interface });
        }
    }

    /// Once all files are read: forgets the rules of nftables that `iptables-save` has told already,
    /// and adds what the two kinds of iptables leave unknown.
    pub fn settle_rulesets(&mut self) {
        for ruleset in self.rulesets.iter_mut().filter(|_| self.has_iptables_nft) {
            let saved: Vec<NetfilterTable> = ruleset.keys().map(|key| key.0).collect();
            for chain in ruleset.values_mut() {
                chain
                    .rules
                    .retain(|rule| rule.mirrored_table.is_none_or(|table| !saved.contains(&table)));
            }
        }
        for (backends, ruleset) in self.backends.iter().zip(&mut self.rulesets) {
            backends.add_unknowns(ruleset);
        }
    }

    pub fn has_routes(&self) -> bool {
        self.batches.iter().any(|batch| batch.read > 0)
    }

    /// Takes in what a later piece of the dump tells of the same device.
    pub fn append(&mut self, mut later: Device) {
        self.is_linux |= later.is_linux;
        self.platform = self.platform.max(later.platform);
        self.coverage.append(later.coverage);
        self.configuration = self.configuration.max(later.configuration);
        self.lists.append(later.lists);
        self.overlay.append(later.overlay);
        self.heard.append(&mut later.heard);
        self.own_guards.append(&mut later.own_guards);
        self.vrf_guards.append(&mut later.vrf_guards);
        self.zone_policies.append(&mut later.zone_policies);
        self.notes.append(later.notes);
        self.batches.append(&mut later.batches);
        self.ports.append(&mut later.ports);
        self.arp.append(&mut later.arp);
        self.numbered_hops.append(&mut later.numbered_hops);
        for (own, more) in self.table_rules.iter_mut().zip(later.table_rules) {
            own.extend(more);
        }
        self.rulesets.iter_mut().zip(later.rulesets).for_each(|(own, more)| own.extend(more));
        self.ip_sets.append(&mut later.ip_sets);
        self.has_empty_file |= later.has_empty_file;
        self.has_firewall_dump |= later.has_firewall_dump;
        self.has_iptables_nft |= later.has_iptables_nft;
        self.dumped_at = self.dumped_at.max(later.dumped_at);

        self.warnings.append(&mut later.warnings);
    }
}

impl Port {
    pub fn named(name: &str, origin: String) -> Port {
        Port { name: name.to_owned(), origin, ..Port::default() }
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
