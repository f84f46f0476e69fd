//! Values sorted by prefix, for finding the prefixes around or inside another.

use super::cidr::Cidr;
use crate::util::Id;

pub struct PrefixTree<T> {
    /// Sorted by prefix.
    items: Vec<(Cidr, T)>,
    /// For each item, the last earlier one that covers it.
    parents: Vec<Option<u32>>,
}

impl<T> Default for PrefixTree<T> {
    fn default() -> Self {
        PrefixTree::of_sorted(Vec::new())
    }
}

impl<T> PrefixTree<T> {
    pub fn of_sorted(items: Vec<(Cidr, T)>) -> PrefixTree<T> {
        let mut nested = PrefixTree { parents: Vec::with_capacity(items.len()), items };
        for index in 0..nested.items.len() {
            let parent = nested.covering(index.checked_sub(1), nested.items[index].0).next();
            nested.parents.push(parent.map(Id::at));
        }
        nested
    }

    pub fn items(&self) -> &[(Cidr, T)] {
        &self.items
    }

    /// Walks from the item `last` up through its parents, and gives those that cover the prefix.
    fn covering(&self, last: Option<usize>, prefix: Cidr) -> impl Iterator<Item = usize> {
        let ancestors = std::iter::successors(last, |&index| self.parents[index].map(Id::index));
        ancestors.filter(move |&index| self.items[index].0.covers(prefix))
    }

    /// The items that cover a prefix, the narrowest first.
    pub fn around(&self, prefix: Cidr) -> impl Iterator<Item = &(Cidr, T)> {
        let last = self.items.partition_point(|item| item.0 <= prefix).checked_sub(1);
        self.covering(last, prefix).map(|index| &self.items[index])
    }

    /// The items that a prefix covers.
    pub fn inside(&self, prefix: Cidr) -> &[(Cidr, T)] {
        let from = &self.items[self.items.partition_point(|item| item.0 < prefix)..];
        &from[..from.partition_point(|item| prefix.covers(item.0))]
    }
}
