//! One step of a replay in one header space.

use std::collections::BTreeMap;

use typed_index_collections::TiSlice;

use super::space::{ActiveRule, Evaluator, ReplayedSpace, checks_of};
use super::steps::ViolationChange;
use crate::atoms::AtomId;
use crate::forwarding::{Checks, Example, Fault, FaultSite, FindingKind, site_text};
use crate::header::{Count, Destinations};
use crate::network::{Decision, Network, NodeId};
use crate::util::Map;

/// A fault of one atom.
struct AtomFault {
    fault: Fault,
    /// Whether a rule drops the packet. Otherwise it is dropped because no rule matches.
    has_rule: bool,
}

/// What one change is about, in the order of the report.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ChangeKey {
    kind: FindingKind,
    site: FaultSite,
    has_rule: bool,
}

struct ChangeSum {
    checks: Checks,
    headers: Count,
    /// The atom that the example is taken from.
    first_atom: AtomId,
}

type Changes = BTreeMap<ChangeKey, ChangeSum>;

/// One step in one space. Pairs are before and after.
pub struct Update<'a> {
    pub inserted: Vec<ActiveRule>,
    pub removed: Vec<ActiveRule>,
    pub components: [&'a TiSlice<NodeId, NodeId>; 2],
    pub is_present: [bool; 2],
    pub touches_all: bool,
}

impl Update<'_> {
    /// Atoms are split first and merged last, so that each is judged before and after the change.
    /// Returns what appeared and what cleared.
    pub fn apply<'n>(
        &self,
        network: &Network,
        space: &mut ReplayedSpace<'n>,
        evaluator: &mut Evaluator<'n>,
    ) -> [Vec<ViolationChange>; 2] {
        self.inserted.iter().for_each(|active| space.insert_set(active.rule));
        let mut atoms: Vec<AtomId> = if self.touches_all {
            space.completion.atom_ids().collect()
        } else {
            let rules = self.inserted.iter().chain(&self.removed);
            rules
                .flat_map(|active| space.completion.atoms_inside(&space.set(active.rule)))
                .collect()
        };
        atoms.sort_unstable();
        atoms.dedup();
        let mut faults_of = |space: &ReplayedSpace<'n>, atom, when: usize| -> Vec<AtomFault> {
            let faults = space.faults(atom, self.components[when], evaluator);
            let has_rule = |site: &FaultSite| matches!(site, FaultSite::Node(node) if evaluator.decisions[node.table()] != Decision::NO_RULE);
            faults
                .into_iter()
                .map(|fault| AtomFault { has_rule: has_rule(&fault.site), fault })
                .collect()
        };
        let was_faulty = |&atom: &AtomId| self.is_present[0] && !space.verdict(atom).is_empty();
        let mut before: Map<AtomId, Vec<AtomFault>> =
            atoms.iter().copied().filter(was_faulty).map(|a| (a, faults_of(space, a, 0))).collect();

        for old in &self.removed {
            space.rules_like_mut(old.rule).retain(|active| active.rule != old.rule);
        }
        self.inserted.iter().for_each(|new| space.rules_like_mut(new.rule).push(*new));

        let mut changes: [Changes; 2] = Default::default();
        for atom in atoms {
            let old = before.remove(&atom).unwrap_or_default();
            let mut new = faults_of(space, atom, 1);
            space.set_verdict(atom, checks_of(new.iter().map(|seen| &seen.fault)));
            new.retain(|_| self.is_present[1]);
            for (changes, (these, others)) in changes.iter_mut().zip([(&new, &old), (&old, &new)]) {
                let there: Map<&FaultSite, Checks> = others
                    .iter()
                    .map(|AtomFault { fault, .. }| (&fault.site, fault.checks))
                    .collect();
                for AtomFault { has_rule, fault } in these {
                    let checks = fault.checks - there.get(&fault.site).copied().unwrap_or_default();
                    if !checks.is_empty() {
                        let key = ChangeKey {
                            kind: fault.kind(),
                            site: fault.site.clone(),
                            has_rule: *has_rule,
                        };
                        let sum = changes.entry(key).or_insert(ChangeSum {
                            checks,
                            headers: Count::ZERO,
                            first_atom: atom,
                        });
                        sum.checks |= checks;
                        sum.headers += space.completion.size(atom);
                    }
                }
            }
        }
        let told = changes.map(|changes| tell(network, space, changes));
        self.removed.iter().for_each(|old| space.remove_set(old.rule));
        told
    }
}

fn tell(network: &Network, space: &ReplayedSpace, changes: Changes) -> Vec<ViolationChange> {
    let mut examples = Map::default();
    let change =
        |(ChangeKey { kind, site, has_rule }, ChangeSum { checks, headers, first_atom: atom })| {
            ViolationChange {
                kind,
                checks: checks.iter().collect(),
                nodes: network.names_of(&site.tables(network)),
                summary: site_text(network, &site, Some(has_rule)),
                destinations: Destinations::of_headers(space.layout, &headers, Count::ZERO),
                headers,
                example: examples
                    .entry(atom)
                    .or_insert_with(|| Example::of(space.layout, &space.example(atom)))
                    .clone(),
            }
        };
    changes.into_iter().map(change).collect()
}
