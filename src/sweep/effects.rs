//! An atom's effect: what the filters say, and which of the rules that are more than a route rank
//! highest.

use rayon::prelude::*;
use typed_index_collections::{TiVec, ti_vec};

use super::joint_space::{JointSpace, ScopeId, Side};
use super::live::Live;
use crate::atoms::{Partition, SetId};
use crate::network::{EntryId, RuleId, Screening, TableId, Tie};
use crate::util::{Id, Lists, id_type};

/// What an atom's residual sets mean for one network.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Effect {
    /// The filters in use that do not permit it, sorted.
    pub refused_by: Vec<(TableId, Screening)>,
    /// For each node with such rules, the entries of the highest-ranking ones.
    pub entries: Vec<EntryId>,
    /// In the filters.
    pub ties: Vec<Tie>,
    /// The sets that bear on what it is rewritten to.
    pub carried: Vec<SetId>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Effects {
    pub sides: Vec<Effect>,
    pub scopes: Vec<ScopeId>,
}

id_type! {
    /// A rule's place in a [`Ranking`].
    pub struct RankedId;
}

/// The rules of one network that arenas decide: all of filters, and the residual ones of nodes.
pub struct Ranking {
    /// By table, then by precedence.
    rules: TiVec<RankedId, Ranked>,
    /// By joint set.
    by_set: Lists<RankedId, SetId>,
    /// Those whose answers are wanted, sorted.
    watched_filters: Vec<TableId>,
}

struct Ranked {
    table: TableId,
    entry: EntryId,
    /// The place of the table's first rule of this rank, if it has several.
    tie: Option<RankedId>,
    is_conditional: bool,
}

impl Ranking {
    /// `sets` has at least every joint set that a filter uses or that is not a class set.
    pub fn new(joint: &JointSpace, side: &Side, partition: &Partition, sets: &[SetId]) -> Ranking {
        let (network, entries) = (side.network, side.network.entries());
        let table = |entry: EntryId| network.table_of(entries[entry]);
        let mut found: Vec<(EntryId, SetId)> = Vec::new();
        for &set in sets {
            let is_class_set = partition.is_class_set(&joint.sets, set);
            let own = side
                .entries_of(set)
                .filter(|&entry| !is_class_set || network.is_filter(table(entry)));
            found.extend(own.map(|entry| (entry, set)));
        }
        found.par_sort_unstable_by(|&(a, _), &(b, _)| {
            table(a).cmp(&table(b)).then_with(|| network.precedence(entries[a], entries[b]))
        });
        let rank = |&(entry, _): &(EntryId, SetId)| (table(entry), network.rank(entries[entry]));
        let mut rules = TiVec::with_capacity(found.len());
        for tied in found.chunk_by(|a, b| rank(a) == rank(b)) {
            let tie = (tied.len() > 1).then_some(rules.next_key());
            rules.extend(tied.iter().map(|&(entry, _)| Ranked {
                table: table(entry),
                entry,
                tie,
                is_conditional: network.is_conditional(entries[entry]),
            }));
        }
        let mut watched_filters: Vec<TableId> =
            network.filter_users().iter().map(|user| user.0).collect();
        // What enters the network matters only to a policy or a comparison.
        if joint.is_for_question() {
            watched_filters.extend(network.interfaces().iter().flat_map(|fact| &fact.in_filters));
            watched_filters.extend(network.table_ids().take_while(|_| network.node_count() == 0));
        }
        watched_filters.sort_unstable();
        watched_filters.dedup();
        let set_count = sets.last().map_or(0, |_| joint.sets.len());
        let by_set = Lists::grouped(
            set_count,
            found.iter().map(|found| found.1).zip(RankedId::below(found.len())),
        );
        Ranking { rules, by_set, watched_filters }
    }
}

/// Finds the effects of one atom after another.
pub struct Assessor<'a> {
    joint: &'a JointSpace<'a>,
    rankings: &'a [Ranking],
    /// The entries of one side that decide some header, if they are wanted.
    live: Option<&'a Live>,
    /// The best rule so far.
    best: TiVec<TableId, RankedId>,
    tables: Vec<TableId>,
    tied: Vec<RankedId>,
    conditional: Vec<RankedId>,
    effects: Effects,
}

impl<'a> Assessor<'a> {
    pub fn new(
        joint: &'a JointSpace,
        rankings: &'a [Ranking],
        live: Option<&'a Live>,
    ) -> Assessor<'a> {
        let most_tables = joint.sides.iter().map(|side| side.network.table_count()).max();
        let effects =
            Effects { sides: vec![Effect::default(); rankings.len()], scopes: Vec::new() };
        let best = ti_vec![RankedId::NONE; most_tables.unwrap_or(0)];
        Assessor {
            joint,
            rankings,
            live,
            best,
            tables: Vec::new(),
            tied: Vec::new(),
            conditional: Vec::new(),
            effects,
        }
    }

    pub fn assess(&mut self, sets: &[SetId]) -> &Effects {
        (0..self.rankings.len()).for_each(|side| self.assess_side(side, sets));
        self.effects.scopes.clear();
        self.effects.scopes.extend(sets.iter().flat_map(|&set| self.joint.scopes_of(set)));
        self.effects.scopes.sort_unstable();
        self.effects.scopes.dedup();
        &self.effects
    }

    fn assess_side(&mut self, side: usize, sets: &[SetId]) {
        let (ranking, network) = (&self.rankings[side], self.joint.sides[side].network);
        self.tied.clear();
        self.conditional.clear();
        for &place in sets.iter().flat_map(|&set| ranking.by_set.get(set)) {
            let rule = &ranking.rules[place];
            if rule.is_conditional {
                self.conditional.push(place);
                continue;
            }
            let best = &mut self.best[rule.table];
            if *best == RankedId::NONE {
                self.tables.push(rule.table);
            }
            *best = place.min(*best);
            self.tied.extend(rule.tie.map(|_| place));
        }
        self.tables.sort_unstable();
        self.tied.sort_unstable();

        let effect = &mut self.effects.sides[side];
        let rule_of = |rule: &Ranked| network.entries()[rule.entry];
        self.conditional.retain(|&place| place < self.best[ranking.rules[place].table]);
        self.conditional.sort_unstable();
        let conditional = || self.conditional.iter().map(|&place| &ranking.rules[place]);
        if let Some(live) = self.live.filter(|live| live.side == side) {
            conditional().for_each(|rule| live.add(rule.entry));
        }
        let said = |&filter: &TableId| {
            let above = conditional().filter(|rule| rule.table == filter).map(rule_of);
            (filter, network.screening(ranking.rules.get(self.best[filter]).map(rule_of), above))
        };
        self.joint.sides[side].closure.carried(sets, &mut effect.carried);
        effect.refused_by.clear();
        effect.refused_by.extend(
            ranking.watched_filters.iter().map(said).filter(|said| said.1 != Screening::Permits),
        );
        effect.entries.clear();
        effect.ties.clear();
        for table in self.tables.drain(..) {
            let place = std::mem::replace(&mut self.best[table], RankedId::NONE);
            let winner = &ranking.rules[place];
            let later = self.tied[self.tied.partition_point(|&other| other <= place)..].iter();
            let later = later.map(|&other| &ranking.rules[other]);
            let tied = later.take_while(|other| other.tie == winner.tie);
            if !network.is_filter(table) {
                effect.entries.push(winner.entry);
                effect.entries.extend(tied.map(|rule| rule.entry));
                continue;
            }
            if let Some(live) = self.live.filter(|live| live.side == side) {
                live.add(winner.entry);
            }
            if winner.tie.is_some() {
                let matching: Vec<RuleId> = tied.chain([winner]).map(rule_of).collect();
                let rival = network.rival(rule_of(winner), &matching);
                effect.ties.extend(rival.map(|rival| Tie { winner: rule_of(winner), rival }));
            }
        }
    }
}
