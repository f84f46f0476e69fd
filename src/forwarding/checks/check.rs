//! The checks that an audit makes.

use std::fmt;
use std::str::FromStr;

use enumset::{EnumSet, EnumSetType, enum_set};
use schemars::JsonSchema;
use serde::Serialize;

use crate::network::Network;

/// A property that an audit checks on every atom.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, JsonSchema, EnumSetType,
)]
#[enumset(no_ops, no_super_impls)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Check {
    /// No atom's graph has a cycle, on any multipath branch.
    NoLoop,
    /// No node drops what another node of its component forwards or delivers.
    NoBlackhole,
    /// No node drops what another node of its component delivers.
    NoLostDelivery,
    /// No arc leads to a node that has no rule for the atom.
    NoDeadEnd,
    /// No header is delivered on one branch and lost on another.
    MultipathConsistent,
    /// No header is decided by a tie-break between overlapping rules of equal priority.
    NoAmbiguity,
    /// Every row decides some header.
    NoDeadRule,
    /// No served traffic is lost in spite of a route to it.
    NoBrokenRoute,
    /// No header comes to an end that the snapshot does not know.
    NoUnknown,
    /// No node lacks a route to served traffic that its peers have.
    NoMissingRoute,
    /// What the baseline delivered on every branch is still delivered.
    NoRegression,
    /// Every device of the baseline is in the snapshot, and so is every next hop that LLDP names.
    NoMissingDevice,
    /// Every device forwards by the routes that it has chosen.
    NoHardwareMismatch,
    /// No default route ends at a node without one.
    NoLostUplink,
}
impl Check {
    /// Every check, in the order of the report.
    pub const ALL: &[Check] = &[
        Check::NoLoop,
        Check::NoBlackhole,
        Check::NoLostDelivery,
        Check::NoDeadEnd,
        Check::MultipathConsistent,
        Check::NoAmbiguity,
        Check::NoDeadRule,
        Check::NoBrokenRoute,
        Check::NoUnknown,
        Check::NoMissingRoute,
        Check::NoRegression,
        Check::NoMissingDevice,
        Check::NoHardwareMismatch,
        Check::NoLostUplink,
    ];

    /// The checks that depend on an atom's graph alone, which a replay makes.
    pub(crate) const REPLAYED: &[Check] = Check::ALL.split_at(Check::NoAmbiguity as usize).0;

    /// The name on the command line and in JSON, such as `no-loop`.
    pub fn name(self) -> &'static str {
        match self {
            Check::NoLoop => "no-loop",
            Check::NoBlackhole => "no-blackhole",
            Check::NoLostDelivery => "no-lost-delivery",
            Check::NoDeadEnd => "no-dead-end",
            Check::MultipathConsistent => "multipath-consistent",
            Check::NoAmbiguity => "no-ambiguity",
            Check::NoDeadRule => "no-dead-rule",
            Check::NoBrokenRoute => "no-broken-route",
            Check::NoUnknown => "no-unknown",
            Check::NoMissingRoute => "no-missing-route",
            Check::NoRegression => "no-regression",
            Check::NoMissingDevice => "no-missing-device",
            Check::NoHardwareMismatch => "no-hardware-mismatch",
            Check::NoLostUplink => "no-lost-uplink",
        }
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Check {
    type Err = String;

    fn from_str(name: &str) -> Result<Check, String> {
        let found = Check::ALL.iter().find(|check| check.name().eq_ignore_ascii_case(name));
        let names = || Check::ALL.iter().map(|check| check.name()).collect::<Vec<_>>().join(", ");
        found.copied().ok_or_else(|| format!("the checks are {}", names()))
    }
}

/// A set of checks.
pub type Checks = EnumSet<Check>;

/// The checks that ask all nodes and branches to agree. Real hosts, VRFs and filters rightly do not.
pub const AGREEMENT_CHECKS: Checks = enum_set!(
    Check::NoBlackhole | Check::NoLostDelivery | Check::NoDeadEnd | Check::MultipathConsistent
);

/// The checks that need to know which addresses the devices serve.
const ROUTE_CHECKS: Checks = enum_set!(Check::NoBrokenRoute | Check::NoMissingRoute);

/// The checks that count devices, and not headers.
pub const DEVICE_CHECKS: Checks =
    enum_set!(Check::NoMissingDevice | Check::NoHardwareMismatch | Check::NoLostUplink);

/// The checks whose findings are listed even if nobody asks for them.
pub fn listed_by_default(network: &Network) -> Checks {
    let mut listed = Checks::all() - Check::NoRegression;
    if network.device_facts().is_empty() {
        listed -= DEVICE_CHECKS;
    }
    if network.is_of_devices() {
        return listed - AGREEMENT_CHECKS;
    }
    if !network.has_unknowns() {
        listed.remove(Check::NoUnknown);
    }
    listed - ROUTE_CHECKS
}

impl Check {
    /// The set of this check if `condition` holds, or else the empty set.
    pub(crate) fn when(self, condition: bool) -> Checks {
        if condition { Checks::only(self) } else { Checks::empty() }
    }
}

/// A value for each check.
#[derive(Default)]
pub struct ByCheck<T>([T; Check::ALL.len()]);

impl<T> std::ops::Index<Check> for ByCheck<T> {
    type Output = T;

    fn index(&self, check: Check) -> &T {
        &self.0[check as usize]
    }
}

impl<T> std::ops::IndexMut<Check> for ByCheck<T> {
    fn index_mut(&mut self, check: Check) -> &mut T {
        &mut self.0[check as usize]
    }
}
