//! Telling what is the same in two snapshots, whatever their ids, columns and lines.

use super::decision::{DELIVER, Decision};
use super::ids::{RuleId, TableId};
use super::model::Network;
use crate::header::{Family, HeaderSet, Layout};
use crate::util::NONE;

/// What a line says.
#[derive(PartialEq, Eq, Hash)]
pub struct Meaning<'a> {
    table: (&'a str, bool),
    sets: Vec<(Family, HeaderSet)>,
    end: Option<Decision>,
    next_hops: Vec<&'a str>,
}

impl Network {
    /// `layouts` are those of the spaces to compare in, with the fields of both snapshots.
    pub(crate) fn meaning(&self, line: RuleId, layouts: &[Layout]) -> Meaning<'_> {
        let widened = |rule| {
            let (space, set) = self.set_of(rule);
            let layout = layouts.iter().find(|layout| layout.family() == space.family())?;
            Some((space.family(), layout.adopt(&space.sets.get(set), space.layout())))
        };
        let (table, decision) = (self.row(line).table, self.own_decision(line));
        Meaning {
            table: (self.name(table), self.is_filter(table)),
            sets: self.rules_on_line(line).filter_map(widened).collect(),
            end: (decision <= DELIVER).then_some(decision),
            next_hops: self.hops.of(decision).iter().map(|&hop| self.name(hop)).collect(),
        }
    }

    /// For each table, the other network's table of that name and kind, or `NONE`.
    pub(crate) fn twins_in(&self, other: &Network) -> Vec<TableId> {
        let twin = |table: TableId| {
            let first = if self.is_filter(table) { other.node_count } else { 0 };
            let names = if self.is_filter(table) { &other.names[first..] } else { other.nodes() };
            names
                .binary_search(&self.names[table as usize])
                .map_or(NONE, |index| (first + index) as TableId)
        };
        (0..self.table_count() as TableId).map(twin).collect()
    }
}
