//! Compares the rows and tables of two snapshots by content, whatever their ids, columns and lines.

use typed_index_collections::TiVec;

use super::decision::Stops;
use super::ids::{RowId, TableId};
use super::network::{Network, SetRef};
use super::tunnel::Tunnel;
use crate::header::{Family, HeaderSet, Layout, Rewrite};
use crate::util::{Id, Map};

/// What a row says.
#[derive(PartialEq, Eq, Hash)]
pub struct RowContent<'a> {
    table: (&'a str, bool),
    sets: Vec<(Family, HeaderSet)>,
    stops: Stops,
    next_hops: Vec<&'a str>,
    tunnel: Option<&'a Tunnel>,
    rewrite: Option<&'a Rewrite>,
}

impl Network {
    /// `layouts` has one layout for each family to compare in, with the fields of both snapshots.
    pub(crate) fn row_content(&self, row: RowId, layouts: &[Layout]) -> RowContent<'_> {
        let widened = |rule| {
            let SetRef { space, id: set } = self.set_of(rule);
            let layout = layouts.iter().find(|layout| layout.family() == space.family())?;
            Some((space.family(), layout.adopt(&space.sets.get(set), space.layout())))
        };
        let action = self.own_action(row.first_rule());
        let table = self.table_of(row.first_rule());
        let decision = self.written_decision(action);
        RowContent {
            table: (self.name(table), self.is_filter(table)),
            sets: self.rules_of_row(row).filter_map(widened).collect(),
            stops: decision.stops(),
            tunnel: self.tunnel(action),
            rewrite: self.rewrite_of(action).map(|id| self.rewrite(id)),
            next_hops: self.hops().of(decision).iter().map(|&hop| self.name(hop)).collect(),
        }
    }

    /// For each table, the other network's table of that name and kind, or `NONE`.
    pub(crate) fn same_tables_in(&self, other: &Network) -> TiVec<TableId, TableId> {
        fn key(network: &Network, table: TableId) -> (bool, bool, &str, Option<&str>) {
            (
                network.is_filter(table),
                network.is_inner(table.node()),
                network.name(table),
                network.inner_table_name(table.node()),
            )
        }
        let others: Map<_, TableId> =
            other.table_ids().map(|table| (key(other, table), table)).collect();
        self.table_ids()
            .map(|table| others.get(&key(self, table)).copied().unwrap_or(TableId::NONE))
            .collect()
    }
}
