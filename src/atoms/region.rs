//! The *residual* sets, those that are more than an interval of the lead field, and their atoms
//! within one region of that field.

use std::borrow::Cow;
use std::ops::Range;

use super::arena::Arena;
use super::class_map::{ClassMap, Packed, Weight, Wide};
use super::completion::{TaggedAtom, complete};
use super::cut::{Axis, Budget, cut};
use super::field_pieces::{FieldPieces, extend_runs, split_fields};
use super::forest::{Forest, Interval};
use super::limit::{Exceeded, Limit};
use super::symmetry::{Merged, Roles, merge_alike_leaves};
use super::table::{SetId, SetTable};
use crate::header::{Count, HeaderSet, Values};
use crate::util::{Id, Interner, Lists, Map, Set};

/// The budgets of a first try at each method, which ordinary rule sets stay within.
const TRIAL_BYTES: u64 = 16 << 20;
const TRIAL_STEPS: u64 = 20_000_000;

/// The residual sets that allow one value of the lead field. Those with an interval there are a
/// vertex of [`Residual::intervals`], and those with a mask are a list of [`Residual::mask_lists`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cover {
    vertex: u32,
    masks: u32,
}

/// Values of the lead field that have the same [`Cover`].
#[derive(Clone)]
pub struct Part {
    pub cover: Cover,
    /// A value at which the cover's intervals, and no others, hold.
    pub at: u128,
    pub weight: Count,
}

/// Sets are named here by their place in `sets`.
pub struct Residual {
    sets: Vec<SetId>,
    /// The sets whose lead is an interval.
    intervals: Forest<u32, u32>,
    /// The others, by the interval around their lead.
    hulls: Forest<u32, u32>,
    mask_lists: Interner<Vec<u32>>,
    /// The first field that covers leave to be cut: 1, or 0 where the lead is cut like any other.
    first_field: usize,
    fields: Option<Vec<FieldPieces>>,
    mask_steps: u64,
}

impl Residual {
    /// With `uses_lead` off, the one cover is that of every set.
    pub fn new(table: &SetTable, sets: Vec<SetId>, uses_lead: bool) -> Residual {
        let last = table.layout().whole().lead().hi();
        let forest = |of_intervals: bool| {
            let leads = (0..).zip(&sets).map(|(index, &set)| (index, table.lead(set)));
            let chosen =
                leads.filter(|(_, lead)| (lead.is_interval() || !uses_lead) == of_intervals);
            let interval = |(set, lead): (u32, &Values)| {
                if uses_lead {
                    Interval { set, lo: lead.lo(), hi: lead.hi() }
                } else {
                    Interval { set, lo: 0, hi: last }
                }
            };
            Forest::new(chosen.map(interval), last)
        };
        let first_field = usize::from(uses_lead);
        let mut mask_lists = Interner::default();
        mask_lists.id(Vec::new());
        Residual {
            intervals: forest(true),
            hulls: forest(false),
            fields: split_fields(table, &sets, first_field..table.layout().whole().0.len()),
            mask_steps: TRIAL_STEPS / 8 + 2000 * table.len() as u64,
            sets,
            mask_lists,
            first_field,
        }
    }

    pub fn sets(&self) -> &[SetId] {
        &self.sets
    }

    pub fn is_empty(&self) -> bool {
        self.sets.is_empty()
    }

    /// The one part of a residual that does not use the lead field, or has no sets.
    pub fn only_part(&self) -> Part {
        let cover = Cover { vertex: self.intervals.piece(0).vertex, masks: 0 };
        Part { cover, at: 0, weight: Count::ONE }
    }

    /// Splits lead values by cover. Fails if the masks alone make too many classes of them.
    pub fn split(
        &mut self,
        table: &SetTable,
        lead: &Values,
        mut found: impl FnMut(Part),
    ) -> Option<()> {
        for piece in self.intervals.pieces(lead.lo(), lead.hi()) {
            for hull in self.hulls.pieces(piece.lo, piece.hi) {
                let values = Values::range(hull.lo, hull.hi);
                let mut part = |masks, weight| {
                    found(Part {
                        cover: Cover { vertex: piece.vertex, masks },
                        at: hull.lo,
                        weight,
                    })
                };
                if hull.vertex == 0 {
                    part(0, values.cardinal());
                    continue;
                }
                let lead =
                    |index: u32| [*table.lead(self.sets[index.index()])].into_iter().collect();
                let masks = self.hulls.sets(hull.vertex).map(|index| (index, lead(index)));
                let whole = [values].into_iter().collect();
                for TaggedAtom { tags: masks, size: weight } in
                    complete(&whole, masks, &mut self.mask_steps)?
                {
                    part(self.mask_lists.id(masks), weight);
                }
            }
        }
        Some(())
    }

    /// The atoms of the region that is made of `parts`, which are in lead order.
    ///
    /// With `roles`, one atom of the result may stand for several that are alike.
    pub fn solve(
        &self,
        table: &SetTable,
        parts: &[Part],
        roles: Option<&Roles>,
        limit: Limit,
    ) -> Result<Arena, Exceeded> {
        let region = Region { residual: self, table, parts, members: self.members(parts) };
        match table.layout().bits() {
            ..128 => region.solve::<u128>(roles, limit),
            128..320 => region.solve::<Wide>(roles, limit),
            _ => region.solve::<Count>(roles, limit),
        }
    }

    fn masks(&self, cover: Cover) -> &[u32] {
        &self.mask_lists[cover.masks]
    }

    fn members(&self, parts: &[Part]) -> Vec<u32> {
        let mut members = Vec::new();
        let mut seen = Set::default();
        for part in parts {
            let unseen =
                self.intervals.ancestry(part.cover.vertex).take_while(|&at| seen.insert(at));
            members.extend(unseen.map(|at| self.intervals.set(at)));
            members.extend(self.masks(part.cover));
        }
        members.sort_unstable();
        members.dedup();
        members
    }
}

struct Region<'a> {
    residual: &'a Residual,
    table: &'a SetTable,
    parts: &'a [Part],
    /// The residual sets that meet the region. Classes list places in this.
    members: Vec<u32>,
}

impl Region<'_> {
    /// Cutting is far quicker on real rules but can be exponential in the atoms; the paper's
    /// algorithm never is. Each gets a short try before either gets its whole budget.
    fn solve<W: Weight>(&self, roles: Option<&Roles>, limit: Limit) -> Result<Arena, Exceeded> {
        let mut sums = vec![0u128];
        for (index, part) in self.parts.iter().enumerate() {
            sums.push(sums[index].wrapping_add(part.weight.to_u128().unwrap_or(0)));
        }
        let axes = self.axes(&sums);
        if let Some(arena) = roles
            .zip(axes.as_ref())
            .and_then(|(roles, axes)| self.by_merging::<W>(axes, roles, limit))
        {
            return Ok(arena);
        }
        let by_cutting = |working| {
            let budget = Budget { working, last: limit.arena_bytes() };
            cut(axes.as_ref()?, self.members.len() as u32, W::of(&Count::ONE), budget)
        };
        let class_maps = by_cutting(TRIAL_BYTES)
            .or_else(|| self.by_completion(TRIAL_STEPS))
            .or_else(|| by_cutting(limit.working_bytes()))
            .or_else(|| self.by_completion(limit.mask_steps()));
        let sets = self.members.iter().map(|&member| self.set(member)).collect();
        match class_maps {
            Some(class_maps) => Ok(Arena::new(sets, class_maps)),
            None => Err(Exceeded { sets, atoms: None }),
        }
    }

    /// `None` if few leaves are alike, or if the rest is still hard to cut.
    fn by_merging<W: Weight>(&self, axes: &[Axis], roles: &Roles, limit: Limit) -> Option<Arena> {
        if self.members.len() < limit.fewest_sets_to_merge {
            return None;
        }
        let set_at = |place: u32| self.set(self.members[place.index()]);
        let count = u32::at(self.members.len());
        let Merged { kept, axes, copies } =
            merge_alike_leaves(axes, count, |place| roles.of_set[set_at(place)], roles)?;
        let budget = Budget { working: 4 * TRIAL_BYTES, last: limit.arena_bytes() };
        let class_maps = cut(&axes, u32::at(kept.len()), W::of(&Count::ONE), budget)?;
        Some(Arena::new(kept.into_iter().map(set_at).collect(), class_maps).with_copies(copies))
    }

    fn set(&self, member: u32) -> SetId {
        self.residual.sets[member.index()]
    }

    fn axes<'a>(&'a self, part_sums: &'a [u128]) -> Option<Vec<Axis<'a>>> {
        let axis = |field_pieces: &'a FieldPieces| {
            let mut runs = Lists::default();
            self.members
                .iter()
                .for_each(|&member| runs.push(field_pieces.runs(member).iter().cloned()));
            Axis { sums: Cow::Borrowed(&field_pieces.sums), runs }
        };
        let mut axes: Vec<Axis> = self.residual.fields.as_ref()?.iter().map(axis).collect();
        axes.push(Axis { sums: part_sums.into(), runs: self.runs_of_parts() });
        Some(axes)
    }

    fn runs_of_parts(&self) -> Lists<Range<u32>> {
        let mut of_masks: Map<u32, Vec<Range<u32>>> = Map::default();
        for (index, part) in (0..).zip(self.parts) {
            for &member in self.residual.masks(part.cover) {
                extend_runs(of_masks.entry(member).or_default(), index);
            }
        }
        let mut lists = Lists::default();
        for &member in &self.members {
            let lead = self.table.lead(self.set(member));
            let runs = of_masks.remove(&member).unwrap_or_else(|| {
                let first = self.parts.partition_point(|part| part.at < lead.lo()) as u32;
                let end = self.parts.partition_point(|part| part.at <= lead.hi()) as u32;
                std::iter::once(first..end).collect()
            });
            let is_partial =
                |run: &Range<u32>| self.parts.len() > 1 && run.len() < self.parts.len();
            lists.push(runs.into_iter().filter(is_partial));
        }
        lists
    }

    fn by_completion<W: Weight>(&self, mut steps: u64) -> Option<Vec<ClassMap<W>>> {
        let first = self.residual.first_field;
        let tail = |set: &HeaderSet| -> HeaderSet {
            std::iter::repeat_n(Values::one(0), first)
                .chain(set.0[first..].iter().copied())
                .collect()
        };
        let whole = tail(self.table.layout().whole());
        let mut class_map = ClassMap::default();
        let mut encoded = Vec::new();
        let hasher = ahash::RandomState::new();
        for part in self.parts {
            let members = self.residual.members(std::slice::from_ref(part));
            let sets = members.iter().map(|member| {
                let place = self.members.partition_point(|other| other < member) as u32;
                (place, tail(&self.table.get(self.set(*member))))
            });
            for TaggedAtom { tags: matched, size } in complete(&whole, sets, &mut steps)? {
                Packed::encode(matched.into_iter(), &mut encoded);
                class_map.add(
                    &encoded,
                    hasher.hash_one(&encoded) as u32,
                    W::of(&(&size * &part.weight)),
                );
            }
        }
        Some(vec![class_map.sealed()])
    }
}
