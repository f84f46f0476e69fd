//! Visiting every tile of a header space in parallel, with each node's decision for it. Nothing here
//! knows what is checked.

mod grouping;
mod joint_space;
mod memo;
mod overflow;
mod plan;
mod tally;
mod traffic;
mod winners;

pub(crate) use grouping::Assessor;
pub(crate) use joint_space::{JointSpace, scope_sets};
pub(crate) use memo::{Census, Memo};
pub(crate) use overflow::{overflow, overflow_in};
pub(crate) use plan::{Cursor, Live, Plan, Tile, TileId, Visitor};
pub(crate) use tally::{Tallies, Tally};
pub(crate) use traffic::Describer;
pub(crate) use winners::Decider;
