//! Numbering distinct values.

use std::borrow::Borrow;
use std::collections::BTreeSet;
use std::hash::Hash;
use std::sync::Mutex;

use super::ids::Id;
use super::sharing::lock;

/// Numbers distinct values in the order in which they are first seen.
#[derive(Clone)]
pub struct Interner<T, K = u32> {
    values: Vec<T>,
    ids: hashbrown::HashTable<K>,
    hasher: ahash::RandomState,
}

impl<T, K> Default for Interner<T, K> {
    fn default() -> Self {
        Interner { values: Vec::new(), ids: Default::default(), hasher: Default::default() }
    }
}

impl<T: Hash + Eq, K: Id> Interner<T, K> {
    pub fn id(&mut self, value: T) -> K {
        let hash = self.hasher.hash_one(&value);
        self.find_hashed(hash, &value).unwrap_or_else(|| self.push(hash, value))
    }

    /// Like [`Self::id`], but copies the value only if it is new.
    pub fn id_of<Q>(&mut self, value: &Q) -> K
    where
        Q: ToOwned<Owned = T> + Hash + Eq + ?Sized,
        T: Borrow<Q>,
    {
        let hash = self.hasher.hash_one(value);
        self.find_hashed(hash, value).unwrap_or_else(|| self.push(hash, value.to_owned()))
    }

    pub fn find<Q: Hash + Eq + ?Sized>(&self, value: &Q) -> Option<K>
    where
        T: Borrow<Q>,
    {
        self.find_hashed(self.hasher.hash_one(value), value)
    }

    fn find_hashed<Q: Eq + ?Sized>(&self, hash: u64, value: &Q) -> Option<K>
    where
        T: Borrow<Q>,
    {
        self.ids.find(hash, |&id| self.values[id.index()].borrow() == value).copied()
    }

    fn push(&mut self, hash: u64, value: T) -> K {
        let id = K::at(self.values.len());
        self.values.push(value);
        self.ids.insert_unique(hash, id, |&id| self.hasher.hash_one(&self.values[id.index()]));
        id
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub fn into_values(self) -> Vec<T> {
        self.values
    }
}

impl<T, K: Id> std::ops::Index<K> for Interner<T, K> {
    type Output = T;

    fn index(&self, id: K) -> &T {
        &self.values[id.index()]
    }
}

/// The items with equal keys together, in the order in which those first come.
pub fn in_groups<T, K: Hash + Eq>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> Vec<Vec<T>> {
    let mut keys = Interner::<K, u32>::default();
    let mut groups = Vec::<Vec<T>>::new();
    for item in items {
        let place = keys.id(key(&item)).index();
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(item);
    }
    groups
}

/// A text that lives as long as the program. Each distinct text is kept once, so this suits only
/// texts of which there are few.
pub fn static_text(text: String) -> &'static str {
    static KEPT: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut kept = lock(&KEPT);
    let text = kept.get(&*text).copied().unwrap_or_else(|| text.leak());
    kept.insert(text);
    text
}
