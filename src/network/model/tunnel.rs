//! Tunnels, their ends, and the faults that an underlay can have.

use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;

use super::ids::{NodeId, RowId, RuleId, TableId};
use super::unknowns::UnknownId;
use crate::header::CellError;

pub const VXLAN_PORT: u16 = 4789;
const GENEVE_PORT: u16 = 6081;

/// The tunnel that a row sends into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tunnel {
    pub remote: IpAddr,
    /// Only for display. The row's next hops already name the VRF at the far end.
    pub vni: Option<u32>,
    /// The packet goes on to all next hops of the row. Otherwise it goes only to those on the
    /// device that decapsulates it.
    pub is_bridge: bool,
}

impl Tunnel {
    /// Reads `192.0.2.1` or `192.0.2.1 vni 5000`.
    pub fn parse(text: &str, is_bridge: bool) -> Result<Tunnel, CellError> {
        let (remote, vni) = match text.split_whitespace().collect::<Vec<_>>()[..] {
            [remote] => (remote.parse().ok(), Ok(None)),
            [remote, "vni", vni] => (remote.parse().ok(), vni.parse().map(Some)),
            _ => (None, Ok(None)),
        };
        let tunnel = remote.zip(vni.ok()).map(|(remote, vni)| Tunnel { remote, vni, is_bridge });
        tunnel.ok_or_else(|| {
            CellError::new(
                "not a tunnel's far end",
                "write its address, as in `192.0.2.1` or `192.0.2.1 vni 5000`",
            )
        })
    }

    /// The `subject` of a `tunnel-mismatch` in `devices.csv`.
    pub fn sent_by(&self, device: &str) -> String {
        format!("{device} to {self}")
    }

    /// The row's action.
    pub fn verb(&self) -> &'static str {
        if self.is_bridge { "bridge" } else { "tunnel" }
    }
}

impl fmt::Display for Tunnel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.remote)?;
        self.vni.map_or(Ok(()), |vni| write!(f, " vni {vni}"))
    }
}

/// What the outer header is, beside its addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Encapsulation {
    Vxlan(u16),
    Geneve(u16),
    Gre,
    /// IPv4 in IP.
    Ipip,
    /// IPv6 in IP.
    Sit,
}

impl Encapsulation {
    pub const VXLAN: Encapsulation = Encapsulation::Vxlan(VXLAN_PORT);

    pub fn parse(text: &str) -> Result<Encapsulation, CellError> {
        let text = text.to_ascii_lowercase();
        let (name, port) =
            text.split_once(':').map_or((&*text, None), |(name, port)| (name, Some(port)));
        let port_or = |usual: u16| port.map_or(Some(usual), |port| port.parse().ok());
        let found = match (name, port) {
            ("vxlan", _) => port_or(VXLAN_PORT).map(Encapsulation::Vxlan),
            ("geneve", _) => port_or(GENEVE_PORT).map(Encapsulation::Geneve),
            ("gre", None) => Some(Encapsulation::Gre),
            ("ipip", None) => Some(Encapsulation::Ipip),
            ("sit", None) => Some(Encapsulation::Sit),
            _ => None,
        };
        found.ok_or_else(|| {
            CellError::new(
                "not an encapsulation",
                "write `vxlan`, `geneve`, `gre`, `ipip` or `sit`; another port as in `vxlan:8472`",
            )
        })
    }

    pub fn protocol(self) -> u8 {
        match self {
            Encapsulation::Vxlan(_) | Encapsulation::Geneve(_) => 17,
            Encapsulation::Gre => 47,
            Encapsulation::Ipip => 4,
            Encapsulation::Sit => 41,
        }
    }

    pub fn port(self) -> Option<u16> {
        match self {
            Encapsulation::Vxlan(port) | Encapsulation::Geneve(port) => Some(port),
            _ => None,
        }
    }
}

impl fmt::Display for Encapsulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Encapsulation::Vxlan(VXLAN_PORT) => f.write_str("vxlan"),
            Encapsulation::Vxlan(port) => write!(f, "vxlan:{port}"),
            Encapsulation::Geneve(GENEVE_PORT) => f.write_str("geneve"),
            Encapsulation::Geneve(port) => write!(f, "geneve:{port}"),
            Encapsulation::Gre => f.write_str("gre"),
            Encapsulation::Ipip => f.write_str("ipip"),
            Encapsulation::Sit => f.write_str("sit"),
        }
    }
}

/// Where and how a node encapsulates the packets that it sends into tunnels by one interface.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TunnelEnd<Node = NodeId> {
    pub node: Node,
    pub interface: String,
    pub encapsulation: Encapsulation,
    /// `None` if it is not known.
    pub source: Option<IpAddr>,
    /// The node that routes the outer packet first.
    pub underlay: Node,
}

/// Why some outer packets of a tunnel do not come out at its next hops.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum UnderlayFault {
    /// This node drops them, by this row or because it has no route.
    Lost(NodeId, Option<RowId>),
    Loop(Arc<[NodeId]>),
    /// This filter denies them, by this row or because no row matches.
    Denied(TableId, Option<RowId>),
    /// This node accepts them, but its device has none of the tunnel's next hops.
    NoEndpoint(NodeId),
    /// At this node, the route to the tunnel's far end leads into that same tunnel.
    Recursive(NodeId),
    /// Their path is unknown, with the row that says so.
    Unknown(UnknownId, RuleId),
}

impl UnderlayFault {
    /// The nodes, or the filter, where the fault is.
    pub fn tables(&self) -> Vec<TableId> {
        match self {
            UnderlayFault::Lost(node, _)
            | UnderlayFault::NoEndpoint(node)
            | UnderlayFault::Recursive(node) => {
                vec![node.table()]
            }
            UnderlayFault::Loop(nodes) => nodes.iter().map(|node| node.table()).collect(),
            UnderlayFault::Denied(filter, _) => vec![*filter],
            UnderlayFault::Unknown(..) => Vec::new(),
        }
    }
}
