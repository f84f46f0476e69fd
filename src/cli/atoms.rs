//! `netatoms atoms`.

use super::common::{Context, Ran, Snapshot};
use crate::sweep::{atoms, count_atoms};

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
    pub fn run(self, context: &Context) -> Ran {
        let network = context.snapshot(&self.snapshot)?;
        let options = context.options();
        context.warn(network.warnings());
        if self.count {
            context.print_text(format_args!("{}\n", count_atoms(network, &options)?))?;
        } else {
            let list = atoms(network, &options)?;
            // A bar would be drawn through the rows.
            let shows_progress = !std::io::IsTerminal::is_terminal(&std::io::stdout());
            let progress = if shows_progress { context.progress() } else { Default::default() };
            context.print(|out| list.write_csv(out, &progress))?;
        }
        Ok(true)
    }
}
