//! Where a series of audits is heading.

use std::collections::BTreeMap;

use jiff::civil::Date;
use serde::Serialize;

use crate::options::FORMAT;
use crate::verify::audit::{CheckResult, Report};

/// What is kept of one audit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Point {
    /// What it is called. A date in it puts it in time.
    pub name: String,
    /// Its rows of rules and filters.
    pub rules: u64,
    /// Its atoms.
    pub atoms: u64,
    /// Its behaviours.
    pub behaviours: u64,
    /// By check, the atoms that violate it, or the dead rules.
    pub checks: BTreeMap<String, u64>,
}

impl Point {
    /// The figures of a report.
    pub fn of(name: &str, report: &Report) -> Point {
        let count = |result: &CheckResult| result.atoms.or(result.rules).unwrap_or(0);
        let checks = report
            .checks
            .iter()
            .map(|(check, result)| (check.to_string(), count(result)))
            .collect();
        Point {
            name: name.to_owned(),
            rules: report.rules,
            atoms: report.atoms,
            behaviours: report.behaviours,
            checks,
        }
    }

    /// The violating atoms, summed over the checks.
    fn violations(&self) -> u64 {
        self.checks
            .iter()
            .filter(|(check, _)| *check != "no-dead-rule")
            .fold(0, |sum, (_, atoms)| atoms.saturating_add(sum))
    }

    fn figures(&self) -> [(&'static str, u64); 4] {
        [
            ("rules", self.rules),
            ("atoms", self.atoms),
            ("behaviours", self.behaviours),
            ("violations", self.violations()),
        ]
    }
}

/// A series of audits. It serialises to the JSON of `netatoms trend --format json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Trend {
    /// The version of this format.
    pub format: u32,
    /// The change, in percent, from which a step is a jump.
    pub jump_percent: f64,
    /// By date if every name has one, and otherwise as given.
    pub snapshots: Vec<TrendRow>,
    /// Atoms against rules; `None` until the number of rules has varied.
    pub fit: Option<Fit>,
    /// The slopes against time, if every name has a date.
    pub per_day: Option<BTreeMap<&'static str, f64>>,
}

/// One audit of a series.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TrendRow {
    /// Its figures.
    #[serde(flatten)]
    pub point: Point,
    /// The date in its name.
    pub date: Option<String>,
    /// The violating atoms, summed over the checks.
    pub violations: u64,
    /// From the row before; empty for the first.
    pub change: BTreeMap<&'static str, i128>,
    /// The figures that jumped.
    pub jumps: Vec<&'static str>,
    /// Days since the first date.
    #[serde(skip)]
    pub(crate) day: Option<f64>,
}

/// Least squares.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// `atoms = intercept + atoms_per_rule × rules`.
    pub atoms_per_rule: f64,
    /// The atoms at no rules.
    pub intercept: f64,
    /// How well the line fits, from 0 to 1.
    pub r_squared: f64,
    /// `atoms` grows as `rules` to this power; above 1, faster than the rules.
    pub exponent: f64,
}

/// Puts audits in order, marks each change of `jump_percent` or more, and fits their growth.
pub fn trend(points: Vec<Point>, jump_percent: f64) -> Trend {
    let mut dated: Vec<(Option<Date>, Point)> =
        points.into_iter().map(|point| (date_in(&point.name), point)).collect();
    let has_dates = dated.iter().all(|(date, _)| date.is_some());
    if has_dates {
        dated.sort_by_key(|(date, _)| *date);
    }
    let start = dated.first().and_then(|first| first.0).filter(|_| has_dates);
    let mut snapshots: Vec<TrendRow> = Vec::new();
    for (date, point) in dated {
        let before = snapshots.last().map(|row| row.point.figures());
        let steps = before
            .iter()
            .flatten()
            .zip(point.figures())
            .map(|(&(name, old), (_, new))| (name, old, new));
        let is_jump = |&(_, old, new): &(&str, u64, u64)| {
            old != new && 100.0 * old.abs_diff(new) as f64 >= jump_percent * old as f64
        };
        snapshots.push(TrendRow {
            date: date.map(|date| date.to_string()),
            day: start
                .zip(date)
                .map(|(start, date)| date.duration_since(start).as_hours() as f64 / 24.0),
            violations: point.violations(),
            change: steps
                .clone()
                .map(|(name, old, new)| (name, i128::from(new) - i128::from(old)))
                .collect(),
            jumps: steps.filter(is_jump).map(|step| step.0).collect(),
            point,
        });
    }
    let sizes = snapshots.iter().map(|row| (row.point.rules as f64, row.point.atoms as f64));
    let logarithms = sizes.clone().map(|(rules, atoms)| (rules.max(1.0).ln(), atoms.max(1.0).ln()));
    let fit = fit_line(sizes).zip(fit_line(logarithms)).map(|(line, power)| Fit {
        atoms_per_rule: line.slope,
        intercept: line.intercept,
        r_squared: line.r_squared,
        exponent: power.slope,
    });
    let slope = |index: usize| {
        let points = snapshots
            .iter()
            .filter_map(|row| Some((row.day?, row.point.figures()[index].1 as f64)));
        Some((snapshots.first()?.point.figures()[index].0, fit_line(points)?.slope))
    };
    let per_day = (0..3).map(slope).collect();
    Trend { format: FORMAT, jump_percent, snapshots, fit, per_day }
}

struct FittedLine {
    slope: f64,
    intercept: f64,
    r_squared: f64,
}

fn fit_line(points: impl Iterator<Item = (f64, f64)> + Clone) -> Option<FittedLine> {
    let first = points.clone().next()?;
    points.clone().find(|point| point.0 != first.0)?;
    let count = points.clone().count() as f64;
    let mean = |of: &dyn Fn((f64, f64)) -> f64| points.clone().map(of).sum::<f64>() / count;
    let x = mean(&|p| p.0);
    let y = mean(&|p| p.1);
    let xx = mean(&|p| (p.0 - x).powi(2));
    let xy = mean(&|p| (p.0 - x) * (p.1 - y));
    let yy = mean(&|p| (p.1 - y).powi(2));
    Some(FittedLine {
        slope: xy / xx,
        intercept: y - x * xy / xx,
        r_squared: if yy > 0.0 { xy * xy / (xx * yy) } else { 1.0 },
    })
}

/// The last date in a name: `2026-03-01`, also with `_`, `.`, `/` or nothing between its parts.
fn date_in(name: &str) -> Option<Date> {
    let bytes = name.as_bytes();
    let starts = (0..bytes.len()).rev().filter(|&at| at == 0 || !bytes[at - 1].is_ascii_digit());
    starts.into_iter().find_map(|at| {
        let gap = usize::from(b"-_./".contains(bytes.get(at + 4)?));
        let number = |from: usize, digits: usize| -> Option<i16> {
            name.get(at + from..at + from + digits)
                .filter(|text| text.bytes().all(|b| b.is_ascii_digit()))?
                .parse()
                .ok()
        };
        let year = number(0, 4).filter(|year| {
            (1990..2200).contains(year) && (gap == 0 || bytes.get(at + 7) == bytes.get(at + 4))
        })?;
        Date::new(year, number(4 + gap, 2)? as i8, number(6 + 2 * gap, 2)? as i8).ok()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_come_from_names() {
        let date = |name| date_in(name).map(|date| date.to_string());
        for name in
            ["dumps/2026-03-01", "2025-01-01/net_20260301T0200.csv", "2026/03/01/report.json"]
        {
            assert_eq!(date(name).as_deref(), Some("2026-03-01"), "{name}");
        }
        for name in ["night-7", "2026-13-01", "12026-03-01", "2026-03/01"] {
            assert_eq!(date(name), None, "{name}");
        }
    }

    #[test]
    fn growth_is_fitted_and_jumps_are_marked() {
        let point = |name: &str, rules: u64| Point {
            name: name.to_owned(),
            rules,
            atoms: rules * rules,
            behaviours: 5,
            checks: BTreeMap::new(),
        };
        let trend = trend(
            vec![point("2026-01-03", 200), point("2026-01-01", 100), point("2026-01-02", 101)],
            10.0,
        );
        let jumps: Vec<_> = trend.snapshots.iter().map(|row| row.jumps.clone()).collect();
        assert_eq!(jumps, [vec![], vec![], vec!["rules", "atoms"]]);
        assert_eq!(trend.snapshots[1].change["atoms"], 201);
        assert!((trend.fit.unwrap().exponent - 2.0).abs() < 1e-9);
        assert!((trend.per_day.unwrap()["rules"] - 50.0).abs() < 1e-9);
    }
}
