//! Picks the base chains that are in force on a host, from outputs that may overlap.

use std::collections::BTreeSet;

use crate::header::Family;
use crate::import::model::{Backend, BaseChain, Chain, DumpedRuleset, Table};

/// A base chain, with where it comes from.
#[derive(Clone, Copy)]
pub struct HookedChain<'a> {
    /// The place of its rule set among those of the device.
    pub ruleset: usize,
    pub table: &'a Table,
    pub chain: &'a Chain,
    pub base: &'a BaseChain,
}

/// The base chains for one family, in the order in which they are listed.
pub fn base_chains(rulesets: &[DumpedRuleset], family: Family) -> Vec<HookedChain<'_>> {
    let mut tables: Vec<(usize, &Table)> = Vec::new();
    for (place, dumped) in rulesets.iter().enumerate() {
        for table in dumped.ruleset.tables.iter().filter(|table| table.families[family]) {
            if !tables.iter().any(|&(earlier, other)| earlier < place && is_same(other, table)) {
                tables.push((place, table));
            }
        }
    }
    let listed_by = |backend| tables.iter().map(|it| it.1).filter(move |it| it.backend == backend);
    let mut chains = Vec::new();
    for &(ruleset, table) in &tables {
        let is_listed_elsewhere = match table.backend {
            Backend::UnlistedLegacy => listed_by(Backend::LegacyIptables).next().is_some(),
            Backend::UnlistedNative => listed_by(Backend::Nftables).any(|it| it.name == table.name),
            _ => false,
        };
        let saved = listed_by(Backend::IptablesOnNftables).find(|saved| {
            let has_one_family = table.families.iter().any(|&has| !has);
            table.backend == Backend::Nftables && saved.name == table.name && has_one_family
        });
        for chain in table.chains.iter().filter(|_| !is_listed_elsewhere) {
            if let Some(base) = &chain.base
                && !saved.is_some_and(|saved| has_copy(saved, chain, base))
            {
                chains.push(HookedChain { ruleset, table, chain, base });
            }
        }
    }
    chains
}

/// Whether two outputs list one table, as the text and the JSON of nftables do.
fn is_same(a: &Table, b: &Table) -> bool {
    let shape = |table: &Table| {
        let hooked = table.chains.iter().filter(|chain| chain.base.is_some());
        hooked.map(|chain| (chain.name.clone(), chain.rules.len())).collect::<BTreeSet<_>>()
    };
    a.backend == b.backend
        && a.name == b.name
        && a.families.iter().eq(b.families.iter())
        && shape(a) == shape(b)
}

/// Whether `iptables-save` has printed a chain that nftables lists too. Its form is the better one,
/// since nftables cannot show every match of iptables.
fn has_copy(saved: &Table, chain: &Chain, base: &BaseChain) -> bool {
    let copy = saved.chains.iter().find(|other| other.name == chain.name);
    copy.and_then(|copy| copy.base.as_ref())
        .is_some_and(|copy| (copy.hook, copy.priority) == (base.hook, base.priority))
}
