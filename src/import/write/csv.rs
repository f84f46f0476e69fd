//! Spells typed rows as CSV.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::io;

use smallvec::SmallVec;

use crate::import::model::{
    Criteria, FilterAction, FilterBody, InnerRow, MatchColumn, RuleAction, RuleRow,
};
use crate::network::RouteKind;
use crate::util::snapshot_writer;

/// Which of the optional columns the files of rules have.
#[derive(Clone, Copy, Default)]
pub struct RowColumns {
    pub has_sources: bool,
    pub has_tunnels: bool,
    pub has_filters: bool,
    pub has_tables: bool,
    pub has_weights: bool,
}

impl RowColumns {
    /// Takes a cell for each column from `action` on, and keeps those of the columns that are in use.
    fn in_use(self, cells: [&str; 7]) -> impl Iterator<Item = &str> {
        let is_used = [
            true,
            true,
            true,
            self.has_tunnels,
            self.has_filters,
            self.has_filters,
            self.has_tables,
        ];
        cells.into_iter().zip(is_used).filter(|&(_, is_used)| is_used).map(|(cell, _)| cell)
    }

    /// Calls `write` with the cells of a row, from `action` on.
    pub fn with_cells<T>(self, row: &RuleRow, write: impl FnOnce(&[&str]) -> T) -> T {
        let next_hop = match row.action {
            RuleAction::Unknown(cause) => Cow::Owned(cause.label(&row.next_hop)),
            _ => Cow::Borrowed(&row.next_hop),
        };
        let cells = [
            rule_action_word(row.action),
            &next_hop,
            &row.interface,
            &row.remote,
            &row.out_filter,
            &row.in_filter,
            &row.next_table,
        ];
        let filled = |cell: &&str| !cell.is_empty();
        debug_assert!(
            self.in_use(cells).filter(filled).eq(cells.into_iter().filter(filled)),
            "every cell has its column"
        );
        write(&self.in_use(cells).collect::<SmallVec<[&str; 7]>>())
    }

    /// The same for a row of a routing table, which also has `static` and perhaps `weight`.
    pub fn with_route_cells<T>(
        self,
        row: &RuleRow,
        kind: RouteKind,
        write: impl FnOnce(&[&str]) -> T,
    ) -> T {
        let is_attached = matches!(row.action, RuleAction::Accepted | RuleAction::Subnet);
        let weight = if row.weight == 0 { String::new() } else { row.weight.to_string() };
        self.with_cells(row, |cells| {
            let mut cells: SmallVec<[&str; 9]> = cells.into();
            cells.push(if is_attached { "" } else { kind.cell() });
            if self.has_weights {
                cells.push(&weight);
            }
            write(&cells)
        })
    }

    pub fn action_titles(self) -> impl Iterator<Item = &'static str> {
        self.in_use([
            "action",
            "next_hop",
            "out_interface",
            "remote",
            "out_filter",
            "in_filter",
            "next_table",
        ])
    }

    /// The header row of a file of routes. `first` has the titles before `dst`.
    pub fn route_titles(self, first: &str) -> String {
        let middle = if self.has_sources { "src,priority," } else { "" };
        let weight = if self.has_weights { "weight," } else { "" };
        format!(
            "{first},dst,{middle}{},static,{weight}implied,origin\n",
            self.action_titles().collect::<Vec<_>>().join(",")
        )
    }
}

/// The match columns that some criteria use, and `dst`.
pub fn used_columns<'a>(all: impl Iterator<Item = &'a Criteria>) -> Vec<MatchColumn> {
    all.flat_map(|criteria| criteria.0.keys().copied())
        .chain([MatchColumn::Dst])
        .collect::<BTreeSet<_>>()
        .into_iter()
        .collect()
}

pub fn rule_action_word(action: RuleAction) -> &'static str {
    match action {
        RuleAction::Accepted => "accepted",
        RuleAction::Bridge => "bridge",

        RuleAction::Drop => "drop",
        RuleAction::Exit => "exit",
        RuleAction::Forward => "forward",
        RuleAction::Goto => "goto",
        RuleAction::LinkDown => "link-down",
        RuleAction::NoRoute => "no-route",
        RuleAction::NullRoute => "null-route",
        RuleAction::Subnet => "subnet",
        RuleAction::Tunnel => "tunnel",
        RuleAction::Unknown(_) => "unknown",
    }
}

fn filter_action_word(action: &FilterAction) -> &'static str {
    match action {
        FilterAction::Permit => "permit",
        FilterAction::Deny => "deny",
        FilterAction::MaybePermit(_) => "maybe-permit",
        FilterAction::MaybeDeny(_) => "maybe-deny",
        FilterAction::Unknown(..) => "unknown",
    }
}

fn filter_label(action: &FilterAction) -> String {
    action.unknown_cause().map_or(String::new(), |(cause, details)| cause.label(details))
}

/// The text of `filters.csv`.
pub fn filters_text(filters: &BTreeMap<String, FilterBody>) -> io::Result<Vec<u8>> {
    let rows = || filters.values().flatten().map(|(row, _)| row);
    let columns = used_columns(rows().map(|row| &row.criteria));
    let has_labels = rows().any(|row| row.action.unknown_cause().is_some());
    let has_implied = rows().any(|row| row.is_implied);
    let has_chains = rows().any(|row| !row.chains.is_empty());
    let mut out = snapshot_writer(Vec::new());
    let mut write =
        |name: &str, matches: Vec<&str>, [action, label, implied, chains, origin]: [&str; 5]| {
            let mut cells = vec![name];
            cells.extend(matches);
            cells.push(action);
            if has_labels {
                cells.push(label);
            }
            if has_implied {
                cells.push(implied);
            }
            if has_chains {
                cells.push(chains);
            }
            cells.push(origin);
            out.write_record(cells)
        };
    let titles = columns.iter().map(|column| column.title()).collect();
    write("filter", titles, ["action", "label", "implied", "chains", "origin"])?;
    for (name, body) in filters {
        for (row, origin) in body {
            let label = filter_label(&row.action);
            let implied = if row.is_implied { "yes" } else { "" };
            for part in row.criteria.clone().in_rows() {
                let matches = part.cells(&columns, row.family);
                write(
                    name,
                    matches.iter().map(String::as_str).collect(),
                    [filter_action_word(&row.action), &label, implied, &row.chains, origin],
                )?;
            }
        }
    }
    out.into_inner().map_err(|error| error.into_error())
}

/// The text of `stages.csv`.
pub fn inner_rows_text(rows: &[InnerRow], layout: RowColumns) -> io::Result<Vec<u8>> {
    let columns = used_columns(rows.iter().map(|row| &row.criteria));
    let mut out = snapshot_writer(Vec::new());
    let titles =
        ["node", "table", "seq"].into_iter().chain(columns.iter().map(|column| column.title()));
    out.write_record(titles.chain(layout.action_titles()).chain(["implied", "origin"]))?;
    for table in rows.chunk_by(|a, b| (&a.node, &a.table) == (&b.node, &b.table)) {
        let mut seq = 0u64;
        for row in table {
            for part in row.criteria.clone().in_rows() {
                seq += 1;
                let seq = seq.to_string();
                let matches = part.cells(&columns, row.family);
                let first =
                    [&row.node, &row.table, &seq].into_iter().chain(&matches).map(String::as_str);
                layout.with_cells(&row.row, |cells| {
                    let mut record: Vec<&str> = first.collect();
                    record.extend(cells);
                    record.extend(["yes", &row.origin]);
                    out.write_record(record)
                })?;
            }
        }
    }
    out.into_inner().map_err(|error| error.into_error())
}

/// The cells, each followed by a comma. Routes are written without the `csv` crate, so that these
/// bytes can be reused for millions of rows.
pub fn csv_cells<'a>(cells: impl IntoIterator<Item = &'a str>) -> Vec<u8> {
    let mut text = Vec::with_capacity(64);
    for cell in cells {
        if cell.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\r' | b'\n'))
            || cell.starts_with('#')
        {
            text.extend_from_slice(format!("\"{}\"", cell.replace('"', "\"\"")).as_bytes());
        } else if !cell.is_empty() {
            text.extend_from_slice(cell.as_bytes());
        }
        text.push(b',');
    }
    text
}
