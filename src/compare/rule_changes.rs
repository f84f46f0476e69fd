//! The rows that one snapshot has and the other lacks, whatever their order and spelling.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::Serialize;
use typed_index_collections::{TiVec, ti_vec};

use crate::header::Rewrite;
use crate::network::{IdMap, Network, Order, RowId, RuleId, TableId, Tunnel};
use crate::sweep::JointSpace;
use crate::util::Id;

/// How one table's rows differ.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RuleChanges {
    /// The node or filter.
    pub table: String,
    /// Rows with a match that it did not have.
    pub added: u64,
    /// Rows whose match is gone.
    pub removed: u64,
    /// Rows with the same match, and another action or priority.
    pub changed: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Edit {
    Added(RowId),
    Removed(RowId),
    Changed(RowId),
}

/// The edited rows in one space. The joint space has the old snapshot first.
pub fn edits(joint: &JointSpace, id_map: &IdMap) -> Vec<Edit> {
    let old = joint.sides[0].network;
    let new = joint.sides[1].network;
    // In a first-match table a row's rank is its line, which moving it changes without meaning to.
    let rank = |network: &Network, rule| match network.order(network.table_of(rule)) {
        Some(Order::FirstMatch) => 0,
        _ => network.rank(rule),
    };
    let old_key = |rule| {
        (
            id_map.tables[old.table_of(rule)],
            id_map.decision(old.own_decision(rule)),
            rank(old, rule),
            extras(old, rule),
        )
    };
    let new_key =
        |rule| (new.table_of(rule), new.own_decision(rule), rank(new, rule), extras(new, rule));
    let of_set = |unmatched: &mut TiVec<TableId, RuleId>, set| {
        let old_rules = &old.entries().raw[joint.sides[0].entries_of(set).indices()];
        let new_rules = &new.entries().raw[joint.sides[1].entries_of(set).indices()];
        let is_same = |(a, b)| {
            old.prefetch_after(a);
            new.prefetch_after(b);
            old_key(old.entries()[a]) == new_key(new.entries()[b])
        };
        let mut pairs = joint.sides[0].entries_of(set).zip(joint.sides[1].entries_of(set));
        if old_rules.len() == new_rules.len() && pairs.all(is_same) {
            return Vec::new();
        }
        // Nearly all rows cancel against their table's one old row; the rest are sorted.
        let mut gone = Vec::new();
        let mut come = Vec::new();
        for (entry, &rule) in joint.sides[0].entries_of(set).zip(old_rules) {
            old.prefetch_after(entry);
            match unmatched.get_mut(old_key(rule).0).filter(|slot| **slot == RuleId::NONE) {
                Some(slot) => *slot = rule,
                None => gone.push(rule),
            }
        }
        for (entry, &rule) in joint.sides[1].entries_of(set).zip(new_rules) {
            new.prefetch_after(entry);
            let slot = &mut unmatched[new_key(rule).0];
            if *slot != RuleId::NONE && old_key(*slot) == new_key(rule) {
                *slot = RuleId::NONE
            } else {
                come.push(rule)
            }
        }
        for &rule in old_rules {
            let slot = unmatched.get_mut(old_key(rule).0).filter(|slot| **slot == rule);
            gone.extend(slot.map(|slot| std::mem::replace(slot, RuleId::NONE)));
        }
        let mut by_table: BTreeMap<TableId, [Vec<RuleId>; 2]> = BTreeMap::new();
        for rule in gone {
            by_table.entry(old_key(rule).0).or_default()[0].push(rule);
        }
        for rule in come {
            let [gone, come] = by_table.entry(new_key(rule).0).or_default();
            match gone.iter().position(|&other| old_key(other) == new_key(rule)) {
                Some(twin) => drop(gone.remove(twin)),
                None => come.push(rule),
            }
        }
        let mut edits = Vec::new();
        for [gone, come] in by_table.into_values() {
            let paired = gone.len().min(come.len());
            edits.extend(come[..paired].iter().map(|&rule| Edit::Changed(new.row_of(rule))));
            edits.extend(come[paired..].iter().map(|&rule| Edit::Added(new.row_of(rule))));
            edits.extend(gone[paired..].iter().map(|&rule| Edit::Removed(old.row_of(rule))));
        }
        edits
    };
    joint
        .sets
        .ids()
        .in_parallel()
        .map_init(|| ti_vec![RuleId::NONE; new.table_count()], of_set)
        .flatten_iter()
        .collect()
}

/// By table, in name order. A row that is in both spaces counts once.
pub fn by_table(mut edits: Vec<Edit>, old: &Network, new: &Network) -> Vec<RuleChanges> {
    edits.par_sort_unstable();
    edits.dedup();
    let mut tables: BTreeMap<(bool, &str), RuleChanges> = BTreeMap::new();
    for edit in edits {
        let (network, row) = match edit {
            Edit::Added(row) | Edit::Changed(row) => (new, row),
            Edit::Removed(row) => (old, row),
        };
        let table = network.table_of(row.first_rule());
        let changes = tables.entry((network.is_filter(table), network.name(table))).or_default();
        match edit {
            Edit::Added(_) => changes.added += 1,
            Edit::Removed(_) => changes.removed += 1,
            Edit::Changed(_) => changes.changed += 1,
        }
    }
    tables
        .into_iter()
        .map(|((_, name), changes)| RuleChanges { table: name.to_owned(), ..changes })
        .collect()
}

/// A row's tunnel, rewrite and filters, if it has any.
fn extras(
    network: &Network,
    rule: RuleId,
) -> Option<(Option<Tunnel>, Option<&Rewrite>, Vec<&str>)> {
    let action = Some(network.action(rule))
        .filter(|&action| network.is_special(action))
        .map(|_| network.own_action(rule))?;
    let hop_actions = network.hop_actions(action)?;
    Some((
        hop_actions.tunnel,
        network.rewrite_of(action).map(|id| network.rewrite(id)),
        hop_actions.filters().map(|filter| network.name(filter)).collect(),
    ))
}
