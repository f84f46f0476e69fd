//! The atoms of one profile, indexed so that thousands of findings can each be described by them.

use super::grouping::GroupId;
use crate::atoms::SetId;
use crate::util::Map;

/// Outer ones first.
pub struct GroupedAtoms {
    /// Each with its sorted sets and its group.
    atoms: Vec<(Vec<SetId>, GroupId)>,
    /// The places of the atoms in each set, and of those in each group.
    by_set: Map<SetId, Vec<usize>>,
    by_group: Map<GroupId, Vec<usize>>,
}

impl GroupedAtoms {
    pub fn new(atoms: Vec<(Vec<SetId>, GroupId)>) -> GroupedAtoms {
        let mut indexed = GroupedAtoms { atoms, by_set: Map::default(), by_group: Map::default() };
        for (place, (sets, group)) in indexed.atoms.iter().enumerate() {
            sets.iter().for_each(|&set| indexed.by_set.entry(set).or_default().push(place));
            indexed.by_group.entry(*group).or_default().push(place);
        }
        indexed
    }

    /// The sets of each atom of some groups.
    pub fn of_groups(&self, groups: &[GroupId]) -> Vec<&[SetId]> {
        let mut places: Vec<usize> =
            groups.iter().flat_map(|group| &self.by_group[group]).copied().collect();
        places.sort_unstable();
        places.into_iter().map(|place| &self.atoms[place].0[..]).collect()
    }

    /// The outermost atoms inside a representative that are of other groups than these sorted ones.
    pub fn foreign_inside(&self, outer: &[SetId], groups: &[GroupId]) -> Exceptions<'_> {
        let near = self
            .rarest(outer)
            .map_or_else(|| (0..self.atoms.len()).collect(), |set| self.by_set[&set].clone());
        let mut found = Exceptions::default();
        for (sets, group) in near.into_iter().map(|place| &self.atoms[place]) {
            if groups.binary_search(group).is_err() && is_inside(sets, outer) && !found.hold(sets) {
                found.by_rarest.entry(self.rarest(sets)).or_default().push(sets);
                found.all.push(sets);
            }
        }
        found
    }

    fn rarest(&self, sets: &[SetId]) -> Option<SetId> {
        sets.iter().copied().min_by_key(|set| self.by_set[set].len())
    }
}

/// Whether the representative of some sorted sets lies inside that of others.
pub fn is_inside(inner: &[SetId], outer: &[SetId]) -> bool {
    outer.iter().all(|set| inner.binary_search(set).is_ok())
}

/// Representatives, each found by the rarest of its sets, so that thousands can be searched.
#[derive(Default)]
pub struct Exceptions<'a> {
    pub all: Vec<&'a [SetId]>,
    by_rarest: Map<Option<SetId>, Vec<&'a [SetId]>>,
}

impl Exceptions<'_> {
    pub fn hold(&self, atom: &[SetId]) -> bool {
        let keys = atom.iter().copied().map(Some).chain([None]);
        keys.filter_map(|key| self.by_rarest.get(&key)).flatten().any(|sets| is_inside(atom, sets))
    }
}
