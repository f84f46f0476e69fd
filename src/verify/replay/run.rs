//! Applying a log of updates, and checking only the atoms that each one touches.

use typed_index_collections::TiVec;

use super::space::{ActiveRule, Evaluator, ReplayedSpace};
use super::steps::{
    ReplayOptions, ReplayReport, ReplayState, ReplayStep, UpdateLog, ViolationChange,
};
use super::update::Update;
use crate::error::{Error, Problem};
use crate::forwarding::{Check, Rule};
use crate::header::{Family, Field};
use crate::network::{
    Components, Decision, LoggedUpdate, Network, NodeId, Op, Order, RowId, RuleId, SetRef,
};
use crate::options::{FORMAT, Options};
use crate::util::{Id, Map};

/// A network under a log of updates.
pub struct Replay<'a> {
    network: &'a Network,
    pending: std::slice::Iter<'a, LoggedUpdate>,
    spaces: Vec<ReplayedSpace<'a>>,
    /// By family, the rules in force that have an address.
    addressed: [u64; 2],
    /// How many rules of each node make each forwarding decision.
    uses: Map<(NodeId, Decision), u64>,
    components: TiVec<NodeId, NodeId>,
    evaluator: Evaluator<'a>,
    steps: u64,
    max_atoms: u64,
}

/// Applies a whole log, and tells what each update brings and clears.
pub fn replay(
    log: &UpdateLog,
    ReplayOptions { general, fail_on }: &ReplayOptions,
) -> Result<ReplayReport, Error> {
    if let Some(check) = fail_on.iter().find(|check| !Check::REPLAYED.contains(check)) {
        return Err(Error::Request(format!(
            "a replay does not check {check}; audit the result for that"
        )));
    }
    let mut replay = Replay::new(log, general)?;
    let before = replay.state();
    general.progress.phase("replay", log.updates.len() as u64);
    let steps: Vec<ReplayStep> =
        replay.by_ref().inspect(|_| general.progress.advance(1)).collect::<Result<_, _>>()?;
    let gates =
        |change: &ViolationChange| change.checks.iter().any(|check| fail_on.contains(check));
    let first_failing_step =
        steps.iter().find(|step| step.appeared.iter().any(gates)).map(|step| step.step);
    let after = replay.state();
    Ok(ReplayReport {
        format: FORMAT,
        passed: first_failing_step.is_none()
            && after.violations.iter().all(|(c, &atoms)| atoms == 0 || !fail_on.contains(c)),
        first_failing_step,
        fail_on: fail_on.clone(),
        before,
        after,
        steps,
        warnings: log.network.warnings().to_vec(),
    })
}

impl Iterator for Replay<'_> {
    type Item = Result<ReplayStep, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.pending.next().map(|&update| self.apply(update))
    }
}

impl<'a> Replay<'a> {
    /// The snapshot, before the first update.
    pub fn new(
        UpdateLog { network, updates }: &'a UpdateLog,
        options: &Options,
    ) -> Result<Replay<'a>, Error> {
        let first_update = updates.first().map_or(RowId::NONE, |first| first.row);
        network.refuse_unless_plain("a replay")?;
        options.progress.phase("atoms", 0);
        let mut replay = Replay {
            network,
            pending: updates.iter(),
            spaces: Vec::new(),
            addressed: [0; 2],
            uses: Map::default(),
            components: TiVec::new(),
            evaluator: Evaluator::new(network),
            steps: 0,
            max_atoms: options.max_atoms,
        };
        for rule in network.rule_ids().filter(|&rule| network.row_of(rule) < first_update) {
            replay.reckon(ActiveRule::new(network, rule, rule), 1);
        }
        replay.components = replay.find_components();
        for family in Family::BOTH {
            replay.spaces.push(ReplayedSpace::new(
                network,
                family,
                first_update,
                &replay.components,
                options,
            )?);
        }
        Ok(replay)
    }

    fn present(&self) -> [bool; 2] {
        [self.addressed[0] > 0 || self.addressed[1] == 0, self.addressed[1] > 0]
    }

    fn state(&self) -> ReplayState {
        let spaces = self
            .spaces
            .iter()
            .zip(self.present())
            .filter(|(_, is_present)| *is_present)
            .map(|space| space.0);
        let violations =
            |&check: &Check| (check, spaces.clone().map(|space| space.violations[check]).sum());
        ReplayState {
            atoms: spaces.clone().map(|space| space.completion.atom_count() as u64).sum(),
            violations: Check::REPLAYED.iter().map(violations).collect(),
        }
    }

    fn family(&self, rule: RuleId) -> usize {
        self.network.set_of(rule).space.family() as usize
    }

    /// A row without any address has a set with whole address fields in both spaces.
    fn has_address(&self, rule: RuleId) -> bool {
        let network = self.network;
        let SetRef { space, id: set } = self.network.set_of(rule);
        let is_narrowed = |(index, field): (usize, &Field)| {
            field.is_address() && *space.sets.values(set, index) != space.layout().whole().0[index]
        };
        network.fields().iter().enumerate().any(is_narrowed)
            || network
                .rules_of_row(network.row_of(rule))
                .all(|other| self.family(other) == self.family(rule))
    }

    /// Counts a rule in or out. Returns whether the components may have changed.
    fn reckon(&mut self, active: ActiveRule, change: i64) -> bool {
        let family = self.family(active.rule);
        let has_address = self.has_address(active.rule);
        self.addressed[family] =
            self.addressed[family].wrapping_add_signed(change * i64::from(has_address));
        if !active.decision.forwards() {
            return false;
        }
        let key = (self.network.table_of(active.rule).node(), active.decision);
        let uses = self.uses.entry(key).or_default();
        *uses = uses.wrapping_add_signed(change);
        let is_apart = |&hop: &NodeId| self.components.get(hop) != self.components.get(key.0);
        match *uses {
            0 => self.uses.remove(&key).is_some(),
            1 => self.network.hops().of(key.1).iter().any(is_apart),
            _ => false,
        }
    }

    fn find_components(&self) -> TiVec<NodeId, NodeId> {
        let network = self.network;
        let mut components = Components::new(self.network.node_count());
        for &(node, decision) in self.uses.keys() {
            network.hops().of(decision).iter().for_each(|&hop| components.join(node, hop));
        }
        for node in network.node_ids() {
            network.links(node).iter().for_each(|link| components.join(node, link.neighbor));
        }
        components.labels()
    }

    /// The rules in force that a removal or an update is about.
    fn targets(&self, LoggedUpdate { row, op }: LoggedUpdate) -> Result<Vec<ActiveRule>, Error> {
        let network = self.network;
        let table = self.network.table_of(row.first_rule());
        let mut targets = Vec::new();
        for rule in network.rules_of_row(row).filter(|_| op != Op::Insert) {
            let is_unranked = network.order(table) == Some(Order::FirstMatch);
            let is_whole_rule = op == Op::Update || network.decision(rule) == Decision::NO_RULE;
            let is_meant = |active: &&ActiveRule| {
                network.table_of(active.rule) == table
                    && (is_unranked || network.rank(active.rule) == network.rank(rule))
                    && (is_whole_rule || active.decision == network.decision(rule))
            };
            let mut found: Vec<ActiveRule> = self.spaces[self.family(rule)]
                .rules_like(rule)
                .iter()
                .filter(is_meant)
                .copied()
                .collect();
            found.sort_by_key(|active| network.row_of(active.rule));
            found.truncate(if is_whole_rule && !is_unranked { usize::MAX } else { 1 });
            if found.is_empty() && (self.present()[self.family(rule)] || self.has_address(rule)) {
                let Rule { file, line, matches, table, .. } = Rule::of(network, row.first_rule());
                let cause = format!("{table} has no such rule for {matches} to {op}");
                let remedy = "give its match and priority as they stand; to remove it, also its action, or none";
                return Err(Problem::new(&file, cause, remedy).at(line).into());
            }
            targets.extend(found);
        }
        Ok(targets)
    }

    /// Applies one row of the log.
    fn apply(
        &mut self,
        update @ LoggedUpdate { row, op }: LoggedUpdate,
    ) -> Result<ReplayStep, Error> {
        let network = self.network;
        let removed = self.targets(update)?;
        let like = row.first_rule();
        let mut inserted: Vec<ActiveRule> = match op {
            Op::Insert => {
                network.rules_of_row(row).map(|rule| ActiveRule::new(network, rule, like)).collect()
            }
            // An updated rule keeps the place of its first row.
            Op::Update => {
                removed.iter().map(|old| ActiveRule::new(network, old.rule, like)).collect()
            }
            Op::Remove => Vec::new(),
        };
        inserted.dedup_by_key(|active| network.global_set(active.rule));

        let was_present = self.present();
        let changes = inserted
            .iter()
            .map(|&active| (active, 1))
            .chain(removed.iter().map(|&active| (active, -1)));
        let may_reconnect =
            changes.fold(false, |may, (active, change)| self.reckon(active, change) | may);
        let components =
            may_reconnect.then(|| self.find_components()).filter(|found| *found != self.components);
        let is_present = self.present();

        let mut appeared = Vec::new();
        let mut cleared = Vec::new();
        for family in 0..2 {
            let own = |all: &[ActiveRule]| -> Vec<ActiveRule> {
                all.iter().copied().filter(|a| self.family(a.rule) == family).collect()
            };
            let update = Update {
                inserted: own(&inserted),
                removed: own(&removed),
                components: [&self.components, components.as_ref().unwrap_or(&self.components)],
                is_present: [was_present[family], is_present[family]],
                touches_all: components.is_some() || was_present[family] != is_present[family],
            };
            let [more, fewer] =
                update.apply(network, &mut self.spaces[family], &mut self.evaluator);
            appeared.extend(more);
            cleared.extend(fewer);
        }
        if let Some(components) = components {
            self.components = components;
        }
        self.steps += 1;
        if self.spaces.iter().any(|space| space.completion.atom_count() as u64 > self.max_atoms) {
            let place = Rule::of(network, row.first_rule()).place();
            return Err(Error::Limit(format!(
                "no verdict: {place} takes the atoms over --max-atoms {}",
                self.max_atoms
            )));
        }
        Ok(ReplayStep {
            step: self.steps,
            op,
            rule: Rule::of(network, row.first_rule()),
            state: self.state(),
            appeared,
            cleared,
        })
    }
}
