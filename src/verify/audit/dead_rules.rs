//! Dead rules, and the few rules that shadow each.

use rayon::prelude::*;

use crate::atoms::{Completion, Limit, Partition, SetId, SetTable, quick_witness};
use crate::header::HeaderSet;
use crate::network::{Network, RuleId, Space};
use crate::sweep::Live;
use crate::util::Set;

const FEW: usize = 64;

/// The lines that decide no header in any space, in rising order.
pub fn dead_lines(network: &Network, live: &Live) -> Vec<RuleId> {
    let (entries, families) = (network.entries(), network.families());
    // A later row of a multipath rule decides whatever its first row does.
    network
        .later_rows()
        .par_iter()
        .filter(|(_, first)| live.has(*first as usize))
        .for_each(|&(later, _)| live.add(later));
    let idle =
        (0..entries.len()).into_par_iter().with_min_len(1 << 16).filter(|&entry| !live.has(entry));
    let mut idle: Vec<RuleId> = idle.map(|entry| entries[entry]).collect();
    idle.par_sort_unstable();
    let is_idle = |rule| {
        !families.contains(&network.set_of(rule).0.family()) || idle.binary_search(&rule).is_ok()
    };
    let is_dead = |&&line: &&RuleId| {
        network.line_of(line) == line && network.rules_on_line(line).all(is_idle)
    };
    idle.par_iter().filter(is_dead).copied().collect()
}

/// Lines that take precedence over a dead line and together cover it, with none to spare in any
/// one of its sets.
pub fn shadowing_lines(network: &Network, line: RuleId, limit: Limit) -> Vec<RuleId> {
    let families = network.families();
    let rules = network
        .rules_on_line(line)
        .filter(|&rule| families.contains(&network.set_of(rule).0.family()));
    let mut lines: Vec<RuleId> =
        rules.flat_map(|rule| cover(network, rule, limit)).map(|r| network.line_of(r)).collect();
    lines.sort_unstable();
    lines.dedup();
    lines
}

fn cover(network: &Network, dead: RuleId, limit: Limit) -> Vec<RuleId> {
    let dead = network.first_row(dead).unwrap_or(dead);
    let (space, set) = network.set_of(dead);
    let mut stronger = overlapping(network, dead, space, set);
    stronger.retain(|&rule| network.precedence(rule, dead).is_lt());
    let set_of = |rule| network.set_of(rule).1;
    if let Some(whole) =
        network.winner(stronger.iter().copied().filter(|&r| space.sets.contains(set_of(r), set)))
    {
        return vec![whole];
    }
    let region = space.sets.get(set);
    let clipped =
        |&rule: &RuleId| Some((rule, space.sets.get(set_of(rule)).intersection(&region)?));
    let mut parts: Vec<(RuleId, HeaderSet)> = stronger.iter().filter_map(clipped).collect();
    if region.lead().is_interval()
        && parts.iter().all(|p| p.1.lead().is_interval() && p.1.0[1..] == region.0[1..])
    {
        parts.sort_by(|a, b| a.1.lead().cmp(b.1.lead()));
        cover_interval(&parts, region.lead().lo())
    } else {
        parts.sort_by(|a, b| network.precedence(a.0, b.0));
        cover_by_atoms(space, &few_that_cover(space, &region, &parts).unwrap_or(parts), limit)
    }
}

/// The rules of the same table that share a header with the set.
fn overlapping(network: &Network, rule: RuleId, space: &Space, set: SetId) -> Vec<RuleId> {
    let (table, region) = (network.row(rule).table, space.sets.get(set));
    let table_of = |&rule: &RuleId| network.row(rule).table;
    if network.is_filter(table) {
        let rules = network.filter_rules();
        let rules = &rules[rules.partition_point(|rule| table_of(rule) < table)..];
        let meets = |&rule: &RuleId| {
            let (own_space, own) = network.set_of(rule);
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
    // Under a wide rule of a large network, the table's own list is the shorter way.
    if sets.iter().map(|&set| network.entries_of(space, set).len()).sum::<usize>() > 1 << 20 {
        let rules = network.table_in(table, space.family()).iter().copied();
        return rules.filter(|&rule| sets.binary_search(&network.set_of(rule).1).is_ok()).collect();
    }
    let rules = sets.into_iter().flat_map(|set| network.rules_of(space, set));
    rules.filter(|rule| table_of(rule) == table).copied().collect()
}

/// The fewest of the sorted parts that cover their union, which begins at `from`.
fn cover_interval(mut parts: &[(RuleId, HeaderSet)], mut from: u128) -> Vec<RuleId> {
    let mut chosen = Vec::new();
    loop {
        let (begun, later) =
            parts.split_at(parts.partition_point(|part| part.1.lead().lo() <= from));
        let furthest = begun.iter().rev().max_by_key(|part| part.1.lead().hi());
        let Some((rule, part)) = furthest.filter(|part| part.1.lead().hi() >= from) else {
            return chosen;
        };
        chosen.push(*rule);
        let Some(next) = part.lead().hi().checked_add(1) else { return chosen };
        (parts, from) = (later, next);
    }
}

/// Parts that cover the region, if a few do. Each is the largest that holds some header which the
/// others leave out, so the atoms of all parts together, which may be millions, are never needed.
fn few_that_cover(
    space: &Space,
    region: &HeaderSet,
    parts: &[(RuleId, HeaderSet)],
) -> Option<Vec<(RuleId, HeaderSet)>> {
    let (mut completion, mut chosen) =
        (Completion::within(region.clone()), Vec::<(RuleId, HeaderSet)>::new());
    while completion.atom_ids().any(|atom| completion.matched(atom).is_empty()) {
        if chosen.len() == FEW || completion.atom_count() > FEW * FEW {
            return None;
        }
        let sets = std::iter::once(region).chain(chosen.iter().map(|part| &part.1));
        let (table, ids) = SetTable::of(space.layout(), sets.cloned());
        let header = HeaderSet::of_packet(&quick_witness(&table, &ids[..1])?);
        let largest = parts
            .iter()
            .rev()
            .filter(|part| part.1.contains(&header))
            .max_by_key(|part| part.1.cardinal())?;
        completion.insert(&largest.1);
        chosen.push(largest.clone());
    }
    Some(chosen)
}

/// The parts that win some atom, less each one that the others can stand in for.
fn cover_by_atoms(space: &Space, parts: &[(RuleId, HeaderSet)], limit: Limit) -> Vec<RuleId> {
    let (table, ids) = SetTable::of(space.layout(), parts.iter().map(|part| part.1.clone()));
    let mut first_part = vec![0; table.len()];
    ids.iter().enumerate().rev().for_each(|(part, &set)| first_part[set as usize] = part);
    let mut atoms: Vec<Vec<usize>> = Vec::new();
    let collect = |sets: &[SetId], _: &dyn Fn() -> _| {
        atoms.push(sets.iter().map(|&s| first_part[s as usize]).collect())
    };
    if Partition::each_atom(&table, limit, collect).is_err() {
        return parts.iter().map(|part| part.0).collect();
    }
    let mut chosen: Set<usize> =
        atoms.iter().filter_map(|atom| atom.iter().min().copied()).collect();
    let mut covers: Vec<usize> =
        atoms.iter().map(|atom| atom.iter().filter(|p| chosen.contains(*p)).count()).collect();
    let mut atoms_of = vec![Vec::new(); parts.len()];
    atoms
        .iter()
        .enumerate()
        .for_each(|(atom, of)| of.iter().for_each(|&part| atoms_of[part].push(atom)));
    for (part, own) in atoms_of.iter().enumerate() {
        if own.iter().all(|&atom| covers[atom] > 1) && chosen.remove(&part) {
            own.iter().for_each(|&atom| covers[atom] -= 1);
        }
    }
    chosen.into_iter().map(|part| parts[part].0).collect()
}
