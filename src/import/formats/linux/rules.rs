//! `ip rule`.

use serde_json::Value;

use super::entries::{each_entry, not_a_line_of, spelt, word_after};
use super::route_json::json_word;
use crate::error::{Error, Problem};
use crate::header::CellError;
use crate::import::formats::capture::Printout;
use crate::import::model::{Cidr, Device, RuleStep, TableName, TableRule, parse_number};
use crate::input::snapshot::parse_prefix;

pub fn read_rules(printout: &Printout, device: &mut Device) -> Result<(), Error> {
    let (mut rules, mut is_ipv6) = (Vec::new(), None);
    each_entry(printout, &mut device.warnings, as_text, |line, words| {
        let address =
            ["from", "to"].iter().filter_map(|key| parse_prefix(word_after(words, key)?).ok());
        is_ipv6 = is_ipv6.or(address.map(|prefix| prefix.addr().is_ipv6()).next());
        let origin = format!("{}:{line}", printout.file);
        rules.extend(parse_rule(words)?.map(|rule| TableRule { origin, ..rule }));
        Ok(())
    })?;
    // Only IPv4 has the table `default` among its stock rules.
    let has_last_resort =
        rules.iter().any(|rule| rule.step == RuleStep::Lookup(TableName::LastResort));
    let is_ipv6 = is_ipv6
        .or(printout.asks_for_ipv6())
        .unwrap_or(!has_last_resort && !device.table_rules[0].is_empty());
    let is_alien =
        |rule: &TableRule| rule.destinations.is_some_and(|prefix| prefix.is_ipv6() != is_ipv6);
    if rules.iter().any(is_alien)
        || rules
            .iter()
            .filter(|rule| {
                rule.step == RuleStep::Lookup(TableName::Local)
                    && !rule.is_conditional
                    && rule.interface.is_none()
            })
            .count()
            > 1
    {
        let remedy = "dump `ip -4 rule` and `ip -6 rule` into files of their own";
        return Err(
            Problem::new(printout.file, "these are the rules of both families", remedy).into()
        );
    }
    if !rules.iter().any(|rule| rule.step == RuleStep::Lookup(TableName::Main)) {
        device.warnings.push(format!(
            "{}: no rule leads to the table `main`; is the file cut short?",
            printout.file
        ));
    }
    device.table_rules[usize::from(is_ipv6)] = rules;
    Ok(())
}

/// `None` for a rule that does nothing.
fn parse_rule(words: &[&str]) -> Result<Option<TableRule>, CellError> {
    let (mut rule, mut step) = (TableRule::of(RuleStep::Other), None);
    let mut words = words.iter().copied();
    words
        .next()
        .and_then(|first| first.strip_suffix(':')?.parse::<u32>().ok())
        .ok_or_else(|| not_a_line_of("ip rule"))?;
    let mut is_negated = false;
    while let Some(word) = words.next() {
        let mut value = || words.next().ok_or_else(|| not_a_line_of("ip rule"));
        match word {
            "not" => is_negated = true,
            "from" => rule.is_conditional |= !matches!(value()?, "all" | "0.0.0.0/0" | "::/0"),
            "to" => {
                rule.destinations = Some(value()?)
                    .filter(|to| *to != "all")
                    .map(parse_prefix)
                    .transpose()?
                    .map(Cidr::from)
            }
            "iif" | "oif" => {
                rule.is_conditional |= rule.interface.replace(value()?.to_owned()).is_some()
            }
            "lookup" | "table" => {
                step = Some(match value()? {
                    "[l3mdev-table]" => RuleStep::LookupVrf,
                    table => RuleStep::Lookup(TableName::of_linux(table)),
                });
            }
            "suppress_prefixlength" => {
                rule.least_length = parse_number(value()?)?.min(128) as u32 + 1
            }
            "blackhole" | "unreachable" | "prohibit" => {
                // The rule that ends the lookups of a VRF which found nothing.
                step = Some(if step == Some(RuleStep::LookupVrf) {
                    RuleStep::DiscardInVrf
                } else {
                    RuleStep::Discard
                });
            }
            "goto" | "nat" | "masquerade" => step = Some(RuleStep::Other),
            "nop" | "[detached]" => return Ok(None),
            "proto" | "realms" => drop(value()?),
            _ => rule.is_conditional = true,
        }
    }
    if is_negated {
        rule = TableRule {
            least_length: rule.least_length,
            is_conditional: true,
            ..TableRule::of(RuleStep::Other)
        };
    }
    Ok(Some(TableRule { step: step.ok_or_else(|| not_a_line_of("ip rule"))?, ..rule }))
}

fn as_text(rule: &Value) -> String {
    let mut text = format!("{}: ", rule["priority"]);
    for (member, value) in rule.as_object().into_iter().flatten() {
        let with_length = |word: &str, length: &str| match rule.get(length) {
            Some(length) => format!("{word} {}/{length} ", json_word(value)),
            None => spelt(rule, member, word),
        };
        text += &match member.as_str() {
            "priority" | "srclen" | "dstlen" | "protocol" | "action" | "flow_to" | "flow_from" => {
                String::new()
            }
            "src" => with_length("from", "srclen"),
            "dst" => with_length("to", "dstlen"),
            "l3mdev" => "lookup [l3mdev-table] ".to_owned(),
            "suppress_prefixlen" => spelt(rule, member, "suppress_prefixlength"),
            "iif_detached" | "oif_detached" => "[detached] ".to_owned(),
            _ => spelt(rule, member, member),
        };
    }
    text + &spelt(rule, "action", "")
}
