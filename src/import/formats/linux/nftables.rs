//! `nft list ruleset`, as far as to tell at which hooks it may change the fate of which packets.

use super::entries::word_after;
use crate::header::Values;
use crate::import::formats::capture::Printout;
use crate::import::formats::json::json_start;
use crate::import::formats::value_names::{port_number, protocol_number, value_range};
use crate::import::model::{
    ChainRule, ChainTarget, ChainTest, Criteria, Device, HOOKS, MatchColumn, NetfilterTable,
    prefix_values,
};
use crate::input::snapshot::parse_prefix;
use std::collections::BTreeMap;

/// The words of the rules that can.
#[rustfmt::skip]
const DECISIVE: [&str; 14] = [
    "drop", "reject", "dnat", "snat", "masquerade", "redirect", "tproxy", "fwd", "queue", "set", "mangle", "xt", "notrack", "vmap",
];

/// A chain, with the words of its rules.
#[derive(Default)]
struct NativeChain<'a> {
    hook: Option<String>,
    rules: Vec<(u64, Vec<&'a str>)>,
}

pub fn read_nftables(printout: &Printout, device: &mut Device) {
    if json_start(printout.head().text).is_some_and(|start| {
        printout.text[start..].trim_start_matches(['{', ' ', '\n']).starts_with("\"nftables")
    }) {
        let decides = DECISIVE
            .iter()
            .any(|word| *word != "set" && printout.text.contains(&format!("\"{word}\"")));
        return HOOKS.iter().filter(|_| decides).for_each(|hook| {
            add(printout, device, ["inet", ""], hook, (printout.first_line, &[]))
        });
    }
    let mut tables: Vec<([&str; 2], BTreeMap<&str, NativeChain>)> = Vec::new();
    let mut chain = None;
    for (number, line) in printout.lines() {
        let words: Vec<&str> = line
            .split([' ', '\t', ';', ','])
            .filter(|word| !word.is_empty())
            .take_while(|word| !["comment", "#"].contains(word))
            .collect();
        match (&words[..], tables.last_mut().zip(chain)) {
            (["table", family, name, ..], _) => tables.push(([family, name], BTreeMap::new())),
            (["chain", name, ..], _) => chain = Some(*name),
            (["}"], _) => chain = None,
            (_, Some(((_, chains), name))) => {
                let own = chains.entry(name).or_default();
                own.hook = own.hook.take().or(word_after(&words, "hook").map(str::to_uppercase));
                own.rules.push((number, words));
            }
            _ => {}
        }
    }
    for (table, chains) in &tables {
        // A chain that is jumped to is not followed: it matters if any such chain does.
        let decides = |words: &[&str]| words.iter().any(|word| DECISIVE.contains(word));
        let do_others = chains
            .values()
            .filter(|chain| chain.hook.is_none())
            .flat_map(|chain| &chain.rules)
            .any(|rule| decides(&rule.1));
        for chain in chains.values() {
            let hook = match chain.hook.as_deref() {
                Some("INGRESS") => "PREROUTING",
                Some("EGRESS") => "POSTROUTING",
                Some(hook) => hook,
                None => continue,
            };
            let deciding = chain.rules.iter().filter(|(_, words)| {
                decides(words) || do_others && (words.contains(&"jump") || words.contains(&"goto"))
            });
            deciding.for_each(|(line, words)| add(printout, device, *table, hook, (*line, words)));
        }
    }
}

/// An unknown for all that a rule can match. The matches that are not read only narrow it.
fn add(
    printout: &Printout,
    device: &mut Device,
    [family, table]: [&str; 2],
    hook: &str,
    (line, words): (u64, &[&str]),
) {
    let families: &[bool] = match family {
        "ip" => &[false],
        "ip6" => &[true],
        "arp" => &[],
        _ => &[false, true],
    };
    let is_joined = words.contains(&".");
    for &is_ipv6 in families {
        let mut rule = ChainRule {
            target: ChainTarget::Unknown("a rule of nftables".to_owned()),
            mirrored_table: NetfilterTable::named(table).filter(|_| matches!(family, "ip" | "ip6")),
            origin: format!("{}:{line}", printout.file),
            ..ChainRule::default()
        };
        let mut criteria = Criteria::default();
        let matches = words.split(|word| DECISIVE.contains(word)).next().unwrap_or_default();
        for &[kind, key, value] in matches.array_windows().filter(|_| !is_joined) {
            let prefix = parse_prefix(value).ok().map(|prefix| {
                Vec::from_iter((prefix.addr().is_ipv6() == is_ipv6).then(|| prefix_values(prefix)))
            });
            match (kind, key, prefix, value_range(value, '-', port_number)) {
                ("ip" | "ip6", "saddr", Some(values), _) => {
                    criteria.require(MatchColumn::Src, values)
                }
                ("ip" | "ip6", "daddr", Some(values), _) => {
                    criteria.require(MatchColumn::Dst, values)
                }
                ("tcp" | "udp", "sport" | "dport", _, Some(ports)) => {
                    criteria.require(
                        MatchColumn::Proto,
                        protocol_number(kind).map(Values::one).into_iter().collect(),
                    );
                    criteria.require(
                        if key == "sport" { MatchColumn::Sport } else { MatchColumn::Dport },
                        vec![ports],
                    );
                }
                ("ct", "state", ..)
                    if ["established", "related", "invalid"].contains(&value)
                        && !words.contains(&"new") =>
                {
                    rule.tests.push((ChainTest::Always, false))
                }
                _ => {}
            }
        }
        rule.criteria.extend(criteria.is_possible().then_some(criteria));
        device.rulesets[usize::from(is_ipv6)]
            .entry((NetfilterTable::Native, hook.to_owned()))
            .or_default()
            .rules
            .push(rule);
    }
}
