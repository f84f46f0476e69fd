//! A trend as text and as CSV.

use std::io::{self, Write};

use super::page::{Page, signed};
use super::spreadsheet::Spreadsheet;
use crate::compare::{Trend, TrendRow};
use crate::util::grouped;

impl Trend {
    /// The text that the command prints.
    pub fn to_text(&self) -> String {
        let mut page = Page::default();
        page.table(2, &trend_table(self));
        page.gap();
        for line in outlook(self) {
            page.line(line);
        }
        page.into_text()
    }

    /// What the command prints with `--format csv`.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let changes = ["rules_change", "atoms_change", "behaviours_change", "violations_change"];
        let mut sheet = Spreadsheet::new(
            out,
            &[&["snapshot", "date"][..], &FIGURES, &changes, &["jumps"]].concat(),
        )?;
        for row in &self.snapshots {
            let changes =
                FIGURES.map(|name| row.change.get(name).map(i128::to_string).unwrap_or_default());
            let first = [row.point.name.clone(), row.date.clone().unwrap_or_default()];
            sheet.row(
                first
                    .into_iter()
                    .chain(trend_figures(row).map(|n| n.to_string()))
                    .chain(changes)
                    .chain([row.jumps.join(" ")]),
            )?;
        }
        sheet.finish()
    }
}

pub const FIGURES: [&str; 4] = ["rules", "atoms", "behaviours", "violations"];

pub fn trend_figures(row: &TrendRow) -> [u64; 4] {
    [row.point.rules, row.point.atoms, row.point.behaviours, row.violations]
}

/// The titles, and a row for each snapshot.
pub fn trend_table(trend: &Trend) -> Vec<Vec<String>> {
    let titles = ["snapshot", "date"]
        .into_iter()
        .chain(FIGURES)
        .chain(["jump in"])
        .map(str::to_owned)
        .collect();
    let cells = |row: &TrendRow| {
        let cell = |(name, value): (&str, u64)| match row
            .change
            .get(name)
            .filter(|&&change| change != 0)
        {
            Some(&change) => format!("{} ({})", grouped(value), signed(change)),
            None => grouped(value),
        };
        let first = [row.point.name.clone(), row.date.clone().unwrap_or_default()];
        first
            .into_iter()
            .chain(FIGURES.into_iter().zip(trend_figures(row)).map(cell))
            .chain([row.jumps.join(", ")])
            .collect()
    };
    std::iter::once(titles).chain(trend.snapshots.iter().map(cells)).collect()
}

pub fn outlook(trend: &Trend) -> Vec<String> {
    let growth = trend.fit.as_ref().map_or("The number of rules has not varied, so there is no growth to fit.".to_owned(), |fit| {
        format!("A further rule brings {:.3} atoms (r² {:.2}); atoms grow as rules to the power {:.2}.", fit.atoms_per_rule, fit.r_squared, fit.exponent)
    });
    let pace = trend.per_day.as_ref().map(|per_day| {
        format!(
            "Each day brings {:+.1} rules and {:+.1} atoms.",
            per_day["rules"], per_day["atoms"]
        )
    });
    std::iter::once(growth).chain(pace).collect()
}
