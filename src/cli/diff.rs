//! `netatoms diff`.

use std::path::PathBuf;

use super::common::{Context, Listing, Outcome, Reading};
use super::output::Staged;
use crate::compare::diff;
use crate::report::html::diff_page;
use crate::report::json::write_json;
use crate::report::{self};

/// Show which traffic two snapshots treat differently
#[derive(clap::Args)]
#[command(after_help = "Examples:
  netatoms diff data/fabric data/faulty
  netatoms diff data/fabric data/faulty --out report

The exit status is 1 if some header is treated differently, however the rows are written.")]
pub struct Args {
    /// The earlier snapshot: a file or a folder
    old: PathBuf,
    /// The later one
    new: PathBuf,
    /// Also write diff.json and diff.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    listing: Listing,
}

impl Args {
    pub fn run(self, context: &Context) -> Outcome {
        let staged = self
            .out
            .as_deref()
            .map(|folder| Staged::new(folder, [&self.old, &self.new]))
            .transpose()?;
        let (old, new) = (
            context.load(&[&self.old], &self.reading)?,
            context.load(&[&self.new], &self.reading)?,
        );
        let diff = diff(old, new, &self.listing.options(context))?;
        context.warn(&diff.warnings);
        if let Some(mut staged) = staged {
            staged.text("diff.html", diff_page(&diff))?;
            staged.write("diff.json", |out| write_json(out, &diff))?;
            staged.commit()?;
        }
        self.listing.print(context, &diff, |shown| report::diff::text(&diff, shown))?;
        Ok(diff.changed.headers.is_zero())
    }
}
