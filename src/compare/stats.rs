//! The capacity study of one snapshot.

use rayon::prelude::*;
use serde::Serialize;
use typed_index_collections::{TiVec, ti_vec};

use super::capacity::{Capacity, TableStats};
use crate::atoms::{Partition, SetId, SetTable};
use crate::error::Error;
use crate::forwarding::CheckContext;
use crate::header::{Count, HeaderSet};
use crate::network::{Network, TableId};
use crate::options::{FORMAT, Options};
use crate::sweep::{JointSpace, Side, overflow};
use crate::util::Id;
use crate::verify::audit::Scan;

/// A capacity study. It serialises to the JSON of `netatoms stats --format json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The version of this format.
    pub format: u32,
    /// No node needs more than its capacity.
    pub fits: bool,
    /// The atoms of all header spaces.
    pub atoms: u64,
    /// Their behaviours.
    pub behaviours: u64,
    /// Their headers.
    pub headers: Count,
    /// The longest chain of representatives, each inside the next; `None` if finding it would take
    /// too long. It is never above `most_sets_matched + 1`.
    pub depth: Option<usize>,
    /// The distinct sets that an atom matches, on average.
    pub mean_sets_matched: f64,
    /// The most that one matches.
    pub most_sets_matched: usize,
    /// Over nodes and filters; distinct matches are those of the whole snapshot.
    pub total: TableStats,
    /// Each node's table, in name order.
    pub nodes: Vec<TableStats>,
    /// Each filter, in name order.
    pub filters: Vec<TableStats>,
    /// By field, the atoms if no rule looked at it; the fewest first.
    pub without_field: Vec<Without>,
    /// By table, the atoms if it were gone; the fewest first.
    pub without_table: Vec<Without>,
    /// Warnings about the input.
    pub warnings: Vec<String>,
}

/// The atoms that would be left without one field or table.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Without {
    /// The field or table.
    pub name: String,
    /// The atoms.
    pub atoms: u64,
}

/// Measures each table, against its capacity if that is given, and finds what multiplies the atoms.
pub fn stats(
    network: &Network,
    capacity: Option<&Capacity>,
    options: &Options,
) -> Result<Stats, Error> {
    let capacities = capacity.map(|capacity| capacity.by_node(network)).transpose()?;
    let scan = Scan::of(&CheckContext::plain(network), &[], options)?;
    options.progress.phase("tables", network.table_count() as u64);
    let of_table =
        |table| TableStats::of(network, table, options).inspect(|_| options.progress.advance(1));
    let mut nodes: Vec<TableStats> =
        network.table_ids().in_parallel().map(of_table).collect::<Result<_, _>>()?;
    // An inner table takes room in its node.
    for (inner, &owner) in nodes
        .drain(network.outer_count()..network.node_count())
        .collect::<Vec<_>>()
        .iter()
        .zip(&network.owners().raw[network.outer_count()..])
    {
        nodes[owner.index()].absorb(inner);
    }
    for (node, capacity) in nodes.iter_mut().zip(capacities.into_iter().flatten()) {
        node.capacity = capacity;
        node.headroom =
            capacity.map(|capacity| i128::from(capacity) - i128::from(node.tcam_entries));
    }
    let sum =
        |figure: fn(&TableStats) -> u64| nodes.iter().map(figure).fold(0, u64::saturating_add);
    let total = TableStats {
        name: "total".to_owned(),
        rules: sum(|table| table.rules),
        distinct_matches: scan.plans.iter().map(|plan| printed_sets(&plan.joint)).sum(),
        dead_rules: sum(|table| table.dead_rules),
        redundant_rules: sum(|table| table.redundant_rules),
        multipath_groups: sum(|table| table.multipath_groups),
        tcam_entries: sum(|table| table.tcam_entries),
        capacity: nodes.iter().filter_map(|node| node.capacity).reduce(u64::saturating_add),
        headroom: nodes.iter().filter_map(|node| node.headroom).reduce(|a, b| a + b),
    };

    options.progress.phase("factors", 0);
    let mut depth = Some(0);
    let mut matched_total = 0;
    let mut most_sets_matched = 0;
    let mut without_field = vec![0; network.fields().len()];
    let mut without_table = vec![0; network.table_count()];
    for plan in &scan.plans {
        let joint = &plan.joint;
        let shape = Partition::shape(&joint.sets, options.limit())
            .map_err(|e| overflow(joint, e, options.limit()))?;
        depth = depth.zip(shape.depth).map(|(a, b)| a.max(b));
        matched_total += shape.matched_total;
        most_sets_matched = most_sets_matched.max(shape.matched_most);
        for (field, atoms) in without_field.iter_mut().enumerate() {
            let freed = joint.sets.ids().map(|set| {
                let mut set = joint.sets.get(set);
                set.0[field] = plan.layout().whole().0[field];
                set
            });
            *atoms += count(joint, freed, options)?;
        }
        let owners = sole_owners(network, joint);
        let mut is_owner: TiVec<TableId, bool> = ti_vec![false; network.table_count()];
        for &owner in owners.iter().filter(|&&owner| owner != TableId::NONE) {
            is_owner[owner] = true;
        }
        without_table.par_iter_mut().enumerate().try_for_each(|(table, atoms)| {
            let others = joint.sets.ids().filter(|&set| owners[set.index()] != TableId::at(table));
            *atoms += if is_owner[TableId::at(table)] {
                count(joint, others.map(|set| joint.sets.get(set)), options)?
            } else {
                plan.atoms
            };
            Ok::<(), Error>(())
        })?;
    }
    Ok(Stats {
        format: FORMAT,
        fits: nodes.iter().all(|node| node.headroom.is_none_or(|headroom| headroom >= 0)),
        atoms: scan.atoms(),
        behaviours: scan.behaviours,
        headers: scan.plans.iter().map(|plan| plan.layout().whole().cardinal()).sum(),
        depth,
        mean_sets_matched: matched_total as f64 / scan.atoms() as f64,
        most_sets_matched,
        without_field: ranked(network.fields().iter().map(|field| &field.name), without_field),
        without_table: ranked(
            nodes.iter().map(|table| &table.name),
            [&without_table[..network.outer_count()], &without_table[network.node_count()..]]
                .concat(),
        ),
        total,
        filters: nodes.split_off(network.outer_count()),
        nodes,
        warnings: network.warnings().to_vec(),
    })
}

fn ranked<'a>(names: impl Iterator<Item = &'a String>, atoms: Vec<u64>) -> Vec<Without> {
    let mut ranked: Vec<Without> =
        names.zip(atoms).map(|(name, atoms)| Without { name: name.clone(), atoms }).collect();
    ranked.sort_by_key(|without| without.atoms);
    ranked
}

/// For each set, the table that alone has it, or `NONE`. Only such sets go when a table does.
fn sole_owners(network: &Network, joint: &JointSpace) -> Vec<TableId> {
    let owner = |set: SetId| {
        let mut tables = joint.sides[0]
            .entries_of(set)
            .map(|entry| network.table_of(network.entries()[entry]))
            .map(|table| network.owners().get(table.node()).map_or(table, |node| node.table()));
        tables.next().filter(|&first| tables.all(|table| table == first)).unwrap_or(TableId::NONE)
    };
    joint.sets.ids().in_parallel().map(owner).collect()
}

fn count(
    joint: &JointSpace,
    sets: impl Iterator<Item = HeaderSet>,
    options: &Options,
) -> Result<u64, Error> {
    Partition::count(&SetTable::of(joint.sets.layout(), sets).table, options.limit()).map_err(
        |mut exceeded| {
            exceeded.sets = joint.sets.ids().collect();
            overflow(joint, exceeded, options.limit())
        },
    )
}

/// The sets of rows that are not implied.
fn printed_sets(joint: &JointSpace) -> u64 {
    let Side { network, space, .. } = &joint.sides[0];
    let is_printed =
        |&set: &SetId| network.rules_of(space, set).iter().any(|&rule| !network.is_implied(rule));
    joint.sets.ids().filter(is_printed).count() as u64
}
