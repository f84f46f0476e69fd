//! Reading the figures of a past audit from its `report.json`.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use crate::compare::Point;
use crate::error::{Error, Problem};
use crate::input::text::{Text, uncompressed};
use crate::options::FORMAT;

#[derive(Deserialize)]
struct PastReport {
    format: u32,
    rules: u64,
    atoms: u64,
    behaviours: u64,
    checks: BTreeMap<String, PastCheck>,
}

#[derive(Deserialize)]
struct PastCheck {
    atoms: Option<u64>,
    rules: Option<u64>,
}

impl Point {
    /// The figures of a `report.json`, or of the one in a folder. `None` if the path is neither.
    pub fn load(path: impl AsRef<Path>) -> Result<Option<Point>, Error> {
        let path = path.as_ref();
        let name = path.to_string_lossy();
        let file = if path.is_dir() { path.join("report.json") } else { path.to_owned() };
        if !uncompressed(&file.to_string_lossy().to_lowercase()).ends_with(".json")
            || path.is_dir() && !file.exists()
        {
            return Ok(None);
        }
        Point::read(&name, &Text::open(&file, false)?).map(Some)
    }

    /// The figures of a report's JSON.
    pub fn from_json(name: &str, json: &str) -> Result<Point, Error> {
        Point::read(name, &Text::of_bytes(name, json.into())?)
    }

    fn read(name: &str, text: &Text) -> Result<Point, Error> {
        let remedy = "give the report.json that `netatoms audit --out` wrote";
        let report: PastReport = serde_json::from_slice(text.bytes()).map_err(|error| {
            Problem::new(&text.name, format!("not an audit's report: {error}"), remedy)
                .at(error.line() as u64)
        })?;
        if report.format > FORMAT {
            let cause = format!(
                "the report has format {}, which is newer than this program",
                report.format
            );
            return Err(Problem::new(&text.name, cause, "upgrade netatoms").into());
        }
        let checks = report
            .checks
            .into_iter()
            .map(|(name, check)| (name, check.atoms.or(check.rules).unwrap_or(0)))
            .collect();
        Ok(Point {
            name: name.to_owned(),
            rules: report.rules,
            atoms: report.atoms,
            behaviours: report.behaviours,
            checks,
        })
    }
}
