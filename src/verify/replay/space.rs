//! One header space under updates: its completion, the rules in force, and each atom's verdict.

use rayon::prelude::*;
use typed_index_collections::{TiSlice, TiVec, ti_vec};

use crate::atoms::{AtomId, Completion, Partition, SetId, SetKey, SetTable, Tabulated, witness};
use crate::error::Error;
use crate::forwarding::{ByCheck, Checks, Fault, Graph, GraphSearch, check_graph, denied_arcs};
use crate::header::{Family, HeaderSet, Layout, Packet};
use crate::network::{Decision, Hops, Network, NodeId, RowId, RuleId, TableId, Winners};
use crate::options::Options;
use crate::sweep::{JointSpace, overflow};
use crate::util::{Id, IdRange, Pool};

/// A rule in force.
#[derive(Clone, Copy)]
pub struct ActiveRule {
    /// Gives its table, its set and its rank.
    pub rule: RuleId,
    pub decision: Decision,
    pub is_branch: bool,
}

impl ActiveRule {
    /// A rule in its own place that does what `like` does.
    pub fn new(network: &Network, rule: RuleId, like: RuleId) -> ActiveRule {
        ActiveRule { rule, decision: network.decision(like), is_branch: network.is_branch(like) }
    }
}

pub struct ReplayedSpace<'a> {
    network: &'a Network,
    pub layout: &'a Layout,
    pub completion: Completion,
    /// For each of the network's sets, its key while some rule has it.
    key_of: TiVec<SetId, SetKey>,
    rules: TiVec<SetKey, Vec<ActiveRule>>,
    verdicts: TiVec<AtomId, Checks>,
    /// By check, the atoms that violate it.
    pub violations: ByCheck<u64>,
}

/// Scratch for judging atoms.
pub struct Evaluator<'a> {
    /// The network's, and the unions that multipath rows have formed since.
    hops: Hops,
    winners: Winners<'a>,
    pub decisions: TiVec<TableId, Decision>,
    walker: GraphSearch,
}

impl<'a> Evaluator<'a> {
    pub fn new(network: &'a Network) -> Evaluator<'a> {
        let walker = GraphSearch::new(network.node_count());
        Evaluator {
            hops: network.hops().clone(),
            winners: Winners::new(network),
            decisions: TiVec::new(),
            walker,
        }
    }
}

impl<'a> ReplayedSpace<'a> {
    /// The space with the rules of the rows before `first_update`.
    pub fn new(
        network: &'a Network,
        family: Family,
        first_update: RowId,
        components: &TiSlice<NodeId, NodeId>,
        options: &Options,
    ) -> Result<ReplayedSpace<'a>, Error> {
        let space = network.space(family);
        let active = |set| -> Vec<ActiveRule> {
            let rules = network
                .rules_of(space, set)
                .iter()
                .filter(|&&rule| network.row_of(rule) < first_update);
            rules.map(|&rule| ActiveRule::new(network, rule, rule)).collect()
        };
        let used = space
            .sets
            .ids()
            .in_parallel()
            .map(|set| (set, active(set)))
            .filter(|used| !used.1.is_empty());
        let (ids, rules): (Vec<SetId>, Vec<Vec<ActiveRule>>) = used.unzip();
        // A subset of a sorted table keeps its order, so the new ids are the places in `ids`.
        let Tabulated { table, .. } =
            SetTable::of(space.layout(), ids.iter().map(|&set| space.sets.get(set)));
        let mut key_of: TiVec<SetId, SetKey> = ti_vec![SetKey::NONE; space.sets.len()];
        ids.iter().zip(SetKey::below(ids.len())).for_each(|(&set, key)| key_of[set] = key);

        let mut atoms = Vec::new();
        let note = |sets: &[SetId], size: &dyn Fn() -> _| {
            let keys = sets.iter().map(|set| SetKey::at(set.index())).collect();
            atoms.push((table.representative(sets.iter().copied()), size(), keys));
        };
        Partition::each_atom(&table, options.limit(), note).map_err(|mut exceeded| {
            exceeded.sets.iter_mut().for_each(|set| *set = ids[set.index()]);
            overflow(&JointSpace::of(network, family), exceeded, options.limit())
        })?;
        let count = atoms.len();
        let sets = table.ids().map(|set| (table.get(set), rules[set.index()].len() as u64));
        let completion = Completion::of_atoms(space.layout().whole().clone(), sets, atoms);
        let layout = space.layout();
        let mut live = ReplayedSpace {
            network,
            layout,
            completion,
            key_of,
            rules: rules.into(),
            verdicts: TiVec::new(),
            violations: Default::default(),
        };

        let pool = Pool::default();
        let judge_block = |first: usize| {
            pool.with(
                || Evaluator::new(network),
                |evaluator| {
                    let checks = |atom| checks_of(&live.faults(atom, components, evaluator));
                    IdRange::new(first..count.min(first + 256)).map(checks).collect::<Vec<_>>()
                },
            )
        };
        let verdicts: Vec<Checks> =
            (0..count).into_par_iter().step_by(256).flat_map_iter(judge_block).collect();
        AtomId::below(count)
            .zip(verdicts)
            .for_each(|(atom, checks)| live.set_verdict(atom, checks));
        Ok(live)
    }

    pub fn set(&self, rule: RuleId) -> HeaderSet {
        self.network.set_of(rule).get()
    }

    /// The rules in force that have the set of `rule`.
    pub fn rules_like(&self, rule: RuleId) -> &[ActiveRule] {
        let key = self.key_of[self.network.set_of(rule).id];
        self.rules.get(key).map_or(&[], |rules| rules)
    }

    /// The same, to change. The set must be in the completion.
    pub fn rules_like_mut(&mut self, rule: RuleId) -> &mut Vec<ActiveRule> {
        &mut self.rules[self.key_of[self.network.set_of(rule).id]]
    }

    /// Puts a rule's set in the completion. The parts of a split atom keep its verdict.
    pub fn insert_set(&mut self, rule: RuleId) {
        let mut splits = Vec::new();
        let key = self
            .completion
            .insert_noting_splits(&self.set(rule), |old, new| splits.push((old, new)));
        for (old, new) in splits {
            self.set_verdict(new, self.verdicts[old]);
        }
        self.key_of[self.network.set_of(rule).id] = key;
        self.rules.resize_with(self.rules.len().max(key.index() + 1), Vec::new);
    }

    /// Drops the reference of a rule that is no longer in force.
    pub fn remove_set(&mut self, rule: RuleId) {
        let mut merged = Vec::new();
        self.completion.remove_noting_merges(&self.set(rule), |atom| merged.push(atom));
        for atom in merged {
            self.set_verdict(atom, Checks::empty());
        }
        if self.rules_like(rule).is_empty() {
            self.key_of[self.network.set_of(rule).id] = SetKey::NONE;
        }
    }

    pub fn verdict(&self, atom: AtomId) -> Checks {
        self.verdicts[atom]
    }

    pub fn set_verdict(&mut self, atom: AtomId, checks: Checks) {
        self.verdicts.resize(self.verdicts.len().max(atom.index() + 1), Checks::empty());
        let before = std::mem::replace(&mut self.verdicts[atom], checks);
        before.iter().for_each(|check| self.violations[check] -= 1);
        checks.iter().for_each(|check| self.violations[check] += 1);
    }

    /// Leaves the atom's decisions in the evaluator.
    pub fn faults(
        &self,
        atom: AtomId,
        components: &TiSlice<NodeId, NodeId>,
        evaluator: &mut Evaluator<'a>,
    ) -> Vec<Fault> {
        let network = self.network;
        let Evaluator { hops, winners, decisions, walker } = evaluator;
        let keys = self.completion.matched(atom).iter();
        let matching = keys.flat_map(|&key| &self.rules[key]);
        winners.clear();
        matching.clone().for_each(|active| winners.offer(active.rule));
        decisions.clear();
        decisions.resize(network.table_count(), Decision::NO_RULE);
        let is_winner =
            |active: &&ActiveRule| winners.of(network.table_of(active.rule)) == Some(active.rule);
        let mut takes_branches: TiVec<TableId, bool> = ti_vec![false; network.table_count()];
        for active in matching.clone().filter(is_winner) {
            let table = network.table_of(active.rule);
            decisions[table] = active.decision;
            takes_branches[table] = active.is_branch;
        }
        for active in matching.filter(|active| active.is_branch && !is_winner(active)) {
            let table = network.table_of(active.rule);
            if takes_branches[table]
                && winners.of(table).is_some_and(|winner| network.is_tied_twin(winner, active.rule))
            {
                decisions[table] = hops.join(decisions[table], active.decision);
            }
        }
        let next_hops = |node: NodeId| hops.of(decisions[node.table()]);
        let blocked = denied_arcs(network, next_hops, |filter| decisions[filter].permits());
        check_graph(
            &Graph::new(TiSlice::from_ref(&decisions.raw[..network.node_count()]), hops, &blocked),
            components,
            Checks::all(),
            walker,
        )
        .faults
    }

    /// A header of the atom: one of its representative that is in no representative inside that.
    pub fn example(&self, atom: AtomId) -> Packet {
        let outer = self.completion.representative(atom);
        let inner = self
            .completion
            .atoms_inside(outer)
            .into_iter()
            .map(|id| self.completion.representative(id).clone());
        let Tabulated { table, ids } =
            SetTable::of(self.layout, std::iter::once(outer.clone()).chain(inner));
        witness(&table, &ids[..1])
    }
}

pub fn checks_of<'a>(faults: impl IntoIterator<Item = &'a Fault>) -> Checks {
    faults.into_iter().fold(Checks::empty(), |all, fault| all | fault.checks)
}
