//! A network under a log of updates.

mod run;
mod space;
mod steps;
mod update;

pub use run::{Replay, replay};
pub use steps::{ReplayOptions, ReplayReport, ReplayState, ReplayStep, UpdateLog, ViolationChange};
