//! Made-up networks of any size.

mod blueprint;
#[cfg(feature = "cli")]
mod datacenter;

pub use blueprint::{Blueprint, Features};

#[cfg(feature = "cli")]
pub(crate) use datacenter::Datacenter;
