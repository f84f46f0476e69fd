//! A capacity study as text and as CSV.

use std::cmp::Reverse;
use std::io::{self, Write};

use super::page::Page;
use super::spreadsheet::Spreadsheet;
use crate::compare::{Stats, TableStats, Without};
use crate::util::{Map, counted, grouped};

fn numbers(table: &TableStats) -> [String; 8] {
    let counts = [
        table.rules,
        table.distinct_matches,
        table.dead_rules,
        table.redundant_rules,
        table.multipath_groups,
        table.tcam_entries,
    ];
    let [a, b, c, d, e, f] = counts.map(|count| count.to_string());
    let optional =
        |number: Option<i128>| number.map(|number| number.to_string()).unwrap_or_default();
    [a, b, c, d, e, f, optional(table.capacity.map(i128::from)), optional(table.headroom)]
}

pub fn text(stats: &Stats, shown: usize) -> String {
    let mut page = Page::default();
    if stats.total.capacity.is_some() {
        let over = stats
            .nodes
            .iter()
            .filter(|node| node.headroom.is_some_and(|headroom| headroom < 0))
            .count();
        page.line(if stats.fits {
            "PASSED: every table fits its capacity".to_owned()
        } else {
            format!("FAILED: {} over capacity", counted(over, "node"))
        });
    }
    let counts = [
        (stats.nodes.len() as u64, "node"),
        (stats.total.rules, "rule"),
        (stats.atoms, "atom"),
        (stats.behaviours, "behaviour"),
    ];
    page.line(counts.map(|(count, noun)| counted(count, noun)).join(", "));
    let depth = stats
        .depth
        .map_or(format!("at most {}", stats.most_sets_matched + 1), |depth| depth.to_string());
    page.line(format_args!(
        "An atom matches {:.2} sets on average and {} at most; the arena's depth is {depth}",
        stats.mean_sets_matched, stats.most_sets_matched
    ));

    let columns = if stats.total.capacity.is_some() { 8 } else { 6 };
    let titles = [
        "table",
        "rules",
        "matches",
        "dead",
        "redundant",
        "groups",
        "TCAM",
        "capacity",
        "headroom",
    ];
    let mut rows = vec![titles[..=columns].iter().map(|title| (*title).to_owned()).collect()];
    let row = |name: String, table: &TableStats| {
        std::iter::once(name).chain(numbers(table).map(grouped).into_iter().take(columns)).collect()
    };
    let mut hidden = 0;
    for (tables, prefix) in [(&stats.nodes, ""), (&stats.filters, "filter ")] {
        let mut fullest: Vec<&TableStats> = tables.iter().collect();
        fullest.sort_by_key(|table| {
            (table.headroom.unwrap_or(i128::MAX), Reverse(table.tcam_entries))
        });
        rows.extend(
            fullest.iter().take(shown).map(|table| row(format!("{prefix}{}", table.name), table)),
        );
        hidden += fullest.len().saturating_sub(shown);
    }
    rows.push(row("total".to_owned(), &stats.total));
    page.gap();
    page.table(1, &rows);
    if hidden > 0 {
        page.line(format_args!(
            "Not shown: {}. See --show or --format csv.",
            counted(hidden, "smaller table")
        ));
    }

    page.gap();
    page.line("Atoms without");
    let fields = stats.without_field.iter().map(|without| ("field", without));
    let tables = stats
        .without_table
        .iter()
        .filter(|without| without.atoms < stats.atoms)
        .take(8)
        .map(|without| ("table", without));
    let row = |(what, without): (&str, &Without)| {
        vec![
            format!("{what} {}", without.name),
            grouped(without.atoms),
            format!("{:.2} times fewer", stats.atoms as f64 / without.atoms as f64),
        ]
    };
    page.table(1, &fields.chain(tables).map(row).collect::<Vec<_>>());
    page.into_text()
}

pub fn csv(stats: &Stats, out: &mut dyn Write) -> io::Result<()> {
    let titles = [
        "kind",
        "name",
        "rules",
        "distinct_matches",
        "dead_rules",
        "redundant_rules",
        "multipath_groups",
        "tcam_entries",
        "capacity",
        "headroom",
        "atoms_without",
    ];
    let mut sheet = Spreadsheet::new(out, &titles)?;
    let without: Map<_, _> =
        stats.without_table.iter().map(|without| (&without.name, without.atoms)).collect();
    for (kind, tables) in [
        ("node", &stats.nodes[..]),
        ("filter", &stats.filters),
        ("total", std::slice::from_ref(&stats.total)),
    ] {
        for table in tables {
            let atoms = without
                .get(&table.name)
                .filter(|_| kind != "total")
                .map(u64::to_string)
                .unwrap_or_default();
            sheet.row(
                [kind.to_owned(), table.name.clone()]
                    .into_iter()
                    .chain(numbers(table))
                    .chain([atoms]),
            )?;
        }
    }
    sheet.finish()
}
