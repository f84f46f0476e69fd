//! Reading files: snapshots, policies, waivers, certificates and past reports.

mod capacity;
mod certificate;
mod history;
mod policy;
mod scope;
pub(crate) mod snapshot;
pub(crate) mod text;
mod waivers;

pub(crate) use capacity::read_capacity;
pub(crate) use history::read_report;
