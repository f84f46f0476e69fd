//! The faults of many tiles, gathered by what a finding would be about.

use super::check::Checks;
use super::faults::{Fault, Site};
use super::kind::FindingKind;
use crate::header::Count;
use crate::network::{RowId, Tie};
use crate::sweep::{Decider, Tally, Tile};
use crate::util::Map;

/// What one finding is about.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cause {
    pub kind: FindingKind,
    pub site: Site,
    /// The row that drops.
    pub row: Option<RowId>,
}

impl Fault {
    pub fn cause(&self, decider: &Decider) -> Cause {
        let rule = if let Site::Drop(node) = self.site { decider.winner(node) } else { None };
        let row = |rule| decider.network().row_of(rule);
        let site = match self.site {
            Site::Tie(Tie { winner, rival }) => {
                Site::Tie(Tie { winner: row(winner).first_rule(), rival: row(rival).first_rule() })
            }
            _ => self.site.clone(),
        };
        Cause { kind: self.kind(), site, row: rule.map(row) }
    }
}

/// Where one cause occurs, and which checks it violates there.
#[derive(Default)]
pub struct Occurrences {
    pub tally: Tally,
    pub checks: Checks,
}

#[derive(Default)]
pub struct Causes(pub Map<Cause, Occurrences>);

impl Causes {
    /// `headers` are the tile's.
    pub fn add(&mut self, cause: Cause, tile: &Tile, headers: &Count, checks: Checks) {
        let occurrences = self.0.entry(cause).or_default();
        occurrences.tally.add(tile, headers);
        occurrences.checks |= checks;
    }

    pub fn append(&mut self, later: Causes) {
        for (cause, Occurrences { tally, checks }) in later.0 {
            let occurrences = self.0.entry(cause).or_default();
            occurrences.tally.append(tally);
            occurrences.checks |= checks;
        }
    }
}
