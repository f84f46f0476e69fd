//! What rows do: a decision, with all that a row says beside it.

use typed_index_collections::TiVec;

use super::decision::{Decision, Hops, Stops};
use super::ids::{ActionId, RewriteId};
use super::passage::Passage;
use super::tunnel::Obstacle;
use super::unknowns::{UnknownId, cause_in};
use crate::header::Rewrite;
use crate::util::{Id, Interner, Map};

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
    pub passage: Option<Box<Passage<Hop>>>,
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
    pub passages: TiVec<ActionId, Option<Box<Passage>>>,
    /// By action; `NONE` for most.
    pub rewrite_ids: TiVec<ActionId, RewriteId>,
    pub rewrites: Interner<Rewrite, RewriteId>,
    /// For a multipath rule in which some row has a passage, the actions of all its rows.
    pub parts: TiVec<ActionId, Box<[ActionId]>>,
    /// The tunnel rows of which the underlay makes something else than they say.
    pub settled: Map<ActionId, SettledAction>,
    pub hops: Hops,
    /// The causes of unknowns.
    pub causes: Interner<String, UnknownId>,
}

pub struct SettledAction {
    pub written: Decision,
    pub obstacles: Vec<Obstacle>,
}

impl Actions {
    pub fn add(
        &mut self,
        decision: Decision,
        annotation: Annotation,
        passage: Option<Box<Passage>>,
    ) -> ActionId {
        let is_tunnel = passage.as_ref().is_some_and(|passage| passage.tunnel.is_some());
        let is_one_row = decision == Decision::stopping(Stops::UNKNOWN) || !annotation.is_branch;
        if decision.has(Stops::UNKNOWN) && is_one_row && !is_tunnel {
            self.causes.id_of(cause_in(&annotation.label));
        }
        self.annotations.push(annotation);
        self.passages.push(passage);
        self.rewrite_ids.push(RewriteId::NONE);
        self.parts.push(Box::default());
        self.decisions.push_and_get_key(decision)
    }

    /// The action of a multipath rule whose rows must be told apart.
    pub fn add_joint(&mut self, parts: &[ActionId], is_implied: bool) -> ActionId {
        let decision = parts
            .iter()
            .fold(Decision::NO_RULE, |all, &part| self.hops.join(all, self.decisions[part]));
        let joint = self.add(
            decision,
            Annotation { label: String::new(), is_branch: true, is_implied },
            None,
        );
        self.parts[joint] = parts.into();
        joint
    }

    /// Some branch has a filter or a tunnel.
    #[inline]
    pub fn is_special(&self, action: ActionId) -> bool {
        self.passages[action].is_some() || !self.parts[action].is_empty()
    }

    /// Some row has a branch that stops in one of these ways.
    pub fn any_has(&self, stops: Stops) -> bool {
        self.decisions.iter().any(|decision| decision.has(stops))
    }
}

/// Each action that ends at a node, by the word for it. Those that are branches come last, and
/// there a drop is a `null-route`.
pub const STOP_WORDS: [(&str, Stops); 10] = [
    ("no-route", Stops::empty()),
    ("drop", Stops::DROP),
    ("deliver", Stops::DELIVER),
    ("accepted", Stops::ACCEPTED),
    ("subnet", Stops::SUBNET),
    ("exit", Stops::EXIT),
    ("unknown", Stops::UNKNOWN),
    ("link-down", Stops::LINK_DOWN),
    ("denied", Stops::DENIED),
    ("null-route", Stops::DROP),
];

/// How many of [`STOP_WORDS`] are whole rules, and never branches.
pub const WHOLE_WORDS: usize = 3;

/// The word for at most one stop.
pub fn stop_word(stop: Stops, is_branch: bool) -> &'static str {
    if stop == Stops::TUNNEL_DOWN {
        return "tunnel-down";
    }
    let mut words = STOP_WORDS.iter().filter(|word| word.1 == stop);
    let word = if is_branch { words.next_back() } else { words.next() };
    word.expect("each stop has a word").0
}
