//! Pages that need no network and no other file. They are whole without their script, which only
//! searches, filters and sorts.

mod audit;
mod cards;
mod chart;
mod diff;
mod document;
mod drawing;
mod trend;

pub(crate) use audit::audit_page;
pub(crate) use diff::diff_page;
pub(crate) use document::shown;
pub(crate) use trend::trend_page;
