//! What every analysis takes, and what every result has.

use crate::atoms::{DEFAULT_MAX_ATOMS, Limit};
use crate::progress::Progress;

/// Settings that every analysis takes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The most atoms that a header space may have. See [`DEFAULT_MAX_ATOMS`].
    pub max_atoms: u64,
    /// The most findings of one kind to explain and list. Counts and verdicts cover all.
    pub max_findings: usize,
    /// Who hears of the progress.
    pub progress: Progress,
}

impl Default for Options {
    fn default() -> Options {
        Options { max_atoms: DEFAULT_MAX_ATOMS, max_findings: 2000, progress: Progress::default() }
    }
}

impl Options {
    pub(crate) fn limit(&self) -> Limit {
        Limit { max_atoms: self.max_atoms, ..Limit::default() }
    }
}

/// The version of every JSON result.
pub const FORMAT: u32 = 1;
