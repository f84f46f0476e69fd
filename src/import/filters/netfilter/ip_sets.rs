//! Turns a match on an ipset into a condition on the header.

use crate::header::Family;
use crate::import::model::{Condition, Criteria, IpSet, MatchColumn};
use crate::util::Map;

/// The sets of a device, by name.
pub type IpSets<'a> = Map<&'a str, &'a IpSet>;

/// Each of `sides` says whether that dimension takes the source.
pub fn ip_set_condition(sets: &IpSets, name: &str, sides: &[bool], family: Family) -> Condition {
    let Some(set) = sets.get(name).filter(|set| !set.is_unmodelled) else {
        return Condition::Unknown(format!("the set {name}"));
    };
    let is_of_family = |entry: &&Vec<Criteria>| {
        Family::of(set.is_ipv6) == family
            || entry.iter().all(|it| !it.0.contains_key(&MatchColumn::Dst))
    };
    let entries =
        set.entries.iter().filter(is_of_family).filter(|entry| entry.len() <= sides.len());
    let own = entries.map(|entry| {
        let dimensions = entry.iter().zip(sides).map(|(it, &is_source)| on_side(it, is_source));
        Condition::Header(vec![dimensions.fold(Criteria::default(), |all, more| all.and(&more))])
    });
    // The kernel lets no list of sets hold another.
    let of_members = set.members.iter().map(|member| match sets.get(member.as_str()) {
        Some(inner) if inner.members.is_empty() => ip_set_condition(sets, member, sides, family),
        _ => Condition::Unknown(format!("the set {member}")),
    });
    Condition::any(own.chain(of_members))
}

fn on_side(criterion: &Criteria, is_source: bool) -> Criteria {
    let turned = |column| match column {
        MatchColumn::Dst if is_source => MatchColumn::Src,
        MatchColumn::Dport if is_source => MatchColumn::Sport,
        other => other,
    };
    Criteria(criterion.0.iter().map(|(&column, values)| (turned(column), values.clone())).collect())
}
