//! A setting by which a device does not forward. It still has its routes, for its own packets.

use crate::header::Family;

pub struct RoutingOff {
    pub scope: RoutingScope,
    pub family: Family,
    /// What follows the device's name in a finding, such as ``has `no ip routing` ``.
    pub reason: String,
    pub origin: String,
}

/// Which arriving packets are not forwarded.
#[derive(PartialEq)]
pub enum RoutingScope {
    Device,
    Vrf(String),
    Interface(String),
}
