//! How each output of Linux is recognised. The order of the parsers matters: a neighbour looks like
//! a route, for example, so it is tried first.

use super::route::route_kind;
use crate::import::files::CommandOutput;
use crate::import::platforms::driver::{Keys, Line};
use crate::input::snapshot::parse_prefix;

const NEIGHBOUR_STATES: [&str; 8] =
    ["PERMANENT", "NOARP", "REACHABLE", "STALE", "DELAY", "PROBE", "FAILED", "INCOMPLETE"];

/// What may follow a route's destination.
const ROUTE_WORDS: [&str; 13] = [
    "via", "dev", "proto", "nhid", "metric", "table", "from", "tos", "encap", "src", "scope",
    "pref", "dsfield",
];

pub fn is_lldpd_json(keys: &Keys) -> bool {
    keys.has("lldp") && keys.has("chassis")
}

pub fn is_address_json(keys: &Keys) -> bool {
    keys.is_json_list()
        && keys.has("ifname")
        && (keys.has("addr_info") || keys.has("ifindex") && keys.has("mtu"))
}

pub fn is_rule_json(keys: &Keys) -> bool {
    keys.is_json_list() && keys.has("priority") && keys.has("src")
}

pub fn is_bridge_json(keys: &Keys) -> bool {
    keys.is_json_list() && keys.has("mac")
}

pub fn is_neighbour_json(keys: &Keys) -> bool {
    keys.is_json_list() && keys.has("dst") && keys.has("state")
}

pub fn is_next_hop_json(keys: &Keys) -> bool {
    keys.is_json_list() && keys.has("id") && keys.has("flags") && !keys.has("dst")
}

pub fn is_route_json(keys: &Keys) -> bool {
    keys.is_json_list() && keys.has("dst")
}

pub fn is_nftables_json(keys: &Keys) -> bool {
    keys.is_json_object() && keys.has("nftables")
}

pub fn is_rule_text(line: &Line) -> bool {
    matches!(line.words[..], [first, "from" | "not", ..] if is_index(first))
}

pub fn is_address_text(line: &Line) -> bool {
    match line.words[..] {
        [first, _, third, ..] if is_index(first) => third.starts_with(['<', 'i']),
        // `ip -br addr`
        [_, "UP" | "DOWN" | "UNKNOWN" | "LOWERLAYERDOWN", address, ..] => {
            address.contains('/') && is_destination(address)
        }
        _ => false,
    }
}

pub fn is_next_hop_text(line: &Line) -> bool {
    matches!(line.words[..], ["id", number, _, ..] if is_number(number))
}

pub fn is_iptables_text(line: &Line) -> bool {
    matches!(line.words[..], ["*filter" | "*nat" | "*mangle" | "*raw" | "*security"])
}

pub fn is_nftables_text(line: &Line) -> bool {
    matches!(line.words[..], ["table", _, _, "{", ..] | ["table", _, "{", ..])
}

pub fn is_ipset_text(line: &Line) -> bool {
    matches!(line.words[..], ["create", _, kind, ..] if kind.contains(':'))
}

pub fn is_iptables_list_text(line: &Line) -> bool {
    matches!(line.words[..], ["Chain", _, "(policy", ..])
}

pub fn is_bridge_text(line: &Line) -> bool {
    let [mac, "dev", _, _, ..] = line.words[..] else { return false };
    mac.len() == 17 && mac.split(':').all(|byte| byte.len() == 2)
}

pub fn is_neighbour_text(line: &Line) -> bool {
    let [first, "dev", _, .., last] = line.words[..] else { return false };
    is_destination(first) && (line.words.contains(&"lladdr") || NEIGHBOUR_STATES.contains(&last))
}

pub fn is_route_text(line: &Line) -> bool {
    match line.words[..] {
        // A BGP path has the same beginning: `192.0.2.1 from 192.0.2.1 (10.0.0.1)`.
        [first, "from", _, next, ..] => is_destination(first) && ROUTE_WORDS.contains(&next),
        [first, second, _, ..] if is_destination(first) && ROUTE_WORDS.contains(&second) => true,
        // A type comes first, as in `blackhole 10.0.0.0/8`. With `ip -N` the type is a number.
        [kind, second, ref rest @ ..] if route_kind(kind).is_some() && is_destination(second) => {
            !is_number(kind) || rest.first().is_none_or(|third| ROUTE_WORDS.contains(third))
        }
        _ => false,
    }
}

/// If it can list no table, `iptables-save` prints nothing but a comment that says why.
pub fn is_iptables_warning(output: &CommandOutput) -> bool {
    let head = output.head().text.trim_start();
    head.starts_with("# Warning: ip") && head.contains("-legacy tables present")
        || head.starts_with("# Table `") && head.contains("incompatible")
}

fn is_number(word: &str) -> bool {
    word.parse::<u64>().is_ok()
}

/// A number with a colon, such as the `32766:` that begins a rule.
fn is_index(word: &str) -> bool {
    word.strip_suffix(':').is_some_and(is_number)
}

fn is_destination(word: &str) -> bool {
    word == "default" || parse_prefix(word).is_ok()
}
