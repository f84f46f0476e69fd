//! Works out what a host's netfilter chains do, for one pair of interfaces at a time.
//!
//! `firewall` orders the base chains of a rule set, and `walker` takes all packets through them at
//! once. The result is some filters, and a table if packets are also marked or rewritten. Hosts with the
//! same rules share that work, in `host_firewall`.

mod answers;
mod base_chains;
mod changes;
mod dead_lines;
mod firewall;
mod flattened;
mod host_firewall;
mod ip_sets;
mod lines;
mod matching;
mod packet;
mod state;
mod terms;
mod usage;
mod walker;

pub(crate) use answers::{Crossing, Ingress, InterfaceNames, interface_names};
pub(crate) use dead_lines::{DeadLine, dead_lines};
pub(crate) use firewall::Stage;
pub(crate) use flattened::{FlatFilter, FlatTable, Flattened, Passing, TableEnd};
pub(crate) use host_firewall::{HostFirewall, SharedFirewall};
pub(crate) use matching::Answer;
pub(crate) use state::PacketState;
