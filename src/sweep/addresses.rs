//! Counts the destination addresses that some tiles stand for.
//!
//! Within one *part* of a profile, the same residual sets apply to every address, so every address
//! has the same groups. If the tiles include all of those groups, they hold all traffic to these
//! addresses. Otherwise they hold only part of it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::effects::EffectFinder;
use super::grouping::GroupId;
use super::plan::Plan;
use super::tally::{Tally, Tiles};
use crate::atoms::{Arena, ClassId, Part, ProfileId, SetId};
use crate::header::{Count, Destinations};
use crate::util::{Map, lock};

/// For more tiles than this, only a lower bound is computed.
const MOST_TILES: usize = 200_000;
const MOST_ATOMS: u64 = 50_000;

/// For each part of a profile, its addresses for each unit of a class's scale, and its groups.
type GroupsOfParts = Vec<(Count, Vec<GroupId>)>;

pub struct AddressCounter<'a> {
    plan: &'a Plan<'a>,
    parts: Mutex<Map<ProfileId, Option<Arc<GroupsOfParts>>>>,
    known: Mutex<Map<(Tiles, Count), Destinations>>,
}

impl<'a> AddressCounter<'a> {
    pub fn new(plan: &'a Plan<'a>) -> AddressCounter<'a> {
        AddressCounter { plan, parts: Mutex::default(), known: Mutex::default() }
    }

    pub fn of(&self, tally: &Tally) -> Destinations {
        let layout = self.plan.layout();
        if layout.fields().len() == 1
            || !layout.leads_with_dst()
            || !self.plan.partition.has_classes()
        {
            return Destinations::of_headers(layout, &tally.headers, Count::ZERO);
        }
        let key = (tally.tiles.clone(), tally.headers.clone());
        let known = lock(&self.known).get(&key).cloned();
        known.unwrap_or_else(|| {
            let counted = self.count(tally);
            lock(&self.known).insert(key, counted.clone());
            counted
        })
    }

    fn count(&self, tally: &Tally) -> Destinations {
        let plan = self.plan;
        let tiles = tally.tiles.iter(self.plan).take(MOST_TILES).collect::<Vec<_>>();
        let mut is_exact = !tally.tiles.has_more && tiles.len() < MOST_TILES;
        let mut wholly = Count::ZERO;
        let mut partly = Count::ZERO;
        for of_class in tiles.chunk_by(|a, b| a.class == b.class) {
            let class = of_class[0].class;
            let scale = plan.partition.scale(of_class[0].class);
            let parts = plan.partition.parts(plan.partition.profile_of(class));
            let is_all = of_class.len() == plan.groups(class).len();
            if is_all || parts.len() == 1 {
                let addresses = &scale * &parts.iter().map(|part| part.weight.clone()).sum();
                *(if is_all { &mut wholly } else { &mut partly }) += &addresses;
                continue;
            }
            let parts = self.groups_of_parts(class);
            is_exact &= parts.is_some();
            for (weight, groups) in parts.iter().flat_map(|parts| parts.iter()) {
                let is_in =
                    |group: &&GroupId| of_class.binary_search_by_key(*group, |id| id.group).is_ok();
                match groups.iter().filter(is_in).count() {
                    0 => {}
                    count if count == groups.len() => wholly += &(weight * &scale),
                    _ => partly += &(weight * &scale),
                }
            }
        }
        if is_exact {
            return Destinations::counted(plan.layout().family(), wholly, partly);
        }
        wholly += &partly;
        Destinations::of_headers(plan.layout(), &tally.headers, wholly)
    }

    /// `None` if the profile is too large to be solved once more, part by part.
    fn groups_of_parts(&self, class: ClassId) -> Option<Arc<GroupsOfParts>> {
        let plan = self.plan;
        let groups = self.plan.groups(class);
        let profile = plan.partition.profile_of(class);
        if let Some(known) = lock(&self.parts).get(&profile) {
            return known.clone();
        }
        let is_small = groups.iter().map(|g| g.members.atoms).sum::<u64>() <= MOST_ATOMS;
        let solved = AtomicU64::new(0);
        let solve = |part: &Part| {
            let arena =
                is_small.then(|| plan.partition.arena_of_part(&plan.joint.sets, part).ok())??;
            let atoms = arena.len() as u64;
            (solved.fetch_add(atoms, Relaxed) + atoms <= MOST_ATOMS)
                .then(|| (part.weight.clone(), arena))
        };
        let arenas: Option<Vec<_>> = plan.partition.parts(profile).par_iter().map(solve).collect();
        let scratch = || (EffectFinder::new(&plan.joint, &plan.rankings, None), Vec::new());
        let of_part = |(finder, sets): &mut (EffectFinder, Vec<SetId>),
                       (weight, arena): (Count, Arena)| {
            let group_of = |atom| {
                arena.matched(atom, sets);
                let effects = finder.assess(sets);
                groups.partition_point(|group| group.effects < effects)
            };
            let mut own: Vec<GroupId> = arena.ids().map(group_of).collect();
            own.sort_unstable();
            own.dedup();
            (weight, own)
        };
        let parts = arenas
            .map(|arenas| Arc::new(arenas.into_par_iter().map_init(scratch, of_part).collect()));
        lock(&self.parts).insert(profile, parts.clone());
        parts
    }
}
