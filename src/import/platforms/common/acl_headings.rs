//! The lines that begin an ACL or an object group.

use crate::header::Family;
use crate::import::model::{AclName, GroupKind};

#[derive(Clone, Default)]
pub enum AclSection {
    #[default]
    Outside,
    List {
        name: AclName,
        is_standard: bool,
    },
    /// An ACL for something other than IP packets, such as MAC addresses.
    OtherList,
    Group(GroupKind, String),
}

/// The words of a line, without counters and comments.
pub fn acl_words(line: &str) -> Vec<&str> {
    let mut words = Vec::new();
    let mut is_aside = false;
    for word in line.split_whitespace().take_while(|word| !word.starts_with('!')) {
        is_aside |= word.starts_with(['(', '[']);
        if !is_aside {
            words.push(word.trim_end_matches(','));
        }
        is_aside &= !word.ends_with([')', ']']);
    }
    words
}

/// Whether the words begin a list or a group.
pub fn is_acl_heading(words: &[&str]) -> bool {
    section_of(words).is_some()
        || matches!(words, ["access-list", number, _, _, ..] if number.parse::<u16>().is_ok())
}

pub fn section_of(words: &[&str]) -> Option<AclSection> {
    let lower: Vec<String> = words.iter().map(|word| word.to_lowercase()).collect();
    let lower: Vec<&str> = lower.iter().map(String::as_str).collect();
    let name = || words[words.len() - 1].trim_end_matches(';').to_owned();
    let list = |family_word: &str, is_standard| AclSection::List {
        name: AclName { name: name(), family: Family::of(family_word == "ipv6") },
        is_standard,
    };
    let addresses = |family| AclSection::Group(GroupKind::Addresses { family }, name());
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
        [family_word @ ("ip" | "ipv4" | "ipv6"), "access-list" | "acl", _]
        | [family_word @ ("ip" | "ipv4" | "ipv6"), "access", "list", _] => list(family_word, false),
        [
            family_word @ ("ip" | "ipv6"),
            "access-list",
            kind @ ("standard" | "extended" | "fqdn"),
            _,
        ] => list(family_word, kind == "standard"),
        [
            kind @ ("standard" | "extended" | "reflexive" | "fqdn"),
            family_word @ ("ip" | "ipv6"),
            "access",
            "list",
            _,
        ]
        | [family_word @ ("ip" | "ipv6"), kind @ "fqdn", "access", "list", _] => {
            list(family_word, kind == "standard")
        }
        ["access-list", number] if let Some(is_standard) = is_standard_number(number) => {
            list("ip", is_standard)
        }
        ["mac" | "arp" | "ethernet-services", "access-list", ..]
        | [_, "access-list", "role-based", _]
        | ["mac", "access", "list", _]
        | [_, "mac", "access", "list", _]
        | ["role-based", _, "access", "list", _] => AclSection::OtherList,
        ["object-group", "network" | "v6-network", _]
        | ["network" | "v6-network", "object", "group", _] => {
            addresses(Family::of(lower.contains(&"v6-network")))
        }
        ["object-group", "network", family_word, _]
        | ["object-group", family_word, "address", _]
        | [family_word, "address", "object-group", _] => {
            addresses(Family::of(family_word == "ipv6"))
        }
        ["object-group", "port", _]
        | ["object-group", "ip", "port", _]
        | ["protocol", "port", "object-group", _] => AclSection::Group(GroupKind::Ports, name()),
        ["object-group", "service" | "v6-service", _]
        | ["service" | "v6-service", "object", "group", _] => {
            AclSection::Group(GroupKind::Services, name())
        }
        _ => return None,
    })
}

/// Whether a numbered ACL is a standard one. `None` if it is not for IP.
pub fn is_standard_number(word: &str) -> Option<bool> {
    match word.parse::<u16>().ok()? {
        1..100 | 1300..2000 => Some(true),
        100..200 | 2000..2700 => Some(false),
        _ => None,
    }
}
