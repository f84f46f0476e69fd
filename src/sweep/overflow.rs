//! The message for a limit that was reached: which fields and tables multiply the atoms.

use std::cmp::Reverse;

use super::joint_space::JointSpace;
use crate::atoms::{Exceeded, Limit, SetId, SetTable};
use crate::error::Error;
use crate::util::{Map, Set, abridged, counted, grouped};

pub fn overflow(joint: &JointSpace, exceeded: Exceeded, limit: Limit) -> Error {
    let is_residual = |&set: &SetId| !joint.sets.is_plain(set);
    let mut culprits: Vec<SetId> = exceeded.sets.iter().copied().filter(is_residual).collect();
    if culprits.is_empty() {
        culprits.clone_from(&exceeded.sets);
    }
    let mut rules: Map<&str, usize> = Map::default();
    for side in &joint.sides {
        for entry in culprits.iter().flat_map(|&set| side.entries_of(set)) {
            let table = side.network.table_of(side.network.entries()[entry]);
            *rules.entry(side.network.name(table)).or_default() += 1;
        }
    }
    overflow_in(&joint.sets, &exceeded, rules.into_iter().collect(), limit)
}

/// `tables` has each table's name with its number of rules among the sets.
pub fn overflow_in(
    sets: &SetTable,
    exceeded: &Exceeded,
    mut tables: Vec<(&str, usize)>,
    limit: Limit,
) -> Error {
    let layout = sets.layout();
    let mut fields = Vec::new();
    for (index, field) in layout.fields().iter().enumerate() {
        let values = exceeded.sets.iter().map(|&set| sets.values(set, index));
        let distinct: Set<_> =
            values.filter(|&values| *values != layout.whole().0[index]).collect();
        let masks = distinct.iter().filter(|values| !values.is_interval()).count();
        let masks =
            if masks > 0 { format!(", {} of them masks", grouped(masks)) } else { String::new() };
        let text = format!("`{}` ({}{masks})", field.name, counted(distinct.len(), "condition"));
        if !distinct.is_empty() {
            fields.push((Reverse(distinct.len()), text));
        }
    }
    fields.sort();
    tables.sort_by_key(|&(name, rules)| (Reverse(rules), name));
    let tables =
        tables.iter().map(|(name, rules)| format!("`{name}` ({})", counted(rules, "rule")));
    let what = match exceeded.atoms {
        Some(atoms) => format!("has {}, over the limit", counted(atoms, "atom")),
        None => "has more atoms than the memory and work of the limit allow".to_owned(),
    };
    Error::Limit(format!(
        "no verdict: the {} space {what} (--max-atoms {}). The fields that multiply: {}. The \
         tables: {}. Raise --max-atoms, or audit those tables apart.",
        layout.family(),
        limit.max_atoms,
        abridged(fields.iter().map(|field| &field.1), 6),
        abridged(tables, 6),
    ))
}
