//! What a netfilter rule asks of a packet.

use std::collections::BTreeMap;

use enumset::EnumSetType;

use super::criteria::{Criteria, MatchColumn};
use super::marks::MarkValue;
use crate::header::{Family, Values};

#[derive(Clone, PartialEq)]
pub enum Condition {
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Not(Box<Condition>),
    Family(Family),
    /// The header meets one of these criteria.
    Header(Vec<Criteria>),
    /// The header met these criteria before NAT.
    Original(Criteria),
    Host(HostTest),
    Mark(MarkValue, Values),
    /// The connection is in one of these states.
    State(ConnectionStates),
    /// The packet is in an ipset. Each flag says whether that dimension takes the source.
    IpSet(String, Vec<bool>),
    /// An earlier rule has added this very packet to a list of `-m recent`.
    Recent(String),
    /// Its answer is known for the first packet of a flow, and may differ for later ones. The text
    /// tells one such test from another.
    FirstPacket(bool, String),
    Assumed(Assumption, bool),
    /// It is not modelled. The text says what it is, for the user.
    Unknown(String),
}

/// A test that the host answers, from the packet's interfaces and from its own addresses and routes.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum HostTest {
    /// The interface has this name. A `+` at its end stands for any rest.
    Named(Direction, String),
    /// The interface is a bridge, or is on one.
    OnBridge(Direction),
    /// The packet passes this device: the interface itself, or one below it.
    Passes(Direction, String),
    /// An address is of one of these types. With a direction, only that interface's addresses are local.
    AddressType(MatchColumn, AddressTypes, Option<Direction>),
    /// There is a route back to the source. A strict test wants it to leave by the incoming interface.
    ReturnPath { is_strict: bool },
}

impl HostTest {
    /// Whether its answer depends on the incoming interface.
    pub fn is_of_ingress(&self) -> bool {
        match self {
            HostTest::Named(direction, _)
            | HostTest::OnBridge(direction)
            | HostTest::Passes(direction, _) => *direction == Direction::In,
            HostTest::AddressType(_, _, limit) => *limit == Some(Direction::In),
            HostTest::ReturnPath { .. } => true,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Direction {
    In,
    Out,
}

bitflags::bitflags! {
    /// The first five have the kernel's values, and a packet is in exactly one of them.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub struct ConnectionStates: u16 {
        const INVALID = 1;
        const ESTABLISHED = 2;
        const RELATED = 4;
        const NEW = 8;
        const UNTRACKED = 64;
        const SNAT = 256;
        const DNAT = 512;
        /// IPVS has picked a server for it.
        const BALANCED = 1024;
    }
}

impl ConnectionStates {
    pub const TRACKED: Self = Self::NEW.union(Self::ESTABLISHED).union(Self::RELATED);
    pub const EXCLUSIVE: Self = Self::TRACKED.union(Self::INVALID).union(Self::UNTRACKED);
}

bitflags::bitflags! {
    /// Each has the bit of the kernel's number for that type of route.
    #[derive(Clone, Copy, PartialEq, Eq, Hash)]
    pub struct AddressTypes: u16 {
        const UNSPEC = 1;
        const UNICAST = 1 << 1;
        const LOCAL = 1 << 2;
        const BROADCAST = 1 << 3;
        const ANYCAST = 1 << 4;
        const MULTICAST = 1 << 5;
        const BLACKHOLE = 1 << 6;
        const UNREACHABLE = 1 << 7;
        const PROHIBIT = 1 << 8;
    }
}

/// What is taken for granted about a packet, where a dump cannot tell. Reports name it.
#[derive(Debug, EnumSetType)]
pub enum Assumption {
    RateLimits,
    Lists,
    SetMembers,
    SourcePort,
    HopLimit,
    IpvsTracking,
}

impl Assumption {
    pub fn text(self) -> &'static str {
        match self {
            Assumption::RateLimits => "rate limits are not exceeded",
            Assumption::Lists => "lists that traffic fills do not hold a packet's address",
            Assumption::SetMembers => "sets that change have the members that the dump shows",
            Assumption::SourcePort => "NAT keeps a source port, or takes the first of its range",
            Assumption::HopLimit => "a packet's TTL or hop limit is between 2 and 254",
            Assumption::IpvsTracking => "the connections of IPVS are tracked",
        }
    }
}

impl Condition {
    pub const ALWAYS: Condition = Condition::All(Vec::new());
    pub const NEVER: Condition = Condition::Any(Vec::new());
    pub const TRACKED: Condition = Condition::State(ConnectionStates::TRACKED);

    pub fn constant(holds: bool) -> Condition {
        if holds { Condition::ALWAYS } else { Condition::NEVER }
    }

    pub fn field(column: MatchColumn, values: Vec<Values>) -> Condition {
        Condition::Header(vec![Criteria::of(column, values)])
    }

    pub fn protocol(number: u128) -> Condition {
        Condition::field(MatchColumn::Proto, vec![Values::one(number)])
    }

    /// A test of the TTL or hop limit. It is known if all usual values give the same answer.
    pub fn hop_limit(holds: impl Fn(u128) -> Option<bool>) -> Option<Condition> {
        let first = holds(2)?;
        let is_constant = (3..=254).all(|value| holds(value) == Some(first));
        is_constant.then_some(Condition::Assumed(Assumption::HopLimit, first))
    }

    pub fn negated_if(self, is_negated: bool) -> Condition {
        if is_negated { Condition::Not(Box::new(self)) } else { self }
    }

    /// Joins the tests of the header into one, where that makes no more criteria.
    pub fn all(conditions: impl IntoIterator<Item = Condition>) -> Condition {
        let mut all = Vec::new();
        let mut header: Option<Vec<Criteria>> = None;
        let flattened = conditions.into_iter().flat_map(|condition| match condition {
            Condition::All(inner) => inner,
            other => vec![other],
        });
        for condition in flattened {
            match (condition, &mut header) {
                (Condition::Header(criteria), None) => header = Some(criteria),
                (Condition::Header(more), Some(known)) if more.len().min(known.len()) <= 1 => {
                    *known = Criteria::product(known, &more);
                }
                (other, _) => all.push(other),
            }
        }
        // The family comes first, since an address means nothing in the other one.
        all.sort_by_key(|condition| !matches!(condition, Condition::Family(_)));
        let place = all.partition_point(|condition| matches!(condition, Condition::Family(_)));
        all.splice(place..place, header.map(Condition::Header));
        if all.len() == 1 { all.remove(0) } else { Condition::All(all) }
    }

    /// Joins the tests of the header that differ only in their first column, as a set's members do.
    pub fn any(conditions: impl IntoIterator<Item = Condition>) -> Condition {
        let mut any = Vec::new();
        let mut alike: BTreeMap<(MatchColumn, Criteria), Vec<Values>> = BTreeMap::new();
        for condition in conditions {
            let Condition::Header(criteria) = condition else {
                any.push(condition);
                continue;
            };
            for mut rest in criteria {
                let Some((column, values)) = rest.0.pop_first() else { return Condition::ALWAYS };
                alike.entry((column, rest)).or_default().extend(values);
            }
        }
        if !alike.is_empty() {
            let joined = alike.into_iter().map(|((column, mut rest), values)| {
                rest.0.insert(column, values);
                rest
            });
            any.insert(0, Condition::Header(joined.collect()));
        }
        if any.len() == 1 { any.remove(0) } else { Condition::Any(any) }
    }

    /// Calls `visit` on each single test.
    pub fn each_test<'a>(&'a self, visit: &mut impl FnMut(&'a Condition)) {
        match self {
            Condition::All(inner) | Condition::Any(inner) => {
                inner.iter().for_each(|condition| condition.each_test(visit))
            }
            Condition::Not(inner) => inner.each_test(visit),
            test => visit(test),
        }
    }
}

/// Whether an interface has a name that a rule asks for, such as `eth0` or `eth+`.
pub fn is_name_of(pattern: &str, name: &str) -> bool {
    pattern.strip_suffix('+').map_or(name == pattern, |start| name.starts_with(start))
}
