//! A network's tunnel rows, and giving them the decisions that the underlay leaves of them.

use std::net::IpAddr;

use rayon::prelude::*;

use super::actions::{Actions, SettledAction};
use super::decision::{Decision, Stops};
use super::ids::{ActionId, NodeId, RuleId, TableId};
use super::model::{Network, StoredRule};
use super::source::Location;
use super::tunnel::{Obstacle, Tunnel, TunnelEnd};
use super::unknowns::Gap;
use crate::error::{Error, Problem};
use crate::util::{Id, Map};

/// The rows of one node that send into one tunnel.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TunnelUse {
    pub remote: IpAddr,
    pub sender: NodeId,
    pub action: ActionId,
}

/// What the underlay makes of a tunnel row.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Settlement {
    /// Sorted.
    pub reached: Vec<NodeId>,
    pub exits: bool,
    /// Sorted. An unknown without a cause is for outer packets that leave the dump.
    pub obstacles: Vec<Obstacle>,
}

impl Network {
    pub(crate) fn has_tunnels(&self) -> bool {
        self.actions.passages.iter().flatten().any(|passage| passage.tunnel.is_some())
    }

    pub(crate) fn has_broken_tunnels(&self) -> bool {
        !self.actions.settled.is_empty()
    }

    pub(crate) fn tunnel(&self, action: ActionId) -> Option<&Tunnel> {
        self.passage(action)?.tunnel.as_ref()
    }

    /// Where a node's tunnel row has its packets wrapped.
    pub(crate) fn tunnel_ends(&self, sender: NodeId, action: ActionId) -> &[TunnelEnd] {
        let (interface, sender) =
            (self.actions.annotations[action].label.as_str(), self.owner(sender));
        let from = &self.tunnel_ends[self.tunnel_ends.partition_point(|end| end.node < sender)..];
        let is_it = |end: &&TunnelEnd| end.interface == interface;
        let before = from.iter().take_while(|end| end.node == sender && !is_it(end)).count();
        let count =
            from[before..].iter().take_while(|end| end.node == sender && is_it(end)).count();
        &from[before..before + count]
    }

    /// Empty unless it is a tunnel that loses or may lose packets.
    pub(crate) fn obstacles(&self, action: ActionId) -> &[Obstacle] {
        self.actions.settled.get(&action).map_or(&[], |settled| &settled.obstacles)
    }

    /// What a row says, whatever the underlay makes of it.
    pub(crate) fn written_decision(&self, action: ActionId) -> Decision {
        self.actions
            .settled
            .get(&action)
            .map_or(self.actions.decisions[action], |settled| settled.written)
    }

    /// Sorted. An error names the rows that send by an interface which is no tunnel's end.
    pub(crate) fn tunnel_uses(&self) -> Result<Vec<TunnelUse>, Error> {
        let of_rule = |rule: &StoredRule| {
            let (sender, action) = (rule.table.node(), rule.action);
            let parts = self.parts(action).take_while(move |_| sender != NodeId::NONE);
            parts.filter_map(move |action| {
                Some(TunnelUse { remote: self.tunnel(action)?.remote, sender, action })
            })
        };
        let rules = self
            .rules
            .raw
            .par_iter()
            .filter(|rule| rule.is_rule() && self.actions.is_special(rule.action));
        let mut uses: Vec<TunnelUse> = rules.flat_map_iter(of_rule).collect();
        uses.par_sort_unstable();
        uses.dedup();
        let is_of_other_family = |end: &TunnelEnd, used: &TunnelUse| {
            end.source.is_some_and(|source| source.is_ipv6() != used.remote.is_ipv6())
        };
        let is_faulty = |used: &&TunnelUse| {
            let ends = self.tunnel_ends(used.sender, used.action);
            ends.is_empty() || ends.iter().any(|end| is_of_other_family(end, used))
        };
        let Some(faulty) = uses.par_iter().find_first(is_faulty) else { return Ok(uses) };
        let is_it = |&rule: &RuleId| {
            self.table_of(rule) == faulty.sender.table() && self.own_action(rule) == faulty.action
        };
        let Location { source, line } =
            self.location(self.rule_ids().find(is_it).expect("a use has a row"));
        let cause = format!(
            "column `out_interface`: `{}` has no tunnel end `{}` for the family of {}",
            self.name(faulty.sender),
            self.actions.annotations[faulty.action].label,
            faulty.remote
        );
        let remedy =
            "add it to a file with the columns node, interface, encapsulation, source and underlay";
        Err(Problem::new(&source.file, cause, remedy).at(line).into())
    }

    /// Gives the rows of some uses their decisions, and their multipath rules too.
    pub(crate) fn settle(
        &mut self,
        settlements: Vec<(TunnelUse, Settlement)>,
    ) -> Result<(), Error> {
        let (mut made, mut replaced) = (Map::default(), Map::default());
        for (TunnelUse { sender, action, .. }, settlement) in settlements {
            let new = made
                .entry((action, settlement))
                .or_insert_with_key(|(_, settlement)| self.actions.add_settled(action, settlement));
            replaced.insert((sender.table(), action), *new);
        }
        let mut joint = Map::default();
        for rule in RuleId::below(self.rules.len()).take_while(|_| !replaced.is_empty()) {
            let StoredRule { table, action, .. } = self.rules[rule];
            if table == TableId::NONE || !self.actions.is_special(action) {
                continue;
            }
            let new = |part: ActionId| replaced.get(&(table, part)).copied().unwrap_or(part);
            let Some(own) = self.multipath.own_actions.get_mut(&rule) else {
                self.rules[rule].action = new(action);
                continue;
            };
            *own = new(*own);
            let parts: Vec<ActionId> = self.parts(action).map(new).collect();
            if !self.parts(action).eq(parts.iter().copied()) {
                let is_implied = self.is_implied(rule);
                self.rules[rule].action = *joint
                    .entry((parts, is_implied))
                    .or_insert_with_key(|(parts, _)| self.actions.add_joint(parts, is_implied));
            }
        }
        self.actions.hops.check_limit()
    }
}

impl Actions {
    fn add_settled(&mut self, written: ActionId, settlement: &Settlement) -> ActionId {
        let (mut stops, mut obstacles) = (Stops::empty(), settlement.obstacles.clone());
        stops.set(Stops::EXIT, settlement.exits);
        for obstacle in &mut obstacles {
            match obstacle {
                Obstacle::Unknown(cause, _) => {
                    stops |= Stops::UNKNOWN;
                    *cause =
                        cause.some().unwrap_or_else(|| self.causes.id_of(Gap::Underlay.cause()));
                }
                _ => stops |= Stops::TUNNEL_DOWN,
            }
        }
        let decision = self.hops.decide(settlement.reached.clone(), stops);
        let action =
            self.add(decision, self.annotations[written].clone(), self.passages[written].clone());
        self.rewrite_ids[action] = self.rewrite_ids[written];
        self.settled.insert(action, SettledAction { written: self.decisions[written], obstacles });
        action
    }
}
