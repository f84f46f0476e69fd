//! Where the branches of a route go.

use super::attachment::PortId;
use super::wiring::Router;
use crate::import::model::Topic;
use crate::network::{Encapsulation, Gap, Tunnel};
use smallvec::SmallVec;
use std::net::IpAddr;

/// The interface that a packet leaves by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Outlet {
    pub port: PortId,
    /// The address that it would masquerade as, where the device does that at all.
    pub source: Option<IpAddr>,
}

/// A node, with the interface on which it receives if that is known and matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Arrival {
    pub router: Router,
    pub port: Option<PortId>,
    /// The switch port that leads to that interface.
    pub member: Option<PortId>,
}

impl Arrival {
    pub fn at(router: Router) -> Arrival {
        Arrival { router, port: None, member: None }
    }
}

/// Labels name an interface, or say what is known.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Way {
    /// By an interface, or within the device.
    To(Arrival, Option<Outlet>),
    Carried(Box<Carried>),
    /// To an inner table.
    Goto(String),
    Accepted(String),
    Subnet(Outlet),
    Exit(String, Outlet),
    Unknown(Gap, String),
    LinkDown(String),
    Discard,
}

/// A way through a tunnel.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Carried {
    pub tunnel: Tunnel,
    pub interface: String,
    pub outlet: Option<Outlet>,
    /// Where the packet is wrapped.
    pub starts: SmallVec<[TunnelStart; 1]>,
    pub arrivals: SmallVec<[Arrival; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TunnelStart {
    pub encapsulation: Encapsulation,
    pub source: Option<IpAddr>,
    pub underlay: Router,
}

#[derive(Clone, Default)]
pub struct Resolved {
    /// Sorted; empty for no route.
    pub ways: Vec<Way>,
    /// What is doubtful about those that lead on.
    pub doubts: Vec<(Topic, String)>,
    /// The same next hops give other ways for another prefix.
    pub varies_by_prefix: bool,
    /// Some next hop is looked up in turn, which passes over the route itself.
    pub is_recursive: bool,
    /// Addresses of other devices may go another way than the rest of the prefix.
    pub varies_by_owner: bool,
    /// So may traffic that other nodes serve.
    pub varies_by_server: bool,
}
