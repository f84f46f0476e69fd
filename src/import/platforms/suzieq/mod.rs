//! The tables that SuzieQ exports as CSV.

mod tables;

use self::tables::{SUZIEQ_TABLES, read_suzieq};
use super::driver::Tool;

pub const SUZIEQ: Tool = Tool { name: "SuzieQ", tables: &SUZIEQ_TABLES, read: read_suzieq };
