//! The matches of an iptables rule.

use std::net::IpAddr;

use super::iptables_options::RuleOption;
use super::protocols::linux_protocol;
use crate::header::{CellError, Family, HasFamily, Values, bits_of};
use crate::import::model::{
    AddressTypes, Assumption, Condition, ConnectionStates, Criteria, Direction, HostTest,
    MarkValue, MaskedMark, MatchColumn, prefix_values,
};
use crate::import::syntax::{dscp_number, icmp_message, number_below, port_number, value_range};
use crate::input::snapshot::parse_prefix;

/// The modules each of whose options is a test by itself.
#[rustfmt::skip]
const PLAIN_MODULES: [&str; 21] = [
    "", "tcp", "udp", "sctp", "udplite", "dccp", "icmp", "icmp6", "multiport", "iprange", "conntrack",
    "state", "mark", "connmark", "set", "dscp", "physdev", "pkttype", "ttl", "hl", "ipvs",
];

/// The condition of one `-m MODULE` with its options. Those before the first module have an empty name.
pub fn module_condition(
    module: &str,
    options: &[RuleOption],
    family: Family,
) -> Result<Condition, CellError> {
    if let Some(condition) = whole_module(module, options) {
        return Ok(condition);
    } else if !PLAIN_MODULES.contains(&module) {
        return Ok(Condition::Unknown(format!("`-m {module}`")));
    }
    let mut conditions = Vec::new();
    for option in options {
        let test = match header_test(option, family)? {
            Some(test) => Some(test),
            None => other_test(option, module, family)?,
        };
        conditions.push(test.map_or_else(
            || Condition::Unknown(format!("`{}`", option.name)),
            |test| test.negated_if(option.is_negated),
        ));
    }
    // Without a connection these fail even if they are negated, but for a test of the state.
    let has_state = options.iter().any(|option| option.name == "--ctstate");
    match module {
        "connmark" => conditions.push(Condition::TRACKED),
        "conntrack" if !has_state => conditions.push(Condition::TRACKED),
        "conntrack" if options.len() > 1 => {
            let place = options.iter().position(|option| option.name == "--ctstate").unwrap_or(0);
            let state = conditions.remove(place);
            let others =
                Condition::any([Condition::TRACKED.negated_if(true), Condition::all(conditions)]);
            return Ok(Condition::all([state, others]));
        }
        _ => {}
    }
    Ok(Condition::all(conditions))
}

/// For the modules whose options make one test together.
fn whole_module(module: &str, options: &[RuleOption]) -> Option<Condition> {
    let find = |name: &str| options.iter().find(|option| option.name == name);
    let is_negated = options.iter().any(|option| option.is_negated);
    let within_limit =
        |holds: bool| Some(Condition::Assumed(Assumption::RateLimits, holds != is_negated));
    match module {
        "comment" | "nfacct" => Some(Condition::ALWAYS),
        "limit" | "quota" => within_limit(true),
        "hashlimit" => within_limit(find("--hashlimit-above").is_none()),
        "connlimit" => match find("--connlimit-above") {
            Some(above) => within_limit(above.value() == "0"),
            None => within_limit(find("--connlimit-upto")?.value() != "0"),
        },
        "recent" if find("--set").is_some() => Some(Condition::constant(!is_negated)),
        // Only this very packet can be in the list, and it is there once.
        "recent"
            if find("--hitcount").is_some_and(|count| !["0", "1"].contains(&count.value())) =>
        {
            Some(Condition::Assumed(Assumption::Lists, is_negated))
        }
        "recent" => Some(Condition::Recent(recent_list(options)).negated_if(is_negated)),
        // A plain packet has no extension header, and the first of a flow no helper's expectation.
        "rt" | "frag" | "hbh" | "dst" => Some(first_packet(false, module, options)),
        "helper" => Some(first_packet(is_negated, module, options)),
        // No process of this host owns a packet that it forwards.
        "owner" => {
            let tests = || options.iter().filter(|option| option.name != "--suppl-groups");
            Some(first_packet(tests().all(|option| option.is_negated), module, options))
        }
        "rpfilter" => {
            let test = HostTest::ReturnPath { is_strict: find("--loose").is_none() };
            let test = Condition::Host(test).negated_if(find("--invert").is_some());
            find("--accept-local").is_none().then_some(test)
        }
        "addrtype" => address_types(options),
        _ => None,
    }
}

/// The list that the options of `-m recent` name, with the side of the packet.
pub fn recent_list(options: &[RuleOption]) -> String {
    let name =
        options.iter().find(|option| option.name == "--name").map_or("DEFAULT", RuleOption::value);
    let is_of_destination = options.iter().any(|option| option.name == "--rdest");
    format!("{name} {}", if is_of_destination { "dst" } else { "src" })
}

fn first_packet(holds: bool, module: &str, options: &[RuleOption]) -> Condition {
    let words = options.iter().map(|it| format!(" {} {} {:?}", it.is_negated, it.name, it.values));
    Condition::FirstPacket(holds, module.to_owned() + &words.collect::<String>())
}

fn address_types(options: &[RuleOption]) -> Option<Condition> {
    let limit = options.iter().find_map(|option| match option.name {
        "--limit-iface-in" => Some(Direction::In),
        "--limit-iface-out" => Some(Direction::Out),
        _ => None,
    });
    let mut tests = Vec::new();
    for option in options.iter().filter(|option| !option.name.starts_with("--limit-iface")) {
        let column = match option.name {
            "--src-type" => MatchColumn::Src,
            "--dst-type" => MatchColumn::Dst,
            _ => return None,
        };
        let types =
            option.value().split(',').map(AddressTypes::from_name).collect::<Option<_>>()?;
        tests.push(
            Condition::Host(HostTest::AddressType(column, types, limit))
                .negated_if(option.is_negated),
        );
    }
    Some(Condition::all(tests))
}

/// For the options that ask about more than the header. The result is not yet negated.
fn other_test(
    option: &RuleOption,
    module: &str,
    family: Family,
) -> Result<Option<Condition>, CellError> {
    let value = option.value();
    // The first packet of a flow is whole, is sent to one host, and if it is TCP it is a SYN.
    let known =
        |holds| Some(Condition::FirstPacket(holds, format!("{} {:?}", option.name, option.values)));
    let original = |column, values: Option<Values>| {
        Some(Condition::Original(Criteria::of(column, vec![values?])))
    };
    let limit = || value.parse::<u128>().ok();
    Ok(match option.name {
        "-c" => Some(Condition::ALWAYS),
        "-i" => Some(Condition::Host(HostTest::Named(Direction::In, value.to_owned()))),
        "-o" => Some(Condition::Host(HostTest::Named(Direction::Out, value.to_owned()))),
        "-f" => known(false),
        "--syn" => known(true),
        "--tcp-flags" => {
            let looks_at_syn = value.split(',').any(|flag| flag == "SYN" || flag == "ALL");
            known(option.values.get(1) == Some(if looks_at_syn { &"SYN" } else { &"NONE" }))
        }
        "--pkt-type" => known(matches!(value, "unicast" | "host")),
        // A routed packet is never bridged, and has no outgoing port of a bridge yet.
        "--physdev-is-bridged" | "--physdev-is-out" | "--physdev-out" => known(false),
        "--physdev-is-in" => Some(Condition::Host(HostTest::OnBridge(Direction::In))),
        "--ctdir" => known(value == "ORIGINAL"),
        "--ctstatus" => known(false).filter(|_| !value.contains("NONE")),
        "--ctstate" | "--state" => value
            .split(',')
            .map(ConnectionStates::from_name)
            .collect::<Option<_>>()
            .map(Condition::State),
        "--ctproto" => linux_protocol(value).map(Condition::protocol),
        "--ctorigsrc" => original(MatchColumn::Src, Some(addresses(value, family)?)),
        "--ctorigdst" => original(MatchColumn::Dst, Some(addresses(value, family)?)),
        "--ctorigsrcport" => original(MatchColumn::Sport, value_range(value, ':', port_number)),
        "--ctorigdstport" => original(MatchColumn::Dport, value_range(value, ':', port_number)),
        "--ipvs" => Some(Condition::State(ConnectionStates::BALANCED)),
        "--mark" => MaskedMark::parse(value).map(|MaskedMark { value, mask }| {
            let mark = if module == "mark" { MarkValue::OfPacket } else { MarkValue::OfConnection };
            Condition::Mark(mark.masked(mask), Values::one(value.into()))
        }),
        "--match-set" | "--set" => option.values.get(1).map(|sides| {
            Condition::IpSet(value.to_owned(), sides.split(',').map(|side| side == "src").collect())
        }),
        "--ttl-eq" | "--hl-eq" => Condition::hop_limit(|own| Some(own == limit()?)),
        "--ttl-lt" | "--hl-lt" => Condition::hop_limit(|own| Some(own < limit()?)),
        "--ttl-gt" | "--hl-gt" => Condition::hop_limit(|own| Some(own > limit()?)),
        _ => None,
    })
}

/// For the options that ask about the header. The result is not yet negated.
fn header_test(option: &RuleOption, family: Family) -> Result<Option<Condition>, CellError> {
    let value = option.value();
    let one = |number: Option<u128>| number.map(|number| vec![Values::one(number)]);
    let ports = || value.split(',').map(|item| value_range(item, ':', port_number)).collect();
    let range = || value_range(value, '-', |word| address_bits(word, family)).map(|it| vec![it]);
    let (columns, values): (&[MatchColumn], Option<Vec<Values>>) = match (option.name, value) {
        ("-p", "all" | "0" | "ip") | ("--icmp-type", "any" | "255") => {
            return Ok(Some(Condition::ALWAYS));
        }
        ("-s", _) => (&[MatchColumn::Src], Some(vec![addresses(value, family)?])),
        ("-d", _) => (&[MatchColumn::Dst], Some(vec![addresses(value, family)?])),
        ("-p", _) => (&[MatchColumn::Proto], one(linux_protocol(value))),
        ("--src-range", _) => (&[MatchColumn::Src], range()),
        ("--dst-range", _) => (&[MatchColumn::Dst], range()),
        ("--sport" | "--sports", _) => (&[MatchColumn::Sport], ports()),
        ("--dport" | "--dports", _) => (&[MatchColumn::Dport], ports()),
        ("--ports", _) => (&[MatchColumn::Sport, MatchColumn::Dport], ports()),
        ("--dscp", _) => (&[MatchColumn::Dscp], one(dscp_number(value))),
        ("--icmp-type" | "--icmpv6-type", _) => return Ok(icmp_test(value, family)),
        _ => return Ok(None),
    };
    let either = |values: Vec<Values>| {
        columns.iter().map(|&column| Criteria::of(column, values.clone())).collect()
    };
    Ok(values.map(|values| Condition::Header(either(values))))
}

/// For `echo-request`, `3` or `3/4`.
fn icmp_test(text: &str, family: Family) -> Option<Condition> {
    let (name, code) = text.split_once('/').unwrap_or((text, ""));
    let (kind, named_code) = icmp_message(name, family)?;
    let mut criteria = Criteria::of(MatchColumn::IcmpType, vec![Values::one(kind)]);
    if let Some(code) = number_below(code, 8).or(named_code) {
        criteria.require(MatchColumn::IcmpCode, vec![Values::one(code)]);
    }
    Some(Condition::Header(vec![criteria]))
}

/// A prefix, or an address with a mask that need not be contiguous.
pub fn addresses(text: &str, family: Family) -> Result<Values, CellError> {
    if let Some((address, mask)) = text.split_once('/')
        && let Some(address) = address_bits(address, family)
        && let Some(mask) = address_bits(mask, family)
    {
        return Ok(Values::masked(address, mask, family.bits()));
    }
    match parse_prefix(text) {
        Ok(prefix) if prefix.family() == family => Ok(prefix_values(prefix)),
        _ => Err(CellError::new(
            "not an address of this table's family",
            "dump each family into a file of its own",
        )),
    }
}

pub fn address_bits(word: &str, family: Family) -> Option<u128> {
    word.parse::<IpAddr>().ok().filter(|address| address.family() == family).map(bits_of)
}
