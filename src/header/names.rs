//! Names that stand for field values, as IANA and the common vendors assign them.

use super::field::FieldKind;

/// The first name of a number is the one that reports use.
#[rustfmt::skip]
const PROTOCOLS: &[(&str, u16)] = &[
    ("icmp", 1), ("igmp", 2), ("ipip", 4), ("ipinip", 4), ("tcp", 6), ("egp", 8), ("udp", 17),
    ("dccp", 33), ("rsvp", 46), ("gre", 47), ("esp", 50), ("ah", 51), ("ahp", 51), ("icmpv6", 58),
    ("icmp6", 58), ("ipv6-icmp", 58), ("eigrp", 88), ("ospf", 89), ("pim", 103), ("vrrp", 112),
    ("l2tp", 115), ("sctp", 132), ("udplite", 136),
];

#[rustfmt::skip]
const PORTS: &[(&str, u16)] = &[
    ("echo", 7), ("discard", 9), ("daytime", 13), ("chargen", 19), ("ftp-data", 20), ("ftp", 21),
    ("ssh", 22), ("telnet", 23), ("smtp", 25), ("time", 37), ("whois", 43), ("tacacs", 49),
    ("domain", 53), ("dns", 53), ("bootps", 67), ("bootpc", 68), ("tftp", 69), ("gopher", 70),
    ("finger", 79), ("http", 80), ("www", 80), ("kerberos", 88), ("pop3", 110), ("sunrpc", 111),
    ("ident", 113), ("nntp", 119), ("ntp", 123), ("msrpc", 135), ("netbios-ns", 137),
    ("netbios-dgm", 138), ("netbios-ssn", 139), ("netbios-ss", 139), ("imap", 143), ("snmp", 161),
    ("snmptrap", 162), ("snmp-trap", 162), ("bgp", 179), ("irc", 194), ("ldap", 389),
    ("https", 443), ("microsoft-ds", 445), ("smb", 445), ("smtps", 465), ("isakmp", 500),
    ("syslog", 514), ("lpd", 515), ("rip", 520), ("rtsp", 554), ("submission", 587),
    ("ldaps", 636), ("ldp", 646), ("rsync", 873), ("imaps", 993), ("pop3s", 995),
    ("openvpn", 1194), ("ms-sql-s", 1433), ("pptp", 1723), ("radius", 1812),
    ("radius-acct", 1813), ("nfs", 2049), ("mysql", 3306), ("rdp", 3389), ("vxlan", 4789),
    ("sip", 5060), ("postgresql", 5432), ("postgres", 5432), ("redis", 6379), ("http-alt", 8080),
];

#[rustfmt::skip]
const DSCP: &[(&str, u16)] = &[
    ("cs0", 0), ("cs1", 8), ("cs2", 16), ("cs3", 24), ("cs4", 32), ("cs5", 40), ("cs6", 48),
    ("cs7", 56), ("af11", 10), ("af12", 12), ("af13", 14), ("af21", 18), ("af22", 20),
    ("af23", 22), ("af31", 26), ("af32", 28), ("af33", 30), ("af41", 34), ("af42", 36),
    ("af43", 38), ("ef", 46),
];

#[rustfmt::skip]
const ETHER_TYPES: &[(&str, u16)] = &[
    ("ipv4", 0x0800), ("ip", 0x0800), ("arp", 0x0806), ("ipv6", 0x86dd), ("mpls", 0x8847),
    ("lldp", 0x88cc),
];

pub fn value_of(kind: FieldKind, name: &str) -> Option<u128> {
    let table = match kind {
        FieldKind::Protocol => PROTOCOLS,
        FieldKind::Port => PORTS,
        FieldKind::Dscp => DSCP,
        FieldKind::EtherType => ETHER_TYPES,
        _ => &[],
    };
    table.iter().find(|entry| entry.0.eq_ignore_ascii_case(name)).map(|entry| entry.1.into())
}

pub fn protocol_name(number: u128) -> Option<&'static str> {
    PROTOCOLS.iter().find(|entry| u128::from(entry.1) == number).map(|entry| entry.0)
}
