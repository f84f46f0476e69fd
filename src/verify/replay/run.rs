//! Applying a log of updates, and checking only the atoms that each one touches.

use super::space::{Active, Evaluator, ReplayedSpace};
use super::steps::{REPLAYED, ReplayReport, ReplayState, ReplayStep, ViolationChange};
use super::update::Update;
use crate::error::{Error, Problem};
use crate::forwarding::{Check, Rule};
use crate::header::{Family, Field};
use crate::network::{Components, DELIVER, Decision, NO_RULE, Network, NodeId, Op, Order, RuleId};
use crate::options::{FORMAT, Options};
use crate::util::Map;

/// A network under a log of updates.
pub struct Replay<'a> {
    network: &'a Network,
    spaces: Vec<ReplayedSpace<'a>>,
    /// By family, the rules in force that have an address.
    addressed: [u64; 2],
    /// How many rules of each node make each forwarding decision.
    uses: Map<(NodeId, Decision), u64>,
    components: Vec<NodeId>,
    evaluator: Evaluator,
    steps: u64,
    max_atoms: u64,
}

impl<'a> Replay<'a> {
    /// `network` holds the snapshot and, from the line `first_update` on, the log.
    pub fn new(
        network: &'a Network,
        first_update: RuleId,
        options: &Options,
    ) -> Result<Replay<'a>, Error> {
        options.progress.phase("atoms", 0);
        let mut replay = Replay {
            network,
            spaces: Vec::new(),
            addressed: [0; 2],
            uses: Map::default(),
            components: Vec::new(),
            evaluator: Evaluator::new(network),
            steps: 0,
            max_atoms: options.max_atoms,
        };
        for rule in network.rule_ids().filter(|&rule| network.line_of(rule) < first_update) {
            replay.count(Active { rule, decision: network.decision(rule) }, 1);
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

    /// Applies a whole log.
    pub fn run(
        network: &Network,
        log: &[(RuleId, Op)],
        fail_on: &[Check],
        options: &Options,
    ) -> Result<ReplayReport, Error> {
        let mut replay =
            Replay::new(network, log.first().map_or(RuleId::MAX, |first| first.0), options)?;
        let before = replay.state();
        options.progress.phase("replay", log.len() as u64);
        let apply = |&(line, op): &(RuleId, Op)| {
            replay.apply(line, op).inspect(|_| options.progress.advance(1))
        };
        let steps: Vec<ReplayStep> = log.iter().map(apply).collect::<Result<_, _>>()?;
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
            fail_on: fail_on.to_vec(),
            before,
            after,
            steps,
            warnings: network.warnings().to_vec(),
        })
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
        let violations = |&check: &Check| {
            (check, spaces.clone().map(|space| space.violations[check as usize]).sum())
        };
        ReplayState {
            atoms: spaces.clone().map(|space| space.completion.atom_count() as u64).sum(),
            violations: REPLAYED.iter().map(violations).collect(),
        }
    }

    fn family(&self, rule: RuleId) -> usize {
        self.network.set_of(rule).0.family() as usize
    }

    /// A line without any address has a set with whole address fields in both spaces.
    fn has_address(&self, rule: RuleId) -> bool {
        let (network, (space, set)) = (self.network, self.network.set_of(rule));
        let is_narrowed = |(index, field): (usize, &Field)| {
            field.is_address() && *space.sets.values(set, index) != space.layout().whole().0[index]
        };
        network.fields().iter().enumerate().any(is_narrowed)
            || network
                .rules_on_line(network.line_of(rule))
                .all(|other| self.family(other) == self.family(rule))
    }

    /// Counts a rule in or out. Returns whether the components may have changed.
    fn count(&mut self, active: Active, change: i64) -> bool {
        let (family, has_address) = (self.family(active.rule), self.has_address(active.rule));
        self.addressed[family] =
            self.addressed[family].wrapping_add_signed(change * i64::from(has_address));
        if active.decision <= DELIVER {
            return false;
        }
        let key = (self.network.row(active.rule).table, active.decision);
        let uses = self.uses.entry(key).or_default();
        *uses = uses.wrapping_add_signed(change);
        let is_apart = |&hop: &NodeId| {
            self.components.get(hop as usize) != self.components.get(key.0 as usize)
        };
        match *uses {
            0 => self.uses.remove(&key).is_some(),
            1 => self.network.hops().of(key.1).iter().any(is_apart),
            _ => false,
        }
    }

    fn find_components(&self) -> Vec<NodeId> {
        let (network, mut components) = (self.network, Components::new(self.network.node_count()));
        for &(node, decision) in self.uses.keys() {
            network.hops().of(decision).iter().for_each(|&hop| components.join(node, hop));
        }
        for node in 0..network.node_count() as NodeId {
            network.links(node).iter().for_each(|link| components.join(node, link.neighbor));
        }
        components.labels()
    }

    /// The rules in force that a removal or an update is about.
    fn targets(&self, line: RuleId, op: Op) -> Result<Vec<Active>, Error> {
        let (network, table) = (self.network, self.network.row(line).table);
        let mut targets = Vec::new();
        for rule in network.rules_on_line(line).filter(|_| op != Op::Insert) {
            let is_unranked = network.order(table) == Some(Order::FirstMatch);
            let is_whole_rule = op == Op::Update || network.decision(rule) == NO_RULE;
            let is_meant = |active: &&Active| {
                network.row(active.rule).table == table
                    && (is_unranked || network.rank(active.rule) == network.rank(rule))
                    && (is_whole_rule || active.decision == network.decision(rule))
            };
            let mut found: Vec<Active> = self.spaces[self.family(rule)]
                .rules_like(rule)
                .iter()
                .filter(is_meant)
                .copied()
                .collect();
            found.sort_by_key(|active| network.line_of(active.rule));
            found.truncate(if is_whole_rule && !is_unranked { usize::MAX } else { 1 });
            if found.is_empty() && (self.present()[self.family(rule)] || self.has_address(rule)) {
                let (Rule { file, line, matches, table, .. }, verb) =
                    (Rule::of(network, line), op_name(op));
                let cause = format!("{table} has no such rule for {matches} to {verb}");
                let remedy = "give its match and priority as they stand; to remove it, also its action, or none";
                return Err(Problem::new(&file, cause, remedy).at(line).into());
            }
            targets.extend(found);
        }
        Ok(targets)
    }

    /// Applies one line of the log.
    pub fn apply(&mut self, line: RuleId, op: Op) -> Result<ReplayStep, Error> {
        let (network, removed) = (self.network, self.targets(line, op)?);
        let decision = network.decision(line);
        let mut inserted: Vec<Active> = match op {
            Op::Insert => {
                network.rules_on_line(line).map(|rule| Active { rule, decision }).collect()
            }
            // An updated rule keeps the place of its first row.
            Op::Update => removed.iter().map(|old| Active { decision, ..*old }).collect(),
            Op::Remove => Vec::new(),
        };
        inserted.dedup_by_key(|active| network.row(active.rule).set);

        let was_present = self.present();
        let changes = inserted
            .iter()
            .map(|&active| (active, 1))
            .chain(removed.iter().map(|&active| (active, -1)));
        let may_reconnect =
            changes.fold(false, |may, (active, change)| self.count(active, change) | may);
        let components =
            may_reconnect.then(|| self.find_components()).filter(|found| *found != self.components);
        let is_present = self.present();

        let (mut appeared, mut cleared) = (Vec::new(), Vec::new());
        for family in 0..2 {
            let own = |all: &[Active]| -> Vec<Active> {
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
            let place = Rule::of(network, line).place();
            return Err(Error::Limit(format!(
                "no verdict: {place} takes the atoms over --max-atoms {}",
                self.max_atoms
            )));
        }
        Ok(ReplayStep {
            step: self.steps,
            op: op_name(op),
            rule: Rule::of(network, line),
            state: self.state(),
            appeared,
            cleared,
        })
    }
}

fn op_name(op: Op) -> &'static str {
    match op {
        Op::Insert => "insert",
        Op::Remove => "remove",
        Op::Update => "update",
    }
}
