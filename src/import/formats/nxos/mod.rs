//! What NX-OS prints in forms of its own.

#[path = "../../platforms/nxos/routes.rs"]
mod routes;
#[path = "../../platforms/nxos/tables.rs"]
mod tables;
pub(crate) use routes::{read_nxos_route_text, read_nxos_route_tree};
pub(crate) use tables::{nve_use, read_nxos_tables};
