//! The size of some traffic as an operator thinks of it: how many addresses it goes to, and whether
//! it is all traffic to them or only a part.

use std::fmt;
use std::iter::Sum;

use super::count::Count;
use super::family::Family;
use super::layout::Layout;
use crate::util::{counted, grouped};

/// Beyond this many bits a number of IPv6 addresses is told in prefixes.
const COUNTED_BITS: i32 = 32;
/// Those prefixes have the usual lengths: /64, /48, /32.
const PREFIX_STEP: i32 = 16;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Destinations {
    /// For IPv4 and IPv6, the number of addresses for which this is all their traffic.
    wholly: [Count; 2],
    /// The number of addresses for which this is only part of their traffic.
    partly: [Count; 2],
    /// A lower bound on the addresses, for traffic where the two kinds above were not counted
    /// apart.
    at_least: [Count; 2],
    /// Where the header has no destination.
    headers: Count,
}

impl Destinations {
    pub fn counted(family: Family, wholly: Count, partly: Count) -> Destinations {
        let mut all = Destinations::default();
        let index = usize::from(family == Family::Ipv6);
        all.wholly[index] = wholly;
        all.partly[index] = partly;
        all
    }

    /// What follows from the number of headers alone. `known` addresses were counted so far.
    pub fn of_headers(layout: &Layout, headers: &Count, known: Count) -> Destinations {
        let mut all = Destinations::default();
        let index = usize::from(layout.family() == Family::Ipv6);
        if !layout.leads_with_dst() {
            all.headers = headers.clone();
        } else if layout.fields().len() == 1 {
            all.wholly[index] = headers.clone();
        } else {
            let each =
                layout.whole().cardinal().divided_by(&Count::up_to(layout.whole().lead().hi()));
            all.at_least[index] =
                headers.divided_by(&each).max(known).max(Count::ONE.min(headers.clone()));
        }
        all
    }
}

impl Sum for Destinations {
    fn sum<I: Iterator<Item = Destinations>>(parts: I) -> Destinations {
        parts.fold(Destinations::default(), |mut all, part| {
            for index in 0..2 {
                all.wholly[index] += &part.wholly[index];
                all.partly[index] += &part.partly[index];
                all.at_least[index] += &part.at_least[index];
            }
            all.headers += &part.headers;
            all
        })
    }
}

impl fmt::Display for Destinations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kinds = [
            ("all traffic to", &self.wholly),
            ("part of the traffic to", &self.partly),
            ("traffic to at least", &self.at_least),
        ];
        let phrase = |(words, [ipv4, ipv6]): (&str, &[Count; 2])| {
            let both = [
                (!ipv4.is_zero()).then(|| addresses(ipv4, "")),
                (!ipv6.is_zero()).then(|| ipv6_addresses(ipv6)),
            ];
            let both: Vec<String> = both.into_iter().flatten().collect();
            (!both.is_empty()).then(|| format!("{words} {}", both.join(" and ")))
        };
        let mut phrases: Vec<String> = kinds.into_iter().filter_map(phrase).collect();
        if !self.headers.is_zero() {
            phrases.push(counted(&self.headers, "header"));
        }
        f.write_str(&if phrases.is_empty() {
            "no traffic".to_owned()
        } else {
            phrases.join(", and ")
        })
    }
}

fn addresses(count: &Count, family: &str) -> String {
    format!("{} {family}address{}", grouped(count), if *count == Count::ONE { "" } else { "es" })
}

fn ipv6_addresses(count: &Count) -> String {
    // One address less than a prefix rounds to that prefix.
    let bits = (count.to_f64() * (1.0 + 1e-9)).log2() as i32;
    if bits < COUNTED_BITS {
        return addresses(count, "IPv6 ");
    }
    let free_bits = bits / PREFIX_STEP * PREFIX_STEP;
    let prefixes = (count.to_f64() / 2f64.powi(free_bits)).round() as u128;
    let size = Count::up_to(u128::MAX >> (128 - free_bits));
    let about = if &size * &Count::from(prefixes) == *count { "" } else { "about " };
    format!("{about}{}", counted(prefixes, &format!("IPv6 /{}", 128 - free_bits)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ipv6_is_told_in_prefixes() {
        let told =
            |count: Count| Destinations::counted(Family::Ipv6, count, Count::ZERO).to_string();
        assert_eq!(told(Count::from(2)), "all traffic to 2 IPv6 addresses");
        assert_eq!(told(Count::from(3 << 64)), "all traffic to 3 IPv6 /64s");
        assert_eq!(told(Count::from((1 << 80) - 1)), "all traffic to about 1 IPv6 /48");
        assert_eq!(told(Count::up_to(u128::MAX)), "all traffic to 1 IPv6 /0");
    }
}
