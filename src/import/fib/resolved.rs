//! The result of resolving a route's next hops.

use std::net::IpAddr;

use smallvec::SmallVec;

use crate::import::model::NoteKind;
use crate::import::topology::{InterfaceId, NodeRef};
use crate::network::{DeviceFact, Encapsulation, RouteKind, Tunnel, UnknownCause};

/// The interface that a packet leaves by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Egress {
    pub port: InterfaceId,
    /// The address that packets are masqueraded as. `None` if the device never masquerades.
    pub source: Option<IpAddr>,
    /// The switch port by which the packet leaves that VLAN interface, if it is known.
    pub member: Option<InterfaceId>,
}

/// The node that receives a packet. The interface is given only if it is known and the node's
/// filters depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Arrival {
    pub router: NodeRef,
    pub port: Option<InterfaceId>,
    /// The switch port on which the packet arrives for that VLAN interface.
    pub member: Option<InterfaceId>,
}

impl Arrival {
    pub fn at(router: NodeRef) -> Arrival {
        Arrival { router, port: None, member: None }
    }
}

/// Where one branch of a route leads. The texts are labels: an interface, or the details of an
/// unknown.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ResolvedHop {
    /// To another node. It has no egress if the node is another VRF of the same device.
    Forward(Arrival, Option<Egress>),
    Tunnel(Box<TunnelHop>),
    /// To an inner table.
    Goto(String),
    Accepted(String),
    Subnet(Egress),
    Exit(String, Egress),
    Unknown(UnknownCause, String),
    LinkDown(String),
    /// The two ends of the link disagree, or the next hop does not forward. The text is
    /// `interface: reason`.
    LinkFault(String),
    Discard,
}

impl ResolvedHop {
    /// How the packet gets past the device's filters: by an interface, or with `Some(None)` to the
    /// device itself. `None` if it meets none.
    pub fn way_out(&self) -> Option<Option<Egress>> {
        match self {
            ResolvedHop::Forward(_, egress) => egress.map(Some),
            ResolvedHop::Tunnel(hop) => hop.egress.map(Some),
            ResolvedHop::Subnet(egress) | ResolvedHop::Exit(_, egress) => Some(Some(*egress)),
            ResolvedHop::Accepted(_) => Some(None),
            _ => None,
        }
    }
}

/// A branch through a tunnel.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TunnelHop {
    pub tunnel: Tunnel,
    pub interface: String,
    pub egress: Option<Egress>,
    /// Where the packet is encapsulated. An MLAG pair makes two starts.
    pub starts: SmallVec<[TunnelStart; 1]>,
    pub arrivals: SmallVec<[Arrival; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TunnelStart {
    pub encapsulation: Encapsulation,
    pub source: Option<IpAddr>,
    pub underlay: NodeRef,
}

#[derive(Clone, Default)]
pub struct Resolved {
    /// Sorted. Empty if there is no route.
    pub next_hops: Vec<ResolvedHop>,
    /// The next hops with their weights, if those differ. One may be listed several times.
    pub weights: Vec<(ResolvedHop, u32)>,
    /// Warnings about next hops that were resolved, but not with certainty.
    pub doubts: Vec<(NoteKind, String)>,
    /// Rows for `devices.csv`.
    pub facts: Vec<DeviceFact>,
    /// The dump does not show that the two ends of some link agree.
    pub assumes_link: bool,
    /// The same attributes may resolve differently for another prefix, so the result must not be
    /// reused.
    pub varies_by_prefix: bool,
    /// Some next hop was looked up in turn. That lookup skips the route itself, so it can differ
    /// for a prefix that covers the gateway.
    pub is_recursive: bool,
    /// Such a next hop is not on an attached subnet.
    pub has_remote_gateway: bool,
    /// Addresses of other devices inside the prefix may resolve differently from the rest.
    pub varies_by_owner: bool,
    /// Parts of the prefix that other nodes serve may resolve differently from the rest.
    pub varies_by_server: bool,
}

impl Resolved {
    /// What to say of a route that was printed as `printed`. A static route to a remote gateway moves
    /// with the route to that gateway, which is not followed.
    pub fn kind(&self, printed: RouteKind) -> RouteKind {
        if printed == RouteKind::Static && self.has_remote_gateway {
            RouteKind::Unknown
        } else {
            printed
        }
    }
}
