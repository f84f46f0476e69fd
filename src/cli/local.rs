//! `netatoms local`.

use super::common::{Context, Listing, Ran, Snapshot};
use crate::verify::local::local;

/// Check each pair of neighbours from their two tables alone
#[derive(clap::Args)]
#[command(after_help = "Examples:
  netatoms local data/faulty
  netatoms local data/fabric --node leaf1 --fail-on more-specific")]
pub struct Args {
    /// Check this node only; the snapshot then needs just its table and its neighbours'
    #[arg(long, value_name = "NODE")]
    node: Option<String>,
    /// A check that gates beside no-blackhole
    #[arg(long, value_name = "CHECKS", value_delimiter = ',', ignore_case = true)]
    #[arg(value_parser = ["no-blackhole", "more-specific", "all"])]
    fail_on: Vec<String>,
    #[command(flatten)]
    snapshot: Snapshot,
    #[command(flatten)]
    listing: Listing,
}

impl Args {
    pub fn run(self, context: &Context) -> Ran {
        let report = local(
            context.snapshot(&self.snapshot)?,
            self.node.as_deref(),
            &self.listing.options(context),
        )?;
        context.warn(&report.warnings);
        let is_strict =
            self.fail_on.iter().any(|check| !check.eq_ignore_ascii_case("no-blackhole"));

        self.listing.print(context, &report, |shown| report.to_text(is_strict, shown))?;
        Ok(report.has_no_blackhole() && (!is_strict || report.is_more_specific()))
    }
}
