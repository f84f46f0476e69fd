//! Which of a table's matching rules applies.

use std::cmp::Ordering;

use super::decision::DELIVER;
use super::ids::RuleId;
use super::model::Network;
use super::source::Order;

impl Network {
    /// The rule's rank in its table; the higher wins.
    #[inline]
    pub(crate) fn rank(&self, rule: RuleId) -> i64 {
        match self.order(self.row(rule).table) {
            Some(Order::FirstMatch) => -i64::from(self.line_of(rule)),
            Some(Order::Priority | Order::Seq) => self.priorities[self.line_of(rule) as usize],
            Some(Order::LongestPrefix) | None => 0,
        }
    }

    /// Orders rules of one table and space, the winner first.
    pub(crate) fn precedence(&self, a: RuleId, b: RuleId) -> Ordering {
        let by_size = || {
            let (space, set) = self.set_of(a);
            space.sets.compare_sizes(set, self.set_of(b).1)
        };
        let by_line = || (self.line_of(a), a).cmp(&(self.line_of(b), b));
        self.rank(b).cmp(&self.rank(a)).then_with(by_size).then_with(by_line)
    }

    pub(crate) fn winner(&self, rules: impl IntoIterator<Item = RuleId>) -> Option<RuleId> {
        rules.into_iter().min_by(|&a, &b| self.precedence(a, b))
    }

    /// Whether two rows of one table are parts of one multipath rule.
    pub(crate) fn is_same_multipath(&self, a: RuleId, b: RuleId) -> bool {
        self.row(a).set == self.row(b).set
            && self.rank(a) == self.rank(b)
            && self.decision(a) > DELIVER
            && self.decision(b) > DELIVER
    }

    /// Among rules of one table that all match a header: another that only the tie-break keeps
    /// from applying in place of `winner`. It has the same rank and another decision, and neither
    /// rule contains the other.
    pub(crate) fn rival(&self, winner: RuleId, matching: &[RuleId]) -> Option<RuleId> {
        let (space, set) = self.set_of(winner);
        let mut candidates = matching.to_vec();
        candidates.retain(|&rule| {
            self.rank(rule) == self.rank(winner)
                && self.decision(rule) != self.decision(winner)
                && !space.sets.contains(self.set_of(rule).1, set)
        });
        // A row that loses to another with its own set applies on no device.
        while let Some(best) = self.winner(candidates.iter().copied()) {
            let is_twin = |rule: &RuleId| self.row(*rule).set == self.row(best).set;
            if self.winner(matching.iter().copied().filter(is_twin)) == Some(best) {
                return Some(best);
            }
            candidates.retain(|rule| !is_twin(rule));
        }
        None
    }
}
