//! The numbers by which a network knows its parts.

pub(crate) type NodeId = u32;

/// Nodes come first, then filters; both in name order.
pub(crate) type TableId = u32;

/// A place in [`Network::rows`]. Earlier lines have lower ids.
pub(crate) type RuleId = u32;
