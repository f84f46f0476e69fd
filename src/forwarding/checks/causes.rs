//! Gathers the faults of all tiles by their cause. Each cause becomes one finding.

use std::collections::BTreeSet;

use super::check::Checks;
use super::faults::{Fault, FaultSite};
use super::finding_kind::FindingKind;
use crate::header::Count;
use crate::network::{LinkFaultId, Network, NodeId, RowId, RuleId, TableId, Tie, UnderlayFault};
use crate::sweep::{Tally, Tile};
use crate::util::{Id, Map};

/// What one finding is about.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cause {
    pub kind: FindingKind,
    pub site: FaultSite,
    /// The row that drops.
    pub row: Option<RowId>,
    /// Set in place of the node and the row, for all rows that give one reason why a link fails.
    pub link_fault: Option<LinkFaultId>,
}

impl Cause {
    fn new(network: &Network, kind: FindingKind, site: FaultSite, rule: Option<RuleId>) -> Cause {
        match rule.and_then(|rule| network.link_fault(rule)) {
            Some((_, reason)) => Cause {
                kind,
                site: FaultSite::Node(NodeId::NONE),
                row: None,
                link_fault: Some(reason),
            },
            None => {
                Cause { kind, site, row: rule.map(|rule| network.row_of(rule)), link_fault: None }
            }
        }
    }

    pub fn of_underlay_fault(
        network: &Network,
        kind: FindingKind,
        underlay_fault: &UnderlayFault,
    ) -> Cause {
        let (site, row) = match underlay_fault {
            UnderlayFault::Lost(node, row) => (FaultSite::Node(*node), *row),
            UnderlayFault::Loop(nodes) => (FaultSite::Loop(nodes.clone()), None),
            other => (FaultSite::Tunnel(NodeId::NONE, other.clone()), None),
        };
        Cause::new(network, kind, site, row.map(RowId::first_rule))
    }
}

impl Fault {
    pub fn cause(&self, network: &Network) -> Cause {
        let row = |rule| network.row_of(rule);
        // A fault that breaks a tunnel also loses the underlay's own traffic. Both are one cause.
        if let FaultSite::Tunnel(_, underlay_fault) = &self.site {
            return Cause::of_underlay_fault(network, self.kind(), underlay_fault);
        }
        let site = match self.site {
            FaultSite::Tie(Tie { winner, rival }) => FaultSite::Tie(Tie {
                winner: row(winner).first_rule(),
                rival: row(rival).first_rule(),
            }),
            FaultSite::Unknown(_, cause) => FaultSite::Unknown(NodeId::NONE, cause),
            _ => self.site.clone(),
        };
        Cause::new(network, self.kind(), site, self.rule)
    }
}

/// The traffic that one cause affects, and the checks that it violates.
#[derive(Default)]
pub struct Occurrences {
    pub tally: Tally,
    pub checks: Checks,
    /// For an unknown or a link's fault, the nodes at which it occurs. One such cause covers many.
    pub nodes: BTreeSet<NodeId>,
    /// The nodes whose tunnels it breaks.
    pub senders: BTreeSet<NodeId>,
}

impl Occurrences {
    /// The nodes, or the filter, where the cause is.
    pub fn tables(&self, cause: &Cause, network: &Network) -> Vec<TableId> {
        cause
            .site
            .tables(network)
            .into_iter()
            .chain(self.nodes.iter().map(|node| node.table()))
            .collect()
    }
}

#[derive(Default)]
pub struct Causes(pub Map<Cause, Occurrences>);

impl Causes {
    /// Adds a fault that one network has on a tile. `side` picks that network, and `headers` is the
    /// size of the tile.
    pub fn add(
        &mut self,
        fault: &Fault,
        checks: Checks,
        tile: &Tile,
        side: usize,
        headers: &Count,
    ) {
        let cause = fault.cause(tile.sides[side].network());
        let is_link_fault = cause.link_fault.is_some();
        let occurrences = self.0.entry(cause).or_default();
        if is_link_fault
            && let FaultSite::Node(node) | FaultSite::Tunnel(_, UnderlayFault::Lost(node, _)) =
                fault.site
        {
            occurrences.nodes.insert(node);
        }
        occurrences.tally.add(tile, headers);
        occurrences.checks |= checks;
        if let FaultSite::Unknown(node, _) = fault.site {
            occurrences.nodes.insert(node);
        } else if let FaultSite::Tunnel(sender, _) = fault.site {
            occurrences.senders.insert(sender);
        }
    }

    pub fn append(&mut self, later: Causes) {
        for (cause, Occurrences { tally, checks, nodes, senders }) in later.0 {
            let occurrences = self.0.entry(cause).or_default();
            occurrences.tally.append(tally);
            occurrences.nodes.extend(nodes);
            occurrences.senders.extend(senders);
            occurrences.checks |= checks;
        }
    }
}
