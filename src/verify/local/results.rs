//! What the local checks find.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::forwarding::{Example, Rule};
use crate::header::{Count, Destinations};

/// The result of the local checks.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LocalReport {
    /// The version of this format.
    pub format: u32,
    /// The one node that was checked, if not all were.
    pub node: Option<String>,
    /// The pairs of neighbours.
    pub links: u64,
    /// The completions that were built; equal pairs of tables share one.
    pub completions: u64,
    /// `no-blackhole` and `more-specific`.
    pub checks: BTreeMap<&'static str, LocalCheck>,
    /// The findings, up to `max_findings` for each check.
    pub findings: Vec<LocalFinding>,
    /// Warnings about the input.
    pub warnings: Vec<String>,
}

/// One local check's result.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LocalCheck {
    /// It has no finding.
    pub holds: bool,
    /// Its findings, listed or not.
    pub findings: u64,
}

impl LocalReport {
    /// Whether no node drops what a neighbour forwards or delivers.
    pub fn has_no_blackhole(&self) -> bool {
        self.checks[NO_BLACKHOLE].holds
    }

    /// Whether the network routes more and more specifically.
    pub fn is_more_specific(&self) -> bool {
        self.checks[MORE_SPECIFIC].holds
    }
}

/// Two rules that together fail a local check.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LocalFinding {
    /// `no-blackhole` or `more-specific`.
    pub check: &'static str,
    /// Both ends of the link, or one node for a fault within its table.
    pub nodes: Vec<String>,
    /// The cause, in a sentence.
    pub summary: String,
    /// The two rules; none where a node has no rule.
    pub rules: [Option<Rule>; 2],
    /// The headers to which both apply; within a table, those of the more specific rule.
    pub headers: Count,
    /// The size of that traffic in destination addresses, as a report words it.
    #[serde(skip)]
    pub(crate) destinations: Destinations,
    /// One of them.
    pub example: Example,
}

pub const NO_BLACKHOLE: &str = "no-blackhole";

pub const MORE_SPECIFIC: &str = "more-specific";
