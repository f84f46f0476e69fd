//! `ipset save`.

use super::entries::not_a_line_of;
use crate::error::{Error, Problems};
use crate::header::Values;
use crate::import::formats::capture::Printout;
use crate::import::formats::value_names::{number_below, protocol_number, value_range};
use crate::import::model::{Criteria, Device, IpSet, MatchColumn, prefix_values};
use crate::input::snapshot::parse_prefix;
use crate::util::Map;

pub fn read_ip_sets(printout: &Printout, device: &mut Device) -> Result<(), Error> {
    let (mut kinds, mut problems): (Map<&str, &str>, _) = (Map::default(), Problems::default());
    for (number, line) in printout.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["create", name, kind, ref options @ ..] => {
                kinds.insert(name, kind.split_once(':').map_or(kind, |(_, dimensions)| dimensions));
                // Rules add to a set whose entries expire, and a netmask widens each entry.
                let is_opaque = options.contains(&"timeout")
                    || options.contains(&"netmask")
                    || options.contains(&"bitmask");
                device.ip_sets.insert(
                    name.to_owned(),
                    IpSet { is_ipv6: options.contains(&"inet6"), is_opaque, ..IpSet::default() },
                );
            }
            ["add", name, entry, ref options @ ..]
                if let Some((kind, set)) = kinds.get(name).zip(device.ip_sets.get_mut(name)) =>
            {
                let (dimensions, values) = (kind.split(','), entry.split(','));
                let criteria = dimensions
                    .zip(values)
                    .map(|(dimension, value)| criterion(dimension, value, set.is_ipv6))
                    .collect::<Option<Vec<_>>>();
                match criteria.filter(|criteria| {
                    criteria.len() == kind.split(',').count() && !options.contains(&"nomatch")
                }) {
                    _ if *kind == "set" => set.members.push(entry.to_owned()),
                    Some(criteria) => set.entries.push(criteria),
                    None => set.is_opaque = true,
                }
            }
            _ => problems.push(printout.problem(number, not_a_line_of("ipset save")).quoting(line)),
        }
    }
    problems.into_result()
}

fn criterion(dimension: &str, value: &str, is_ipv6: bool) -> Option<Criteria> {
    let number = |word: &str| number_below(word, 16);
    Some(match (dimension, value.split_once(':')) {
        ("ip" | "net", _) => Criteria::of(
            MatchColumn::Dst,
            vec![prefix_values(
                parse_prefix(value).ok().filter(|prefix| prefix.addr().is_ipv6() == is_ipv6)?,
            )],
        ),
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
