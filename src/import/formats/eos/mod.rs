//! The JSON of Arista EOS.

mod routes;
mod tables;
pub(crate) use routes::read_eos_routes;
pub(crate) use tables::read_eos_tables;
