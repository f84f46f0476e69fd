//! A configuration of Junos as a flat list of statements, whether it is written with braces, as
//! `set` commands, or as JSON or XML.

use std::borrow::Cow;

use crate::error::Problem;
use crate::header::CellError;
use crate::import::files::CommandOutput;
use crate::import::syntax::{Element, MOST_DEPTH};

/// JSON and XML wrap each item of these lists in an element, as in `interfaces/interface`. The text
/// forms have no such word.
const WRAPPERS: [[&str; 2]; 6] = [
    ["interfaces", "interface"],
    ["routing-instances", "instance"],
    ["vlans", "vlan"],
    ["bridge-domains", "domain"],
    ["prefix-list", "prefix-list-item"],
    ["policies", "policy"],
];

#[derive(Clone)]
pub struct Statement<'a> {
    pub words: Vec<Cow<'a, str>>,
    pub line: u64,
}

impl Statement<'_> {
    /// Stands for a line that is no statement, so that it is listed as not recognised.
    fn stray(line: u64) -> Self {
        Statement { words: Vec::new(), line }
    }
}

/// The words and punctuation of a configuration, each with its line. Comments are left out.
fn tokens<'a>(output: &CommandOutput<'a>) -> Vec<(&'a str, u64)> {
    let mut rest = output.text;
    let mut line = output.first_line;
    let mut tokens = Vec::new();
    while let Some(first) = rest.chars().next() {
        let through = |end: &str, from: usize| {
            rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len())
        };
        let (length, is_token) = match first {
            '#' => (rest.find('\n').unwrap_or(rest.len()), false),
            '/' if rest.starts_with("/*") => (through("*/", 2), false),
            '"' => (
                rest.match_indices('"')
                    .skip(1)
                    .find(|&(at, _)| !rest[..at].ends_with('\\'))
                    .map_or(rest.len(), |(at, _)| at + 1),
                true,
            ),
            '\n' | '{' | '}' | ';' | '[' | ']' => (1, true),
            _ if first.is_whitespace() => (first.len_utf8(), false),
            _ => {
                let word = rest
                    .split(|c: char| c.is_whitespace() || "{};".contains(c))
                    .next()
                    .unwrap_or(rest);
                // The brackets of `ge-0/0/[1-4]` are part of the word.
                (
                    if word.contains('[') {
                        word.len()
                    } else {
                        word.find(']').unwrap_or(word.len())
                    },
                    true,
                )
            }
        };
        if is_token {
            tokens.push((&rest[..length], line));
        }
        line += rest[..length].matches('\n').count() as u64;
        rest = &rest[length..];
    }
    tokens
}

/// Adds one statement, or one for each item of a list in brackets.
fn push_each<'a>(words: &[&'a str], line: u64, statements: &mut Vec<Statement<'a>>) {
    let statement = |words: &[&'a str]| Statement {
        words: words.iter().map(|word| word.trim_matches('"').into()).collect(),
        line,
    };
    match words.iter().position(|word| *word == "[") {
        None => statements.push(statement(words)),
        Some(at) => statements.extend(
            words[at + 1..]
                .iter()
                .take_while(|item| **item != "]")
                .map(|&item| statement(&[&words[..at], &[item]].concat())),
        ),
    }
}

pub fn statements_of_text<'a>(output: &CommandOutput<'a>) -> Result<Vec<Statement<'a>>, Problem> {
    if output.lines().take(20).any(|(_, line)| line.starts_with("set ")) {
        Ok(of_set_commands(output))
    } else {
        of_braces(output)
    }
}

fn of_set_commands<'a>(output: &CommandOutput<'a>) -> Vec<Statement<'a>> {
    let mut statements = Vec::new();
    let mut deactivated = Vec::new();
    for command in tokens(output).split(|token| token.0 == "\n") {
        match command.iter().map(|token| token.0).collect::<Vec<_>>()[..] {
            ["set", ref words @ ..] => push_each(words, command[0].1, &mut statements),
            ["deactivate", ref words @ ..] => push_each(words, command[0].1, &mut deactivated),
            // The last two are parts of a prompt, such as `{master:0}`.
            [] | ["protect" | "annotate", ..] | ["{", _, "}"] | ["[", "edit", ..] => {}
            _ => statements.push(Statement::stray(command[0].1)),
        }
    }
    statements
        .retain(|statement| !deactivated.iter().any(|off| statement.words.starts_with(&off.words)));
    statements
}

fn of_braces<'a>(output: &CommandOutput<'a>) -> Result<Vec<Statement<'a>>, Problem> {
    let damaged = |line, cause: &'static str| {
        output.problem(
            line,
            CellError::new(
                cause,
                "check that the configuration is whole, and has nothing else in it",
            ),
        )
    };
    let unbalanced = |line| damaged(line, "the braces do not pair up");
    let mut statements = Vec::new();
    // `path` has the words of all open blocks, and `blocks` says where each block's words end.
    let mut path: Vec<&str> = Vec::new();
    let mut blocks: Vec<usize> = Vec::new();
    let mut last_line = output.first_line;
    for (token, line) in tokens(output) {
        if ["\n", "replace:", "protect:"].contains(&token) {
            continue;
        }
        let pending = &path[blocks.last().copied().unwrap_or(0)..];
        if line > last_line && token != "{" && !pending.is_empty() && !pending.contains(&"[") {
            if !blocks.is_empty() {
                return Err(damaged(last_line, "this line ends neither with `;` nor with `{`"));
            }
            statements.push(Statement::stray(last_line));
            path.clear();
        }
        last_line = line;
        match token {
            "{" if blocks.len() < MOST_DEPTH => blocks.push(path.len()),
            ";" if !path.contains(&"inactive:") => push_each(&path, line, &mut statements),
            ";" => {}
            "}" => drop(blocks.pop().ok_or_else(|| unbalanced(line))?),
            _ => {
                path.push(token);
                continue;
            }
        }
        path.truncate(blocks.last().copied().unwrap_or(0));
    }
    if blocks.is_empty() { Ok(statements) } else { Err(unbalanced(last_line)) }
}

pub fn statements_of_tree<'a>(configuration: Element<'a>) -> Vec<Statement<'a>> {
    fn walk<'a>(
        element: Element<'a>,
        parent: &str,
        path: &mut Vec<Cow<'a, str>>,
        statements: &mut Vec<Statement<'a>>,
    ) {
        let name = element.name();
        let before = path.len();
        if name.starts_with('@')
            || ["attributes", "data"].contains(&&*name)
            || path.len() > MOST_DEPTH
            || element.has_attribute("inactive")
        {
            return;
        }
        if !WRAPPERS.contains(&[parent, &name]) {
            path.push(name.clone());
        }
        path.extend(
            [element.get("name"), element.text()].into_iter().filter(|word| !word.is_empty()),
        );
        let count = statements.len();
        for child in element.children().filter(|child| child.name() != "name") {
            walk(child, &name, path, statements);
        }
        if statements.len() == count {
            statements.push(Statement { words: path.clone(), line: element.line() });
        }
        path.truncate(before);
    }
    let mut statements = Vec::new();
    for child in configuration.children() {
        walk(child, "", &mut Vec::new(), &mut statements);
    }
    statements
}
