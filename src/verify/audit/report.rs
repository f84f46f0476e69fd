//! The result of an audit. These types are the report's JSON, so keys may be added but never
//! renamed or removed.

use std::collections::BTreeMap;
use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

use super::coverage::Coverage;
use crate::forwarding::{Check, Diagram, Example, FindingKind, Hop, Rule};
use crate::header::{Count, Destinations, Family};
use crate::network::{NodeId, Source};
use crate::options::FORMAT;
use crate::sweep::Traffic;
use crate::verify::audit::baseline::WaiverResult;
use crate::verify::audit::overview::Drawings;
use crate::verify::policy::PolicyResult;

/// Everything that an audit found: the JSON of `netatoms audit --format json`, and `report.json`.
/// Later releases may add keys, checks, kinds and statuses.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Report {
    /// The version of this format.
    #[schemars(range(min = FORMAT, max = FORMAT))]
    pub format: u32,
    /// The version of netatoms.
    pub version: &'static str,
    /// No gating check, question or policy row failed.
    pub passed: bool,
    /// The number of nodes.
    pub nodes: u64,
    /// The data rows of rules and filters.
    pub rules: u64,
    /// The atoms of all header spaces.
    pub atoms: u64,
    /// The distinct combinations of all nodes' decisions, summed over the header spaces.
    pub behaviours: u64,
    /// The headers of all header spaces.
    pub headers: Count,
    /// The families that have a header space.
    pub families: Vec<Family>,
    /// It is a device snapshot, which says which addresses its devices own.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub of_devices: bool,
    /// For a device snapshot, what the verdict covers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coverage: Option<Coverage>,
    /// The match columns.
    pub fields: Vec<String>,
    /// Every check's result.
    pub checks: BTreeMap<Check, CheckResult>,
    /// The answers to `reach`, which count the atoms that have a path.
    pub reach: Vec<Answer>,
    /// The answers to `consistent`, which count the atoms whose fates differ.
    pub consistent: Vec<Answer>,
    /// An entry for each row of the policy.
    pub policy: Vec<PolicyResult>,
    /// The findings, worst first, up to `max_findings` of each status and kind.
    pub findings: Vec<Finding>,
    /// How many findings there are, listed or not, by status and kind.
    pub finding_counts: BTreeMap<Status, BTreeMap<FindingKind, u64>>,
    /// How many of them `findings` leaves out.
    pub findings_omitted: u64,
    /// An entry for each waiver.
    pub waivers: Vec<WaiverResult>,
    /// Warnings about the input.
    pub warnings: Vec<String>,
    /// The files, and how each was read.
    pub files: Vec<Source>,
    /// A fingerprint of the snapshot, whatever its encoding, separators or file names.
    pub digest: String,
    /// The nodes and filters with the most findings.
    pub(crate) busiest_nodes: Vec<NodeCount>,
    pub(crate) options: RecordedOptions,
    /// Seconds by phase, and the like. Only this differs between runs.
    pub(crate) timing: BTreeMap<&'static str, f64>,
    /// The findings beyond `max_findings`, if `explains_all` asked for them.
    #[serde(skip)]
    pub(crate) further_findings: Vec<Finding>,
    /// The map and the matrix, if `draws` asked for them.
    #[serde(skip)]
    pub(crate) drawings: Option<Drawings>,
}

/// One check's result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct CheckResult {
    /// Nothing violates it.
    pub holds: bool,
    /// The atoms that violate it. `no-dead-rule` has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub atoms: Option<u64>,
    /// Their headers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub headers: Option<Count>,
    /// The same size as destination addresses, for the text and the page.
    #[serde(skip)]
    pub(crate) destinations: Destinations,
    /// The dead rows, for `no-dead-rule`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rules: Option<u64>,
    /// The devices that violate it, for the checks that count devices and not atoms.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub devices: Option<u64>,
    /// It is among the checks that can fail the audit.
    pub gates: bool,
    /// It is violated, but only by faults that the baseline has too or that a waiver accepts.
    pub accepted: bool,
    /// Its findings are left out. The check says little about this kind of snapshot, and nobody
    /// asked for it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub unlisted: bool,
}

impl CheckResult {
    /// Whether it fails the audit.
    pub fn fails(&self) -> bool {
        self.gates && !self.holds && !self.accepted
    }
}

/// The answer to a question about two nodes.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Answer {
    /// The first node.
    pub from: String,
    /// The second node.
    pub to: String,
    /// Whether the property holds.
    pub holds: bool,
    /// The atoms counted.
    pub atoms: u64,
    /// Their headers.
    pub headers: Count,
    /// The same size as destination addresses, for the text and the page.
    #[serde(skip)]
    pub(crate) destinations: Destinations,
    /// One of those headers.
    pub example: Option<Example>,
}

/// How a finding stands against the baseline and the waivers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// There is no baseline, and no waiver covers all of it.
    Open,
    /// Some of it is neither in the baseline nor waived.
    New,
    /// The baseline has all of it.
    Persisting,
    /// Waivers cover all of it that the baseline does not have.
    Waived,
    /// The baseline has it, and the snapshot does not. Its rules and path are the baseline's.
    Fixed,
}

impl Status {
    /// No baseline or waiver excuses the finding.
    pub(crate) fn is_open(self) -> bool {
        matches!(self, Status::Open | Status::New)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Status::Open => "open",
            Status::New => "new",
            Status::Persisting => "persisting",
            Status::Waived => "waived",
            Status::Fixed => "fixed",
        })
    }
}

/// One cause of violations, with all the traffic that it affects in one address family.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Finding {
    /// What it is.
    pub kind: FindingKind,
    /// How it stands.
    pub status: Status,
    /// The checks that it violates.
    pub checks: Vec<Check>,
    /// The nodes, or the filter, where it has its cause.
    pub nodes: Vec<String>,
    /// The VRFs whose tunnels it breaks. A node of the default VRF stands for itself.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tenants: Vec<String>,
    /// The cause, in a sentence.
    pub summary: String,
    /// The traffic affected; for a dead rule, what it matches.
    pub traffic: Traffic,
    /// Its atoms. A dead rule affects none. A fixed finding counts the atoms of both snapshots
    /// together.
    pub atoms: u64,
    /// Its headers.
    pub headers: Count,
    /// The same size as destination addresses, for the text and the page.
    #[serde(skip)]
    pub(crate) destinations: Destinations,
    /// If only a part is new or open, that part.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub open_traffic: Option<Traffic>,
    /// That part's headers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub open_headers: Option<Count>,
    /// An affected packet, from that part if there is one.
    pub example: Option<Example>,
    /// The example's way into the fault.
    pub path: Vec<Hop>,
    /// The rules at fault. For a dead rule, it and then those that shadow it.
    pub rules: Vec<Rule>,
    /// The reason of a waiver that covers some of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub waiver: Option<String>,
    /// For an unknown, the stable key of its cause, such as `no-routes`. A cause that the author of
    /// a snapshot made up has the key `other`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cause: Option<&'static str>,
    /// For an unknown, what would settle it. For a finding about a device, what to do.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub remedy: Option<&'static str>,
    /// The table at which the path starts.
    #[serde(skip)]
    pub(crate) start: Option<NodeId>,
    /// All branches of the example from there, where drawings were asked for.
    #[serde(skip)]
    pub(crate) diagram: Option<Diagram>,
}

/// The findings of one node or filter.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct NodeCount {
    pub node: String,
    /// Other than dead rules.
    pub findings: u64,
    pub dead_rules: u64,
}

/// The options that bear on the result.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct RecordedOptions {
    pub fail_on: Vec<Check>,
    pub max_atoms: u64,
    pub max_findings: usize,
    pub reading: Vec<String>,
    pub policy: Option<String>,
    pub waivers: Option<String>,
    pub baseline_digest: Option<String>,
}
