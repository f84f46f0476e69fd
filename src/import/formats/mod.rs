//! One small parser for each kind of dump. None knows of another device.

pub(crate) mod batfish;
pub(crate) mod capture;
pub(crate) mod cisco;
pub(crate) mod classbench;
pub(crate) mod content;
pub(crate) mod eos;
pub(crate) mod frr;
pub(crate) mod frr_tables;
pub(crate) mod json;
pub(crate) mod junos;
pub(crate) mod known_rows;
pub(crate) mod linux;
pub(crate) mod lldp;
pub(crate) mod nxos;
pub(crate) mod routes_sheet;
pub(crate) mod sonic;
pub(crate) mod suzieq;
pub(crate) mod switches;
pub(crate) mod table_text;
pub(crate) mod tables;
pub(crate) mod tree;
pub(crate) mod value_names;
