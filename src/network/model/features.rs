//! What a snapshot has beyond plain rules: devices, faulty links and unknowns. A command that cannot
//! follow a feature refuses it here.

use std::collections::BTreeSet;

use super::actions::LinkFaultId;
use super::decision::Stops;
use super::device_facts::DeviceFacts;
use super::ids::RuleId;
use super::interfaces::device_of;
use super::network::Network;
use super::tunnel::UnderlayFault;
use super::unknowns::{LabelledCause, UnknownId};
use crate::error::Error;

impl Network {
    /// Whether it is a device snapshot: one that says which addresses its devices own.
    pub fn is_of_devices(&self) -> bool {
        self.is_of_devices
    }

    pub(crate) fn device_facts(&self) -> &DeviceFacts {
        &self.device_facts
    }

    /// The names of the devices that have a node.
    pub(crate) fn devices(&self) -> BTreeSet<&str> {
        self.nodes().iter().map(|node| device_of(node)).collect()
    }

    pub(crate) fn has_link_faults(&self) -> bool {
        !self.actions.link_faults.values().is_empty()
    }

    /// The first row of a rule that is `link-down` and gives a reason, with that reason.
    pub(crate) fn link_fault(&self, rule: RuleId) -> Option<(RuleId, LinkFaultId)> {
        if !self.has_link_faults() || !self.decision(rule).has(Stops::LINK_DOWN) {
            return None;
        }
        self.branches(rule).filter(|&row| self.own_decision(row).has(Stops::LINK_DOWN)).find_map(
            |row| {
                let (_, reason) = self.label(row)?.split_once(": ")?;
                Some((row, self.actions.link_faults.find(&reason.to_owned())?))
            },
        )
    }

    pub(crate) fn has_unknowns(&self) -> bool {
        !self.actions.causes.values().is_empty()
    }

    /// The cause of an `unknown` row. `None` for any other row.
    pub(crate) fn unknown_cause(&self, rule: RuleId) -> Option<UnknownId> {
        if !self.own_decision(rule).has(Stops::UNKNOWN) {
            return None;
        }
        self.actions.causes.find(&LabelledCause::of_label(self.label(rule).unwrap_or_default()))
    }

    pub(crate) fn cause(&self, cause: UnknownId) -> &LabelledCause {
        &self.actions.causes[cause]
    }

    /// The rows that make the way unknown for one cause, those in an underlay too.
    pub(crate) fn rows_with_cause(&self, cause: UnknownId) -> Vec<RuleId> {
        let mut rows: Vec<RuleId> = self
            .rule_ids()
            .filter(|&rule| {
                self.unknown_cause(rule) == Some(cause)
                    && self.tunnel(self.own_action(rule)).is_none()
            })
            .collect();
        for fault in self.actions.broken_tunnels.values().flat_map(|tunnel| &tunnel.underlay_faults)
        {
            if let UnderlayFault::Unknown(own, row) = *fault
                && own == cause
            {
                rows.push(row);
            }
        }
        rows.sort_unstable();
        rows
    }

    /// Refuses a snapshot with unknowns or hop actions, for a command that cannot follow them.
    /// `what` names that command.
    pub(crate) fn refuse_unless_plain(&self, what: &str) -> Result<(), Error> {
        if self.has_unknowns() {
            return Err(Error::Request(format!(
                "{what} cannot follow traffic whose way is unknown, and the snapshot has some; `netatoms audit` says where, and what would settle it"
            )));
        }
        self.refuse_hop_actions(what)
    }

    /// Refuses a snapshot with rewrites, inner tables, tunnels or filters on interfaces. `what`
    /// names the command that cannot follow them.
    pub(crate) fn refuse_hop_actions(&self, what: &str) -> Result<(), Error> {
        let has_ingress = || self.interfaces.iter().any(|fact| !fact.in_filters.is_empty());
        let feature = if self.has_rewrites() {
            "rewrites"
        } else if self.has_state_graph() {
            "inner tables"
        } else if self.has_tunnels() {
            "tunnels"
        } else if self.filters_branches || has_ingress() || self.actions.any_has(Stops::DENIED) {
            "filters that are on interfaces or have unsure rows"
        } else {
            return Ok(());
        };
        Err(Error::Request(format!(
            "{what} cannot follow {feature}, and the snapshot has some; `netatoms audit`, `trace` and `diff` do"
        )))
    }
}
