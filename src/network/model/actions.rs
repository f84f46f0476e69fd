//! The distinct actions of a network's rows. An action is a decision, plus the row's label,
//! filters, tunnel and rewrite.

use typed_index_collections::TiVec;

use super::decision::{Decision, Hops, Stops};
use super::hop_actions::HopActions;
use super::ids::{ActionId, RewriteId};
use super::redundancy::RouteKind;
use super::tunnel::UnderlayFault;
use super::unknowns::{LabelledCause, UnknownId};
use crate::header::Rewrite;
use crate::util::{Id, Interner, Map, id_type};

id_type! {
    /// The reason in the label `interface: reason` of a `link-down` row. All rows with one reason
    /// make one finding.
    pub struct LinkFaultId;
}

/// The parts of an action that do not affect where a packet goes.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Annotation {
    /// For a row that ends at the node, free text. For a row that forwards, the interfaces that it
    /// leaves by.
    pub label: String,
    /// The row is one branch of a multipath rule. It joins other such rows that have the same match
    /// and rank.
    pub is_branch: bool,
    /// No device printed it: it follows from other facts, such as an interface's address.
    pub is_implied: bool,
    pub kind: RouteKind,
    /// The share of a multipath rule's traffic that each link of this row gets. 0 counts as 1.
    pub weight: u32,
}

/// An action as a row spells it. `Hop` is the type of id that names the next hops.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WrittenAction<Hop> {
    pub target: Target<Hop>,
    pub annotation: Annotation,
    pub hop_actions: Option<Box<HopActions<Hop>>>,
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
    pub hop_actions: TiVec<ActionId, Option<Box<HopActions>>>,
    /// The rewrite of each action. It is `NONE` for most.
    pub rewrite_ids: TiVec<ActionId, RewriteId>,
    pub rewrites: Interner<Rewrite, RewriteId>,
    /// The actions of the rows of a multipath rule, if some of those rows have hop actions. Empty
    /// for any other action.
    pub parts: TiVec<ActionId, Box<[ActionId]>>,
    /// What the branches of each action meet on their hop. It saves the sweep a walk over the parts.
    pub hop_kinds: TiVec<ActionId, HopKinds>,
    /// The tunnel actions whose outer packets the underlay does not simply deliver.
    pub broken_tunnels: Map<ActionId, BrokenTunnel>,
    pub hops: Hops,
    /// The causes of unknowns.
    pub causes: Interner<LabelledCause, UnknownId>,
    /// The reasons that `link-down` rows give.
    pub link_faults: Interner<String, LinkFaultId>,
}

bitflags::bitflags! {
    #[derive(Clone, Copy)]
    pub struct HopKinds: u8 {
        const REWRITE = 1;
        const FILTER_OR_TUNNEL = 2;
    }
}

pub struct BrokenTunnel {
    /// What the row says, before the underlay's faults were applied.
    pub written: Decision,
    pub underlay_faults: Vec<UnderlayFault>,
}

impl Actions {
    pub fn add(
        &mut self,
        decision: Decision,
        annotation: Annotation,
        hop_actions: Option<Box<HopActions>>,
    ) -> ActionId {
        let is_tunnel =
            hop_actions.as_ref().is_some_and(|hop_actions| hop_actions.tunnel.is_some());
        let is_one_row = decision == Decision::stopping(Stops::UNKNOWN) || !annotation.is_branch;
        if decision.has(Stops::UNKNOWN) && is_one_row && !is_tunnel {
            self.causes.id(LabelledCause::of_label(&annotation.label));
        }
        if decision == Decision::stopping(Stops::LINK_DOWN)
            && let Some((_, reason)) = annotation.label.split_once(": ")
        {
            self.link_faults.id(reason.to_owned());
        }
        let mut hop_kinds = HopKinds::empty();
        if let Some(on_hop) = &hop_actions {
            hop_kinds.set(HopKinds::REWRITE, !on_hop.set.is_empty());
            hop_kinds
                .set(HopKinds::FILTER_OR_TUNNEL, is_tunnel || on_hop.filters().next().is_some());
        }
        self.hop_kinds.push(hop_kinds);
        self.annotations.push(annotation);
        self.hop_actions.push(hop_actions);
        self.rewrite_ids.push(RewriteId::NONE);
        self.parts.push(Box::default());
        self.decisions.push_and_get_key(decision)
    }

    /// Adds the action of a multipath rule whose rows have different filters, tunnels or rewrites.
    pub fn add_joint(&mut self, parts: &[ActionId], is_implied: bool) -> ActionId {
        let decision = parts
            .iter()
            .fold(Decision::NO_RULE, |all, &part| self.hops.join(all, self.decisions[part]));
        let joint = self.add(
            decision,
            Annotation { is_branch: true, is_implied, ..Annotation::default() },
            None,
        );
        self.parts[joint] = parts.into();
        self.hop_kinds[joint] = parts.iter().map(|&part| self.hop_kinds[part]).collect();
        joint
    }

    /// Whether some branch has a filter, a tunnel or a rewrite.
    #[inline]
    pub fn is_special(&self, action: ActionId) -> bool {
        self.hop_actions[action].is_some() || !self.parts[action].is_empty()
    }

    /// Whether any row has a branch that ends in one of these ways.
    pub fn any_has(&self, stops: Stops) -> bool {
        self.decisions.iter().any(|decision| decision.has(stops))
    }
}

/// The words for the actions that end at a node. The first [`WHOLE_WORDS`] make a whole rule, and
/// the others can be branches of a multipath rule. A drop has a word in each part.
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

/// The word for one stop, or for none.
pub fn stop_word(stop: Stops, is_branch: bool) -> &'static str {
    if stop == Stops::TUNNEL_DOWN {
        return "tunnel-down";
    }
    let mut words = STOP_WORDS.iter().filter(|word| word.1 == stop);
    let word = if is_branch { words.next_back() } else { words.next() };
    word.expect("each stop has a word").0
}
