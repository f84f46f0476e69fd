//! Finds the parts of some traffic for which a rule's condition holds.

use std::borrow::{Borrow, Cow};
use std::cell::Cell;
use std::net::IpAddr;

use smallvec::{SmallVec, smallvec};

use super::base_chains::HookedChain;
use super::firewall::{Firewall, Stage};
use super::packet::Packet;
use super::state::PacketState;
use super::usage::answer_in_chain;
use crate::header::{Family, Values};
use crate::import::model::{
    CONNTRACK_PRIORITY, Condition, ConnectionStates, Criteria, Hook, HostTest, MatchColumn,
    Tracking,
};
use crate::util::Id;

/// A negated set that would take more parts than this is an unknown.
const MOST_PARTS: usize = 4096;

/// What a host says to a [`HostTest`], for one pair of interfaces.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Answer {
    Sure(bool),
    /// With what is not known, for the user.
    Unsure(&'static str),
    /// It holds for these values of a field.
    Within(MatchColumn, Vec<Values>),
    /// The packet has been sorted by this field beforehand. That holds until NAT rewrites the field.
    Presorted(MatchColumn, bool),
}

/// All that a stage's result depends on, beside the rules.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Situation {
    pub stage: Stage,
    pub family: Family,
    pub state: PacketState,
    /// One for each of the stage's host tests.
    pub answers: Vec<Answer>,
    /// The address to masquerade as, or to redirect to.
    pub interface_address: Option<IpAddr>,
    /// The dump shows that the incoming interface has no address to redirect to.
    pub is_unnumbered: bool,
    /// The bits of the mark that `ip rule` looks at.
    pub routing_bits: u32,
    pub tracks_ipvs: bool,
}

#[derive(Clone)]
pub struct Part<'t, 'a> {
    pub criteria: Cow<'t, Criteria>,
    /// The condition may hold for it, depending on this.
    pub doubt: Option<&'a str>,
}

pub type Parts<'t, 'a> = SmallVec<[Part<'t, 'a>; 1]>;

/// Evaluates the conditions of one base chain.
pub struct Matcher<'a> {
    pub firewall: &'a Firewall<'a>,
    pub situation: &'a Situation,
    pub hooked: HookedChain<'a>,
    /// The chain sees another device than the routed interface, such as a port of a bridge.
    pub hides_interfaces: bool,
    /// A presorted answer did not suffice.
    pub needs_real_answers: &'a Cell<bool>,
}

impl<'a> Matcher<'a> {
    /// The parts may overlap. Those without a doubt come first.
    pub fn parts<'t>(
        &self,
        condition: &'a Condition,
        traffic: &'t Criteria,
        packet: &Packet,
    ) -> Parts<'t, 'a> {
        let whole = smallvec![Part { criteria: Cow::Borrowed(traffic), doubt: None }];
        let mut parts = self.narrow(whole, condition, true, packet);
        parts.sort_by_key(|part| part.doubt.is_some());
        if let Some(last) = parts.iter().position(|part| part.criteria.contains(traffic)) {
            parts.truncate(last + 1);
        }
        parts
    }

    /// The states that a rule of this chain sees. Before connection tracking a packet has none.
    pub fn states(&self, state: PacketState) -> ConnectionStates {
        let base = match state.tracking {
            Tracking::Untracked => ConnectionStates::UNTRACKED,
            Tracking::Undecided if self.is_before_tracking(state) => ConnectionStates::INVALID,
            _ => ConnectionStates::NEW,
        };
        base | state.translations
    }

    pub fn is_before_tracking(&self, state: PacketState) -> bool {
        match self.hooked.base.hook {
            Hook::Ingress => true,
            Hook::Prerouting | Hook::Output => {
                self.hooked.base.effective_priority() < CONNTRACK_PRIORITY && !state.is_balanced()
            }
            _ => false,
        }
    }

    fn narrow<'t>(
        &self,
        mut parts: Parts<'t, 'a>,
        condition: &'a Condition,
        wanted: bool,
        packet: &Packet,
    ) -> Parts<'t, 'a> {
        let state = packet.state;
        let usage = &self.firewall.usage;
        let holds = match (condition, wanted) {
            (Condition::Not(inner), _) => return self.narrow(parts, inner, !wanted, packet),
            (Condition::All(inner), true) | (Condition::Any(inner), false) => {
                for condition in inner {
                    parts = self.narrow(parts, condition, wanted, packet);
                    if parts.is_empty() {
                        break;
                    }
                }
                return parts;
            }
            (Condition::All(inner) | Condition::Any(inner), _) => {
                let each = inner.iter().map(|it| self.narrow(parts.clone(), it, wanted, packet));
                return each.flatten().collect();
            }
            (Condition::Header(criteria), _) => {
                return self.by_header(parts, criteria, wanted, packet);
            }
            (Condition::Original(criteria), _) => {
                let Some(bits) = state.original else {
                    return self.by_header(parts, std::slice::from_ref(criteria), wanted, packet);
                };
                let place =
                    usage.original_tests.find(&criteria).and_then(|it| bits.checked_shr(it));
                let Some(bits) = place else { return doubted(parts, "the header before NAT") };
                bits & 1 == 1
            }
            (Condition::IpSet(name, sides), _) => {
                let members = &self.firewall.ip_sets[&(name.as_str(), &sides[..])];
                return self.narrow(parts, members, wanted, packet);
            }
            (Condition::Host(test), _) => return self.by_host(parts, test, wanted, packet),
            (Condition::Unknown(what), _) => return doubted(parts, what),
            (Condition::Family(family), _) => *family == self.situation.family,
            (Condition::Mark(value, values), _) => {
                values.has(value.of(state.mark, state.connection_mark).into())
            }
            (Condition::State(states), _) => states.intersects(self.states(state)),
            (Condition::Recent(list), _) => state.recent & self.recent_bit(list) != 0,
            (Condition::FirstPacket(holds, _) | Condition::Assumed(_, holds), _) => *holds,
        };
        if holds == wanted { parts } else { Parts::new() }
    }

    /// 0 for a list that no rule looks up, and for those beyond the first 32.
    pub fn recent_bit(&self, list: &'a str) -> u32 {
        let place = self.firewall.usage.recent_lists.find(&list);
        place.and_then(|place| 1u32.checked_shl(place)).unwrap_or(0)
    }

    fn by_host<'t>(
        &self,
        parts: Parts<'t, 'a>,
        test: &'a HostTest,
        wanted: bool,
        packet: &Packet,
    ) -> Parts<'t, 'a> {
        let tests = &self.firewall.stage(self.situation.stage).usage.host_tests;
        let holds = match answer_in_chain(test, self.hooked.base) {
            Some(holds) => holds,
            None if self.hides_interfaces && matches!(test, HostTest::Named(..)) => {
                return doubted(parts, "the port of a bridge or bond");
            }
            None => match &self.situation.answers
                [tests.find(&test).expect("each test is listed").index()]
            {
                Answer::Sure(holds) => *holds,
                Answer::Unsure(what) => return doubted(parts, what),
                Answer::Within(column, values) => {
                    return self.by_header(
                        parts,
                        &[Criteria::of(*column, values.clone())],
                        wanted,
                        packet,
                    );
                }
                Answer::Presorted(column, holds) => {
                    self.needs_real_answers
                        .update(|needs| needs || packet.rewritten(*column).is_some());
                    *holds
                }
            },
        };
        if holds == wanted { parts } else { Parts::new() }
    }

    fn by_header<'t>(
        &self,
        parts: Parts<'t, 'a>,
        any_of: &[Criteria],
        wanted: bool,
        packet: &Packet,
    ) -> Parts<'t, 'a> {
        let family = self.situation.family;
        let any_of = any_of.iter().map(|criteria| packet.before_rewrite(criteria, family));
        let any_of = any_of.filter(|criteria| criteria.is_possible());
        let mut narrowed = Parts::new();
        for Part { criteria: traffic, doubt } in parts {
            let meeting = any_of.clone().filter(|criteria| criteria.meets(&traffic));
            if wanted {
                for criteria in meeting {
                    let is_whole = criteria.contains(&traffic);
                    let criteria =
                        if is_whole { traffic.clone() } else { Cow::Owned(traffic.and(&criteria)) };
                    narrowed.push(Part { criteria, doubt });
                }
            } else if let Some(left) = without_all(&traffic, meeting, family) {
                narrowed
                    .extend(left.into_iter().map(|it| Part { criteria: Cow::Owned(it), doubt }));
            } else {
                narrowed.push(Part {
                    criteria: traffic,
                    doubt: Some("a large negated set of several fields"),
                });
            }
        }
        narrowed
    }
}

fn doubted<'t, 'a>(mut parts: Parts<'t, 'a>, what: &'a str) -> Parts<'t, 'a> {
    for part in &mut parts {
        part.doubt.get_or_insert(what);
    }
    parts
}

/// The traffic that meets none of some criteria. `None` if that takes too many parts.
pub fn without_all(
    traffic: &Criteria,
    excluded: impl Iterator<Item = impl Borrow<Criteria>>,
    family: Family,
) -> Option<Vec<Criteria>> {
    let mut left = vec![traffic.clone()];
    for criteria in excluded {
        let meeting: Vec<Criteria> =
            left.extract_if(.., |part| part.meets(criteria.borrow())).collect();
        left.extend(meeting.iter().flat_map(|part| part.without(criteria.borrow(), family)));
        if left.len() > MOST_PARTS {
            return None;
        }
    }
    Some(left)
}
