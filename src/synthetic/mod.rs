//! Made-up networks of any size.

mod blueprint;
mod datacenter;

pub use blueprint::{Blueprint, Features};

pub(crate) use datacenter::Datacenter;
