//! Numbering distinct values.

use std::borrow::Borrow;
use std::hash::Hash;

/// Numbers distinct values in the order in which they are first seen.
#[derive(Clone)]
pub struct Interner<T> {
    values: Vec<T>,
    ids: hashbrown::HashTable<u32>,
    hasher: ahash::RandomState,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Interner { values: Vec::new(), ids: Default::default(), hasher: Default::default() }
    }
}

impl<T: Hash + Eq> Interner<T> {
    pub fn id(&mut self, value: T) -> u32 {
        self.find(&value).unwrap_or_else(|| self.push(value))
    }

    /// Like [`Self::id`], but copies the value only if it is new.
    pub fn id_of<Q>(&mut self, value: &Q) -> u32
    where
        Q: ToOwned<Owned = T> + Hash + Eq + ?Sized,
        T: Borrow<Q>,
    {
        self.find(value).unwrap_or_else(|| self.push(value.to_owned()))
    }

    pub fn find<Q: Hash + Eq + ?Sized>(&self, value: &Q) -> Option<u32>
    where
        T: Borrow<Q>,
    {
        let is_it = |&id: &u32| self.values[id as usize].borrow() == value;
        self.ids.find(self.hasher.hash_one(value), is_it).copied()
    }

    fn push(&mut self, value: T) -> u32 {
        let (id, hash) = (self.values.len() as u32, self.hasher.hash_one(&value));
        self.values.push(value);
        self.ids.insert_unique(hash, id, |&id| self.hasher.hash_one(&self.values[id as usize]));
        id
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub fn into_values(self) -> Vec<T> {
        self.values
    }
}
