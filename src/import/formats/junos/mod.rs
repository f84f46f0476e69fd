//! What Junos prints, as text, JSON or XML.

mod config;
#[path = "../../platforms/junos/filters.rs"]
mod filters;
#[path = "../../platforms/junos/forwarding.rs"]
mod forwarding;
#[path = "../../platforms/junos/routes.rs"]
mod routes;
#[path = "../../platforms/junos/security.rs"]
mod security;
#[path = "../../platforms/junos/statements.rs"]
mod statements;
#[path = "../../platforms/junos/tables.rs"]
mod tables;
pub(crate) use config::read_junos_configuration;
pub(crate) use forwarding::{read_junos_fib_text, read_junos_fib_tree};
pub(crate) use routes::{read_junos_route_text, read_junos_route_tree};
pub(crate) use statements::{statements_of_text, statements_of_tree};
pub(crate) use tables::{read_junos_tables, read_prefix_database, read_terse_interfaces};
