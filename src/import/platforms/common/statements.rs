//! An indented configuration as a tree of statements.

use std::borrow::Cow;

use super::acl_headings::{acl_words, is_acl_heading};
use crate::error::Problem;
use crate::header::CellError;
use crate::import::files::CommandOutput;

/// A line that is indented deeper than this many levels counts as one of the last level.
const MOST_LEVELS: usize = 32;

#[derive(Clone)]
pub struct ConfigStatement<'a> {
    /// Without its indentation.
    pub text: Cow<'a, str>,
    pub line: u64,
    pub children: Vec<ConfigStatement<'a>>,
}

impl<'a> ConfigStatement<'a> {
    pub fn words(&self) -> Vec<&str> {
        self.text.split_whitespace().collect()
    }

    /// The statements under it at any depth, in the order of the file.
    pub fn descendants(&self) -> Vec<&ConfigStatement<'a>> {
        let mut all = Vec::new();
        for child in &self.children {
            all.push(child);
            all.extend(child.descendants());
        }
        all
    }
}

/// The top-level statements of a text. Comments, banners and macros are left out.
pub fn statement_tree<'a>(output: &CommandOutput<'a>) -> Result<Vec<ConfigStatement<'a>>, Problem> {
    let mut top = Vec::new();
    // The statements that can still get children, each with its indentation.
    let mut open: Vec<(usize, ConfigStatement)> = Vec::new();
    let mut lines = output.whole_lines();
    while let Some((line, whole)) = lines.next() {
        let text = whole.trim_ascii_start();
        let indentation = whole.len() - text.len();
        if text.starts_with(['!', '#']) {
            continue;
        }
        let is_nested = open.first().is_some_and(|outer| outer.0 < indentation);
        if !is_nested && let Some(end) = end_of_free_text(text) {
            let is_end = |(_, line): (u64, &str)| {
                if matches!(end, "EOF" | "@") { line.trim() == end } else { line.contains(end) }
            };
            if !lines.any(is_end) {
                return Err(output.problem(
                    line,
                    CellError::new(
                        "this banner or macro does not end",
                        "check that the configuration is whole",
                    ),
                ));
            }
            continue;
        }
        let statement = ConfigStatement { text: text.into(), line, children: Vec::new() };
        // ACLs that were pasted from several places may be indented in any way.
        let is_acl = text.contains("ccess") && is_acl_heading(&acl_words(text));
        // A stray line, such as a message, must not take the rest of a block away from its heading.
        let is_stray = !is_nested
            && !is_acl
            && !text.starts_with(|c: char| c.is_ascii_lowercase() || c.is_ascii_digit())
            && !is_acl_heading(&acl_words(text));
        if is_stray && open.first().is_none_or(|outer| !is_acl_heading(&acl_words(&outer.1.text))) {
            top.push(statement);
            continue;
        }
        close(&mut open, &mut top, if is_acl { 0 } else { indentation });
        open.push((indentation, statement));
    }
    close(&mut open, &mut top, 0);
    top.sort_by_key(|statement| statement.line);
    Ok(top)
}

/// Ends the open statements that are indented at least so far.
fn close<'a>(
    open: &mut Vec<(usize, ConfigStatement<'a>)>,
    top: &mut Vec<ConfigStatement<'a>>,
    indentation: usize,
) {
    while open.last().is_some_and(|last| last.0 >= indentation) || open.len() >= MOST_LEVELS {
        let Some((_, statement)) = open.pop() else { break };
        open.last_mut().map_or(&mut *top, |parent| &mut parent.1.children).push(statement);
    }
}

/// If a banner or macro of several lines begins on this line, the mark that ends it.
fn end_of_free_text(line: &str) -> Option<&str> {
    if line.starts_with("macro name ") {
        return Some("@");
    }
    let rest =
        line.strip_prefix("banner ")?.trim().split_once(' ').map_or("", |(_, rest)| rest.trim());
    let length =
        if rest.starts_with("^C") { 2 } else { rest.chars().next().map_or(0, char::len_utf8) };
    let (mark, text) = rest.split_at(length);
    if mark.is_empty() { Some("EOF") } else { (!text.contains(mark)).then_some(mark) }
}
