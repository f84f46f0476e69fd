//! Turning what devices and other tools print into a snapshot.

pub(crate) mod formats;
pub(crate) mod model;
pub(crate) mod resolve;
mod run;

pub use run::{DumpFormat, ImportOptions, Imported, import, import_text};
