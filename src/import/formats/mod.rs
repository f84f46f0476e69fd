//! One small parser for each kind of dump. None knows of another device.

pub(crate) mod batfish;
pub(crate) mod classbench;
pub(crate) mod frr;
pub(crate) mod ip_route;
pub(crate) mod ip_route_json;
pub(crate) mod json;
pub(crate) mod linux_route;
pub(crate) mod suzieq;
pub(crate) mod tables;
