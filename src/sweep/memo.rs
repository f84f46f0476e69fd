//! Working once for each behaviour, and counting behaviours exactly without storing them.

use hashbrown::HashTable;
use rayon::prelude::*;
use twox_hash::XxHash3_128;

use super::plan::{Cursor, Plan, TileId};
use super::winners::Decider;
use crate::network::DROP;
use crate::util::{NONE, Set};

/// Words of keys that a memo holds before it forgets them all. It stays within the CPU's cache.
const MEMO_WORDS: usize = 1 << 17;
const MEMO_ENTRIES: usize = 16;

/// A bounded map from behaviours to what was found for them. Forgetting costs only time.
pub struct Memo<V> {
    /// Each entry's hash, its key's place in `keys`, and its value.
    table: HashTable<(u64, std::ops::Range<usize>, V)>,
    keys: Vec<u32>,
    hasher: ahash::RandomState,
}

impl<V> Default for Memo<V> {
    fn default() -> Self {
        Memo { table: HashTable::new(), keys: Vec::new(), hasher: ahash::RandomState::new() }
    }
}

impl<V> Memo<V> {
    /// `also` is anything else that the value depends on.
    #[inline]
    pub fn get(&mut self, decider: &Decider, also: &[u32], find: impl FnOnce() -> V) -> &V {
        if self.keys.len() > MEMO_WORDS && self.table.len() >= MEMO_ENTRIES {
            self.keys.clear();
            self.table.clear();
        }
        let start = self.keys.len();
        self.keys.extend_from_slice(&decider.decisions);
        if decider.denied.len() + also.len() > 0 {
            self.keys.extend(decider.denied.iter().flat_map(|&(node, next)| [node, next]));
            self.keys.push(NONE);
            self.keys.extend_from_slice(also);
        }
        let (keys, key) = (&self.keys, &self.keys[start..]);
        let hash = if key.len() > 64 { digest(key) } else { self.hasher.hash_one(key) };
        match self.table.entry(hash, |e| e.0 == hash && keys[e.1.clone()] == *key, |entry| entry.0)
        {
            hashbrown::hash_table::Entry::Occupied(entry) => {
                self.keys.truncate(start);
                &entry.into_mut().2
            }
            hashbrown::hash_table::Entry::Vacant(entry) => {
                &entry.insert((hash, start..keys.len(), find())).into_mut().2
            }
        }
    }
}

fn digest(words: &[u32]) -> u64 {
    XxHash3_128::oneshot(bytemuck::cast_slice(words)) as u64
}

/// A behaviour as words. The reason for a drop is no part of it.
fn behaviour(decider: &Decider) -> Vec<u32> {
    let decisions = decider.decisions.iter().map(|&decision| decision.max(DROP));
    decisions.chain(decider.denied.iter().flat_map(|&(node, next)| [node, next])).collect()
}

/// At least one tile of every behaviour of one space, with a hash of it.
#[derive(Default)]
pub struct Census(Vec<(u64, TileId)>);

impl Census {
    pub fn note(&mut self, decider: &Decider, tile: TileId) {
        self.0.push((digest(&behaviour(decider)), tile));
    }

    pub fn append(&mut self, mut other: Census) {
        self.0.append(&mut other.0);
    }

    /// The number of distinct behaviours of one side. Tiles with equal hashes are decided again
    /// and compared in full, so a collision cannot change the count.
    pub fn count(mut self, plan: &Plan, side: usize) -> u64 {
        self.0.par_sort_unstable();
        let distinct = |cursor: &mut Option<_>, alike: &[(u64, TileId)]| {
            if alike.len() == 1 {
                return 1;
            }
            let cursor: &mut Cursor = cursor.get_or_insert_with(|| Cursor::new(plan));
            let seen =
                alike.iter().map(|&(_, tile)| cursor.at(tile, |tile| behaviour(&tile.sides[side])));
            seen.collect::<Set<_>>().len() as u64
        };
        self.0.par_chunk_by(|a, b| a.0 == b.0).map_init(|| None, distinct).sum()
    }
}
