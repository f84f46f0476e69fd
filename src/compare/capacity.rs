//! What each table takes of a device.

use serde::Serialize;
use smallvec::SmallVec;

use crate::error::{Error, Problem, Problems};
use crate::network::{
    ActionId, Decision, Network, NodeId, RowId, RuleId, Stops, TableId, suggestion,
};
use crate::options::Options;
use crate::util::Glob;
use crate::verify::local::TableAtoms;

/// The TCAM entries that nodes have room for.
#[derive(Clone, Debug)]
pub struct Capacity {
    /// The first that names a node counts.
    pub(crate) rows: Vec<CapacityRow>,
}

#[derive(Clone, Debug)]
pub struct CapacityRow {
    /// A glob.
    pub nodes: String,
    pub entries: u64,
    /// The error if it names no node, but for its remedy. `None` if that is no error.
    pub if_unused: Option<Problem>,
}

impl Capacity {
    /// The same number at every node.
    pub fn uniform(entries: u64) -> Capacity {
        Capacity { rows: vec![CapacityRow { nodes: "*".to_owned(), entries, if_unused: None }] }
    }

    /// By node; `None` where it is not known.
    pub(crate) fn by_node(&self, network: &Network) -> Result<Vec<Option<u64>>, Error> {
        let mut capacities = vec![None; network.nodes().len()];
        let mut problems = Problems::default();
        for row in &self.rows {
            let glob = Glob::new(&row.nodes);
            let named =
                capacities.iter_mut().zip(network.nodes()).filter(|(_, name)| glob.matches(name));
            let count = named.map(|(capacity, _)| capacity.get_or_insert(row.entries)).count();
            if let Some(problem) = row.if_unused.as_ref().filter(|_| count == 0) {
                problems.push(Problem {
                    remedy: suggestion(network, &row.nodes).into(),
                    ..problem.clone()
                });
            }
        }
        problems.into_result().map(|()| capacities)
    }
}

/// What one table takes of a device.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct TableStats {
    /// The node or filter.
    pub name: String,
    /// Its rows, but for implied ones, which no figure here counts.
    pub rules: u64,
    /// Their distinct sets.
    pub distinct_matches: u64,
    /// Rows that decide no header.
    pub dead_rules: u64,
    /// Rows that could each be removed, one at a time, with no decision changing. Dead rows are
    /// among them.
    pub redundant_rules: u64,
    /// Distinct sets of several next hops.
    pub multipath_groups: u64,
    /// Wildcard patterns once ranges are expanded; the rows of a multipath rule share theirs.
    pub tcam_entries: u64,
    /// The entries that it has room for, if that is known.
    pub capacity: Option<u64>,
    /// The capacity less the entries.
    pub headroom: Option<i128>,
}

impl TableStats {
    pub(crate) fn absorb(&mut self, other: &TableStats) {
        self.rules += other.rules;
        self.distinct_matches += other.distinct_matches;
        self.multipath_groups += other.multipath_groups;
        self.tcam_entries = self.tcam_entries.saturating_add(other.tcam_entries);
    }

    pub(crate) fn of(
        network: &Network,
        table: TableId,
        options: &Options,
    ) -> Result<TableStats, Error> {
        let is_printed = |&rule: &RuleId| !network.is_implied(rule);
        let firsts =
            network.table(table).iter().filter(|&&rule| network.row_of(rule).first_rule() == rule);
        let rows = firsts.clone().copied().filter(is_printed).count() as u64;
        let mut stats = TableStats {
            name: network.name(table).to_owned(),
            rules: rows,
            ..TableStats::default()
        };
        let mut deciding = Vec::new();
        let mut needed = Vec::new();
        let mut groups = Vec::new();
        for family in network.families() {
            let atoms = TableAtoms::new(network, family, &[table]);

            for set in atoms.sets.ids() {
                let printed = atoms.rules.get(set).iter().copied().filter(is_printed);
                stats.distinct_matches += u64::from(printed.clone().next().is_some());
                let patterns = atoms.sets.get(set).0.iter().fold(1u64, |product, values| {
                    product.saturating_mul(if values.is_pattern() {
                        1
                    } else {
                        values.patterns().len() as u64
                    })
                });
                for rule in printed.filter(|&rule| network.first_row(rule).is_none()) {
                    stats.tcam_entries = stats.tcam_entries.saturating_add(patterns);
                    let decision = network.decision(rule);
                    if network.hops().of(decision).len() > 1 && groups.last() != Some(&decision) {
                        groups.push(decision);
                    }
                }
            }
            atoms.each(options.limit(), |atom| {
                note_rows(network, atom.rules, &mut deciding, &mut needed)
            })?;
        }

        let idle = |mut used: Vec<RowId>| {
            used.sort_unstable();
            let is_idle = |&&rule: &&RuleId| {
                network.can_be_dead(rule) && used.binary_search(&network.row_of(rule)).is_err()
            };
            firsts.clone().filter(is_idle).count() as u64
        };
        stats.dead_rules = idle(deciding);
        stats.redundant_rules = idle(needed);
        groups.sort_unstable();
        groups.dedup();
        stats.multipath_groups = groups.len() as u64;
        Ok(stats)
    }
}

/// Notes the rows that decide an atom, and those without which it would be decided otherwise.
fn note_rows(
    network: &Network,
    matching: &[RuleId],
    deciding: &mut Vec<RowId>,
    needed: &mut Vec<RowId>,
) {
    let winner =
        network.winner(matching.iter().copied().filter(|&rule| !network.is_conditional(rule)));
    let now = decide(network, matching.iter().copied());
    let rules = matching.iter().filter(|&&rule| applies(network, rule, winner));
    for row in rules.map(|&rule| network.row_of(rule)) {
        if deciding.last() != Some(&row) {
            deciding.push(row);
        }
        let others = matching.iter().copied().filter(|&rule| network.row_of(rule) != row);
        if needed.last() != Some(&row) && decide(network, others) != now {
            needed.push(row);
        }
    }
}

/// The branches that some rules give a header.
#[derive(PartialEq)]
struct Branches {
    stops: Stops,
    hops: SmallVec<[NodeId; 8]>,
    /// Those with filters or tunnels, which equal next hops do not make equal.
    special: Vec<ActionId>,
}

/// `winner` is the best matching rule that is not conditional.
fn applies(network: &Network, rule: RuleId, winner: Option<RuleId>) -> bool {
    if network.is_conditional(rule) {
        network.beats(rule, winner)
    } else {
        winner.is_some_and(|winner| rule == winner || network.joins(winner, rule))
    }
}

fn decide(network: &Network, rules: impl Iterator<Item = RuleId> + Clone) -> Branches {
    let mut all = Branches { stops: Stops::empty(), hops: SmallVec::new(), special: Vec::new() };
    let winner = network.winner(rules.clone().filter(|&rule| !network.is_conditional(rule)));
    for rule in rules.filter(|&rule| applies(network, rule, winner)) {
        all.special.extend(
            Some(network.own_action(rule)).filter(|&action| network.hop_actions(action).is_some()),
        );
        all.stops |= network.own_decision(rule).stops();
        all.hops.extend_from_slice(network.hops().of(network.own_decision(rule)));
    }
    all.hops.sort_unstable();
    all.special.sort_unstable();
    all.special.dedup();
    all.hops.dedup();
    if all.hops.is_empty() {
        all.stops = Decision::stopping(all.stops).without_reason().stops();
    }
    all
}
