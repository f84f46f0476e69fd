//! From the device model to a snapshot. Nothing here knows a vendor.

mod attachment;
mod branches;
mod flatten;
mod host;
mod neighbours;
mod nested;
mod rows;
mod snapshot;
mod stages;
mod tables;
mod topology;
mod vrfs;
mod wiring;

pub(crate) use rows::damaged_name;
pub(crate) use snapshot::{INTERFACES_FILE, ROUTES_FILE, write_routes};
