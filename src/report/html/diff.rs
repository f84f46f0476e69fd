//! `diff.html`.

use super::cards::{Card, Deck, code, fact, list, rules, traffic};
use super::document::{bullets, document, key_figures, section, table};
use super::drawing::drawing;
use crate::compare::{ChangeKind, Diff, TrafficChange};
use crate::report::diff::{Headline, atoms_line, diff_figures, diff_headline, edited_tables};
use crate::report::page::{involved, rule_text};
use crate::util::{abridged, counted, grouped};

const MOST_TABLES: usize = 12;

/// The page for a diff.
pub fn diff_page(diff: &Diff) -> String {
    let counts = [
        ("violations introduced", "introduced"),
        ("violations fixed", "fixed"),
        ("changes by node and kind", "changes"),
    ];
    let mut body =
        key_figures(counts.map(|(name, key)| (name.to_owned(), grouped(diff.counts[key]))));
    body += &section("Warnings", &bullets("warnings", &diff.warnings));
    let mut edits = table(
        &["Node or filter", "Added", "Removed", "Changed"],
        1,
        &edited_tables(diff, MOST_TABLES),
    );
    edits.extend(diff.rules.len().checked_sub(MOST_TABLES + 1).map(|more| {
        format!("<p class=\"quiet\">and {} more, in diff.json</p>", grouped(more + 1))
    }));
    let sizes = table(&["Figure", "Old", "New", "Change"], 1, &diff_figures(diff));
    body += &format!(
        "<div class=\"columns\">{}{}</div>",
        section("Snapshots", &sizes),
        section("Rules", &edits)
    );

    let mut notes: Vec<String> = diff
        .changed
        .by_kind
        .iter()
        .map(|(kind, headers)| format!("{} {kind}", counted(headers, "header")))
        .collect();
    for (what, nodes) in [("added", &diff.nodes_added), ("removed", &diff.nodes_removed)] {
        notes.extend((!nodes.is_empty()).then(|| format!("Nodes {what}: {}", abridged(nodes, 20))));
    }
    notes.push(format!("Atoms: {}", atoms_line(diff)));
    for (what, rules) in [("split off", &diff.atoms.split_by), ("merged", &diff.atoms.merged_by)] {
        notes.extend(
            rules.iter().take(5).map(|by| {
                format!("{} {what} by {}", counted(by.atoms, "atom"), rule_text(&by.rule))
            }),
        );
    }
    body += &section("Summary", &bullets("about", &notes));

    let mut groups: Vec<Deck> = vec![Box::new(diff.introduced.iter().map(Card::of))];
    groups.extend(
        diff.changes
            .chunk_by(|a, b| a.kind == b.kind)
            .map(|alike| Box::new(alike.iter().map(card)) as Deck),
    );
    groups.push(Box::new(diff.fixed.iter().map(Card::of)));
    body += &section(
        "Violations and changed traffic",
        &list(groups, diff.counts.values().sum(), "diff.json and --max-findings"),
    );
    let Headline { word, what } = diff_headline(diff);
    let tone = match diff.changed.headers.is_zero() {
        _ if diff.counts["introduced"] > 0 => "fail",
        true => "ok",
        false => "info",
    };
    document("diff", tone, &(word[..1].to_owned() + &word[1..].to_lowercase()), &what, &body)
}

fn card(change: &TrafficChange) -> Card<'_> {
    let sides = [("Before", &change.before), ("After", &change.after)];
    let mut facts = fact("Traffic", &traffic(&change.traffic))
        + &fact("Size", &counted(&change.headers, "header"));
    facts += &fact("Example", &code(&change.example));
    facts.extend(sides.map(|(name, path)| fact(name, &rules(involved(path, &[])))));
    let drawn = |(name, path): (&str, &Vec<_>)| {
        let picture = if path.is_empty() {
            "<p class=\"quiet\">The node is absent.</p>".to_owned()
        } else {
            drawing(path)
        };
        format!("<div><h3>{name}</h3>{picture}</div>")
    };
    Card {
        kind: change.kind.to_string(),
        tone: match change.kind {
            ChangeKind::NewlyLooping => "fail",
            ChangeKind::NewlyDropped => "warn",
            ChangeKind::NewlyDelivered => "ok",
            ChangeKind::Rerouted => "info",
        },
        status: "changed".to_owned(),
        title: format!("at {}", change.node),
        node: &change.node,
        traffic: Some(&change.traffic),
        headers: &change.headers,
        drawings: sides.map(drawn).concat(),
        facts,
    }
}
