//! The sweep of an audit: every check and question on every tile of one snapshot.

use super::dead_rules::dead_rows;
use crate::error::Error;
use crate::forwarding::{
    ByCheck, Causes, Check, CheckContext, Checker, Graph, GraphSearch, Violations,
};
use crate::network::{NodeId, RowId};
use crate::options::Options;
use crate::sweep::{BehaviourCount, JointSpace, Live, Memo, Plan, Repeat, Tally, Tile, Visitor};

#[derive(Clone, Copy)]
pub enum Question {
    Reach(NodeId, NodeId),
    Consistent(NodeId, NodeId),
}

impl Question {
    /// Whether a behaviour counts for the answer. For `Reach` it has the path. For `Consistent` the
    /// two fates differ, or may differ.
    fn counts(self, graph: &Graph, walker: &mut GraphSearch) -> bool {
        match self {
            Question::Reach(from, to) => {
                walker.sort(graph, std::iter::once(from));
                walker.order.iter().any(|&vertex| graph.node(vertex) == to)
            }
            Question::Consistent(a, b) => {
                walker.sort(graph, [a, b].into_iter());
                let fates = walker.fates(graph);
                fates[a] != fates[b] || a != b && walker.unknown(graph).is_some()
            }
        }
    }
}

pub struct Scan<'a> {
    /// One for each address family.
    pub plans: Vec<Plan<'a>>,
    /// One for each plan.
    pub totals: Vec<Totals>,
    pub behaviours: u64,
    pub dead_rows: Vec<RowId>,
}

#[derive(Default)]
pub struct Totals {
    pub violations: ByCheck<Tally>,
    pub causes: Causes,
    pub answers: Vec<Tally>,
    behaviour_count: BehaviourCount,
}

impl<'a> Scan<'a> {
    pub fn of(
        context: &CheckContext<'a>,
        questions: &[Question],
        options: &Options,
    ) -> Result<Scan<'a>, Error> {
        let network = context.network;
        let mut plans = Vec::new();
        let mut totals = Vec::new();
        let mut behaviours = 0;
        let live = Live::new(0, network.entries().len());
        for family in network.families() {
            let plan = Plan::noting(JointSpace::of(network, family), options, &live)?;
            let mut here = plan.sweep_noting(&Scanner { context, questions }, &live);
            behaviours += std::mem::take(&mut here.behaviour_count).count(&plan, 0);
            plans.push(plan);
            totals.push(here);
        }
        Ok(Scan { behaviours, dead_rows: dead_rows(network, &live), plans, totals })
    }

    pub fn atoms(&self) -> u64 {
        self.plans.iter().map(|plan| plan.atoms).sum()
    }
}

struct Scanner<'a> {
    context: &'a CheckContext<'a>,
    questions: &'a [Question],
}

struct ScanScratch {
    checker: Checker,
    /// Caches which questions each behaviour counts for.
    counting: Memo<Vec<usize>>,
    /// What was found for the distinct tiles of the current class.
    of_class: Vec<Found>,
}

/// What one tile violates, and the questions that it counts for.
struct Found {
    violations: Violations,
    counting: Vec<usize>,
}

impl Scanner<'_> {
    #[inline]
    fn check(
        &self,
        ScanScratch { checker, counting, .. }: &mut ScanScratch,
        totals: &mut Totals,
        tile: &Tile,
    ) -> Found {
        let decider = &tile.sides[0];
        let violations = checker
            .violations(self.context, decider, || totals.behaviour_count.note(decider, tile.id));
        if self.questions.is_empty() {
            return Found { violations, counting: Vec::new() };
        }
        let counting = counting.get(decider, &[], || {
            let graph = Graph::of(decider);
            (0..self.questions.len())
                .filter(|&q| self.questions[q].counts(&graph, &mut checker.walker))
                .collect()
        });
        Found { violations, counting: counting.clone() }
    }

    #[inline]
    fn count(&self, Found { violations, counting }: &Found, totals: &mut Totals, tile: &Tile) {
        if !violations.checks.is_empty() {
            let headers = tile.headers();
            for fault in violations.faults.iter() {
                totals.causes.add(fault, fault.checks, tile, 0, &headers);
            }
            violations.checks.iter().for_each(|check| totals.violations[check].add(tile, &headers));
        }
        if !self.questions.is_empty() {
            totals.answers.resize_with(self.questions.len(), Tally::default);
            counting.iter().for_each(|&q| totals.answers[q].add(tile, &tile.headers()));
        }
    }
}

impl Visitor for Scanner<'_> {
    type Scratch = ScanScratch;
    type Output = Totals;

    const SKIPS_REPEATS: bool = true;

    fn scratch(&self) -> ScanScratch {
        ScanScratch {
            checker: Checker::new(self.context.network),
            counting: Memo::default(),
            of_class: Vec::new(),
        }
    }

    #[inline]
    fn visit(&self, scratch: &mut ScanScratch, totals: &mut Totals, tile: &Tile) {
        match tile.repeat {
            Repeat::Unique => {
                let found = self.check(scratch, totals, tile);
                self.count(&found, totals, tile);
            }
            Repeat::First(number) => {
                let found = self.check(scratch, totals, tile);
                self.count(&found, totals, tile);
                scratch.of_class.truncate(number);
                scratch.of_class.push(found);
            }
            Repeat::Again(number) => self.count(&scratch.of_class[number], totals, tile),
        }
    }

    fn merge(&self, earlier: &mut Totals, mut later: Totals) {
        for &check in Check::ALL {
            earlier.violations[check].append(std::mem::take(&mut later.violations[check]));
        }
        earlier.causes.append(later.causes);
        earlier.answers.iter_mut().zip(later.answers).for_each(|(sum, more)| sum.append(more));
        earlier.behaviour_count.append(later.behaviour_count);
    }
}
