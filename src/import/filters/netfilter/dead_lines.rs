//! Finds the lines of a firewall that no packet can match, since earlier lines take them all.
//!
//! Each base chain is walked once for all packets. A line that surely ends a packet's way leaves a
//! *stop* behind, and a later line is dead if stops cover it wherever its chain is called.

use std::rc::Rc;

use smallvec::SmallVec;

use super::base_chains::HookedChain;
use super::firewall::Firewall;
use super::matching::without_all;
use super::terms::{Narrowing, Term};
use crate::header::{ByFamily, Family, Values};
use crate::import::model::{
    AddressBounds, Backend, Chain, ChainRule, Change, Condition, Criteria, MatchColumn, Statement,
    Table,
};
use crate::util::in_groups;

/// The search gives up beyond this many comparisons of two lines.
const MOST_STEPS: u64 = 2_000_000_000;
/// The kernel allows 16 calls within each other.
const MOST_CALLS: usize = 16;
const LISTED_SHADOWS: usize = 8;

pub struct DeadLine<'a> {
    /// The place of its rule set among those of the device.
    pub ruleset: usize,
    pub table: &'a Table,
    pub chain: &'a Chain,
    pub rule: &'a ChainRule,
    /// The lines that take its packets. None do if its callers send it no packet that it matches.
    pub shadows: Vec<&'a ChainRule>,
}

/// `None` if the rules are too many to search.
pub fn dead_lines<'a>(firewalls: &ByFamily<Firewall<'a>>) -> Option<Vec<DeadLine<'a>>> {
    let hooked = || firewalls.iter().flat_map(|firewall| &firewall.chains);
    let mut dead = Vec::new();
    let mut steps = 0;
    for of_table in in_groups(hooked(), |it| std::ptr::from_ref(it.table)) {
        let HookedChain { ruleset, table, .. } = *of_table[0];
        if changes_dscp(table) || table.backend == Backend::Ipvs {
            continue;
        }
        let mut search = Search {
            table,
            narrowing: Narrowing { family: Family::Ipv4, changes: 0 },
            fates: table.chains.iter().map(|chain| vec![Fate::Unseen; chain.rules.len()]).collect(),
            steps,
            calls: 0,
        };
        for family in Family::BOTH.into_iter().filter(|&family| table.families[family]) {
            search.narrowing.family = family;
            for (place, chain) in table.chains.iter().enumerate() {
                if of_table.iter().any(|it| std::ptr::eq(it.chain, chain)) {
                    search.chain(place, &[Term::default()], Vec::new())?;
                }
            }
        }
        steps = search.steps;
        for (chain, fates) in table.chains.iter().zip(search.fates) {
            for (rule, fate) in chain.rules.iter().zip(fates) {
                if let Fate::Dead(shadows) = fate {
                    dead.push(DeadLine { ruleset, table, chain, rule, shadows });
                }
            }
        }
    }
    Some(dead)
}

/// Terms describe a header that stays as it is, so such a table is left alone.
fn changes_dscp(table: &Table) -> bool {
    let mut changes = false;
    for rule in table.chains.iter().flat_map(|chain| &chain.rules) {
        rule.statement
            .each(&mut |it| changes |= matches!(it, Statement::Change(Change::Dscp(_), _)));
    }
    changes
}

#[derive(Clone)]
enum Fate<'a> {
    /// No packet is sent to its chain. The line that would send them is the one to report.
    Unseen,
    Dead(Vec<&'a ChainRule>),
    Live,
}

/// Packets that get no further.
struct Stop<'a> {
    term: Term<'a>,
    rule: &'a ChainRule,
}

type Stops<'a> = Vec<(AddressBounds, Rc<Stop<'a>>)>;

/// One call of a chain.
#[derive(Default)]
struct Call<'a> {
    /// Those of its callers, and then its own.
    stops: Stops<'a>,
    /// The packets that may have returned from it so far.
    returning: Vec<Term<'a>>,
    /// The stops that hold for its caller too.
    final_stops: Stops<'a>,
}

impl<'a> Call<'a> {
    /// `is_final` says that the packets do not return to the caller either.
    fn add_stop(&mut self, stop: (AddressBounds, Rc<Stop<'a>>), is_final: bool) {
        if is_final && !self.returning.iter().any(|term| term.meets(&stop.1.term)) {
            self.final_stops.push(stop.clone());
        }
        self.stops.push(stop);
    }
}

struct Search<'a> {
    table: &'a Table,
    narrowing: Narrowing,
    /// By chain and rule.
    fates: Vec<Vec<Fate<'a>>>,
    steps: u64,
    calls: usize,
}

/// A rule, with its place in [`Search::fates`].
#[derive(Clone, Copy)]
struct Place<'a> {
    chain: usize,
    number: usize,
    rule: &'a ChainRule,
}

impl<'a> Search<'a> {
    fn chain(&mut self, chain: usize, traffic: &[Term<'a>], stops: Stops<'a>) -> Option<Call<'a>> {
        self.calls += 1;
        let mut call = Call { stops, ..Call::default() };
        for (number, rule) in self.table.chains[chain].rules.iter().enumerate() {
            self.steps += 100;
            if self.steps > MOST_STEPS || self.calls > MOST_CALLS + 1 {
                return None;
            }
            let fate = &mut self.fates[chain][number];
            if matches!(fate, Fate::Unseen) {
                *fate = Fate::Dead(Vec::new());
            }
            self.statement(
                &rule.statement,
                traffic,
                true,
                Place { chain, number, rule },
                &mut call,
            )?;
        }
        self.calls -= 1;
        Some(call)
    }

    /// `is_sure` says that all of the traffic gets this statement, and not just a share.
    fn statement(
        &mut self,
        statement: &'a Statement,
        traffic: &[Term<'a>],
        is_sure: bool,
        at: Place<'a>,
        call: &mut Call<'a>,
    ) -> Option<()> {
        if let Statement::If(condition, then) = statement {
            let narrowed = self.narrowing.by(traffic, condition, true);
            return self.statement(then, &narrowed, is_sure, at, call);
        }
        if !self.is_reached(traffic, at, call) {
            return Some(());
        }
        let stop = |term: &Term<'a>| {
            (term.criteria.bounds(), Rc::new(Stop { term: term.clone(), rule: at.rule }))
        };
        match statement {
            Statement::If(..) | Statement::Continue | Statement::Unknown(_) => {}
            Statement::Change(_, then) => {
                self.narrowing.changes += 1;
                self.statement(then, traffic, is_sure, at, call)?;
            }
            Statement::Spread(branches) => {
                let is_final = |it: &Statement| {
                    matches!(it, Statement::Accept | Statement::Drop | Statement::Nat(_))
                };
                for branch in branches {
                    self.statement(
                        branch,
                        traffic,
                        is_sure && branches.iter().all(is_final),
                        at,
                        call,
                    )?;
                }
            }
            Statement::Map(entries) => {
                for (condition, then) in entries {
                    let narrowed = self.narrowing.by(traffic, condition, true);
                    self.statement(
                        then,
                        &narrowed,
                        is_sure && *condition != Condition::ALWAYS,
                        at,
                        call,
                    )?;
                }
            }
            Statement::Accept | Statement::Drop | Statement::Nat(_) if is_sure => {
                traffic.iter().for_each(|term| call.add_stop(stop(term), true));
            }
            Statement::Jump(callee) | Statement::Goto(callee) => {
                let stops = self.near(traffic, &call.stops).cloned().collect();
                for stop in
                    self.chain(*callee, traffic, stops)?.final_stops.into_iter().filter(|_| is_sure)
                {
                    call.add_stop(stop, true);
                }
            }
            _ => {}
        }
        if matches!(statement, Statement::Return | Statement::Goto(_)) {
            call.returning.extend_from_slice(traffic);
            traffic.iter().filter(|_| is_sure).for_each(|term| call.add_stop(stop(term), false));
        }
        Some(())
    }

    /// The stops whose addresses may be those of some traffic.
    fn near<'s>(
        &mut self,
        traffic: &[Term],
        stops: &'s Stops<'a>,
    ) -> impl Iterator<Item = &'s (AddressBounds, Rc<Stop<'a>>)> + use<'s, 'a> {
        self.steps += (traffic.len() * stops.len()) as u64;
        let bounds: SmallVec<[AddressBounds; 2]> =
            traffic.iter().map(|term| term.criteria.bounds()).collect();
        stops.iter().filter(move |(near, _)| bounds.iter().any(|own| own.meet(near)))
    }

    /// Whether some of the traffic gets past all stops. It notes the answer for the rule.
    fn is_reached(&mut self, traffic: &[Term<'a>], at: Place<'a>, call: &Call<'a>) -> bool {
        let mut shadows: Vec<&'a ChainRule> = Vec::new();
        let is_covered = |term: &Term<'a>| {
            let near = self.near(std::slice::from_ref(term), &call.stops).map(|(_, stop)| stop);
            let covering: Vec<_> = near
                .filter(|it| term.implies(&it.term) && it.term.criteria.meets(&term.criteria))
                .collect();
            if let Some(whole) =
                covering.iter().find(|it| it.term.criteria.contains(&term.criteria))
            {
                shadows.push(whole.rule);
                return true;
            }
            shadows.extend(covering.iter().map(|it| it.rule));
            let criteria: Vec<&Criteria> = covering.iter().map(|it| &it.term.criteria).collect();
            !has_uncovered_corner(&term.criteria, &criteria, self.narrowing.family)
                && without_all(&term.criteria, criteria.into_iter(), self.narrowing.family)
                    .is_some_and(|left| left.is_empty())
        };
        let is_reached = !traffic.iter().all(is_covered);
        match &mut self.fates[at.chain][at.number] {
            fate if is_reached => *fate = Fate::Live,
            Fate::Dead(known) => {
                known.extend(shadows);
                known.sort_by_key(|rule| (rule.line, rule.handle));
                known.dedup_by_key(|rule| (rule.line, rule.handle));
                known.truncate(LISTED_SHADOWS);
            }
            _ => {}
        }
        is_reached
    }
}

/// Whether the lowest or the highest header of some criteria meets none of the others. That shows
/// for most lines that they are live, without subtracting sets.
fn has_uncovered_corner(criteria: &Criteria, others: &[&Criteria], family: Family) -> bool {
    [true, false].into_iter().any(|is_lowest| {
        let value = |column: &MatchColumn| {
            let values = criteria.0.get(column).and_then(|all| all.first().copied());
            let values = values.unwrap_or(Values::all(column.bits(family)));
            if is_lowest { values.lo() } else { values.hi() }
        };
        let has_corner = |other: &&Criteria| {
            other.0.iter().all(|(column, all)| all.iter().any(|values| values.has(value(column))))
        };
        !others.iter().any(has_corner)
    })
}
