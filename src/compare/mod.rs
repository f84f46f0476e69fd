//! Snapshots side by side and over time: diff, capacity figures and trends.

mod capacity;
mod changes;
mod diff;
mod lineage;
mod rule_changes;
mod stats;
mod trend;

pub use changes::{ChangeKind, ChangedTraffic, Diff, Figures, TrafficChange};
pub use diff::diff;
pub use lineage::{AtomChanges, Responsible};
pub use rule_changes::RuleChanges;

pub(crate) use capacity::{Capacity, TableStats};
pub(crate) use stats::{Stats, Without, stats};
pub(crate) use trend::{Point, Trend, TrendRow, trend};
