//! The JSON of Arista EOS.

#[path = "../../platforms/eos/routes.rs"]
mod routes;
#[path = "../../platforms/eos/tables.rs"]
mod tables;
pub(crate) use routes::read_eos_routes;
pub(crate) use tables::read_eos_tables;
