//! The firewall filters of Junos.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use ipnet::IpNet;

use super::clauses::{Clause, in_first_order, unit_name};
use super::harmless::IN_FILTERS;
use super::routes::junos_prefix;
use crate::header::{Family, HasFamily, Values};
use crate::import::model::{
    Acl, AclAction, AclEntry, AclName, Configuration, Criteria, Device, IngressTest, MatchColumn,
    NoteKind, Notes, common_values, other_values, prefix_values,
};
use crate::import::syntax::{
    dscp_number, established_flags, flag_values, icmp_message, number_below, port_number,
    precedence_values, protocol_number, value_range,
};
use crate::network::UnknownCause;
use crate::util::Map;

/// Actions that do not change where a packet goes.
#[rustfmt::skip]
const IGNORED_ACTIONS: [&str; 12] = [
    "count", "log", "syslog", "sample", "policer", "three-color-policer", "loss-priority", "forwarding-class",
    "port-mirror", "port-mirror-instance", "traffic-class-count", "service-accounting",
];

/// The families of IP that the filters of a `family` see.
pub fn families_of(family_word: &str) -> &'static [Family] {
    match family_word {
        "inet" => &[Family::Ipv4],
        "inet6" => &[Family::Ipv6],
        "ethernet-switching" | "bridge" | "any" => &Family::BOTH,
        _ => &[],
    }
}

/// A filter for frames may have the same name as one for packets, so it gets its family too.
pub fn acl_name(family_word: &str, name: &str) -> String {
    if family_word.starts_with("inet") {
        name.to_owned()
    } else {
        format!("{name} ({family_word})")
    }
}

/// What the terms of filters refer to by name.
#[derive(Default)]
struct Definitions<'a> {
    /// An item that is no prefix, such as `apply-path` in an excerpt, is `None`.
    prefix_lists: Map<&'a str, Vec<Option<IpNet>>>,
    interface_sets: Map<&'a str, Vec<String>>,
    /// Each unit that has `filter group NUMBER`, with its family and that number.
    interface_groups: Vec<(String, Family, u128)>,
}

pub fn read_filters(file: &str, clauses: &[Clause], device: &mut Device) {
    let mut definitions = Definitions::default();
    let mut filters: BTreeMap<(&str, &str), Vec<Clause>> = BTreeMap::new();
    for &(words, line) in clauses {
        match *words {
            ["policy-options", "prefix-list", name, ref item @ ..] => definitions
                .prefix_lists
                .entry(name)
                .or_default()
                .extend(item.first().map(|text| junos_prefix(text))),
            ["firewall", "interface-set", name, .., unit] => {
                definitions.interface_sets.entry(name).or_default().push(unit_pattern(unit))
            }
            [
                "interfaces",
                name,
                "unit",
                unit,
                "family",
                family_word,
                "filter",
                "group",
                number,
            ] => {
                let group = number_below(number, 8).map(|number| {
                    (format!("{name}.{unit}"), Family::of(family_word == "inet6"), number)
                });
                definitions.interface_groups.extend(group);
            }
            ["firewall", "family", family_word, "filter", name, ref rest @ ..] => {
                filters.entry((family_word, name)).or_default().push((rest, line))
            }
            ["firewall", "filter", name, ref rest @ ..] => {
                filters.entry(("inet", name)).or_default().push((rest, line))
            }
            _ => {}
        }
    }
    let is_whole = device.configuration == Configuration::Whole;
    for ((family_word, name), clauses) in filters {
        for &family in families_of(family_word) {
            let is_for_frames = !family_word.starts_with("inet");
            let reader =
                FilterReader { file, family, is_for_frames, is_whole, definitions: &definitions };
            let mut acl = reader.list(&clauses, &mut device.notes);
            // A term that is dead for IPv6 may well be alive for IPv4.
            acl.is_derived = is_for_frames && family == Family::Ipv6;
            device.acls.by_name.insert(AclName { name: acl_name(family_word, name), family }, acl);
        }
    }
}

/// A name without a unit stands for unit 0, unless it ends in a wildcard.
fn unit_pattern(name: &str) -> String {
    if name.ends_with('*') { name.to_owned() } else { unit_name(name) }
}

struct FilterReader<'a> {
    file: &'a str,
    family: Family,
    is_for_frames: bool,
    /// The whole configuration is in the dump.
    is_whole: bool,
    definitions: &'a Definitions<'a>,
}

impl FilterReader<'_> {
    fn list(&self, clauses: &[Clause], notes: &mut Notes) -> Acl {
        let terms = in_first_order(clauses.iter().filter_map(|&(words, line)| match words {
            ["term", name, rest @ ..] => Some((*name, (rest, line))),
            _ => None,
        }));
        let mut lines = Vec::new();
        for &(words, line) in clauses {
            if let [first, ..] = *words
                && (first != "term" || words.len() == 1)
                && !IN_FILTERS.contains(&first)
            {
                let unknown = AclEntry::new(
                    AclAction::Unknown(UnknownCause::Unrecognised),
                    format!("{}:{line}", self.file),
                );
                lines.push(AclEntry {
                    unmodelled: Some(format!("`{first}` in a filter")),
                    ..unknown
                });
            }
        }
        for (_, clauses) in &terms {
            // A term that decides nothing still leaves the implicit discard at the end.
            lines.push(self.term(clauses, notes).unwrap_or_else(|| {
                AclEntry::without_effect(format!("{}:{}", self.file, clauses[0].1))
            }));
        }
        Acl { lines, origin: format!("{}:{}", self.file, clauses[0].1), ..Acl::default() }
    }

    /// `None` for a term that accepts and discards nothing, such as one with `next term`.
    fn term(&self, clauses: &[Clause], notes: &mut Notes) -> Option<AclEntry> {
        let mut line = AclEntry::new(AclAction::Permit, format!("{}:{}", self.file, clauses[0].1));
        let conditions = in_first_order(clauses.iter().filter_map(|(words, _)| match words {
            ["from", "ip-version", _, name, values @ ..] | ["from", name, values @ ..] => {
                Some((*name, values))
            }
            _ => None,
        }));
        if conditions.iter().any(|(name, _)| *name == "is-fragment") {
            notes.add(NoteKind::Fragments, line.origin);
            return None;
        }
        self.take_addresses(&conditions, &mut line);
        for (name, values) in conditions.iter().filter(|(name, _)| address_side(name).is_none()) {
            if let Some(test) = self.ingress_test(name, values) {
                line.ingress.push(test);
                continue;
            }
            if self.is_for_frames && self.family == Family::Ipv6 && *name != "ether-type" {
                // Switches differ on whether such a condition looks into IPv6.
                line.depend_on(format!("`{name}` for IPv6 in a filter of frames"));
            }
            match self.condition(name, values) {
                Some(criteria) => line.require_any(&criteria),
                None => line.depend_on(format!("`{name}`")),
            }
        }
        for (words, _) in clauses {
            match words {
                ["then", "next", "term"] => return None,
                ["then", "discard" | "reject", ..] => line.action = AclAction::Deny,
                ["then", "accept"] | ["from", ..] | [] => {}
                ["then", action, ..] if IGNORED_ACTIONS.contains(action) => {}
                ["then", action, ..] | [action, ..] => {
                    (line.action, line.unmodelled) = (
                        AclAction::Unknown(UnknownCause::PolicyRouting),
                        Some(format!("`{action}` in a filter")),
                    )
                }
            }
        }
        Some(line)
    }

    /// All addresses and prefix lists for one side make one condition. In it the longest prefix
    /// decides, so `except` cuts a hole into a wider prefix.
    fn take_addresses(&self, conditions: &[(&str, Vec<&[&str]>)], line: &mut AclEntry) {
        let bits = MatchColumn::Dst.bits(self.family);
        let sided =
            conditions.iter().filter_map(|condition| Some((address_side(condition.0)?, condition)));
        for (columns, conditions) in in_first_order(sided) {
            let mut items: Vec<Option<(Values, bool)>> = Vec::new();
            for (name, words) in conditions
                .iter()
                .flat_map(|(name, items)| items.iter().map(move |words| (name, words)))
            {
                let text = words.first().copied().unwrap_or_default();
                let is_excepted = words.contains(&"except");
                let own = |prefix: &Option<IpNet>| {
                    prefix.is_none_or(|prefix| prefix.family() == self.family)
                };
                match self.definitions.prefix_lists.get(text).filter(|_| name.ends_with("list")) {
                    Some(list) => items.extend(
                        list.iter()
                            .copied()
                            .filter(own)
                            .map(|prefix| Some((prefix_values(prefix?), is_excepted))),
                    ),
                    None if self.is_for_frames
                        && junos_prefix(text)
                            .is_some_and(|prefix| prefix.family() != self.family) => {}
                    None => items.push(self.address(text).map(|values| (values, is_excepted))),
                }
            }
            let Some(mut items) = items.into_iter().collect::<Option<Vec<_>>>() else {
                line.depend_on("addresses that the dump does not tell");
                continue;
            };
            items.sort_by_key(|item| Reverse(item.0.last_index()));
            let mut matched: Vec<Values> = Vec::new();
            for (values, is_excepted) in items {
                if is_excepted {
                    matched = common_values(&matched, &other_values(&[values], bits))
                } else {
                    matched.push(values)
                }
            }
            line.require_any(
                &columns
                    .iter()
                    .map(|&column| Criteria::of(column, matched.clone()))
                    .collect::<Vec<_>>(),
            );
        }
    }

    fn address(&self, text: &str) -> Option<Values> {
        let masked = || {
            text.split_once('/').and_then(|(address, mask)| {
                Some((address.parse::<Ipv4Addr>().ok()?, mask.parse::<Ipv4Addr>().ok()?))
            })
        };
        let prefix =
            junos_prefix(text).filter(|prefix| prefix.family() == self.family).map(prefix_values);
        prefix.or_else(|| {
            masked().filter(|_| self.family == Family::Ipv4).map(|(address, mask)| {
                Values::masked(address.to_bits().into(), mask.to_bits().into(), 32)
            })
        })
    }

    /// For the conditions on the interface by which a packet arrived.
    fn ingress_test(&self, name: &str, items: &[&[&str]]) -> Option<IngressTest> {
        let words = items.iter().copied().flatten().copied();
        let interfaces = match name {
            "interface" => words.map(unit_pattern).collect(),
            "interface-set" => words
                .map(|set| self.definitions.interface_sets.get(set).cloned())
                .collect::<Option<Vec<_>>>()?
                .concat(),
            "interface-group" | "interface-group-except" if self.is_whole => {
                let numbers = words
                    .map(|word| value_range(word, '-', |it| number_below(it, 8)))
                    .collect::<Option<Vec<_>>>()?;
                // Group 0 has the units that are in no other, which this cannot list.
                if numbers.iter().any(|range| range.lo() == 0) {
                    return None;
                }
                let is_member = |(_, family, number): &&(String, Family, u128)| {
                    *family == self.family
                        && numbers.iter().any(|range| range.contains(&Values::one(*number)))
                };
                self.definitions
                    .interface_groups
                    .iter()
                    .filter(is_member)
                    .map(|member| member.0.clone())
                    .collect()
            }
            _ => return None,
        };
        Some(IngressTest { interfaces, is_negated: name.ends_with("-except") })
    }

    /// `None` for a condition that is not understood.
    fn condition(&self, name: &str, items: &[&[&str]]) -> Option<Vec<Criteria>> {
        let (name, is_negated) =
            name.strip_suffix("-except").map_or((name, false), |name| (name, true));
        let words = || items.iter().copied().flatten().copied();
        let ranges = |number: &dyn Fn(&str) -> Option<u128>| {
            words().map(|word| value_range(word, '-', number)).collect::<Option<Vec<_>>>()
        };
        let (columns, values): (&[MatchColumn], _) = match name {
            "protocol" | "next-header" | "ip-protocol" | "payload-protocol" => (
                &[MatchColumn::Proto],
                ranges(&|word| if word == "ipv6" { Some(41) } else { protocol_number(word) })?,
            ),
            "source-port" => (&[MatchColumn::Sport], ranges(&junos_port)?),
            "destination-port" => (&[MatchColumn::Dport], ranges(&junos_port)?),
            "port" => (&[MatchColumn::Sport, MatchColumn::Dport], ranges(&junos_port)?),
            "dscp" | "traffic-class" => (&[MatchColumn::Dscp], ranges(&dscp_number)?),
            "precedence" => {
                (&[MatchColumn::Dscp], words().map(precedence_values).collect::<Option<_>>()?)
            }
            "icmp-type" => (
                &[MatchColumn::IcmpType],
                ranges(&|word| icmp_message(word, self.family).map(|message| message.0))?,
            ),
            "icmp-code" => (
                &[MatchColumn::IcmpCode],
                ranges(&|word| {
                    number_below(word, 8).or_else(|| icmp_message(word, self.family)?.1)
                })?,
            ),
            "ether-type" => {
                let is_own = |word| match word {
                    "ipv4" | "0x0800" => Some(self.family == Family::Ipv4),
                    "ipv6" | "0x86dd" => Some(self.family == Family::Ipv6),
                    "arp" | "0x0806" | "mpls-unicast" | "mpls-multicast" | "oam" => Some(false),
                    _ => None,
                };
                let matches =
                    words().map(is_own).collect::<Option<Vec<_>>>()?.contains(&true) != is_negated;
                return Some(if matches { vec![Criteria::default()] } else { Vec::new() });
            }
            "tcp-established" => (&[MatchColumn::TcpFlags], established_flags()),
            "tcp-initial" => (&[MatchColumn::TcpFlags], flags_where("syn & !ack")?),
            "tcp-flags" => {
                (&[MatchColumn::TcpFlags], flags_where(&words().collect::<Vec<_>>().join("|"))?)
            }
            _ => return None,
        };
        let values =
            if is_negated { other_values(&values, columns[0].bits(self.family)) } else { values };
        Some(columns.iter().map(|&column| Criteria::of(column, values.clone())).collect())
    }
}

/// The columns that an address condition looks at. With two of them, either may match.
fn address_side(condition: &str) -> Option<&'static [MatchColumn]> {
    match condition.trim_start_matches("ip-") {
        "source-address" | "source-prefix-list" => Some(&[MatchColumn::Src]),
        "destination-address" | "destination-prefix-list" => Some(&[MatchColumn::Dst]),
        "address" | "prefix-list" => Some(&[MatchColumn::Src, MatchColumn::Dst]),
        _ => None,
    }
}

/// The TCP flags for which an expression such as `(syn & !ack) | rst` holds.
fn flags_where(expression: &str) -> Option<Vec<Values>> {
    let text = expression.trim();
    let outermost = |marks: &[char]| {
        let mut depth = 0;
        text.char_indices().find(|&(_, c)| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0 && marks.contains(&c)
        })
    };
    if text.len() > 200 {
        None
    } else if let Some((at, _)) = outermost(&['|', ',']) {
        Some([flags_where(&text[..at])?, flags_where(&text[at + 1..])?].concat())
    } else if let Some((at, _)) = outermost(&['&', '+']) {
        Some(common_values(&flags_where(&text[..at])?, &flags_where(&text[at + 1..])?))
    } else if let Some(negated) = text.strip_prefix('!') {
        Some(other_values(&flags_where(negated)?, 12))
    } else if let Some(inner) = text.strip_prefix('(') {
        flags_where(inner.strip_suffix(')')?)
    } else {
        flag_values(text, true)
            .or_else(|| number_below(text, 8).map(|bits| Values::masked(bits, bits, 12)))
            .map(|values| vec![values])
    }
}

/// Junos has its own number for one name.
pub fn junos_port(word: &str) -> Option<u128> {
    if word == "kpasswd" { Some(761) } else { port_number(word) }
}
