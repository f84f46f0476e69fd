//! How two snapshots differ.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::lineage::AtomChanges;
use super::rule_changes::RuleChanges;
use crate::forwarding::{Example, Hop};
use crate::header::{Count, Destinations};
use crate::sweep::Traffic;
use crate::verify::audit::Finding;

/// How two snapshots differ. It serialises to the JSON of `netatoms diff --format json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Diff {
    /// The version of this format.
    pub format: u32,
    /// The old snapshot by itself.
    pub old: Figures,
    /// The new snapshot by itself.
    pub new: Figures,
    /// The headers whose behaviour differs, in the header space of both together.
    pub changed: ChangedTraffic,
    /// Nodes that only the new snapshot has.
    pub nodes_added: Vec<String>,
    /// Nodes that only the old snapshot has.
    pub nodes_removed: Vec<String>,
    /// The tables whose rows differ.
    pub rules: Vec<RuleChanges>,
    /// What became of the atoms.
    pub atoms: AtomChanges,
    /// The changes by node and kind, worst first, up to `max_findings`.
    pub changes: Vec<TrafficChange>,
    /// Violations that only the new snapshot has, up to `max_findings`.
    pub introduced: Vec<Finding>,
    /// Violations that only the old snapshot has, up to `max_findings`.
    pub fixed: Vec<Finding>,
    /// The full lengths of `changes`, `introduced` and `fixed`.
    pub counts: BTreeMap<&'static str, u64>,
    /// Warnings about the inputs.
    pub warnings: Vec<String>,
}

/// One snapshot's size.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// Its nodes.
    pub nodes: u64,
    /// Its data rows of rules and filters.
    pub rules: u64,
    /// Its atoms.
    pub atoms: u64,
    /// Its behaviours.
    pub behaviours: u64,
}

/// The traffic that some node treats differently.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ChangedTraffic {
    /// Its headers.
    pub headers: Count,
    /// Those with a change of each kind. A header may have several, at different nodes.
    pub by_kind: BTreeMap<ChangeKind, Count>,
    /// The two for people.
    #[serde(skip)]
    pub(crate) destinations: Destinations,
    #[serde(skip)]
    pub(crate) destinations_by_kind: BTreeMap<ChangeKind, Destinations>,
}

/// What a changed decision means for a packet at that node, the worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ChangeKind {
    /// Some branch loops, and none did.
    NewlyLooping,
    /// The node drops it, or some branch does and none did.
    NewlyDropped,
    /// Some branch is delivered, and none was.
    NewlyDelivered,
    /// Any other change of next hops.
    Rerouted,
    /// The way of some branch is unknown, and none was.
    NewlyUnknown,
}

impl fmt::Display for ChangeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            ChangeKind::NewlyLooping => "newly looping",
            ChangeKind::NewlyDropped => "newly dropped",
            ChangeKind::NewlyDelivered => "newly delivered",
            ChangeKind::Rerouted => "rerouted",
            ChangeKind::NewlyUnknown => "newly unknown",
        })
    }
}

/// The traffic of one family for which one node's decision changed in one way.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TrafficChange {
    /// The node; for a filter alone its name, and for one on interfaces `node (interfaces)`.
    pub node: String,
    /// What the change means.
    pub kind: ChangeKind,
    /// The traffic.
    pub traffic: Traffic,
    /// Its headers.
    pub headers: Count,
    /// The size of that traffic in destination addresses, as a report words it.
    #[serde(skip)]
    pub(crate) destinations: Destinations,
    /// One of them.
    pub example: Example,
    /// Its path from the node in the old snapshot; empty if the node was not there.
    pub before: Vec<Hop>,
    /// The same in the new snapshot.
    pub after: Vec<Hop>,
}
