//! The text that IOS, IOS-XR and NX-OS print, and that EOS and FRR print after their example.

mod columns;
mod config;
mod features;
mod forwarding;
mod interfaces;
mod list_line;
mod lists;
mod route_hops;
mod routes;
pub(crate) use columns::{
    read_arp_table, read_brief_interfaces, read_nve, read_standby_groups, read_vrf_members,
};
pub(crate) use config::read_configuration;
pub(crate) use forwarding::{read_forwarding_table, read_routing_entry};
pub(crate) use interfaces::{interface_heading, read_interface_details, set_tunnel_mode};
pub(crate) use lists::{is_list_heading, list_words};
pub(crate) use routes::{CodedLine, coded_line, read_coded_routes};
