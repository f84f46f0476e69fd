//! From the device model to a snapshot. Nothing here knows a vendor.

mod neighbours;
mod resolver;

pub(crate) use resolver::resolve;
