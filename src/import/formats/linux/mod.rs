//! What Linux prints: `ip` as text or JSON, and its firewalls.

#[path = "../../platforms/linux/addresses.rs"]
mod addresses;
#[path = "../../platforms/linux/entries.rs"]
mod entries;
#[path = "../../platforms/linux/ip_sets.rs"]
mod ip_sets;
mod iptables;
#[path = "../../platforms/linux/next_hops.rs"]
mod next_hops;
mod nftables;
#[path = "../../platforms/linux/route.rs"]
mod route;
#[path = "../../platforms/linux/route_json.rs"]
mod route_json;
#[path = "../../platforms/linux/route_text.rs"]
mod route_text;
#[path = "../../platforms/linux/rules.rs"]
mod rules;

pub(crate) use addresses::read_addresses;
pub(crate) use entries::word_after;
pub(crate) use ip_sets::read_ip_sets;
pub(crate) use iptables::read_iptables;
pub(crate) use next_hops::{read_bridge, read_neighbours, read_next_hops};
pub(crate) use nftables::read_nftables;
pub(crate) use route::route_kind;
pub(crate) use route_json::read_route_json;
pub(crate) use route_text::read_route_text;
pub(crate) use rules::read_rules;
