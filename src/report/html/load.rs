//! `load.html`.

use maud::html;

use super::document::{Banner, bullets, document, section, shown, table};
use super::link_map::{Scale, link_map};
use crate::util::{grouped, rate_text, to_digits};
use crate::verify::load::{DemandShare, LinkLoad, LoadReport};

const MOST_LINKS: usize = 100;

impl LoadReport {
    /// `load.html`, which needs no other file. See [`LinkLoadOptions::draws`](crate::LinkLoadOptions::draws).
    pub fn to_html(&self) -> String {
        let rate = |rate: f64| format!("{}bit/s", rate_text(rate));
        let factor = |growth: f64| format!("× {}", to_digits(growth, 3));
        let figures = [
            ("demands", Some(grouped(self.demands))),
            ("delivered", Some(rate(self.delivered))),
            ("lost", Some(rate(self.lost))),
            ("undecided", Some(rate(self.depends))),
            ("room to grow", self.growth.map(factor)),
            ("after a failure", self.worst.as_ref().and_then(|it| it.worst_growth).map(factor)),
        ];
        let least = f64::MIN_POSITIVE;
        let scale: &Scale = if self.growth.is_some()
            || self.worst.as_ref().is_some_and(|it| it.worst_growth.is_some())
        {
            &[
                (0.0, "idle", "idle, or no speed"),
                (least, "ok", "under 50%"),
                (0.5, "info", "50 to 80%"),
                (0.8, "warn", "80 to 100%"),
                (1f64.next_up(), "fail", "over capacity"),
            ]
        } else {
            &[
                (0.0, "idle", "idle"),
                (least, "ok", "under half of the highest load"),
                (0.5, "info", "over half"),
                (0.9, "warn", "near the highest"),
            ]
        };
        let rows: Vec<Vec<String>> =
            self.links.iter().take(MOST_LINKS).map(LinkLoad::cells).collect();
        let links = html! {
            (table(&self.titles(), 2, &rows))
            @if self.links.len() > MOST_LINKS { p.quiet { "and " (grouped(self.links.len() - MOST_LINKS)) " more, in load.csv" } }
        };
        let demands = html! {
            @for (place, link) in self.links.iter().filter(|link| !link.demands.is_empty()).enumerate() {
                details.card open[place == 0] {
                    summary { span.title { (shown(link.name())) " to " (shown(&link.neighbor)) } span.hint { (rate(link.load)) } }
                    (table(&["From", "To", "Load"], 2, &link.demands.iter().map(DemandShare::cells).collect::<Vec<_>>()))
                }
            }
        };
        let map_title = if self.worst.is_some() { "Map of the worst loads" } else { "Map" };
        let body = html! {
            dl.figures { @for (name, value) in figures { @if let Some(value) = value { div { dt { (name) } dd { (value) } } } } }
            (section("Warnings", bullets("warnings", &self.warnings)))
            (section("Summary", bullets("about", &self.summary())))
            (section(map_title, html! { @if let Some(map) = &self.map { (link_map(map, scale)) } }))
            (section("The largest demands on the busiest links", demands))
            (section("Links", links))
        };
        let (tone, word) = if self.passed { ("ok", "Passed") } else { ("fail", "Failed") };
        document(Banner { kind: "load", tone, word, headline: &self.headline() }, body)
    }
}
