//! The words and numbers in the cells that are no matches.

use std::net::IpAddr;

use ipnet::IpNet;

use crate::header::{CellError, parse_plain_prefix};
use crate::input::text::whole_number;
use crate::network::{Decision, FileKind, Op, Order, RouteKind, STOP_WORDS, Stops, WHOLE_WORDS};

/// What an `action` cell says.
pub enum Verb {
    Forward,
    Goto,
    Tunnel { is_bridge: bool },
    Stop { stop: Stops, is_branch: bool },
}

pub fn action_of(word: &str, kind: FileKind) -> Option<Verb> {
    let whole = |decision: Decision| Some(Verb::Stop { stop: decision.stops(), is_branch: false });
    let kind = if kind == FileKind::Backups { FileKind::Rules } else { kind };
    match (kind, word.to_ascii_lowercase().as_str()) {
        (FileKind::Rules, "forward" | "fwd") => Some(Verb::Forward),
        (FileKind::Rules, "discard" | "blackhole" | "null0" | "reject" | "unreachable") => {
            whole(Decision::DROP)
        }
        (FileKind::Rules, word @ ("tunnel" | "bridge")) => {
            Some(Verb::Tunnel { is_bridge: word == "bridge" })
        }
        (FileKind::Rules, "goto") => Some(Verb::Goto),
        (FileKind::Rules, "local" | "receive" | "connected") => whole(Decision::DELIVER),
        (FileKind::Rules, word) => {
            let place = STOP_WORDS.iter().position(|known| known.0 == word)?;
            Some(Verb::Stop { stop: STOP_WORDS[place].1, is_branch: place >= WHOLE_WORDS })
        }
        (FileKind::Filters, "permit" | "allow" | "accept") => whole(Decision::PERMIT),
        (FileKind::Filters, "deny" | "drop" | "discard" | "reject" | "block") => {
            whole(Decision::DENY)
        }
        (FileKind::Filters, "maybe-permit") => whole(Decision::MAYBE_PERMIT),
        (FileKind::Filters, "maybe-deny") => whole(Decision::MAYBE_DENY),
        (FileKind::Filters, "unknown") => whole(Decision::stopping(Stops::UNKNOWN)),
        _ => None,
    }
}

/// What an `implied` cell says.
pub fn is_yes(word: &str) -> Result<bool, CellError> {
    match word.to_ascii_lowercase().as_str() {
        "yes" | "true" | "1" | "1.0" => Ok(true),
        "" | "no" | "false" | "0" | "0.0" => Ok(false),
        _ => Err(CellError::new("neither yes nor no", "write `yes`, or leave it empty")),
    }
}

/// What a `static` cell says.
pub fn route_kind_of(word: &str) -> Result<RouteKind, CellError> {
    match is_yes(word) {
        Ok(true) => Ok(RouteKind::Static),
        Ok(false) => Ok(RouteKind::Learned),
        Err(_) if word.eq_ignore_ascii_case("unknown") => Ok(RouteKind::Unknown),
        Err(_) => Err(CellError::new(
            "neither yes nor no",
            "write `yes` or `unknown`, or leave it empty for a learned route",
        )),
    }
}

/// What a `weight` cell says. An empty one gives 0.
pub fn weight_of(text: &str) -> Result<u32, CellError> {
    const MOST: u64 = 1 << 24;
    match whole_number(text) {
        Ok(weight @ 1..=MOST) => Ok(weight as u32),
        _ if text.is_empty() => Ok(0),
        _ => Err(CellError::new(
            "not a weight",
            "write a whole number from 1 to 16777216, or leave it empty for 1",
        )),
    }
}

pub fn op_of(word: &str) -> Result<Op, CellError> {
    match word.to_ascii_lowercase().as_str() {
        "insert" | "add" => Ok(Op::Insert),
        "remove" | "delete" => Ok(Op::Remove),
        "update" | "modify" => Ok(Op::Update),
        _ => Err(CellError::new("not an operation", "write `insert`, `remove` or `update`")),
    }
}

/// The rank that a `priority` or `seq` cell gives: the higher wins.
pub fn rank_of(text: &str, order: Option<Order>) -> Result<i64, CellError> {
    let whole = text.strip_suffix(".0").or(text.strip_suffix(".00")).unwrap_or(text);
    let number = match whole.strip_prefix("0x") {
        Some(digits) => i64::from_str_radix(digits, 16).ok(),
        None => whole.parse().ok(),
    };
    let rank =
        number.and_then(|n| if order == Some(Order::Seq) { n.checked_neg() } else { Some(n) });
    rank.ok_or_else(|| CellError::new("not a whole number", "give every row a number such as 10"))
}

/// `10.0.0.0/8`, or an address alone.
#[inline]
pub fn parse_prefix(text: &str) -> Result<IpNet, CellError> {
    parse_plain_prefix(text.as_bytes()).map_or_else(|| parse_rare_prefix(text), Ok)
}

#[cold]
fn parse_rare_prefix(text: &str) -> Result<IpNet, CellError> {
    let prefix = text.parse().ok().or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from));
    prefix.ok_or_else(|| {
        CellError::new("not a prefix", "check that the dump is whole and has numeric addresses")
    })
}
