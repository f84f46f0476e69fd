//! The forwarding graph of one header, and searches on it.

mod search;
mod vertices;

pub(crate) use search::{EndSets, GraphSearch, is_repeat};
pub(crate) use vertices::{Ends, Graph};
