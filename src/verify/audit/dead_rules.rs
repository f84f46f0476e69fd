//! Finds dead rules, and for each the few rules that shadow it.

use rayon::prelude::*;
use typed_index_collections::{TiVec, ti_vec};

use crate::atoms::{Completion, Limit, Partition, SetId, SetTable, Tabulated, quick_witness};
use crate::header::HeaderSet;
use crate::network::{EntryId, Network, RowId, RuleId, SetRef, Space};
use crate::sweep::Live;
use crate::util::{Id, Set};

const FEW: usize = 64;

/// A rule that beats a dead rule, with the part of the dead rule's set that it covers.
#[derive(Clone)]
struct Overlap {
    rule: RuleId,
    set: HeaderSet,
}

/// The rows that decide no header in any space, in rising order.
pub fn dead_rows(network: &Network, live: &Live) -> Vec<RowId> {
    let entries = network.entries();
    let families = network.families();
    // A later row of a multipath rule decides whatever its first row does.
    network
        .later_rows()
        .par_iter()
        .filter(|later| live.has(later.first))
        .for_each(|later| live.add(later.entry));
    let idle = EntryId::below(entries.len())
        .in_parallel()
        .with_min_len(1 << 16)
        .filter(|&entry| !live.has(entry));
    let mut idle: Vec<RuleId> = idle.map(|entry| entries[entry]).collect();
    idle.par_sort_unstable();
    let is_idle = |rule| {
        !families.contains(&network.set_of(rule).space.family())
            || idle.binary_search(&rule).is_ok()
    };
    let if_dead = |&rule: &RuleId| {
        let row = network.row_of(rule);
        (row.first_rule() == rule
            && network.can_be_dead(rule)
            && network.rules_of_row(row).all(is_idle))
        .then_some(row)
    };
    idle.par_iter().filter_map(if_dead).collect()
}

/// Rows that beat a dead row and together cover it. For each set of the dead row, none of its
/// covering rows could be left out.
pub fn shadowing_rows(network: &Network, row: RowId, limit: Limit) -> Vec<RowId> {
    let families = network.families();
    let rules = network
        .rules_of_row(row)
        .filter(|&rule| families.contains(&network.set_of(rule).space.family()));
    let mut rows: Vec<RowId> =
        rules.flat_map(|rule| cover(network, rule, limit)).map(|r| network.row_of(r)).collect();
    rows.sort_unstable();
    rows.dedup();
    rows
}

fn cover(network: &Network, dead: RuleId, limit: Limit) -> Vec<RuleId> {
    let dead = network.first_row(dead).unwrap_or(dead);
    let SetRef { space, id: set } = network.set_of(dead);
    let mut stronger = overlapping(network, dead, space, set);
    stronger.retain(|&rule| network.beats(rule, Some(dead)) && !network.is_conditional(rule));
    let set_of = |rule| network.set_of(rule).id;
    if let Some(whole) =
        network.winner(stronger.iter().copied().filter(|&r| space.sets.contains(set_of(r), set)))
    {
        return vec![whole];
    }
    let region = space.sets.get(set);
    let clipped = |&rule: &RuleId| {
        Some(Overlap { rule, set: space.sets.get(set_of(rule)).intersection(&region)? })
    };
    let mut parts: Vec<Overlap> = stronger.iter().filter_map(clipped).collect();
    if region.lead().is_interval()
        && parts.iter().all(|p| p.set.lead().is_interval() && p.set.0[1..] == region.0[1..])
    {
        parts.sort_by(|a, b| a.set.lead().cmp(b.set.lead()));
        cover_interval(&parts, region.lead().lo())
    } else {
        parts.sort_by(|a, b| network.precedence(a.rule, b.rule));
        cover_by_atoms(space, &few_that_cover(space, &region, &parts).unwrap_or(parts), limit)
    }
}

/// The rules of the same table that share a header with the set.
fn overlapping(network: &Network, rule: RuleId, space: &Space, set: SetId) -> Vec<RuleId> {
    let table = network.table_of(rule);
    let region = space.sets.get(set);
    let table_of = |&rule: &RuleId| network.table_of(rule);
    if network.is_filter(table) {
        let rules = network.filter_rules();
        let rules = &rules[rules.partition_point(|rule| table_of(rule) < table)..];
        let meets = |&rule: &RuleId| {
            let SetRef { space: own_space, id: own } = network.set_of(rule);
            own_space.family() == space.family() && space.sets.meets(own, &region)
        };
        return rules
            .iter()
            .copied()
            .take_while(|rule| table_of(rule) == table)
            .filter(meets)
            .collect();
    }
    let sets = space.sets.meeting(&region);
    // A wide rule in a large network overlaps very many rules. Scanning its own table is then
    // faster.
    if sets.iter().map(|&set| network.entries_of(space, set).len()).sum::<usize>() > 1 << 20 {
        let rules = network.table_in(table, space.family()).iter().copied();
        return rules
            .filter(|&rule| sets.binary_search(&network.set_of(rule).id).is_ok())
            .collect();
    }
    let rules = sets.into_iter().flat_map(|set| network.rules_of(space, set));
    rules.filter(|rule| table_of(rule) == table).copied().collect()
}

/// The fewest parts that cover the union of all. `parts` are sorted, and their union begins at
/// `from`.
fn cover_interval(mut parts: &[Overlap], mut from: u128) -> Vec<RuleId> {
    let mut chosen = Vec::new();
    loop {
        let (begun, later) =
            parts.split_at(parts.partition_point(|part| part.set.lead().lo() <= from));
        let furthest = begun.iter().rev().max_by_key(|part| part.set.lead().hi());
        let Some(Overlap { rule, set: part }) =
            furthest.filter(|part| part.set.lead().hi() >= from)
        else {
            return chosen;
        };
        chosen.push(*rule);
        let Some(next) = part.lead().hi().checked_add(1) else { return chosen };
        parts = later;
        from = next;
    }
}

/// Tries to cover the region with a few parts. It repeatedly takes a header that is not covered
/// yet, and adds the largest part that holds it. That avoids the atoms of all parts together, which
/// may be millions.
fn few_that_cover(space: &Space, region: &HeaderSet, parts: &[Overlap]) -> Option<Vec<Overlap>> {
    let mut completion = Completion::within(region.clone());
    let mut chosen = Vec::<Overlap>::new();
    while completion.atom_ids().any(|atom| completion.matched(atom).is_empty()) {
        if chosen.len() == FEW || completion.atom_count() > FEW * FEW {
            return None;
        }
        let sets = std::iter::once(region).chain(chosen.iter().map(|part| &part.set));
        let Tabulated { table, ids } = SetTable::of(space.layout(), sets.cloned());
        let header = HeaderSet::of_packet(&quick_witness(&table, &ids[..1])?);
        let largest = parts
            .iter()
            .rev()
            .filter(|part| part.set.contains(&header))
            .max_by_key(|part| part.set.cardinal())?;
        completion.insert(&largest.set);
        chosen.push(largest.clone());
    }
    Some(chosen)
}

/// Takes the parts that win some atom, and then drops each part whose atoms the others cover too.
fn cover_by_atoms(space: &Space, parts: &[Overlap], limit: Limit) -> Vec<RuleId> {
    let Tabulated { table, ids } =
        SetTable::of(space.layout(), parts.iter().map(|part| part.set.clone()));
    let mut first_part: TiVec<SetId, usize> = ti_vec![0; table.len()];
    ids.iter().enumerate().rev().for_each(|(part, &set)| first_part[set] = part);
    let mut atoms: Vec<Vec<usize>> = Vec::new();
    let collect = |sets: &[SetId], _: &dyn Fn() -> _| {
        atoms.push(sets.iter().map(|&s| first_part[s]).collect())
    };
    if Partition::each_atom(&table, limit, collect).is_err() {
        return parts.iter().map(|part| part.rule).collect();
    }
    let mut chosen: Set<usize> =
        atoms.iter().filter_map(|atom| atom.iter().min().copied()).collect();
    let mut covers: Vec<usize> =
        atoms.iter().map(|atom| atom.iter().filter(|p| chosen.contains(*p)).count()).collect();
    let mut atoms_of = vec![Vec::new(); parts.len()];
    for (atom, of) in atoms.iter().enumerate() {
        of.iter().for_each(|&part| atoms_of[part].push(atom));
    }
    for (part, own) in atoms_of.iter().enumerate() {
        if own.iter().all(|&atom| covers[atom] > 1) && chosen.remove(&part) {
            own.iter().for_each(|&atom| covers[atom] -= 1);
        }
    }
    chosen.into_iter().map(|part| parts[part].rule).collect()
}
