//! The load that demands put on each link, now and after failures.

mod contributors;
mod demands;
mod differences;
mod loaded;
mod report;
mod run;
mod spread;
mod streams;
mod worst;

pub use demands::Demands;
pub use report::{DemandShare, LinkLoad, LinkLoadOptions, LoadReport, WorstCase, WorstLoad};
pub use run::link_load;

pub(crate) use demands::{DemandRow, DemandTarget};
