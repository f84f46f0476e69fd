//! The checks, and the faults that they find in a forwarding graph.

mod causes;
mod check;
mod checker;
mod faults;
mod finding_kind;
mod served;

pub use check::Check;
pub use finding_kind::FindingKind;

pub(crate) use causes::{Cause, Causes, Occurrences};
pub(crate) use check::{ByCheck, Checks, DEVICE_CHECKS, listed_by_default};
pub(crate) use checker::{CheckContext, Checker, faults_at_nodes, tunnel_sites, unknown_sites};
pub(crate) use faults::{Fault, FaultSite, Violations, check_graph, site_text};
pub(crate) use served::{RouteFault, may_have_route_fault};
