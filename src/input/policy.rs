//! Reading a policy.

use std::path::Path;

use super::scope::Scope;
use crate::error::{Error, Problem};
use crate::header::CellError;
use crate::input::text::{Sheet, Text, whole_number};
use crate::verify::policy::{Expect, Policy, PolicyRow};

impl Policy {
    /// Reads a CSV with `expect,from,to`, optionally `name`, `in_interface`, `via`, `limit` and match columns.
    pub fn load(path: impl AsRef<Path>) -> Result<Policy, Error> {
        Policy::read(&Text::open(path.as_ref(), false)?)
    }

    /// Like [`Self::load`], but from bytes in memory. `name` stands for the file in errors and in the report.
    pub fn from_csv(name: &str, csv: impl AsRef<[u8]>) -> Result<Policy, Error> {
        Policy::read(&Text::of_bytes(name, csv.as_ref().to_vec())?)
    }

    fn read(text: &Text) -> Result<Policy, Error> {
        let mut sheet = Sheet::read(text, &["expect", "from"])?;
        let warnings = take_named_rows(&mut sheet);
        let own = ["expect", "from", "to", "via", "limit", "name", "in_interface"];
        let scope = Scope::of(&sheet, &own)?;
        let [expect, from, to, via, limit, name, in_interface] =
            own.map(|name| sheet.column(&[name]));
        let rows = sheet.parse(|row| {
            let (word, kind) = expectation(row.get(expect)).ok_or_else(|| {
                let remedy =
                    format!("write one of {}", Expect::NAMES.map(|name| name.0).join(", "));
                sheet.problem(row, expect, CellError::new("not an expectation", remedy))
            })?;
            let has_limit = matches!(kind, Expect::MaxHops | Expect::MinPaths);
            let to_is = match kind {
                Expect::Delivered | Expect::MaxHops => None,
                _ => Some(kind != Expect::MinPaths),
            };
            // A cell that the row does not use is refused: its author expects it to mean something.
            let cells = [
                ("from", from, Some(true)),
                ("to", to, to_is),
                ("via", via, Some(kind == Expect::Waypoint)),
                ("limit", limit, Some(has_limit)),
            ];
            for (title, column, is_needed) in cells {
                let error = match (is_needed, row.get(column).is_empty()) {
                    (Some(true), true) => {
                        CellError::new(format!("`{word}` needs `{title}`"), "fill it in")
                    }
                    (Some(false), false) => {
                        CellError::new(format!("`{word}` does not use `{title}`"), "leave it empty")
                    }
                    _ => continue,
                };
                return Err(sheet.problem(row, column, error));
            }
            Ok(PolicyRow {
                line: row.line,
                name: row.get(name).to_owned(),
                expect: kind,
                nodes: [from, to, via].map(|column| row.get(column).to_owned()),
                limit: has_limit
                    .then(|| whole_number(row.get(limit)))
                    .transpose()
                    .map_err(|e| sheet.problem(row, limit, e))?,
                in_interface: row.get(in_interface).to_owned(),
                scope: scope.matches(row)?,
                scope_text: scope.text(row),
            })
        })?;
        if rows.is_empty() {
            return Err(Problem::new(
                &sheet.name,
                "the policy has no row",
                "add one, or leave --policy out",
            )
            .into());
        }
        let node_columns = [from, to, via, in_interface].map(|column| column.unwrap_or(0));
        Ok(Policy { file: sheet.name.clone(), fields: scope.fields, rows, node_columns, warnings })
    }
}

fn expectation(cell: &str) -> Option<(&'static str, Expect)> {
    let word = cell.to_lowercase().replace(['_', ' '], "-");
    Expect::NAMES.into_iter().find(|(name, _)| *name == word)
}

/// A name such as `#12 tenants` begins no comment. `# ` does, with a warning, which is returned.
fn take_named_rows(sheet: &mut Sheet) -> Vec<String> {
    let expect = sheet.column(&["expect"]);
    let mut warnings = Vec::new();
    for row in std::mem::take(&mut sheet.commented) {
        match expectation(row.get(expect)) {
            Some(_) if row.get(0).starts_with("# ") || sheet.columns[0] != "name" => {
                warnings.push(sheet.comment_warning(&row));
            }
            Some(_) => sheet.rows.push(row),
            None => {}
        }
    }
    sheet.rows.sort_by_key(|row| row.line);
    warnings
}
