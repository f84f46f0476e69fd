//! The audit: checks, findings, baselines and waivers.

mod baseline;
mod coverage;
mod dead_rules;
mod devices;
mod explain;
mod options;
mod overview;
mod report;
mod run;
mod scan;

pub use baseline::{WaiverResult, WaiverState, Waivers};
pub use coverage::{Assumption, Coverage, UnrecognisedStatement};
pub use options::AuditOptions;
pub use report::{Answer, CheckResult, Finding, Report, Status};
pub use run::audit;

pub(crate) use baseline::{Comparison, Waiver};
pub(crate) use explain::{Affected, Located, explain, like_findings};
pub(crate) use overview::{DeviceBox, Matrix, MatrixCell, Overview, Reach};
pub(crate) use scan::Scan;
