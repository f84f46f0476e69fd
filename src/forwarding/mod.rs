//! One behaviour's graph and its faults, and one packet's way through a network.

mod causes;
mod check;
mod evidence;
mod faults;
mod graph;
mod kind;
mod packet;
mod trace;
mod walker;

pub use check::Check;
pub use evidence::{Example, FilterVerdict, Hop, Rule};
pub use kind::FindingKind;

pub(crate) use causes::{Cause, Causes, Occurrences};
pub(crate) use check::Checks;
pub(crate) use evidence::{action_text, line_sets};
pub(crate) use faults::{Fault, Site, is_split, judge, site_text, tie_faults};
pub(crate) use graph::{DELIVERED, DROPPED, Graph, LOOPS};
pub(crate) use packet::{Lookup, denied_arcs, fate_text};
pub(crate) use trace::{Trace, TraceHop, trace};
pub(crate) use walker::Walker;
