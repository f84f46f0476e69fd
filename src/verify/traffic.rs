//! Describing a set of cells as people write traffic: `10.3.0.0/16 except 10.3.7.0/24`.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use super::effects::Assessor;
use super::plan::CellId;
use super::tally::Cells;
use super::{Plan, Traffic};
use crate::atoms::{ClassId, SetId};
use crate::header::{HeaderSet, Layout, Values};
use crate::util::{Map, grouped, lock};

const MOST_TERMS: usize = 16;
const MOST_EXCEPTIONS: usize = 8;
const MOST_CLASSES: usize = 50_000;
/// A larger profile is not searched for the exceptions to its terms.
const MOST_ATOMS: u64 = 50_000;

/// A set, less some others.
#[derive(Clone)]
struct Term {
    set: HeaderSet,
    except: Vec<HeaderSet>,
    /// There are further exceptions, which were not found.
    is_rough: bool,
}

/// A profile's atoms, outer first, each with its sets and its group.
type Atoms = Vec<(Vec<SetId>, u32)>;

pub struct Describer<'a> {
    pub plan: &'a Plan<'a>,
    atoms: Mutex<Map<usize, Arc<Atoms>>>,
    /// One missing default route is the same traffic at thousands of nodes.
    known: Mutex<Map<Cells, Traffic>>,
}

impl<'a> Describer<'a> {
    pub fn new(plan: &'a Plan<'a>) -> Describer<'a> {
        Describer { plan, atoms: Mutex::default(), known: Mutex::default() }
    }

    pub fn traffic(&self, cells: &Cells) -> Traffic {
        if let Some(traffic) = lock(&self.known).get(cells) {
            return traffic.clone();
        }
        let (terms, is_whole) = self.terms(cells);
        let is_exact = |term: &Term| !term.is_rough && term.except.len() <= MOST_EXCEPTIONS;
        let traffic = Traffic {
            complete: is_whole && terms.len() <= MOST_TERMS && terms.iter().all(is_exact),
            sets: terms.iter().take(MOST_TERMS).map(|term| term.text(self.plan.layout())).collect(),
        };
        lock(&self.known).insert(cells.clone(), traffic.clone());
        traffic
    }

    /// Terms whose union is the cells, and whether none was left out.
    fn terms(&self, cells: &Cells) -> (Vec<Term>, bool) {
        let (by_groups, mut is_whole) = self.classes_by_groups(cells);
        let mut terms = Vec::new();
        for (part, classes) in by_groups {
            if terms.len() > MOST_TERMS {
                return (terms, false);
            }
            let whole = self.plan.layout().whole();
            let residual = match part {
                None => vec![Term { set: whole.clone(), except: Vec::new(), is_rough: false }],
                Some((profile, groups)) => self.residual_terms(profile, classes[0], &groups),
            };
            is_whole &= residual.len() <= MOST_TERMS;
            for lead in lead_terms(self.plan.layout(), self.ranges(&classes)) {
                terms.extend(residual.iter().filter_map(|term| term.within(&lead)));
            }
        }
        (terms, is_whole)
    }

    /// The classes under the profile and groups that the cells have of them; `None` for all.
    #[allow(clippy::type_complexity)]
    fn classes_by_groups(
        &self,
        cells: &Cells,
    ) -> (BTreeMap<Option<(usize, Vec<u32>)>, Vec<ClassId>>, bool) {
        let run = |&(first, end): &(CellId, CellId)| {
            std::iter::successors(Some(first), |&id| Some(self.plan.next(id)))
                .take_while(move |&id| id < end)
        };
        let (mut ids, mut found) =
            (cells.runs.iter().flat_map(run).peekable(), BTreeMap::<_, Vec<_>>::new());
        for _ in 0..MOST_CLASSES {
            let Some(&CellId { class, .. }) = ids.peek() else { break };
            let of_class = std::iter::from_fn(|| ids.next_if(|id| id.class == class));
            let groups: Vec<u32> = of_class.map(|id| id.group).collect();
            let profile = self
                .plan
                .partition
                .profile(class)
                .filter(|_| groups.len() < self.plan.groups(class).len());
            found.entry(profile.map(|profile| (profile, groups))).or_default().push(class);
        }
        (found, !cells.has_more && ids.peek().is_none())
    }

    fn ranges(&self, classes: &[ClassId]) -> Vec<Values> {
        let of_class = |&class| self.plan.partition.ranges(&self.plan.view.sets, class);
        let mut ranges: Vec<Values> = classes.iter().flat_map(of_class).collect();
        ranges.sort();
        ranges.dedup_by(|next, joined| {
            let touches = joined.hi() + 1 == next.lo();
            if touches {
                *joined = Values::range(joined.lo(), next.hi());
            }
            touches
        });
        ranges
    }

    /// A representative is exactly the atoms whose sets include its own. Each term is the
    /// outermost atom still to be described, less the outermost foreign atoms inside it.
    fn residual_terms(&self, profile: usize, class: ClassId, groups: &[u32]) -> Vec<Term> {
        let representative =
            |sets: &[SetId]| self.plan.view.sets.representative(sets.iter().copied());
        let Some(atoms) = self.atoms(profile, class) else {
            let example = |&group: &u32| &self.plan.groups(class)[group as usize].members.example;
            let rough = |sets: &Vec<SetId>| Term {
                set: representative(sets),
                except: Vec::new(),
                is_rough: true,
            };
            return groups.iter().take(MOST_TERMS + 1).map(example).map(rough).collect();
        };
        let is_inside = |inner: &[SetId], outer: &[SetId]| {
            outer.iter().all(|set| inner.binary_search(set).is_ok())
        };
        let (mut own, foreign): (Vec<_>, Vec<_>) =
            atoms.iter().partition(|atom| groups.contains(&atom.1));
        let mut terms = Vec::new();
        while let Some((outer, _)) = own.first().copied().filter(|_| terms.len() <= MOST_TERMS) {
            let mut except: Vec<&[SetId]> = Vec::new();
            for (sets, _) in foreign.iter().filter(|atom| is_inside(&atom.0, outer)) {
                if !except.iter().any(|known| is_inside(sets, known)) {
                    except.push(sets);
                }
            }
            own.retain(|atom| {
                !is_inside(&atom.0, outer) || except.iter().any(|e| is_inside(&atom.0, e))
            });
            let except = except.into_iter().map(representative).collect();
            terms.push(Term { set: representative(outer), except, is_rough: false });
        }
        terms
    }

    fn atoms(&self, profile: usize, class: ClassId) -> Option<Arc<Atoms>> {
        let (plan, groups) = (self.plan, self.plan.groups(class));
        if groups.iter().map(|group| group.members.atoms).sum::<u64>() > MOST_ATOMS {
            return None;
        }
        if let Some(atoms) = lock(&self.atoms).get(&profile) {
            return Some(atoms.clone());
        }
        let arena = plan.partition.arena(&plan.view.sets, profile).ok()?;
        let mut assessor = Assessor::new(&plan.view, &plan.rankings, &[]);
        let describe = |atom| {
            let mut sets = Vec::new();
            arena.matched(atom, &mut sets);
            let effects = assessor.assess(&sets);
            (sets, groups.partition_point(|group| group.effects < *effects) as u32)
        };
        let atoms: Arc<Atoms> =
            Arc::new(arena.inner_first().into_iter().rev().map(describe).collect());
        lock(&self.atoms).insert(profile, atoms.clone());
        Some(atoms)
    }
}

impl Term {
    fn within(&self, (lead, lead_except): &LeadTerm) -> Option<Term> {
        let with_lead = |set: &HeaderSet, lead: &Values| {
            let mut narrowed = set.clone();
            narrowed.0[0] = set.lead().intersection(lead)?;
            Some(narrowed)
        };
        let set = with_lead(&self.set, lead)?;
        let of_lead = lead_except.iter().filter_map(|values| with_lead(&set, values));
        let except: Vec<HeaderSet> =
            of_lead.chain(self.except.iter().filter_map(|e| e.intersection(&set))).collect();
        (!except.contains(&set)).then_some(Term { set, except, is_rough: self.is_rough })
    }

    fn text(&self, layout: &Layout) -> String {
        let mut text = if self.is_rough { "part of ".to_owned() } else { String::new() };
        text += &layout.describe(&self.set);
        for (index, except) in self.except.iter().take(MOST_EXCEPTIONS).enumerate() {
            text += if index == 0 { " except " } else { ", " };
            text += &layout.describe_within(except, &self.set);
        }
        if self.except.len() > MOST_EXCEPTIONS {
            text += &format!(" and {} more", grouped(self.except.len() - MOST_EXCEPTIONS));
        }
        text
    }
}

type LeadTerm = (Values, Vec<Values>);

/// Sorted, separate ranges in few words: addresses as prefixes, unless that is much longer.
fn lead_terms(layout: &Layout, ranges: Vec<Values>) -> Vec<LeadTerm> {
    if layout.fields().first().is_some_and(|field| field.is_address()) {
        let (terms, _) = prefix_terms(*layout.whole().lead(), &ranges);
        if length(&terms) <= 3 * ranges.len() {
            return terms;
        }
    }
    ranges.into_iter().map(|range| (range, Vec::new())).collect()
}

fn length(terms: &[LeadTerm]) -> usize {
    terms.iter().map(|term| 1 + term.1.len()).sum()
}

/// The shortest terms for the ranges within a prefix, and the prefixes in it that they leave out.
fn prefix_terms(prefix: Values, ranges: &[Values]) -> (Vec<LeadTerm>, Vec<Values>) {
    let ranges = &ranges[ranges.partition_point(|range| range.hi() < prefix.lo())..];
    let ranges = &ranges[..ranges.partition_point(|range| range.lo() <= prefix.hi())];
    let Some(first) = ranges.first() else { return (Vec::new(), vec![prefix]) };
    let Some([low, high]) = prefix.halves().filter(|_| !first.contains(&prefix)) else {
        return (vec![(prefix, Vec::new())], Vec::new());
    };
    let ((mut terms, mut outside), (more_terms, more_outside)) =
        (prefix_terms(low, ranges), prefix_terms(high, ranges));
    terms.extend(more_terms);
    outside.extend(more_outside);
    if outside.len() <= MOST_EXCEPTIONS && outside.len() + 1 < length(&terms) {
        terms = vec![(prefix, outside.clone())];
    }
    (terms, outside)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::{LoadOptions, load_text};
    use crate::verify::tally::Tally;
    use crate::verify::{Options, View};

    /// Any choice of cells is described by terms that hold exactly its headers.
    #[test]
    fn terms_hold_exactly_the_cells() {
        let mut rng = fastrand::Rng::with_seed(11);
        for _ in 0..200 {
            let mut rules = String::from("node,a:3,b:3,action\n");
            for node in 0..6 {
                let (lo, rest) = (rng.u8(..8), ["*", "2-5", "0b1*0", "3", "*"][rng.usize(..5)]);
                rules += &format!("n{node},{lo}-{},{rest},deliver\n", rng.u8(lo..8));
            }
            let network =
                load_text(&[("t.csv", rules.as_bytes())], &LoadOptions::default()).unwrap();
            let plan =
                Plan::new(View::of(&network, network.families()[0]), &Options::default()).unwrap();
            let (mut tally, mut chosen) = (Tally::default(), Vec::new());
            let mut cursor = crate::verify::plan::Cursor::new(&plan);
            for class in plan.partition.class_ids() {
                for group in (0..plan.groups(class).len() as u32).filter(|_| rng.bool()) {
                    cursor.at(CellId { class, group }, |cell| {
                        tally.add(cell, &cell.headers(), Default::default());
                        chosen.push(cell.sides[0].decisions.clone());
                    });
                }
            }
            let (terms, true) = Describer::new(&plan).terms(&tally.cells) else { continue };
            for packet in (0..64).map(|header| vec![header >> 3, header & 7]) {
                let point = HeaderSet::of_packet(&packet);
                let holds = |t: &Term| {
                    t.set.contains(&point) && !t.except.iter().any(|e| e.contains(&point))
                };
                // Each node has one rule, so the decisions tell the cell.
                let lookup = crate::verify::Lookup::new(&network, plan.layout(), &packet);
                assert_eq!(terms.iter().any(holds), chosen.contains(&lookup.decisions), "{rules}");
            }
        }
    }
}
