//! Making a certificate of loop freedom.

use std::sync::Mutex;

use rayon::prelude::*;
use typed_index_collections::{TiSlice, TiVec};

use super::checking::check_certificate;
use super::labels::{Certificate, Distance, DistancesId, LabelledSet, Labels, Scheme};
use crate::atoms::Reduced;
use crate::error::Error;
use crate::forwarding::{Check, FindingKind, Graph, GraphSearch};
use crate::header::Family;
use crate::network::{BlockedEdges, Decision, Network, NodeId, RuleId};
use crate::options::Options;
use crate::sweep::{EffectFinder, JointSpace, Memo, Plan, Tile, TileId, Visitor, overflow};
use crate::util::{Id, Interner, Pool, lock};
use crate::verify::audit::{AuditOptions, Finding, audit};
use crate::verify::local::local;

/// A proof that there is no loop, or the loops.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Certification {
    /// The network has no loop.
    Certified(Certificate),
    /// It has these.
    Loops(Vec<Finding>),
}

type Distances = Vec<Distance>;

/// Proves that a network has no loop: with one distance a rule where MORE-SPECIFIC holds, and one
/// an atom and node otherwise.
pub fn certify(network: &Network, options: &Options) -> Result<Certification, Error> {
    let general = Options { max_findings: options.max_findings.max(1), ..options.clone() };
    let mut report = audit(network, &AuditOptions { general, ..AuditOptions::default() })?;
    if !report.checks[&Check::NoLoop].holds {
        report.findings.retain(|finding| finding.kind == FindingKind::Loop);
        return Ok(Certification::Loops(report.findings));
    }
    network.refuse_unless_plain("a certificate")?;
    let fields = network.fields();
    let nodes = network.nodes();
    let certificate = |scheme, spaces| Certificate {
        scheme,
        fields: fields.to_vec(),
        nodes: nodes.to_vec(),
        spaces,
    };
    let quiet = Options { max_findings: 0, ..options.clone() };
    if local(network, None, &quiet)?.is_more_specific() {
        // Equal sets can still form a cycle, through dead rules or arcs that filters cut.
        let spaces: Option<Vec<Labels>> =
            network.families().into_iter().map(|family| by_rule(network, family)).collect();
        if let Some(small) = spaces.map(|spaces| certificate(Scheme::MoreSpecific, spaces))
            && check_certificate(network, &small, None, &quiet)?.accepted
        {
            return Ok(Certification::Certified(small));
        }
    }
    let spaces: Result<_, _> =
        network.families().into_iter().map(|family| by_atom(network, family, options)).collect();
    Ok(Certification::Certified(certificate(Scheme::Atoms, spaces?)))
}

/// Puts inner sets first, and numbers the lists of distances as they come.
fn labels(
    network: &Network,
    family: Family,
    mut sets: Vec<LabelledSet>,
    lists: Interner<Distances, DistancesId>,
) -> Labels {
    sets.par_sort_by_cached_key(|LabelledSet { set, .. }| (set.cardinal(), set.clone()));
    let mut lists = lists.into_values();
    let mut used = Interner::default();
    sets.iter_mut().for_each(|labelled| labelled.distances = used.id(labelled.distances));
    let distances =
        used.values().iter().map(|&list| std::mem::take(&mut lists[list.index()])).collect();
    Labels { layout: network.space(family).layout().clone(), sets, distances }
}

fn by_rule(network: &Network, family: Family) -> Option<Labels> {
    let space = network.space(family);
    let lists = Mutex::new(Interner::default());
    let pool = Pool::default();
    let scratch = || {
        (
            TiVec::<NodeId, _>::from(vec![Decision::NO_RULE; network.node_count()]),
            TiVec::<NodeId, _>::from(vec![u32::NONE; network.node_count()]),
            GraphSearch::new(network.node_count()),
        )
    };
    let of_set = |set| {
        let mut rules = network.rules_of(space, set).to_vec();
        rules.retain(|&rule| !network.is_filter(network.table_of(rule)));
        let table = |&rule: &RuleId| network.table_of(rule).node();
        rules.sort_by(|a, b| table(a).cmp(&table(b)).then_with(|| network.precedence(*a, *b)));
        rules.dedup_by_key(|rule| table(rule));
        let distances = pool.with(scratch, |(decisions, distances, walker)| {
            rules.iter().for_each(|rule| decisions[table(rule)] = network.decision(*rule));
            let found = bellman_ford(
                &Graph::new(decisions, network.hops(), &BlockedEdges::default()),
                rules.iter().map(table),
                distances,
                walker,
            );
            rules.iter().for_each(|rule| {
                decisions[table(rule)] = Decision::NO_RULE;
                distances[table(rule)] = u32::NONE;
            });
            found
        })?;
        Some((!distances.is_empty()).then(|| LabelledSet {
            set: space.sets.get(set),
            distances: lock(&lists).id(distances),
        }))
    };
    let sets: Vec<_> = space.sets.ids().in_parallel().map(of_set).collect::<Option<_>>()?;
    Some(labels(
        network,
        family,
        sets.into_iter().flatten().collect(),
        std::mem::take(&mut lock(&lists)),
    ))
}

/// The longest way to an end among the `members`, which have rules with one set. Relaxing
/// successors first settles every distance in one round, so a second that still changes one has
/// found a cycle.
fn bellman_ford(
    graph: &Graph,
    members: impl Iterator<Item = NodeId> + Clone,
    distances: &mut TiSlice<NodeId, u32>,
    walker: &mut GraphSearch,
) -> Option<Distances> {
    members.clone().for_each(|node| distances[node] = 0);
    walker.sort(graph, members.clone());
    let mut relax = || {
        let mut has_changed = false;
        for &node in &walker.order {
            let onwards =
                graph.next(node).iter().filter_map(|&next| distances[next].checked_add(1));
            if let Some(longer) = onwards.max().filter(|&distance| distance > distances[node]) {
                distances[node] = longer;
                has_changed = true;
            }
        }
        has_changed
    };
    let has_cycle = relax() && relax();
    (!has_cycle).then(|| members.map(|node| Distance { node, hops: distances[node] }).collect())
}

fn by_atom(network: &Network, family: Family, options: &Options) -> Result<Labels, Error> {
    let plan = Plan::new(JointSpace::of(network, family), options)?;
    let finder = DistanceFinder { nodes: network.node_count(), lists: Mutex::default() };
    let tiles = plan.sweep(&finder);
    let sets = &plan.joint.sets;
    let Reduced { by_profile: arenas, .. } = plan
        .partition
        .reduce(sets, None, |arena| arena)
        .map_err(|e| overflow(&plan.joint, e, options.limit()))?;
    let of_class = |of_class: &[(TileId, DistancesId)]| {
        let class = of_class[0].0.class;
        let arena = &arenas[plan.partition.profile_of(class)];
        let groups = plan.groups(class);
        let mut effect_finder = EffectFinder::new(&plan.joint, &plan.rankings, None);
        let mut matched = Vec::new();
        let label = |atom| {
            arena.matched(atom, &mut matched);
            let effects = effect_finder.assess(&matched);
            let distances = of_class[groups.raw.partition_point(|group| group.effects < effects)].1;
            let own = plan.partition.classes.sets(class).chain(matched.iter().copied());
            LabelledSet { set: sets.representative(own), distances }
        };
        arena.ids().map(label).collect::<Vec<_>>()
    };
    let sets = tiles.par_chunk_by(|a, b| a.0.class == b.0.class).flat_map_iter(of_class).collect();
    Ok(labels(network, family, sets, std::mem::take(&mut lock(&finder.lists))))
}

/// Finds each tile's distances. With multipath a distance must fall along every branch, so it is
/// the longest way to an end.
struct DistanceFinder {
    nodes: usize,
    lists: Mutex<Interner<Distances, DistancesId>>,
}

impl Visitor for DistanceFinder {
    type Scratch = (Memo<DistancesId>, GraphSearch);
    type Output = Vec<(TileId, DistancesId)>;

    fn scratch(&self) -> Self::Scratch {
        (Memo::default(), GraphSearch::new(self.nodes))
    }

    fn visit(&self, (memo, walker): &mut Self::Scratch, tiles: &mut Self::Output, tile: &Tile) {
        let list = memo.get(&tile.sides[0], &[], || {
            let graph = Graph::of(&tile.sides[0]);
            let mut distances: TiVec<NodeId, Distance> =
                graph.nodes().map(|node| Distance { node, hops: 0 }).collect();
            walker.sort(&graph, graph.nodes());
            for &node in &walker.order {
                let onwards = graph.next(node).iter().map(|&next| distances[next].hops + 1);
                distances[node].hops = onwards.max().unwrap_or(0);
            }
            lock(&self.lists).id(distances.raw)
        });
        tiles.push((tile.id, *list));
    }

    fn merge(&self, earlier: &mut Self::Output, mut later: Self::Output) {
        earlier.append(&mut later);
    }
}
