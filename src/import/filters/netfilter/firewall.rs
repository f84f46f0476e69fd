//! A host's base chains, in the order in which a packet passes them.

use super::base_chains::{HookedChain, base_chains};
use super::ip_sets::{IpSets, ip_set_condition};
use super::usage::Usage;
use crate::header::Family;
use crate::import::model::{Assumption, BaseChain, Condition, DNAT_PRIORITY, DumpedRuleset, Hook};
use crate::util::Map;

/// A stretch of a packet's way, between the routing decision and an interface or the host itself.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stage {
    /// From an interface up to the routing decision.
    Arrival,
    /// From the host itself up to the routing decision. That is made again after the NAT of OUTPUT.
    Sending,
    ToItself,
    Forwarded,
    /// From the routing decision on, for a packet of the host itself.
    Sent,
}

impl Stage {
    pub const ALL: [Stage; 5] =
        [Stage::Arrival, Stage::Sending, Stage::ToItself, Stage::Forwarded, Stage::Sent];

    fn has(self, base: &BaseChain) -> bool {
        let is_early = base.effective_priority() <= DNAT_PRIORITY;
        match base.hook {
            Hook::Ingress | Hook::Prerouting => self == Stage::Arrival,
            Hook::Input => self == Stage::ToItself,
            Hook::Forward => self == Stage::Forwarded,
            Hook::Output => self == if is_early { Stage::Sending } else { Stage::Sent },
            Hook::Postrouting | Hook::Egress => matches!(self, Stage::Forwarded | Stage::Sent),
        }
    }

    /// The stages that a packet may pass after this one. IPVS sends on what was for the host itself.
    fn later(self, has_ipvs: bool) -> &'static [Stage] {
        match (self, has_ipvs) {
            (Stage::Arrival, false) => &[Stage::ToItself, Stage::Forwarded],
            (Stage::Arrival, true) => &Stage::ALL[1..],
            (Stage::Sending, false) => &[Stage::ToItself, Stage::Sent],
            (Stage::Sending | Stage::ToItself, true) => {
                &[Stage::Sending, Stage::ToItself, Stage::Sent]
            }
            _ => &[],
        }
    }
}

pub enum HookStep<'a> {
    Chain(HookedChain<'a>),
    /// Chains with the same priority that affect each other. The kernel runs them in the order in
    /// which they were loaded, and no dump shows that. So both ways are tried.
    EitherOrder([Vec<HookStep<'a>>; 2]),
}

#[derive(Default)]
pub struct StagePlan<'a> {
    pub steps: Vec<HookStep<'a>>,
    pub usage: Usage<'a>,
    /// What the stages after it look at.
    pub later: Usage<'a>,
}

/// The chains of one address family.
#[derive(Default)]
pub struct Firewall<'a> {
    pub chains: Vec<HookedChain<'a>>,
    stages: [StagePlan<'a>; 5],
    /// That of all stages together.
    pub usage: Usage<'a>,
    pub ip_sets: Map<(&'a str, &'a [bool]), Condition>,
}

impl<'a> Firewall<'a> {
    pub fn new(rulesets: &'a [DumpedRuleset], family: Family) -> Firewall<'a> {
        let chains = base_chains(rulesets, family);
        let in_stages = |stages: &'static [Stage]| {
            chains.iter().copied().filter(|it| stages.iter().any(|stage| stage.has(it.base)))
        };
        let mut usage = usage_of(chains.iter().copied());
        let stages = Stage::ALL.map(|stage| {
            let own = || in_stages(&Stage::ALL[stage as usize..][..1]);
            StagePlan {
                steps: in_order(own().collect()),
                usage: usage_of(own()),
                later: usage_of(in_stages(stage.later(usage.balances))),
            }
        });
        let sets = rulesets.iter().flat_map(|dumped| &dumped.ruleset.ip_sets);
        let sets: IpSets = sets.map(|(name, set)| (name.as_str(), set)).collect();
        let mut ip_sets = Map::default();
        for &(name, sides) in &usage.ip_sets {
            ip_sets.insert((name, sides), ip_set_condition(&sets, name, sides, family));
            if sets.get(name).is_some_and(|set| set.changes) {
                usage.assumptions |= Assumption::SetMembers;
            }
        }
        Firewall { chains, stages, usage, ip_sets }
    }

    pub fn stage(&self, stage: Stage) -> &StagePlan<'a> {
        &self.stages[stage as usize]
    }

    /// Whether every packet passes unchanged.
    pub fn is_empty(&self) -> bool {
        self.usage.rules == 0
    }
}

fn usage_of<'a>(chains: impl IntoIterator<Item = HookedChain<'a>>) -> Usage<'a> {
    let mut usage = Usage::default();
    chains.into_iter().for_each(|it| usage.add_chain(it.table, it.chain));
    usage
}

fn in_order(mut chains: Vec<HookedChain<'_>>) -> Vec<HookStep<'_>> {
    chains.retain(|it| it.base.drops_the_rest || !it.chain.rules.is_empty());
    let place = |it: &HookedChain| (it.base.hook, it.base.effective_priority());
    chains.sort_by_key(|it| (place(it), it.base.is_nat, it.base.priority));
    let mut steps = Vec::new();
    for tied in chains.chunk_by(|a, b| place(a) == place(b)) {
        let as_listed = tied.iter().copied().map(HookStep::Chain);
        if tied.len() == 1 || !depends_on_order(tied) {
            steps.extend(as_listed);
            continue;
        }
        let mut turned: Vec<HookedChain> = tied.iter().rev().copied().collect();
        turned.sort_by_key(|it| (!it.base.is_nat, it.base.priority));
        let turned = turned.into_iter().map(HookStep::Chain);
        steps.push(HookStep::EitherOrder([as_listed.collect(), turned.collect()]));
    }
    steps
}

fn depends_on_order(tied: &[HookedChain]) -> bool {
    let usages: Vec<Usage> = tied.iter().map(|&chain| usage_of([chain])).collect();
    let pairs = (0..tied.len()).flat_map(|a| (0..tied.len()).map(move |b| (a, b)));
    pairs.filter(|(a, b)| a != b).any(|(a, b)| {
        let [one, other] = [tied[a].base, tied[b].base];
        let is_ordered = one.is_nat && other.is_nat && one.priority != other.priority;
        !is_ordered && usages[a].depends_on(&usages[b])
    })
}
