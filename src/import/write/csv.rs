//! The rows that an import writes, before they are text.

use super::chains::ChainEnd;
use crate::import::model::{Criteria, MatchColumn};
use crate::network::Gap;
use crate::util::snapshot_writer;
use std::collections::{BTreeMap, BTreeSet};
use std::io;

/// What one row of rules does.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct RowCells {
    pub action: &'static str,
    pub next_hop: String,
    pub interface: String,
    pub remote: String,
    pub out_filter: String,
    pub in_filter: String,
    pub next_table: String,
    /// Only a row of stages has it.
    pub set: String,
}

/// Which of the optional columns the files of rules have.
#[derive(Clone, Copy, Default)]
pub struct RowColumns {
    pub has_sources: bool,
    pub has_tunnels: bool,
    pub has_filters: bool,
    pub has_tables: bool,
}

impl RowColumns {
    /// Of some cells for each column from `action` on, those that the files have.
    pub fn chosen(
        self,
        [action, next_hop, interface, remote, out_filter, in_filter, next_table]: [&str; 7],
    ) -> impl Iterator<Item = &str> {
        let optional = [
            (remote, self.has_tunnels),
            (out_filter, self.has_filters),
            (in_filter, self.has_filters),
            (next_table, self.has_tables),
        ];
        debug_assert!(
            action == "action"
                || optional.iter().all(|(cell, is_there)| *is_there || cell.is_empty()),
            "every cell has its column"
        );
        [action, next_hop, interface]
            .into_iter()
            .chain(optional.into_iter().filter(|cell| cell.1).map(|cell| cell.0))
    }

    pub fn action_titles(self) -> impl Iterator<Item = &'static str> {
        self.chosen([
            "action",
            "next_hop",
            "out_interface",
            "remote",
            "out_filter",
            "in_filter",
            "next_table",
        ])
    }

    /// Those of a file of routes. `first` are the titles before `dst`.
    pub fn route_titles(self, first: &str) -> String {
        let middle = if self.has_sources { "src,priority," } else { "" };
        format!(
            "{first},dst,{middle}{},implied,origin\n",
            self.action_titles().collect::<Vec<_>>().join(",")
        )
    }
}

impl RowCells {
    pub fn of(action: &'static str, next_hop: String) -> RowCells {
        RowCells { action, next_hop, ..RowCells::default() }
    }

    pub fn goto(next_table: String) -> RowCells {
        RowCells { action: "goto", next_table, ..RowCells::default() }
    }

    /// For an end of the chains that the packet does not pass.
    pub fn of_refusal(end: &ChainEnd) -> RowCells {
        match end {
            ChainEnd::Denied => RowCells::of("denied", String::new()),
            ChainEnd::Unknown(what) => RowCells::of("unknown", Gap::Firewall.label(what)),
            _ => RowCells::of("unknown", Gap::Firewall.label("`-j MASQUERADE` without an address")),
        }
    }

    pub fn all(&self) -> [&str; 7] {
        [
            self.action,
            &self.next_hop,
            &self.interface,
            &self.remote,
            &self.out_filter,
            &self.in_filter,
            &self.next_table,
        ]
    }
}

/// A rule of an inner table in which the first match wins.
#[derive(Clone)]
pub struct StageRow {
    pub node: String,
    pub table: String,
    pub is_ipv6: bool,
    pub criteria: Criteria,
    /// Each with its origin.
    pub branches: Vec<(RowCells, String)>,
}

/// A row of filters.csv, but for the filter's name.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct FilterRow {
    pub is_ipv6: bool,
    pub criteria: Criteria,
    pub action: &'static str,
    pub label: String,
    pub is_implied: bool,
}

/// A filter's rows, each with its origin.
pub type FilterBody = Vec<(FilterRow, String)>;

impl FilterRow {
    /// One that no device printed.
    pub fn implied(
        is_ipv6: bool,
        criteria: Criteria,
        action: &'static str,
        label: String,
    ) -> FilterRow {
        FilterRow { is_ipv6, criteria, action, label, is_implied: true }
    }

    pub fn passing(is_ipv6: bool) -> (FilterRow, String) {
        (FilterRow::implied(is_ipv6, Criteria::default(), "permit", String::new()), String::new())
    }
}

/// The match columns that some criteria use, and `dst`.
fn used_columns<'a>(all: impl Iterator<Item = &'a Criteria>) -> Vec<MatchColumn> {
    all.flat_map(|criteria| criteria.0.keys().copied())
        .chain([MatchColumn::Dst])
        .collect::<BTreeSet<_>>()
        .into_iter()
        .collect()
}

pub fn filters_text(filters: &BTreeMap<String, FilterBody>) -> io::Result<Vec<u8>> {
    let rows = || filters.values().flatten().map(|row| &row.0);
    let (columns, mut out) =
        (used_columns(rows().map(|row| &row.criteria)), snapshot_writer(Vec::new()));
    let has =
        [true, rows().any(|row| !row.label.is_empty()), rows().any(|row| row.is_implied), true];
    let mut write = |name: &str, matches: Vec<&str>, last: [&str; 4]| {
        out.write_record(
            [name]
                .into_iter()
                .chain(matches)
                .chain(last.into_iter().zip(has).filter(|cell| cell.1).map(|cell| cell.0)),
        )
    };
    write(
        "filter",
        columns.iter().map(|column| column.title()).collect(),
        ["action", "label", "implied", "origin"],
    )?;
    for (name, (row, origin)) in
        filters.iter().flat_map(|(name, rows)| rows.iter().map(move |row| (name, row)))
    {
        for cells in
            row.criteria.clone().in_rows().iter().map(|part| part.cells(&columns, row.is_ipv6))
        {
            write(
                name,
                cells.iter().map(String::as_str).collect(),
                [row.action, &row.label, if row.is_implied { "yes" } else { "" }, origin],
            )?;
        }
    }
    out.into_inner().map_err(|error| error.into_error())
}

pub fn stages_text(rows: &[StageRow], layout: RowColumns) -> io::Result<Vec<u8>> {
    let (columns, mut out) =
        (used_columns(rows.iter().map(|row| &row.criteria)), snapshot_writer(Vec::new()));
    let titles =
        ["node", "table", "seq"].into_iter().chain(columns.iter().map(|column| column.title()));
    out.write_record(titles.chain(layout.action_titles()).chain(["set", "implied", "origin"]))?;
    for table in rows.chunk_by(|a, b| (&a.node, &a.table) == (&b.node, &b.table)) {
        let columns = &columns;
        let parts = table.iter().flat_map(|row| {
            row.criteria
                .clone()
                .in_rows()
                .into_iter()
                .map(move |part| (row, part.cells(columns, row.is_ipv6)))
        });
        for (number, (row, matches)) in (1..).map(|number: u64| number.to_string()).zip(parts) {
            for (cells, origin) in &row.branches {
                let first = [&row.node, &row.table, &number]
                    .into_iter()
                    .chain(&matches)
                    .map(String::as_str);
                out.write_record(
                    first.chain(layout.chosen(cells.all())).chain([&cells.set, "yes", origin]),
                )?;
            }
        }
    }
    out.into_inner().map_err(|error| error.into_error())
}

/// Cells with a comma after each.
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
