//! From the device model to a snapshot. Nothing here knows a vendor.

mod attachment;
mod branches;
mod cells;
mod chains;
mod contexts;
mod flatten;
mod host;
mod interface_rows;
mod neighbours;
mod nested;
mod render;
mod rows;
mod screens;
mod seats;
mod snapshot;
mod stages;
mod summary;
mod tables;
mod topology;
mod tunnels;
mod vrfs;
mod vtep;
mod ways;
mod wiring;

pub(crate) use rows::damaged_name;
pub(crate) use snapshot::{FILTERS_FILE, INTERFACES_FILE, ROUTES_FILE, lone_filters, write_routes};

pub(crate) use cells::filters_text;
pub use summary::ImportedDevice;

#[cfg(feature = "cli")]
pub(crate) use snapshot::{IMPORTED_MARK, OPTIONAL_FILES};
