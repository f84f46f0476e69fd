//! Turns ACLs and netfilter chains into filters and inner tables.

mod acl_rows;
mod acls;
mod chain_rows;
mod contexts;
mod netfilter;

pub(crate) use acls::AclFilters;
pub(crate) use chain_rows::{ChainRows, TableUseRow};
pub(crate) use contexts::{RoutingContext, RoutingContexts};
pub(crate) use netfilter::{
    DeadLine, FlatTable, Flattened, Ingress, InterfaceNames, PacketState, Passing, SharedFirewall,
    TableEnd, dead_lines, interface_names,
};
