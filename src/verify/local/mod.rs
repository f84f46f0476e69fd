//! What can be told from one table, or from two neighbours' tables.

mod disambiguate;
mod neighbours;
mod table_atoms;

pub use disambiguate::{AddedRule, Disambiguation, disambiguate};
pub use neighbours::{LocalCheck, LocalFinding, LocalReport, local};

pub(crate) use disambiguate::TableRow;
pub(crate) use table_atoms::TableAtoms;
