//! Works out what each node forwards by: its best routes, the order in which it tries its tables,
//! and the node behind each next hop.

mod best_routes;
mod flatten;
mod hardware;
mod hardware_mismatch;
mod interface_routes;
mod ip_tunnels;
mod lookups;
mod resolved;
mod resolver;
mod reverse_path;
mod tunnels;
mod vxlan_ends;

pub(crate) use best_routes::DeviceTables;
pub(crate) use flatten::{FlatRoute, Flattened, flatten};
pub(crate) use hardware_mismatch::HardwareMismatch;
pub(crate) use lookups::{LookupGroup, LookupPlanner, LookupSource};
pub(crate) use resolved::{Arrival, Egress, Resolved, ResolvedHop, TunnelHop, TunnelStart};
pub(crate) use resolver::Resolver;
pub(crate) use reverse_path::resolve_reverse_path_checks;
