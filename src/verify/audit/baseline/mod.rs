//! Sorts findings into new, persisting, waived and fixed, against a baseline and waivers.

mod comparison;
mod regression;
mod triage;
mod waivers;

pub use waivers::{WaiverResult, WaiverState, Waivers};

pub(crate) use comparison::Comparison;
pub(crate) use triage::{RowStatus, Triage, status};
pub(crate) use waivers::Waiver;
