//! Gives each interface the statements that it inherits, so that no later step need know of them.
//!
//! | defined by | used with | on |
//! |---|---|---|
//! | `port-profile NAME` | `inherit port-profile NAME` | NX-OS |
//! | `template NAME` | `source template NAME` | IOS |
//! | `interface profile NAME` | `profile NAME` | EOS |
//! | `group NAME`, with `interface 'PATTERN'` | `apply-group NAME`, also at the top | IOS-XR |

use regex_lite::Regex;

use super::statements::ConfigStatement;
use crate::util::{Map, Set};

/// A profile that is nested deeper than this is taken to inherit itself.
const MOST_NESTING: usize = 8;
const MOST_IN_RANGE: u32 = 4096;

#[derive(Default)]
struct Definitions<'a> {
    profiles: Map<String, Vec<ConfigStatement<'a>>>,
    /// The blocks of each group, each with the pattern of the interfaces that it is for.
    groups: Map<String, Vec<(Regex, Vec<ConfigStatement<'a>>)>>,
    /// The groups that apply to all interfaces.
    global_groups: Vec<String>,
}

/// The statements without the definitions, and with one block for each interface of a range. A
/// use of something that is not defined stays as it is.
pub fn with_inheritance(statements: Vec<ConfigStatement>) -> Vec<ConfigStatement> {
    let mut definitions = Definitions::default();
    let mut rest = Vec::new();
    for statement in statements {
        if !definitions.take(&statement, &mut rest) {
            rest.extend(each_of_range(statement));
        }
    }
    for statement in &mut rest {
        if let ["interface", "preconfigure", name, ..] | ["interface", name, ..] =
            statement.words()[..]
        {
            statement.children = definitions.of_interface(name, &statement.children);
        }
    }
    rest
}

impl<'a> Definitions<'a> {
    /// Tells whether the statement was a definition. What a group has beside interfaces goes to `rest`.
    fn take(
        &mut self,
        statement: &ConfigStatement<'a>,
        rest: &mut Vec<ConfigStatement<'a>>,
    ) -> bool {
        let mut children = statement.children.clone();
        let name = match statement.words()[..] {
            ["port-profile", "type", _, name] | ["port-profile", name] => {
                let is_enabled = children.iter().any(|child| child.text == "state enabled");
                children.retain(|child| is_enabled && child.text != "state enabled");
                name
            }
            ["template", name] => name,
            ["interface", "profile", name] => {
                for child in &mut children {
                    child.text = child.text.trim_start_matches("command ").to_owned().into();
                }
                name
            }
            ["group", name] => {
                let blocks = self.groups.entry_ref(name).or_default();
                for child in children {
                    match interface_pattern(&child) {
                        Some(pattern) => blocks.push((pattern, child.children)),
                        None if child.text.starts_with("interface") => rest.push(ConfigStatement {
                            text: format!("group {}", child.text).into(),
                            ..child
                        }),
                        None => rest.push(child),
                    }
                }
                return true;
            }
            ["apply-group", ref names @ ..] => {
                self.global_groups.extend(names.iter().map(|&name| name.to_owned()));
                return true;
            }
            _ => return false,
        };
        self.profiles.insert(name.to_owned(), children);
        true
    }

    fn of_interface(
        &self,
        interface: &str,
        own: &[ConfigStatement<'a>],
    ) -> Vec<ConfigStatement<'a>> {
        let mut groups: Vec<&str> = Vec::new();
        let mut excluded: Vec<&str> = Vec::new();
        let mut statements = Vec::new();
        for statement in own {
            match statement.words()[..] {
                ["apply-group", ref names @ ..]
                    if names.iter().all(|&name| self.groups.contains_key(name)) =>
                {
                    groups.extend(names)
                }
                ["exclude-group", ref names @ ..] => excluded.extend(names),
                _ => statements.push(statement.clone()),
            }
        }
        groups.extend(
            self.global_groups.iter().map(String::as_str).filter(|name| !excluded.contains(name)),
        );
        let mut statements = self.with_profiles(statements, 0);
        for (pattern, block) in
            groups.into_iter().filter_map(|name| self.groups.get(name)).flatten()
        {
            if pattern.is_match(interface) {
                statements = merged(block.clone(), statements);
            }
        }
        statements
    }

    fn with_profiles(
        &self,
        mut own: Vec<ConfigStatement<'a>>,
        depth: usize,
    ) -> Vec<ConfigStatement<'a>> {
        let mut inherited = Vec::new();
        own.retain(|statement| match statement.words()[..] {
            ["inherit", "port-profile", name]
            | ["source", "template", name]
            | ["profile", name]
                if depth < MOST_NESTING
                    && inherited.is_empty()
                    && let Some(profile) = self.profiles.get(name) =>
            {
                inherited = self.with_profiles(profile.clone(), depth + 1);
                false
            }
            _ => true,
        });
        merged(inherited, own)
    }
}

fn interface_pattern(block: &ConfigStatement) -> Option<Regex> {
    let pattern = block
        .text
        .strip_prefix("interface ")?
        .trim_end_matches(" l2transport")
        .trim_matches(['\'', '"']);
    Regex::new(&format!("^(?:{pattern})$")).ok()
}

/// The inherited statements that no own one overrides, and then the own ones.
fn merged<'a>(
    mut inherited: Vec<ConfigStatement<'a>>,
    own: Vec<ConfigStatement<'a>>,
) -> Vec<ConfigStatement<'a>> {
    if !inherited.is_empty() {
        let overridden: Set<String> = own.iter().map(setting_of).collect();
        inherited.retain(|statement| !overridden.contains(&setting_of(statement)));
    }
    inherited.extend(own);
    inherited
}

/// What a statement sets, without the value. It is `ip access-group in` for `ip access-group web in`.
fn setting_of(statement: &ConfigStatement) -> String {
    let words = statement.words();
    let words = words.strip_prefix(&["no"]).unwrap_or(&words);
    if let Some(at) =
        words.iter().position(|word| ["access-group", "traffic-filter"].contains(word))
    {
        let is_inbound = words[at..].iter().skip(2).any(|word| ["in", "ingress"].contains(word));
        return format!("{} {}", words[..=at].join(" "), if is_inbound { "in" } else { "out" });
    }
    words[..words.len().saturating_sub(1).max(1).min(words.len())].join(" ")
}

/// One block for each interface of `interface range Gi0/1 - 4, Gi0/7` or `interface Ethernet1/1-4`.
fn each_of_range(statement: ConfigStatement) -> Vec<ConfigStatement> {
    let Some(list) = statement.text.strip_prefix("interface ") else { return vec![statement] };
    let list = list.trim_start_matches("range ").replace(" - ", "-");
    let mut names = Vec::new();
    let mut stem = "";
    for item in list.split(',').map(str::trim) {
        let split = item
            .rsplit_once('-')
            .and_then(|(start, last)| Some((start, last.parse::<u32>().ok()?)));
        let start = split.map_or(item, |split| split.0);
        let own_stem = start.trim_end_matches(|c: char| c.is_ascii_digit());
        let Ok(first) = start[own_stem.len()..].parse::<u32>() else { return vec![statement] };
        // In `Ethernet1,3` the second item has no name of its own.
        stem = if own_stem.is_empty() { stem } else { own_stem };
        let last = split.map_or(first, |split| split.1).min(first.saturating_add(MOST_IN_RANGE));
        names.extend((first..=last).map(|number| format!("interface {stem}{number}")));
    }
    if names.len() < 2 && !statement.text.starts_with("interface range ") {
        return vec![statement];
    }
    names
        .into_iter()
        .map(|text| ConfigStatement { text: text.into(), ..statement.clone() })
        .collect()
}
