//! A network under a log of updates.

mod run;
mod space;
mod steps;
mod update;

pub use run::Replay;

pub(crate) use steps::{REPLAYED, ReplayReport, ViolationChange};
