//! The audit: checks, findings, baselines and waivers.

mod contrast;
mod dead_rules;
mod explain;
mod listing;
mod options;
mod report;
mod run;
mod scan;
mod status;
mod waivers;

pub use options::AuditOptions;
pub use report::{Answer, CheckResult, Finding, Report, Status};
pub use run::audit;
pub use waivers::{WaiverResult, WaiverState, Waivers};

pub(crate) use contrast::{Contrast, Judge};
pub(crate) use explain::{Affected, explain};
pub(crate) use scan::Scan;
pub(crate) use waivers::Waiver;
