//! What each key of nftables reads, such as `ip saddr` or `ct state`.

use super::names::{
    ADDRESS_TYPES, DIRECTIONS, ETHER_TYPES, EXISTENCE, FAMILIES, ICMP_CODES, ICMP_TYPES,
    ICMPV6_CODES, ICMPV6_TYPES, NUMBERS, Names, PACKET_TYPES, STATES, STATUSES, TCP_FLAGS,
};
use crate::header::Family;
use crate::import::model::{Condition, Direction, HostTest, MarkValue, MatchColumn};
use crate::import::platforms::linux::protocols::linux_protocol;

pub struct Key {
    pub operand: Operand,
    pub names: Names,
    /// What a packet must be for the key to apply. `tcp dport != 22` is false for UDP.
    pub needs: Condition,
}

pub enum Operand {
    Field(MatchColumn),
    /// The field as it was before NAT.
    OriginalField(MatchColumn),
    Mark(MarkValue),
    Interface(Direction),
    /// It has one of a few values, each under a condition.
    Cases(Vec<(u128, Condition)>),
    State,
    Status,
    /// For the first packet of a flow it has one of these values.
    FirstPacket(&'static [u128]),
    HopLimit,
    AddressType(MatchColumn, Option<Direction>),
}

impl Key {
    /// Whether a value without an operator asks for any of its bits.
    pub fn has_flags(&self) -> bool {
        [TCP_FLAGS, STATES, STATUSES].contains(&self.names)
    }

    /// `None` for a key that is not modelled.
    pub fn named(name: &str) -> Option<Key> {
        let words: Vec<&str> = name.split(' ').collect();
        let needs = needs_of(words[0]);
        let (operand, names) = match words[..] {
            ["ct", ref rest @ ..] => return connection_key(rest),
            ["fib", side, ref rest @ .., result] => return fib_key(side, rest, result),
            [version @ ("ip" | "ip6"), side @ ("saddr" | "daddr")] => {
                (Operand::Field(address_column(side)), Names::Address(Family::of(version == "ip6")))
            }
            ["ip", "protocol"] | ["ip6", "nexthdr"] | ["meta", "l4proto"] => {
                (Operand::Field(MatchColumn::Proto), Names::Protocol)
            }
            ["ip" | "ip6", "dscp"] => (Operand::Field(MatchColumn::Dscp), Names::Dscp),
            ["ip", "ttl"] | ["ip6", "hoplimit"] => (Operand::HopLimit, NUMBERS),
            // It is whole, and may say "don't fragment".
            ["ip", "frag-off"] => (Operand::FirstPacket(&[0, 0x4000]), NUMBERS),
            ["tcp" | "udp" | "udplite" | "sctp" | "dccp" | "th", "sport"] => {
                (Operand::Field(MatchColumn::Sport), Names::Port)
            }
            ["tcp" | "udp" | "udplite" | "sctp" | "dccp" | "th", "dport"] => {
                (Operand::Field(MatchColumn::Dport), Names::Port)
            }
            ["tcp", "flags"] => (Operand::FirstPacket(&[2]), TCP_FLAGS),
            ["icmp", "type"] => (Operand::Field(MatchColumn::IcmpType), ICMP_TYPES),
            ["icmp", "code"] => (Operand::Field(MatchColumn::IcmpCode), ICMP_CODES),
            ["icmpv6", "type"] => (Operand::Field(MatchColumn::IcmpType), ICMPV6_TYPES),
            ["icmpv6", "code"] => (Operand::Field(MatchColumn::IcmpCode), ICMPV6_CODES),
            ["exthdr", _] => (Operand::FirstPacket(&[0]), EXISTENCE),
            ["meta", "mark"] => (Operand::Mark(MarkValue::OfPacket), NUMBERS),
            ["meta", "iif" | "iifname"] => (Operand::Interface(Direction::In), NUMBERS),
            ["meta", "oif" | "oifname"] => (Operand::Interface(Direction::Out), NUMBERS),
            ["meta", "nfproto"] => (by_family([2, 10]), FAMILIES),
            ["meta", "protocol"] | ["ether", "type"] => (by_family([0x800, 0x86dd]), ETHER_TYPES),
            ["meta", "pkttype"] => (Operand::FirstPacket(&[0]), PACKET_TYPES),
            _ => return None,
        };
        Some(Key { operand, names, needs })
    }
}

/// What a packet must be to have a header, such as `tcp` or `ip6`.
pub fn needs_of(header: &str) -> Condition {
    let in_family = |family, protocol| {
        Condition::all([Condition::Family(family), Condition::protocol(protocol)])
    };
    match header {
        "ip" => Condition::Family(Family::Ipv4),
        "ip6" | "exthdr" => Condition::Family(Family::Ipv6),
        "icmp" => in_family(Family::Ipv4, 1),
        "icmpv6" => in_family(Family::Ipv6, 58),
        "tcp" | "udp" | "udplite" | "sctp" | "dccp" | "igmp" | "ah" | "esp" | "comp" | "gre" => {
            linux_protocol(header).map_or(Condition::ALWAYS, Condition::protocol)
        }
        "arp" => Condition::FirstPacket(false, header.to_owned()),
        _ => Condition::ALWAYS,
    }
}

/// Whether a key is a field of an IPv6 extension header, which a plain packet does not have.
pub fn is_of_extension_header(name: &str) -> bool {
    let (header, field) = name.split_once(' ').unwrap_or_default();
    matches!(header, "hbh" | "frag" | "dst" | "rt0" | "rt2" | "srh")
        || header == "rt" && matches!(field, "type" | "nexthdr" | "hdrlength" | "seg-left")
}

fn address_column(side: &str) -> MatchColumn {
    if side == "saddr" { MatchColumn::Src } else { MatchColumn::Dst }
}

fn by_family(values: [u128; 2]) -> Operand {
    Operand::Cases(values.into_iter().zip(Family::BOTH.map(Condition::Family)).collect())
}

fn connection_key(words: &[&str]) -> Option<Key> {
    let mut needs = Condition::TRACKED;
    let (operand, names) = match *words {
        ["state"] => {
            return Some(Key { operand: Operand::State, names: STATES, needs: Condition::ALWAYS });
        }
        ["status"] => (Operand::Status, STATUSES),
        ["mark"] => (Operand::Mark(MarkValue::OfConnection), NUMBERS),
        ["direction"] => (Operand::FirstPacket(&[0]), DIRECTIONS),
        [.., "protocol"] => (Operand::Field(MatchColumn::Proto), Names::Protocol),
        [.., "l3proto"] => (by_family([2, 10]), FAMILIES),
        ["original", "proto-src"] => (Operand::OriginalField(MatchColumn::Sport), Names::Port),
        ["original", "proto-dst"] => (Operand::OriginalField(MatchColumn::Dport), Names::Port),
        ["original", version @ ("ip" | "ip6"), side @ ("saddr" | "daddr")] => {
            needs = Condition::all([needs_of(version), needs]);
            (
                Operand::OriginalField(address_column(side)),
                Names::Address(Family::of(version == "ip6")),
            )
        }
        _ => return None,
    };
    Some(Key { operand, names, needs })
}

/// For `fib saddr . iif oif` and the like.
fn fib_key(side: &str, flags: &[&str], result: &str) -> Option<Key> {
    let limit = [("iif", Direction::In), ("oif", Direction::Out)]
        .into_iter()
        .find(|it| flags.contains(&it.0));
    let limit = limit.map(|it| it.1);
    let (operand, names) = match (side, result) {
        ("saddr" | "daddr", "type") => {
            (Operand::AddressType(address_column(side), limit), ADDRESS_TYPES)
        }
        ("saddr", "oif" | "oifname" | "check") if limit != Some(Direction::Out) => {
            let exists = Condition::Host(HostTest::ReturnPath { is_strict: limit.is_some() });
            (Operand::Cases(vec![(0, exists.clone().negated_if(true)), (1, exists)]), EXISTENCE)
        }
        _ => return None,
    };
    Some(Key { operand, names, needs: Condition::ALWAYS })
}
