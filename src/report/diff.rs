//! A diff as text.

use super::page::{Page, involved, rule_text, signed};
use crate::compare::{Diff, Figures};
use crate::util::{abridged, counted, grouped};

impl Diff {
    /// The text that the command prints, with at most `shown` items of each kind.
    pub fn to_text(&self, shown: usize) -> String {
        let mut page = Page::default();
        let titled = |titles: [&str; 4], rows: Vec<Vec<String>>| {
            [vec![titles.map(str::to_owned).to_vec()], rows].concat()
        };
        let Headline { word, what } = diff_headline(self);
        page.line(format_args!("{word}: {what}"));
        for (kind, destinations) in &self.changed.destinations_by_kind {
            page.line(format_args!("  {kind}: {destinations}"));
        }
        page.line(format_args!(
            "Violations: {} introduced, {} fixed",
            grouped(self.counts["introduced"]),
            grouped(self.counts["fixed"])
        ));
        page.gap();
        page.table(1, &titled(["", "old", "new", "change"], diff_figures(self)));
        page.gap();
        for (what, nodes) in [("added", &self.nodes_added), ("removed", &self.nodes_removed)] {
            if !nodes.is_empty() {
                page.line(format_args!("Nodes {what}: {}", abridged(nodes, 8)));
            }
        }
        page.line(format_args!("Atoms: {}", atoms_line(self)));
        for (label, rules) in [("split", &self.atoms.split_by), ("merged", &self.atoms.merged_by)] {
            page.field(
                label,
                rules
                    .iter()
                    .take(3)
                    .map(|by| format!("{} by {}", grouped(by.atoms), rule_text(&by.rule))),
            );
        }
        if !self.rules.is_empty() {
            page.gap();
            page.table(
                1,
                &titled(
                    ["rules of", "added", "removed", "changed"],
                    edited_tables(self, 2 * shown),
                ),
            );
        }

        let findings = self.introduced.iter().take(shown).chain(self.fixed.iter().take(shown));
        (1..).zip(findings.clone()).for_each(|(number, finding)| page.finding(number, finding));
        let changes = self
            .changes
            .chunk_by(|a, b| a.kind == b.kind)
            .flat_map(|alike| alike.iter().take(shown));
        for (number, change) in (findings.clone().count() + 1..).zip(changes.clone()) {
            page.gap();
            page.line(format_args!("{number}. {} at {}", change.kind, change.node));
            page.traffic("traffic", &change.traffic);
            page.field("size", [change.destinations.to_string()]);
            page.field("example", [&change.example]);
            for (label, path) in [("before", &change.before), ("after", &change.after)] {
                page.path(label, path);
                page.field(label, path.is_empty().then_some("the node is absent"));
                page.rules("", involved(&path[..path.len().min(1)], &[]));
            }
        }
        let hidden = [
            (self.rules.len().saturating_sub(2 * shown) as u64, "edited table"),
            (
                self.counts["introduced"] + self.counts["fixed"] - findings.count() as u64,
                "violation",
            ),
            (self.counts["changes"] - changes.count() as u64, "change"),
        ];
        let hidden = abridged(
            hidden.iter().filter(|(count, _)| *count > 0).map(|(count, noun)| counted(count, noun)),
            3,
        );
        if !hidden.is_empty() {
            page.gap();
            page.line(format_args!("Not shown: {hidden}. See --show, --format json or --out."));
        }
        page.into_text()
    }
}

pub struct Headline {
    pub word: &'static str,
    pub what: String,
}

pub fn diff_headline(diff: &Diff) -> Headline {
    if diff.changed.headers.is_zero() {
        Headline { word: "UNCHANGED", what: "all traffic is treated as before".to_owned() }
    } else {
        Headline { word: "CHANGED", what: diff.changed.destinations.to_string() }
    }
}

/// Each figure's name, old and new value, and change.
pub fn diff_figures(diff: &Diff) -> Vec<Vec<String>> {
    let each =
        |figures: &Figures| [figures.nodes, figures.rules, figures.atoms, figures.behaviours];
    let rows = ["nodes", "rules", "atoms", "behaviours"]
        .into_iter()
        .zip(each(&diff.old))
        .zip(each(&diff.new));
    rows.map(|((name, old), new)| {
        vec![name.to_owned(), grouped(old), grouped(new), signed(i128::from(new) - i128::from(old))]
    })
    .collect()
}

pub fn atoms_line(diff: &Diff) -> String {
    format!(
        "{} split, {} merged, {} kept",
        grouped(diff.atoms.split),
        grouped(diff.atoms.merged),
        grouped(diff.atoms.kept)
    )
}

/// The tables with the most edits first.
pub fn edited_tables(diff: &Diff, most: usize) -> Vec<Vec<String>> {
    let mut tables: Vec<_> = diff.rules.iter().collect();
    tables.sort_by_key(|table| std::cmp::Reverse(table.added + table.removed + table.changed));
    tables
        .iter()
        .take(most)
        .map(|t| vec![t.table.clone(), grouped(t.added), grouped(t.removed), grouped(t.changed)])
        .collect()
}
