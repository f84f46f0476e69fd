//! Reading the capacities of nodes.

use std::path::Path;

use crate::compare::{Capacity, CapacityRow};
use crate::error::Error;
use crate::header::CellError;
use crate::input::snapshot::standard_name;
use crate::input::text::{Sheet, Text, whole_number};

impl Capacity {
    /// Reads a CSV of `node,capacity`, in which the first row that names a node counts.
    pub fn load(path: impl AsRef<Path>) -> Result<Capacity, Error> {
        Capacity::read(&Text::open(path.as_ref(), false)?)
    }

    /// Like [`Self::load`], but from bytes in memory. `name` stands for the file in errors.
    pub fn from_csv(name: &str, csv: impl AsRef<[u8]>) -> Result<Capacity, Error> {
        Capacity::read(&Text::of_bytes(name, csv.as_ref().to_vec())?)
    }

    fn read(text: &Text) -> Result<Capacity, Error> {
        let sheet = Sheet::read(text, &["capacity"])?;
        let node = sheet.columns.iter().position(|name| standard_name(name) == "node");
        let entries = sheet.column(&["capacity"]);
        let rows = sheet.parse(|row| {
            Ok(CapacityRow {
                nodes: row.get(node).to_owned(),
                entries: whole_number(row.get(entries))
                    .map_err(|error| sheet.problem(row, entries, error))?,
                if_unused: Some(sheet.problem(
                    row,
                    node,
                    CellError::new("`node` matches no node", ""),
                )),
            })
        })?;
        Ok(Capacity { rows })
    }
}
