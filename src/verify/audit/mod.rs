//! The audit: checks, findings, baselines and waivers.

mod contrast;
mod dead_rules;
mod device_story;
mod explain;
mod likeness;
mod listing;
mod locate;
mod matrix;
mod options;
mod overview;
mod pictures;
mod regression;
mod report;
mod run;
mod scan;
mod status;
mod story;
mod tunnel_story;
mod waivers;
mod zones;

pub use options::AuditOptions;
pub use report::{Answer, CheckResult, Finding, Report, Status};
pub use run::audit;
pub use waivers::{WaiverResult, WaiverState, Waivers};

pub(crate) use contrast::Contrast;
pub(crate) use explain::{Affected, Located, explain};
pub(crate) use likeness::like_findings;
pub(crate) use matrix::{Matrix, MatrixCell, Reach};
pub(crate) use overview::{DeviceBox, Overview};
pub(crate) use scan::Scan;
pub(crate) use waivers::Waiver;
