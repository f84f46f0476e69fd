//! What becomes of a packet at one node.

use serde::Serialize;

use crate::network::Decision;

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
    /// A filter denies it on its way to the next hop.
    Filtered,
    /// It has been here before.
    Loop,
}

impl Outcome {
    pub(crate) fn of(decision: Decision) -> Outcome {
        match decision {
            Decision::NO_RULE => Outcome::NoRule,
            _ if decision.forwards() => Outcome::Forward,
            _ if decision.is_lost() => Outcome::Drop,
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
        }
    }
}
