//! What becomes of a packet at one node.

use schemars::JsonSchema;
use serde::Serialize;

use crate::network::{Decision, Stops};

/// What becomes of a packet at one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Outcome {
    /// It is sent on.
    Forward,
    /// It is delivered, or leaves the network.
    Deliver,
    /// A rule drops it.
    Drop,
    /// No rule matches it.
    NoRule,
    /// A filter denies it.
    Filtered,
    /// It has been here before.
    Loop,
    /// The snapshot does not tell.
    Unknown,
}

impl Outcome {
    /// If a decision has several branches, forwarding counts first, and then the worst end.
    pub(crate) fn of(decision: Decision) -> Outcome {
        match decision {
            Decision::NO_RULE => Outcome::NoRule,
            _ if decision.forwards() => Outcome::Forward,
            _ if decision.drops() => Outcome::Drop,
            _ if decision.has(Stops::DENIED) => Outcome::Filtered,
            _ if decision.has(Stops::UNKNOWN) => Outcome::Unknown,
            _ => Outcome::Deliver,
        }
    }

    /// The word in JSON, and in [`Hop::outcome`](crate::Hop::outcome).
    pub fn name(self) -> &'static str {
        match self {
            Outcome::Forward => "forward",
            Outcome::Deliver => "deliver",
            Outcome::Drop => "drop",
            Outcome::NoRule => "no-rule",
            Outcome::Filtered => "filtered",
            Outcome::Loop => "loop",
            Outcome::Unknown => "unknown",
        }
    }
}

/// How a branch ends, more finely than its [`Outcome`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Disposition {
    /// The address is the device's own.
    Accepted,
    /// It is another address on a subnet that the device is attached to.
    Subnet,
    /// The packet is handed to a gateway outside the dump.
    Exit,
    /// The node has no route to it.
    NoRoute,
    /// A route discards it.
    NullRoute,
    /// A filter denies it.
    Denied,
    /// Its route leads into a link that is down.
    LinkDown,
    /// It goes round in a circle.
    Loop,
    /// The dump does not tell.
    Unknown,
}

impl Disposition {
    /// For a single stop, or for none. A plain `deliver` has no disposition, since it does not say
    /// what kind of delivery it is.
    pub(crate) fn of(stop: Stops) -> Option<Disposition> {
        match stop {
            _ if stop.is_empty() => Some(Disposition::NoRoute),
            Stops::ACCEPTED => Some(Disposition::Accepted),
            Stops::SUBNET => Some(Disposition::Subnet),
            Stops::EXIT => Some(Disposition::Exit),
            Stops::DROP => Some(Disposition::NullRoute),
            Stops::LINK_DOWN | Stops::TUNNEL_DOWN => Some(Disposition::LinkDown),
            Stops::DENIED => Some(Disposition::Denied),
            Stops::UNKNOWN => Some(Disposition::Unknown),
            _ => None,
        }
    }
}
