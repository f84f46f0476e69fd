//! The values that a set allows in one field: a range, a wildcard mask, or both at once.

use std::cmp::{Ordering, Reverse};
use std::net::IpAddr;

use super::count::Count;
use super::family::Family;

/// The number whose lowest `bits` bits are set.
pub fn low_bits(bits: u32) -> u128 {
    u128::MAX.checked_shr(128 - bits).unwrap_or(0)
}

/// The non-empty set `{x : lo <= x <= hi and x & mask == lo & mask}`.
///
/// The form is canonical, so equal sets compare equal however they were written: `lo` and `hi`
/// are members, and `mask` has every bit on which all members agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Values {
    lo: u128,
    hi: u128,
    mask: u128,
}

impl Values {
    pub fn all(bits: u32) -> Values {
        Values::range(0, low_bits(bits))
    }

    pub fn one(value: u128) -> Values {
        Values::range(value, value)
    }

    pub fn range(lo: u128, hi: u128) -> Values {
        debug_assert!(lo <= hi);
        Values { lo, hi, mask: common_prefix(lo, hi) }
    }

    /// The values of a `bits` wide field that agree with `value` where `mask` has a 1.
    pub fn masked(value: u128, mask: u128, bits: u32) -> Values {
        let free = !mask & low_bits(bits);
        Values { lo: value & !free, hi: value | free, mask: !free }
    }

    /// The aligned block of `2^free_bits` values around `value`.
    pub fn block(value: u128, free_bits: u32) -> Values {
        Values::masked(value, !low_bits(free_bits), 128)
    }

    pub fn lo(&self) -> u128 {
        self.lo
    }

    pub fn hi(&self) -> u128 {
        self.hi
    }

    pub fn mask(&self) -> u128 {
        self.mask
    }

    /// How many low bits the smallest aligned block around the set leaves free.
    pub fn block_bits(&self) -> u32 {
        128 - (self.lo ^ self.hi).leading_zeros()
    }

    /// Whether every value from `lo` to `hi` is a member.
    pub fn is_interval(&self) -> bool {
        !self.mask & (!self.mask).wrapping_add(1) == 0
    }

    /// Whether the mask alone describes the set.
    pub fn is_pattern(&self) -> bool {
        self.lo & !self.mask == 0 && self.hi | self.mask == u128::MAX
    }

    pub fn is_prefix(&self) -> bool {
        self.is_interval() && self.is_pattern()
    }

    pub fn has(&self, value: u128) -> bool {
        self.lo <= value && value <= self.hi && (value ^ self.lo) & self.mask == 0
    }

    pub fn contains(&self, other: &Values) -> bool {
        self.lo <= other.lo
            && other.hi <= self.hi
            && self.mask & (!other.mask | (self.lo ^ other.lo)) == 0
    }

    #[inline]
    pub fn meets(&self, other: &Values) -> bool {
        self.lo <= other.hi
            && other.lo <= self.hi
            && (self.has(other.lo) || other.has(self.lo) || self.intersection(other).is_some())
    }

    pub fn intersection(&self, other: &Values) -> Option<Values> {
        let lo = self.lo.max(other.lo);
        let hi = self.hi.min(other.hi);
        if lo > hi || (self.lo ^ other.lo) & self.mask & other.mask != 0 {
            return None;
        }
        let mask = self.mask | other.mask;
        let value = self.lo & self.mask | other.lo & other.mask;
        let lo = next_match(lo, value, mask)?;
        let hi = !next_match(!hi, !value & mask, mask)?;
        (lo <= hi).then(|| Values { lo, hi, mask: mask | common_prefix(lo, hi) })
    }

    /// The number of members less one, which always fits.
    pub fn last_index(&self) -> u128 {
        if self.is_interval() {
            self.hi - self.lo
        } else if self.is_pattern() {
            low_bits(self.mask.count_zeros())
        } else {
            gather(self.hi, !self.mask) - gather(self.lo, !self.mask)
        }
    }

    pub fn cardinal(&self) -> Count {
        Count::up_to(self.last_index())
    }

    /// The lowest member that is not below `from`.
    pub fn first_from(&self, from: u128) -> Option<u128> {
        next_match(from.max(self.lo), self.lo & self.mask, self.mask).filter(|&x| x <= self.hi)
    }

    /// The set cut in two at its highest free bit, unless it is a single value.
    pub fn halves(&self) -> Option<[Values; 2]> {
        let bits = self.block_bits().checked_sub(1)?;
        let half = |end| self.intersection(&Values::block(end, bits));
        Some([half(self.lo)?, half(self.hi)?])
    }

    /// The fewest wildcard patterns, aligned on the range, whose union is the set.
    pub fn patterns(&self) -> Vec<Values> {
        let mut found = Vec::new();
        let mut pending = vec![*self];
        while let Some(part) = pending.pop() {
            match part.halves() {
                Some([low, high]) if !part.is_pattern() => pending.extend([high, low]),
                _ => found.push(part),
            }
        }
        found
    }
}

/// By lowest member, and a set before those nested in it.
impl Ord for Values {
    fn cmp(&self, other: &Values) -> Ordering {
        (self.lo, Reverse(self.hi), self.mask).cmp(&(other.lo, Reverse(other.hi), other.mask))
    }
}

impl PartialOrd for Values {
    fn partial_cmp(&self, other: &Values) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

fn common_prefix(a: u128, b: u128) -> u128 {
    !low_bits(128 - (a ^ b).leading_zeros())
}

/// The lowest `x >= from` with `x & mask == value`.
fn next_match(from: u128, value: u128, mask: u128) -> Option<u128> {
    let wrong = (from ^ value) & mask;
    if wrong == 0 {
        return Some(from);
    }
    let tail = low_bits(128 - wrong.leading_zeros());
    if value & wrong > from & wrong {
        Some(from & !tail | value & tail)
    } else {
        // The highest wrong bit must fall, so the free bits above it count up by one.
        Some((from | mask | tail).checked_add(1)? & !mask | value)
    }
}

/// The bits of `value` at the places set in `places`, packed together.
fn gather(value: u128, mut places: u128) -> u128 {
    let mut packed = 0;
    let mut next = 0;
    while places != 0 {
        packed |= (value >> places.trailing_zeros() & 1) << next;
        places &= places - 1;
        next += 1;
    }
    packed
}

pub fn address_of(bits: u128, family: Family) -> IpAddr {
    match family {
        Family::Ipv4 => IpAddr::V4((bits as u32).into()),
        Family::Ipv6 => IpAddr::V6(bits.into()),
    }
}

pub fn bits_of(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(address) => address.to_bits().into(),
        IpAddr::V6(address) => address.to_bits(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeMap;

    fn members(values: &Values, shift: u128) -> u16 {
        (0..16).filter(|&x| values.has(shift + x)).map(|x| 1 << x).sum()
    }

    /// Every range, mask and meeting of both over four bits, against a plain bitset. The second
    /// round puts the four bits at the very top of the 128-bit range, where sums overflow.
    #[test]
    fn the_algebra_equals_a_bitset() {
        for shift in [0, u128::MAX - 15] {
            let mut sets = BTreeMap::new();
            for code in 0..1u128 << 16 {
                let [lo, hi, value, mask] = [0, 4, 8, 12].map(|at| code >> at & 15);
                if lo > hi {
                    continue;
                }
                let bits: u16 = (lo..=hi).filter(|x| (x ^ value) & mask == 0).map(|x| 1 << x).sum();
                let pattern = Values::masked(shift + value, mask, 4);
                let met = Values::range(shift + lo, shift + hi).intersection(&pattern);
                assert_eq!(met.map_or(0, |met| members(&met, shift)), bits);
                if let Some(met) = met {
                    assert_eq!(*sets.entry(bits).or_insert(met), met, "one form a set");
                }
            }
            for (&a_bits, a) in &sets {
                assert_eq!(a.last_index() + 1, a_bits.count_ones().into());
                assert_eq!(a.patterns().iter().map(|p| members(p, shift)).sum::<u16>(), a_bits);
                for (&b_bits, b) in &sets {
                    assert_eq!(a.meets(b), a_bits & b_bits != 0);
                    assert_eq!(a.contains(b), b_bits & !a_bits == 0);
                    assert_eq!(a.intersection(b).as_ref(), sets.get(&(a_bits & b_bits)));
                }
            }
        }
    }

    #[test]
    fn a_whole_ipv6_field_is_counted() {
        assert_eq!(
            Values::all(128).cardinal().to_string(),
            "340282366920938463463374607431768211456"
        );
    }
}
