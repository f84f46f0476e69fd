//! Lists a network's tunnel rows, and applies to them what the underlay does with their outer
//! packets.

use std::net::IpAddr;

use rayon::prelude::*;

use crate::error::{Error, Problem};
use crate::network::model::{
    ActionId, Actions, BrokenTunnel, Decision, LabelledCause, Location, Network, NodeId, RuleId,
    Stops, StoredRule, TableId, Tunnel, TunnelEnd, UnderlayFault, UnknownCause,
};
use crate::util::{Id, Map};

/// The rows of one node that send into one tunnel.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TunnelUse {
    pub remote: IpAddr,
    pub sender: NodeId,
    pub action: ActionId,
}

/// What the underlay does with the outer packets of a tunnel row.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct TunnelResult {
    /// The next hops that inner packets get to. Sorted.
    pub reached: Vec<NodeId>,
    /// Some inner packets leave the network.
    pub exits: bool,
    /// Sorted. An unknown whose cause is `NONE` stands for outer packets that leave the dump.
    pub underlay_faults: Vec<UnderlayFault>,
}

impl Network {
    pub(crate) fn has_tunnels(&self) -> bool {
        self.actions.hop_actions.iter().flatten().any(|hop_actions| hop_actions.tunnel.is_some())
    }

    pub(crate) fn has_broken_tunnels(&self) -> bool {
        !self.actions.broken_tunnels.is_empty()
    }

    pub(crate) fn tunnel(&self, action: ActionId) -> Option<&Tunnel> {
        self.hop_actions(action)?.tunnel.as_ref()
    }

    /// Where the packets of a node's tunnel row are encapsulated.
    pub(crate) fn tunnel_ends(&self, sender: NodeId, action: ActionId) -> &[TunnelEnd] {
        let interface = self.actions.annotations[action].label.as_str();
        let sender = self.owner(sender);
        let from = &self.tunnel_ends[self.tunnel_ends.partition_point(|end| end.node < sender)..];
        let is_it = |end: &&TunnelEnd| end.interface == interface;
        let before = from.iter().take_while(|end| end.node == sender && !is_it(end)).count();
        let count =
            from[before..].iter().take_while(|end| end.node == sender && is_it(end)).count();
        &from[before..before + count]
    }

    /// The faults of a tunnel action. Empty for any other action, and for a tunnel that works.
    pub(crate) fn underlay_faults(&self, action: ActionId) -> &[UnderlayFault] {
        self.actions
            .broken_tunnels
            .get(&action)
            .map_or(&[], |broken_tunnels| &broken_tunnels.underlay_faults)
    }

    /// What a row says, before any faults of the underlay were applied.
    pub(crate) fn written_decision(&self, action: ActionId) -> Decision {
        self.actions
            .broken_tunnels
            .get(&action)
            .map_or(self.actions.decisions[action], |broken_tunnels| broken_tunnels.written)
    }

    /// Every use of a tunnel, sorted. It is an error if a row sends by an interface that is no
    /// tunnel end.
    pub(crate) fn tunnel_uses(&self) -> Result<Vec<TunnelUse>, Error> {
        let of_rule = |rule: &StoredRule| {
            let sender = rule.table.node();
            let action = rule.action;
            let parts = self.parts(action);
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

    /// Replaces the actions of tunnel rows by what really happens, also inside multipath rules.
    pub(crate) fn apply_tunnel_results(
        &mut self,
        tunnel_results: Vec<(TunnelUse, TunnelResult)>,
    ) -> Result<(), Error> {
        let mut made = Map::default();
        let mut replaced = Map::default();
        for (TunnelUse { sender, action, .. }, tunnel_result) in tunnel_results {
            let new =
                made.entry((action, tunnel_result)).or_insert_with_key(|(_, tunnel_result)| {
                    self.actions.add_broken_tunnel(action, tunnel_result)
                });
            replaced.insert((sender.table(), action), *new);
        }
        if replaced.is_empty() {
            return Ok(());
        }
        let mut joint = Map::default();
        for rule in RuleId::below(self.rules.len()) {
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
    fn add_broken_tunnel(&mut self, written: ActionId, tunnel_result: &TunnelResult) -> ActionId {
        let mut stops = Stops::empty();
        let mut underlay_faults = tunnel_result.underlay_faults.clone();
        stops.set(Stops::EXIT, tunnel_result.exits);
        for underlay_fault in &mut underlay_faults {
            match underlay_fault {
                UnderlayFault::Unknown(cause, _) => {
                    stops |= Stops::UNKNOWN;
                    *cause = cause.some().unwrap_or_else(|| {
                        self.causes.id(LabelledCause::Known(UnknownCause::Underlay))
                    });
                }
                _ => stops |= Stops::TUNNEL_DOWN,
            }
        }
        let decision = self.hops.decide(tunnel_result.reached.clone(), stops);
        let action = self.add(
            decision,
            self.annotations[written].clone(),
            self.hop_actions[written].clone(),
        );
        self.rewrite_ids[action] = self.rewrite_ids[written];
        self.broken_tunnels
            .insert(action, BrokenTunnel { written: self.decisions[written], underlay_faults });
        action
    }
}
