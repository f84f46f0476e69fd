//! What a caller can ask of an audit.

use super::waivers::Waivers;
use crate::forwarding::Check;
use crate::network::Network;
use crate::options::Options;
use crate::verify::policy::Policy;

/// What an audit asks beyond its checks, and what makes it fail.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AuditOptions<'a> {
    /// Limits and progress.
    pub general: Options,
    /// The checks that gate: `no-loop` and `no-blackhole` by default.
    pub fail_on: Vec<Check>,
    /// Pairs of nodes: some header must have a path from the first to the second.
    pub reach: Vec<(String, String)>,
    /// Pairs of nodes from which every header must have the same fate.
    pub consistent: Vec<(String, String)>,
    /// What the network is meant to do.
    pub policy: Option<&'a Policy>,
    /// An earlier snapshot, whose findings do not gate.
    pub baseline: Option<&'a Network>,
    /// Accepted findings, which do not gate.
    pub waivers: Option<&'a Waivers>,
    /// Also explain the findings beyond `max_findings`, for [`Report::write_csv`](crate::Report::write_csv).
    pub explains_all: bool,
}

impl Default for AuditOptions<'_> {
    fn default() -> Self {
        AuditOptions {
            general: Options::default(),
            fail_on: vec![Check::NoLoop, Check::NoBlackhole],
            reach: Vec::new(),
            consistent: Vec::new(),
            policy: None,
            baseline: None,
            waivers: None,
            explains_all: false,
        }
    }
}
