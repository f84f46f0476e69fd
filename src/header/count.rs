//! Exact numbers of headers.

use std::fmt;
use std::iter::Sum;
use std::ops::{AddAssign, Mul, SubAssign};

use dashu_int::UBig;
use dashu_int::ops::Gcd;
use schemars::JsonSchema;
use serde::{Serialize, Serializer};

/// An exact number of headers, of any size. It is written to JSON as a decimal string.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, JsonSchema)]
pub struct Count(#[schemars(with = "String", regex(pattern = "^[0-9]+$"))] pub(crate) UBig);

impl Count {
    pub(crate) const ZERO: Count = Count(UBig::ZERO);
    pub(crate) const ONE: Count = Count(UBig::ONE);

    /// Whether there is no header at all.
    pub fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    /// The number, if it fits.
    pub fn to_u128(&self) -> Option<u128> {
        u128::try_from(&self.0).ok()
    }

    /// The nearest floating-point number, for charts and metrics.
    pub fn to_f64(&self) -> f64 {
        self.0.to_f64().value()
    }

    /// `last + 1`, which is 2^128 for a whole IPv6 field.
    pub(crate) fn up_to(last: u128) -> Count {
        match last.checked_add(1) {
            Some(count) => Count::from(count),
            None => Count(UBig::ONE << 128),
        }
    }

    pub(crate) fn gcd(&self, other: &Count) -> Count {
        Count((&self.0).gcd(&other.0))
    }

    pub(crate) fn divided_by(&self, divisor: &Count) -> Count {
        Count(&self.0 / &divisor.0)
    }
}

impl From<u128> for Count {
    fn from(count: u128) -> Count {
        Count(UBig::from(count))
    }
}

impl AddAssign<&Count> for Count {
    fn add_assign(&mut self, other: &Count) {
        self.0 += &other.0;
    }
}

impl SubAssign<&Count> for Count {
    fn sub_assign(&mut self, other: &Count) {
        self.0 -= &other.0;
    }
}

impl Mul for &Count {
    type Output = Count;

    fn mul(self, other: &Count) -> Count {
        Count(&self.0 * &other.0)
    }
}

impl Sum for Count {
    fn sum<I: Iterator<Item = Count>>(counts: I) -> Count {
        Count(counts.map(|count| count.0).sum())
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to_u128() {
            Some(small) => f.pad(itoa::Buffer::new().format(small)),
            None => self.0.fmt(f),
        }
    }
}

impl Serialize for Count {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
