//! The header values that an ACL entry or a firewall rule matches.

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
        match self {
            MatchColumn::Dst => "dst",
            MatchColumn::Src => "src",
            MatchColumn::Proto => "proto",
            MatchColumn::Sport => "sport",
            MatchColumn::Dport => "dport",
            MatchColumn::TcpFlags => "tcp_flags",
            MatchColumn::Dscp => "dscp",
            MatchColumn::IcmpType => "icmp_type:8",
            MatchColumn::IcmpCode => "icmp_code:8",
        }
    }

    pub fn field(self) -> Field {
        known_field(self.title()).expect("each column is a field")
    }

    pub fn bits(self, family: Family) -> u32 {
        match self {
            MatchColumn::Dst | MatchColumn::Src => family.bits(),
            MatchColumn::Proto | MatchColumn::IcmpType | MatchColumn::IcmpCode => 8,
            MatchColumn::Sport | MatchColumn::Dport => 16,
            MatchColumn::TcpFlags => 12,
            MatchColumn::Dscp => 6,
        }
    }
}

/// A packet matches if, in every column listed here, it has one of the listed values. No column at
/// all matches every packet.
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
        for (&column, values) in other.0.iter() {
            both.require(column, values.clone());
        }
        both
    }

    pub fn is_possible(&self) -> bool {
        self.0.values().all(|values| !values.is_empty())
    }

    /// Whether every packet of `inner` matches. This is a quick test: it says no where only several
    /// of our ranges together cover one of theirs.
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

    /// The packets that match one of `these` and also one of `those`.
    pub fn product(these: &[Criteria], those: &[Criteria]) -> Vec<Criteria> {
        these
            .iter()
            .flat_map(|a| those.iter().filter(|b| a.meets(b)).map(|b| a.and(b)))
            .filter(Criteria::is_possible)
            .collect()
    }

    /// The packets that match these criteria and not `other`, in parts that do not overlap.
    pub fn without(&self, other: &Criteria, family: Family) -> Vec<Criteria> {
        if !self.meets(other) {
            return vec![self.clone()];
        }
        let mut parts = Vec::new();
        let mut inside = self.clone();
        for (&column, values) in &other.0 {
            let mut outside = inside.clone();
            outside.require(column, other_values(values, column.bits(family)));
            parts.extend(Some(outside).filter(Criteria::is_possible));
            inside.require(column, values.clone());
        }
        parts
    }

    pub fn bounds(&self) -> AddressBounds {
        AddressBounds([MatchColumn::Dst, MatchColumn::Src].map(
            |column| {
                match self.0.get(&column) {
                    Some(all) => all
                        .iter()
                        .fold((u128::MAX, 0), |(lo, hi), it| (lo.min(it.lo()), hi.max(it.hi()))),
                    None => (0, u128::MAX),
                }
            },
        ))
    }

    /// The CSV cells for some columns. An unconstrained `dst` is written as `0.0.0.0/0` or `::/0`,
    /// so that the row keeps its family.
    pub fn cells(&self, columns: &[MatchColumn], family: Family) -> Vec<String> {
        let cell = |column: &MatchColumn| {
            let field = column.field();
            let all = Values::all(column.bits(family));
            let Some(values) = self.0.get(column).filter(|values| !values.contains(&all)) else {
                return if *column == MatchColumn::Dst {
                    Cidr::all(family).to_string()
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

    /// Splits the criteria into parts that each fit one CSV row. A row stands for the product of
    /// its lists, and that has a limit.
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

/// The lowest and highest destination and source of some criteria. Comparing these is a quick way to
/// rule out most pairs of a long list.
#[derive(Clone, Copy)]
pub struct AddressBounds([(u128, u128); 2]);

impl AddressBounds {
    #[inline]
    pub fn meet(&self, other: &AddressBounds) -> bool {
        self.0.iter().zip(&other.0).all(|(a, b)| a.0 <= b.1 && b.0 <= a.1)
    }
}

pub fn common_values(these: &[Values], those: &[Values]) -> Vec<Values> {
    let mut common: Vec<Values> =
        these.iter().flat_map(|a| those.iter().filter_map(|b| a.intersection(b))).collect();
    common.sort_unstable();
    common.dedup();
    common
}

/// The complement of `values` in a field that has `bits` bits.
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
    let mut gaps = Vec::new();
    let mut free = Some(0);
    for interval in intervals {
        let Some(from) = free else { break };
        if from < interval.lo() {
            gaps.push(Values::range(from, interval.lo() - 1));
        }
        free = interval.hi().checked_add(1).map(|after| after.max(from));
    }
    gaps.extend(free.filter(|&from| from <= last).map(|from| Values::range(from, last)));
    gaps
}

pub fn prefix_values(prefix: IpNet) -> Values {
    Values::block(bits_of(prefix.addr()), u32::from(prefix.max_prefix_len() - prefix.prefix_len()))
}
