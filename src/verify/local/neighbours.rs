//! The paper's one-round checks, NO-BLACKHOLE and MORE-SPECIFIC, each on the completion of just
//! two neighbours' tables.
//!
//! Tables with the same sets, precedence and drops have one *shape*, and each pair of shapes is
//! completed once. Next hops are then looked up link by link.

use std::sync::Mutex;

use rayon::prelude::*;
use typed_index_collections::TiVec;

use super::results::{LocalCheck, LocalFinding, LocalReport, MORE_SPECIFIC, NO_BLACKHOLE};
use super::table_atoms::{TableAtoms, has_only_prefixes};
use crate::atoms::{SetId, witness};
use crate::error::Error;
use crate::forwarding::{Example, Rule};
use crate::header::{Count, Destinations, Family, Packet};
use crate::network::{Edge, NO_TABLE_WARNING, Network, NodeId, Order, RuleId, TableId, named_node};
use crate::options::{FORMAT, Options};
use crate::util::{Id, Interner, Map, abridged, lock};

/// Runs the local checks on every node, or on `node` and its links alone.
pub fn local(
    network: &Network,
    node: Option<&str>,
    options: &Options,
) -> Result<LocalReport, Error> {
    network.refuse_unless_plain("a local check")?;
    let only = node.map(|name| named_node(network, name)).transpose()?;
    let links = neighbours(network, only);
    let nodes: Vec<NodeId> = only.map_or_else(|| network.node_ids().collect(), |node| vec![node]);
    let mut report = LocalReport {
        format: FORMAT,
        node: node.map(str::to_owned),
        links: links.len() as u64,
        completions: 0,
        checks: [NO_BLACKHOLE, MORE_SPECIFIC]
            .map(|name| (name, LocalCheck { holds: true, findings: 0 }))
            .into(),
        findings: Vec::new(),
        warnings: network.warnings().to_vec(),
    };
    if only.is_some() {
        // Further tables are not needed, so only a neighbour's absence is worth a warning.
        report.warnings.retain(|warning| !warning.starts_with(NO_TABLE_WARNING));
        let near = links.iter().flatten().filter(|&&near| Some(near) != only).chain(&nodes);
        let empty = abridged(
            near.filter(|&&near| network.order(near).is_none()).map(|&near| network.name(near)),
            100,
        );
        if !empty.is_empty() {
            report.warnings.push(format!("{NO_TABLE_WARNING} {empty}; is a dump missing?"));
        }
    }
    for family in network.families() {
        PairChecker { network, family, options }.run(&nodes, &links, &mut report)?;
    }
    report.findings.sort_by_key(|finding| finding.check != NO_BLACKHOLE);
    Ok(report)
}

/// The pairs that a link or a next hop joins, the lower node first.
fn neighbours(network: &Network, only: Option<NodeId>) -> Vec<[NodeId; 2]> {
    let of_node = |node: NodeId| {
        let mut decisions: Vec<_> =
            network.table(node.table()).iter().map(|&rule| network.decision(rule)).collect();
        decisions.sort_unstable();
        decisions.dedup();
        let hops =
            decisions.into_iter().flat_map(|decision| network.hops().of(decision).iter().copied());
        let others = hops.chain(network.links(node).iter().map(|link| link.neighbor));
        others
            .filter(move |&other| other != node)
            .map(move |other| [node.min(other), node.max(other)])
    };
    let nodes = network.node_ids().in_parallel();
    let mut pairs: Vec<_> = nodes
        .flat_map_iter(of_node)
        .filter(|pair| only.is_none_or(|n| pair.contains(&n)))
        .collect();
    pairs.par_sort_unstable();
    pairs.dedup();
    pairs
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Mismatch {
    /// The first node drops what the second does not.
    Blackhole,
    /// The second node's rule is not inside the first's, which matters if the first forwards there.
    Widens,
    /// Within one table, the first rule contains the second and takes precedence.
    Overrides,
}

/// A possible finding, which holds for all pairs of tables with the same two shapes.
struct ShapeFinding {
    mismatch: Mismatch,
    /// Which end of the link is the first node.
    first: usize,
    /// The rules, as places in their tables.
    places: [Option<usize>; 2],
    headers: Count,
    example: Packet,
}

/// The two nodes of a finding on one link, and their rules.
struct NodesAndRules {
    nodes: [NodeId; 2],
    rules: [Option<RuleId>; 2],
}

struct PairChecker<'a> {
    network: &'a Network,
    family: Family,
    options: &'a Options,
}

impl PairChecker<'_> {
    fn run(
        &self,
        nodes: &[NodeId],
        links: &[[NodeId; 2]],
        report: &mut LocalReport,
    ) -> Result<(), Error> {
        let network = self.network;
        let known = Mutex::new(Interner::default());
        let shape_of = |node| self.shape(node).map(|shape| lock(&known).id(shape));
        let is_needed = |node| {
            nodes.len() > 1 || nodes == [node] || links.iter().any(|link| link.contains(&node))
        };
        let all = network.node_ids().in_parallel();
        let shapes: TiVec<NodeId, Option<u32>> = all
            .map(|node| is_needed(node).then(|| shape_of(node)).flatten())
            .collect::<Vec<_>>()
            .into();

        // A node paired with itself stands for the check within its table.
        let work: Vec<[NodeId; 2]> =
            links.iter().copied().chain(nodes.iter().map(|&node| [node; 2])).collect();
        let mut kinds = Interner::<_>::default();
        let mut exemplars = Vec::new();
        let kind_of = |&[a, b]: &[NodeId; 2]| {
            let filters = [(a, b), (b, a)]
                .map(|(from, to)| network.filters_on(Edge { from, to }).collect::<Vec<_>>());
            let kind = kinds.id((shapes[a], shapes[b], a == b, filters)).index();
            if kind == exemplars.len() {
                exemplars.push([a, b]);
            }
            kind
        };
        let kind_of: Vec<usize> = work.iter().map(kind_of).collect();
        report.completions += exemplars.iter().filter(|[a, b]| a != b).count() as u64;
        self.options.progress.phase("check", exemplars.len() as u64);
        let shape_findings = |&[a, b]: &[NodeId; 2]| {
            let found = if a == b { Ok(self.within(a)) } else { self.between([a, b]) };
            self.options.progress.advance(1);
            found
        };
        let shape_findings: Vec<Vec<ShapeFinding>> =
            exemplars.par_iter().map(shape_findings).collect::<Result<_, _>>()?;

        for (name, check) in &mut report.checks {
            let real = |index: usize| {
                let is_ours = move |shape_finding: &&ShapeFinding| {
                    (shape_finding.mismatch == Mismatch::Blackhole) == (*name == NO_BLACKHOLE)
                };
                let pair = work[index];
                shape_findings[kind_of[index]]
                    .iter()
                    .filter(is_ours)
                    .filter(move |c| self.is_real(pair, c))
                    .map(move |c| (pair, c))
            };
            let counts: Vec<usize> =
                (0..work.len()).into_par_iter().map(|index| real(index).count()).collect();
            let room = self.options.max_findings.saturating_sub(check.findings as usize);
            let listed =
                (0..work.len()).filter(|&index| counts[index] > 0).flat_map(real).take(room);
            report.findings.extend(
                listed.map(|(pair, shape_finding)| self.finding(name, pair, shape_finding)),
            );
            check.findings += counts.iter().sum::<usize>() as u64;
            check.holds = check.findings == 0;
        }
        Ok(())
    }

    fn rules(&self, node: NodeId) -> &[RuleId] {
        self.network.table_in(node.table(), self.family)
    }

    /// `None` for a table without rules.
    fn shape(&self, node: NodeId) -> Option<Vec<u64>> {
        let network = self.network;
        let rules = self.rules(node);
        let item = |&rule: &RuleId| {
            (network.global_set(rule).index() as u64) << 1
                | u64::from(network.decision(rule).drops())
        };
        let mut shape: Vec<u64> = rules.iter().map(item).collect();
        let is_implied = network.order(node)? == Order::LongestPrefix
            && shape.is_sorted_by(|a, b| a >> 1 < b >> 1)
            && has_only_prefixes(network, node.table(), self.family);
        if !is_implied {
            let mut places: Vec<usize> = (0..rules.len()).collect();
            places.sort_by(|&a, &b| network.precedence(rules[a], rules[b]));
            shape
                .extend([u64::MAX].into_iter().chain(places.into_iter().map(|place| place as u64)));
        }
        Some(shape)
    }

    fn place(&self, rule: RuleId) -> usize {
        let key = |&rule: &RuleId| (self.network.global_set(rule), rule);
        self.rules(self.network.table_of(rule).node())
            .partition_point(|other| key(other) < key(&rule))
    }

    fn between(&self, ends: [NodeId; 2]) -> Result<Vec<ShapeFinding>, Error> {
        let network = self.network;
        let sets = &self.network.space(self.family).sets;
        let filters = [0, 1].map(|from| {
            network.filters_on(Edge { from: ends[from], to: ends[1 - from] }).collect::<Vec<_>>()
        });
        let mut tables: Vec<TableId> =
            ends.iter().map(|end| end.table()).chain(filters.iter().flatten().copied()).collect();
        tables.sort_unstable();
        tables.dedup();
        let atoms = TableAtoms::new(network, self.family, &tables);
        let mut found: Map<_, (Count, Vec<SetId>)> = Map::default();
        atoms.each(self.options.limit(), |atom| {
            let winner = |table| {
                network.winner(atom.rules.iter().copied().filter(|&r| network.table_of(r) == table))
            };
            let permits = |&filter: &TableId| {
                winner(filter).is_some_and(|rule| network.decision(rule).permits())
            };
            let drops =
                |rule: Option<RuleId>| rule.is_none_or(|rule| network.decision(rule).drops());
            let winners = ends.map(|end| winner(end.table()));
            for (first, [here, there]) in [(0, winners), (1, [winners[1], winners[0]])] {
                let widens = |(here, there)| {
                    !sets.contains(network.set_of(here).id, network.set_of(there).id)
                };
                let mismatch = match (drops(here), drops(there)) {
                    (true, false) => Mismatch::Blackhole,
                    (false, _)
                        if here.zip(there).is_some_and(widens)
                            && filters[first].iter().all(permits) =>
                    {
                        Mismatch::Widens
                    }
                    _ => continue,
                };
                let key =
                    (mismatch, first, [here, there].map(|rule| rule.map(|rule| self.place(rule))));
                found.entry(key).or_insert_with(|| (Count::ZERO, atom.sets.to_vec())).0 +=
                    &(atom.size)();
            }
        })?;
        let mut found: Vec<_> = found.into_iter().collect();
        found.sort_unstable_by_key(|(key, _)| *key);
        let shape_finding =
            |((mismatch, first, places), (headers, matched)): (_, (_, Vec<SetId>))| ShapeFinding {
                mismatch,
                first,
                places,
                headers,
                example: witness(&atoms.sets, &matched),
            };
        Ok(found.into_par_iter().map(shape_finding).collect())
    }

    fn within(&self, node: NodeId) -> Vec<ShapeFinding> {
        let network = self.network;
        if network.order(node).is_none_or(|order| order == Order::LongestPrefix) {
            return Vec::new();
        }
        let TableAtoms { sets, rules, .. } = TableAtoms::new(network, self.family, &[node.table()]);
        let overridden = |inner| {
            let set = sets.get(inner);
            let rule = network.winner(rules.get(inner).iter().copied())?;
            let outer = sets
                .meeting(&set)
                .into_iter()
                .filter(|&outer| outer != inner && sets.contains(outer, inner));
            let winner = network.winner(outer.flat_map(|outer| rules.get(outer)).copied())?;
            network.beats(winner, Some(rule)).then(|| ShapeFinding {
                mismatch: Mismatch::Overrides,
                first: 0,
                places: [winner, rule].map(|rule| Some(self.place(rule))),
                headers: set.cardinal(),
                example: set.lowest(),
            })
        };
        sets.ids().in_parallel().filter_map(overridden).collect()
    }

    fn involved(&self, pair: [NodeId; 2], shape_finding: &ShapeFinding) -> NodesAndRules {
        let nodes = [pair[shape_finding.first], pair[1 - shape_finding.first]];
        NodesAndRules {
            nodes,
            rules: [0, 1]
                .map(|end| shape_finding.places[end].map(|place| self.rules(nodes[end])[place])),
        }
    }

    fn is_real(&self, pair: [NodeId; 2], shape_finding: &ShapeFinding) -> bool {
        let NodesAndRules { nodes: [_, next], rules: [rule, _] } =
            self.involved(pair, shape_finding);
        let forwards_there =
            |rule| self.network.hops().of(self.network.decision(rule)).binary_search(&next).is_ok();
        shape_finding.mismatch != Mismatch::Widens || rule.is_some_and(forwards_there)
    }

    fn finding(
        &self,
        check: &'static str,
        pair: [NodeId; 2],
        shape_finding: &ShapeFinding,
    ) -> LocalFinding {
        let network = self.network;
        let NodesAndRules { nodes, rules } = self.involved(pair, shape_finding);
        let [here, there] = nodes.map(|node| network.name(node));
        let summary = match shape_finding.mismatch {
            Mismatch::Blackhole if rules[0].is_some() => {
                format!("{here} drops traffic that its neighbour {there} does not")
            }
            Mismatch::Blackhole => {
                format!("{here} has no rule for traffic that its neighbour {there} does not drop")
            }
            Mismatch::Widens => {
                format!("{here} forwards to {there}, whose rule is not inside its own")
            }
            Mismatch::Overrides => {
                format!("{here} has a rule that takes precedence over a more specific one")
            }
        };
        LocalFinding {
            check,
            nodes: network.names_of(
                &nodes[..if shape_finding.mismatch == Mismatch::Overrides { 1 } else { 2 }],
            ),
            summary,
            rules: rules.map(|rule| rule.map(|rule| Rule::of(network, rule))),
            headers: shape_finding.headers.clone(),
            destinations: Destinations::of_headers(
                network.space(self.family).layout(),
                &shape_finding.headers,
                Count::ZERO,
            ),
            example: Example::of(network.space(self.family).layout(), &shape_finding.example),
        }
    }
}
