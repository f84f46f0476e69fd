//! Access lists and their groups, in a configuration or in the output of `show access-lists`.

use super::list_line::LineWords;
use crate::header::{CellError, Values, bits_of};
use crate::import::formats::linux::word_after;
use crate::import::model::{
    AccessList, Criteria, Device, GroupKind, GroupMember, LineAction, ListLine, ListName,
    MatchColumn, Notes, Topic, address_with_mask, parse_address, prefix_values,
};
use crate::input::snapshot::parse_prefix;
use std::collections::BTreeMap;

#[derive(Clone, Default)]
enum ListSection {
    #[default]
    Outside,
    List {
        name: ListName,
        is_standard: bool,
    },
    /// A list of something else than IP packets.
    OtherList,
    Group(GroupKind, String),
}

/// Follows the lines of one file. Indentation tells nothing, since lone lists often have none.
#[derive(Default)]
pub struct ListReader {
    section: ListSection,
    lists: BTreeMap<ListName, (AccessList, Vec<Option<u64>>)>,
    groups: BTreeMap<(GroupKind, String), Vec<GroupMember>>,
    notes: Notes,
    pub wants_all_flags: bool,
}

/// The words of a line, without counters and comments.
pub fn list_words(line: &str) -> Vec<&str> {
    let (mut words, mut is_aside) = (Vec::new(), false);
    for word in line.split_whitespace().take_while(|word| !word.starts_with('!')) {
        is_aside |= word.starts_with(['(', '[']);
        words.extend((!is_aside).then(|| word.trim_end_matches(',')));
        is_aside &= !word.ends_with([')', ']']);
    }
    words
}

/// Whether the words begin a list or a group.
pub fn is_list_heading(words: &[&str]) -> bool {
    section_of(words).is_some()
        || matches!(words, ["access-list", number, _, _, ..] if number.parse::<u16>().is_ok())
}

fn section_of(words: &[&str]) -> Option<ListSection> {
    let lower: Vec<String> = words.iter().map(|word| word.to_lowercase()).collect();
    let lower: Vec<&str> = lower.iter().map(String::as_str).collect();
    let name = || words[words.len() - 1].trim_end_matches(';').to_owned();
    let list = |family: &str, is_standard| ListSection::List {
        name: ListName { name: name(), is_ipv6: family == "ipv6" },
        is_standard,
    };
    let addresses = |is_ipv6| ListSection::Group(GroupKind::Addresses { is_ipv6 }, name());
    Some(match lower[..] {
        [
            "ip" | "ipv4" | "ipv6",
            "access-list",
            "logging"
            | "log-update"
            | "resequence"
            | "persistent"
            | "match-local-traffic"
            | "helper"
            | "maximum",
            _,
            ..,
        ] => return None,
        [family @ ("ip" | "ipv4" | "ipv6"), "access-list" | "acl", _]
        | [family @ ("ip" | "ipv4" | "ipv6"), "access", "list", _] => list(family, false),
        [family @ ("ip" | "ipv6"), "access-list", kind @ ("standard" | "extended" | "fqdn"), _] => {
            list(family, kind == "standard")
        }
        [
            kind @ ("standard" | "extended" | "reflexive"),
            family @ ("ip" | "ipv6"),
            "access",
            "list",
            _,
        ]
        | [family @ ("ip" | "ipv6"), kind @ "fqdn", "access", "list", _] => {
            list(family, kind == "standard")
        }
        ["mac" | "arp" | "ethernet-services", "access-list", ..]
        | [_, "access-list", "role-based", _]
        | ["mac", "access", "list", _]
        | [_, "mac", "access", "list", _]
        | ["role-based", _, "access", "list", _] => ListSection::OtherList,
        ["object-group", "network" | "v6-network", _]
        | ["network" | "v6-network", "object", "group", _] => {
            addresses(lower.contains(&"v6-network"))
        }
        ["object-group", "network", family, _]
        | ["object-group", family, "address", _]
        | [family, "address", "object-group", _] => addresses(family == "ipv6"),
        ["object-group", "port", _]
        | ["object-group", "ip", "port", _]
        | ["protocol", "port", "object-group", _] => ListSection::Group(GroupKind::Ports, name()),
        ["object-group", "service" | "v6-service", _]
        | ["service" | "v6-service", "object", "group", _] => {
            ListSection::Group(GroupKind::Services, name())
        }
        _ => return None,
    })
}

impl ListReader {
    /// Tells whether the line was one of a list or a group.
    pub fn take(&mut self, line: &str, origin: impl Fn() -> String) -> Result<bool, CellError> {
        let words = list_words(line);
        if let Some(section) = section_of(&words) {
            self.enter(section, &origin);
            return Ok(true);
        }
        let (number, rest) = match words[..] {
            [first, ref rest @ ..] | ["sequence" | "seq", first, ref rest @ ..]
                if let Ok(number) = first.parse::<u64>() =>
            {
                (Some(number), rest)
            }
            _ => {
                (word_after(&words, "sequence").and_then(|number| number.parse().ok()), &words[..])
            }
        };
        match (self.section.clone(), rest) {
            (_, ["no", heading @ ..])
                if let Some(ListSection::List { name, .. }) = section_of(heading) =>
            {
                drop(self.lists.remove(&name))
            }
            (_, ["access-list", name, entry @ ..])
                if let Ok(list @ (1..=199 | 1300..=2699)) = name.parse::<u16>() =>
            {
                let (name, is_standard) = (
                    ListName { name: (*name).to_owned(), is_ipv6: false },
                    matches!(list, ..100 | 1300..2000),
                );
                self.enter(ListSection::List { name: name.clone(), is_standard }, &origin);
                self.section = ListSection::Outside;
                return self.entry(&name, is_standard, None, entry, origin());
            }
            (_, ["access-list", name, ..]) if name.parse::<u16>().is_ok() => {
                self.notes.add(Topic::OtherLists, (*name).to_owned())
            }
            (ListSection::Outside, _) => return Ok(false),
            (
                _,
                []
                | [
                    "remark" | "description" | "Description" | "statistics" | "counters"
                    | "fragment-rules" | "ignore" | "hardware",
                    ..,
                ],
            ) => {}
            (ListSection::OtherList, ["permit" | "deny", ..]) => {}
            (ListSection::List { .. }, ["fragments", ..]) => {
                self.notes.add(Topic::Fragments, origin())
            }
            (ListSection::List { name, is_standard }, entry)
                if self.entry(&name, is_standard, number, entry, origin())? => {}
            (ListSection::List { .. }, _) if number.is_some() => {
                return Err(CellError::new(
                    "not a line of an access list",
                    "check that the list is whole",
                ));
            }
            (ListSection::Group(kind, name), member)
                if line.starts_with([' ', '\t'])
                    || number.is_some()
                    || matches!(
                        member_of(kind, member),
                        GroupMember::Criteria(_) | GroupMember::Group(_)
                    ) =>
            {
                self.groups
                    .entry((kind, name))
                    .or_default()
                    .push(member_of(kind, if member.is_empty() { &words } else { member }));
            }
            _ => {
                self.section = ListSection::Outside;
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn enter(&mut self, section: ListSection, origin: &impl Fn() -> String) {
        match &section {
            ListSection::List { name, .. } => {
                self.lists.entry(name.clone()).or_insert_with(|| {
                    (AccessList { origin: origin(), ..AccessList::default() }, Vec::new())
                });
            }
            ListSection::OtherList => self.notes.add(Topic::OtherLists, origin()),
            _ => {}
        }
        self.section = section;
    }

    /// Tells whether the words are an entry.
    fn entry(
        &mut self,
        name: &ListName,
        is_standard: bool,
        number: Option<u64>,
        words: &[&str],
        origin: String,
    ) -> Result<bool, CellError> {
        let maybe = |what: &str| {
            Some(ListLine {
                doubt: Some(what.to_owned()),
                ..ListLine::new(LineAction::Permit, origin.clone())
            })
        };
        let line = match words {
            ["remark", ..] => return Ok(true),
            ["evaluate" | "dynamic" | "Dynamic", ..] | ["permit", "response", ..] => {
                maybe("earlier traffic")
            }
            [verb @ ("permit" | "deny"), rest @ ..] => {
                let line = ListLine::new(
                    if *verb == "permit" { LineAction::Permit } else { LineAction::Deny },
                    origin.clone(),
                );
                // IOS-XR has lines of both kinds in one list.
                let has_protocol_name =
                    rest.first().is_some_and(|word| ["ip", "tcp", "udp", "icmp"].contains(word));
                let is_standard = is_standard && !has_protocol_name
                    || rest.first().is_some_and(|word| {
                        ["any", "host"].contains(word) || parse_prefix(word).is_ok()
                    }) && !name.is_ipv6;
                let has_protocol = !rest
                    .first()
                    .is_some_and(|word| ["any", "host"].contains(word) || word.contains(':'));
                let rest =
                    [if is_standard || has_protocol { &[][..] } else { &["ipv6"] }, rest].concat();
                LineWords {
                    rest: &rest,
                    is_ipv6: name.is_ipv6,
                    line,
                    wants_all_flags: self.wants_all_flags,
                }
                .entry(is_standard)?
            }
            _ => return Ok(false),
        };
        match (line, self.lists.get_mut(name)) {
            (Some(line), Some((list, numbers))) => {
                list.lines.push(line);
                numbers.push(number);
            }
            _ => self.notes.add(Topic::Fragments, origin),
        }
        Ok(true)
    }

    pub fn finish(self, device: &mut Device) {
        for (name, (mut list, numbers)) in self.lists {
            // A line without a number goes after those before it.
            let places = numbers.iter().scan(0, |highest: &mut u64, number| {
                let place = number.unwrap_or(highest.saturating_add(10));
                *highest = place.max(*highest);
                Some(place)
            });
            let mut placed: Vec<(u64, ListLine)> = places.zip(list.lines).collect();
            placed.sort_by_key(|line| line.0);
            list.lines = placed.into_iter().map(|line| line.1).collect();
            device.lists.by_name.insert(name, list);
        }
        device.lists.groups.extend(self.groups);
        device.notes.append(self.notes);
    }
}

fn member_of(kind: GroupKind, words: &[&str]) -> GroupMember {
    let is_ipv6 = kind == GroupKind::Addresses { is_ipv6: true };
    let mut reader = LineWords {
        rest: words,
        is_ipv6,
        line: ListLine::new(LineAction::Permit, String::new()),
        wants_all_flags: false,
    };
    let mut protocol = None;
    let addresses =
        |values| GroupMember::Criteria(vec![Criteria::of(MatchColumn::Dst, vec![values])]);
    match (kind, words) {
        (_, ["group-object" | "object-group", name]) => {
            return GroupMember::Group((*name).to_owned());
        }
        (GroupKind::Addresses { .. }, ["any"]) => {
            return addresses(Values::all(MatchColumn::Dst.bits(is_ipv6)));
        }
        (GroupKind::Addresses { .. }, ["range", first, last]) => {
            let ends = [first, last].map(|end| {
                parse_address(end).ok().filter(|end| end.is_ipv6() == is_ipv6).map(bits_of)
            });
            return ends[0]
                .zip(ends[1])
                .filter(|(lo, hi)| lo <= hi)
                .map_or(GroupMember::NotUnderstood, |(lo, hi)| addresses(Values::range(lo, hi)));
        }
        // IOS writes a netmask there, and NX-OS a wildcard.
        (GroupKind::Addresses { is_ipv6: false }, [address, mask])
            if let Some(subnet) = address_with_mask(address, mask.trim_start_matches('/'))
                .filter(|subnet| subnet.prefix_len() > 0 && subnet.addr().is_ipv4()) =>
        {
            return addresses(prefix_values(subnet));
        }
        (GroupKind::Addresses { .. }, _) if reader.address(MatchColumn::Dst).is_ok() => {}
        (GroupKind::Ports, ["eq" | "neq" | "lt" | "gt" | "range", ..]) => {
            reader.ports(MatchColumn::Dport)
        }
        (GroupKind::Services, [_, ..]) => {
            protocol = reader.protocol();
            if let ["source", rest @ ..] = reader.rest {
                let end = rest
                    .iter()
                    .skip(1)
                    .position(|word| ["eq", "neq", "lt", "gt", "range"].contains(word))
                    .map_or(rest.len(), |at| at + 1);
                reader.rest = &rest[..end];
                reader.ports(MatchColumn::Sport);
                reader.rest = if reader.rest.is_empty() { &rest[end..] } else { words };
            }
            reader.ports(MatchColumn::Dport);
        }
        _ => return GroupMember::NotUnderstood,
    }
    let line =
        reader.options(protocol).filter(|line| line.doubt.is_none() && line.groups.is_empty());
    line.map_or(GroupMember::NotUnderstood, |line| GroupMember::Criteria(line.criteria))
}
