//! Pages that need no network and no other file. They are whole without their script, which only
//! searches, filters, sorts and joins the boxes of the map.

mod audit;
mod cards;
mod chart;
mod diff;
mod document;
mod drawing;
mod graph;
mod grid;
mod link_map;
mod load;
mod map;
mod trace;
mod trend;
mod whatif;

pub(crate) use document::shown;
