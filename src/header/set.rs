//! Header sets: products of one [`Values`] a field.

use smallvec::SmallVec;

use super::count::Count;
use super::values::Values;

/// One header: a value for each field of a layout.
pub type Packet = Vec<u128>;

/// A non-empty set of headers that one rule could match: a range, a mask or both in each field.
///
/// Sets come from a [`Layout`](super::Layout), and only sets of one layout may be combined. Equal
/// sets compare equal however they were written.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct HeaderSet(pub(crate) SmallVec<[Values; 1]>);

impl HeaderSet {
    /// The headers in both sets, if there are any.
    pub fn intersection(&self, other: &HeaderSet) -> Option<HeaderSet> {
        self.0.iter().zip(&other.0).map(|(a, b)| a.intersection(b)).collect()
    }

    /// Whether every header of `other` is in this set.
    pub fn contains(&self, other: &HeaderSet) -> bool {
        self.0.iter().zip(&other.0).all(|(a, b)| a.contains(b))
    }

    /// The exact number of headers.
    pub fn cardinal(&self) -> Count {
        self.0.iter().fold(Count::ONE, |product, values| &product * &values.cardinal())
    }

    /// The first field, which is `dst` where there is one. Sets are indexed and cut along it.
    pub(crate) fn lead(&self) -> &Values {
        &self.0[0]
    }

    pub(crate) fn lowest(&self) -> Packet {
        self.0.iter().map(Values::lo).collect()
    }

    pub(crate) fn of_packet(packet: &[u128]) -> HeaderSet {
        packet.iter().map(|&value| Values::one(value)).collect()
    }
}

impl FromIterator<Values> for HeaderSet {
    fn from_iter<I: IntoIterator<Item = Values>>(values: I) -> HeaderSet {
        HeaderSet(values.into_iter().collect())
    }
}
