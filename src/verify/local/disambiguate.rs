//! Adding rules from the weak completion until no header depends on a tie-break.
//!
//! Each rank of each table is treated alone. Its atoms are taken from the outside in, and one
//! gets a rule, its representative with its present decision, if it is still ambiguous or if a
//! rule added for an outer atom would decide it otherwise.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::Serialize;
use typed_index_collections::TiVec;

use super::table_atoms::{TableAtoms, has_only_prefixes};
use crate::atoms::{SetId, witness};
use crate::error::Error;
use crate::forwarding::{Example, Rule, action_text};
use crate::header::{Family, HeaderSet};
use crate::network::{ActionId, Decision, Network, NodeId, RouteKind, RuleId, TableId};
use crate::options::{FORMAT, Options};
use crate::util::{Map, Set};

/// Intersections beyond which the strong completion is not counted further.
const MOST_INTERSECTIONS: usize = 1_000_000;

/// The rules that rid a network of ambiguity without changing any decision.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Disambiguation {
    /// The version of this format.
    pub format: u32,
    /// The rules to add, each at the priority of those that it settles.
    pub added: Vec<AddedRule>,
    /// The rules that adding every intersection would take, in the same tables and ranks.
    pub all_intersections: u64,
    /// Whether that count is exact, and not where the counting stopped.
    pub all_intersections_exact: bool,
    /// Warnings about the input.
    pub warnings: Vec<String>,
}

/// A rule to add.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AddedRule {
    /// Its node or filter.
    pub table: String,
    /// The traffic that it matches.
    #[serde(rename = "match")]
    pub matches: String,
    /// What it does.
    pub action: String,
    /// The rule whose decision it keeps, and the one that it conflicts with, if any.
    pub rules: Vec<Rule>,
    /// A packet that it decides.
    pub example: Example,
    #[serde(skip)]
    pub(crate) row: TableRow,
}

/// A row to write.
#[derive(Clone, Debug)]
pub struct TableRow {
    /// The rule whose table, rank, family and label it has.
    pub like: RuleId,
    pub set: HeaderSet,
    pub decision: Decision,
}

/// Finds the rules to add. [`Disambiguation::snapshot`] gives the result as files.
pub fn disambiguate(network: &Network, options: &Options) -> Result<Disambiguation, Error> {
    network.refuse_hop_actions("disambiguation")?;
    let tables = network.table_ids().filter(|&table| network.can_tie(table));
    let work: Vec<(TableId, Family)> =
        tables.flat_map(|table| network.families().into_iter().map(move |f| (table, f))).collect();
    options.progress.phase("check", work.len() as u64);
    let settle = |&(table, family): &(TableId, Family)| {
        options.progress.advance(1);
        if has_only_prefixes(network, table, family) {
            Ok(Vec::new())
        } else {
            settle_table(network, table, family, options)
        }
    };
    let ranks: Vec<Vec<Settled>> = work.par_iter().map(settle).collect::<Result<_, _>>()?;
    let counts = ranks.iter().flatten().map(|rank| rank.intersections);
    Ok(Disambiguation {
        format: FORMAT,
        all_intersections: counts.clone().sum::<usize>() as u64,
        all_intersections_exact: counts.clone().all(|count| count < MOST_INTERSECTIONS),
        added: ranks.into_iter().flatten().flat_map(|rank| rank.added).collect(),
        warnings: network.warnings().iter().cloned().chain(what_is_not_kept(network)).collect(),
    })
}

/// A warning if the network has data that only `whatif` and `load` use.
fn what_is_not_kept(network: &Network) -> Option<String> {
    let is_annotated = |&(_, action): &(NodeId, ActionId)| {
        let annotation = network.annotation(action);
        annotation.weight > 1 || annotation.kind != RouteKind::Unknown && !annotation.is_implied
    };
    let has_more = !network.ports().is_empty()
        || !network.backups().is_empty()
        || network.actions_in_use().iter().any(is_annotated);
    has_more.then(|| "the new snapshot has no ports, backup routes, weights or `static` column; run `whatif` and `load` on the original".to_owned())
}

struct Settled {
    added: Vec<AddedRule>,
    intersections: usize,
}

/// For each combination of one rank's sets that decides some header, all the sets of one such atom.
type Combinations = Map<Vec<SetId>, Vec<SetId>>;

fn settle_table(
    network: &Network,
    table: TableId,
    family: Family,
    options: &Options,
) -> Result<Vec<Settled>, Error> {
    let atoms = TableAtoms::new(network, family, &[table]);
    let mut ranks: BTreeMap<i64, (bool, Combinations)> = BTreeMap::new();
    atoms.each(options.limit(), |atom| {
        let Some(winner) = network.winner(atom.rules.iter().copied()) else { return };
        let rank = network.rank(winner);
        let has_rank =
            |&set: &SetId| atoms.rules.get(set).iter().any(|&rule| network.rank(rule) == rank);
        let mut sets: Vec<SetId> = atom.sets.iter().copied().filter(has_rank).collect();
        sets.sort_unstable();
        sets.dedup();
        let (is_ambiguous, combinations) = ranks.entry(rank).or_default();
        *is_ambiguous |= network.rival(winner, atom.rules).is_some();
        combinations.entry(sets).or_insert_with(|| atom.sets.to_vec());
    })?;
    let ambiguous = ranks.into_iter().filter(|(_, (is_ambiguous, _))| *is_ambiguous);
    let settle = |(rank, (_, combinations))| {
        let rank = Rank { network, atoms: &atoms, rank };
        Settled { added: rank.additions(combinations), intersections: rank.count_intersections() }
    };
    Ok(ambiguous.map(settle).collect())
}

struct Rank<'a> {
    network: &'a Network,
    atoms: &'a TableAtoms<'a>,
    rank: i64,
}

impl Rank<'_> {
    /// The rank's rule for a set, if it has one.
    fn rule(&self, set: SetId) -> Option<RuleId> {
        let rules = self.atoms.rules.get(set).iter().copied();
        self.network.winner(rules.filter(|&rule| self.network.rank(rule) == self.rank))
    }

    fn additions(&self, combinations: Combinations) -> Vec<AddedRule> {
        let network = self.network;
        let sets = &self.atoms.sets;
        let mut combinations: Vec<_> =
            combinations.into_iter().filter(|(own, _)| own.len() > 1).collect();
        combinations.sort_unstable_by(|a, b| (a.0.len(), &a.0).cmp(&(b.0.len(), &b.0)));
        let mut added: Vec<AddedRule> = Vec::new();
        for (own, all) in combinations {
            let representative = sets.representative(own.iter().copied());
            let mut rules: Vec<RuleId> = own.iter().filter_map(|&set| self.rule(set)).collect();
            rules.sort_by(|&a, &b| network.precedence(a, b));
            let winner = rules[0];
            let decision = network.decision(rules[0]);

            // What would apply now, in row order: added rules come after the table's own.
            let own = rules.iter().map(|&rule| (network.set_of(rule), network.decision(rule)));
            let own = own.map(|(set, decision)| (set.get(), decision));
            let outer =
                added.iter().map(|rule| &rule.row).filter(|row| row.set.contains(&representative));
            let matching: Vec<(HeaderSet, Decision)> =
                own.chain(outer.map(|row| (row.set.clone(), row.decision))).collect();
            let smallest = matching.iter().min_by_key(|(set, _)| set.cardinal());
            let is_settled = smallest.is_some_and(|(inner, now)| {
                *now == decision
                    && matching.iter().all(|(set, other)| other == now || set.contains(inner))
            });
            if !is_settled {
                let table = network.table_of(winner);
                let layout = sets.layout();
                let involved = [Some(winner), network.rival(winner, &rules)].into_iter().flatten();
                added.push(AddedRule {
                    table: network.name(table).to_owned(),
                    matches: layout.describe(&representative),
                    action: action_text(network, network.hops(), table, decision),
                    rules: involved.map(|rule| Rule::of(network, rule)).collect(),
                    example: Example::of(layout, &witness(sets, &all)),
                    row: TableRow { like: winner, set: representative, decision },
                });
            }
        }
        added
    }

    /// The non-empty intersections of the rank's sets that are not among them.
    fn count_intersections(&self) -> usize {
        let sets = &self.atoms.sets;
        let is_own: TiVec<SetId, bool> = sets.ids().map(|set| self.rule(set).is_some()).collect();
        let mut pending: Vec<HeaderSet> =
            sets.ids().filter(|&set| is_own[set]).map(|set| sets.get(set)).collect();
        let own: usize = pending.len();
        let mut seen: Set<HeaderSet> = pending.iter().cloned().collect();
        while let Some(set) = pending.pop().filter(|_| seen.len() - own < MOST_INTERSECTIONS) {
            let others = sets.meeting(&set).into_iter().filter(|&other| is_own[other]);
            let common = others.filter_map(|other| sets.get(other).intersection(&set));
            pending.extend(
                common.filter(|common| !seen.contains(common) && seen.insert(common.clone())),
            );
        }
        (seen.len() - own).min(MOST_INTERSECTIONS)
    }
}
