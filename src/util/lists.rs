//! Many short lists in one allocation.

use std::marker::PhantomData;

use super::ids::Id;

/// Many short lists in one allocation.
#[derive(Clone, Debug)]
pub struct Lists<T, K = u32> {
    starts: Vec<u32>,
    items: Vec<T>,
    key: PhantomData<K>,
}

impl<T, K> Default for Lists<T, K> {
    fn default() -> Self {
        Lists { starts: vec![0], items: Vec::new(), key: PhantomData }
    }
}

impl<T, K: Id> Lists<T, K> {
    /// `starts` has one more entry than there are lists.
    pub fn from_parts(starts: Vec<u32>, items: Vec<T>) -> Self {
        Lists { starts, items, key: PhantomData }
    }

    /// Puts each item in the list that it names, keeping their order.
    pub fn grouped(lists: usize, items: impl Iterator<Item = (K, T)> + Clone) -> Self
    where
        T: Copy + Default,
    {
        let mut starts = vec![0u32; lists + 2];
        items.clone().for_each(|(list, _)| starts[list.index() + 2] += 1);
        (2..starts.len()).for_each(|list| starts[list] += starts[list - 1]);
        let mut placed = vec![T::default(); starts[lists + 1].index()];
        items.for_each(|(list, item)| {
            let next = &mut starts[list.index() + 1];
            placed[next.index()] = item;
            *next += 1;
        });
        starts.pop();
        Lists::from_parts(starts, placed)
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts.push(u32::at(self.items.len()));
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where a list lies in [`Self::items`].
    #[inline]
    pub fn span(&self, list: K) -> std::ops::Range<usize> {
        self.starts[list.index()].index()..self.starts[list.index() + 1].index()
    }

    #[inline]
    pub fn get(&self, list: K) -> &[T] {
        &self.items[self.span(list)]
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }
}
