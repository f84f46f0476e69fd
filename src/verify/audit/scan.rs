//! The sweep of an audit: every check and question on every tile of one snapshot.

use super::dead_rules::dead_rows;
use crate::error::Error;
use crate::forwarding::{ByCheck, Causes, Check, Court, Graph, Judge, Walker};
use crate::network::{NodeId, RowId};
use crate::options::Options;
use crate::sweep::{Census, JointSpace, Live, Memo, Plan, Tally, Tile, Visitor};

#[derive(Clone, Copy)]
pub enum Question {
    Reach(NodeId, NodeId),
    Consistent(NodeId, NodeId),
}

impl Question {
    /// Whether a behaviour is counted: it has the path, or the fates are not known to be the same.
    fn counts(self, graph: &Graph, walker: &mut Walker) -> bool {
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
    /// One for each space that is present.
    pub plans: Vec<Plan<'a>>,
    /// Beside each plan.
    pub totals: Vec<Totals>,
    pub behaviours: u64,
    pub dead_rows: Vec<RowId>,
}

#[derive(Default)]
pub struct Totals {
    pub violations: ByCheck<Tally>,
    pub causes: Causes,
    pub answers: Vec<Tally>,
    census: Census,
}

impl<'a> Scan<'a> {
    pub fn of(
        court: &Court<'a>,
        questions: &[Question],
        options: &Options,
    ) -> Result<Scan<'a>, Error> {
        let network = court.network;
        let (mut plans, mut totals, mut behaviours) = (Vec::new(), Vec::new(), 0);
        let live = Live::new(0, network.entries().len());
        for family in network.families() {
            let plan = Plan::noting(JointSpace::of(network, family), options, &live)?;
            let mut here = plan.sweep_noting(&Scanner { court, questions }, &live);
            behaviours += std::mem::take(&mut here.census).count(&plan, 0);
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
    court: &'a Court<'a>,
    questions: &'a [Question],
}

impl Visitor for Scanner<'_> {
    /// The memo has the questions that count a behaviour.
    type Scratch = (Judge, Memo<Vec<usize>>);
    type Output = Totals;

    fn scratch(&self) -> Self::Scratch {
        (Judge::new(self.court.network), Memo::default())
    }

    #[inline]
    fn visit(&self, (judge, memo): &mut Self::Scratch, totals: &mut Totals, tile: &Tile) {
        let decider = &tile.sides[0];
        let violations =
            judge.violations(self.court, decider, || totals.census.note(decider, tile.id));
        if !violations.checks.is_empty() {
            let headers = tile.headers();
            violations
                .faults
                .iter()
                .for_each(|fault| totals.causes.add(fault, fault.checks, tile, 0, &headers));
            violations.checks.iter().for_each(|check| totals.violations[check].add(tile, &headers));
        }
        if !self.questions.is_empty() {
            let counting = memo.get(decider, &[], || {
                let graph = Graph::of(decider);
                (0..self.questions.len())
                    .filter(|&q| self.questions[q].counts(&graph, &mut judge.walker))
                    .collect()
            });
            totals.answers.resize_with(self.questions.len(), Tally::default);
            counting.iter().for_each(|&q| totals.answers[q].add(tile, &tile.headers()));
        }
    }

    fn merge(&self, earlier: &mut Totals, mut later: Totals) {
        for &check in Check::ALL {
            earlier.violations[check].append(std::mem::take(&mut later.violations[check]));
        }
        earlier.causes.append(later.causes);
        earlier.answers.iter_mut().zip(later.answers).for_each(|(sum, more)| sum.append(more));
        earlier.census.append(later.census);
    }
}
