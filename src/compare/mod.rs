//! Snapshots side by side and over time: diff, capacity figures and trends.

mod capacity;
mod changes;
mod diff;
mod edge_filters;
mod lineage;
mod rule_changes;
mod stats;
mod steps;
mod trend;

pub use capacity::{Capacity, TableStats};
pub use changes::{ChangeKind, ChangedTraffic, Diff, Figures, TrafficChange};
pub use diff::diff;
pub use lineage::{AtomChanges, Responsible};
pub use rule_changes::RuleChanges;
pub use stats::{Stats, Without, stats};
pub use trend::{Fit, Point, Trend, TrendRow, trend};

pub(crate) use capacity::CapacityRow;
