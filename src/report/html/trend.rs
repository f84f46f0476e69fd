//! `trend.html`.

use super::chart::{Dot, chart};
use super::document::{document, key_figures, section, table};
use crate::compare::{Trend, TrendRow};
use crate::report::trend::{FIGURES, outlook, trend_figures, trend_table};
use crate::util::{counted, grouped};

/// The page for a trend, which must have a snapshot.
pub fn trend_page(trend: &Trend) -> String {
    let rows = &trend.snapshots;
    let (first, last) = (&rows[0], &rows[rows.len() - 1]);
    let label = |row: &TrendRow| row.date.clone().unwrap_or_else(|| row.point.name.clone());
    let ends = if first.day.is_some() {
        [label(first), label(last)]
    } else {
        ["first".to_owned(), "last".to_owned()]
    };
    let mut charts = String::new();
    for (index, name) in FIGURES.into_iter().enumerate() {
        let dot = |(place, row): (usize, &TrendRow)| Dot {
            x: row.day.unwrap_or(place as f64),
            y: trend_figures(row)[index],
            label: label(row),
            is_jump: row.jumps.contains(&name),
        };
        charts += &chart(
            name,
            &rows.iter().enumerate().map(dot).collect::<Vec<_>>(),
            [&ends[0], &ends[1]],
            None,
        );
    }
    if let Some(fit) = &trend.fit {
        let dot = |row: &TrendRow| Dot {
            x: row.point.rules as f64,
            y: row.point.atoms,
            label: label(row),
            is_jump: false,
        };
        let rules = rows.iter().map(|row| row.point.rules);
        let ends =
            [rules.clone().min(), rules.max()].map(|rules| counted(rules.unwrap_or(0), "rule"));
        let line = Some((fit.atoms_per_rule, fit.intercept));
        charts += &chart(
            "atoms against rules",
            &rows.iter().map(dot).collect::<Vec<_>>(),
            [&ends[0], &ends[1]],
            line,
        );
    }
    let mut body = key_figures(
        FIGURES
            .into_iter()
            .zip(trend_figures(last))
            .map(|(name, count)| (format!("{name} now"), grouped(count))),
    );
    let legend = format!(
        "<p class=\"quiet\">A red ring marks a jump of {}% or more.</p>",
        trend.jump_percent
    );
    body += &section("Over time", &format!("<div class=\"charts\">{charts}</div>{legend}"));
    let cells = trend_table(trend);
    body += &section("Snapshots", &table(&cells[0], 2, &cells[1..]));
    document("trend", "info", &counted(rows.len(), "snapshot"), &outlook(trend).join(" "), &body)
}
