//! The minimal weak completion of a collection of header sets. Nothing here knows of nodes or
//! actions.
//!
//! [`Completion`] is the paper's incremental method. [`Partition`] reaches the same atoms in bulk
//! by cutting along ordered fields, and hands over to [`Completion`] where cutting would explode.

mod arena;
mod class_map;
mod completion;
mod cover;
mod cut;
mod depth;
mod field_pieces;
mod forest;
mod limit;
mod partition;
mod region;
mod symmetry;
mod table;
mod witness;

pub use completion::Completion;
pub use limit::DEFAULT_MAX_ATOMS;

pub(crate) use arena::{Arena, ArenaAtom, SortedArena};
pub(crate) use completion::{AtomId, SetKey};
pub(crate) use cover::is_covered;
pub(crate) use limit::{Exceeded, Limit};
pub(crate) use partition::{ClassId, Partition, ProfileId, Reduced};
pub(crate) use region::Part;
pub(crate) use symmetry::Roles;
pub(crate) use table::{MergedIds, SetId, SetTable, Tabulated};
pub(crate) use witness::{quick_witness, witness};
