//! A diff as text.

use super::page::{Page, involved, rule_text, signed};
use crate::compare::{Diff, Figures};
use crate::util::{abridged, counted, grouped};

pub struct Headline {
    pub word: &'static str,
    pub what: String,
}

pub fn diff_headline(diff: &Diff) -> Headline {
    match diff.changed.headers.is_zero() {
        true => {
            Headline { word: "UNCHANGED", what: "every header is treated as before".to_owned() }
        }
        false => Headline {
            word: "CHANGED",
            what: format!("{} treated differently", counted(&diff.changed.headers, "header")),
        },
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

pub fn text(diff: &Diff, shown: usize) -> String {
    let mut page = Page::default();
    let titled = |titles: [&str; 4], rows: Vec<Vec<String>>| {
        [vec![titles.map(str::to_owned).to_vec()], rows].concat()
    };
    let Headline { word, what } = diff_headline(diff);
    page.line(format_args!("{word}: {what}"));
    diff.changed.by_kind.iter().for_each(|(kind, headers)| {
        page.line(format_args!("  {kind}: {}", counted(headers, "header")))
    });
    page.line(format_args!(
        "Violations: {} introduced, {} fixed",
        grouped(diff.counts["introduced"]),
        grouped(diff.counts["fixed"])
    ));
    page.gap();
    page.table(1, &titled(["", "old", "new", "change"], diff_figures(diff)));
    page.gap();
    for (what, nodes) in [("added", &diff.nodes_added), ("removed", &diff.nodes_removed)] {
        if !nodes.is_empty() {
            page.line(format_args!("Nodes {what}: {}", abridged(nodes, 8)));
        }
    }
    page.line(format_args!("Atoms: {}", atoms_line(diff)));
    for (label, rules) in [("split", &diff.atoms.split_by), ("merged", &diff.atoms.merged_by)] {
        page.field(
            label,
            rules
                .iter()
                .take(3)
                .map(|by| format!("{} by {}", grouped(by.atoms), rule_text(&by.rule))),
        );
    }
    if !diff.rules.is_empty() {
        page.gap();
        page.table(
            1,
            &titled(["rules of", "added", "removed", "changed"], edited_tables(diff, 2 * shown)),
        );
    }

    let findings = diff.introduced.iter().take(shown).chain(diff.fixed.iter().take(shown));
    (1..).zip(findings.clone()).for_each(|(number, finding)| page.finding(number, finding));
    let changes =
        diff.changes.chunk_by(|a, b| a.kind == b.kind).flat_map(|alike| alike.iter().take(shown));
    for (number, change) in (findings.clone().count() + 1..).zip(changes.clone()) {
        page.gap();
        page.line(format_args!("{number}. {} at {}", change.kind, change.node));
        page.traffic("traffic", &change.traffic);
        page.field("size", [counted(&change.headers, "header")]);
        page.field("example", [&change.example]);
        for (label, path) in [("before", &change.before), ("after", &change.after)] {
            page.path(label, path);
            page.field(label, path.is_empty().then_some("the node is absent"));
            page.rules("", involved(&path[..path.len().min(1)], &[]));
        }
    }
    let hidden = [
        (diff.rules.len().saturating_sub(2 * shown) as u64, "edited table"),
        (diff.counts["introduced"] + diff.counts["fixed"] - findings.count() as u64, "violation"),
        (diff.counts["changes"] - changes.count() as u64, "change"),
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
