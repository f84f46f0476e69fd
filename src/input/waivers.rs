//! Reading waivers.

use std::path::Path;

use jiff::civil::Date;

use super::scope::Scope;
use crate::error::Error;
use crate::forwarding::{Check, Checks};
use crate::header::CellError;
use crate::input::text::{Sheet, Text};
use crate::verify::audit::{Waiver, Waivers};

/// The check of `whatif`.
const SURVIVES: &str = "survives";

impl Waivers {
    /// Reads a CSV with `check` and `reason`, optionally `node` and `expires`, and match columns.
    /// A waiver counts up to and including the day that it expires, in UTC.
    pub fn load(path: impl AsRef<Path>) -> Result<Waivers, Error> {
        Waivers::read(&Text::open(path.as_ref(), false)?)
    }

    /// Like [`Self::load`], but from bytes in memory. `name` stands for the file in errors and in the report.
    pub fn from_csv(name: &str, csv: impl AsRef<[u8]>) -> Result<Waivers, Error> {
        Waivers::read(&Text::of_bytes(name, csv.as_ref().to_vec())?)
    }

    fn read(text: &Text) -> Result<Waivers, Error> {
        let today = jiff::Timestamp::now().to_zoned(jiff::tz::TimeZone::UTC).date();
        let sheet = Sheet::read(text, &["check", "reason"])?;
        let node_titles = ["node", "nodes", "hostname", "device"];
        let expiry_titles = ["expires", "expiry", "until"];
        let node = sheet.column(&node_titles);
        let expires = sheet.column(&expiry_titles);
        let title = |column: Option<usize>, usual| {
            column.map_or(usual, |column| sheet.columns[column].as_str())
        };
        let scope = Scope::of(
            &sheet,
            &["check", "reason", title(node, "node"), title(expires, "expires")],
        )?;
        let check = sheet.column(&["check"]);
        let reason = sheet.column(&["reason"]);
        let rows = sheet.parse(|row| {
            let names = || row.get(check).split(';').map(str::trim);
            let checks: Result<Checks, String> = match row.get(check) {
                "*" => Ok(Check::ALL.iter().copied().collect()),
                _ => names().filter(|name| *name != SURVIVES).map(str::parse::<Check>).collect(),
            };
            let checks = checks.map_err(|all| {
                sheet.problem(
                    row,
                    check,
                    CellError::new(
                        "not a check",
                        format!("{all}; `{SURVIVES}` is for `whatif`, and `*` is all"),
                    ),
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
                covers_failures: names().any(|name| name == SURVIVES || name == "*"),
                nodes: row.get(node).to_owned(),
                scope: scope.matches(row)?,
                reason: row.get(reason).to_owned(),
                expires: last_day.map(|day| day.to_string()),
                is_expired: last_day.is_some_and(|day| day < today),
            })
        })?;
        // A reason may begin with a ticket's `#`, but a waiver that is commented out must stay so.
        let doubtful = sheet.commented.iter().filter(|_| reason == Some(0));
        let warnings = doubtful.map(|row| sheet.comment_warning(row)).collect();
        Ok(Waivers { file: sheet.name.clone(), fields: scope.fields, rows: rows.into(), warnings })
    }
}
