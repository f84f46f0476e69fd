//! Follows one packet, and shows its paths.

mod diagram;
mod evidence;
mod lookup;
mod outcome;
mod paths;
mod result;
mod tracer;

pub use evidence::{Example, FilterVerdict, Hop, Rule};
pub use outcome::{Disposition, Outcome};
pub use result::{Branch, End, Probe, Trace, TraceHop, TunnelTrace};
pub use tracer::trace;

pub(crate) use diagram::{ArcKind, Diagram, DiagramBox, Fates};
pub(crate) use evidence::{action_text, row_sets};
pub(crate) use lookup::{PacketLookup, denied_arcs};
pub(crate) use paths::{Explanation, fate_text};
pub(crate) use tracer::trace_from;
