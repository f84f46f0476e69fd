//! The firewall filters of Junos.

use super::routes::junos_prefix;
use crate::header::Values;
use crate::import::formats::value_names::{
    dscp_number, established_flags, flag_values, icmp_message, number_below, port_number,
    precedence_values, protocol_number, value_range,
};
use crate::import::model::{
    AccessList, Criteria, LineAction, ListLine, MatchColumn, Notes, Topic, common_values,
    other_values, prefix_values,
};
use crate::network::Gap;
use crate::util::Map;
use crate::util::in_groups;
use ipnet::IpNet;
use std::cmp::Reverse;
use std::hash::Hash;
use std::net::Ipv4Addr;

/// The actions that leave a packet's way as it is.
#[rustfmt::skip]
const IDLE_ACTIONS: [&str; 12] = [
    "count", "log", "syslog", "sample", "policer", "three-color-policer", "loss-priority", "forwarding-class",
    "port-mirror", "port-mirror-instance", "traffic-class-count", "service-accounting",
];

/// The words of a statement after some that are known, and its line.
pub type Clause<'a> = (&'a [&'a str], u64);

/// Items by their names, in the order in which those first come.
pub fn in_first_order<K: Hash + Eq + Clone, T>(
    items: impl Iterator<Item = (K, T)>,
) -> Vec<(K, Vec<T>)> {
    let named =
        |alike: Vec<(K, T)>| (alike[0].0.clone(), alike.into_iter().map(|item| item.1).collect());
    in_groups(items, |item| item.0.clone()).into_iter().map(named).collect()
}

pub struct FilterReader<'a> {
    pub file: &'a str,
    pub is_ipv6: bool,
    /// An item that is no prefix, such as `apply-path`, is `None`.
    pub prefix_lists: &'a Map<&'a str, Vec<Option<IpNet>>>,
}

impl FilterReader<'_> {
    pub fn list(&self, clauses: &[Clause], notes: &mut Notes) -> AccessList {
        let terms = in_first_order(clauses.iter().filter_map(|&(words, line)| match words {
            ["term", name, rest @ ..] => Some((*name, (rest, line))),
            _ => None,
        }));
        let lines = terms.iter().filter_map(|(_, clauses)| self.term(clauses, notes)).collect();
        AccessList {
            lines,
            origin: format!("{}:{}", self.file, clauses[0].1),
            ..AccessList::default()
        }
    }

    /// `None` for a term that decides nothing.
    fn term(&self, clauses: &[Clause], notes: &mut Notes) -> Option<ListLine> {
        let mut line = ListLine::new(LineAction::Permit, format!("{}:{}", self.file, clauses[0].1));
        let conditions = in_first_order(clauses.iter().filter_map(|(words, _)| match words {
            ["from", "ip-version", _, name, values @ ..] | ["from", name, values @ ..] => {
                Some((*name, values))
            }
            _ => None,
        }));
        if conditions.iter().any(|(name, _)| *name == "is-fragment") {
            notes.add(Topic::Fragments, line.origin);
            return None;
        }
        self.take_addresses(&conditions, &mut line);
        for (name, values) in conditions.iter().filter(|(name, _)| address_side(name).is_none()) {
            match self.condition(name, values) {
                Some(criteria) => line.require_any(&criteria),
                None => line.depend_on(format!("`{name}`")),
            }
        }
        for (words, _) in clauses {
            match words {
                ["then", "next", "term"] => return None,
                ["then", "discard" | "reject", ..] => line.action = LineAction::Deny,
                ["then", "accept"] | ["from", ..] | [] => {}
                ["then", action, ..] if IDLE_ACTIONS.contains(action) => {}
                ["then", action, ..] | [action, ..] => {
                    (line.action, line.doubt) = (
                        LineAction::Unknown(Gap::PolicyRouting),
                        Some(format!("`{action}` in a filter")),
                    )
                }
            }
        }
        Some(line)
    }

    /// Addresses and prefix lists for one side are one condition, in which the longest prefix decides.
    fn take_addresses(&self, conditions: &[(&str, Vec<&[&str]>)], line: &mut ListLine) {
        let bits = MatchColumn::Dst.bits(self.is_ipv6);
        let sided =
            conditions.iter().filter_map(|condition| Some((address_side(condition.0)?, condition)));
        for (columns, conditions) in in_first_order(sided) {
            let mut items: Vec<Option<(Values, bool)>> = Vec::new();
            for (name, words) in conditions
                .iter()
                .flat_map(|(name, items)| items.iter().map(move |words| (name, words)))
            {
                let (text, is_excepted) =
                    (words.first().copied().unwrap_or_default(), words.contains(&"except"));
                let own = |prefix: &Option<IpNet>| {
                    prefix.is_none_or(|prefix| prefix.addr().is_ipv6() == self.is_ipv6)
                };
                match self.prefix_lists.get(text).filter(|_| name.ends_with("list")) {
                    Some(list) => items.extend(
                        list.iter()
                            .copied()
                            .filter(own)
                            .map(|prefix| Some((prefix_values(prefix?), is_excepted))),
                    ),
                    None => items.push(self.address(text).map(|values| (values, is_excepted))),
                }
            }
            let Some(mut items) = items.into_iter().collect::<Option<Vec<_>>>() else {
                line.depend_on("addresses that the dump does not tell");
                continue;
            };
            items.sort_by_key(|item| Reverse(item.0.last_index()));
            let mut matched: Vec<Values> = Vec::new();
            for (values, is_excepted) in items {
                match is_excepted {
                    true => matched = common_values(&matched, &other_values(&[values], bits)),
                    false => matched.push(values),
                }
            }
            line.require_any(
                &columns
                    .iter()
                    .map(|&column| Criteria::of(column, matched.clone()))
                    .collect::<Vec<_>>(),
            );
        }
    }

    fn address(&self, text: &str) -> Option<Values> {
        let masked = || {
            text.split_once('/').and_then(|(address, mask)| {
                Some((address.parse::<Ipv4Addr>().ok()?, mask.parse::<Ipv4Addr>().ok()?))
            })
        };
        let prefix = junos_prefix(text)
            .filter(|prefix| prefix.addr().is_ipv6() == self.is_ipv6)
            .map(prefix_values);
        prefix.or_else(|| {
            masked().filter(|_| !self.is_ipv6).map(|(address, mask)| {
                Values::masked(address.to_bits().into(), mask.to_bits().into(), 32)
            })
        })
    }

    /// `None` for a condition that is not understood.
    fn condition(&self, name: &str, items: &[&[&str]]) -> Option<Vec<Criteria>> {
        let (name, is_negated) =
            name.strip_suffix("-except").map_or((name, false), |name| (name, true));
        let words = || items.iter().copied().flatten().copied();
        let ranges = |number: &dyn Fn(&str) -> Option<u128>| {
            words().map(|word| value_range(word, '-', number)).collect::<Option<Vec<_>>>()
        };
        let (columns, values): (&[MatchColumn], _) = match name {
            "protocol" | "next-header" | "ip-protocol" | "payload-protocol" => (
                &[MatchColumn::Proto],
                ranges(&|word| if word == "ipv6" { Some(41) } else { protocol_number(word) })?,
            ),
            "source-port" => (&[MatchColumn::Sport], ranges(&port_number)?),
            "destination-port" => (&[MatchColumn::Dport], ranges(&port_number)?),
            "port" => (&[MatchColumn::Sport, MatchColumn::Dport], ranges(&port_number)?),
            "dscp" | "traffic-class" => (&[MatchColumn::Dscp], ranges(&dscp_number)?),
            "precedence" => {
                (&[MatchColumn::Dscp], words().map(precedence_values).collect::<Option<_>>()?)
            }
            "icmp-type" => (
                &[MatchColumn::IcmpType],
                ranges(&|word| icmp_message(word, self.is_ipv6).map(|message| message.0))?,
            ),
            "icmp-code" => (
                &[MatchColumn::IcmpCode],
                ranges(&|word| {
                    number_below(word, 8).or_else(|| icmp_message(word, self.is_ipv6)?.1)
                })?,
            ),
            "tcp-established" => (&[MatchColumn::TcpFlags], established_flags()),
            "tcp-initial" => (&[MatchColumn::TcpFlags], flags_where("syn & !ack")?),
            "tcp-flags" => {
                (&[MatchColumn::TcpFlags], flags_where(&words().collect::<Vec<_>>().join("|"))?)
            }
            _ => return None,
        };
        let values =
            if is_negated { other_values(&values, columns[0].bits(self.is_ipv6)) } else { values };
        Some(columns.iter().map(|&column| Criteria::of(column, values.clone())).collect())
    }
}

/// The columns of which one must have an address that a condition lists.
fn address_side(condition: &str) -> Option<&'static [MatchColumn]> {
    match condition.trim_start_matches("ip-") {
        "source-address" | "source-prefix-list" => Some(&[MatchColumn::Src]),
        "destination-address" | "destination-prefix-list" => Some(&[MatchColumn::Dst]),
        "address" | "prefix-list" => Some(&[MatchColumn::Src, MatchColumn::Dst]),
        _ => None,
    }
}

/// The TCP flags for which an expression such as `(syn & !ack) | rst` holds.
fn flags_where(expression: &str) -> Option<Vec<Values>> {
    let text = expression.trim();
    let outermost = |marks: &[char]| {
        let mut depth = 0;
        text.char_indices().find(|&(_, c)| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0 && marks.contains(&c)
        })
    };
    if text.len() > 200 {
        None
    } else if let Some((at, _)) = outermost(&['|', ',']) {
        Some([flags_where(&text[..at])?, flags_where(&text[at + 1..])?].concat())
    } else if let Some((at, _)) = outermost(&['&', '+']) {
        Some(common_values(&flags_where(&text[..at])?, &flags_where(&text[at + 1..])?))
    } else if let Some(negated) = text.strip_prefix('!') {
        Some(other_values(&flags_where(negated)?, 12))
    } else if let Some(inner) = text.strip_prefix('(') {
        flags_where(inner.strip_suffix(')')?)
    } else {
        flag_values(text, true)
            .or_else(|| number_below(text, 8).map(|bits| Values::masked(bits, bits, 12)))
            .map(|values| vec![values])
    }
}
