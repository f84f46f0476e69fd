//! One behaviour's graph and its faults, and one packet's way through a network.

mod check;
mod evidence;
mod faults;
mod graph;
mod packet;
mod trace;

pub use check::Check;
pub use evidence::{Example, FilterVerdict, Hop, Rule, Traffic};

pub(crate) use check::Checks;
pub(crate) use evidence::{action_text, line_sets};
pub(crate) use faults::{Cause, Fault, Site, is_split, judge, tie_faults};
pub(crate) use graph::{DELIVERED, DROPPED, Graph, LOOPS, Walker};
pub(crate) use packet::{Lookup, denied_arcs};
pub(crate) use trace::{Trace, TraceHop, trace};
