//! What every format is read into.

mod dump;
mod notes;
mod rows;

pub use notes::Note;

pub(crate) use dump::{
    Arp, Cable, DEFAULT_VRF, Dump, NextHop, Node, Port, Route, is_never_routed, parse_address,
    parse_mac, parse_number,
};
pub(crate) use notes::{Notes, Topic};
pub(crate) use rows::Rows;
