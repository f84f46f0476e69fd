//! Rows to a network.

mod cache;
mod chunk;
mod columns;
mod destinations;
mod facts;
mod keys;
mod known_lines;
mod load;
mod loader;
mod options;
mod protocol_column;
mod redundancy;
mod rows;
mod words;

pub use load::{load, load_text};
pub use options::LoadOptions;

pub(crate) use columns::{is_note, standard_name};
pub(crate) use rows::read_matches;
pub(crate) use words::parse_prefix;
