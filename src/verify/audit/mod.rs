//! The audit: checks, findings, baselines and waivers.

#[path = "baseline/comparison.rs"]
mod contrast;
mod dead_rules;
#[path = "explain/devices.rs"]
mod device_story;
#[path = "explain/finding.rs"]
mod explain;
#[path = "explain/grouping.rs"]
mod likeness;
#[path = "explain/listing.rs"]
mod listing;
#[path = "explain/locate.rs"]
mod locate;
#[path = "overview/matrix.rs"]
mod matrix;
mod options;
#[path = "overview/map.rs"]
mod overview;
#[path = "overview/drawings.rs"]
mod pictures;
#[path = "baseline/regression.rs"]
mod regression;
mod report;
mod run;
mod scan;
#[path = "baseline/triage.rs"]
mod status;
#[path = "explain/sentence.rs"]
mod story;
#[path = "explain/tunnels.rs"]
mod tunnel_story;
#[path = "baseline/waivers.rs"]
mod waivers;
#[path = "overview/zones.rs"]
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
