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
    pub(crate) const ALL: [FindingKind; 11] = {
        use FindingKind::*;
        [
            Loop,
            BrokenRoute,
            Regression,
            Unknown,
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
        })
    }
}
