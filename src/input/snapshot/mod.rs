//! Rows to a network.

mod cache;
mod chunk;
mod columns;
mod load;
mod rows;

pub use load::{LoadOptions, load, load_text, load_with_updates};

pub(crate) use columns::{is_note, standard_name};
pub(crate) use rows::{node_name, read_matches};
