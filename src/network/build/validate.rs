//! The checks of a draft that need all of its files.

use std::net::IpAddr;

use typed_index_collections::{TiVec, ti_vec};

use super::draft::{Draft, DraftActionId, DraftRow, DraftTable, DraftTableId};
use crate::error::{Error, Problem, Problems};
use crate::network::model::{Location, RowId, Target, locate};
use crate::util::{Id, Set};

/// A problem, with the row at which it is reported.
struct BadRow {
    row: RowId,
    cause: String,
    remedy: &'static str,
}

impl Draft {
    pub(super) fn validate(&self) -> Result<(), Error> {
        let mut found = self.undefined_filters();
        found.extend(self.undefined_inner_tables());
        found.extend(self.conflicting_rows());
        found.sort_by(|a, b| (a.row, &a.cause).cmp(&(b.row, &b.cause)));
        let mut problems = Problems::default();
        for BadRow { row, cause, remedy } in found {
            let Location { source, line } = locate(&self.sources, row);
            problems.push(Problem::new(&source.file, cause, remedy).at(line));
        }
        let of_rules = self.sources.iter().filter(|source| source.kind.has_rules());
        let has_rules = of_rules.map(|source| source.rows).sum::<u64>() != self.ops.len() as u64;
        if problems.is_empty() && !has_rules {
            let file = self.sources.first().map_or("snapshot", |source| &source.file);
            problems.push(Problem::new(
                file,
                "the snapshot has no rule",
                "check that the dump is whole",
            ));
        }
        problems.into_result()
    }

    fn first_rule_where(&self, test: impl Fn(&DraftRow) -> bool) -> Option<RowId> {
        self.rows.iter().position(|row| row.is_rule() && test(row)).map(RowId::at)
    }

    fn first_row_with(&self, action: DraftActionId) -> Option<RowId> {
        let of_backup =
            || self.backups.iter().find(|it| it.action == Some(action)).map(|it| it.row);
        self.first_rule_where(|row| row.action == action).or_else(of_backup)
    }

    /// The rows that name a filter which has no rules.
    fn undefined_filters(&self) -> Vec<BadRow> {
        let is_undefined = |filter: &DraftTableId| self.tables[*filter].orders.is_empty();
        let mut found = Vec::new();
        let mut report = |row, column: &str, filter: DraftTableId| {
            let cause =
                format!("column `{column}`: no filter is called `{}`", self.tables[filter].name);
            found.push(BadRow {
                row,
                cause,
                remedy: "add its rules in a filters file, or correct the name",
            });
        };
        for link in &self.links {
            if let Some(filter) = link.filter.filter(is_undefined) {
                report(link.row, "filter", filter);
            }
        }
        for (row, interface) in &self.interfaces {
            for filter in interface.in_filters.iter().copied().filter(is_undefined) {
                report(*row, "in_filter", filter);
            }
        }
        for (id, action) in self.actions.iter_enumerated() {
            let Some(on_hop) = &action.hop_actions else { continue };
            for (column, filters) in
                [("out_filter", &on_hop.out_filters), ("in_filter", &on_hop.in_filters)]
            {
                for filter in filters.iter().copied().filter(is_undefined) {
                    if let Some(row) = self.first_row_with(id) {
                        report(row, column, filter);
                    }
                }
            }
        }
        found
    }

    /// For each inner table without rules, the first row that leads to it.
    fn undefined_inner_tables(&self) -> Vec<BadRow> {
        let mut found = Vec::new();
        let users: Set<DraftTableId> = self.table_uses.iter().map(|it| it.user).collect();
        for (id, table) in
            self.tables.iter_enumerated().filter(|(_, table)| table.orders.is_empty())
        {
            let Some((node, name)) = table.name.split_once('\0') else { continue };
            if node.is_empty() || users.contains(&id) {
                continue;
            }
            let of_exit =
                self.table_uses.iter().find(|it| it.exit.is_some_and(|exit| exit.1 == id));
            let of_rule = self.first_rule_where(|row| self.next_hops(row).contains(&id));
            let of_interface = self.interfaces.iter().find(|(_, interface)| {
                [interface.entry, interface.martian_table].contains(&Some(id))
            });
            found.push(BadRow {
                row: of_rule
                    .or(of_interface.map(|(row, _)| *row))
                    .or(of_exit.map(|it| it.row))
                    .unwrap_or_default(),
                cause: format!("`{node}` has no table `{name}`"),
                remedy: "add its rules, or correct the name",
            });
        }
        found
    }

    fn next_hops(&self, row: &DraftRow) -> &[DraftTableId] {
        match &self.actions[row.action].target {
            Target::Forward(hops) => hops,
            Target::Stop(_) => &[],
        }
    }

    /// The first row of a table in a second precedence mode, and the first use of each next hop that is
    /// an address. Finding the rows takes a pass over all of them, which a sound snapshot is spared.
    fn conflicting_rows(&self) -> Vec<BadRow> {
        let mut found = Vec::new();
        if !self.tables.iter().any(|table| table.orders.len() > 1 || is_address(table)) {
            return found;
        }
        let mut first_rows: TiVec<DraftTableId, RowId> = ti_vec![RowId::NONE; self.tables.len()];
        let mut reported = Set::default();
        for (id, row) in
            RowId::below(self.rows.len()).zip(&self.rows).filter(|(_, row)| row.is_rule())
        {
            let table = &self.tables[row.table];
            first_rows[row.table] = first_rows[row.table].min(id);
            let first = locate(&self.sources, first_rows[row.table]);
            if let Some(there) = first.source.order
                && let Some(here) = locate(&self.sources, id).source.order
                && there != here
                && table.orders.len() > 1
                && reported.insert(row.table)
            {
                let name = table.name.replace('\0', " ");
                let place = format!("{}:{}", first.source.file, first.line);
                found.push(BadRow {
                    row: id,
                    cause: format!(
                        "the table of `{name}` is read in two precedence modes: {here} here, and \
                     {there} at {place}"
                    ),
                    remedy: "give both files a `priority` column, or use --order",
                });
            }
            for &hop in self.next_hops(row) {
                if is_address(&self.tables[hop]) && reported.insert(hop) {
                    let name = &self.tables[hop].name;
                    found.push(BadRow {
                        row: id,
                        cause: format!("column `next_hop`: `{name}` is an address, not a node"),
                        remedy: "name the node that owns it, or let `netatoms import` do so",
                    });
                }
            }
        }
        found
    }
}

/// A "node" that is named only as a next hop, and whose name is an address, is a user's mistake.
fn is_address(table: &DraftTable) -> bool {
    let host = table.name.split(['@', '%', '/']).next().unwrap_or_default();
    !table.is_filter && !table.is_declared && host.parse::<IpAddr>().is_ok()
}
