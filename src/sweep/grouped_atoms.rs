//! The atoms of one profile, indexed so that thousands of findings can each be described by them.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::grouping::{GroupId, Grouped};
use crate::atoms::SetId;
use crate::util::{Id, Lists, Map};

/// An atom, as the rising places of its sets among those of its profile.
pub type Places = [u32];

/// Atoms are numbered with the outer ones first.
pub struct GroupedAtoms {
    sets: Vec<SetId>,
    places: Lists<u32>,
    groups: Vec<GroupId>,
    by_place: Lists<u32>,
    by_group: Lists<u32, GroupId>,
}

impl GroupedAtoms {
    /// `None` if the groups do not list their atoms.
    pub fn of(Grouped { groups, arena }: &Grouped) -> Option<GroupedAtoms> {
        let arena = arena.as_ref()?;
        let listed = groups
            .iter_enumerated()
            .flat_map(|(id, group)| group.members.listed.iter().map(move |&atom| (atom, id)));
        let mut atoms: Vec<_> = listed.collect();
        atoms.par_sort_by_cached_key(|&(atom, _)| Reverse(arena.depth_key(atom)));
        let mut places = Lists::default();
        let mut own = Vec::new();
        for &(atom, _) in &atoms {
            arena.places(atom, &mut own);
            places.push(own.iter().copied());
        }
        let numbers = 0..u32::at(atoms.len());
        let in_sets = numbers
            .clone()
            .flat_map(|number| places.get(number).iter().map(move |&place| (place, number)));
        Some(GroupedAtoms {
            sets: arena.sets().to_vec(),
            by_place: Lists::grouped(arena.sets().len(), in_sets),
            by_group: Lists::grouped(groups.len(), atoms.iter().map(|atom| atom.1).zip(numbers)),
            groups: atoms.iter().map(|atom| atom.1).collect(),
            places,
        })
    }

    pub fn sets(&self, atom: &Places) -> impl Iterator<Item = SetId> {
        atom.iter().map(|place| self.sets[place.index()])
    }

    pub fn of_groups(&self, groups: &[GroupId]) -> Vec<&Places> {
        let mut numbers: Vec<u32> =
            groups.iter().flat_map(|&group| self.by_group.get(group)).copied().collect();
        numbers.sort_unstable();
        numbers.into_iter().map(|number| self.places.get(number)).collect()
    }

    /// The outermost atoms that lie inside a representative and belong to none of the given groups,
    /// which are sorted.
    pub fn foreign_inside(&self, outer: &Places, groups: &[GroupId]) -> Exceptions<'_> {
        let near = self.rarest(outer).map_or_else(
            || (0..u32::at(self.groups.len())).collect(),
            |place| self.by_place.get(place).to_vec(),
        );
        let mut found = Exceptions::default();
        for (atom, group) in
            near.into_iter().map(|number| (self.places.get(number), self.groups[number.index()]))
        {
            if groups.binary_search(&group).is_err() && is_inside(atom, outer) && !found.hold(atom)
            {
                found.by_rarest.entry(self.rarest(atom)).or_default().push(atom);
                found.all.push(atom);
            }
        }
        found
    }

    fn rarest(&self, atom: &Places) -> Option<u32> {
        atom.iter().copied().min_by_key(|&place| self.by_place.get(place).len())
    }
}

/// Whether one atom's representative lies inside another's.
pub fn is_inside(inner: &Places, outer: &Places) -> bool {
    let mut inner = inner.iter();
    outer.iter().all(|place| inner.find(|own| *own >= place) == Some(place))
}

/// Representatives, each found by the rarest of its sets, so that thousands can be searched.
#[derive(Default)]
pub struct Exceptions<'a> {
    pub all: Vec<&'a Places>,
    by_rarest: Map<Option<u32>, Vec<&'a Places>>,
}

impl Exceptions<'_> {
    pub fn hold(&self, atom: &Places) -> bool {
        let keys = atom.iter().copied().map(Some).chain([None]);
        keys.filter_map(|key| self.by_rarest.get(&key))
            .flatten()
            .any(|outer| is_inside(atom, outer))
    }
}
