//! One behaviour's graph and its faults, and one packet's way through a network.

#[path = "checks/causes.rs"]
mod causes;
#[path = "checks/check.rs"]
mod check;
#[path = "trace/evidence.rs"]
mod evidence;
#[path = "checks/faults.rs"]
mod faults;
#[path = "graph/vertices.rs"]
mod graph;
#[path = "checks/checker.rs"]
mod judge;
#[path = "checks/finding_kind.rs"]
mod kind;
#[path = "trace/outcome.rs"]
mod outcome;
#[path = "tunnels/outer_packets.rs"]
mod outer;
#[path = "trace/lookup.rs"]
mod packet;
#[path = "trace/paths.rs"]
mod paths;
#[path = "checks/served.rs"]
mod served;
#[path = "trace/diagram.rs"]
mod sketch;
#[path = "trace/result.rs"]
mod trace;
#[path = "trace/tracer.rs"]
mod tracer;
#[path = "tunnels/underlay.rs"]
mod underlay;
#[path = "graph/search.rs"]
mod walker;

pub use check::Check;
pub use evidence::{Example, FilterVerdict, Hop, Rule};
pub use kind::FindingKind;
pub use outcome::{Disposition, Outcome};
pub use trace::{Branch, End, Probe, Trace, TraceHop, TunnelTrace};
pub use tracer::trace;

pub(crate) use causes::{Cause, Causes, Occurrences};
pub(crate) use check::{ByCheck, Checks};
pub(crate) use evidence::{action_text, row_sets};
pub(crate) use faults::{Fault, Site, judge, site_text};
pub(crate) use graph::{Ends, Graph};
pub(crate) use judge::{Court, Judge, faults_at_nodes, tunnel_sites, unknown_sites};
pub(crate) use outer::{Crossing, crossings};
pub(crate) use packet::{Lookup, denied_arcs};
pub(crate) use paths::{Story, fate_text};
pub(crate) use served::{Lapse, may_lapse};
pub(crate) use sketch::{ArcKind, Fates, Sketch, SketchBox};
pub(crate) use tracer::trace_from;
pub(crate) use underlay::{OuterEnd, outer_ends, settle_tunnels};
pub(crate) use walker::Walker;
