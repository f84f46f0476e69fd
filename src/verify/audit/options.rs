//! What a caller can ask for.

use super::waivers::Waivers;
use crate::atoms::{DEFAULT_MAX_ATOMS, Limit};
use crate::error::Error;
use crate::forwarding::Check;
use crate::network::{Network, NodeId};
use crate::progress::Progress;
use crate::util::abridged;
use crate::verify::policy::Policy;

/// Settings that every analysis takes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The most atoms that a header space may have. See [`DEFAULT_MAX_ATOMS`].
    pub max_atoms: u64,
    /// The most findings of one kind to explain and list. Counts and verdicts cover all.
    pub max_findings: usize,
    /// Who hears of the progress.
    pub progress: Progress,
}

impl Default for Options {
    fn default() -> Options {
        Options { max_atoms: DEFAULT_MAX_ATOMS, max_findings: 2000, progress: Progress::default() }
    }
}

impl Options {
    pub(crate) fn limit(&self) -> Limit {
        Limit { max_atoms: self.max_atoms }
    }
}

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
    /// Also explain the findings beyond `max_findings`, for `findings.csv`.
    pub(crate) explains_all: bool,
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

/// The node with a name that the user gave.
pub fn named_node(network: &Network, name: &str) -> Result<NodeId, Error> {
    network.node(name).ok_or_else(|| {
        Error::Request(format!("no node is called `{name}`; {}", suggestion(network, name)))
    })
}

pub fn suggestion(network: &Network, name: &str) -> String {
    if network.nodes().is_empty() {
        return "the snapshot has no nodes".to_owned();
    }
    let name = name.to_lowercase();
    let shared = |node: &String| {
        node.to_lowercase().chars().zip(name.chars()).take_while(|(a, b)| a == b).count()
    };
    let most = network.nodes().iter().map(shared).max();
    let closest = network.nodes().iter().filter(|node| Some(shared(node)) == most);
    format!("use a name such as {}", abridged(closest, 5))
}
