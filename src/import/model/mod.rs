//! What every format is read into.

mod batch;
mod cidr;
mod device;
mod dump;
mod notes;
mod route;
mod shelf;
mod values;

pub use notes::Note;

pub(crate) use batch::BatchBuilder;
pub(crate) use cidr::{Cidr, NEVER_ROUTED, is_link_local};
pub(crate) use device::{
    Arp, Device, Mac, NearRoute, Port, PortKind, RuleStep, TableRule, forms_of, near_routes,
};
pub(crate) use dump::{Cable, Dump};
pub(crate) use notes::{Notes, Topic};
pub(crate) use route::{FormId, NextHop, Route, RouteForm, TableName, is_default_vrf};
pub(crate) use shelf::Shelf;
pub(crate) use values::{parse_address, parse_mac, parse_number};
