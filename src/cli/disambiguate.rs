//! `netatoms disambiguate`.

use super::common::{Context, Format, Ran, Snapshot};
use super::output::SnapshotOut;
use crate::error::Error;
use crate::verify::local::disambiguate;

/// Add the rules that keep devices from breaking ties differently
#[derive(clap::Args)]
#[command(after_help = "Example:
  netatoms disambiguate data/masks --out settled

The new snapshot decides every header as the old one does, and passes no-ambiguity.")]
pub struct Args {
    #[command(flatten)]
    out: SnapshotOut,
    /// What to print
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Added rules to print as text
    #[arg(long, value_name = "N", default_value_t = 4)]
    show: usize,
    #[command(flatten)]
    snapshot: Snapshot,
}

impl Args {
    pub fn run(self, context: &Context) -> Ran {
        let network = context.snapshot(&self.snapshot)?;
        let result = disambiguate(network, &context.options())?;
        context.warn(&result.warnings);
        let (names, contents): (Vec<_>, Vec<_>) =
            result.snapshot(network).map_err(Error::io(&self.out.out))?.into_iter().unzip();
        let mut staged = self.out.stage(&names, &self.snapshot.paths)?;
        names.iter().zip(contents).try_for_each(|(name, content)| staged.text(name, content))?;
        staged.commit()?;
        self.format.print(context, &result, || result.to_text(self.show))?;
        Ok(true)
    }
}
