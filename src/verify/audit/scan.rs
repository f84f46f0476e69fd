//! The sweep of an audit: every check and question on every tile of one snapshot.

use super::dead_rules::dead_rows;
use crate::error::Error;
use crate::forwarding::{ByCheck, Causes, Check, Checks, Fault, Graph, Walker, judge, tie_faults};
use crate::header::Count;
use crate::network::{Network, NodeId, RowId};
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
                walker.reached(to)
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
pub struct Size {
    pub atoms: u64,
    pub headers: Count,
}

impl Size {
    fn add(&mut self, atoms: u64, headers: &Count) {
        self.atoms += atoms;
        self.headers += headers;
    }
}

#[derive(Default)]
pub struct Totals {
    violations: ByCheck<Size>,
    pub causes: Causes,
    pub answers: Vec<Tally>,
    census: Census,
}

impl<'a> Scan<'a> {
    pub fn of(
        network: &'a Network,
        questions: &[Question],
        options: &Options,
    ) -> Result<Scan<'a>, Error> {
        let (mut plans, mut totals, mut behaviours) = (Vec::new(), Vec::new(), 0);
        let live = Live::new(network.entries().len());
        for family in network.families() {
            let plan = Plan::noting(JointSpace::of(network, family), options, &live)?;
            let mut here = plan.sweep_noting(&Scanner { network, questions }, &live);
            behaviours += std::mem::take(&mut here.census).count(&plan, 0);
            plans.push(plan);
            totals.push(here);
        }
        Ok(Scan { behaviours, dead_rows: dead_rows(network, &live), plans, totals })
    }

    pub fn atoms(&self) -> u64 {
        self.plans.iter().map(|plan| plan.atoms).sum()
    }

    /// What violates a check.
    pub fn violations(&self, check: Check) -> Size {
        let mut sum = Size::default();
        self.totals.iter().for_each(|totals| {
            sum.add(totals.violations[check].atoms, &totals.violations[check].headers)
        });
        sum
    }
}

struct Scanner<'a> {
    network: &'a Network,
    questions: &'a [Question],
}

struct Judgement {
    faults: Vec<Fault>,
    /// The questions that count the behaviour.
    counted_by: Vec<usize>,
}

impl Visitor for Scanner<'_> {
    type Scratch = (Memo<Judgement>, Walker);
    type Output = Totals;

    fn scratch(&self) -> Self::Scratch {
        (Memo::default(), Walker::new(self.network.node_count()))
    }

    #[inline]
    fn visit(&self, (memo, walker): &mut Self::Scratch, totals: &mut Totals, tile: &Tile) {
        let decider = &tile.sides[0];
        let judgement = memo.get(decider, &[], || {
            totals.census.note(decider, tile.id);
            let graph = Graph::of(decider);
            let faults = judge(&graph, self.network.components(), walker);
            let counted_by =
                (0..self.questions.len()).filter(|&q| self.questions[q].counts(&graph, walker));
            Judgement { faults, counted_by: counted_by.collect() }
        });
        totals.answers.resize_with(self.questions.len(), Tally::default);
        if judgement.faults.len() + judgement.counted_by.len() + decider.ties.len() == 0 {
            return;
        }
        let (headers, mut violated) = (tile.headers(), Checks::NONE);
        for fault in judgement.faults.iter().cloned().chain(tie_faults(&decider.ties)) {
            violated |= fault.checks;
            totals.causes.add(fault.cause(decider), tile, &headers, fault.checks);
        }
        for check in violated.iter() {
            totals.violations[check].add(tile.atoms(), &headers);
        }
        judgement.counted_by.iter().for_each(|&q| totals.answers[q].add(tile, &headers));
    }

    fn merge(&self, earlier: &mut Totals, later: Totals) {
        for &check in Check::ALL {
            let Size { atoms, headers } = &later.violations[check];
            earlier.violations[check].add(*atoms, headers);
        }
        earlier.causes.append(later.causes);
        earlier.answers.iter_mut().zip(later.answers).for_each(|(sum, more)| sum.append(more));
        earlier.census.append(later.census);
    }
}
