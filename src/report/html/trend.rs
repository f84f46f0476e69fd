//! `trend.html`.

use maud::html;

use super::chart::{Dot, chart};
use super::document::{Banner, document, key_figures, section, table};
use crate::compare::{Trend, TrendRow};
use crate::report::trend::{FIGURES, outlook, trend_figures, trend_table};
use crate::util::counted;

impl Trend {
    /// `trend.html`, which needs no other file.
    pub fn to_html(&self) -> String {
        let rows = &self.snapshots;
        let word = &counted(rows.len(), "snapshot");
        let headline = &outlook(self).join(" ");
        let banner = Banner { kind: "trend", tone: "info", word, headline };
        let Some((first, last)) = rows.first().zip(rows.last()) else {
            return document(banner, html! {});
        };
        let label = |row: &TrendRow| row.date.clone().unwrap_or_else(|| row.point.name.clone());
        let ends = if first.day.is_some() {
            [label(first), label(last)]
        } else {
            ["first".to_owned(), "last".to_owned()]
        };
        let mut charts = Vec::new();
        for (index, name) in FIGURES.into_iter().enumerate() {
            let dot = |(place, row): (usize, &TrendRow)| Dot {
                x: row.day.unwrap_or(place as f64),
                y: trend_figures(row)[index],
                label: label(row),
                is_jump: row.jumps.contains(&name),
            };
            charts.push(chart(
                name,
                &rows.iter().enumerate().map(dot).collect::<Vec<_>>(),
                [&ends[0], &ends[1]],
                None,
            ));
        }
        if let Some(fit) = &self.fit {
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
            charts.push(chart(
                "atoms against rules",
                &rows.iter().map(dot).collect::<Vec<_>>(),
                [&ends[0], &ends[1]],
                line,
            ));
        }
        let now = FIGURES.map(|name| format!("{name} now")).into_iter().zip(trend_figures(last));
        let cells = trend_table(self);
        let body = html! {
            (key_figures(now))
            (section("Over time", html! {
                div.charts { @for chart in &charts { (chart) } }
                p.quiet { "A red ring marks a jump of " (self.jump_percent) "% or more." }
            }))
            (section("Snapshots", table(&cells[0], 2, &cells[1..])))
        };
        document(banner, body)
    }
}
