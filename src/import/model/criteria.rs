//! What a line of an access list matches.

use super::cidr::Cidr;
use crate::header::{Family, Field, Values, bits_of, known_field, write_cell};
use ipnet::IpNet;
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum MatchColumn {
    Dst,
    Src,
    Proto,
    Sport,
    Dport,
    TcpFlags,
    Dscp,
    IcmpType,
    IcmpCode,
}

impl MatchColumn {
    pub fn title(self) -> &'static str {
        ["dst", "src", "proto", "sport", "dport", "tcp_flags", "dscp", "icmp_type:8", "icmp_code:8"]
            [self as usize]
    }

    pub fn field(self) -> Field {
        known_field(self.title()).expect("each column is a field")
    }

    pub fn bits(self, is_ipv6: bool) -> u32 {
        [if is_ipv6 { 128 } else { 32 }, if is_ipv6 { 128 } else { 32 }, 8, 16, 16, 12, 6, 8, 8]
            [self as usize]
    }
}

/// For some columns, the values of which a packet must have one.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Criteria(pub BTreeMap<MatchColumn, Vec<Values>>);

impl Criteria {
    pub fn of(column: MatchColumn, values: Vec<Values>) -> Criteria {
        Criteria(BTreeMap::from([(column, values)]))
    }

    /// Narrows a column to these values.
    pub fn require(&mut self, column: MatchColumn, values: Vec<Values>) {
        let values =
            self.0.get(&column).map(|before| common_values(before, &values)).unwrap_or(values);
        self.0.insert(column, values);
    }

    pub fn and(&self, other: &Criteria) -> Criteria {
        let mut both = self.clone();
        other.0.iter().for_each(|(&column, values)| both.require(column, values.clone()));
        both
    }

    pub fn is_possible(&self) -> bool {
        self.0.values().all(|values| !values.is_empty())
    }

    /// A quick test, which may miss that several values together hold another.
    pub fn contains(&self, inner: &Criteria) -> bool {
        let holds = |(column, own): (&MatchColumn, &Vec<Values>)| {
            inner.0.get(column).is_some_and(|theirs| {
                theirs == own
                    || theirs.iter().all(|theirs| own.iter().any(|own| own.contains(theirs)))
            })
        };
        self.0.iter().all(holds)
    }

    pub fn meets(&self, other: &Criteria) -> bool {
        self.0.iter().all(|(column, own)| {
            other.0.get(column).is_none_or(|theirs| {
                own.iter().any(|own| theirs.iter().any(|theirs| own.meets(theirs)))
            })
        })
    }

    /// Each of these together with each of those.
    pub fn product(these: &[Criteria], those: &[Criteria]) -> Vec<Criteria> {
        these
            .iter()
            .flat_map(|a| those.iter().filter(|b| a.meets(b)).map(|b| a.and(b)))
            .filter(Criteria::is_possible)
            .collect()
    }

    /// The cells for some columns. The destination tells the family if nothing else does.
    pub fn cells(&self, columns: &[MatchColumn], is_ipv6: bool) -> Vec<String> {
        let family = Family::of(is_ipv6);
        let cell = |column: &MatchColumn| {
            let (field, all) = (column.field(), Values::all(column.bits(is_ipv6)));
            let Some(values) = self.0.get(column).filter(|values| !values.contains(&all)) else {
                return if *column == MatchColumn::Dst {
                    Cidr::all(is_ipv6).to_string()
                } else {
                    String::new()
                };
            };
            let item = |values: &Values| {
                let mut text = String::new();
                write_cell(&mut text, values, &field, family);
                text
            };
            values.iter().map(item).collect::<Vec<_>>().join(";")
        };
        columns.iter().map(cell).collect()
    }

    /// The same headers, in parts whose lists a row can hold.
    pub fn in_rows(self) -> Vec<Criteria> {
        const MOST_ITEMS: usize = 1 << 11;
        let size = self.0.values().fold(1usize, |size, values| size.saturating_mul(values.len()));
        let Some((&column, values)) =
            self.0.iter().max_by_key(|(_, values)| values.len()).filter(|_| size > MOST_ITEMS)
        else {
            return vec![self];
        };
        let half = |half: &[Values]| {
            let mut part = self.clone();
            part.0.insert(column, half.to_vec());
            part.in_rows()
        };
        values.chunks(values.len().div_ceil(2)).flat_map(half).collect()
    }
}

pub fn common_values(these: &[Values], those: &[Values]) -> Vec<Values> {
    let mut common: Vec<Values> =
        these.iter().flat_map(|a| those.iter().filter_map(|b| a.intersection(b))).collect();
    common.sort_unstable();
    common.dedup();
    common
}

/// All other values of a field of so many bits.
pub fn other_values(values: &[Values], bits: u32) -> Vec<Values> {
    let all = Values::all(bits);
    if values.len() > 1 && values.iter().all(Values::is_interval) {
        return gaps_between(values.to_vec(), all.hi());
    }
    let outside = |values: &Values| -> Vec<Values> {
        if values.is_interval() {
            let below = values.lo().checked_sub(1).map(|last| Values::range(0, last));
            let above = (values.hi() < all.hi()).then(|| Values::range(values.hi() + 1, all.hi()));
            return below.into_iter().chain(above).collect();
        }
        let not_in = |pattern: Values| -> Vec<Values> {
            let fixed = (0..bits).map(|bit| 1 << bit).filter(|bit| pattern.mask() & bit != 0);
            fixed.map(|bit| Values::masked(!pattern.lo() & bit, bit, bits)).collect()
        };
        values
            .patterns()
            .into_iter()
            .fold(vec![all], |left, pattern| common_values(&left, &not_in(pattern)))
    };
    values.iter().fold(vec![all], |left, values| common_values(&left, &outside(values)))
}

fn gaps_between(mut intervals: Vec<Values>, last: u128) -> Vec<Values> {
    intervals.sort_unstable();
    let (mut gaps, mut free) = (Vec::new(), Some(0));
    for interval in intervals {
        let Some(from) = free else { break };
        gaps.extend((from < interval.lo()).then(|| Values::range(from, interval.lo() - 1)));
        free = interval.hi().checked_add(1).map(|after| after.max(from));
    }
    gaps.extend(free.filter(|&from| from <= last).map(|from| Values::range(from, last)));
    gaps
}

pub fn prefix_values(prefix: IpNet) -> Values {
    Values::block(bits_of(prefix.addr()), u32::from(prefix.max_prefix_len() - prefix.prefix_len()))
}
