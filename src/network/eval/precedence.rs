//! Which of a table's matching rules applies.
//!
//! [`Network::precedence`] is the only place that says so. Everything else in this file follows
//! from it, and the rest of the crate only asks.

use std::cmp::Ordering;

use typed_index_collections::{TiVec, ti_vec};

use crate::network::model::{Network, Order, RuleId, SetRef, Stops, TableId};
use crate::util::Id;

impl Network {
    /// The rule's rank in its table; the higher wins.
    #[inline]
    pub(crate) fn rank(&self, rule: RuleId) -> i64 {
        match self.order(self.table_of(rule)) {
            Some(Order::FirstMatch) => -(self.row_of(rule).index() as i64),
            Some(Order::Priority | Order::Seq) => self.priorities[self.row_of(rule)],
            Some(Order::LongestPrefix) | None => 0,
        }
    }

    /// Orders rules of one table and space, the winner first.
    pub(crate) fn precedence(&self, a: RuleId, b: RuleId) -> Ordering {
        let by_size = || {
            let SetRef { space, id } = self.set_of(a);
            space.sets.compare_sizes(id, self.set_of(b).id)
        };
        let by_row = || (self.row_of(a), a).cmp(&(self.row_of(b), b));
        self.rank(b).cmp(&self.rank(a)).then_with(by_size).then_with(by_row)
    }

    /// Whether every node's table is a routing table, in which the narrower of two nested sets
    /// always wins. A sweep then need not compare their rules.
    pub(crate) fn inner_set_wins(&self) -> bool {
        self.node_ids()
            .filter_map(|node| self.order(node))
            .all(|order| order == Order::LongestPrefix)
    }

    /// Whether two rules of the table may have one rank.
    pub(crate) fn can_tie(&self, table: TableId) -> bool {
        self.order(table).is_some_and(|order| order != Order::FirstMatch)
    }

    /// Whether `rule` wins against `holder`, the best rule so far.
    #[inline]
    pub(crate) fn beats(&self, rule: RuleId, holder: Option<RuleId>) -> bool {
        holder.is_none_or(|holder| self.precedence(rule, holder).is_lt())
    }

    pub(crate) fn winner(&self, rules: impl IntoIterator<Item = RuleId>) -> Option<RuleId> {
        rules.into_iter().min_by(|&a, &b| self.precedence(a, b))
    }

    /// The rank that rules of one table and set must share to form a multipath rule. `None` for a
    /// rule that joins no other.
    #[inline]
    pub(crate) fn multipath_rank(&self, rule: RuleId) -> Option<i64> {
        (self.is_branch(rule) && self.can_tie(self.table_of(rule))).then(|| self.rank(rule))
    }

    /// Whether two rules of one table are parts of one multipath rule.
    #[inline]
    pub(crate) fn joins(&self, a: RuleId, b: RuleId) -> bool {
        self.is_branch(a) && self.is_branch(b) && self.is_tied_twin(a, b)
    }

    /// Whether two rules of one table have the same set and rank, so that branches would join.
    #[inline]
    pub(crate) fn is_tied_twin(&self, a: RuleId, b: RuleId) -> bool {
        self.global_set(a) == self.global_set(b)
            && self.can_tie(self.table_of(a))
            && self.rank(a) == self.rank(b)
    }

    /// Looks for an ambiguity among `matching`, the rules of one table that match a header. Returns
    /// a rule that loses to `winner` only by the tie-break: it has the same rank and another
    /// decision, and neither rule contains the other.
    pub(crate) fn rival(&self, winner: RuleId, matching: &[RuleId]) -> Option<RuleId> {
        let SetRef { space, id: set } = self.set_of(winner);
        let mut candidates = matching.to_vec();
        candidates.retain(|&rule| {
            self.rank(rule) == self.rank(winner)
                && self.decision(rule) != self.decision(winner)
                && !space.sets.contains(self.set_of(rule).id, set)
        });
        // A row that loses to another row with the same set never applies, so it is no rival.
        while let Some(best) = self.winner(candidates.iter().copied()) {
            let is_twin = |rule: &RuleId| self.global_set(*rule) == self.global_set(best);
            if self.winner(matching.iter().copied().filter(is_twin)) == Some(best) {
                return Some(best);
            }
            candidates.retain(|rule| !is_twin(rule));
        }
        None
    }
}

/// Two rules of which only the tie-break picks one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tie {
    pub winner: RuleId,
    pub rival: RuleId,
}
/// For each table, the winner among the rules offered so far, which must all match one header.
pub struct Winners<'a> {
    network: &'a Network,
    best: TiVec<TableId, RuleId>,
}

impl<'a> Winners<'a> {
    pub fn new(network: &'a Network) -> Winners<'a> {
        Winners { network, best: ti_vec![RuleId::NONE; network.table_count()] }
    }

    pub fn clear(&mut self) {
        self.best.raw.fill(RuleId::NONE);
    }

    #[inline]
    pub fn offer(&mut self, rule: RuleId) {
        let best = &mut self.best[self.network.table_of(rule)];
        if self.network.beats(rule, best.some()) {
            *best = rule;
        }
    }

    #[inline]
    pub fn of(&self, table: TableId) -> Option<RuleId> {
        self.best[table].some()
    }
}

impl Network {
    /// Whether a row that decides no header should be reported. Three kinds are not: an implied
    /// row, which nobody wrote; a row of an inner table, which may be a copy; and a subnet all of
    /// whose addresses have rules of their own.
    pub(crate) fn can_be_dead(&self, rule: RuleId) -> bool {
        !self.is_implied(rule)
            && !self.is_inner(self.table_of(rule).node())
            && !self.own_decision(rule).has(Stops::SUBNET)
    }
}
