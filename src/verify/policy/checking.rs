//! Checking what a network is meant to do.
//!
//! The rows' scopes join the snapshot's sets in a joint space of their own, so a scope may cut through
//! atoms or use a field that no rule does, and the counts stay exact.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::expectation::{Expect, Expectation, NodeSet, Pair};
use super::rows::{Counterexample, Policy, PolicyResult, PolicyRow};
use crate::error::{Error, Problem, Problems};
use crate::forwarding::{Example, Graph, Lookup, Story, Walker, fate_text};
use crate::header::{Count, Family};
use crate::network::{Network, NodeId, RuleId, Stops, matching_nodes, suggestion};
use crate::options::Options;
use crate::sweep::{
    Describer, JointSpace, Memo, Plan, ScopeId, Tallies, Tile, Visitor, scope_sets,
};
use crate::util::{Id, Map, counted};

/// A policy whose names have been found in a network.
pub struct Bound<'a> {
    policy: &'a Policy,
    network: &'a Network,
    expectations: Vec<Expectation>,
    /// For a `reachable` row: a bit for each source, for each target.
    arrivals: Vec<Vec<AtomicU64>>,
}

/// What the sweep of one space counted for each row.
struct Counted<'a> {
    tallies: &'a Tallies<ScopeId>,
    describer: Describer<'a>,
}

/// The pairs of a `reachable` row that no header joins.
struct Missing {
    first: Pair,
    pairs: usize,
}

impl Policy {
    pub(crate) fn bind<'a>(&'a self, network: &'a Network) -> Result<Bound<'a>, Error> {
        let (mut known, mut problems) = (Map::<&str, Arc<NodeSet>>::default(), Problems::default());
        let mut expectations = Vec::new();
        for row in &self.rows {
            let [from, to, via] = [0, 1, 2].map(|index| {
                let resolve = || {
                    let mut refuse = |pattern: &str| {
                        let problem = Problem::new(
                            &self.file,
                            "this matches no node",
                            suggestion(network, pattern),
                        );
                        let title = ["from", "to", "via"][index];
                        problems.push(
                            problem
                                .at(row.line)
                                .in_column(self.node_columns[index], title)
                                .quoting(pattern),
                        );
                    };
                    Arc::new(NodeSet::new(matching_nodes(network, &row.nodes[index], &mut refuse)))
                };
                known.entry(&row.nodes[index]).or_insert_with(resolve).clone()
            });
            expectations.push(Expectation {
                expect: row.expect,
                from,
                to,
                via,
                limit: row.limit.unwrap_or(0),
            });
        }
        problems.into_result()?;
        let matrix = |row: &Expectation| {
            let words =
                if row.expect == Expect::Reachable { row.from.nodes.len().div_ceil(64) } else { 0 };
            (0..words * row.to.nodes.len()).map(|_| AtomicU64::new(0)).collect()
        };
        Ok(Bound {
            policy: self,
            network,
            arrivals: expectations.iter().map(matrix).collect(),
            expectations,
        })
    }
}

impl Bound<'_> {
    pub fn check(&self, options: &Options) -> Result<Vec<PolicyResult>, Error> {
        let (Policy { fields, rows, .. }, present) = (self.policy, self.network.families());
        let mut spaces = Vec::new();
        for family in Family::BOTH {
            let layout = JointSpace::layout(&[self.network], fields, family)?;
            // A family that the snapshot lacks is still checked for the rows that name it.
            let applies = |row: &PolicyRow| {
                present.contains(&family) || row.scope.iter().any(|m| m.family == Some(family))
            };
            let applicable = ScopeId::below(rows.len()).zip(rows).filter(|(_, row)| applies(row));
            let scopes =
                scope_sets(&layout, fields, applicable.map(|(index, row)| (index, &row.scope)));
            if !scopes.is_empty() {
                let plan = Plan::new(JointSpace::joint(&[self.network], &layout, scopes), options)?;
                spaces.push((plan.sweep(self), plan));
            }
        }
        let spaces: Vec<_> = spaces
            .iter()
            .map(|(tallies, plan)| Counted { tallies, describer: Describer::new(plan) })
            .collect();
        Ok((0..rows.len()).into_par_iter().map(|index| self.result(index, &spaces)).collect())
    }

    fn result(&self, index: usize, spaces: &[Counted]) -> PolicyResult {
        let (row, expectation) = (&self.policy.rows[index], &self.expectations[index]);
        let mut tallies = spaces.iter().filter_map(|space| {
            Some((space.tallies.0.get(&ScopeId::at(index))?, &space.describer))
        });
        let headers: Count = tallies.clone().map(|(tally, _)| tally.headers.clone()).sum();
        let destinations =
            tallies.clone().map(|(tally, describer)| describer.destinations.of(tally)).sum();
        let (holds, counterexample) = if row.expect == Expect::Reachable {
            let missing = self.missing_pair(index);
            (
                missing.is_none(),
                missing.and_then(|missing| self.tell_missing(index, missing, spaces)),
            )
        } else {
            let counterexample = tallies.next().and_then(|(tally, describer)| {
                let (layout, packet) = (
                    describer.plan.layout(),
                    describer.plan.example_in(tally, |_| expectation.from.iter().next()),
                );
                let lookup = Lookup::new(self.network, layout, &packet);
                let Story { sentence: reason, nodes: path } = expectation.tell(&lookup)?;
                let (example, traffic) =
                    (Example::of(layout, &packet), Some(describer.traffic(&tally.tiles)));
                Some(Counterexample { reason, example, path: lookup.hops(&path), traffic })
            });
            (headers.is_zero(), counterexample)
        };
        let [from, to, via] = row.nodes.clone();
        let (name, scope) = (row.name.clone(), row.scope_text.clone());
        PolicyResult {
            line: row.line,
            name,
            expect: row.expect.name(),
            from,
            to,
            via,
            limit: row.limit,
            scope,
            holds,
            headers,
            destinations,
            counterexample,
        }
    }

    /// Notes the pairs of a `reachable` row that a behaviour joins. Returns whether there are any.
    fn note_arrivals(&self, index: usize, graph: &Graph, walker: &mut Walker) -> bool {
        let row @ Expectation { from, to, .. } = &self.expectations[index];
        walker.sort(graph, from.iter());
        // Only a target with an arc into it can be reached from elsewhere; a fabric has one an atom.
        let mut targets: Vec<NodeId> = Vec::new();
        for &node in &walker.order {
            graph
                .next(node)
                .iter()
                .filter(|&&next| to.has(next))
                .for_each(|&next| targets.push(next));
        }
        targets.sort_unstable();
        targets.dedup();
        let (words, mut has_arrival) = (from.nodes.len().div_ceil(64), row.is_about_one_node());
        for targets in targets.chunks(64) {
            let own_bit = |node: NodeId| match targets {
                [only] => u64::from(node == *only),
                _ => targets.binary_search(&node).map_or(0, |bit| 1u64 << bit),
            };
            let reached = walker.unions(graph, 0, own_bit);
            for (bit, target) in targets.iter().enumerate() {
                let matrix_row =
                    &self.arrivals[index][words * to.nodes.partition_point(|node| node < target)..];
                for (sources, word) in from.nodes.chunks(64).zip(matrix_row) {
                    let arrives =
                        |source: &NodeId| reached[*source] >> bit & u64::from(source != target);
                    let bits =
                        sources.iter().rev().fold(0, |bits, source| bits << 1 | arrives(source));
                    has_arrival |= bits != 0;
                    if word.load(Relaxed) & bits != bits {
                        word.fetch_or(bits, Relaxed);
                    }
                }
            }
        }
        has_arrival
    }

    fn missing_pair(&self, index: usize) -> Option<Missing> {
        let Expectation { from, to, .. } = &self.expectations[index];
        let (mut first, mut count) = (None, 0);
        for (target, words) in
            to.iter().zip(self.arrivals[index].chunks(from.nodes.len().div_ceil(64)))
        {
            let arrived =
                words.iter().map(|word| word.load(Relaxed).count_ones() as usize).sum::<usize>();
            let missing = from.nodes.len() - usize::from(from.has(target)) - arrived;
            let is_missing = |&(at, source): &(usize, NodeId)| {
                source != target && words[at / 64].load(Relaxed) >> (at % 64) & 1 == 0
            };
            if missing > 0 && first.is_none() {
                first =
                    from.iter().enumerate().find(is_missing).map(|(_, source)| (source, target));
            }
            count += missing;
        }
        first.map(|(from, to)| Missing { first: Pair { from, to }, pairs: count })
    }

    fn tell_missing(
        &self,
        index: usize,
        Missing { first: Pair { from: source, to: target }, pairs }: Missing,
        spaces: &[Counted],
    ) -> Option<Counterexample> {
        let (network, scope) = (self.network, &self.policy.rows[index].scope);
        let mut in_scope =
            spaces.iter().map(|space| space.describer.plan.layout()).filter_map(|layout| {
                let sets = scope_sets(layout, &self.policy.fields, [(ScopeId::at(index), scope)]);
                Some((layout, sets.into_iter().next()?.set))
            });
        let (layout, region) = in_scope.next()?;
        // What the target itself delivers is the most telling packet, if the scope has any.
        let space = network.space(layout.family());
        let delivers = |&rule: &RuleId| {
            network.table_of(rule) == target.table() && network.decision(rule).has(Stops::DELIVERED)
        };
        let if_delivered = |set| {
            let common =
                layout.adopt(&space.sets.get(set), space.layout()).intersection(&region)?;
            network.rules_of(space, set).iter().any(delivers).then_some(common)
        };
        let sets = space.sets.meeting(&space.layout().adopt(&region, layout));
        let delivered = sets.into_par_iter().find_map_first(if_delivered);
        let packet = delivered.as_ref().unwrap_or(&region).lowest();
        let lookup = Lookup::new(network, layout, &packet);
        let others = if pairs > 1 {
            format!(", nor for {}", counted(pairs - 1, "other pair"))
        } else {
            String::new()
        };
        let (from, to, fate) =
            (network.name(source), network.name(target), fate_text(&lookup, source));
        Some(Counterexample {
            reason: format!("no header gets from {from} to {to}{others}; this one is {fate}"),
            example: Example::of(layout, &packet),
            path: lookup.hops(&lookup.worst_branch(source, |_| true)),
            traffic: None,
        })
    }
}

impl Visitor for Bound<'_> {
    /// The memo has the rows that count a behaviour.
    type Scratch = (Memo<Vec<ScopeId>>, Walker);
    type Output = Tallies<ScopeId>;

    fn scratch(&self) -> Self::Scratch {
        (Memo::default(), Walker::new(self.network.node_count()))
    }

    fn visit(
        &self,
        (memo, walker): &mut Self::Scratch,
        tallies: &mut Tallies<ScopeId>,
        tile: &Tile,
    ) {
        if tile.scopes.is_empty() {
            return;
        }
        let rows = memo.get(&tile.sides[0], tile.scopes, || {
            let graph = Graph::of(&tile.sides[0]);
            let counts = |&&scope: &&ScopeId| match &self.expectations[scope.index()] {
                row if row.expect == Expect::Reachable => {
                    self.note_arrivals(scope.index(), &graph, walker)
                }
                row => row.is_violated(&graph, walker),
            };
            tile.scopes.iter().filter(counts).copied().collect()
        });
        if !rows.is_empty() {
            let headers = tile.headers();
            rows.iter().for_each(|&row| tallies.add(row, tile, &headers));
        }
    }

    fn merge(&self, earlier: &mut Tallies<ScopeId>, later: Tallies<ScopeId>) {
        earlier.append(later);
    }
}
