//! One small parser for each kind of dump. None knows of another device.

pub(crate) mod batfish;
pub(crate) mod capture;
pub(crate) mod classbench;
pub(crate) mod content;
pub(crate) mod frr;
pub(crate) mod json;
pub(crate) mod known_rows;
pub(crate) mod linux;
pub(crate) mod routes_sheet;
pub(crate) mod suzieq;
pub(crate) mod tables;
