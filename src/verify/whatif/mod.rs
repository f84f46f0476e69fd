//! Which flows survive the failure of a link or a device.

mod cuts;
mod degraded;
mod findings;
mod flows;
mod link_map;
mod questions;
mod report;
mod run;
mod trace;
mod triage;

pub use report::{DegradedNode, FailureFinding, FlowResult, SurvivalResult, WhatIf, WhatIfOptions};
pub use run::whatif;
pub use trace::trace_down;

pub(crate) use link_map::{LinkMap, MapLine};
pub(crate) use report::CutFlows;
