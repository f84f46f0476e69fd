//! The words and numbers in the cells that are no matches.

use crate::header::CellError;
use crate::network::{DELIVER, DENY, DROP, Decision, FileKind, Op, Order, PERMIT};

/// Stands for `forward` until its next hops are known.
pub const FORWARD: Decision = DELIVER + 1;

pub fn action_of(word: &str, kind: FileKind) -> Option<Decision> {
    match (kind, word.to_ascii_lowercase().as_str()) {
        (FileKind::Rules, "forward" | "fwd") => Some(FORWARD),
        (
            FileKind::Rules,
            "drop" | "discard" | "blackhole" | "null0" | "reject" | "unreachable",
        ) => Some(DROP),
        (FileKind::Rules, "deliver" | "local" | "receive" | "connected") => Some(DELIVER),
        (FileKind::Filters, "permit" | "allow" | "accept") => Some(PERMIT),
        (FileKind::Filters, "deny" | "drop" | "discard" | "reject" | "block") => Some(DENY),
        _ => None,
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
