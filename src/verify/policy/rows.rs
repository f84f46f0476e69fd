//! A policy as it was written, and the results of its rows.

use schemars::JsonSchema;
use serde::Serialize;

use super::expectation::Expect;
use crate::forwarding::{Example, Hop};
use crate::header::{Count, Destinations, Field};
use crate::network::Matches;
use crate::sweep::Traffic;

/// What a network is meant to do. Read it with [`Policy::load`].
#[derive(Clone, Debug)]
pub struct Policy {
    pub(crate) warnings: Vec<String>,
    pub(crate) file: String,
    /// The fields that the scopes refer to.
    pub(crate) fields: Vec<Field>,
    pub(crate) rows: Vec<PolicyRow>,
    /// The places of `from`, `to`, `via` and `in_interface` in the file, for errors.
    pub(crate) node_columns: [usize; 4],
}

#[derive(Clone, Debug)]
pub struct PolicyRow {
    pub line: u64,
    pub name: String,
    pub expect: Expect,
    /// `from`, `to` and `via`: globs joined by `;`.
    pub nodes: [String; 3],
    /// Globs joined by `;`, or empty.
    pub in_interface: String,
    pub limit: Option<u64>,
    pub scope: Matches,
    pub scope_text: String,
}

/// The result of one policy row.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct PolicyResult {
    /// Its line in the policy.
    pub line: u64,
    /// Its name, which may be empty.
    pub name: String,
    /// What it expects, such as `delivered`.
    pub expect: &'static str,
    /// Its `from` cell.
    pub from: String,
    /// The interfaces on which its packets arrive, if it names any.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub in_interface: String,
    /// Its `to` cell.
    pub to: String,
    /// Its `via` cell.
    pub via: String,
    /// Its limit.
    pub limit: Option<u64>,
    /// Its match cells; empty for all traffic.
    pub scope: String,
    /// Whether the network does as expected.
    pub holds: bool,
    /// The headers that violate it or, for `reachable`, those that arrive for some pair of nodes.
    pub headers: Count,
    /// The size of that traffic in destination addresses, as a report words it.
    #[serde(skip)]
    pub(crate) destinations: Destinations,
    /// Why it fails.
    pub counterexample: Option<Counterexample>,
}

/// A packet for which a policy row fails.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Counterexample {
    /// What goes wrong, in a sentence.
    pub reason: String,
    /// The packet.
    pub example: Example,
    /// A branch that shows it.
    pub path: Vec<Hop>,
    /// All violating traffic of the packet's family. `reachable` has none.
    pub traffic: Option<Traffic>,
}
