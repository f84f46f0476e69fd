//! A network under a log of updates.

mod run;
mod space;

pub use run::Replay;

pub(crate) use run::{REPLAYED, ReplayReport, ViolationChange};
