//! The names that devices use for ports, protocols and ICMP messages, beyond those that a snapshot
//! accepts.

use crate::header::{Family, FieldKind, Values, value_of};
use crate::import::model::MatchColumn;

#[rustfmt::skip]
const PORTS: [(&str, u16); 73] = [
    ("tcpmux", 1), ("systat", 11), ("netstat", 15), ("nameserver", 42), ("tacacs-ds", 65), ("dhcp", 67),
    ("kerberos-sec", 88), ("dnsix", 195), ("hostname", 101), ("pop2", 109), ("auth", 113),
    ("xdmcp", 177), ("z39-50", 210), ("imap3", 220), ("ptp-event", 319), ("ptp-general", 320),
    ("ups", 401), ("mobile-ip", 434), ("mobileip-agent", 434), ("mobilip-mn", 435), ("snpp", 444),
    ("kpasswd", 464), ("pim-auto-rp", 496), ("biff", 512), ("exec", 512), ("login", 513), ("who", 513),
    ("cmd", 514), ("rsh", 514), ("printer", 515), ("talk", 517), ("ntalk", 518), ("ripng", 521),
    ("ripv6", 521), ("timed", 525), ("uucp", 540), ("klogin", 543), ("kshell", 544),
    ("dhcpv6-client", 546), ("dhcpv6-server", 547), ("tunnel", 604), ("asf-rmcp", 623), ("msdp", 639),
    ("krb-prop", 754), ("krbupdate", 760), ("vmnet", 175), ("socks", 1080), ("afs", 1483),
    ("sqlnet", 1521), ("l2tp", 1701), ("radacct", 1813), ("hsrp", 1985), ("nfsd", 2049),
    ("zephyr-srv", 2102), ("zephyr-clt", 2103), ("zephyr-hm", 2104), ("eklogin", 2105),
    ("ekshell", 2106), ("rkinit", 2108), ("cvspserver", 2401), ("lsp-ping", 3503), ("bfd", 3784),
    ("bfd-echo", 3785), ("drip", 3949), ("mlag", 4432), ("non500-isakmp", 4500),
    ("multihop-bfd", 4784), ("gnmi", 6030), ("micro-bfd", 6784), ("sbfd", 7784),
    ("onep-plain", 15001), ("onep-tls", 15002), ("mlag-arp-sync", 50002),
];

#[rustfmt::skip]
const PROTOCOLS: [(&str, u8); 10] = [
    ("hop-by-hop", 0), ("hbh", 0), ("igrp", 9), ("routing", 43), ("fragment", 44), ("no-next-header", 59),
    ("dstopts", 60), ("nos", 94), ("pcp", 108), ("snp", 109),
];

/// A name, its type, and its code. The code is -1 if the name covers all codes.
type IcmpName = (&'static str, u8, i16);

#[rustfmt::skip]
const ICMP: [IcmpName; 50] = [
    ("echo-reply", 0, -1), ("unreachable", 3, -1), ("net-unreachable", 3, 0), ("network-unreachable", 3, 0),
    ("host-unreachable", 3, 1), ("protocol-unreachable", 3, 2), ("port-unreachable", 3, 3),
    ("packet-too-big", 3, 4), ("fragmentation-needed", 3, 4), ("source-route-failed", 3, 5),
    ("network-unknown", 3, 6), ("host-unknown", 3, 7), ("host-isolated", 3, 8), ("dod-net-prohibited", 3, 9),
    ("dod-host-prohibited", 3, 10), ("net-tos-unreachable", 3, 11), ("host-tos-unreachable", 3, 12),
    ("administratively-prohibited", 3, 13), ("host-precedence-unreachable", 3, 14),
    ("precedence-unreachable", 3, 15), ("source-quench", 4, -1), ("redirect", 5, -1), ("net-redirect", 5, 0),
    ("host-redirect", 5, 1), ("net-tos-redirect", 5, 2), ("host-tos-redirect", 5, 3),
    ("alternate-address", 6, -1), ("echo", 8, -1), ("echo-request", 8, -1), ("router-advertisement", 9, -1),
    ("router-solicitation", 10, -1), ("router-solicit", 10, -1), ("time-exceeded", 11, -1),
    ("ttl-exceeded", 11, 0), ("ttl-eq-zero-during-transit", 11, 0), ("reassembly-timeout", 11, 1),
    ("parameter-problem", 12, -1), ("general-parameter-problem", 12, 0), ("option-missing", 12, 1),
    ("no-room-for-option", 12, 2), ("timestamp-request", 13, -1), ("timestamp", 13, -1),
    ("timestamp-reply", 14, -1), ("information-request", 15, -1), ("information-reply", 16, -1),
    ("mask-request", 17, -1), ("mask-reply", 18, -1), ("traceroute", 30, -1), ("conversion-error", 31, -1),
    ("mobile-redirect", 32, -1),
];

#[rustfmt::skip]
const ICMPV6: [IcmpName; 32] = [
    ("unreachable", 1, -1), ("destination-unreachable", 1, -1), ("no-route", 1, 0), ("no-admin", 1, 1),
    ("beyond-scope", 1, 2), ("port-unreachable", 1, 4), ("packet-too-big", 2, -1), ("time-exceeded", 3, -1),
    ("hop-limit", 3, 0), ("reassembly-timeout", 3, 1), ("parameter-problem", 4, -1), ("header", 4, 0),
    ("next-header", 4, 1), ("parameter-option", 4, 2), ("echo-request", 128, -1), ("echo", 128, -1),
    ("echo-reply", 129, -1), ("mld-query", 130, -1), ("membership-query", 130, -1), ("mld-report", 131, -1),
    ("membership-report", 131, -1), ("mld-reduction", 132, -1), ("router-solicitation", 133, -1),
    ("router-solicit", 133, -1), ("router-advertisement", 134, -1), ("nd-ns", 135, -1),
    ("neighbor-solicit", 135, -1), ("nd-na", 136, -1), ("neighbor-advertisement", 136, -1),
    ("redirect", 137, -1), ("router-renumbering", 138, -1), ("mldv2", 143, -1),
];

const PRECEDENCES: [[&str; 2]; 8] = [
    ["routine", ""],
    ["priority", ""],
    ["immediate", ""],
    ["flash", ""],
    ["flash-override", ""],
    ["critical", "critical-ecp"],
    ["internet", "internet-control"],
    ["network", "net-control"],
];
const TCP_FLAGS: [&str; 8] = ["fin", "syn", "rst", "psh", "ack", "urg", "ece", "cwr"];

pub fn number_below(word: &str, bits: u32) -> Option<u128> {
    let number = word
        .strip_prefix("0x")
        .map_or_else(|| word.parse(), |digits| u128::from_str_radix(digits, 16));
    number.ok().filter(|number| number >> bits == 0)
}

fn named<T: Copy + Into<u128>>(
    word: &str,
    kind: FieldKind,
    bits: u32,
    more: &[(&str, T)],
) -> Option<u128> {
    let own = || more.iter().find(|known| known.0 == word).map(|known| known.1.into());
    number_below(word, bits).or_else(own).or_else(|| value_of(kind, word))
}

pub fn port_number(word: &str) -> Option<u128> {
    named(word, FieldKind::Port, 16, &PORTS)
}

pub fn protocol_number(word: &str) -> Option<u128> {
    named(word, FieldKind::Protocol, 8, &PROTOCOLS)
}

pub fn dscp_number(word: &str) -> Option<u128> {
    named(word, FieldKind::Dscp, 6, &[("default", 0u8), ("be", 0)])
}

/// The DSCP values of an IP precedence.
pub fn precedence_values(word: &str) -> Option<Values> {
    let by_name =
        || PRECEDENCES.iter().position(|names| names.contains(&word)).map(|place| place as u128);
    number_below(word, 3).or_else(by_name).map(|precedence| Values::block(precedence << 3, 3))
}

/// A message's type, and its code if the name tells one.
pub fn icmp_message(word: &str, family: Family) -> Option<(u128, Option<u128>)> {
    let found = if family == Family::Ipv6 { &ICMPV6[..] } else { &ICMP }
        .iter()
        .find(|known| known.0 == word);
    found
        .map(|&(_, kind, code)| (kind.into(), code.try_into().ok()))
        .or(number_below(word, 8).map(|kind| (kind, None)))
}

/// The values of the TCP flags field in which one flag is set, or is clear.
pub fn flag_values(word: &str, is_set: bool) -> Option<Values> {
    let word = word.to_lowercase().replace("push", "psh").replace("urgent", "urg");
    let bit = 1 << TCP_FLAGS.iter().position(|flag| *flag == word)?;
    Some(Values::masked(
        if is_set { bit } else { 0 },
        bit,
        MatchColumn::TcpFlags.bits(Family::Ipv4),
    ))
}

/// What `established` matches: ACK or RST is set.
pub fn established_flags() -> Vec<Values> {
    ["ack", "rst"].iter().filter_map(|flag| flag_values(flag, true)).collect()
}

/// Parses `80`, `http` or `1024-65535`, where `joint` is the dash. A name may have a dash in it
/// too, as `ftp-data` does.
pub fn value_range(
    word: &str,
    joint: char,
    number: impl Fn(&str) -> Option<u128>,
) -> Option<Values> {
    let of_two = |(at, _)| {
        Some((number(&word[..at])?, number(&word[at + 1..])?)).filter(|(lo, hi)| lo <= hi)
    };
    number(word).map(Values::one).or_else(|| {
        word.match_indices(joint).find_map(of_two).map(|(lo, hi)| Values::range(lo, hi))
    })
}
