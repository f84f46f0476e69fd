//! Text, JSON, CSV, XML and HTML views of results. Nothing here knows how they were computed.

pub mod atoms;
pub mod audit;
pub mod diff;
pub mod html;
mod json;
pub mod junit;
pub mod local;
pub mod metrics;
mod page;
pub mod replay;
pub mod snapshot;
pub mod spreadsheet;
pub mod stats;
pub mod trace;
pub mod trend;
mod verdicts;

pub use json::write_json;
pub use page::Page;
