//! Writes the tables that mark and rewrite packets, and the file that says which nodes use them.

use std::io;

use super::csv::used_columns;
use crate::header::{Family, Rewrite, Values};
use crate::import::filters::{ChainRows, PacketState, TableEnd, TableUseRow};
use crate::import::model::MatchColumn;
use crate::network::UnknownCause;
use crate::util::snapshot_writer;

/// The text of `shared-tables.csv`.
pub fn shared_tables_text(rows: &ChainRows) -> io::Result<Vec<u8>> {
    let tables = || rows.tables.values();
    let columns = used_columns(tables().flat_map(|(table, _)| &table.rows).map(|row| &row.0));
    let mut out = snapshot_writer(Vec::new());
    let titles = ["shared_table", "seq"].into_iter().chain(columns.iter().map(|it| it.title()));
    out.write_record(titles.chain([
        "action",
        "next_hop",
        "next_table",
        "set",
        "implied",
        "chains",
        "origin",
    ]))?;
    for (table, files) in tables() {
        let parts = table.rows.iter().flat_map(|(criteria, branches)| {
            criteria.clone().in_rows().into_iter().map(move |part| (part, branches))
        });
        for (seq, (part, branches)) in (1u64..).zip(parts) {
            let seq = seq.to_string();
            let matches = part.cells(&columns, table.family);
            for (end, provenance) in branches {
                let (action, label, exit, set) = match end {
                    TableEnd::Passes(state, rewrite) => (
                        "goto",
                        String::new(),
                        exit_name(*state),
                        rewrite_text(rewrite, table.family),
                    ),
                    TableEnd::Denied => ("denied", String::new(), String::new(), String::new()),
                    TableEnd::Unknown(what) => (
                        "unknown",
                        UnknownCause::Firewall.label(what),
                        String::new(),
                        String::new(),
                    ),
                };
                let first = [&table.name, &seq].into_iter().chain(&matches).map(String::as_str);
                let origin = provenance.origin(files);
                out.write_record(first.chain([
                    action,
                    &label,
                    &exit,
                    &set,
                    "yes",
                    &provenance.chains,
                    &origin,
                ]))?;
            }
        }
    }
    out.into_inner().map_err(|error| error.into_error())
}

/// The text of `table-uses.csv`.
pub fn table_uses_text(rows: &ChainRows) -> io::Result<Vec<u8>> {
    let mut out = snapshot_writer(Vec::new());
    out.write_record(["node", "table", "shared_table", "exit", "next_table"])?;
    for TableUseRow { node, table, shared, exit } in &rows.uses {
        let (exit, next_table) = exit
            .as_ref()
            .map(|(state, next)| (exit_name(*state), next.as_str()))
            .unwrap_or_default();
        out.write_record([node, table, shared, &exit, next_table])?;
    }
    out.into_inner().map_err(|error| error.into_error())
}

fn exit_name(state: PacketState) -> String {
    format!("routing{}", state.name_suffix())
}

/// Such as `dst=10.0.0.5 dport=8080`.
fn rewrite_text(fields: &[(MatchColumn, Values)], family: Family) -> String {
    let mut fields: Vec<_> =
        fields.iter().map(|(column, values)| (column.field(), *values)).collect();
    fields.sort();
    Rewrite { family: Some(family), fields }.to_string()
}
