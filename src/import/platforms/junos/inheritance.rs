//! Adds the statements that a configuration inherits from interface ranges and groups, and the
//! prefixes of `apply-path`.
//!
//! Where two sources give one setting, the configuration's own statement wins, then an interface
//! range, then the group that is applied deepest, and then the one that is listed first.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::routes::junos_prefix;
use super::statements::Statement;
use crate::import::model::vlans_in;
use crate::util::{Glob, Map, in_groups};

/// A group that applies groups in turn is followed this deep.
const MOST_NESTING: usize = 4;
const MOST_IN_RANGE: usize = 4096;

/// Statements that take one value, so that a second one does not add to the first.
#[rustfmt::skip]
const SINGLE_VALUED: [&str; 14] = [
    "vlan-id", "native-vlan-id", "interface-mode", "port-mode", "802.3ad", "source", "destination", "key", "vni",
    "l3-interface", "routing-interface", "instance-type", "group", "fail-filter",
];

type Words<'a> = Vec<Cow<'a, str>>;

/// The statements in force so far.
#[derive(Default)]
struct Merged<'a> {
    statements: Vec<Statement<'a>>,
    /// The settings that have a value. The flag says whether it is a list, to which others add.
    settings: Map<Words<'a>, bool>,
}

/// A use of a group that is not defined stays in the result.
pub fn with_inheritance(statements: Vec<Statement>) -> Vec<Statement> {
    let mut merged = Merged::default();
    let mut groups: Map<String, Vec<Statement>> = Map::default();
    let mut ranges = Vec::new();
    for statement in statements {
        match &statement.words[..] {
            [first, name, rest @ ..] if first == "groups" => {
                let members = groups.entry_ref(&**name).or_default();
                members.extend(
                    (!rest.is_empty())
                        .then(|| Statement { words: rest.to_vec(), line: statement.line }),
                );
            }
            [first, second, _, _, ..] if first == "interfaces" && second == "interface-range" => {
                ranges.push(statement)
            }
            _ => {
                merged.settings.extend(setting_of(&statement.words));
                merged.statements.push(statement);
            }
        }
    }
    for range in in_groups(ranges, |statement| statement.words[2].clone()) {
        merged.add_range(&range);
    }
    for _ in 0..MOST_NESTING {
        merged.apply_groups(&groups);
    }
    merged.statements
}

impl<'a> Merged<'a> {
    fn inherit(&mut self, statement: Statement<'a>) {
        if let Some((setting, is_list)) = setting_of(&statement.words)
            && let Err(earlier) = self.settings.try_insert(setting, is_list)
            && !(is_list && *earlier.entry.get())
        {
            return;
        }
        self.statements.push(statement);
    }

    /// `range` has the statements of one `interfaces interface-range NAME`.
    fn add_range(&mut self, range: &[Statement<'a>]) {
        let configured: BTreeSet<String> = self
            .statements
            .iter()
            .filter(|it| it.words.len() > 2 && it.words[0] == "interfaces")
            .map(|it| it.words[1].to_string())
            .collect();
        let mut members = BTreeSet::new();
        let mut settings = Vec::new();
        for statement in range {
            match &statement.words[3..] {
                [verb, pattern] if verb == "member" => {
                    members.extend(ports_matching(pattern, &configured))
                }
                [verb, first, .., last] if verb == "member-range" => {
                    members.extend(ports_between(first, last, &configured))
                }
                _ => settings.push(statement),
            }
        }
        for member in members {
            for setting in &settings {
                let words =
                    [&["interfaces".into(), member.clone().into()], &setting.words[3..]].concat();
                self.inherit(Statement { words, line: setting.line });
            }
        }
    }

    /// Replaces each `apply-groups` by what it brings in.
    fn apply_groups(&mut self, groups: &Map<String, Vec<Statement<'a>>>) {
        let is_use = |it: &mut Statement| {
            group_named(it, "apply-groups").is_some_and(|(_, name)| groups.contains_key(name))
        };
        let mut uses: Vec<Statement> = self.statements.extract_if(.., is_use).collect();
        uses.sort_by_key(|it| Reverse(it.words.len()));
        let uses: Vec<_> = uses.iter().filter_map(|it| group_named(it, "apply-groups")).collect();
        let exceptions: Vec<Statement> = self
            .statements
            .iter()
            .filter(|it| group_named(it, "apply-groups-except").is_some())
            .cloned()
            .collect();
        // A wildcard also matches a name that only another group brings in.
        let literal = uses.iter().flat_map(|(place, name)| {
            groups[*name].iter().filter(|it| it.words.starts_with(place))
        });
        let existing: Vec<&Statement> = self.statements.iter().chain(literal).collect();
        let mut matches: Map<&[Cow<str>], BTreeSet<&[Cow<str>]>> = Map::default();
        let mut inherited = Vec::new();
        for (place, name) in uses {
            let excepted =
                exceptions.iter().filter_map(|it| group_named(it, "apply-groups-except"));
            let excepted: Vec<_> = excepted
                .filter(|(inner, other)| *other == name && inner.starts_with(place))
                .collect();
            for member in &groups[name] {
                let wild = member
                    .words
                    .iter()
                    .rposition(|word| word.starts_with('<'))
                    .map_or(0, |at| at + 1);
                let (pattern, rest) = member.words.split_at(wild);
                for start in matches
                    .entry(pattern)
                    .or_insert_with(|| starts_matching(pattern, &existing))
                    .iter()
                {
                    let words = [*start, rest].concat();
                    if words.starts_with(place)
                        && !excepted.iter().any(|(inner, _)| words.starts_with(inner))
                    {
                        inherited.push(Statement { words, line: member.line });
                    }
                }
            }
        }
        drop(matches);
        inherited.into_iter().for_each(|statement| self.inherit(statement));
    }
}

/// For `PLACE apply-groups NAME`, the place and the name.
fn group_named<'s, 'a>(
    statement: &'s Statement<'a>,
    verb: &str,
) -> Option<(&'s [Cow<'a, str>], &'s str)> {
    let [place @ .., own_verb, name] = &statement.words[..] else { return None };
    // A chassis cluster has a group for each node. The first node's is taken as the one in use.
    (own_verb == verb).then_some((place, if name == "${node}" { "node0" } else { name }))
}

/// What a statement sets, without its value, and whether it is a list. `None` if it can stand
/// beside any other statement.
fn setting_of<'a>(words: &[Cow<'a, str>]) -> Option<(Words<'a>, bool)> {
    let texts: Vec<&str> = words.iter().map(|word| &**word).collect();
    let named = |length: usize, name: &'static str| [&words[..length], &[name.into()]].concat();
    match texts[..] {
        [.., "filter", direction, _]
            if direction.starts_with("input") || direction.starts_with("output") =>
        {
            let name = if direction.starts_with("input") { "input" } else { "output" };
            Some((named(words.len() - 2, name), direction != name))
        }
        ["firewall", .., "then", "accept" | "discard" | "reject"] => {
            Some((named(words.len() - 1, "accept"), false))
        }
        ["firewall", .., "then", "reject", _] | ["firewall", .., "then", "next", "term"] => {
            Some((named(words.len() - 2, "accept"), false))
        }
        ["interfaces", .., "disable" | "enable"] => Some((named(words.len() - 1, "enable"), false)),
        ["interfaces" | "vlans" | "bridge-domains" | "routing-instances", .., key, _]
            if SINGLE_VALUED.contains(&key) =>
        {
            Some((words[..words.len() - 1].to_vec(), false))
        }
        _ => None,
    }
}

/// The beginnings of statements that fit a pattern such as `interfaces <ge-*> unit <*>`.
fn starts_matching<'s, 'a>(
    pattern: &[impl AsRef<str>],
    statements: &[&'s Statement<'a>],
) -> BTreeSet<&'s [Cow<'a, str>]> {
    let wildcards: Vec<Option<Glob>> = pattern
        .iter()
        .map(|word| Some(Glob::new(word.as_ref().strip_prefix('<')?.strip_suffix('>')?)))
        .collect();
    let fits = |at: usize, word: &str| match &wildcards[at] {
        Some(wildcard) => {
            wildcard.matches(word) && !word.starts_with("apply-") && !word.starts_with('<')
        }
        None => pattern[at].as_ref() == word,
    };
    let starts = statements.iter().filter_map(|it| it.words.get(..pattern.len()));
    starts.filter(|start| start.iter().enumerate().all(|(at, word)| fits(at, word))).collect()
}

/// The ports of `ge-0/0/[0-3,7]`. The dump does not tell which ports a `*` stands for, so that gives
/// the configured ones, and one more with the pattern as its name for all others.
fn ports_matching(pattern: &str, configured: &BTreeSet<String>) -> Vec<String> {
    let mut names = vec![String::new()];
    for (index, part) in pattern.split(['[', ']']).enumerate() {
        let choices: Vec<String> = if index % 2 == 0 {
            vec![part.to_owned()]
        } else {
            vlans_in(part).map(|number| number.to_string()).collect()
        };
        names = names
            .iter()
            .flat_map(|name| choices.iter().map(move |choice| format!("{name}{choice}")))
            .take(MOST_IN_RANGE)
            .collect();
    }
    let wildcards: Vec<Glob> =
        names.iter().filter(|name| name.contains('*')).map(|name| Glob::new(name)).collect();
    names.extend(
        configured.iter().filter(|name| wildcards.iter().any(|it| it.matches(name))).cloned(),
    );
    names
}

/// The ports of `member-range ge-0/0/0 to ge-0/0/9`. A range over several cards is taken like a `*`.
fn ports_between(first: &str, last: &str, configured: &BTreeSet<String>) -> Vec<String> {
    if let Some(((card, from), (last_card, to))) = first.rsplit_once('/').zip(last.rsplit_once('/'))
        && card == last_card
    {
        return ports_matching(&format!("{card}/[{from}-{to}]"), configured);
    }
    let position = |name: &str| {
        let (kind, numbers) = name.split_once('-').unwrap_or((name, ""));
        (
            kind.to_owned(),
            numbers
                .split(['/', ':'])
                .map(|number| number.parse().unwrap_or(0))
                .collect::<Vec<u32>>(),
        )
    };
    let inside = configured
        .iter()
        .filter(|name| (position(first)..=position(last)).contains(&position(name)));
    inside
        .cloned()
        .chain([first.to_owned(), last.to_owned(), format!("{first} to {last}")])
        .collect()
}

/// Replaces each `apply-path` of a prefix list by the addresses that it finds in the configuration.
pub fn expand_paths(statements: &mut Vec<Statement>) {
    let has_path = |it: &mut Statement| {
        it.words.len() == 5 && it.words[1] == "prefix-list" && it.words[3] == "apply-path"
    };
    let paths: Vec<Statement> = statements.extract_if(.., has_path).collect();
    let existing: Vec<&Statement> = statements.iter().collect();
    let mut items = Vec::new();
    for Statement { words, line } in &paths {
        items.push(Statement { words: words[..3].to_vec(), line: *line });
        let pattern: Vec<&str> = words[4].split_whitespace().collect();
        for value in starts_matching(&pattern, &existing).into_iter().filter_map(<[_]>::last) {
            if let Some(prefix) = junos_prefix(value) {
                items.push(Statement {
                    words: [&words[..3], &[prefix.trunc().to_string().into()]].concat(),
                    line: *line,
                });
            }
        }
    }
    statements.append(&mut items);
}
