//! Reading what operators write beside a snapshot: policies, waivers and capacities.

use std::path::Path;

use jiff::civil::Date;

use crate::compare::Capacity;
use crate::error::{Error, Problem, Problems};
use crate::forwarding::{Check, Checks};
use crate::header::{CellError, Field};
use crate::input::snapshot::{is_note, read_matches, standard_name};
use crate::input::text::{Sheet, SheetRow, Text};
use crate::network::{Matches, Network};
use crate::util::Glob;
use crate::verify::audit::{Waiver, Waivers, suggestion};
use crate::verify::policy::{Expect, Policy, PolicyRow};

/// The match columns of a sheet.
struct Scope<'a> {
    sheet: &'a Sheet,
    columns: Vec<usize>,
    fields: Vec<Field>,
}

impl<'a> Scope<'a> {
    /// Any column that is not among `own` must be a match column or a note.
    fn of(sheet: &'a Sheet, own: &[&str]) -> Result<Scope<'a>, Error> {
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

    fn matches(&self, row: &SheetRow) -> Result<Matches, Problem> {
        let columns = self
            .columns
            .iter()
            .zip(&self.fields)
            .zip(0..)
            .map(|((&column, field), id)| (column, field, id));
        let read = read_matches(columns, |column| row.get(column));
        Ok(read.map_err(|(column, error)| self.sheet.problem(row, column, error))?.0)
    }

    fn text(&self, row: &SheetRow) -> String {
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

fn whole_number(text: &str) -> Result<u64, CellError> {
    let number = text.strip_suffix(".0").unwrap_or(text).parse();
    number.map_err(|_| CellError::new("not a whole number", "write digits alone, such as 4"))
}

impl Policy {
    /// Reads a CSV with `expect,from,to`, optionally `name`, `via` and `limit`, and match columns.
    pub fn load(path: impl AsRef<Path>) -> Result<Policy, Error> {
        Policy::read(&Text::open(path.as_ref(), false)?)
    }

    pub(crate) fn read(text: &Text) -> Result<Policy, Error> {
        let sheet = Sheet::read(text, &["expect", "from"])?;
        let own = ["expect", "from", "to", "via", "limit", "name"];
        let (scope, [expect, from, to, via, limit, name]) =
            (Scope::of(&sheet, &own)?, own.map(|name| sheet.column(&[name])));
        let rows = sheet.parse(|row| {
            let word = row.get(expect).to_lowercase().replace(['_', ' '], "-");
            let (_, kind) =
                Expect::NAMES.into_iter().find(|(name, _)| *name == word).ok_or_else(|| {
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
        let node_columns = [from, to, via].map(|column| column.unwrap_or(0));
        Ok(Policy { file: sheet.name.clone(), fields: scope.fields, rows, node_columns })
    }
}

impl Waivers {
    /// Reads a CSV with `check` and `reason`, optionally `node` and `expires`, and match columns.
    /// A waiver counts up to and including the day that it expires, in UTC.
    pub fn load(path: impl AsRef<Path>) -> Result<Waivers, Error> {
        let today = jiff::Timestamp::now().to_zoned(jiff::tz::TimeZone::UTC).date();
        Waivers::read(&Text::open(path.as_ref(), false)?, today)
    }

    pub(crate) fn read(text: &Text, today: Date) -> Result<Waivers, Error> {
        let sheet = Sheet::read(text, &["check", "reason"])?;
        let (node_titles, expiry_titles) =
            (["node", "nodes", "hostname", "device"], ["expires", "expiry", "until"]);
        let (node, expires) = (sheet.column(&node_titles), sheet.column(&expiry_titles));
        let title = |column: Option<usize>, usual| {
            column.map_or(usual, |column| sheet.columns[column].as_str())
        };
        let scope = Scope::of(
            &sheet,
            &["check", "reason", title(node, "node"), title(expires, "expires")],
        )?;
        let (check, reason) = (sheet.column(&["check"]), sheet.column(&["reason"]));
        let rows = sheet.parse(|row| {
            let checks: Result<Checks, String> = match row.get(check) {
                "*" => Ok(Check::ALL.iter().copied().collect()),
                names => names.split(';').map(|name| name.trim().parse::<Check>()).collect(),
            };
            let checks = checks.map_err(|all| {
                sheet.problem(
                    row,
                    check,
                    CellError::new("not a check", format!("{all}; `*` is all")),
                )
            })?;
            if row.get(reason).is_empty() {
                return Err(sheet.problem(
                    row,
                    reason,
                    CellError::new("a waiver needs a reason", "say why it is accepted"),
                ));
            }
            let last_day = Some(row.get(expires))
                .filter(|text| !text.is_empty())
                .map(|text| text.replace('/', "-").parse::<Date>());
            let last_day = last_day.transpose().map_err(|_| {
                sheet.problem(
                    row,
                    expires,
                    CellError::new(
                        "not a date that can be read one way only",
                        "write it like 2027-01-31",
                    ),
                )
            })?;
            Ok(Waiver {
                line: row.line,
                checks,
                nodes: row.get(node).to_owned(),
                scope: scope.matches(row)?,
                reason: row.get(reason).to_owned(),
                expires: last_day.map(|day| day.to_string()),
                is_expired: last_day.is_some_and(|day| day < today),
            })
        })?;
        Ok(Waivers { file: sheet.name.clone(), fields: scope.fields, rows })
    }
}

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
