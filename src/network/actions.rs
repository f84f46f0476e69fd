//! What rows do: a decision, with all that a row says beside it.

use typed_index_collections::TiVec;

use super::decision::{Decision, Hops, Stops};
use super::ids::ActionId;
use super::unknowns::{UnknownId, cause_in};
use crate::util::Interner;

/// What an action is beside its decision.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Annotation {
    /// Free text for an end, or the interfaces that a forwarding row leaves by.
    pub label: String,
    /// It is one branch of a rule, and joins others of its set and rank.
    pub is_branch: bool,
    /// No device printed it: it follows from other facts, such as an interface's address.
    pub is_implied: bool,
}

/// A row's action, with its next hops in some numbering.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WrittenAction<Hop> {
    pub target: Target<Hop>,
    pub annotation: Annotation,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Target<Hop> {
    Forward(Vec<Hop>),
    Stop(Stops),
}

/// The distinct actions of a network.
#[derive(Default)]
pub struct Actions {
    pub decisions: TiVec<ActionId, Decision>,
    pub annotations: TiVec<ActionId, Annotation>,
    pub hops: Hops,
    /// The causes of unknowns.
    pub causes: Interner<String, UnknownId>,
}

impl Actions {
    pub fn add(&mut self, decision: Decision, annotation: Annotation) -> ActionId {
        if decision == Decision::stopping(Stops::UNKNOWN) {
            self.causes.id_of(cause_in(&annotation.label));
        }
        self.annotations.push(annotation);
        self.decisions.push_and_get_key(decision)
    }

    /// Some row has a branch that stops in one of these ways.
    pub fn any_has(&self, stops: Stops) -> bool {
        self.decisions.iter().any(|decision| decision.has(stops))
    }
}

/// Each action that ends at a node, by the word for it. Those that are branches come last, and
/// there a drop is a `null-route`.
pub const STOP_WORDS: [(&str, Stops); 9] = [
    ("no-route", Stops::empty()),
    ("drop", Stops::DROP),
    ("deliver", Stops::DELIVER),
    ("accepted", Stops::ACCEPTED),
    ("subnet", Stops::SUBNET),
    ("exit", Stops::EXIT),
    ("unknown", Stops::UNKNOWN),
    ("link-down", Stops::LINK_DOWN),
    ("null-route", Stops::DROP),
];

/// How many of [`STOP_WORDS`] are whole rules, and never branches.
pub const WHOLE_WORDS: usize = 3;

/// The word for at most one stop.
pub fn stop_word(stop: Stops, is_branch: bool) -> &'static str {
    let mut words = STOP_WORDS.iter().filter(|word| word.1 == stop);
    let word = if is_branch { words.next_back() } else { words.next() };
    word.expect("each stop has a word").0
}
