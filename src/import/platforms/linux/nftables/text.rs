//! The text of `nft list ruleset`: tables, with their sets and chains.

use super::syntax::{NftChain, NftHook, NftSet, NftTable};
use super::text_rule::parse_rule;
use super::tokens::{Cursor, Token, tokens, without_quotes};
use crate::error::Problem;
use crate::header::CellError;
use crate::import::files::CommandOutput;
use crate::import::model::{DNAT_PRIORITY, Hook, SNAT_PRIORITY};
use crate::import::platforms::linux::entries::not_a_line_of;

/// A problem, and the line that it is on.
type Fault = (u32, CellError);

pub fn parse_text(output: &CommandOutput) -> Result<Vec<NftTable>, Problem> {
    let tokens = tokens(output.text, output.first_line.try_into().unwrap_or(u32::MAX));
    let mut cursor = Cursor::new(&tokens, 0);
    let mut tables = Vec::new();
    while let Some(entry) = cursor.entry() {
        // A file for `nft -f` may have these too. Its variables become unknowns.
        if !matches!(entry[0].text, "flush" | "define") {
            tables.push(table(entry).map_err(|(line, error)| output.problem(line.into(), error))?);
        }
    }
    Ok(tables)
}

fn unexpected(entry: &[Token]) -> Fault {
    (entry[0].line, not_a_line_of("nft list ruleset"))
}

/// Splits `chain input { ... }` into its first words and its body.
fn heading_and_body<'a>(entry: &'a [Token<'a>]) -> Result<(Vec<&'a str>, Cursor<'a>), Fault> {
    let open = entry.iter().position(|token| token.text == "{").ok_or_else(|| unexpected(entry))?;
    let mut cursor = Cursor::new(&entry[open..], 0);
    let body = cursor.block().ok_or_else(|| {
        let cause = format!("this {} has no closing brace, so it is cut short", entry[0].text);
        (entry[0].line, CellError::new(cause, "dump it again"))
    })?;
    if !cursor.is_done() {
        return Err(unexpected(cursor.rest));
    }
    Ok((entry[..open].iter().map(|token| token.text).collect(), Cursor::new(body, 0)))
}

fn has_word(tokens: &[Token], word: &str) -> bool {
    tokens.iter().any(|token| token.text == word)
}

fn table(entry: &[Token]) -> Result<NftTable, Fault> {
    let (heading, mut body) = heading_and_body(entry)?;
    let (family, name) = match heading[..] {
        ["table", family @ ("ip" | "ip6" | "inet" | "arp" | "bridge" | "netdev"), name] => {
            (family, name)
        }
        ["table", name] => ("ip", name),
        _ => return Err(unexpected(entry)),
    };
    let mut table =
        NftTable { family: family.to_owned(), name: without_quotes(name), ..NftTable::default() };
    while let Some(entry) = body.entry() {
        match entry[0].text {
            "flags" => table.is_dormant |= has_word(entry, "dormant"),
            "comment" => {}
            _ => add_object(&mut table, entry)?,
        }
    }
    Ok(table)
}

fn add_object(table: &mut NftTable, entry: &[Token]) -> Result<(), Fault> {
    let (heading, body) = heading_and_body(entry)?;
    match heading[..] {
        ["chain", name] => table.chains.push(chain(name, entry[0].line, body, &table.family)?),
        ["set" | "map", name] => drop(table.sets.insert(without_quotes(name), set(body)?)),
        ["limit" | "quota", name] => {
            table.limits.extend([(without_quotes(name), has_word(entry, "over"))])
        }
        ["counter" | "flowtable" | "secmark" | "synproxy" | "meter" | "tunnel", _]
        | ["ct", _, _] => {}
        _ => return Err(unexpected(entry)),
    }
    Ok(())
}

fn set(mut body: Cursor) -> Result<NftSet, Fault> {
    let mut set = NftSet::default();
    while let Some(entry) = body.entry() {
        match entry {
            [first, _, list @ ..] if first.text == "elements" => {
                set.elements = Cursor::new(list, 0).elements().ok_or_else(|| unexpected(entry))?;
            }
            _ => set.changes |= has_word(entry, "dynamic") || has_word(entry, "timeout"),
        }
    }
    Ok(set)
}

fn chain(name: &str, line: u32, mut body: Cursor, family: &str) -> Result<NftChain, Fault> {
    let mut chain = NftChain { name: without_quotes(name), line, ..NftChain::default() };
    while let Some(entry) = body.entry() {
        match entry[0].text {
            "type" => {
                chain.hook = Some(
                    hook(Cursor::new(&entry[1..], 0), family).ok_or_else(|| unexpected(entry))?,
                );
                chain.line = entry[0].line;
            }
            "policy" => match entry {
                [_, policy] if matches!(policy.text, "accept" | "drop") => {
                    chain.drops_the_rest = policy.text == "drop"
                }
                _ => return Err(unexpected(entry)),
            },
            "comment" | "flags" => {}
            _ => chain.rules.push(parse_rule(entry, 0)),
        }
    }
    Ok(chain)
}

/// For `filter hook ingress device "eth0" priority filter + 10`.
fn hook(mut words: Cursor, family: &str) -> Option<NftHook> {
    let is_nat = words.word() == "nat";
    words.takes("hook").then_some(())?;
    let hook = Hook::named(words.word())?;
    let mut devices = Vec::new();
    if words.takes("device") {
        devices.push(without_quotes(words.word()));
    } else if words.takes("devices") && words.takes("=") {
        let names = words.block()?.iter().filter(|token| !matches!(token.text, "," | "\n"));
        devices.extend(names.map(|token| without_quotes(token.text)));
    }
    words.takes("priority").then_some(())?;
    let base = match (words.word(), family == "bridge") {
        ("raw", false) | ("dstnat", true) => -300,
        ("filter", true) => -200,
        ("mangle", false) => -150,
        ("dstnat", false) => DNAT_PRIORITY,
        ("filter", false) => 0,
        ("security", false) => 50,
        ("srcnat", false) | ("out", true) => SNAT_PRIORITY,
        ("srcnat", true) => 300,
        (number, _) => number.parse().ok()?,
    };
    let priority = match words.word() {
        "" => Some(base),
        "+" => base.checked_add(words.word().parse().ok()?),
        "-" => base.checked_sub(words.word().parse().ok()?),
        _ => None,
    };
    Some(NftHook { hook, priority: priority?, is_nat, devices })
}
