//! Telling what is the same in two snapshots, whatever their ids, columns and lines.

use typed_index_collections::TiVec;

use super::decision::Stops;
use super::ids::{RowId, TableId};
use super::model::{Network, SetRef};
use super::tunnel::Tunnel;
use crate::header::{Family, HeaderSet, Layout};
use crate::util::Id;

/// What a row says.
#[derive(PartialEq, Eq, Hash)]
pub struct Meaning<'a> {
    table: (&'a str, bool),
    sets: Vec<(Family, HeaderSet)>,
    stops: Stops,
    next_hops: Vec<&'a str>,
    tunnel: Option<&'a Tunnel>,
}

impl Network {
    /// `layouts` are those of the spaces to compare in, with the fields of both snapshots.
    pub(crate) fn meaning(&self, row: RowId, layouts: &[Layout]) -> Meaning<'_> {
        let widened = |rule| {
            let SetRef { space, id: set } = self.set_of(rule);
            let layout = layouts.iter().find(|layout| layout.family() == space.family())?;
            Some((space.family(), layout.adopt(&space.sets.get(set), space.layout())))
        };
        let action = self.own_action(row.first_rule());
        let (table, decision) = (self.table_of(row.first_rule()), self.written_decision(action));
        Meaning {
            table: (self.name(table), self.is_filter(table)),
            sets: self.rules_of_row(row).filter_map(widened).collect(),
            stops: decision.stops(),
            tunnel: self.tunnel(action),
            next_hops: self.hops().of(decision).iter().map(|&hop| self.name(hop)).collect(),
        }
    }

    /// For each table, the other network's table of that name and kind, or `NONE`.
    pub(crate) fn twins_in(&self, other: &Network) -> TiVec<TableId, TableId> {
        let twin = |table: TableId| {
            let first = if self.is_filter(table) { other.node_count } else { 0 };
            let names =
                if self.is_filter(table) { &other.names.raw[first..] } else { other.nodes() };
            names
                .binary_search(&self.names[table])
                .map_or(TableId::NONE, |index| TableId::at(first + index))
        };
        self.table_ids().map(twin).collect()
    }
}
