//! Pages that need no network and no other file. They are whole without their script, which only
//! searches, filters and sorts.

mod audit;
mod cards;
mod chart;
mod diff;
mod document;
mod drawing;
mod trend;

pub(crate) use document::shown;
