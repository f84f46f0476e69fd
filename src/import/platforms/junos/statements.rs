//! A configuration of Junos as a flat list of statements, whether it is written with braces, as
//! `set` commands, or as JSON or XML.

use crate::error::Problem;
use crate::header::CellError;
use crate::import::formats::capture::Printout;
use crate::import::formats::tree::{Element, MOST_DEPTH};
use crate::util::Glob;
use std::borrow::Cow;
use std::collections::BTreeSet;

/// The lists whose items JSON and XML name, and the other forms do not.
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

/// Its words and marks, without comments, each with its line.
fn tokens<'a>(printout: &Printout<'a>) -> Vec<(&'a str, u64)> {
    let (mut rest, mut line, mut tokens) = (printout.text, printout.first_line, Vec::new());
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
            _ => (
                rest.find(|c: char| c.is_whitespace() || "{};[]".contains(c)).unwrap_or(rest.len()),
                true,
            ),
        };
        tokens.extend(is_token.then(|| (&rest[..length], line)));
        line += rest[..length].matches('\n').count() as u64;
        rest = &rest[length..];
    }
    tokens
}

/// One statement, or one for each item of a list in brackets.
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

pub fn statements_of_text<'a>(printout: &Printout<'a>) -> Result<Vec<Statement<'a>>, Problem> {
    let (mut statements, mut deactivated, tokens) = (Vec::new(), Vec::new(), tokens(printout));
    if printout.lines().take(20).any(|(_, line)| line.starts_with("set ")) {
        for command in tokens.split(|token| token.0 == "\n") {
            match command.iter().map(|token| token.0).collect::<Vec<_>>()[..] {
                ["set", ref words @ ..] => push_each(words, command[0].1, &mut statements),
                ["deactivate", ref words @ ..] => push_each(words, command[0].1, &mut deactivated),
                _ => {}
            }
        }
        statements.retain(|statement| {
            !deactivated.iter().any(|off| statement.words.starts_with(&off.words))
        });
        return Ok(statements);
    }
    let unbalanced = |line| {
        printout.problem(
            line,
            CellError::new("the braces do not pair up", "check that the configuration is whole"),
        )
    };
    // The words of all open blocks, and where each block's own end.
    let (mut path, mut blocks): (Vec<&str>, Vec<usize>) = (Vec::new(), Vec::new());
    for &(token, line) in
        tokens.iter().filter(|token| !["\n", "replace:", "protect:"].contains(&token.0))
    {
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
    if blocks.is_empty() {
        Ok(statements)
    } else {
        Err(unbalanced(tokens.last().map_or(1, |token| token.1)))
    }
}

pub fn statements_of_tree<'a>(configuration: Element<'a>) -> Vec<Statement<'a>> {
    fn walk<'a>(
        element: Element<'a>,
        parent: &str,
        path: &mut Vec<Cow<'a, str>>,
        statements: &mut Vec<Statement<'a>>,
    ) {
        let (name, before) = (element.name(), path.len());
        if name.starts_with('@')
            || ["attributes", "data"].contains(&&*name)
            || path.len() > MOST_DEPTH
            || element.is_inactive()
        {
            return;
        }
        path.extend((!WRAPPERS.contains(&[parent, &name])).then(|| name.clone()));
        path.extend(
            [element.get("name"), element.text()].into_iter().filter(|word| !word.is_empty()),
        );
        let count = statements.len();
        element
            .children()
            .filter(|child| child.name() != "name")
            .for_each(|child| walk(child, &name, path, statements));
        if statements.len() == count {
            statements.push(Statement { words: path.clone(), line: element.line() });
        }
        path.truncate(before);
    }
    let mut statements = Vec::new();
    configuration.children().for_each(|child| walk(child, "", &mut Vec::new(), &mut statements));
    statements
}

/// The statements with those of the groups that are applied, which come after the others.
pub fn with_groups(statements: Vec<Statement>) -> Vec<Statement> {
    let (groups, mut own): (Vec<Statement>, Vec<Statement>) = statements
        .into_iter()
        .partition(|statement| statement.words.first().is_some_and(|word| word == "groups"));
    let mut inherited = Vec::new();
    for applying in &own {
        let [place @ .., verb, name] = &applying.words[..] else { continue };
        // Of a cluster's two groups, the first node's stands for the one that is in use.
        let name = if name == "${node}" { "node0" } else { name };
        for member in groups.iter().filter(|member| {
            verb == "apply-groups" && member.words.len() > 2 && member.words[1] == name
        }) {
            let words = &member.words[2..];
            let fits = |pattern: &str, word: &str| {
                pattern.strip_prefix('<').map_or(pattern == word, |glob| {
                    Glob::new(glob.trim_end_matches('>')).matches(word)
                })
            };
            // A wildcard stands for what the configuration itself has there.
            let fixed = words.iter().rposition(|word| word.starts_with('<')).map_or(0, |at| at + 1);
            let matching =
                own.iter().filter_map(|other| other.words.get(..fixed)).filter(|start| {
                    words.iter().zip(*start).all(|(pattern, word)| fits(pattern, word))
                });
            for start in
                matching.take(if fixed == 0 { 1 } else { usize::MAX }).collect::<BTreeSet<_>>()
            {
                let words = [start, &words[fixed..]].concat();
                inherited.extend(
                    words.starts_with(place).then_some(Statement { words, line: member.line }),
                );
            }
        }
    }
    own.append(&mut inherited);
    own
}
