//! Compares each rule of a filter with those that beat it.
//!
//! That gives the role of each set, by which alike sets are merged. It also tells whether a rule is
//! live, which the atoms no longer show once its set has been merged away.

use std::collections::BTreeSet;

use rayon::prelude::*;
use typed_index_collections::{TiVec, ti_vec};

use super::effects::Ranking;
use super::joint_space::{JointSpace, Side};
use super::live::Live;
use crate::atoms::{Roles, SetId, is_covered};
use crate::header::HeaderSet;
use crate::network::{EntryId, Network, RuleId, TableId};
use crate::util::{Id, Interner, Lists, Set};

/// Beyond this many pairs of rules, comparing them would cost more than merging saves.
const MOST_PAIRS: usize = 1 << 29;
const MOST_STEPS_A_RULE: u64 = 20_000_000;

/// The rules of one side's filters.
pub struct FilterRules<'a> {
    network: &'a Network,
    /// By filter, and then by precedence.
    rules: Vec<FilterRule>,
    /// For each rule, the lowest and highest values of the first two fields, cut to 64 bits.
    bounds: Vec<[u64; 4]>,
}

struct FilterRule {
    entry: EntryId,
    id: SetId,
    set: HeaderSet,
    /// The place of its filter's first rule.
    first: usize,
    /// Equal for rules that make the same verdict.
    outcome: u32,
    is_tied: bool,
}

impl<'a> FilterRules<'a> {
    /// `None` if the filters are too long.
    pub fn of(joint: &JointSpace, side: &Side<'a>, ranking: &Ranking) -> Option<FilterRules<'a>> {
        let network = side.network;
        let mut outcomes = Interner::<_, u32>::default();
        let mut rules: Vec<FilterRule> = Vec::new();
        let mut pairs = 0;
        let mut last = None;
        for (entry, is_tied) in ranking.filter_entries(network) {
            let rule = network.entries()[entry];
            let is_first = last.replace(network.table_of(rule)) != Some(network.table_of(rule));
            let first =
                rules.last().filter(|_| !is_first).map_or(rules.len(), |before| before.first);
            pairs += rules.len() - first;
            if pairs > MOST_PAIRS {
                return None;
            }
            let id = side.joint_set(network.set_of(rule).id);
            let outcome = outcomes.id((network.decision(rule), network.unknown_cause(rule)));
            rules.push(FilterRule { entry, id, set: joint.sets.get(id), first, outcome, is_tied });
        }
        let whole = &joint.sets.layout().whole().0;
        let bounds_of = |rule: &FilterRule| {
            let [a, b] = [0, whole.len().min(2) - 1].map(|field| {
                let shift = whole[field].block_bits().saturating_sub(64);
                [rule.set.0[field].lo(), rule.set.0[field].hi()]
                    .map(|value| (value >> shift) as u64)
            });
            [a[0], a[1], b[0], b[1]]
        };
        Some(FilterRules { network, bounds: rules.iter().map(bounds_of).collect(), rules })
    }

    /// The rules that beat the one at a place and pass a test, and that share a header with it.
    fn stronger(
        &self,
        place: usize,
        test: impl Fn(&FilterRule) -> bool,
    ) -> impl Iterator<Item = &FilterRule> {
        let rule = &self.rules[place];
        let own = self.bounds[place];
        let is_near = move |other: &[u64; 4]| {
            (other[0] <= own[1])
                & (own[0] <= other[1])
                & (other[2] <= own[3])
                & (own[2] <= other[3])
        };
        let earlier = self.bounds[rule.first..place].iter().zip(&self.rules[rule.first..]);
        earlier
            .filter(move |(bounds, other)| is_near(bounds) && test(other))
            .map(|(_, other)| other)
            .filter(move |other| other.set.0.iter().zip(&rule.set.0).rev().all(|(a, b)| a.meets(b)))
    }

    fn rule(&self, rule: &FilterRule) -> RuleId {
        self.network.entries()[rule.entry]
    }

    /// Marks the written rules of the chosen filters that decide some header. False if that is too hard
    /// to tell for one.
    pub fn mark_live(&self, live: &Live, is_chosen: impl Fn(TableId) -> bool + Sync) -> bool {
        let mark = |place: usize| {
            let rule = &self.rules[place];
            if live.has(rule.entry)
                || !is_chosen(self.network.table_of(self.rule(rule)))
                || self.network.is_implied(self.rule(rule))
            {
                return true;
            }
            let deciding = self
                .stronger(place, |_| true)
                .filter(|it| !self.network.is_conditional(self.rule(it)));
            let parts: Vec<&HeaderSet> = deciding.map(|other| &other.set).collect();
            let is_dead = is_covered(&rule.set, &parts, &mut { MOST_STEPS_A_RULE });
            if is_dead == Some(false) {
                live.add(rule.entry);
            }
            is_dead.is_some()
        };
        (0..self.rules.len()).into_par_iter().all(mark)
    }

    /// For each rule of a filter in use: its set, its filter, its outcome, and how many rules with
    /// another outcome beat it somewhere. Two sets that agree in all this give the same verdicts.
    fn places(&self, ranking: &Ranking) -> Vec<(SetId, [u32; 3])> {
        let filter_of = |rule: &FilterRule| self.network.table_of(self.rule(rule));
        let mut has_others = vec![false; self.rules.len()];
        for (place, rule) in
            self.rules.iter().enumerate().filter(|(place, rule)| *place > rule.first)
        {
            has_others[place] =
                has_others[place - 1] || self.rules[place - 1].outcome != rule.outcome;
        }
        let place_of = |(place, rule): (usize, &FilterRule)| {
            let differs = |other: &FilterRule| other.outcome != rule.outcome;
            let beaten_by =
                if has_others[place] { self.stronger(place, differs).count() } else { 0 };
            (rule.id, [u32::at(filter_of(rule).index()), rule.outcome, u32::at(beaten_by)])
        };
        self.rules
            .par_iter()
            .enumerate()
            .filter(|(_, rule)| ranking.is_watched(filter_of(rule)))
            .map(place_of)
            .collect()
    }
}

/// The roles of a joint space's sets. A set has one only if nothing but filters uses it.
pub fn roles_of(joint: &JointSpace, rankings: &[Ranking], filters: &[FilterRules]) -> Roles {
    let mut places = Vec::new();
    let mut first_table = 0;
    for (side, ranking) in filters.iter().zip(rankings) {
        let own = side.places(ranking).into_iter();
        places.extend(own.map(|(set, [table, outcome, beaten_by])| {
            (set, [first_table + table, outcome, beaten_by])
        }));
        first_table += u32::at(side.network.table_count());
    }
    let places: Lists<[u32; 3], SetId> = Lists::grouped(joint.sets.len(), places.into_iter());
    let rules = || filters.iter().flat_map(|side| &side.rules);
    let tied: Set<SetId> = rules().filter(|rule| rule.is_tied).map(|rule| rule.id).collect();
    let is_of_filters_only = |set: SetId| {
        joint.scopes_of(set).is_empty()
            && joint.sides.iter().all(|side| {
                let network = side.network;
                let is_of_filter =
                    |entry| network.is_filter(network.table_of(network.entries()[entry]));
                !side.closure.may_carry(set) && side.entries_of(set).all(is_of_filter)
            })
    };
    let mut known = Interner::<Vec<[u32; 3]>>::default();
    let mut of_set: TiVec<SetId, u32> = ti_vec![u32::NONE; joint.sets.len()];
    for set in
        rules().map(|rule| rule.id).filter(|set| !tied.contains(set)).collect::<BTreeSet<_>>()
    {
        if is_of_filters_only(set) {
            of_set[set] = known.id_of(places.get(set));
        }
    }
    let mut outcomes = Lists::default();
    known
        .values()
        .iter()
        .for_each(|role| outcomes.push(role.iter().map(|place| (place[0], place[1]))));
    Roles { of_set, outcomes }
}
