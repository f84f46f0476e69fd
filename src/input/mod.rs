//! Reading files: snapshots, policies, waivers, certificates and past reports.

mod certificate;
mod history;
mod intent;
pub(crate) mod snapshot;
pub(crate) mod text;

pub(crate) use history::read_report;
pub(crate) use intent::read_capacity;
