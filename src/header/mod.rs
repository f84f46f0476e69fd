//! Fields and header sets: intersection, inclusion, cardinal and cell syntax.
//! Nothing here knows of networks.

mod cell;
mod count;
mod layout;
mod names;
mod set;
mod text;
mod values;

pub use cell::CellError;
pub use count::Count;
pub use layout::{Family, Layout};
pub use set::HeaderSet;

pub(crate) use cell::{Term, parse_cell};
pub(crate) use layout::Field;
pub(crate) use set::{Match, Packet};
pub(crate) use text::{packet_cells, write_cell};
pub(crate) use values::{Values, low_bits};
