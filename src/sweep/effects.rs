//! The *effect* of an atom: each filter's answer, and each node's best rule among those that match
//! on more than the lead field.

use std::hash::{Hash, Hasher};

use rayon::prelude::*;
use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::joint_space::{JointSpace, ScopeId, Side};
use super::live::Live;
use crate::atoms::{Partition, SetId};
use crate::network::{AclVerdict, EntryId, HopActions, Network, RuleId, Stops, TableId, Tie};
use crate::util::{Id, Lists, Map, Set, id_type};

static HASHER: ahash::RandomState = ahash::RandomState::with_seeds(1, 2, 3, 4);

/// What an atom's residual sets mean for one network.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Effect {
    /// The filters in use that do not permit it, sorted.
    pub refused_by: Vec<(TableId, AclVerdict)>,
    /// For each node with such rules, the entries of the highest-ranking ones.
    pub entries: Vec<EntryId>,
    /// In the filters.
    pub ties: Vec<Tie>,
    /// The sets that decide which atom it is rewritten into.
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
    /// For each filter, its catch-all rule, or `NONE` if it has none to rely on. That rule applies
    /// unless another one beats it. So an atom need not look at the hundreds of filters in which no
    /// other rule matches it.
    usual: TiVec<TableId, RankedId>,
    /// Those filters.
    with_usual: Vec<TableId>,
    /// Whether a filter's answers are wanted.
    is_watched: TiVec<TableId, bool>,
    /// The answers of the watched filters whose catch-all rule does not permit, sorted.
    usual_refusals: Vec<(TableId, AclVerdict)>,
    /// For each unsure row of a filter, the first one of that filter with the same cause.
    first_with_cause: Map<RuleId, RuleId>,
}

struct Ranked {
    table: TableId,
    entry: EntryId,
    /// The place of the table's first rule of this rank, if it has several.
    tie: Option<RankedId>,
    is_conditional: bool,
    /// It is a node's rule, or its filter is in use and says something else than its catch-all rule.
    leaves_mark: bool,
}

impl Ranking {
    /// `sets` has at least every joint set that a filter uses or that is not a class set.
    pub fn new(joint: &JointSpace, side: &Side, partition: &Partition, sets: &[SetId]) -> Ranking {
        let network = side.network;
        let entries = side.network.entries();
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
            let tie =
                (tied.len() > 1 && network.can_tie(table(tied[0].0))).then_some(rules.next_key());
            rules.extend(tied.iter().map(|&(entry, _)| Ranked {
                table: table(entry),
                entry,
                tie,
                is_conditional: network.is_conditional(entries[entry]),
                leaves_mark: !network.is_filter(table(entry)),
            }));
        }
        let mut watched_filters: Vec<TableId> =
            network.filter_users().iter().map(|user| user.0).collect();
        // What enters the network matters only to a policy or a comparison.
        if joint.is_for_question() {
            watched_filters.extend(network.interfaces().iter().flat_map(|fact| &fact.in_filters));
            let of_backups =
                network.backups().iter().filter_map(|it| network.hop_actions(it.action?));
            watched_filters.extend(of_backups.flat_map(HopActions::filters));
            if network.node_count() == 0 {
                watched_filters.extend(network.table_ids());
            }
        }
        watched_filters.sort_unstable();
        watched_filters.dedup();
        let mut usual: TiVec<TableId, RankedId> = ti_vec![RankedId::NONE; network.table_count()];
        let mut with_usual = Vec::new();
        let whole = joint.sets.layout().whole().lead();
        for (place, rule) in rules.iter_enumerated() {
            let set = found[place.index()].1;
            let is_for_all = joint.sets.is_plain(set) && joint.sets.lead(set) == whole;
            if is_for_all
                && network.is_filter(rule.table)
                && rule.tie.is_none()
                && !rule.is_conditional
                && usual[rule.table] == RankedId::NONE
            {
                usual[rule.table] = place;
                with_usual.push(rule.table);
            }
        }
        let set_count = sets.last().map_or(0, |_| joint.sets.len());
        let places = found.iter().map(|found| found.1).zip(RankedId::below(found.len()));
        let by_set = Lists::grouped(
            set_count,
            places.filter(|&(_, place)| place < usual[rules[place].table]),
        );
        let mut is_watched: TiVec<TableId, bool> = ti_vec![false; network.table_count()];
        watched_filters.iter().for_each(|&filter| is_watched[filter] = true);
        let first_with_cause = Ranking::first_with_cause(network, &rules);
        let mut ranking = Ranking {
            rules,
            by_set,
            usual,
            with_usual,
            is_watched,
            usual_refusals: Vec::new(),
            first_with_cause,
        };
        let said = watched_filters
            .into_iter()
            .map(|filter| (filter, ranking.usual_screening(network, filter)));
        ranking.usual_refusals = said.filter(|said| said.1 != AclVerdict::Permits).collect();
        for place in RankedId::below(ranking.rules.len()) {
            let Ranked { table, entry, is_conditional, .. } = ranking.rules[place];
            if ranking.is_watched[table] && !is_conditional {
                let said =
                    ranking.by_cause(network.acl_verdict(Some(entries[entry]), std::iter::empty()));
                ranking.rules[place].leaves_mark = said != ranking.usual_screening(network, table);
            }
        }
        ranking
    }

    /// The entries of all filters' rules, by filter and then by precedence. The flag says that a rule
    /// has the rank of another.
    pub fn filter_entries(&self, network: &Network) -> impl Iterator<Item = (EntryId, bool)> {
        let of_filters = self.rules.iter().filter(|rule| network.is_filter(rule.table));
        of_filters.map(|rule| (rule.entry, rule.tie.is_some()))
    }

    fn first_with_cause(
        network: &Network,
        rules: &TiSlice<RankedId, Ranked>,
    ) -> Map<RuleId, RuleId> {
        let mut firsts = Map::default();
        let of_filters = rules.iter().filter(|rule| network.is_filter(rule.table));
        let first_of = |ranked: &Ranked| {
            let rule = network.entries()[ranked.entry];
            let is_unsure = network.decision(rule).has(Stops::UNKNOWN);
            is_unsure.then(|| {
                (rule, *firsts.entry((ranked.table, network.unknown_cause(rule))).or_insert(rule))
            })
        };
        of_filters.filter_map(first_of).collect()
    }

    /// Stops looking at the filters that are not in use, once their live rules are known. Tied rules
    /// are still reported, so their filters stay.
    pub fn leave_out_unwatched(&mut self, network: &Network) {
        let with_ties: Set<TableId> =
            self.rules.iter().filter(|rule| rule.tie.is_some()).map(|rule| rule.table).collect();
        let is_needed = |table: TableId| {
            self.is_watched[table] || !network.is_filter(table) || with_ties.contains(&table)
        };
        let mut by_set = Lists::default();
        for set in SetId::below(self.by_set.len()) {
            by_set.push(
                self.by_set
                    .get(set)
                    .iter()
                    .copied()
                    .filter(|&place| is_needed(self.rules[place].table)),
            );
        }
        self.with_usual.retain(|&filter| is_needed(filter));
        self.by_set = by_set;
    }

    pub fn is_watched(&self, filter: TableId) -> bool {
        self.is_watched[filter]
    }

    /// A sweep needs only the cause of an unsure verdict. So it names the filter's first row with
    /// that cause, and the atoms of thousands of such rows make one group.
    fn by_cause(&self, verdict: AclVerdict) -> AclVerdict {
        match verdict {
            AclVerdict::Unsure(row) => AclVerdict::Unsure(self.first_with_cause[&row]),
            sure => sure,
        }
    }

    fn usual_screening(&self, network: &Network, filter: TableId) -> AclVerdict {
        self.by_cause(network.acl_verdict(
            self.rules.get(self.usual[filter]).map(|rule| network.entries()[rule.entry]),
            std::iter::empty(),
        ))
    }
}

/// An atom's effects in short form: `refused_by` lists only the filters whose answer differs from
/// that of their catch-all rule.
#[derive(Clone, PartialEq, Eq)]
pub struct EffectKey {
    /// Stored, because a key is moved between several maps.
    hash: u64,
    effects: Effects,
}

impl Hash for EffectKey {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}

impl EffectKey {
    pub fn filled(mut self, rankings: &[Ranking]) -> Effects {
        for (Effect { refused_by, .. }, ranking) in self.effects.sides.iter_mut().zip(rankings) {
            refused_by.extend(&ranking.usual_refusals);
            refused_by.sort_by_key(|said| said.0);
            refused_by.dedup_by_key(|said| said.0);
            refused_by.retain(|said| said.1 != AclVerdict::Permits);
        }
        self.effects
    }
}

/// Finds the effects of one atom after another.
pub struct EffectFinder<'a> {
    joint: &'a JointSpace<'a>,
    rankings: &'a [Ranking],
    /// The entries of one side that decide some header, if they are wanted.
    live: Option<&'a Live>,
    /// The filters whose catch-all rule has not yet been seen to decide a header.
    unconfirmed: Vec<TableId>,
    /// The best rule so far, leaving catch-all rules aside.
    best: TiVec<TableId, RankedId>,
    /// Those for which some other rule matches.
    tables: Vec<TableId>,
    tied: Vec<RankedId>,
    conditional: Vec<RankedId>,
    effect_key: EffectKey,
}

impl<'a> EffectFinder<'a> {
    pub fn new(
        joint: &'a JointSpace,
        rankings: &'a [Ranking],
        live: Option<&'a Live>,
    ) -> EffectFinder<'a> {
        let most_tables = joint.sides.iter().map(|side| side.network.table_count()).max();
        let effects =
            Effects { sides: vec![Effect::default(); rankings.len()], scopes: Vec::new() };
        let best = ti_vec![RankedId::NONE; most_tables.unwrap_or(0)];
        let is_unconfirmed = |live: &Live, filter: TableId| {
            let ranking = &rankings[live.side];
            !live.has(ranking.rules[ranking.usual[filter]].entry)
        };
        let live = live.filter(|live| live.is_wanted());
        let unconfirmed = live
            .iter()
            .flat_map(|live| {
                rankings[live.side]
                    .with_usual
                    .iter()
                    .copied()
                    .filter(|&filter| is_unconfirmed(live, filter))
            })
            .collect();
        EffectFinder {
            joint,
            rankings,
            live,
            unconfirmed,
            best,
            tables: Vec::new(),
            tied: Vec::new(),
            conditional: Vec::new(),
            effect_key: EffectKey { hash: 0, effects },
        }
    }

    pub fn assess(&mut self, sets: &[SetId]) -> Effects {
        self.effect_key(sets).clone().filled(self.rankings)
    }

    pub fn effect_key(&mut self, sets: &[SetId]) -> &EffectKey {
        (0..self.rankings.len()).for_each(|side| self.assess_side(side, sets));
        let scopes = &mut self.effect_key.effects.scopes;
        scopes.clear();
        if self.joint.is_for_question() {
            scopes.extend(sets.iter().flat_map(|&set| self.joint.scopes_of(set)));
            scopes.sort_unstable();
            scopes.dedup();
        }
        self.effect_key.hash = HASHER.hash_one(&self.effect_key.effects);
        &self.effect_key
    }

    /// Finds each table's best rule, and the tied and conditional rules that match.
    fn rank(&mut self, ranking: &Ranking, sets: &[SetId]) {
        self.tables.clear();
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
        self.conditional.retain(|&place| place < self.best[ranking.rules[place].table]);
        self.tables.extend(self.conditional.iter().map(|&place| ranking.rules[place].table));

        self.tied.sort_unstable();
        self.conditional.sort_unstable();
    }

    fn assess_side(&mut self, side: usize, sets: &[SetId]) {
        let ranking = &self.rankings[side];
        let network = self.joint.sides[side].network;
        self.rank(ranking, sets);
        let conditional = || self.conditional.iter().map(|&place| &ranking.rules[place]);
        let live = self.live.filter(|live| live.side == side);
        if let Some(live) = live {
            conditional().for_each(|rule| live.add(rule.entry));
            let applying =
                self.unconfirmed.extract_if(.., |filter| self.best[*filter] == RankedId::NONE);
            applying.for_each(|filter| live.add(ranking.rules[ranking.usual[filter]].entry));
        }
        if self.conditional.is_empty() && self.tied.is_empty() {
            // A rule that says what its filter's catch-all says leaves no mark, which is the usual case.
            self.tables.retain(|&table| {
                let winner = &ranking.rules[self.best[table]];
                if !winner.leaves_mark {
                    live.inspect(|live| live.add(winner.entry));
                    self.best[table] = RankedId::NONE;
                }
                winner.leaves_mark
            });
        }
        self.tables.sort_unstable();
        self.tables.dedup();
        let effect = &mut self.effect_key.effects.sides[side];
        let rule_of = |rule: &Ranked| network.entries()[rule.entry];
        self.joint.sides[side].closure.carried(sets, &mut effect.carried);
        effect.refused_by.clear();
        effect.entries.clear();
        effect.ties.clear();
        for &table in &self.tables {
            let place = std::mem::replace(&mut self.best[table], RankedId::NONE);
            if ranking.is_watched[table] {
                let above = conditional().filter(|rule| rule.table == table).map(rule_of);
                let said = ranking.by_cause(network.acl_verdict(
                    ranking.rules.get(place.min(ranking.usual[table])).map(rule_of),
                    above,
                ));
                if said != ranking.usual_screening(network, table) {
                    effect.refused_by.push((table, said));
                }
            }
            let Some(winner) = ranking.rules.get(place) else { continue };
            let later = self.tied[self.tied.partition_point(|&other| other <= place)..].iter();
            let later = later.map(|&other| &ranking.rules[other]);
            let tied = later.take_while(|other| other.tie == winner.tie);
            if !network.is_filter(table) {
                effect.entries.push(winner.entry);
                effect.entries.extend(tied.map(|rule| rule.entry));
                continue;
            }
            if let Some(live) = live {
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
