//! The rows that an import writes, before they are text. `write/csv.rs` spells them.

use super::criteria::Criteria;
use crate::header::Family;
use crate::network::UnknownCause;

/// What a row of rules does. `docs/input.md` explains each action.
///
/// The rows of one multipath route are written in the order of these variants.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum RuleAction {
    Accepted,
    Bridge,
    Drop,
    Exit,
    Forward,
    Goto,
    LinkDown,
    NoRoute,
    NullRoute,
    Subnet,
    Tunnel,
    Unknown(UnknownCause),
}

/// A row of rules, without its node and what it matches. Unused cells are empty.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct RuleRow {
    pub action: RuleAction,
    /// The next nodes, joined by `;`. For a row that ends here it is a label, such as an interface
    /// or the details of an unknown.
    pub next_hop: String,
    pub interface: String,
    /// The far end of a tunnel.
    pub remote: String,
    pub out_filter: String,
    pub in_filter: String,
    pub next_table: String,
    /// 0 unless the next hops of the route have different weights.
    pub weight: u32,
}

impl RuleRow {
    pub fn new(action: RuleAction) -> RuleRow {
        RuleRow::labelled(action, String::new())
    }

    pub fn labelled(action: RuleAction, label: String) -> RuleRow {
        RuleRow {
            action,
            next_hop: label,
            interface: String::new(),
            remote: String::new(),
            out_filter: String::new(),
            in_filter: String::new(),
            next_table: String::new(),
            weight: 0,
        }
    }

    pub fn unknown(cause: UnknownCause, details: &str) -> RuleRow {
        RuleRow::labelled(RuleAction::Unknown(cause), details.to_owned())
    }

    pub fn goto(next_table: String) -> RuleRow {
        RuleRow { next_table, ..RuleRow::new(RuleAction::Goto) }
    }

    /// Adds filters, joined by `;`, that the packet passes after those which the row has already.
    pub fn add_out_filters(&mut self, filters: &str) {
        if !self.out_filter.is_empty() && !filters.is_empty() {
            self.out_filter.push(';');
        }
        self.out_filter += filters;
    }
}

/// A rule of an inner table in which the first match wins. It goes into `stages.csv`.
#[derive(Clone)]
pub struct InnerRow {
    pub node: String,
    pub table: String,
    pub family: Family,
    pub criteria: Criteria,
    pub row: RuleRow,
    /// The `file:line` that it comes from.
    pub origin: String,
}

/// What a row of a filter does with the packets that it matches.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum FilterAction {
    Permit,
    Deny,
    /// It permits if a condition holds that is not modelled, such as the time range named here.
    MaybePermit(String),
    MaybeDeny(String),
    /// With the details.
    Unknown(UnknownCause, String),
}

impl FilterAction {
    /// `None` for an action that is certain.
    pub fn unknown_cause(&self) -> Option<(UnknownCause, &str)> {
        match self {
            FilterAction::Permit | FilterAction::Deny => None,
            FilterAction::MaybePermit(condition) | FilterAction::MaybeDeny(condition) => {
                Some((UnknownCause::Condition, condition))
            }
            FilterAction::Unknown(cause, details) => Some((*cause, details)),
        }
    }
}

/// A row of `filters.csv`, without the name of its filter.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct FilterRow {
    pub family: Family,
    pub criteria: Criteria,
    pub action: FilterAction,
    /// It is no line of an ACL, so it is never reported as a dead rule.
    pub is_implied: bool,
    /// The lines of a firewall that it stands for, such as `FORWARD:5 > lan:12`.
    pub chains: String,
}

/// The rows of one filter, each with the `file:line` that it comes from.
pub type FilterBody = Vec<(FilterRow, String)>;

impl FilterRow {
    pub fn implied(family: Family, criteria: Criteria, action: FilterAction) -> FilterRow {
        FilterRow { family, criteria, action, is_implied: true, chains: String::new() }
    }

    /// An implied row for all packets of a family.
    pub fn for_all(family: Family, action: FilterAction) -> FilterRow {
        FilterRow::implied(family, Criteria::default(), action)
    }
}
