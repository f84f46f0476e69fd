//! What a replay finds.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::forwarding::{Check, Example, FindingKind, Rule};
use crate::header::Count;

/// The checks that depend on an atom's graph alone.
pub const REPLAYED: &[Check] = Check::ALL.split_at(Check::NoAmbiguity as usize).0;

#[derive(Serialize)]
pub struct ReplayReport {
    pub format: u32,
    /// No gating violation appeared on the way, and none is left at the end.
    pub passed: bool,
    /// The first step at which a gating violation appeared.
    pub first_failing_step: Option<u64>,
    pub fail_on: Vec<Check>,
    pub before: ReplayState,
    pub after: ReplayState,
    pub steps: Vec<ReplayStep>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Serialize)]
pub struct ReplayState {
    pub atoms: u64,
    /// By check, the atoms that violate it.
    pub violations: BTreeMap<Check, u64>,
}

#[derive(Serialize)]
pub struct ReplayStep {
    /// Counted from 1.
    pub step: u64,
    pub op: &'static str,
    /// The line of the log.
    pub rule: Rule,
    #[serde(flatten)]
    pub state: ReplayState,
    pub appeared: Vec<ViolationChange>,
    pub cleared: Vec<ViolationChange>,
}

/// A violation that a step brings or ends.
#[derive(Serialize)]
pub struct ViolationChange {
    pub kind: FindingKind,
    pub checks: Vec<Check>,
    pub nodes: Vec<String>,
    pub summary: String,
    pub headers: Count,
    pub example: Example,
}
