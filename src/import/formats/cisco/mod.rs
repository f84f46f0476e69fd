//! The text that IOS, IOS-XR and NX-OS print, and that EOS and FRR print after their example.

#[path = "../../platforms/common/tables.rs"]
mod columns;
mod config;
mod features;
#[path = "../../platforms/common/forwarding.rs"]
mod forwarding;
#[path = "../../platforms/common/interfaces.rs"]
mod interfaces;
#[path = "../../platforms/common/acl_entry.rs"]
mod list_line;
#[path = "../../platforms/common/acls.rs"]
mod lists;
#[path = "../../platforms/common/next_hops.rs"]
mod route_hops;
#[path = "../../platforms/common/routes.rs"]
mod routes;
pub(crate) use columns::{
    read_arp_table, read_brief_interfaces, read_nve, read_standby_groups, read_vrf_members,
};
pub(crate) use config::read_configuration;
pub(crate) use forwarding::{read_forwarding_table, read_routing_entry};
pub(crate) use interfaces::{interface_heading, read_interface_details, set_tunnel_mode};
pub(crate) use lists::{is_list_heading, list_words};
pub(crate) use routes::{CodedLine, coded_line, read_coded_routes};
