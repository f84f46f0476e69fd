//! `netatoms atoms`.

use super::Outcome;
use super::common::{Session, Snapshot};
use crate::report::atoms::AtomList;
use crate::verify::count_atoms;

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
    pub fn run(self, session: &Session) -> Outcome {
        let (network, options) = (session.snapshot(&self.snapshot)?, session.options());
        session.warn(network.warnings());
        if self.count {
            session.print_text(format_args!("{}\n", count_atoms(network, &options)?))?;
        } else {
            let list = AtomList::new(network, &options)?;
            // A bar would be drawn through the rows.
            let shows_progress = !std::io::IsTerminal::is_terminal(&std::io::stdout());
            let progress = if shows_progress { session.progress() } else { Default::default() };
            session.print(|out| list.write(out, &progress))?;
        }
        Ok(true)
    }
}
