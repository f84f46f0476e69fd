//! Reading the capacities of nodes.

use std::path::Path;

use crate::compare::Capacity;
use crate::error::Error;
use crate::header::CellError;
use crate::input::snapshot::standard_name;
use crate::input::text::{Sheet, whole_number};
use crate::network::{Network, suggestion};
use crate::util::Glob;

/// One number for every node, or a CSV of `node,capacity` in which the first matching row counts.
pub fn read_capacity(argument: &str, network: &Network) -> Result<Capacity, Error> {
    if let Ok(entries) = argument.parse() {
        return Ok(vec![Some(entries); network.node_count()]);
    }
    let sheet = Sheet::open(Path::new(argument), &["capacity"])?;
    let (node, entries) = (
        sheet.columns.iter().position(|name| standard_name(name) == "node"),
        sheet.column(&["capacity"]),
    );
    let mut capacity = vec![None; network.node_count()];
    sheet.parse(|row| {
        let entries =
            whole_number(row.get(entries)).map_err(|error| sheet.problem(row, entries, error))?;
        let glob = Glob::new(row.get(node));
        let named = capacity.iter_mut().zip(network.nodes()).filter(|(_, name)| glob.matches(name));
        match named.map(|(capacity, _)| capacity.get_or_insert(entries)).count() {
            0 => Err(sheet.problem(
                row,
                node,
                CellError::new("`node` matches no node", suggestion(network, row.get(node))),
            )),
            _ => Ok(()),
        }
    })?;
    Ok(capacity)
}
