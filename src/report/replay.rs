//! A replay as text: a line for each step, and under it what appears or clears.

use super::page::Page;
use crate::util::{abridged, counted};
use crate::verify::replay::{ReplayReport, ViolationChange};

impl ReplayReport {
    /// The text that the command prints, with at most `shown` violations a step.
    pub fn to_text(&self, shown: usize) -> String {
        let mut page = Page::default();
        let left = self.after.violations.iter().filter(|&(_, &atoms)| atoms > 0);
        let left =
            abridged(left.map(|(check, atoms)| format!("{check} ({})", counted(atoms, "atom"))), 5);
        page.line(match self.first_failing_step.map(|step| &self.steps[step as usize - 1]) {
            Some(step) => format!(
                "FAILED: step {} is the first to break the network ({})",
                step.step,
                step.rule.place()
            ),
            None if self.passed => "PASSED: no step brings a violation that gates".to_owned(),
            None => {
                "FAILED: the snapshot has violations that gate, though no step adds one".to_owned()
            }
        });
        let steps = counted(self.steps.len(), "step");
        page.line(format_args!(
            "{steps}, from {} to {}",
            counted(self.before.atoms, "atom"),
            counted(self.after.atoms, "atom")
        ));
        page.line(if left.is_empty() {
            "No violation is left at the end".to_owned()
        } else {
            format!("At the end: {left}")
        });
        page.gap();
        for step in &self.steps {
            let rule = &step.rule;
            let atoms = counted(step.state.atoms, "atom");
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
                    format!("{}: {} ({}, such as {})", c.kind, c.summary, c.destinations, c.example)
                };
                let more = changes
                    .len()
                    .checked_sub(shown + 1)
                    .map(|more| format!("and {} more", more + 1));
                page.field(label, changes.iter().take(shown).map(line).chain(more));
            }
        }
        page.into_text()
    }
}
