//! `diff.html`.

use maud::html;
use std::collections::BTreeSet;

use super::cards::{Card, Cards, code, fact, list, rules, traffic};
use super::document::{Banner, bullets, document, key_figures, section, table};
use super::drawing::drawing;
use crate::compare::{ChangeKind, Diff, TrafficChange};
use crate::report::diff::{Headline, atoms_line, diff_figures, diff_headline, edited_tables};
use crate::report::page::{involved, rule_text};
use crate::util::{abridged, counted, grouped};

const MOST_TABLES: usize = 12;

impl Diff {
    /// `diff.html`, which needs no other file.
    pub fn to_html(&self) -> String {
        let counts = [
            ("violations introduced", "introduced"),
            ("violations fixed", "fixed"),
            ("changes by node and kind", "changes"),
        ];
        let edits = html! {
            (table(&["Node or filter", "Added", "Removed", "Changed"], 1, &edited_tables(self, MOST_TABLES)))
            @if self.rules.len() > MOST_TABLES {
                p.quiet { "and " (grouped(self.rules.len() - MOST_TABLES)) " more, in diff.json" }
            }
        };

        let mut notes: Vec<String> = self
            .changed
            .destinations_by_kind
            .iter()
            .map(|(kind, destinations)| format!("{kind}: {destinations}"))
            .collect();
        for (what, nodes) in [("added", &self.nodes_added), ("removed", &self.nodes_removed)] {
            if !nodes.is_empty() {
                notes.push(format!("Nodes {what}: {}", abridged(nodes, 20)));
            }
        }
        notes.push(format!("Atoms: {}", atoms_line(self)));
        for (what, rules) in
            [("split off", &self.atoms.split_by), ("merged", &self.atoms.merged_by)]
        {
            notes.extend(rules.iter().take(5).map(|by| {
                format!("{} {what} by {}", counted(by.atoms, "atom"), rule_text(&by.rule))
            }));
        }

        let mut groups: Vec<Cards> = vec![Box::new(self.introduced.iter().map(Card::of))];
        groups.extend(
            self.changes
                .chunk_by(|a, b| a.kind == b.kind)
                .map(|alike| Box::new(alike.iter().map(card)) as Cards),
        );
        groups.push(Box::new(self.fixed.iter().map(Card::of)));
        let cards = list(groups, self.counts.values().sum(), "diff.json and --max-findings");
        let body = html! {
            (key_figures(counts.map(|(name, key)| (name.to_owned(), self.counts[key]))))
            (section("Warnings", bullets("warnings", &self.warnings)))
            div.columns {
                (section("Snapshots", table(&["Figure", "Old", "New", "Change"], 1, &diff_figures(self))))
                (section("Rules", edits))
            }
            (section("Summary", bullets("about", &notes)))
            (section("Violations and changed traffic", cards))
        };

        let Headline { word, what } = diff_headline(self);
        let tone = match self.changed.headers.is_zero() {
            _ if self.counts["introduced"] > 0 => "fail",
            true => "ok",
            false => "info",
        };
        let word = &(word[..1].to_owned() + &word[1..].to_lowercase());
        document(Banner { kind: "diff", tone, word, headline: &what }, body)
    }
}

fn card(change: &TrafficChange) -> Card<'_> {
    let sides = [("Before", &change.before), ("After", &change.after)];
    let facts = html! {
        (fact("Traffic", traffic(&change.traffic)))
        (fact("Size", change.destinations.to_string()))
        (fact("Example", code(&change.example)))
        @for (name, path) in sides { (fact(name, rules(involved(path, &[])))) }
    };
    let drawings = html! {
        @for (name, path) in sides {
            div {
                h3 { (name) }
                @if path.is_empty() { p.quiet { "The node is absent." } } @else { (drawing(path)) }
            }
        }
    };
    Card {
        kind: change.kind.to_string(),
        tone: match change.kind {
            ChangeKind::NewlyLooping => "fail",
            ChangeKind::NewlyDropped | ChangeKind::NewlyUnknown => "warn",
            ChangeKind::NewlyDelivered => "ok",
            ChangeKind::Rerouted => "info",
        },
        status: "changed".to_owned(),
        title: format!("at {}", change.node),
        node: &change.node,
        traffic: Some(&change.traffic),
        headers: &change.headers,
        drawings,
        facts,
        boxes: BTreeSet::new(),
    }
}
