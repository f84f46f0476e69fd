//! Device snapshots: the checks on what is served, against their definitions.

mod checks;
mod definitions;
mod routers;
