//! The kinds of finding.

use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

/// What a finding is, the worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, JsonSchema)]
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
}

impl FindingKind {
    pub(crate) const ALL: [FindingKind; 7] = {
        use FindingKind::*;
        [Loop, LostDelivery, DeadEnd, BlackHole, FilteredBranch, Ambiguity, DeadRule]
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
        })
    }
}
