//! The completion of just a few tables, for questions that need no others.

use crate::atoms::{Limit, Partition, SetId, SetTable, Tabulated};
use crate::error::Error;
use crate::header::{Count, Family};
use crate::network::{Network, RuleId, TableId};
use crate::sweep::overflow_in;
use crate::util::Lists;

pub struct TableAtoms<'a> {
    network: &'a Network,
    tables: Vec<TableId>,
    family: Family,
    pub sets: SetTable,
    /// The tables' rules, by set of `sets`.
    pub rules: Lists<RuleId, SetId>,
}

/// One atom of the tables.
pub struct TableAtom<'a> {
    pub sets: &'a [SetId],
    pub rules: &'a [RuleId],
    pub size: &'a dyn Fn() -> Count,
}

impl<'a> TableAtoms<'a> {
    pub fn new(network: &'a Network, family: Family, tables: &[TableId]) -> TableAtoms<'a> {
        let space = network.space(family);
        let rules = tables.iter().flat_map(|&table| network.table_in(table, family)).copied();
        let Tabulated { table: sets, ids } = SetTable::of(
            space.layout(),
            rules.clone().map(|rule| space.sets.get(network.set_of(rule).id)),
        );
        let rules = Lists::grouped(sets.len(), ids.iter().copied().zip(rules));
        TableAtoms { network, tables: tables.to_vec(), family, sets, rules }
    }

    pub fn each(&self, limit: Limit, mut visit: impl FnMut(TableAtom)) -> Result<(), Error> {
        let mut rules = Vec::new();
        let each = |sets: &[SetId], size: &dyn Fn() -> Count| {
            rules.clear();
            rules.extend(sets.iter().flat_map(|&set| self.rules.get(set)));
            visit(TableAtom { sets, rules: &rules, size });
        };
        Partition::each_atom(&self.sets, limit, each).map_err(|exceeded| {
            let size = |&table: &TableId| {
                (self.network.name(table), self.network.table_in(table, self.family).len())
            };
            overflow_in(&self.sets, &exceeded, self.tables.iter().map(size).collect(), limit)
        })
    }
}

/// Whether all of a table's sets in a space are prefixes and nothing else, so that any two are
/// nested or disjoint.
pub fn has_only_prefixes(network: &Network, table: TableId, family: Family) -> bool {
    let sets = &network.space(family).sets;
    let mut own = network.table_in(table, family).iter().map(|&rule| network.set_of(rule).id);
    own.all(|set| sets.is_plain(set) && sets.lead(set).is_prefix())
}
