//! What every format is read into.

mod batch;
mod cidr;
mod criteria;
mod device;
mod dump;
#[path = "acls.rs"]
mod lists;
mod netfilter;
mod notes;
mod overlay;
mod platform;
mod route;
#[path = "route_store.rs"]
mod shelf;
mod values;

pub use notes::Note;

pub(crate) use batch::BatchBuilder;
pub(crate) use cidr::{Cidr, NEVER_ROUTED, is_link_local};
pub(crate) use device::{
    Arp, Device, Heard, NearRoute, Port, PortKind, RuleStep, TableRule, forms_of, near_routes,
};
pub(crate) use dump::{Cable, Dump};
pub(crate) use notes::{Notes, Topic};
pub(crate) use route::{FormId, NextHop, Rendering, Route, RouteForm, TableName, is_default_vrf};
pub(crate) use shelf::Shelf;
pub(crate) use values::{
    address_with_mask, interface_address, parse_address, parse_mac, parse_number, usable_address,
    vlan_of_name,
};

pub(crate) use netfilter::{
    Chain, ChainRule, ChainTarget, ChainTest, HOOKS, IpSet, Marking, NetfilterTable, Ruleset,
};

pub(crate) use criteria::{Criteria, MatchColumn, common_values, other_values, prefix_values};
pub(crate) use lists::{
    AccessList, AccessLists, DoubtedTraffic, GroupKind, GroupMember, GroupUse, Guard, GuardKind,
    LineAction, ListLine, ListName,
};
pub(crate) use overlay::{DeviceOverlay, TunnelPort, TunnelSource, VniUse, Vtep};
pub(crate) use platform::{Configuration, Platform};

pub(crate) use values::Mac;
