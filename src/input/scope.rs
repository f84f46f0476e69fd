//! The match columns of a policy or of waivers.

use crate::error::{Error, Problem, Problems};
use crate::header::{CellError, Field};
use crate::input::snapshot::{is_note, read_matches, standard_name};
use crate::input::text::{Sheet, SheetRow};
use crate::network::Matches;

/// The match columns of a sheet.
pub struct Scope<'a> {
    sheet: &'a Sheet,
    pub columns: Vec<usize>,
    pub fields: Vec<Field>,
}

impl<'a> Scope<'a> {
    /// Any column that is not among `own` must be a match column or a note.
    pub fn of(sheet: &'a Sheet, own: &[&str]) -> Result<Scope<'a>, Error> {
        let mut scope = Scope { sheet, columns: Vec::new(), fields: Vec::new() };
        let mut problems = Problems::default();
        for (index, name) in sheet.columns.iter().enumerate() {
            let is_index = |row: &SheetRow| {
                row.get(index).bytes().all(|byte| index == 0 && byte.is_ascii_digit())
            };
            if own.contains(&name.as_str())
                || is_note(name)
                || name.is_empty() && sheet.rows.iter().all(is_index)
            {
                continue;
            }
            let unknown = || {
                CellError::new(
                    "unknown column",
                    format!("use {}, or a match column", own.join(", ")),
                )
            };
            let field = Field::parse(standard_name(name))
                .and_then(|field| field.ok_or_else(unknown))
                .and_then(|field| {
                    let is_new = Field::union(scope.fields.iter().chain([&field]))?.len()
                        > scope.fields.len();
                    if is_new {
                        Ok(field)
                    } else {
                        Err(CellError::new("two columns are this field", "remove one"))
                    }
                });
            match field {
                Ok(field) => {
                    scope.columns.push(index);
                    scope.fields.push(field);
                }
                Err(error) => {
                    let problem = Problem::of(&sheet.name, error).at(sheet.heading.line);
                    problems.push(problem.in_column(index, &sheet.heading.titles[index]));
                }
            }
        }
        problems.into_result().map(|()| scope)
    }

    pub fn matches(&self, row: &SheetRow) -> Result<Matches, Problem> {
        let columns = self
            .columns
            .iter()
            .zip(&self.fields)
            .zip(0..)
            .map(|((&column, field), id)| (column, field, id));
        let read = read_matches(columns, |column| row.get(column));
        Ok(read.map_err(|bad| self.sheet.problem(row, bad.column, bad.error))?.matches)
    }

    pub fn text(&self, row: &SheetRow) -> String {
        let mut cells: Vec<(&Field, &str)> =
            self.fields.iter().zip(self.columns.iter().map(|&column| row.get(column))).collect();
        cells.retain(|(_, cell)| !cell.is_empty());
        cells.sort();
        cells
            .iter()
            .map(|(field, cell)| format!("{}={cell}", field.name))
            .collect::<Vec<_>>()
            .join(",")
    }
}
