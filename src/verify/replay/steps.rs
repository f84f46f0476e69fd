//! What a replay finds.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::forwarding::{Check, Example, FindingKind, Rule};
use crate::header::{Count, Destinations};
use crate::network::{LoggedUpdate, Network, Op};
use crate::options::Options;

/// What a log of updates does. It serialises to the JSON of `netatoms replay --format json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ReplayReport {
    /// The version of this format.
    pub format: u32,
    /// No gating violation appeared on the way, and none is left at the end.
    pub passed: bool,
    /// The first step at which a gating violation appeared.
    pub first_failing_step: Option<u64>,
    /// The checks that gate.
    pub fail_on: Vec<Check>,
    /// The snapshot by itself.
    pub before: ReplayState,
    /// The network after the last step.
    pub after: ReplayState,
    /// One for each row of the log.
    pub steps: Vec<ReplayStep>,
    /// Warnings about the input.
    pub warnings: Vec<String>,
}

/// The network at one moment.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ReplayState {
    /// Its atoms.
    pub atoms: u64,
    /// By check, the atoms that violate it.
    pub violations: BTreeMap<Check, u64>,
}

/// What one update does.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ReplayStep {
    /// Counted from 1.
    pub step: u64,
    /// Its kind.
    pub op: Op,
    /// The row of the log.
    pub rule: Rule,
    /// The network after it.
    #[serde(flatten)]
    pub state: ReplayState,
    /// The violations that it brings.
    pub appeared: Vec<ViolationChange>,
    /// Those that it ends.
    pub cleared: Vec<ViolationChange>,
}

/// A violation that a step brings or ends.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ViolationChange {
    /// What it is.
    pub kind: FindingKind,
    /// The checks that it violates.
    pub checks: Vec<Check>,
    /// Where it has its cause.
    pub nodes: Vec<String>,
    /// The cause, in a sentence.
    pub summary: String,
    /// The headers for which it changes.
    pub headers: Count,
    /// The size of that traffic in destination addresses, as a report words it.
    #[serde(skip)]
    pub(crate) destinations: Destinations,
    /// One of them.
    pub example: Example,
}

/// A snapshot together with a log of updates to it.
#[derive(Debug)]
pub struct UpdateLog {
    /// The log's rows are among its own, after all others.
    pub(crate) network: Network,
    pub(crate) updates: Vec<LoggedUpdate>,
}

/// What makes a replay fail.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReplayOptions {
    /// Limits and progress.
    pub general: Options,
    /// The checks that gate: `no-loop` and `no-blackhole` by default.
    pub fail_on: Vec<Check>,
}

impl Default for ReplayOptions {
    fn default() -> ReplayOptions {
        ReplayOptions {
            general: Options::default(),
            fail_on: vec![Check::NoLoop, Check::NoBlackhole],
        }
    }
}
