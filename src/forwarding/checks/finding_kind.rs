//! The kinds of finding.

use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

/// What a finding is. Kinds sort with the worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FindingKind {
    /// Nodes that forward to each other.
    Loop,
    /// A node drops what another delivers.
    LostDelivery,
    /// A node is sent what it has no rule for.
    DeadEnd,
    /// A node drops what another forwards.
    BlackHole,
    /// A filter cuts one multipath branch, while another delivers.
    FilteredBranch,
    /// Two rules of equal priority overlap and disagree.
    Ambiguity,
    /// A row that decides no header.
    DeadRule,
    /// Served traffic is lost in spite of a route to it.
    BrokenRoute,
    /// Traffic that the baseline delivered is no longer delivered.
    Regression,
    /// The snapshot does not tell what becomes of some traffic.
    Unknown,
    /// A node lacks a route to served traffic.
    MissingRoute,
    /// A device is not in the snapshot, though the baseline or its neighbours have it.
    MissingDevice,
    /// A device does not forward by some routes that it has chosen.
    HardwareMismatch,
    /// A default route ends at a node without one.
    LostUplink,
}
impl Ord for FindingKind {
    fn cmp(&self, other: &FindingKind) -> std::cmp::Ordering {
        let place = |kind| FindingKind::ALL.iter().position(|known| known == kind);
        place(self).cmp(&place(other))
    }
}

impl PartialOrd for FindingKind {
    fn partial_cmp(&self, other: &FindingKind) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl FindingKind {
    /// It is about a device as a whole, and has no traffic of its own.
    pub(crate) fn is_of_a_device(self) -> bool {
        matches!(
            self,
            FindingKind::MissingDevice | FindingKind::HardwareMismatch | FindingKind::LostUplink
        )
    }

    pub(crate) const ALL: [FindingKind; 14] = {
        use FindingKind::*;
        [
            MissingDevice,
            Loop,
            BrokenRoute,
            Regression,
            Unknown,
            HardwareMismatch,
            LostUplink,
            LostDelivery,
            DeadEnd,
            BlackHole,
            MissingRoute,
            FilteredBranch,
            Ambiguity,
            DeadRule,
        ]
    };
}

impl fmt::Display for FindingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            FindingKind::Loop => "loop",
            FindingKind::LostDelivery => "lost delivery",
            FindingKind::DeadEnd => "dead end",
            FindingKind::BlackHole => "black hole",
            FindingKind::FilteredBranch => "filtered branch",
            FindingKind::Ambiguity => "ambiguity",
            FindingKind::DeadRule => "dead rule",
            FindingKind::BrokenRoute => "broken route",
            FindingKind::Regression => "regression",
            FindingKind::Unknown => "unknown",
            FindingKind::MissingRoute => "missing route",
            FindingKind::MissingDevice => "missing device",
            FindingKind::HardwareMismatch => "hardware mismatch",
            FindingKind::LostUplink => "lost uplink",
        })
    }
}
