//! The zones, policies and NAT of an SRX.
//!
//! Traffic that a policy certainly permits passes. All other traffic is an unknown and not a
//! denial, since a firewall also lets in the replies to flows that it has let out.

use ipnet::IpNet;

use super::clauses::{Clause, in_first_order, unit_name};
use super::filters::junos_port;
use crate::header::{Family, Values};
use crate::import::model::{
    Acl, AclAction, AclEntry, Acls, AffectedTraffic, Binding, BindingKind, Criteria, Device,
    GroupKind, GroupMember, GroupUse, InterfaceFacts, MatchColumn, prefix_values,
};
use crate::import::syntax::{protocol_number, value_range};
use crate::network::UnknownCause;

/// The predefined applications, each with its protocol and its first and last port.
#[rustfmt::skip]
const APPLICATIONS: [(&str, u8, u16, u16); 27] = [
    ("junos-icmp-all", 1, 0, 65535), ("junos-ping", 1, 0, 65535), ("junos-icmp6-all", 58, 0, 65535), ("junos-pingv6", 58, 0, 65535),
    ("junos-tcp-any", 6, 0, 65535), ("junos-udp-any", 17, 0, 65535), ("junos-gre", 47, 0, 65535), ("junos-ospf", 89, 0, 65535),
    ("junos-ftp", 6, 21, 21), ("junos-ssh", 6, 22, 22), ("junos-telnet", 6, 23, 23), ("junos-smtp", 6, 25, 25),
    ("junos-dns-tcp", 6, 53, 53), ("junos-dns-udp", 17, 53, 53), ("junos-tftp", 17, 69, 69), ("junos-http", 6, 80, 80),
    ("junos-pop3", 6, 110, 110), ("junos-ntp", 17, 123, 123), ("junos-imap", 6, 143, 143), ("junos-bgp", 6, 179, 179),
    ("junos-ldap", 6, 389, 389), ("junos-https", 6, 443, 443), ("junos-ike", 17, 500, 500), ("junos-syslog", 17, 514, 514),
    ("junos-imaps", 6, 993, 993), ("junos-radius", 17, 1812, 1812), ("junos-ike-nat", 17, 4500, 4500),
];

struct Security<'a> {
    file: &'a str,
    clauses: &'a [Clause<'a>],
    /// The address books and applications, as groups. Only IPv4 addresses are read.
    names: Acls,
}

pub fn read_security(file: &str, clauses: &[Clause], device: &mut Device) {
    let zoned = clauses.iter().filter_map(|&(words, line)| match *words {
        ["security", "zones", "security-zone", zone, "interfaces", name, ..] => {
            Some((zone, (name, line)))
        }
        _ => None,
    });
    let zones = in_first_order(zoned);
    let security = Security { file, clauses, names: names_in(clauses) };
    for (from, members) in &zones {
        for &(name, line) in members {
            let name = unit_name(name);
            let mut port = InterfaceFacts {
                zone: Some((*from).to_owned()),
                ..InterfaceFacts::named(&name, format!("{file}:{line}"))
            };
            let translated: Vec<Criteria> = security
                .translated(&["destination", "static"], from, None)
                .into_iter()
                .flat_map(|line| line.criteria)
                .collect();
            let kind = BindingKind::Unmodelled(
                UnknownCause::Nat,
                "destination NAT".to_owned(),
                AffectedTraffic::Matching(translated.clone()),
            );
            if !translated.is_empty() {
                port.bindings.push(Binding { is_inbound: true, kind, origin: port.origin.clone() });
            }
            device.interfaces.push(port);
        }
        for (to, _) in &zones {
            device.zone_policies.insert(
                [(*from).to_owned(), (*to).to_owned()],
                security.policy(from, to, members[0].1),
            );
        }
    }
}

fn names_in(clauses: &[Clause]) -> Acls {
    let mut names = Acls::default();
    let mut add = |kind, name: &str, member| {
        names.groups.entry((kind, name.to_owned())).or_default().push(member)
    };
    let service = |protocol: u128, ports: Values| {
        GroupMember::Criteria(vec![
            Criteria::of(MatchColumn::Proto, vec![Values::one(protocol)])
                .and(&Criteria::of(MatchColumn::Dport, vec![ports])),
        ])
    };
    for (name, protocol, first, last) in APPLICATIONS {
        add(
            GroupKind::Services,
            name,
            service(protocol.into(), Values::range(first.into(), last.into())),
        );
    }
    let addresses = GroupKind::Addresses { family: Family::Ipv4 };
    let mut settings = Vec::new();
    for (words, _) in clauses {
        match **words {
            ["security", "address-book", _, ref entry @ ..]
            | ["security", "zones", "security-zone", _, "address-book", ref entry @ ..] => {
                match *entry {
                    [_, _, "description", ..] => {}
                    ["address", name, ref value @ ..] => {
                        let prefix = value
                            .last()
                            .and_then(|text| text.parse::<IpNet>().ok())
                            .filter(|prefix| prefix.addr().is_ipv4());
                        add(
                            addresses,
                            name,
                            prefix.map_or(GroupMember::NotUnderstood, |prefix| {
                                GroupMember::Criteria(vec![Criteria::of(
                                    MatchColumn::Dst,
                                    vec![prefix_values(prefix)],
                                )])
                            }),
                        );
                    }
                    ["address-set", name, _, member] => {
                        add(addresses, name, GroupMember::Group(member.to_owned()))
                    }
                    _ => {}
                }
            }
            [
                "applications",
                "application-set",
                name,
                "application" | "application-set",
                member,
            ] => add(GroupKind::Services, name, GroupMember::Group(member.to_owned())),
            ["applications", "application", name, ref setting @ ..]
                if !matches!(setting, ["description" | "inactivity-timeout", ..]) =>
            {
                settings.push((name, setting))
            }
            _ => {}
        }
    }
    for (name, settings) in in_first_order(settings.into_iter()) {
        let member = match settings[..] {
            [["protocol", protocol]] => {
                protocol_number(protocol).map(|protocol| service(protocol, Values::all(16)))
            }
            [["protocol", protocol], ["destination-port", ports]] => protocol_number(protocol)
                .zip(value_range(ports, '-', junos_port))
                .map(|(protocol, ports)| service(protocol, ports)),
            _ => None,
        };
        add(GroupKind::Services, name, member.unwrap_or(GroupMember::NotUnderstood));
    }
    names
}

impl Security<'_> {
    /// The policy between two zones, as an ACL for IPv4. It permits only what certainly passes
    /// without NAT.
    fn policy(&self, from: &str, to: &str, line: u64) -> Acl {
        let of_zones = self.clauses.iter().filter_map(|&(words, line)| match *words {
            [
                "security",
                "policies",
                "from-zone",
                a,
                "to-zone",
                b,
                "policy",
                name,
                ref rest @ ..,
            ] if [a, b] == [from, to] => Some((name, (rest, line))),
            _ => None,
        });
        let global = self.clauses.iter().filter_map(|&(words, line)| match *words {
            ["security", "policies", "global", "policy", name, ref rest @ ..] => {
                Some((name, (rest, line)))
            }
            _ => None,
        });
        let mut lines = self.translated(&["source", "static"], from, Some(to));
        for (name, clauses) in in_first_order(of_zones).into_iter().chain(in_first_order(global)) {
            let mut line = self.matching(&clauses);
            let actions = || {
                clauses.iter().map(|clause| clause.0).filter(|words| matches!(words, ["then", action, ..] if !["log", "count"].contains(action)))
            };
            if !actions().all(|words| words == ["then", "permit"]) {
                line.action = AclAction::Unknown(UnknownCause::Firewall);
                line.unmodelled = Some(format!("the policy {name}"));
            }
            lines.push(line);
        }
        let origin = format!("{}:{line}", self.file);
        let permits_the_rest = self
            .clauses
            .iter()
            .any(|clause| clause.0 == ["security", "policies", "default-policy", "permit-all"]);
        let rest = AclEntry {
            unmodelled: Some(format!("no policy from {from} to {to}")),
            ..AclEntry::new(AclAction::Unknown(UnknownCause::Firewall), origin.clone())
        };
        if !permits_the_rest {
            lines.push(rest);
        }
        Acl { lines, origin, is_derived: true, permits_the_rest, ..Acl::default() }
    }

    /// An unknown entry for each NAT rule of these `kinds` that may apply between two zones.
    fn translated(&self, kinds: &[&str], from: &str, to: Option<&str>) -> Vec<AclEntry> {
        let of_sets = self.clauses.iter().filter_map(|&(words, line)| match *words {
            ["security", "nat", kind, "rule-set", name, ref rest @ ..] if kinds.contains(&kind) => {
                Some(((kind, name), (rest, line)))
            }
            _ => None,
        });
        let mut lines = Vec::new();
        for ((kind, _), clauses) in in_first_order(of_sets) {
            let is_for = |direction: &str, zone: Option<&str>| {
                let mut named = clauses
                    .iter()
                    .filter(|(words, _)| matches!(words, [first, "zone", _] if *first == direction))
                    .peekable();
                named.peek().is_none()
                    || named.any(|(words, _)| zone.is_none_or(|zone| words[2] == zone))
            };
            // Static NAT also rewrites the sources of what goes the other way.
            let is_reversed = kind == "static" && to.is_some();
            if !(if is_reversed {
                is_for("from", to)
            } else {
                is_for("from", Some(from)) && is_for("to", to)
            }) {
                continue;
            }
            let rules = in_first_order(clauses.iter().filter_map(|&(words, line)| {
                Some((*words.strip_prefix(&["rule"])?.first()?, (&words[2..], line)))
            }));
            for (name, clauses) in rules.iter().filter(|(_, clauses)| {
                !clauses.iter().any(|clause| matches!(clause.0, ["then", _, "off"]))
            }) {
                let line = if is_reversed {
                    self.matching(&[(&[], clauses[0].1)])
                } else {
                    self.matching(clauses)
                };
                lines.push(AclEntry {
                    action: AclAction::Unknown(UnknownCause::Nat),
                    unmodelled: Some(format!("the rule {name}")),
                    ..line
                });
            }
        }
        lines
    }

    /// A line that permits what the clauses under `match` describe.
    fn matching(&self, clauses: &[Clause]) -> AclEntry {
        let mut line = AclEntry::new(AclAction::Permit, format!("{}:{}", self.file, clauses[0].1));
        let conditions = clauses.iter().filter_map(|(words, _)| {
            Some((
                words.strip_prefix(&["match"])?.first()?.trim_end_matches("-name"),
                *words.last()?,
            ))
        });
        for (condition, values) in in_first_order(conditions) {
            let column = match condition {
                "source-address" => Some(MatchColumn::Src),
                "destination-address" => Some(MatchColumn::Dst),
                "application" => Some(MatchColumn::Proto),
                _ => None,
            };
            let of_value = |value: &str| match (value, value.parse::<IpNet>()) {
                ("any" | "any-ipv4", _) => Some(vec![Criteria::default()]),
                ("any-ipv6", _) | (_, Ok(IpNet::V6(_))) => Some(Vec::new()),
                (_, Ok(prefix)) => Some(vec![Criteria::of(column?, vec![prefix_values(prefix)])]),
                _ => {
                    let named = AclEntry {
                        groups: vec![GroupUse { name: value.to_owned(), column: column? }],
                        ..AclEntry::new(AclAction::Permit, String::new())
                    };
                    Some(self.names.expanded(&named, Family::Ipv4))
                        .filter(|line| line.unmodelled.is_none())
                        .map(|line| line.criteria)
                }
            };
            match values
                .iter()
                .map(|value| of_value(value))
                .collect::<Option<Vec<_>>>()
                .filter(|_| column.is_some() || values == ["any"])
            {
                Some(criteria) => line.require_any(&criteria.concat()),
                None => line.depend_on(format!("the {condition} of a policy")),
            }
        }
        line
    }
}
