//! A cache, so that each distinct behaviour is checked once.

use hashbrown::HashTable;
use twox_hash::XxHash3_128;

use super::winners::Decider;
use crate::util::Id;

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
        self.keys.extend_from_slice(bytemuck::cast_slice(&decider.vertices().0.raw));
        decider.write_arcs(&mut self.keys);
        if !also.is_empty() {
            self.keys.push(u32::NONE);
            self.keys.extend_from_slice(also);
        }
        let keys = &self.keys;
        let key = &self.keys[start..];
        let hash = if key.len() > 64 { hash_words(key) } else { self.hasher.hash_one(key) };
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

pub fn hash_words(words: &[u32]) -> u64 {
    XxHash3_128::oneshot(bytemuck::cast_slice(words)) as u64
}
