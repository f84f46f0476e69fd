//! What one output tells of an interface.

use std::net::IpAddr;

use ipnet::IpNet;

use super::acls::Binding;
use super::overlay::TunnelConfig;
use super::switchport::{Switchport, Tagging};
use super::values::Mac;
use crate::network::{is_named_loopback, is_named_tunnel};

/// What one table or configuration says about an interface. What it does not say keeps its default.
#[derive(Default)]
pub struct InterfaceFacts {
    pub name: String,
    /// The name of its VRF. On Linux it is the interface that it is enslaved to, which may be a
    /// VRF, a bridge or a bond.
    pub master: String,
    pub kind: Option<InterfaceKind>,
    pub is_down: Option<bool>,
    pub mac: Option<Mac>,
    /// Each address has the prefix length of its subnet.
    pub addresses: Vec<IpNet>,
    /// Virtual addresses of VRRP or HSRP. Only the active router of a group answers for them.
    pub standby_addresses: Vec<IpAddr>,
    /// If it is unnumbered, the interface whose address it borrows.
    pub donor: Option<String>,
    /// The port channel or bond that it is a member of.
    pub bundle: Option<String>,
    /// The VLAN of a VLAN interface, or the access VLAN of a switch port.
    pub vlan: Option<u16>,
    pub is_switched: bool,
    /// It is a switch port for several VLANs.
    pub is_trunk: bool,
    pub switchport: Option<Switchport>,
    pub tagging: Option<Tagging>,
    /// The interface that it is a subinterface of, where its name does not tell.
    pub parent: Option<String>,
    /// It is a bond of Linux, so that the interfaces enslaved to it are its members.
    pub is_bond: bool,
    /// The VNI of a VXLAN interface.
    pub vni: Option<u32>,
    pub tunnel: TunnelConfig,
    /// It sends with MPLS labels.
    pub is_labelled: bool,
    pub bindings: Vec<Binding>,
    /// Its zone, on a zone firewall.
    pub zone: Option<String>,
    /// The `file:line` that says this.
    pub origin: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum InterfaceKind {
    #[default]
    Plain,
    Loopback,
    Tunnel,
    /// The interface that stands for a VRF on Linux, with the number of the VRF's table if that is
    /// known.
    Vrf(Option<String>),
}

impl InterfaceFacts {
    pub fn named(name: &str, origin: String) -> InterfaceFacts {
        InterfaceFacts { name: name.to_owned(), origin, ..InterfaceFacts::default() }
    }
}

impl InterfaceKind {
    /// By the name of a link type, such as `veth` or `gre`.
    pub fn of_word(word: &str) -> Option<InterfaceKind> {
        match word {
            "loopback" | "dummy" => Some(InterfaceKind::Loopback),
            "vrf" => Some(InterfaceKind::Vrf(None)),
            "gre" | "gre6" | "gretap" | "ip6gre" | "ip6gretap" | "erspan" | "ip6erspan"
            | "ipip" | "sit" | "ip6tnl" | "tunnel6" | "vti" | "vti6" | "xfrm" | "vxlan"
            | "geneve" | "vtep" | "wireguard" | "tun" | "tunnel" | "bareudp" | "gtp" => {
                Some(InterfaceKind::Tunnel)
            }
            "ethernet" | "veth" | "vlan" | "bond" | "bridge" | "macvlan" | "ipvlan" | "team" => {
                Some(InterfaceKind::Plain)
            }
            _ => None,
        }
    }

    pub fn of_name(name: &str) -> InterfaceKind {
        match name {
            _ if is_named_loopback(name) => InterfaceKind::Loopback,
            _ if is_named_tunnel(name) => InterfaceKind::Tunnel,
            _ => InterfaceKind::Plain,
        }
    }
}
