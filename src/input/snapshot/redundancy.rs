//! The rows of ports and of backup routes.

use super::columns::Schema;
use super::rows::Interners;
use super::words::{Verb, action_of, parse_prefix};
use crate::header::CellError;
use crate::input::text::{BadCell, Cells, whole_number};
use crate::network::{BackupRoute, DraftActionId, DraftTableId, PortRow, RowId, Stops};
use crate::util::parse_rate;

pub fn port_row(schema: &Schema, cells: &Cells, row: RowId) -> Result<PortRow, BadCell> {
    let text = |title| schema.column(title).map(|column| cells.text(column)).unwrap_or_default();
    let refuse = |title, cause: &str, remedy: &str| {
        CellError::new(cause, remedy).in_column(schema.column(title).unwrap_or(0))
    };
    for column in [schema.table, schema.action] {
        if cells.text(column).is_empty() {
            return Err(
                CellError::new("the name is empty", "give every row its name").in_column(column)
            );
        }
    }
    let speed = parse_rate(&text("speed")).filter(|&speed| speed > 0.0);
    if speed.is_none() && !text("speed").is_empty() {
        return Err(refuse("speed", "not a speed", "write it in bit/s, such as `25G`"));
    }
    let is_down = match &*text("state").to_lowercase() {
        "" | "up" => false,
        "down" => true,
        _ => return Err(refuse("state", "not a state", "write `down`, or leave it empty")),
    };
    Ok(PortRow {
        row,
        device: cells.text(schema.table).into_owned(),
        interface: cells.text(schema.action).into_owned(),
        neighbor: text("neighbor").into_owned(),
        neighbor_interface: text("neighbor_interface").into_owned(),
        speed,
        bundle: text("bundle").into_owned(),
        parent: text("parent").into_owned(),
        is_down,
    })
}

pub fn backup_route(
    schema: &Schema,
    interners: &Interners,
    cells: &Cells,
    row: RowId,
) -> Result<BackupRoute<DraftTableId, DraftActionId>, BadCell> {
    let dst = schema.column("dst").unwrap_or(0);
    let prefix = parse_prefix(&cells.text(dst)).map_err(|error| error.in_column(dst))?.trunc();
    let distance = match schema.column("distance").filter(|&column| !cells.text(column).is_empty())
    {
        Some(column) => {
            whole_number(&cells.text(column)).map_err(|error| error.in_column(column))?
        }
        None => 0,
    };
    let action = match action_of(&cells.text(schema.action), schema.kind) {
        Some(Verb::Stop { stop: Stops::UNKNOWN, .. }) => None,
        Some(Verb::Forward | Verb::Stop { stop: Stops::DROP | Stops::EXIT, .. }) => {
            Some(interners.action(schema, cells)?)
        }
        _ => {
            let remedy = "write `forward`, `drop`, `exit` or `unknown`";
            return Err(
                CellError::new("not an action of a backup route", remedy).in_column(schema.action)
            );
        }
    };
    let node = interners.table(schema, cells, schema.table)?;
    Ok(BackupRoute { node, prefix, distance, row, action })
}
