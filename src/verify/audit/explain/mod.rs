//! Turns faults into findings: a sentence, an example packet, its path, and the rules at fault.

mod devices;
mod finding;
mod grouping;
mod listing;
mod locate;
mod sentence;
mod tunnels;

pub(crate) use finding::{Affected, Located, explain};
pub(crate) use grouping::{add_diagrams, like_findings};
pub(crate) use listing::list_findings;
