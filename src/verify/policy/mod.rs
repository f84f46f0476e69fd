//! What a network is meant to do, and whether it does.

mod checking;
mod expectation;

pub use checking::{Counterexample, Policy, PolicyResult};

pub(crate) use checking::PolicyRow;
pub(crate) use expectation::{Expect, fate_text};
