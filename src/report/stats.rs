//! A capacity study as text and as CSV.

use std::cmp::Reverse;
use std::io::{self, Write};

use super::page::Page;
use super::spreadsheet::Spreadsheet;
use crate::compare::{Stats, TableStats, Without};
use crate::util::{Map, counted, grouped};

impl Stats {
    /// The text that the command prints, with the `shown` fullest nodes and filters.
    pub fn to_text(&self, shown: usize) -> String {
        let mut page = Page::default();
        if self.total.capacity.is_some() {
            let over = self
                .nodes
                .iter()
                .filter(|node| node.headroom.is_some_and(|headroom| headroom < 0))
                .count();
            page.line(if self.fits {
                "PASSED: every table fits its capacity".to_owned()
            } else {
                format!("FAILED: {} over capacity", counted(over, "node"))
            });
        }
        let counts = [
            (self.nodes.len() as u64, "node"),
            (self.total.rules, "rule"),
            (self.atoms, "atom"),
            (self.behaviours, "behaviour"),
        ];
        page.line(counts.map(|(count, noun)| counted(count, noun)).join(", "));
        let depth = self
            .depth
            .map_or(format!("at most {}", self.most_sets_matched + 1), |depth| depth.to_string());
        page.line(format_args!(
            "An atom matches {:.2} sets on average and {} at most; the arena's depth is {depth}",
            self.mean_sets_matched, self.most_sets_matched
        ));

        let columns = if self.total.capacity.is_some() { 8 } else { 6 };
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
            std::iter::once(name)
                .chain(numbers(table).map(grouped).into_iter().take(columns))
                .collect()
        };
        let mut hidden = 0;
        for (tables, prefix) in [(&self.nodes, ""), (&self.filters, "filter ")] {
            let mut fullest: Vec<&TableStats> = tables.iter().collect();
            fullest.sort_by_key(|table| {
                (table.headroom.unwrap_or(i128::MAX), Reverse(table.tcam_entries))
            });
            rows.extend(
                fullest
                    .iter()
                    .take(shown)
                    .map(|table| row(format!("{prefix}{}", table.name), table)),
            );
            hidden += fullest.len().saturating_sub(shown);
        }
        rows.push(row("total".to_owned(), &self.total));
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
        let fields = self.without_field.iter().map(|without| ("field", without));
        let tables = self
            .without_table
            .iter()
            .filter(|without| without.atoms < self.atoms)
            .take(8)
            .map(|without| ("table", without));
        let row = |(what, without): (&str, &Without)| {
            vec![
                format!("{what} {}", without.name),
                grouped(without.atoms),
                format!("{:.2} times fewer", self.atoms as f64 / without.atoms as f64),
            ]
        };
        page.table(1, &fields.chain(tables).map(row).collect::<Vec<_>>());
        page.into_text()
    }

    /// What the command prints with `--format csv`.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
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
            self.without_table.iter().map(|without| (&without.name, without.atoms)).collect();
        for (kind, tables) in [
            ("node", &self.nodes[..]),
            ("filter", &self.filters),
            ("total", std::slice::from_ref(&self.total)),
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
}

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
