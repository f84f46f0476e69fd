//! What a caller can ask of an audit.

use crate::forwarding::{Check, Checks, listed_by_default};
use crate::network::Network;
use crate::options::Options;
use crate::verify::audit::baseline::Waivers;
use crate::verify::policy::Policy;

const PLAIN_GATES: [Check; 2] = [Check::NoLoop, Check::NoBlackhole];
const DEVICE_GATES: [Check; 4] =
    [Check::NoLoop, Check::NoBrokenRoute, Check::NoUnknown, Check::NoRegression];

/// What an audit asks beyond its checks, and what makes it fail.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AuditOptions<'a> {
    /// Limits and progress.
    pub general: Options,
    /// The checks that gate. The default, `no-loop` and `no-blackhole`, stands for whatever suits
    /// the snapshot. On a device snapshot that is `no-loop`, `no-broken-route`, `no-unknown` and
    /// `no-regression`.
    pub fail_on: Vec<Check>,
    /// Take `fail_on` literally, even if it equals the default.
    pub fail_on_is_exact: bool,
    /// Checks whose findings are listed though they do not gate, beyond the snapshot's usual ones.
    pub list: Vec<Check>,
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
    /// Also find what [`Report::to_html`](crate::Report::to_html) needs for its map, its matrix and the whole
    /// graph of each finding.
    pub draws: bool,
}

impl Default for AuditOptions<'_> {
    fn default() -> Self {
        AuditOptions {
            general: Options::default(),
            fail_on: PLAIN_GATES.to_vec(),
            fail_on_is_exact: false,
            list: Vec::new(),
            reach: Vec::new(),
            consistent: Vec::new(),
            policy: None,
            baseline: None,
            waivers: None,
            explains_all: false,
            draws: false,
        }
    }
}

impl AuditOptions<'_> {
    /// The checks that gate on this network.
    pub(crate) fn gates(&self, network: &Network) -> Vec<Check> {
        if self.fail_on_is_exact || self.fail_on != PLAIN_GATES {
            self.fail_on.clone()
        } else if network.is_of_devices() {
            DEVICE_GATES.to_vec()
        } else {
            PLAIN_GATES
                .into_iter()
                .chain(network.has_unknowns().then_some(Check::NoUnknown))
                .collect()
        }
    }

    /// The checks whose findings are listed.
    pub(crate) fn listed(&self, network: &Network) -> Checks {
        let asked: Checks =
            self.gates(network).into_iter().chain(self.list.iter().copied()).collect();
        let regression = Check::NoRegression;
        let is_compared = network.is_of_devices() && self.baseline.is_some();
        (listed_by_default(network)
            | Check::NoMissingDevice.when(is_compared)
            | asked
            | regression.when(network.is_of_devices()))
            - regression.when(self.baseline.is_none())
    }
}
