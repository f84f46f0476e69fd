//! `ipset save`.

use super::entries::not_a_line_of;
use super::iptables_matches::addresses;
use super::ruleset_hash::hash_without;
use crate::error::{Error, Problems};
use crate::header::{Family, Values};
use crate::import::files::CommandOutput;
use crate::import::model::{Criteria, Device, IpSet, MatchColumn, Ruleset};
use crate::import::syntax::{number_below, protocol_number, value_range};
use crate::util::Map;

pub fn read_ip_sets(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    device.firewall.add(output.file, hash_without(output, std::iter::empty()), || parse(output))
}

fn parse(output: &CommandOutput) -> Result<Ruleset, Error> {
    let mut ruleset = Ruleset::default();
    let mut kinds: Map<&str, &str> = Map::default();
    let mut problems = Problems::default();
    for (number, line) in output.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["create", name, kind, ref options @ ..] => {
                kinds.insert(name, kind.split_once(':').map_or(kind, |(_, dimensions)| dimensions));
                // A netmask widens each entry.
                let is_unmodelled = options.contains(&"netmask") || options.contains(&"bitmask");
                ruleset.ip_sets.insert(
                    name.to_owned(),
                    IpSet {
                        is_ipv6: options.contains(&"inet6"),
                        is_unmodelled,
                        changes: options.contains(&"timeout"),
                        ..IpSet::default()
                    },
                );
            }
            ["add", name, entry, ref options @ ..]
                if let Some((kind, set)) = kinds.get(name).zip(ruleset.ip_sets.get_mut(name)) =>
            {
                let dimensions = kind.split(',');
                let values = entry.split(',');
                let criteria = dimensions
                    .zip(values)
                    .map(|(dimension, value)| criterion(dimension, value, Family::of(set.is_ipv6)))
                    .collect::<Option<Vec<_>>>();
                match criteria.filter(|criteria| {
                    criteria.len() == kind.split(',').count() && !options.contains(&"nomatch")
                }) {
                    _ if *kind == "set" => set.members.push(entry.to_owned()),
                    Some(criteria) => set.entries.push(criteria),
                    None => set.is_unmodelled = true,
                }
            }
            _ => problems.push(output.problem(number, not_a_line_of("ipset save")).quoting(line)),
        }
    }
    problems.into_result().map(|()| ruleset)
}

fn criterion(dimension: &str, value: &str, family: Family) -> Option<Criteria> {
    let number = |word: &str| number_below(word, 16);
    Some(match (dimension, value.split_once(':')) {
        ("ip" | "net", _) => Criteria::of(MatchColumn::Dst, vec![addresses(value, family).ok()?]),
        ("port", None) => Criteria::of(MatchColumn::Dport, vec![value_range(value, '-', number)?])
            .and(&Criteria::of(MatchColumn::Proto, vec![Values::one(6), Values::one(17)])),
        ("port", Some((protocol @ ("tcp" | "udp" | "sctp" | "udplite"), port))) => {
            Criteria::of(MatchColumn::Dport, vec![value_range(port, '-', number)?]).and(
                &Criteria::of(MatchColumn::Proto, vec![Values::one(protocol_number(protocol)?)]),
            )
        }
        _ => return None,
    })
}
