//! What changed between two snapshots, header by header, in one sweep over their joint atoms.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rayon::prelude::*;
use typed_index_collections::TiSlice;

use super::changes::{ChangeKind, ChangedTraffic, Diff, Figures, TrafficChange};
use super::edge_filters::{EdgeFilters, edge_filters};
use super::lineage::AtomChanges;
use super::rule_changes::{by_table, edits};
use super::steps::NodeStep;
use crate::error::Error;
use crate::forwarding::{
    Causes, Check, CheckContext, Checker, Ends, Example, Graph, Hop, Occurrences, PacketLookup,
    listed_by_default,
};
use crate::network::{Decision, IdMap, Network, NodeId, TableId};
use crate::options::{FORMAT, Options};
use crate::sweep::{
    AddressCounter, BehaviourCount, Describer, JointSpace, Plan, Tallies, Tally, Tile, Visitor,
    count_atoms,
};
use crate::util::Id;
use crate::verify::audit::{Affected, Comparison, Located, Status, explain};

/// Compares what two snapshots do. They may differ in nodes, columns and address families; a node
/// that one of them lacks drops everything there.
pub fn diff(old: &Network, new: &Network, options: &Options) -> Result<Diff, Error> {
    let listed = listed_by_default(new) | Check::NoUnknown;
    let contexts = [old, new].map(|network| CheckContext::new(network, listed));
    let differ = DiffVisitor::new(&contexts);
    let compared = Network::families_of(&[old, new]);
    let networks = [old, new];
    let mut plans = Vec::new();
    let mut outputs = Vec::new();
    let mut atoms = AtomChanges::default();
    let mut edited = Vec::new();
    let mut behaviours = [0; 2];
    for family in differ.comparison.any_families() {
        let layout = JointSpace::layout(&networks, &[], family)?;
        let plan = Plan::new(JointSpace::joint(&networks, &layout, Vec::new()), options)?;
        let mut output = plan.sweep(&differ);
        for (side, behaviour_count) in
            std::mem::take(&mut output.behaviour_counts).into_iter().enumerate()
        {
            behaviours[side] += behaviour_count.count(&plan, side);
        }
        // A snapshot without any address is IPv4 by itself, but takes the other's families here.
        if compared.contains(&family) {
            atoms.add(&plan, options)?;
            edited.extend(edits(&plan.joint, &differ.comparison.id_maps[0]));
        } else {
            output = Output::default();
        }
        plans.push(plan);
        outputs.push(output);
    }

    options.progress.phase("explain", 0);
    let figures = |side: usize| -> Result<Figures, Error> {
        let network: &Network = networks[side];
        Ok(Figures {
            nodes: network.nodes().len() as u64,
            rules: network.rule_count(),
            atoms: count_atoms(network, options)?,
            behaviours: behaviours[side],
        })
    };
    let describers: Vec<Describer> = plans.iter().map(Describer::new).collect();
    let spaces = || describers.iter().zip(&outputs);
    let changes = spaces().flat_map(|(describer, output)| {
        output.changes.0.iter().map(move |(&(kind, place), tally)| Unexplained {
            kind,
            key: place,
            affected: Affected { describer, tally },
            occurrences: None,
        })
    });
    let changes =
        worst(changes, options, |entry| differ.tell(entry.kind, entry.key, entry.affected));
    let [fixed, introduced] = [(0, Status::Fixed), (1, Status::New)].map(|(side, status)| {
        let causes = spaces().flat_map(|(describer, output)| {
            output.only_in[side].0.iter().map(move |(cause, occurrences)| Unexplained {
                kind: cause.kind,
                key: cause,
                affected: Affected { describer, tally: &occurrences.tally },
                occurrences: Some(occurrences),
            })
        });
        worst(
            causes,
            options,
            |&Unexplained {
                 key: cause, affected: Affected { describer, .. }, occurrences, ..
             }| {
                let occurrences = occurrences.expect("a violation has its occurrences");
                explain(&contexts[side], cause, status, Located { describer, occurrences }, None)
            },
        )
    });
    let only_in = |side: usize| nodes_only_in(networks[side], &differ.comparison.id_maps[side]);

    Ok(Diff {
        format: FORMAT,
        old: figures(0)?,
        new: figures(1)?,
        changed: changed_traffic(&describers, &outputs),
        nodes_added: only_in(1),
        nodes_removed: only_in(0),
        rules: by_table(edited, old, new),
        atoms,
        counts: [
            ("changes", changes.total),
            ("introduced", introduced.total),
            ("fixed", fixed.total),
        ]
        .into(),
        changes: changes.items,
        introduced: introduced.items,
        fixed: fixed.items,
        warnings: [warnings_of("old", old), warnings_of("new", new)].concat(),
    })
}

/// A change or a violation, with where it occurs, before the work of explaining it.
struct Unexplained<'a, Kind, Key> {
    kind: Kind,
    key: Key,
    affected: Affected<'a>,
    /// Of a violation.
    occurrences: Option<&'a Occurrences>,
}

/// Some items, and the number of all.
struct Excerpt<T> {
    items: Vec<T>,
    total: u64,
}

/// The worst entries, explained.
fn worst<'a, Kind: Ord + Copy + Sync, Key: Ord + Copy + Sync, T: Send>(
    entries: impl Iterator<Item = Unexplained<'a, Kind, Key>>,
    options: &Options,
    tell: impl Fn(&Unexplained<'a, Kind, Key>) -> T + Sync + Send,
) -> Excerpt<T> {
    let mut entries: Vec<_> = entries.collect();
    entries.sort_unstable_by_key(|&Unexplained { kind, key, affected, .. }| {
        (kind, affected.describer.plan.joint.family(), Reverse(&affected.tally.headers), key)
    });
    let items = entries.par_iter().take(options.max_findings).map(tell).collect();
    Excerpt { items, total: entries.len() as u64 }
}

struct DiffVisitor<'a> {
    comparison: Comparison<'a>,

    /// Each node of either snapshot, in name order, with its old and new id; and the same for the inner
    /// tables at which packets start.
    nodes: Vec<[NodeId; 2]>,
    edge_filters: Vec<EdgeFilters>,
}

#[derive(Default)]
struct Output {
    changed: Tally,
    by_kind: Tallies<ChangeKind>,
    /// Keyed by the kind of change and an index. The index counts through `nodes`, and then on
    /// through `edge_filters`.
    changes: Tallies<(ChangeKind, usize)>,
    only_in: [Causes; 2],
    behaviour_counts: [BehaviourCount; 2],
}

impl<'a> DiffVisitor<'a> {
    fn new(contexts: &'a [CheckContext<'a>; 2]) -> DiffVisitor<'a> {
        let comparison = Comparison::new(contexts.iter().collect());
        let old = contexts[0].network;
        let new = contexts[1].network;
        let of_old =
            NodeId::below(old.outer_count()).map(|node| [node, comparison.id_maps[0].node(node)]);
        let only_new = NodeId::below(new.outer_count())
            .filter(|&node| comparison.id_maps[1].node(node) == NodeId::NONE);
        let mut nodes: Vec<[NodeId; 2]> =
            of_old.chain(only_new.map(|node| [NodeId::NONE, node])).collect();
        nodes
            .extend(comparison.starts.iter().filter(|[a, b]| old.is_inner(*a) || new.is_inner(*b)));
        nodes.sort_by_key(|&[a, b]| if a == NodeId::NONE { new.name(b) } else { old.name(a) });
        DiffVisitor { comparison, nodes, edge_filters: edge_filters(old, new) }
    }

    /// The places of the nodes that decide differently.
    fn changed_nodes(&self, tile: &Tile) -> Vec<usize> {
        let old = &tile.sides[0];
        let new = &tile.sides[1];
        if self.comparison.is_unchanged(tile) {
            return Vec::new();
        }
        if self.comparison.networks.iter().any(|network| network.has_state_graph()) {
            let differs = |&place: &usize| {
                NodeStep::of(old, self.nodes[place][0]) != NodeStep::of(new, self.nodes[place][1])
            };
            return (0..self.nodes.len()).filter(differs).collect();
        }
        let has_cuts = !old.blocked.is_empty() || !new.blocked.is_empty();
        let differs = |&place: &usize| {
            let [a, b] = self.nodes[place];
            let before = old
                .decisions
                .get(a)
                .map_or(Decision::DROP, |&d| self.comparison.id_maps[0].decision(d));
            let after = new.decisions.get(b).copied().unwrap_or(Decision::DROP);
            before.without_reason() != after.without_reason()
                || has_cuts
                    && old.blocked.at(a).iter().zip(new.blocked.at(b)).any(|(before, after)| {
                        !before
                            .iter()
                            .map(|arc| self.comparison.id_maps[0].node(arc.to))
                            .eq(after.iter().map(|arc| arc.to))
                    })
        };
        (0..self.nodes.len()).filter(differs).collect()
    }

    fn note_changes(
        &self,
        places: &[usize],
        at_gates: Vec<(ChangeKind, usize)>,
        checkers: &mut [Checker],
        output: &mut Output,
        tile: &Tile,
    ) {
        let [before, after] = [0, 1].map(|side| {
            let graph = Graph::of(&tile.sides[side]);
            let walker = &mut checkers[side].walker;
            walker.sort(
                &graph,
                places
                    .iter()
                    .map(|&place| self.nodes[place][side])
                    .filter(|&node| node != NodeId::NONE),
            );
            walker.ends(&graph)
        });
        let headers = tile.headers();
        let mut changes = at_gates;
        for &place in places {
            let [a, b] = self.nodes[place];
            let ends =
                |all: &TiSlice<NodeId, Ends>, node| all.get(node).copied().unwrap_or(Ends::DROPPED);
            let gained = ends(&after, b) - ends(&before, a);
            let kind = match gained {
                _ if gained.contains(Ends::LOOPS) => ChangeKind::NewlyLooping,
                _ if gained.contains(Ends::DROPPED) => ChangeKind::NewlyDropped,
                _ if tile.sides[1]
                    .vertices()
                    .0
                    .get(b)
                    .is_none_or(|&decision| decision.is_lost()) =>
                {
                    ChangeKind::NewlyDropped
                }
                _ if gained.contains(Ends::UNKNOWN) => ChangeKind::NewlyUnknown,
                _ if gained.contains(Ends::DELIVERED) => ChangeKind::NewlyDelivered,
                _ => ChangeKind::Rerouted,
            };
            changes.push((kind, place));
        }
        for (kind, place) in changes {
            output.by_kind.add(kind, tile, &headers);
            output.changes.add((kind, place), tile, &headers);
        }
        output.changed.add(tile, &headers);
    }

    fn tell(
        &self,
        kind: ChangeKind,
        place: usize,
        Affected { describer, tally }: Affected,
    ) -> TrafficChange {
        let layout = describer.plan.layout();
        let packet = describer.plan.example_in(tally, |_| self.nodes.get(place)?[0].some());
        let lookups =
            [0, 1].map(|side| PacketLookup::new(self.comparison.networks[side], layout, &packet));
        let (node, [before, after]) = match self.nodes.get(place) {
            Some(&nodes) => {
                let side = usize::from(nodes[0] == NodeId::NONE);
                (
                    self.comparison.networks[side].name(nodes[side]).to_owned(),
                    self.paths(nodes, kind, &lookups),
                )
            }
            None => {
                let edge = &self.edge_filters[place - self.nodes.len()];
                (edge.name.clone(), [0, 1].map(|side| edge.path(side, &lookups[side])))
            }
        };
        TrafficChange {
            node,
            kind,
            traffic: describer.traffic(&tally.tiles),
            headers: tally.headers.clone(),
            destinations: describer.destinations.of(tally),
            example: Example::of(layout, &packet),
            before,
            after,
        }
    }

    /// A packet's way from a node, before and after.
    fn paths(
        &self,
        nodes: [NodeId; 2],
        kind: ChangeKind,
        lookups: &[PacketLookup; 2],
    ) -> [Vec<Hop>; 2] {
        let next_hops = |side: usize| -> Vec<NodeId> {
            if nodes[side] == NodeId::NONE {
                Vec::new()
            } else {
                lookups[side].graph().next(nodes[side]).to_vec()
            }
        };
        [0, 1].map(|side| {
            let lookup = &lookups[side];
            // A rerouted packet is shown on a branch that the other side lacks.
            let is_own = |&hop: &NodeId| {
                !next_hops(1 - side)
                    .iter()
                    .any(|&other| lookups[1 - side].name(other) == lookup.name(hop))
            };
            match next_hops(side).into_iter().find(is_own).filter(|_| kind == ChangeKind::Rerouted)
            {
                _ if nodes[side] == NodeId::NONE => Vec::new(),
                Some(hop) => {
                    lookup.hops(&[vec![nodes[side]], lookup.worst_branch(hop, |_| true)].concat())
                }
                None => lookup.hops(&lookup.worst_branch(nodes[side], |_| true)),
            }
        })
    }
}

impl Visitor for DiffVisitor<'_> {
    type Scratch = Vec<Checker>;
    type Output = Output;

    fn scratch(&self) -> Vec<Checker> {
        self.comparison.checkers()
    }

    fn visit(&self, checkers: &mut Vec<Checker>, output: &mut Output, tile: &Tile) {
        let note = |side: usize| output.behaviour_counts[side].note(&tile.sides[side], tile.id);
        let faults = self.comparison.faults(checkers, tile, note);
        for side in (0..2).filter(|&side| !faults[side].is_empty()) {
            for (fault, shared) in
                faults[side].iter().zip(self.comparison.shared_checks(side, &faults))
            {
                if fault.checks != shared {
                    output.only_in[side].add(
                        fault,
                        fault.checks - shared,
                        tile,
                        side,
                        &tile.headers(),
                    );
                }
            }
        }
        let places = self.changed_nodes(tile);
        let at_gates: Vec<_> = self
            .edge_filters
            .iter()
            .zip(self.nodes.len()..)
            .filter_map(|(edge, place)| Some((edge.change(tile)?, place)))
            .collect();
        if !places.is_empty() || !at_gates.is_empty() {
            self.note_changes(&places, at_gates, checkers, output, tile);
        }
    }

    fn merge(&self, earlier: &mut Output, later: Output) {
        earlier.changed.append(later.changed);
        earlier.by_kind.append(later.by_kind);
        earlier.changes.append(later.changes);
        earlier.only_in.iter_mut().zip(later.only_in).for_each(|(all, more)| all.append(more));
        earlier
            .behaviour_counts
            .iter_mut()
            .zip(later.behaviour_counts)
            .for_each(|(all, more)| all.append(more));
    }
}

fn changed_traffic(describers: &[Describer], outputs: &[Output]) -> ChangedTraffic {
    let spaces = || describers.iter().map(|describer| &describer.destinations).zip(outputs);
    let mut by_kind: BTreeMap<ChangeKind, Vec<(&AddressCounter, &Tally)>> = BTreeMap::new();
    for (counter, output) in spaces() {
        for (&kind, tally) in &output.by_kind.0 {
            by_kind.entry(kind).or_default().push((counter, tally));
        }
    }
    let kinds = || by_kind.iter().map(|(&kind, tallies)| (kind, tallies.iter()));
    ChangedTraffic {
        headers: outputs.iter().map(|output| output.changed.headers.clone()).sum(),
        destinations: spaces().map(|(counter, output)| counter.of(&output.changed)).sum(),
        by_kind: kinds()
            .map(|(kind, each)| (kind, each.map(|(_, tally)| tally.headers.clone()).sum()))
            .collect(),
        destinations_by_kind: kinds()
            .map(|(kind, each)| (kind, each.map(|(counter, tally)| counter.of(tally)).sum()))
            .collect(),
    }
}

/// The nodes that the other snapshot lacks.
fn nodes_only_in(network: &Network, to_other: &IdMap) -> Vec<String> {
    let nodes = network.nodes().iter().zip(&to_other.tables);
    nodes.filter(|(_, twin)| **twin == TableId::NONE).map(|(name, _)| name.clone()).collect()
}

fn warnings_of(side: &str, network: &Network) -> Vec<String> {
    let mut warnings: Vec<&str> = network.warnings().iter().map(String::as_str).collect();
    if network.has_unknowns() {
        warnings.push("the way of some traffic is unknown, and a change beyond there is not seen");
    }
    warnings.iter().map(|warning| format!("{side}: {warning}")).collect()
}
