//! Telling which command printed a text, by the text.

use serde_json::Value;

use super::capture::Printout;
use super::json::json_start;
use crate::import::formats::linux::route_kind;
use crate::input::snapshot::parse_prefix;

pub const LINE_BYTES: usize = 256;
pub const HEAD_LINES: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Content {
    Empty,
    LinuxRoutes,
    LinuxAddresses,
    LinuxNeighbours,
    LinuxNextHops,
    LinuxRules,
    LinuxBridge,
    Iptables,
    IpSets,
    Nftables,
    FrrRoutes,
    Classbench,
    /// `iptables -L`, which leaves out some of each rule.
    IptablesList,
    /// Nothing that is read.
    Other,
}

impl Content {
    pub fn of(printout: &Printout) -> Content {
        let head = printout.head();
        // With no table of its own kind, `iptables-save` prints just this comment.
        if head.text.trim_start().starts_with("# Warning: ip")
            && head.text.contains("-legacy tables present")
        {
            return Content::Iptables;
        }
        if printout.text.len() == head.text.len()
            && (head.lines().next().is_none() || is_hollow_json(head.text))
        {
            return Content::Empty;
        }

        let of_lines = head.lines().take(HEAD_LINES).find_map(|(_, line)| Content::of_line(line));
        of_lines
            .or_else(|| json_start(head.text).map(|start| Content::of_json(&head.text[start..])))
            .unwrap_or(Content::Other)
    }

    pub fn of_line(line: &str) -> Option<Content> {
        let words: Vec<&str> =
            line[..line.floor_char_boundary(LINE_BYTES)].split_whitespace().collect();
        let is_number = |word: &str| word.parse::<u64>().is_ok();
        let is_label = |word: &str| word.strip_suffix(':').is_some_and(is_number);
        let is_destination = |word: &str| word == "default" || parse_prefix(word).is_ok();
        Some(match words[..] {
            [first, "from" | "not", ..] if is_label(first) => Content::LinuxRules,
            [first, _, third, ..] if is_label(first) && third.starts_with(['<', 'i']) => {
                Content::LinuxAddresses
            }
            ["id", number, _, ..] if is_number(number) => Content::LinuxNextHops,
            ["*filter" | "*nat" | "*mangle" | "*raw" | "*security"] => Content::Iptables,
            ["table", _, _, "{", ..] => Content::Nftables,
            ["create", _, kind, ..] if kind.contains(':') => Content::IpSets,
            ["Chain", _, "(policy", ..] => Content::IptablesList,
            [mac, "dev", _, _, ..]
                if mac.len() == 17 && mac.split(':').all(|byte| byte.len() == 2) =>
            {
                Content::LinuxBridge
            }
            [first, "dev", _, .., last]
                if is_destination(first)
                    && (words.contains(&"lladdr") || NEIGHBOUR_STATES.contains(&last)) =>
            {
                Content::LinuxNeighbours
            }
            [first, second, _, ..] if is_destination(first) && ROUTE_WORDS.contains(&second) => {
                Content::LinuxRoutes
            }
            [first, second, ..]
                if route_kind(first).is_some()
                    && is_destination(second)
                    && (!is_number(first)
                        || words.get(2).is_none_or(|third| ROUTE_WORDS.contains(third))) =>
            {
                Content::LinuxRoutes
            }
            [first, _, _, ":", ..] if first.starts_with('@') => Content::Classbench,
            [_, "UP" | "DOWN" | "UNKNOWN" | "LOWERLAYERDOWN", address, ..]
                if address.contains('/') && is_destination(address) =>
            {
                Content::LinuxAddresses
            }
            _ => return None,
        })
    }

    fn of_json(head: &str) -> Content {
        let has = |key: &str| head.contains(&format!("\"{key}\""));
        match head.starts_with('[') {
            true if has("ifname") && (has("addr_info") || has("ifindex") && has("mtu")) => {
                Content::LinuxAddresses
            }
            true if has("priority") && has("src") => Content::LinuxRules,
            true if has("mac") => Content::LinuxBridge,
            true if has("dst") && has("state") => Content::LinuxNeighbours,
            true if has("id") && !has("dst") && has("flags") => Content::LinuxNextHops,
            true if has("dst") => Content::LinuxRoutes,
            false if has("nftables") => Content::Nftables,
            false
                if has("protocol")
                    && (has("nexthops") || has("selected") || has("nexthopGroupId")) =>
            {
                Content::FrrRoutes
            }
            _ => Content::Other,
        }
    }
}

/// JSON without any value, such as `[]` or FRR's `{"default": {}}`.
fn is_hollow_json(text: &str) -> bool {
    fn is_hollow(value: &Value) -> bool {
        value.as_array().is_some_and(Vec::is_empty)
            || value.as_object().is_some_and(|members| members.values().all(is_hollow))
    }
    serde_json::Deserializer::from_str(text)
        .into_iter()
        .all(|value| value.is_ok_and(|value| is_hollow(&value)))
}

const NEIGHBOUR_STATES: [&str; 8] =
    ["PERMANENT", "NOARP", "REACHABLE", "STALE", "DELAY", "PROBE", "FAILED", "INCOMPLETE"];

/// What may follow a route's destination.
const ROUTE_WORDS: [&str; 13] = [
    "via", "dev", "proto", "nhid", "metric", "table", "from", "tos", "encap", "src", "scope",
    "pref", "dsfield",
];
