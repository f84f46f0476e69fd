//! The faults of many tiles, gathered by what a finding would be about.

use std::collections::BTreeSet;

use super::check::Checks;
use super::faults::{Fault, Site};
use super::kind::FindingKind;
use crate::header::Count;
use crate::network::{Network, NodeId, Obstacle, RowId, TableId, Tie};
use crate::sweep::{Tally, Tile};
use crate::util::{Id, Map};

/// What one finding is about.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cause {
    pub kind: FindingKind,
    pub site: Site,
    /// The row that drops.
    pub row: Option<RowId>,
}

impl Cause {
    pub fn of_obstacle(kind: FindingKind, obstacle: &Obstacle) -> Cause {
        let (site, row) = match obstacle {
            Obstacle::Lost(node, row) => (Site::Node(*node), *row),
            Obstacle::Loop(nodes) => (Site::Loop(nodes.clone()), None),
            other => (Site::Tunnel(NodeId::NONE, other.clone()), None),
        };
        Cause { kind, site, row }
    }
}

impl Fault {
    pub fn cause(&self, network: &Network) -> Cause {
        let row = |rule| network.row_of(rule);
        // What breaks a tunnel is one cause with what it does to the outer packets themselves.
        if let Site::Tunnel(_, obstacle) = &self.site {
            return Cause::of_obstacle(self.kind(), obstacle);
        }
        let site = match self.site {
            Site::Tie(Tie { winner, rival }) => {
                Site::Tie(Tie { winner: row(winner).first_rule(), rival: row(rival).first_rule() })
            }
            Site::Unknown(_, cause) => Site::Unknown(NodeId::NONE, cause),
            _ => self.site.clone(),
        };
        Cause { kind: self.kind(), site, row: self.rule.map(row) }
    }
}

/// Where one cause occurs, and which checks it violates there.
#[derive(Default)]
pub struct Occurrences {
    pub tally: Tally,
    pub checks: Checks,
    /// For an unknown, whose cause has no node, those at which it occurs.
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
    /// Notes a fault of one side, as a violation of `checks`. `headers` are the tile's.
    pub fn add(
        &mut self,
        fault: &Fault,
        checks: Checks,
        tile: &Tile,
        side: usize,
        headers: &Count,
    ) {
        let occurrences = self.0.entry(fault.cause(tile.sides[side].network())).or_default();
        occurrences.tally.add(tile, headers);
        occurrences.checks |= checks;
        if let Site::Unknown(node, _) = fault.site {
            occurrences.nodes.insert(node);
        } else if let Site::Tunnel(sender, _) = fault.site {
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
