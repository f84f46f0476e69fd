//! IPv4 and IPv6.

use std::fmt;
use std::net::IpAddr;
use std::ops::{Index, IndexMut};

use ipnet::IpNet;
use schemars::JsonSchema;
use serde::Serialize;

/// An address family. Each is a header space of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Family {
    /// Addresses of 32 bits.
    Ipv4,
    /// Addresses of 128 bits.
    Ipv6,
}

impl Family {
    pub(crate) const BOTH: [Family; 2] = [Family::Ipv4, Family::Ipv6];

    pub(crate) fn of(is_ipv6: bool) -> Family {
        if is_ipv6 { Family::Ipv6 } else { Family::Ipv4 }
    }

    pub(crate) fn bits(self) -> u32 {
        match self {
            Family::Ipv4 => 32,
            Family::Ipv6 => 128,
        }
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Family::Ipv4 => "IPv4",
            Family::Ipv6 => "IPv6",
        })
    }
}

/// An address or a prefix.
pub trait HasFamily {
    fn family(&self) -> Family;
}

impl HasFamily for IpAddr {
    #[inline]
    fn family(&self) -> Family {
        Family::of(self.is_ipv6())
    }
}

impl HasFamily for IpNet {
    #[inline]
    fn family(&self) -> Family {
        self.addr().family()
    }
}

/// One value for IPv4 and one for IPv6.
#[derive(Clone, Copy, Default)]
pub struct ByFamily<T>([T; 2]);

impl<T> ByFamily<T> {
    pub fn from_fn(value: impl FnMut(Family) -> T) -> ByFamily<T> {
        ByFamily(Family::BOTH.map(value))
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> + Clone {
        self.0.iter()
    }
}

impl<T> Index<Family> for ByFamily<T> {
    type Output = T;

    fn index(&self, family: Family) -> &T {
        &self.0[family as usize]
    }
}

impl<T> IndexMut<Family> for ByFamily<T> {
    fn index_mut(&mut self, family: Family) -> &mut T {
        &mut self.0[family as usize]
    }
}
