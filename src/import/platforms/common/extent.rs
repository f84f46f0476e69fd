//! Tells whether an output is a whole configuration, a part of one, or one that is cut short.

use super::dialect::ConfigDialect;
use super::statements::ConfigStatement;
use crate::error::Problem;
use crate::header::CellError;
use crate::import::files::CommandOutput;

/// How much of a configuration an output has.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Extent {
    /// Some of its blocks, such as a single ACL.
    Part,
    /// It begins like a whole one and has no `end`, but nothing shows that it should have one.
    Doubtful,
    Whole,
    /// Whole, and as the device printed it.
    Original,
}

pub fn has_line(output: &CommandOutput, starts: &[&str]) -> bool {
    output.lines().any(|(_, line)| starts.iter().any(|start| line.starts_with(start)))
}

pub fn extent_of(
    output: &CommandOutput,
    statements: &[ConfigStatement],
    dialect: &ConfigDialect,
) -> Result<Extent, Problem> {
    let has = |keywords: &[&str]| {
        statements
            .iter()
            .any(|it| it.text.split(' ').next().is_some_and(|first| keywords.contains(&first)))
    };
    let has_name = has(&["hostname", "switchname"]);
    if output.command.limit.is_some() {
        return Ok(Extent::Part);
    }
    if dialect.has_end && !has(&["end"]) {
        let is_whole_command =
            has_name && (output.command.names_configuration || has(&["version"]));
        let has_header = has_line(&output.head(), dialect.headers);
        let ends_before_name = output.command.names_configuration && !has(&["interface"]);
        if is_whole_command || has_header && (has_name || ends_before_name) {
            let last_line = output.whole_lines().last().map_or(output.first_line, |line| line.0);
            return Err(output.problem(
                last_line,
                CellError::new(
                    "the configuration has no `end`, so it is cut short",
                    "dump it again, with the pager off",
                ),
            ));
        }
        return Ok(if has_name || has_header { Extent::Doubtful } else { Extent::Part });
    }
    Ok(match has_name {
        false => Extent::Part,
        true if has_line(output, dialect.marks_of_original) => Extent::Original,
        true => Extent::Whole,
    })
}
