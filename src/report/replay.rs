//! A replay as text: a line for each step, and under it what appears or clears.

use super::page::Page;
use crate::util::{abridged, counted};
use crate::verify::replay::{ReplayReport, ViolationChange};

pub fn text(report: &ReplayReport, shown: usize) -> String {
    let mut page = Page::default();
    let left = report.after.violations.iter().filter(|&(_, &atoms)| atoms > 0);
    let left =
        abridged(left.map(|(check, atoms)| format!("{check} ({})", counted(atoms, "atom"))), 5);
    page.line(match report.first_failing_step.map(|step| &report.steps[step as usize - 1]) {
        Some(step) => format!(
            "FAILED: step {} is the first to break the network ({})",
            step.step,
            step.rule.place()
        ),
        None if report.passed => "PASSED: no step brings a violation that gates".to_owned(),
        None => "FAILED: the snapshot has violations that gate, though no step adds one".to_owned(),
    });
    let steps = counted(report.steps.len(), "step");
    page.line(format_args!(
        "{steps}, from {} to {}",
        counted(report.before.atoms, "atom"),
        counted(report.after.atoms, "atom")
    ));
    page.line(if left.is_empty() {
        "No violation is left at the end".to_owned()
    } else {
        format!("At the end: {left}")
    });
    page.gap();
    for step in &report.steps {
        let (rule, atoms) = (&step.rule, counted(step.state.atoms, "atom"));
        let action =
            if rule.action == "no rule" { String::new() } else { format!(" {}", rule.action) };
        page.line(format_args!(
            "{}. {} {}: {}{action}  {}  {atoms}",
            step.step,
            step.op,
            rule.table,
            rule.matches,
            rule.place()
        ));
        for (label, changes) in [("appears", &step.appeared), ("clears", &step.cleared)] {
            let line = |c: &ViolationChange| {
                format!(
                    "{}: {} ({}, such as {})",
                    c.kind,
                    c.summary,
                    counted(&c.headers, "header"),
                    c.example
                )
            };
            let more =
                changes.len().checked_sub(shown + 1).map(|more| format!("and {} more", more + 1));
            page.field(label, changes.iter().take(shown).map(line).chain(more));
        }
    }
    page.into_text()
}
