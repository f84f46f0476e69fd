//! The audit: checks, findings, baselines and waivers.

mod contrast;
mod dead_rules;
mod explain;
mod options;
mod report;
mod run;
mod scan;
mod status;
mod waivers;

pub use options::{AuditOptions, Options};
pub use report::{Answer, CheckResult, Finding, FindingKind, Report, Status};
pub use run::audit;
pub use scan::count_atoms;
pub use waivers::{WaiverResult, WaiverState, Waivers};

pub(crate) use contrast::{Contrast, Judge};
pub(crate) use explain::{Affected, explain, site_text};
pub(crate) use options::{named_node, suggestion};
pub(crate) use report::{FORMAT, Timing};
pub(crate) use scan::Scan;
pub(crate) use waivers::Waiver;
