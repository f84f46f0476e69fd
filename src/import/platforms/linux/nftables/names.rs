//! The words that nftables has for numbers. `nft describe` lists them.

use super::syntax::Expression;
use crate::header::{Family, Values};
use crate::import::platforms::linux::iptables_matches::{address_bits, addresses};
use crate::import::platforms::linux::protocols::linux_protocol;
use crate::import::syntax::{dscp_number, number_below, port_number, value_range};

/// The kind of value that a key has.
#[derive(Clone, Copy, PartialEq)]
pub enum Names {
    Address(Family),
    Protocol,
    Port,
    Dscp,
    /// These words, and numbers.
    Listed(&'static [(&'static str, u32)]),
}

pub const NUMBERS: Names = Names::Listed(&[]);
pub const EXISTENCE: Names = Names::Listed(&[("missing", 0), ("exists", 1)]);
pub const DIRECTIONS: Names = Names::Listed(&[("original", 0), ("reply", 1)]);
pub const FAMILIES: Names = Names::Listed(&[("ipv4", 2), ("ipv6", 10)]);

#[rustfmt::skip]
pub const ETHER_TYPES: Names = Names::Listed(&[
    ("ip", 0x800), ("arp", 0x806), ("ip6", 0x86dd), ("vlan", 0x8100), ("8021q", 0x8100), ("8021ad", 0x88a8),
]);

#[rustfmt::skip]
pub const PACKET_TYPES: Names = Names::Listed(&[
    ("host", 0), ("unicast", 0), ("broadcast", 1), ("multicast", 2), ("other", 3),
]);

#[rustfmt::skip]
pub const TCP_FLAGS: Names = Names::Listed(&[
    ("fin", 1), ("syn", 2), ("rst", 4), ("psh", 8), ("ack", 16), ("urg", 32), ("ecn", 64), ("cwr", 128),
]);

#[rustfmt::skip]
pub const STATES: Names = Names::Listed(&[
    ("invalid", 1), ("established", 2), ("related", 4), ("new", 8), ("untracked", 64),
]);

#[rustfmt::skip]
pub const STATUSES: Names = Names::Listed(&[
    ("expected", 1), ("seen-reply", 2), ("assured", 4), ("confirmed", 8), ("snat", 0x10),
    ("dnat", 0x20), ("dying", 0x200),
]);

#[rustfmt::skip]
pub const ADDRESS_TYPES: Names = Names::Listed(&[
    ("unspec", 0), ("unicast", 1), ("local", 2), ("broadcast", 3), ("anycast", 4), ("multicast", 5),
    ("blackhole", 6), ("unreachable", 7), ("prohibit", 8),
]);

#[rustfmt::skip]
pub const ICMP_TYPES: Names = Names::Listed(&[
    ("echo-reply", 0), ("destination-unreachable", 3), ("source-quench", 4), ("redirect", 5),
    ("echo-request", 8), ("router-advertisement", 9), ("router-solicitation", 10),
    ("time-exceeded", 11), ("parameter-problem", 12), ("timestamp-request", 13),
    ("timestamp-reply", 14), ("info-request", 15), ("info-reply", 16), ("address-mask-request", 17),
    ("address-mask-reply", 18),
]);

#[rustfmt::skip]
pub const ICMP_CODES: Names = Names::Listed(&[
    ("net-unreachable", 0), ("host-unreachable", 1), ("prot-unreachable", 2), ("port-unreachable", 3),
    ("frag-needed", 4), ("net-prohibited", 9), ("host-prohibited", 10), ("admin-prohibited", 13),
]);

#[rustfmt::skip]
pub const ICMPV6_TYPES: Names = Names::Listed(&[
    ("destination-unreachable", 1), ("packet-too-big", 2), ("time-exceeded", 3),
    ("parameter-problem", 4), ("echo-request", 128), ("echo-reply", 129), ("mld-listener-query", 130),
    ("mld-listener-report", 131), ("mld-listener-done", 132), ("mld-listener-reduction", 132),
    ("nd-router-solicit", 133), ("nd-router-advert", 134), ("nd-neighbor-solicit", 135),
    ("nd-neighbor-advert", 136), ("nd-redirect", 137), ("router-renumbering", 138),
    ("ind-neighbor-solicit", 141), ("ind-neighbor-advert", 142), ("mld2-listener-report", 143),
]);

#[rustfmt::skip]
pub const ICMPV6_CODES: Names = Names::Listed(&[
    ("no-route", 0), ("admin-prohibited", 1), ("addr-unreachable", 3), ("port-unreachable", 4),
    ("policy-fail", 5), ("reject-route", 6),
]);

impl Names {
    fn number_of_word(self, word: &str) -> Option<u128> {
        match self {
            Names::Address(family) => address_bits(word, family),
            Names::Protocol => linux_protocol(word),
            Names::Port => port_number(word),
            Names::Dscp => dscp_number(word)
                .or((word == "lephb").then_some(1))
                .or((word == "va").then_some(44)),
            Names::Listed(names) => {
                let named = names.iter().find(|known| known.0 == word).map(|known| known.1.into());
                named.or_else(|| number_below(word, 32))
            }
        }
    }

    /// The value of a constant expression, such as `syn | ack`.
    pub fn number(self, expression: &Expression) -> Option<u128> {
        match expression {
            Expression::Value(word) => self.number_of_word(word),
            Expression::Binary(operator, sides) => {
                Some(operator.apply(self.number(&sides[0])?, self.number(&sides[1])?))
            }
            _ => None,
        }
    }

    /// The same for one that may be a range or a prefix too.
    pub fn values(self, expression: &Expression) -> Option<Values> {
        match (self, expression) {
            (Names::Address(family), Expression::Value(word)) if word.contains('/') => {
                addresses(word, family).ok()
            }
            (_, Expression::Value(word)) if let Some((value, length)) = word.split_once('/') => {
                // nft shows `meta mark & 0xff000000 == 0x1000000` as a prefix of the mark.
                let length =
                    number_below(length, 6).filter(|&length| length <= 32 && self == NUMBERS)?;
                Some(Values::block(self.number_of_word(value)?, 32 - length as u32))
            }
            (_, Expression::Value(word)) => {
                value_range(word, '-', |word| self.number_of_word(word))
            }
            _ => self.number(expression).map(Values::one),
        }
    }
}
