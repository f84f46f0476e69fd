//! One header space under updates: its completion, the rules in force, and each atom's verdict.

use rayon::prelude::*;

use crate::atoms::{AtomId, Completion, Partition, SetId, SetKey, SetTable, witness};
use crate::error::Error;
use crate::forwarding::{Check, Checks, Fault, Graph, Walker, denied_arcs, judge};
use crate::header::{Family, HeaderSet, Layout, Packet};
use crate::network::{DELIVER, Decision, Hops, NO_RULE, Network, NodeId, PERMIT, RuleId};
use crate::options::Options;
use crate::sweep::{JointSpace, overflow};
use crate::util::{NONE, Pool};

/// A rule in force.
#[derive(Clone, Copy)]
pub struct Active {
    /// Gives its table and its precedence.
    pub rule: RuleId,
    pub decision: Decision,
}

pub struct ReplayedSpace<'a> {
    network: &'a Network,
    pub layout: &'a Layout,
    pub completion: Completion,
    /// For each of the network's sets, its key while some rule has it.
    key_of: Vec<SetKey>,
    /// By key.
    rules: Vec<Vec<Active>>,
    /// By atom.
    verdicts: Vec<Checks>,
    /// By check, the atoms that violate it.
    pub violations: [u64; Check::ALL.len()],
}

/// Scratch for judging atoms.
pub struct Evaluator {
    /// The network's, and the unions that multipath rows have formed since.
    hops: Hops,
    winners: Vec<(RuleId, SetKey)>,
    pub decisions: Vec<Decision>,
    walker: Walker,
}

impl Evaluator {
    pub fn new(network: &Network) -> Evaluator {
        let walker = Walker::new(network.node_count());
        Evaluator {
            hops: network.hops().clone(),
            winners: Vec::new(),
            decisions: Vec::new(),
            walker,
        }
    }
}

impl<'a> ReplayedSpace<'a> {
    /// The space with the rules of the lines below `first_update`.
    pub fn new(
        network: &'a Network,
        family: Family,
        first_update: RuleId,
        components: &[NodeId],
        options: &Options,
    ) -> Result<ReplayedSpace<'a>, Error> {
        let space = network.space(family);
        let active = |set| -> Vec<Active> {
            let rules = network
                .rules_of(space, set)
                .iter()
                .filter(|&&rule| network.line_of(rule) < first_update);
            rules.map(|&rule| Active { rule, decision: network.decision(rule) }).collect()
        };
        let used = space
            .sets
            .ids()
            .into_par_iter()
            .map(|set| (set, active(set)))
            .filter(|used| !used.1.is_empty());
        let (ids, rules): (Vec<SetId>, Vec<Vec<Active>>) = used.unzip();
        // A subset of a sorted table keeps its order, so the new ids are the places in `ids`.
        let (table, _) = SetTable::of(space.layout(), ids.iter().map(|&set| space.sets.get(set)));
        let mut key_of = vec![NONE; space.sets.len()];
        ids.iter().zip(0..).for_each(|(&set, key)| key_of[set as usize] = key);

        let mut atoms = Vec::new();
        let note = |sets: &[SetId], size: &dyn Fn() -> _| {
            atoms.push((table.representative(sets.iter().copied()), size(), sets.into()));
        };
        Partition::each_atom(&table, options.limit(), note).map_err(|mut exceeded| {
            exceeded.sets.iter_mut().for_each(|set| *set = ids[*set as usize]);
            overflow(&JointSpace::of(network, family), exceeded, options.limit())
        })?;
        let count = atoms.len();
        let sets = table.ids().map(|set| (table.get(set), rules[set as usize].len() as u64));
        let completion = Completion::of_atoms(space.layout().whole().clone(), sets, atoms);
        let layout = space.layout();
        let mut live = ReplayedSpace {
            network,
            layout,
            completion,
            key_of,
            rules,
            verdicts: Vec::new(),
            violations: Default::default(),
        };

        let pool = Pool::default();
        let judge_block = |first: AtomId| {
            pool.with(
                || Evaluator::new(network),
                |evaluator| {
                    let checks = |atom| checks_of(&live.faults(atom, components, evaluator));
                    (first..count.min(first + 256)).map(checks).collect::<Vec<_>>()
                },
            )
        };
        let verdicts: Vec<Checks> =
            (0..count).into_par_iter().step_by(256).flat_map_iter(judge_block).collect();
        verdicts.into_iter().enumerate().for_each(|(atom, checks)| live.set_verdict(atom, checks));
        Ok(live)
    }

    pub fn set(&self, rule: RuleId) -> HeaderSet {
        let (space, set) = self.network.set_of(rule);
        space.sets.get(set)
    }

    /// The rules in force that have the set of `rule`.
    pub fn rules_like(&self, rule: RuleId) -> &[Active] {
        let key = self.key_of[self.network.set_of(rule).1 as usize];
        self.rules.get(key as usize).map_or(&[], |rules| rules)
    }

    /// The same, to change. The set must be in the completion.
    pub fn rules_like_mut(&mut self, rule: RuleId) -> &mut Vec<Active> {
        &mut self.rules[self.key_of[self.network.set_of(rule).1 as usize] as usize]
    }

    /// Puts a rule's set in the completion. The parts of a split atom keep its verdict.
    pub fn insert_set(&mut self, rule: RuleId) {
        let mut splits = Vec::new();
        let key = self
            .completion
            .insert_noting_splits(&self.set(rule), |old, new| splits.push((old, new)));
        splits.into_iter().for_each(|(old, new)| self.set_verdict(new, self.verdicts[old]));
        self.key_of[self.network.set_of(rule).1 as usize] = key;
        self.rules.resize_with(self.rules.len().max(key as usize + 1), Vec::new);
    }

    /// Drops the reference of a rule that is no longer in force.
    pub fn remove_set(&mut self, rule: RuleId) {
        let mut merged = Vec::new();
        self.completion.remove_noting_merges(&self.set(rule), |atom| merged.push(atom));
        merged.into_iter().for_each(|atom| self.set_verdict(atom, Checks::NONE));
        if self.rules_like(rule).is_empty() {
            self.key_of[self.network.set_of(rule).1 as usize] = NONE;
        }
    }

    pub fn verdict(&self, atom: AtomId) -> Checks {
        self.verdicts[atom]
    }

    pub fn set_verdict(&mut self, atom: AtomId, checks: Checks) {
        self.verdicts.resize(self.verdicts.len().max(atom + 1), Checks::NONE);
        let before = std::mem::replace(&mut self.verdicts[atom], checks);
        before.iter().for_each(|check| self.violations[check as usize] -= 1);
        checks.iter().for_each(|check| self.violations[check as usize] += 1);
    }

    /// Leaves the atom's decisions in the evaluator.
    pub fn faults(
        &self,
        atom: AtomId,
        components: &[NodeId],
        evaluator: &mut Evaluator,
    ) -> Vec<Fault> {
        let (network, Evaluator { hops, winners, decisions, walker }) = (self.network, evaluator);
        winners.clear();
        winners.resize(network.table_count(), (NONE, NONE));
        decisions.clear();
        decisions.resize(network.table_count(), NO_RULE);
        let keys = self.completion.matched(atom).iter();
        let matching =
            keys.flat_map(|&key| self.rules[key as usize].iter().map(move |active| (key, active)));
        let mut has_twins = false;
        for (key, active) in matching.clone() {
            let table = network.row(active.rule).table as usize;
            has_twins |= winners[table].1 == key;
            if winners[table].0 == NONE || network.precedence(active.rule, winners[table].0).is_lt()
            {
                (winners[table], decisions[table]) = ((active.rule, key), active.decision);
            }
        }
        for (key, active) in matching.take_while(|_| has_twins) {
            let table = network.row(active.rule).table as usize;
            let (winner, decision) = (winners[table], decisions[table]);
            let joins = winner.1 == key
                && winner.0 != active.rule
                && network.rank(winner.0) == network.rank(active.rule);
            if joins && decision.min(active.decision) > DELIVER {
                decisions[table] =
                    hops.forward([hops.of(decision), hops.of(active.decision)].concat());
            }
        }
        let next_hops = |node: NodeId| hops.of(decisions[node as usize]);
        let denied = denied_arcs(network, next_hops, |filter| decisions[filter as usize] == PERMIT);
        judge(&Graph::new(&decisions[..network.node_count()], hops, &denied), components, walker)
    }

    /// A header of the atom: one of its representative that is in no representative inside that.
    pub fn example(&self, atom: AtomId) -> Packet {
        let outer = self.completion.representative(atom);
        let inner = self
            .completion
            .atoms_inside(outer)
            .into_iter()
            .map(|id| self.completion.representative(id).clone());
        let (table, ids) = SetTable::of(self.layout, std::iter::once(outer.clone()).chain(inner));
        witness(&table, &ids[..1])
    }
}

pub fn checks_of<'a>(faults: impl IntoIterator<Item = &'a Fault>) -> Checks {
    faults.into_iter().fold(Checks::NONE, |all, fault| all | fault.checks)
}
