//! `nft list ruleset`, as text and as JSON.
//!
//! Both are parsed into the tree of `syntax`. `tables` turns that into the model that iptables has too.

mod changes;
mod json;
mod keys;
mod matches;
mod names;
mod syntax;
mod tables;
mod text;
mod text_rule;
mod tokens;

use std::ops::Range;

use self::json::parse_json;
use self::tables::table_of;
use self::text::parse_text;
use crate::error::Error;
use crate::import::files::CommandOutput;
use crate::import::model::{Device, Ruleset};
use crate::import::platforms::linux::ruleset_hash::{hash_without, run_from};
use crate::import::syntax::{Json, json_start};

pub fn read_nftables(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    device.has_firewall_dump = true;
    let head = output.head().text;
    let is_json =
        json_start(head).is_some_and(|at| head[at + 1..].trim_start().starts_with("\"nftables\""));
    let json = if is_json { Json::of(output, &mut device.warnings) } else { None };
    device.firewall.add(output.file, hash_without(output, counters(output.text)), || {
        let tables = match &json {
            Some(json) => parse_json(json)?,
            None => parse_text(output)?,
        };
        let lowered = tables.iter().filter_map(|table| table_of(table, output.file).transpose());
        Ok(Ruleset { tables: lowered.collect::<Result<_, _>>()?, ..Ruleset::default() })
    })
}

/// The numbers in `packets 12 bytes 3456`, and in the same as JSON.
fn counters(text: &str) -> impl Iterator<Item = Range<usize>> {
    memchr::memmem::find_iter(text.as_bytes(), "packets")
        .map(move |at| {
            run_from(text, at + "packets".len(), |byte| {
                byte.is_ascii_digit() || b"\":, bytes".contains(&byte)
            })
        })
        .filter(move |run| text[run.clone()].contains("bytes"))
        .map(move |run| {
            let last_digit = text[run.clone()].rfind(|c: char| c.is_ascii_digit());
            run.start..last_digit.map_or(run.start, |last| run.start + last + 1)
        })
}
