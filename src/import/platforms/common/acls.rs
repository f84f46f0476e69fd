//! ACLs and their object groups, in a configuration or in the output of `show access-lists`.

use std::collections::BTreeMap;

use super::acl_entry::EntryParser;
use super::acl_headings::{AclSection, acl_words, is_standard_number, section_of};
use super::dialect::ConfigDialect;
use super::statements::ConfigStatement;
use crate::error::Problems;
use crate::header::{CellError, Family, HasFamily, Values, bits_of};
use crate::import::files::CommandOutput;
use crate::import::model::{
    Acl, AclAction, AclEntry, AclName, Criteria, Device, GroupKind, GroupMember, MatchColumn,
    NoteKind, Notes, address_with_mask, parse_address, prefix_values,
};
use crate::import::syntax::word_after;
use crate::input::snapshot::parse_prefix;

/// Follows the lines of one file. It cannot rely on indentation, since ACLs that are saved alone
/// often have none.
pub struct AclReader<'a> {
    section: AclSection,
    /// Each ACL, with the sequence number of each of its entries.
    lists: BTreeMap<AclName, (Acl, Vec<Option<u64>>)>,
    groups: BTreeMap<(GroupKind, String), Vec<GroupMember>>,
    notes: Notes,
    dialect: &'a ConfigDialect,
}

fn not_an_entry() -> CellError {
    CellError::new(
        "not a line of an access list",
        "check that the list is whole, and has nothing else in it",
    )
}

/// Whether a line of an ACL is one that matches no packet, such as a remark or a setting of counters.
fn is_setting(words: &[&str]) -> bool {
    let words = match words {
        ["no" | "default", rest @ ..] => rest,
        _ => words,
    };
    matches!(
        words,
        [] | [
            "remark"
                | "description"
                | "Description"
                | "statistics"
                | "counters"
                | "fragment-rules"
                | "ignore"
                | "hardware"
                | "exit",
            ..
        ] | ["Total", "rules" | "ACEs", ..]
            | ["Configured" | "Active", "on", ..]
    )
}

impl<'a> AclReader<'a> {
    pub fn new(dialect: &'a ConfigDialect) -> AclReader<'a> {
        AclReader {
            section: AclSection::Outside,
            lists: BTreeMap::new(),
            groups: BTreeMap::new(),
            notes: Notes::default(),
            dialect,
        }
    }

    /// Reads a top-level statement with all that is under it, and tells whether it belonged to an ACL
    /// or a group. Within those, a line that is not understood is a problem.
    pub fn take_block(
        &mut self,
        output: &CommandOutput,
        block: &ConfigStatement,
        problems: &mut Problems,
    ) -> bool {
        let was_in_list = matches!(self.section, AclSection::List { .. });
        let is_entry = |it: &ConfigStatement| {
            it.words().iter().take(2).any(|word| ["permit", "deny"].contains(word))
        };
        for (index, statement) in std::iter::once(block).chain(block.descendants()).enumerate() {
            let is_nested = index > 0;
            let error = match self
                .take(&statement.text, is_nested, || format!("{}:{}", output.file, statement.line))
            {
                Ok(true) => continue,
                // A stray line in an ACL has ended it, and has taken the entries after it as its own.
                Ok(false)
                    if !is_nested
                        && was_in_list
                        && !self.dialect.is_harmless(&block.words())
                        && !block.text.contains("-list")
                        && block.children.iter().any(is_entry) =>
                {
                    not_an_entry()
                }
                Ok(false) if !is_nested => return false,
                Ok(false) => not_an_entry(),
                Err(error) => error,
            };
            problems.push(output.problem(statement.line, error).quoting(&statement.text));
        }
        true
    }

    /// Reads a line, and tells whether it belonged to an ACL or a group.
    fn take(
        &mut self,
        line: &str,
        is_nested: bool,
        origin: impl Fn() -> String,
    ) -> Result<bool, CellError> {
        let words = acl_words(line);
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
                if let Some(AclSection::List { name, .. }) = section_of(heading) =>
            {
                drop(self.lists.remove(&name))
            }
            (_, ["access-list", name, entry @ ..])
                if let Some(is_standard) = is_standard_number(name) =>
            {
                let name = AclName { name: (*name).to_owned(), family: Family::Ipv4 };

                self.enter(AclSection::List { name: name.clone(), is_standard }, &origin);
                self.section = AclSection::Outside;
                return self
                    .entry(&name, is_standard, None, entry, origin())?
                    .then_some(true)
                    .ok_or_else(not_an_entry);
            }
            (_, ["access-list", name, ..]) if name.parse::<u16>().is_ok() => {
                self.notes.add(NoteKind::OtherLists, (*name).to_owned())
            }
            (AclSection::Outside, ["permit" | "deny", _, ..]) => {
                return Err(CellError::new(
                    "an entry outside any access list",
                    "check that the list is whole, and has nothing else in it",
                ));
            }
            (AclSection::Outside, _) => return Ok(false),
            (_, setting) if is_setting(setting) => {}
            (AclSection::OtherList, entry)
                if is_nested || matches!(entry, ["permit" | "deny", ..]) => {}
            (AclSection::List { .. }, ["fragments", ..]) => {
                self.notes.add(NoteKind::Fragments, origin())
            }
            (AclSection::List { name, is_standard }, entry)
                if self.entry(&name, is_standard, number, entry, origin())? => {}
            (AclSection::List { .. }, _) if is_nested || number.is_some() => {
                return Err(not_an_entry());
            }
            (AclSection::Group(kind, name), member)
                if is_nested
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
                self.section = AclSection::Outside;
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn enter(&mut self, section: AclSection, origin: &impl Fn() -> String) {
        match &section {
            AclSection::List { name, .. } => {
                self.lists
                    .entry(name.clone())
                    .or_insert_with(|| (Acl { origin: origin(), ..Acl::default() }, Vec::new()));
            }
            AclSection::OtherList => self.notes.add(NoteKind::OtherLists, origin()),
            _ => {}
        }
        self.section = section;
    }

    /// Adds an entry to an ACL, and tells whether the words were one.
    fn entry(
        &mut self,
        name: &AclName,
        is_standard: bool,
        number: Option<u64>,
        words: &[&str],
        origin: String,
    ) -> Result<bool, CellError> {
        let maybe = |what: &str| {
            Some(AclEntry {
                unmodelled: Some(what.to_owned()),
                ..AclEntry::new(AclAction::Permit, origin.clone())
            })
        };
        let line = match words {
            ["remark", ..] => return Ok(true),
            ["evaluate" | "dynamic" | "Dynamic", ..] | ["permit", "response", ..] => {
                maybe("earlier traffic")
            }
            [verb @ ("permit" | "deny"), rest @ ..] => {
                let line = AclEntry::new(
                    if *verb == "permit" { AclAction::Permit } else { AclAction::Deny },
                    origin.clone(),
                );
                // IOS-XR mixes standard and extended entries in one ACL.
                let has_protocol_name =
                    rest.first().is_some_and(|word| ["ip", "tcp", "udp", "icmp"].contains(word));
                let is_standard = is_standard && !has_protocol_name
                    || rest.first().is_some_and(|word| {
                        ["any", "host"].contains(word) || parse_prefix(word).is_ok()
                    }) && name.family == Family::Ipv4;
                let has_protocol = !rest
                    .first()
                    .is_some_and(|word| ["any", "host"].contains(word) || word.contains(':'));
                let rest =
                    [if is_standard || has_protocol { &[][..] } else { &["ipv6"] }, rest].concat();
                EntryParser { rest: &rest, family: name.family, line, dialect: self.dialect }
                    .entry(is_standard)?
            }
            _ => return Ok(false),
        };
        if line.is_none() {
            self.notes.add(NoteKind::Fragments, origin.clone());
        }
        if let Some((list, numbers)) = self.lists.get_mut(name) {
            list.lines.push(line.unwrap_or_else(|| AclEntry::without_effect(origin)));
            numbers.push(number);
        }
        Ok(true)
    }

    pub fn finish(self, device: &mut Device) {
        for (name, (mut list, numbers)) in self.lists {
            // An entry without a sequence number goes after all entries before it.
            let places = numbers.iter().scan(0, |highest: &mut u64, number| {
                let place = number.unwrap_or(highest.saturating_add(10));
                *highest = place.max(*highest);
                Some(place)
            });
            let mut placed: Vec<(u64, AclEntry)> = places.zip(list.lines).collect();
            placed.sort_by_key(|line| line.0);
            list.lines = placed.into_iter().map(|line| line.1).collect();
            list.permits_neighbour_discovery =
                self.dialect.permits_neighbour_discovery && name.family == Family::Ipv6;
            device.acls.by_name.insert(name, list);
        }
        device.acls.groups.extend(self.groups);
        device.notes.append(self.notes);
    }
}

fn member_of(kind: GroupKind, words: &[&str]) -> GroupMember {
    let family = Family::of(kind == GroupKind::Addresses { family: Family::Ipv6 });
    let mut reader = EntryParser {
        rest: words,
        family,
        line: AclEntry::new(AclAction::Permit, String::new()),
        dialect: &ConfigDialect::UNMARKED,
    };
    let mut protocol = None;
    let addresses =
        |values| GroupMember::Criteria(vec![Criteria::of(MatchColumn::Dst, vec![values])]);
    match (kind, words) {
        (_, ["group-object" | "object-group", name]) => {
            return GroupMember::Group((*name).to_owned());
        }
        (GroupKind::Addresses { .. }, ["any"]) => {
            return addresses(Values::all(MatchColumn::Dst.bits(family)));
        }
        (GroupKind::Addresses { .. }, ["range", first, last]) => {
            let ends = [first, last].map(|end| {
                parse_address(end).ok().filter(|end| end.family() == family).map(bits_of)
            });
            return ends[0]
                .zip(ends[1])
                .filter(|(lo, hi)| lo <= hi)
                .map_or(GroupMember::NotUnderstood, |(lo, hi)| addresses(Values::range(lo, hi)));
        }
        // IOS writes a netmask there, and NX-OS a wildcard.
        (GroupKind::Addresses { family: Family::Ipv4 }, [address, mask])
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
        reader.options(protocol).filter(|line| line.unmodelled.is_none() && line.groups.is_empty());
    line.map_or(GroupMember::NotUnderstood, |line| GroupMember::Criteria(line.criteria))
}
