//! From the device model to a snapshot. Nothing here knows a vendor.

#[path = "../topology/interface.rs"]
mod attachment;
mod branches;
#[path = "../write/csv.rs"]
mod cells;
mod chains;
mod contexts;
#[path = "../fib/flatten.rs"]
mod flatten;
#[path = "../topology/host.rs"]
mod host;
#[path = "../write/interfaces.rs"]
mod interface_rows;
mod neighbours;
#[path = "../model/prefix_tree.rs"]
mod nested;
mod render;
#[path = "../write/table_writer.rs"]
mod rows;
mod screens;
#[path = "../topology/vtep_attachments.rs"]
mod seats;
#[path = "../write/snapshot.rs"]
mod snapshot;
#[path = "../fib/lookups.rs"]
mod stages;
#[path = "../write/summary.rs"]
mod summary;
#[path = "../fib/best_routes.rs"]
mod tables;
#[path = "../topology/lans.rs"]
mod topology;
#[path = "../fib/tunnels.rs"]
mod tunnels;
#[path = "../topology/vrfs.rs"]
mod vrfs;
#[path = "../topology/vtep.rs"]
mod vtep;
#[path = "../fib/resolved.rs"]
mod ways;
#[path = "../topology/wiring.rs"]
mod wiring;

pub(crate) use rows::damaged_name;
pub(crate) use snapshot::{FILTERS_FILE, INTERFACES_FILE, ROUTES_FILE, lone_filters, write_routes};

pub(crate) use cells::filters_text;
pub use summary::ImportedDevice;

#[cfg(feature = "cli")]
pub(crate) use snapshot::{IMPORTED_MARK, OPTIONAL_FILES};
