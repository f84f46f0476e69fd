//! `iptables-save` and `ip6tables-save`.

use super::entries::not_a_line_of;
use crate::error::{Error, Problem, Problems};
use crate::header::{CellError, Family, Rewrite, Values, bits_of, known_field};
use crate::import::formats::capture::Printout;
use crate::import::formats::value_names::{
    dscp_number, icmp_message, number_below, port_number, protocol_number, value_range,
};
use crate::import::model::{
    ChainRule, ChainTarget, ChainTest, Criteria, Device, Marking, MatchColumn, NetfilterTable,
    other_values, prefix_values,
};
use crate::input::snapshot::parse_prefix;
use ipnet::IpNet;
use std::net::IpAddr;

/// The targets that leave a packet and its way as they are.
#[rustfmt::skip]
const IDLE_TARGETS: [&str; 12] = [
    "LOG", "NFLOG", "ULOG", "TRACE", "TCPMSS", "CHECKSUM", "AUDIT", "CLASSIFY", "TCPOPTSTRIP", "SECMARK", "CONNSECMARK", "IDLETIMER",
];
/// The options that are read, or that change nothing, with the number of their values.
#[rustfmt::skip]
const OPTIONS: [(&str, usize); 12] = [
    ("--tcp-flags", 2), ("--match-set", 2), ("--set", 2), ("-c", 2), ("--syn", 0), ("-f", 0), ("--random", 0),
    ("--random-fully", 0), ("--persistent", 0), ("--notrack", 0), ("--save-mark", 0), ("--restore-mark", 0),
];
/// The modules all of whose options are looked at.
#[rustfmt::skip]
const MODULES: [&str; 17] = [
    "tcp", "udp", "sctp", "udplite", "icmp", "icmp6", "multiport", "iprange", "conntrack", "state", "mark", "connmark", "set",
    "addrtype", "statistic", "comment", "dscp",
];
/// A range of more addresses than this is no longer a few branches.
const MOST_NAT_ADDRESSES: u128 = 256;

pub fn read_iptables(printout: &Printout, device: &mut Device) -> Result<(), Error> {
    let of_header = ["by iptables", "by ip6tables"]
        .iter()
        .position(|mark| printout.text.contains(mark))
        .map(|family| family == 1);
    let of_addresses = || {
        printout
            .text
            .split_whitespace()
            .find_map(|word| word.parse::<IpNet>().ok())
            .map(|prefix| prefix.addr().is_ipv6())
    };
    let mut is_ipv6 = of_header.or_else(of_addresses).or(printout.asks_for_ipv6()).unwrap_or(false);
    let (mut table, mut is_legacy, mut problems) = (None, false, Problems::default());
    for (number, line) in printout.lines_with_hashes() {
        let (origin, words) = (format!("{}:{number}", printout.file), shell_words(line));
        let words = if words[0].starts_with('[') { &words[1..] } else { &words[..] };
        let ruleset = &mut device.rulesets[usize::from(is_ipv6)];
        let in_use = &mut device.backends[usize::from(is_ipv6)].in_use;
        let outcome = match (words, table) {
            (["#", "Generated", "by", program, ..], _) => {
                is_ipv6 = program.starts_with("ip6");
                is_legacy = !line.contains("nf_tables") && !program.contains("-nft");
                device.has_iptables_nft |= !is_legacy;
                device.backends[usize::from(is_ipv6)].has_legacy_dump |= is_legacy;
                continue;
            }
            (["#", "Warning:", what, ..], _) if what.contains("-legacy") => {
                device.backends[usize::from(what.starts_with("ip6"))].legacy_warning = Some(origin);
                continue;
            }
            ([first, ..], _) if first.starts_with('#') => continue,
            ([name], None)
                if let Some(named) = name.strip_prefix('*').and_then(NetfilterTable::named) =>
            {
                table = Some(named);
                continue;
            }
            (["COMMIT"], Some(_)) => {
                table = None;
                continue;
            }
            ([name, policy, ..], Some(table)) if name.starts_with(':') => {
                in_use.extend((*policy == "DROP").then_some((table, is_legacy)));
                let chain = ruleset.entry((table, name[1..].to_owned())).or_default();
                (chain.drops_the_rest, chain.origin) =
                    (chain.drops_the_rest || *policy == "DROP", origin);
                continue;
            }
            (["-A", name, options @ ..], Some(table)) => {
                in_use.insert((table, is_legacy));
                let is_chain = |name: &str| ruleset.contains_key(&(table, name.to_owned()));
                let rule = rule_of(options, is_ipv6, name, &is_chain)
                    .map(|rule| ChainRule { origin, ..rule });
                rule.map(|rule| {
                    ruleset.entry((table, (*name).to_owned())).or_default().rules.push(rule)
                })
            }
            _ => Err(not_a_line_of("iptables-save")),
        };
        outcome
            .unwrap_or_else(|error| problems.push(printout.problem(number, error).quoting(line)));
    }
    if table.is_some() {
        problems.push(Problem::new(
            printout.file,
            "the last table has no COMMIT, so it is cut short",
            "dump it again",
        ));
    }
    problems.into_result()
}

/// A quoted text is one word, with its quotes.
fn shell_words(line: &str) -> Vec<&str> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    let is_gap = |c: char| {
        is_quoted ^= c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        c.is_ascii_whitespace() && !is_quoted
    };
    line.split(is_gap).filter(|word| !word.is_empty()).collect()
}

/// An option with its values.
struct RuleOption<'a> {
    name: &'a str,
    values: &'a [&'a str],
    is_negated: bool,
}

fn options_of<'a>(mut words: &'a [&'a str]) -> Vec<RuleOption<'a>> {
    let (mut options, mut is_negated) = (Vec::new(), false);
    while let Some(&name) = words.split_off_first() {
        if name == "!" {
            is_negated = true;
            continue;
        }
        let unflagged =
            words.iter().take_while(|word| !word.starts_with('-') && **word != "!").count();
        let known =
            OPTIONS.iter().find(|known| known.0 == name).map(|known| known.1.min(unflagged));
        let count =
            if name == "--comment" { 1.min(words.len()) } else { known.unwrap_or(unflagged) };
        options.push(RuleOption {
            name,
            values: words.split_off(..count).unwrap_or_default(),
            is_negated: std::mem::take(&mut is_negated),
        });
    }
    options
}

fn rule_of(
    words: &[&str],
    is_ipv6: bool,
    chain: &str,
    is_chain: &dyn Fn(&str) -> bool,
) -> Result<ChainRule, CellError> {
    let options = options_of(words);
    let (matches, target) = options.split_at(
        options.iter().position(|it| matches!(it.name, "-j" | "-g")).unwrap_or(options.len()),
    );
    let (mut rule, mut module) =
        (ChainRule { criteria: vec![Criteria::default()], ..ChainRule::default() }, "");
    for option in matches {
        if let ("-m", [name]) = (option.name, option.values) {
            module = name;
        }
        let is_known = option.name.len() == 2 && option.name != "-m" || MODULES.contains(&module);
        if !is_known || take_match(&mut rule, option, module, is_ipv6)?.is_none() {
            rule.doubt.get_or_insert_with(|| {
                if is_known { format!("`{}`", option.name) } else { format!("`-m {module}`") }
            });
        }
    }
    if let [RuleOption { name: how, values: [name], .. }, settings @ ..] = target {
        rule.target = match *how {
            "-g" if is_chain(name) => ChainTarget::Goto((*name).to_owned()),
            _ if is_chain(name) => ChainTarget::Jump((*name).to_owned()),
            _ => target_of(name, settings, is_ipv6, chain)
                .unwrap_or_else(|| ChainTarget::Unknown(format!("`-j {name}`"))),
        };
    } else if !target.is_empty() {
        return Err(not_a_line_of("iptables-save"));
    }
    Ok(rule)
}

/// `None` for an option that is not modelled.
fn take_match(
    rule: &mut ChainRule,
    option: &RuleOption,
    module: &str,
    is_ipv6: bool,
) -> Result<Option<()>, CellError> {
    let (wanted, value) = (!option.is_negated, option.values.first().copied().unwrap_or_default());
    let ports = || {
        value.split(',').map(|item| value_range(item, ':', port_number)).collect::<Option<Vec<_>>>()
    };
    let own = |word: &str| {
        word.parse::<IpAddr>().ok().filter(|address| address.is_ipv6() == is_ipv6).map(bits_of)
    };
    let side = |is_source| if is_source { MatchColumn::Src } else { MatchColumn::Dst };
    let mut test =
        |test: Option<ChainTest>, wanted| Ok(test.map(|test| rule.tests.push((test, wanted))));
    let (columns, values): (&[MatchColumn], Option<Vec<Values>>) = match option.name {
        "-m" | "-c" | "--comment" => return Ok(Some(())),
        "-i" => return test(Some(ChainTest::InInterface(value.to_owned())), wanted),
        "-o" => return test(Some(ChainTest::OutInterface(value.to_owned())), wanted),
        "--mark" if module == "mark" => {
            return test(Marking::parse(value).map(ChainTest::Mark), wanted);
        }
        "--mark" => return test(Marking::parse(value).map(ChainTest::ConnectionMark), wanted),
        "--ctstate" | "--state" => {
            return test(
                Some(ChainTest::State(value.split(',').map(str::to_owned).collect())),
                wanted,
            );
        }
        "--match-set" | "--set" => {
            return test(
                option.values.get(1).map(|sides| {
                    ChainTest::Set(
                        value.to_owned(),
                        sides.split(',').map(|side| side == "src").collect(),
                    )
                }),
                wanted,
            );
        }
        "--src-type" | "--dst-type" if value == "LOCAL" => {
            return test(Some(ChainTest::Local(side(option.name == "--src-type"))), wanted);
        }
        // The first packet of a flow is whole, and of TCP it is a SYN.
        "-f" => return test(Some(ChainTest::Always), !wanted),
        "--syn" => return test(Some(ChainTest::Always), wanted),
        "--tcp-flags" => {
            let has_syn = |flags: &str| flags.split(',').any(|flag| flag == "SYN" || flag == "ALL");
            let holds = |set: &&str| *set == if has_syn(value) { "SYN" } else { "NONE" };
            return test(
                Some(ChainTest::Always),
                option.values.get(1).is_some_and(holds) == wanted,
            );
        }
        "--mode" | "--every" | "--packet" | "--probability" if module == "statistic" => {
            let share = if option.name == "--every" {
                value.parse().map(|every: f64| 1.0 / every)
            } else {
                value.parse()
            };
            rule.is_random |= share
                .as_ref()
                .is_ok_and(|share| option.name != "--packet" && (0.0 < *share && *share < 1.0));
            return test(
                Some(ChainTest::Always),
                option.name == "--packet"
                    || !share
                        .is_ok_and(|share: f64| if wanted { share <= 0.0 } else { share >= 1.0 }),
            );
        }
        "-s" | "-d" => {
            let (address, mask) = value.split_once('/').unwrap_or((value, ""));
            let masked = own(address)
                .zip(own(mask))
                .map(|(address, mask)| Values::masked(address, mask, side(true).bits(is_ipv6)));
            let prefix = || {
                parse_prefix(value)
                    .ok()
                    .filter(|prefix| prefix.addr().is_ipv6() == is_ipv6)
                    .map(prefix_values)
            };
            let values = masked.or_else(prefix).ok_or_else(|| {
                CellError::new(
                    "not an address of this table's family",
                    "dump each family into a file of its own",
                )
            })?;
            (
                if option.name == "-s" { &[MatchColumn::Src] } else { &[MatchColumn::Dst] },
                Some(vec![values]),
            )
        }
        "-p" if matches!(value, "all" | "0") => return test(Some(ChainTest::Always), wanted),
        "-p" => (
            &[MatchColumn::Proto],
            protocol_number(value)
                .or((value == "ipencap").then_some(4))
                .map(|number| vec![Values::one(number)]),
        ),
        "--src-range" => {
            (&[MatchColumn::Src], value_range(value, '-', own).map(|range| vec![range]))
        }
        "--dst-range" => {
            (&[MatchColumn::Dst], value_range(value, '-', own).map(|range| vec![range]))
        }
        "--sport" | "--sports" => (&[MatchColumn::Sport], ports()),
        "--dport" | "--dports" => (&[MatchColumn::Dport], ports()),
        "--ports" => (&[MatchColumn::Sport, MatchColumn::Dport], ports()),
        "--dscp" => {
            (&[MatchColumn::Dscp], dscp_number(value).map(|number| vec![Values::one(number)]))
        }
        "--icmp-type" if value == "any" => return test(Some(ChainTest::Always), wanted),
        "--icmp-type" | "--icmpv6-type" => {
            let (kind, code) = value
                .split_once('/')
                .map_or((value, None), |(kind, code)| (kind, number_below(code, 8)));
            let Some((kind, named_code)) = icmp_message(kind, is_ipv6) else { return Ok(None) };
            let parts =
                [(MatchColumn::IcmpType, Some(kind)), (MatchColumn::IcmpCode, code.or(named_code))]
                    .into_iter()
                    .filter_map(|(column, value)| Some((column, vec![Values::one(value?)])));
            let criteria: Vec<Criteria> = if wanted {
                vec![Criteria(parts.collect())]
            } else {
                parts
                    .map(|(column, values)| Criteria::of(column, other_values(&values, 8)))
                    .collect()
            };
            rule.criteria = Criteria::product(&rule.criteria, &criteria);
            return Ok(Some(()));
        }
        _ => return Ok(None),
    };
    let Some(values) = values else { return Ok(None) };
    // One of two ports must be listed, or else neither may be.
    let criteria: Vec<Criteria> = match wanted {
        true => columns.iter().map(|&column| Criteria::of(column, values.clone())).collect(),
        false => vec![Criteria(
            columns
                .iter()
                .map(|&column| (column, other_values(&values, column.bits(is_ipv6))))
                .collect(),
        )],
    };
    rule.criteria = Criteria::product(&rule.criteria, &criteria);
    Ok(Some(()))
}

/// `None` for one that is not modelled.
fn target_of(
    name: &str,
    settings: &[RuleOption],
    is_ipv6: bool,
    chain: &str,
) -> Option<ChainTarget> {
    let value = |key: &str| {
        settings.iter().find(|it| it.name == key).and_then(|it| it.values.first().copied())
    };
    let has = |key: &str| settings.iter().any(|it| it.name == key);
    let marking = || {
        value("--set-xmark").and_then(Marking::parse).or_else(|| {
            value("--set-mark")
                .and_then(Marking::parse)
                .map(|it| Marking { mask: it.mask | it.value, ..it })
        })
    };
    let mask =
        |key| value(key).map_or(Some(u32::MAX), |text| Marking::parse(text).map(|it| it.value));
    Some(match name {
        "ACCEPT" => ChainTarget::Accept,
        "DROP" | "REJECT" => ChainTarget::Drop,
        "RETURN" => ChainTarget::Return,
        "MARK" => ChainTarget::Mark(marking()?),
        "CONNMARK" if has("--save-mark") || has("--restore-mark") => ChainTarget::CopyMark {
            is_saved: has("--save-mark"),
            mask: mask("--nfmask").filter(|&own| Some(own) == mask("--ctmask"))?,
        },
        "CONNMARK" => ChainTarget::ConnectionMark(marking()?),
        "NOTRACK" => ChainTarget::NoTrack,
        "CT" => {
            if has("--notrack") {
                ChainTarget::NoTrack
            } else {
                ChainTarget::Idle
            }
        }
        "DNAT" => {
            ChainTarget::Nat(translations(value("--to-destination")?, ["dst", "dport"], is_ipv6)?)
        }
        "SNAT" => ChainTarget::Nat(translations(value("--to-source")?, ["src", "sport"], is_ipv6)?),
        "MASQUERADE" if !has("--to-ports") => ChainTarget::Masquerade,
        "REDIRECT" => ChainTarget::Redirect(value("--to-ports").map(str::parse).transpose().ok()?),
        // Which address it maps is known only in a built-in chain.
        "NETMAP" => {
            let field = match chain {
                "PREROUTING" | "OUTPUT" => "dst",
                "POSTROUTING" | "INPUT" => "src",
                _ => return None,
            };
            ChainTarget::Nat(vec![
                Rewrite::parse(&format!("{field}={}", value("--to")?), &[])
                    .ok()
                    .filter(|it| it.family == Some(Family::of(is_ipv6)))?,
            ])
        }
        _ if IDLE_TARGETS.contains(&name) => ChainTarget::Idle,
        _ => return None,
    })
}

/// Of `192.0.2.1-192.0.2.3:8080` or `[2001:db8::1]:8080`, either part of which may be missing.
fn translations(
    text: &str,
    [address_field, port_field]: [&str; 2],
    is_ipv6: bool,
) -> Option<Vec<Rewrite>> {
    let has_port =
        !is_ipv6 || text.contains("]:") || text.starts_with(':') && !text.starts_with("::");
    let (addresses, port) = text.rsplit_once(':').filter(|_| has_port).unwrap_or((text, ""));
    let own = |word: &str| {
        word.trim_matches(['[', ']'])
            .parse::<IpAddr>()
            .ok()
            .filter(|address| address.is_ipv6() == is_ipv6)
            .map(bits_of)
    };
    let mut common = Rewrite::default();
    if !port.is_empty() {
        common.fields.push((known_field(port_field).ok()?, Values::one(port_number(port)?)));
    }
    if addresses.is_empty() {
        return Some(vec![common]);
    }
    let (range, field) = (
        value_range(addresses, '-', own).filter(|range| range.last_index() < MOST_NAT_ADDRESSES)?,
        known_field(address_field).ok()?,
    );
    let to = |address| {
        Rewrite {
            family: Some(Family::of(is_ipv6)),
            fields: vec![(field.clone(), Values::one(address))],
        }
        .then(&common)
    };
    Some((range.lo()..=range.hi()).map(to).collect())
}
