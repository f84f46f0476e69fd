//! What all readers of a configuration share: its statements as words, and its routing instances.

use std::collections::BTreeMap;

use crate::util::in_groups;

use std::hash::Hash;

/// The remaining words of a statement, after those that the caller has matched, and its line.
pub type Clause<'a> = (&'a [&'a str], u64);

/// Groups items by key. The groups keep the order in which their keys first appear.
pub fn in_first_order<K: Hash + Eq + Clone, T>(
    items: impl Iterator<Item = (K, T)>,
) -> Vec<(K, Vec<T>)> {
    let named =
        |alike: Vec<(K, T)>| (alike[0].0.clone(), alike.into_iter().map(|item| item.1).collect());
    in_groups(items, |item| item.0.clone()).into_iter().map(named).collect()
}

/// The routing instance that a statement is in, and its words there. The name is empty at the top level.
pub fn in_instance<'a>(words: &'a [&'a str]) -> (&'a str, &'a [&'a str]) {
    match words {
        ["routing-instances", name, rest @ ..] if !rest.is_empty() => (name, rest),
        _ => ("", words),
    }
}

/// The routing instances that have a routing table of their own, each with its units.
pub struct Instances<'a>(pub BTreeMap<&'a str, Vec<String>>);

impl<'a> Instances<'a> {
    pub fn of(clauses: &[Clause<'a>]) -> Instances<'a> {
        let mut units: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        let mut members = Vec::new();
        for &(words, _) in clauses {
            match *words {
                ["routing-instances", name, "instance-type", "vrf" | "virtual-router"] => {
                    units.entry(name).or_default();
                }
                ["routing-instances", name, "interface", unit] => {
                    members.push((name, unit_name(unit)))
                }
                _ => {}
            }
        }
        for (name, unit) in members {
            units.entry(name).and_modify(|own| own.push(unit));
        }
        Instances(units)
    }
}

/// A name without a unit stands for unit 0.
pub fn unit_name(name: &str) -> String {
    if name.contains('.') { name.to_owned() } else { format!("{name}.0") }
}
