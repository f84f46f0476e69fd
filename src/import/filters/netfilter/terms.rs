//! A rule's condition as a list of terms, for comparing rules with each other.
//!
//! Unlike the walk of a stage, this holds for every packet: of any interface, mark and state, and not
//! only for the first of a flow. So tests other than those of the header are kept as they are written.

use std::borrow::Cow;

use super::matching::without_all;
use crate::header::Family;
use crate::import::model::{Condition, ConnectionStates, Criteria, HostTest, is_name_of};

/// A condition that takes more terms than this is treated as unknown.
const MOST_TERMS: usize = 4096;

/// The packets that meet some criteria and pass some tests.
#[derive(Clone, Default)]
pub struct Term<'a> {
    pub criteria: Criteria,
    tests: Vec<Test<'a>>,
}

#[derive(Clone)]
struct Test<'a> {
    condition: Cow<'a, Condition>,
    holds: bool,
    /// For a test of marks or state: how many rules that may change those came before it.
    changes: u32,
}

static UNKNOWN: Condition = Condition::Unknown(String::new());

impl Test<'_> {
    /// Whether every packet that passes this test gives `holds` for another one's condition.
    fn settles(&self, other: &Test, holds: bool) -> bool {
        if self.changes != other.changes || !is_stable(&other.condition) {
            return false;
        }
        match (&*self.condition, &*other.condition) {
            (
                Condition::Host(HostTest::Named(side, own)),
                Condition::Host(HostTest::Named(other_side, name)),
            ) => {
                let covers = |outer: &str, inner: &str| {
                    outer == inner
                        || outer.ends_with('+') && is_name_of(outer, inner.trim_end_matches('+'))
                };
                side == other_side
                    && match (self.holds, holds) {
                        (true, true) => covers(name, own),
                        (true, false) => !covers(name, own) && !covers(own, name),
                        (false, false) => covers(own, name),
                        (false, true) => false,
                    }
            }
            (Condition::State(own), Condition::State(state)) if own != state => {
                self.holds && !holds && ConnectionStates::EXCLUSIVE.contains(*own | *state)
            }
            (own, condition) => own == condition && self.holds == holds,
        }
    }
}

/// Whether a test gives one packet the same answer in two rules.
fn is_stable(condition: &Condition) -> bool {
    !matches!(condition, Condition::Unknown(_) | Condition::Assumed(..) | Condition::Recent(_))
}

impl<'a> Term<'a> {
    /// Whether its packets pass all tests of another term, the header aside.
    pub fn implies(&self, other: &Term) -> bool {
        other
            .tests
            .iter()
            .all(|wanted| self.tests.iter().any(|own| own.settles(wanted, wanted.holds)))
    }

    pub fn meets(&self, other: &Term) -> bool {
        self.criteria.meets(&other.criteria) && !other.tests.iter().any(|test| self.excludes(test))
    }

    fn excludes(&self, test: &Test) -> bool {
        self.tests.iter().any(|own| own.settles(test, !test.holds))
    }

    fn with(&self, test: Test<'a>) -> Option<Term<'a>> {
        if self.excludes(&test) {
            return None;
        }
        let mut term = self.clone();
        term.tests.push(test);
        Some(term)
    }
}

/// Narrows terms by conditions.
#[derive(Clone, Copy)]
pub struct Narrowing {
    pub family: Family,
    /// How many rules that may change marks or state have come so far.
    pub changes: u32,
}

impl Narrowing {
    /// The part of some terms for which a condition gives `holds`.
    pub fn by<'a>(
        self,
        terms: &[Term<'a>],
        condition: &'a Condition,
        holds: bool,
    ) -> Vec<Term<'a>> {
        let tested = |condition: Cow<'a, Condition>, changes| {
            let test = Test { condition, holds, changes };
            terms.iter().filter_map(|term| term.with(test.clone())).collect::<Vec<_>>()
        };
        let narrowed = match (condition, holds) {
            (Condition::Not(inner), _) => Some(self.by(terms, inner, !holds)),
            (Condition::All(inner), true) | (Condition::Any(inner), false) => {
                Some(inner.iter().fold(terms.to_vec(), |terms, it| self.by(&terms, it, holds)))
            }
            (Condition::All(inner) | Condition::Any(inner), _) => {
                Some(inner.iter().flat_map(|it| self.by(terms, it, holds)).collect())
            }
            (Condition::Family(family), _) if (*family == self.family) == holds => {
                Some(terms.to_vec())
            }
            (Condition::Family(_), _) => Some(Vec::new()),
            (Condition::Header(any_of), _) => self.by_header(terms, any_of, holds),
            // One term for each state, so that `new,established` is covered by a rule for each.
            (Condition::State(states), _) => {
                let wanted = if holds { *states } else { ConnectionStates::EXCLUSIVE - *states };
                let test = |state| Test {
                    condition: Cow::Owned(Condition::State(state)),
                    holds: true,
                    changes: self.changes,
                };
                let each = wanted
                    .iter()
                    .flat_map(|state| terms.iter().filter_map(move |it| it.with(test(state))));
                let is_plain = holds || ConnectionStates::EXCLUSIVE.contains(*states);
                Some(if is_plain {
                    each.collect()
                } else {
                    tested(Cow::Borrowed(condition), self.changes)
                })
            }
            (Condition::Mark(..), _) => Some(tested(Cow::Borrowed(condition), self.changes)),
            _ => Some(tested(Cow::Borrowed(condition), 0)),
        };
        narrowed
            .filter(|terms| terms.len() <= MOST_TERMS)
            .unwrap_or_else(|| tested(Cow::Borrowed(&UNKNOWN), 0))
    }

    fn by_header<'a>(
        self,
        terms: &[Term<'a>],
        any_of: &[Criteria],
        holds: bool,
    ) -> Option<Vec<Term<'a>>> {
        let mut narrowed = Vec::new();
        for term in terms {
            let parts = if holds {
                Criteria::product(std::slice::from_ref(&term.criteria), any_of)
            } else {
                without_all(&term.criteria, any_of.iter(), self.family)?
            };
            narrowed.extend(
                parts.into_iter().map(|criteria| Term { criteria, tests: term.tests.clone() }),
            );
        }
        Some(narrowed)
    }
}
