//! The words and numbers in the cells that are no matches.

use crate::header::CellError;
use crate::network::{Decision, FileKind, Op, Order};

/// What an `action` cell says.
pub enum Verb {
    Forward,
    End(Decision),
}

pub fn action_of(word: &str, kind: FileKind) -> Option<Verb> {
    match (kind, word.to_ascii_lowercase().as_str()) {
        (FileKind::Rules, "forward" | "fwd") => Some(Verb::Forward),
        (
            FileKind::Rules,
            "drop" | "discard" | "blackhole" | "null0" | "reject" | "unreachable",
        ) => Some(Verb::End(Decision::DROP)),
        (FileKind::Rules, "deliver" | "local" | "receive" | "connected") => {
            Some(Verb::End(Decision::DELIVER))
        }
        (FileKind::Filters, "permit" | "allow" | "accept") => Some(Verb::End(Decision::PERMIT)),
        (FileKind::Filters, "deny" | "drop" | "discard" | "reject" | "block") => {
            Some(Verb::End(Decision::DENY))
        }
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
