//! `ip rule`.

use serde_json::Value;

use super::entries::{each_entry, member_as_words, not_a_line_of};
use super::protocols::linux_protocol;
use super::route_json::json_word;
use crate::error::{Error, Problem};
use crate::header::{CellError, Family, HasFamily, Values};
use crate::import::files::CommandOutput;
use crate::import::model::{
    Cidr, Device, MaskedMark, MatchColumn, RuleStep, TableName, TableRule, parse_number,
    prefix_values,
};
use crate::import::syntax::{port_number, value_range, word_after};
use crate::input::snapshot::parse_prefix;

pub fn read_rules(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let mut rules = Vec::new();
    let mut family = None;
    let mut is_mixed = false;
    each_entry(output, &mut device.warnings, as_text, |line, words| {
        let address =
            ["from", "to"].iter().filter_map(|key| parse_prefix(word_after(words, key)?).ok());
        for own in address.map(|prefix| prefix.family()) {
            is_mixed |= *family.get_or_insert(own) != own;
        }
        let origin = format!("{}:{line}", output.file);
        rules.extend(parse_rule(words)?.map(|rule| TableRule { origin, ..rule }));
        Ok(())
    })?;
    // Only IPv4 has the table `default` among its stock rules.
    let has_last_resort =
        rules.iter().any(|rule| rule.step == RuleStep::Lookup(TableName::LastResort));
    let family = family
        .or(output.command.family)
        .unwrap_or(Family::of(!has_last_resort && !device.table_rules[Family::Ipv4].is_empty()));
    if is_mixed
        || rules
            .iter()
            .filter(|rule| {
                rule.step == RuleStep::Lookup(TableName::Local)
                    && !rule.is_conditional
                    && rule.interface.is_none()
                    && rule.mark.is_none()
                    && rule.criteria.0.is_empty()
            })
            .count()
            > 1
    {
        let remedy = "dump `ip -4 rule` and `ip -6 rule` into files of their own";
        return Err(
            Problem::new(output.file, "these are the rules of both families", remedy).into()
        );
    }
    if !rules.iter().any(|rule| rule.step == RuleStep::Lookup(TableName::Main)) {
        device.warnings.push(format!(
            "{}: no rule leads to the table `main`; is the file cut short?",
            output.file
        ));
    }
    device.table_rules[family] = rules;
    Ok(())
}

/// `None` for a rule that does nothing.
fn parse_rule(words: &[&str]) -> Result<Option<TableRule>, CellError> {
    let mut rule = TableRule::of(RuleStep::Other);
    let mut step = None;
    let mut is_detached = false;
    let mut words = words.iter().copied();
    rule.priority = words
        .next()
        .and_then(|first| first.strip_suffix(':')?.parse::<u32>().ok())
        .ok_or_else(|| not_a_line_of("ip rule"))?;

    while let Some(word) = words.next() {
        let mut value = || words.next().ok_or_else(|| not_a_line_of("ip rule"));
        match word {
            "not" => rule.is_negated = true,
            "from" => {
                if let Some(from) = Some(value()?)
                    .filter(|from| *from != "all")
                    .map(parse_prefix)
                    .transpose()?
                    .filter(|from| from.prefix_len() > 0)
                {
                    rule.criteria.require(MatchColumn::Src, vec![prefix_values(from)]);
                }
            }
            "ipproto" | "sport" | "dport" => {
                let (column, values) = match (word, value()?) {
                    ("ipproto", name) => (
                        MatchColumn::Proto,
                        linux_protocol(name.trim_start_matches("ipproto-")).map(Values::one),
                    ),
                    (_, ports) => (
                        if word == "sport" { MatchColumn::Sport } else { MatchColumn::Dport },
                        value_range(ports, '-', port_number),
                    ),
                };
                rule.is_conditional |= values.is_none();
                if let Some(values) = values {
                    rule.criteria.require(column, vec![values]);
                }
            }
            "fwmark" => {
                rule.mark =
                    Some(MaskedMark::parse(value()?).ok_or_else(|| not_a_line_of("ip rule"))?)
            }
            "to" => {
                rule.destinations = Some(value()?)
                    .filter(|to| *to != "all")
                    .map(parse_prefix)
                    .transpose()?
                    .map(Cidr::from)
            }
            "iif" => rule.interface = Some(value()?.to_owned()),
            "oif" => rule.out_interface = Some(value()?.to_owned()),
            "lookup" | "table" => {
                step = Some(match value()? {
                    "[l3mdev-table]" => RuleStep::LookupVrf,
                    table => RuleStep::Lookup(TableName::of_linux(table)),
                });
            }
            "suppress_prefixlength" => {
                rule.min_length = parse_number(value()?)?.min(128) as u32 + 1
            }
            "blackhole" | "unreachable" | "prohibit" => {
                // `l3mdev unreachable` ends the lookup of a VRF whose table had no route.
                step = Some(if step == Some(RuleStep::LookupVrf) {
                    RuleStep::DiscardInVrf
                } else {
                    RuleStep::Discard
                });
            }
            "goto" => {
                step = Some(RuleStep::Goto(parse_number(value()?)?.try_into().unwrap_or(u32::MAX)))
            }
            "nat" | "masquerade" => step = Some(RuleStep::Other),
            "nop" | "[unresolved]" | "unresolved" => return Ok(None),
            // Its interface is gone. No packet comes from there, so with `not` the rule takes all.
            "[detached]" => is_detached = true,
            "proto" | "realms" => drop(value()?),
            _ => rule.is_conditional = true,
        }
    }

    let step = step.ok_or_else(|| not_a_line_of("ip rule"))?;
    if is_detached {
        let TableRule { priority, min_length, .. } = rule;
        return Ok(rule.is_negated.then(|| TableRule {
            priority,
            min_length,
            ..TableRule::of(step)
        }));
    }
    Ok(Some(TableRule { step, ..rule }))
}

fn as_text(rule: &Value) -> String {
    let mut text = format!("{}: ", rule["priority"]);
    for (member, value) in rule.as_object().into_iter().flatten() {
        let with_length = |word: &str, length: &str| match rule.get(length) {
            Some(length) => format!("{word} {}/{length} ", json_word(value)),
            None => member_as_words(rule, member, word),
        };
        text += &match member.as_str() {
            "priority" | "srclen" | "dstlen" | "protocol" | "action" | "flow_to" | "flow_from" => {
                String::new()
            }
            "src" => with_length("from", "srclen"),
            "fwmask" | "sport_end" | "dport_end" | "sport_mask" | "dport_mask" => String::new(),
            "fwmark" => format!(
                "fwmark {}/{} ",
                json_word(value),
                rule.get("fwmask").map_or("0xffffffff".to_owned(), json_word)
            ),
            "sport_start" | "dport_start" => {
                format!("{} {value}-{} ", &member[..5], rule[member.replace("start", "end")])
            }
            "dst" => with_length("to", "dstlen"),
            "l3mdev" => "lookup [l3mdev-table] ".to_owned(),
            "suppress_prefixlen" => member_as_words(rule, member, "suppress_prefixlength"),
            "iif_detached" | "oif_detached" => "[detached] ".to_owned(),
            _ => member_as_words(rule, member, member),
        };
    }
    text + &member_as_words(rule, "action", "")
}
