//! Adding up the cells that have something in common.

use std::hash::Hash;

use super::check::Checks;
use super::plan::CellId;
use super::{Cell, Plan};
use crate::header::Count;
use crate::util::Map;

/// Runs of cells kept for describing the traffic. Counts are exact beyond it.
const KEPT_RUNS: usize = 1024;

#[derive(Clone, Default)]
pub struct Tally {
    pub atoms: u64,
    pub headers: Count,
    pub checks: Checks,
    pub cells: Cells,
}

/// The first cells of a set of cells.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Cells {
    /// Each from a cell up to the one after its last.
    pub runs: Vec<(CellId, CellId)>,
    pub has_more: bool,
}

impl Tally {
    /// `headers` are the cell's. Cells come in order.
    pub fn add(&mut self, cell: &Cell, headers: &Count, checks: Checks) {
        self.checks |= checks;
        self.atoms += cell.atoms();
        self.headers += headers;
        self.cells.push((cell.id, cell.plan.next(cell.id)));
    }

    pub fn append(&mut self, later: Tally) {
        self.atoms += later.atoms;
        self.headers += &later.headers;
        self.checks |= later.checks;
        later.cells.runs.into_iter().for_each(|run| self.cells.push(run));
        self.cells.has_more |= later.cells.has_more;
    }

    /// The cell that examples are taken from.
    pub fn first_cell(&self) -> CellId {
        self.cells.runs[0].0
    }

    pub fn example(&self, plan: &Plan) -> crate::header::Packet {
        plan.example(self.first_cell())
    }
}

impl Cells {
    fn push(&mut self, run: (CellId, CellId)) {
        let is_full = self.runs.len() == KEPT_RUNS;
        match self.runs.last_mut() {
            Some(last) if last.1 == run.0 => last.1 = run.1,
            _ if is_full => self.has_more = true,
            _ => self.runs.push(run),
        }
    }
}

/// A tally for each key.
pub struct Tallies<K>(pub Map<K, Tally>);

impl<K> Default for Tallies<K> {
    fn default() -> Self {
        Tallies(Map::default())
    }
}

impl<K: Hash + Eq> Tallies<K> {
    pub fn add(&mut self, key: K, cell: &Cell, headers: &Count, checks: Checks) {
        self.0.entry(key).or_default().add(cell, headers, checks);
    }

    pub fn append(&mut self, later: Tallies<K>) {
        later.0.into_iter().for_each(|(key, tally)| self.0.entry(key).or_default().append(tally));
    }
}
