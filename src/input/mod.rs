//! Reading files: snapshots, policies, waivers, certificates and other tools' dumps.

mod cache;
mod certificate;
mod chunk;
mod columns;
mod files;
pub mod fuzzing;
mod history;
pub(crate) mod import;
mod intent;
mod load;
mod mapping;
mod record;
mod rows;
mod sheet;

pub use load::{LoadOptions, load, load_text, load_with_updates};

pub(crate) use columns::standard_name;
pub(crate) use files::{Text, decode, discover_where, is_table_name, uncompressed};
pub(crate) use history::read_report;
pub(crate) use intent::read_capacity;
pub(crate) use record::MAX_CELL_BYTES;
pub(crate) use rows::{node_name, read_matches};
pub(crate) use sheet::{Heading, Sheet, SheetRow, WARNING_MARK, canonical};
