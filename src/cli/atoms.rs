//! `netatoms atoms`.

use super::common::{Context, Outcome, Snapshot};
use crate::sweep::{AtomList, count_atoms};

/// Print the header classes as CSV: each one's representative and size
#[derive(clap::Args)]
#[command(after_help = "Examples:
  netatoms atoms data/masks
  netatoms atoms data/fabric --count")]
pub struct Args {
    /// Print only their number
    #[arg(long)]
    count: bool,
    #[command(flatten)]
    snapshot: Snapshot,
}

impl Args {
    pub fn run(self, context: &Context) -> Outcome {
        let (network, options) = (context.snapshot(&self.snapshot)?, context.options());
        context.warn(network.warnings());
        if self.count {
            context.print_text(format_args!("{}\n", count_atoms(network, &options)?))?;
        } else {
            let list = AtomList::new(network, &options)?;
            // A bar would be drawn through the rows.
            let shows_progress = !std::io::IsTerminal::is_terminal(&std::io::stdout());
            let progress = if shows_progress { context.progress() } else { Default::default() };
            context.print(|out| list.write(out, &progress))?;
        }
        Ok(true)
    }
}
