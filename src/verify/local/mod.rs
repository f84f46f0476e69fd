//! What can be told from one table, or from two neighbours' tables.

mod disambiguate;
mod neighbours;
mod results;
mod table_atoms;

pub use disambiguate::{AddedRule, Disambiguation, disambiguate};
pub use neighbours::local;
pub use results::{LocalCheck, LocalFinding, LocalReport};

pub(crate) use disambiguate::TableRow;
pub(crate) use results::{MORE_SPECIFIC, NO_BLACKHOLE};
pub(crate) use table_atoms::TableAtoms;
