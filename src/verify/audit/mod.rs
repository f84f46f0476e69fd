//! The audit: checks, findings, baselines and waivers.

mod contrast;
mod dead_rules;
mod device_story;
mod explain;
mod listing;
mod locate;
mod options;
mod regression;
mod report;
mod run;
mod scan;
mod status;
mod story;
mod tunnel_story;
mod waivers;

pub use options::AuditOptions;
pub use report::{Answer, CheckResult, Finding, Report, Status};
pub use run::audit;
pub use waivers::{WaiverResult, WaiverState, Waivers};

pub(crate) use contrast::Contrast;
pub(crate) use explain::{Affected, Located, explain};
pub(crate) use scan::Scan;
pub(crate) use waivers::Waiver;
