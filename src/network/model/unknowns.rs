//! Why the path of some traffic is unknown.
//!
//! A snapshot gives the reason in the label of an `unknown` row, as `cause: details`. All rows with
//! one cause make one finding. A cause is one of [`UnknownCause`], or any text of the user's own.

use strum::{EnumIter, IntoEnumIterator, IntoStaticStr};

use crate::util::id_type;

id_type! {
    /// One of the causes that occur in a network.
    pub struct UnknownId;
}

/// The causes that netatoms itself knows, and has a remedy for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, EnumIter, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum UnknownCause {
    /// Nothing tells which device is at the other end of an unnumbered link.
    Unnumbered,
    /// A device whose addresses were not dumped may own the gateway.
    UnknownOwner,
    /// A route takes traffic for one of the network's own subnets to a gateway outside the dump.
    StrayGateway,
    /// A recursive next hop has no route, other than a default route.
    Unresolvable,
    /// A route gives only the number of its next hop.
    NextHopId,
    /// A tunnel is of a kind that is not followed, or its far end is not known.
    Tunnel,
    /// The routes of a device or VRF are not in the dump.
    NoRoutes,
    /// Policy routing may override the routing table.
    #[strum(serialize = "policy-table")]
    PolicyRouting,
    /// A firewall has a match or a target that is not modelled.
    Firewall,
    /// A route names only an interface, on which other devices may answer.
    NoGateway,
    /// A route is of a type that is not modelled.
    NotModelled,
    /// The outer packets of a tunnel leave the dumped network.
    Underlay,
    /// A route uses MPLS labels or segment routing.
    Mpls,
    /// A router translates addresses in a way that is not modelled.
    Nat,
    /// An ACL entry depends on more than the header, or on something that was not dumped.
    Condition,
    /// Several VRFs number their links alike, and nothing tells which link is meant.
    SeveralLinks,
    /// A strict import met a statement that it does not know.
    Unrecognised,
    /// Several devices have the gateway's address, and nothing tells which of them is on the link.
    AmbiguousOwner,
}

impl UnknownCause {
    /// Its name in JSON, such as `no-routes`. Programs rely on it, so it never changes.
    pub fn key(self) -> &'static str {
        self.into()
    }

    /// Its name for people, which imports write into labels. Stored snapshots have it, so
    /// [`Self::named`] must go on accepting it.
    pub fn name(self) -> &'static str {
        match self {
            UnknownCause::Unnumbered => "unknown neighbour",
            UnknownCause::UnknownOwner => "gateway that a dumped device may own",
            UnknownCause::StrayGateway => "served traffic sent to a gateway outside the dump",
            UnknownCause::Unresolvable => "next hop without a route",
            UnknownCause::NextHopId => "next hop given by number",
            UnknownCause::Tunnel => "tunnel",
            UnknownCause::NoRoutes => "no routes in the dump",
            UnknownCause::PolicyRouting => "policy routing",
            UnknownCause::Firewall => "firewall",
            UnknownCause::NoGateway => "route without a gateway",
            UnknownCause::NotModelled => "route that is not modelled",
            UnknownCause::Underlay => "underlay outside the dump",
            UnknownCause::Mpls => "labels",
            UnknownCause::Nat => "address translation",
            UnknownCause::Condition => "access list",
            UnknownCause::SeveralLinks => "next hop that is on several links",
            UnknownCause::AmbiguousOwner => "next hop with several possible owners",
            UnknownCause::Unrecognised => "statement that is not recognised",
        }
    }

    /// What would settle it.
#[rustfmt::skip]
    /// The cause with this key or name.
    fn named(text: &str) -> Option<UnknownCause> {
        UnknownCause::iter().find(|cause| text == cause.key() || text == cause.name())
    }

    pub fn label(self, details: &str) -> String {
        format!("{}: {details}", self.name())
    }
}

/// The cause that the label of an `unknown` row gives.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum LabelledCause {
    Known(UnknownCause),
    /// The user's own words.
    Other(String),
}

impl LabelledCause {
    pub fn of_label(label: &str) -> LabelledCause {
        let text = label.split_once(": ").map_or(label, |(cause, _)| cause);
        match UnknownCause::named(text) {
            Some(cause) => LabelledCause::Known(cause),
            None => LabelledCause::Other(text.to_owned()),
        }
    }

    pub fn key(&self) -> &'static str {
        match self {
            LabelledCause::Known(cause) => cause.key(),
            LabelledCause::Other(_) => "other",
        }
    }

    pub fn name(&self) -> &str {
        match self {
            LabelledCause::Known(cause) => cause.name(),
            LabelledCause::Other(text) => text,
        }
    }
}
