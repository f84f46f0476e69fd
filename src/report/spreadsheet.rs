//! CSV for people, which a spreadsheet opens without running any of it.

use std::io::{self, Write};

use super::page::{involved, path_text, rule_text};
use super::verdicts::policy_title;
use crate::forwarding::{Hop, Rule};
use crate::sweep::Traffic;
use crate::util::Plain;
use crate::verify::audit::Report;

impl Report {
    /// `findings.csv`: the findings, and every policy row that failed. See
    /// [`AuditOptions::explains_all`](crate::AuditOptions::explains_all).
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let titles = [
            "status", "kind", "checks", "nodes", "summary", "traffic", "atoms", "headers",
            "example", "path", "rules", "waiver",
        ];
        let mut sheet = Spreadsheet::new(out, &titles)?;
        let sets = |traffic: &Traffic| {
            traffic.sets.join(" | ") + if traffic.complete { "" } else { " | ..." }
        };
        let rules = |path: &[Hop], others: &[Rule]| {
            involved(path, others).into_iter().map(rule_text).collect::<Vec<_>>().join(" | ")
        };
        let mut findings: Vec<_> = self.findings.iter().chain(&self.further_findings).collect();
        findings.sort_by_key(|finding| (finding.status, finding.kind));
        for finding in findings {
            sheet.row([
                finding.status.to_string(),
                finding.kind.to_string().replace(' ', "-"),
                finding.checks.iter().map(|check| check.name()).collect::<Vec<_>>().join(" "),
                finding.nodes.join(" | "),
                finding.summary.clone(),
                sets(&finding.traffic),
                finding.atoms.to_string(),
                finding.headers.to_string(),
                finding.example.as_ref().map(ToString::to_string).unwrap_or_default(),
                path_text(&finding.path, usize::MAX),
                rules(&finding.path, &finding.rules),
                finding.waiver.clone().unwrap_or_default(),
            ])?;
        }
        for (row, counter) in
            self.policy.iter().filter_map(|row| Some((row, row.counterexample.as_ref()?)))
        {
            sheet.row([
                "open".to_owned(),
                "policy".to_owned(),
                row.expect.to_owned(),
                row.from.clone(),
                format!("line {}: {}: {}", row.line, policy_title(row), counter.reason),
                counter.traffic.as_ref().map(sets).unwrap_or_default(),
                String::new(),
                row.headers.to_string(),
                counter.example.to_string(),
                path_text(&counter.path, usize::MAX),
                rules(&counter.path, &[]),
                String::new(),
            ])?;
        }
        sheet.finish()
    }
}

pub struct Spreadsheet<W: Write>(csv::Writer<W>);

impl<W: Write> Spreadsheet<W> {
    pub fn new(out: W, titles: &[&str]) -> io::Result<Spreadsheet<W>> {
        // Quoted text stays one cell even where the spreadsheet splits at semicolons.
        let mut writer =
            csv::WriterBuilder::new().quote_style(csv::QuoteStyle::NonNumeric).from_writer(out);
        writer.write_record(titles)?;
        Ok(Spreadsheet(writer))
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) -> io::Result<()> {
        Ok(self.0.write_record(cells.into_iter().map(|cell| defused(&cell)))?)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// A cell that a spreadsheet would take for a formula gets a `'` before it.
fn defused(cell: &str) -> String {
    let is_negative = cell
        .strip_prefix('-')
        .is_some_and(|n| !n.is_empty() && n.bytes().all(|b| b.is_ascii_digit()));
    let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@']) && !is_negative;
    format!("{}{}", if is_formula { "'" } else { "" }, Plain(cell))
}

/// One cell for a table that scripts read too. It has quotes only where it needs them.
pub fn spreadsheet_cell(text: &str) -> String {
    let cell = defused(text);
    if cell.contains([',', ';', '"']) { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell }
}
