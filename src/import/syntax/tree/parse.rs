//! Parses an output that may be JSON or XML.

use super::element::{Syntax, Tree};
use super::json::JSON_SYNTAX;
use super::xml::{XML_SYNTAX, xml_start};
use crate::error::Problem;
use crate::import::files::CommandOutput;
use crate::import::syntax::json::json_start;

/// See [`Syntax::folded_key`] for `folded_key`.
pub fn parse_tree<'a>(
    output: &CommandOutput<'a>,
    folded_key: Option<&'static [u8]>,
) -> Result<Tree<'a>, Problem> {
    let head = output.head().text;
    match json_start(head) {
        Some(start) if xml_start(head).is_none_or(|xml| start < xml) => {
            Tree::new(output, start, &Syntax { folded_key, ..JSON_SYNTAX })
        }
        _ => Tree::new(output, xml_start(output.text).unwrap_or(0), &XML_SYNTAX),
    }
}
