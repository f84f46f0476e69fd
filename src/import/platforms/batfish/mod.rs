//! The tables that Batfish exports as CSV.

mod answers;

use self::answers::{BATFISH_TABLES, read_batfish};
use super::driver::Tool;

pub const BATFISH: Tool = Tool { name: "Batfish", tables: &BATFISH_TABLES, read: read_batfish };
