//! The checks that an audit makes.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};
use std::str::FromStr;

use schemars::JsonSchema;
use serde::Serialize;

use crate::network::Network;

/// A property that an audit checks on every atom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, JsonSchema)]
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
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Checks(u32);

const _: () = assert!(Check::ALL.len() <= u32::BITS as usize);

impl Checks {
    pub const NONE: Checks = Checks(0);

    /// Those that ask all nodes and branches to agree, which hosts, VRFs and filters rightly do not.
    pub const OF_AGREEMENT: Checks = Checks::of(&[
        Check::NoBlackhole,
        Check::NoLostDelivery,
        Check::NoDeadEnd,
        Check::MultipathConsistent,
    ]);
    /// Those that need to know what is served.
    pub const OF_SERVICE: Checks = Checks::of(&[Check::NoBrokenRoute, Check::NoMissingRoute]);
    pub const ALL: Checks = Checks::of(Check::ALL);

    pub const fn of(checks: &[Check]) -> Checks {
        match checks {
            [] => Checks::NONE,
            [first, others @ ..] => Checks(1 << *first as u32 | Checks::of(others).0),
        }
    }

    /// Those whose findings are listed unless others are asked for.
    pub fn listed_for(network: &Network) -> Checks {
        let unlisted =
            if network.is_of_devices() { Checks::OF_AGREEMENT } else { Checks::OF_SERVICE };
        Checks::ALL
            - unlisted
            - Check::NoRegression.into()
            - Check::NoUnknown.when(!network.is_of_devices() && !network.has_unknowns())
    }

    pub fn meets(self, other: Checks) -> bool {
        !(self & other).is_empty()
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn has(self, check: Check) -> bool {
        self.0 >> check as u8 & 1 != 0
    }

    pub fn iter(self) -> impl Iterator<Item = Check> {
        Check::ALL.iter().copied().filter(move |&check| self.has(check))
    }
}

impl Check {
    /// The set of this check if `condition` holds, or else the empty set.
    pub(crate) fn when(self, condition: bool) -> Checks {
        Checks(u32::from(condition) << self as u8)
    }
}

impl From<Check> for Checks {
    fn from(check: Check) -> Checks {
        check.when(true)
    }
}

impl FromIterator<Check> for Checks {
    fn from_iter<I: IntoIterator<Item = Check>>(checks: I) -> Checks {
        checks.into_iter().fold(Checks::NONE, |all, check| all | check.into())
    }
}

impl BitOr for Checks {
    type Output = Checks;

    fn bitor(self, other: Checks) -> Checks {
        Checks(self.0 | other.0)
    }
}

impl BitOrAssign for Checks {
    fn bitor_assign(&mut self, other: Checks) {
        self.0 |= other.0;
    }
}

impl BitAnd for Checks {
    type Output = Checks;

    fn bitand(self, other: Checks) -> Checks {
        Checks(self.0 & other.0)
    }
}

impl Sub for Checks {
    type Output = Checks;

    fn sub(self, other: Checks) -> Checks {
        Checks(self.0 & !other.0)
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
