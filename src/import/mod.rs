//! Turning what devices and other tools print into a snapshot.

pub(crate) mod formats;
#[path = "files/hosts.rs"]
mod hosts;
pub(crate) mod model;
mod read;
pub(crate) mod resolve;
mod run;

pub use read::DumpFormat;
pub use resolve::ImportedDevice;
pub use run::{ImportOptions, Imported, import, import_text};

#[cfg(feature = "cli")]
pub(crate) use run::Import;
