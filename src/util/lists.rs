//! Many short lists in one allocation.

/// Many short lists in one allocation.
#[derive(Clone, Debug)]
pub struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Lists { starts: vec![0], items: Vec::new() }
    }
}

impl<T> Lists<T> {
    /// `starts` has one more entry than there are lists.
    pub fn from_parts(starts: Vec<u32>, items: Vec<T>) -> Self {
        Lists { starts, items }
    }

    /// Puts each item in the list that it names, keeping their order.
    pub fn grouped(lists: usize, items: impl Iterator<Item = (u32, T)> + Clone) -> Self
    where
        T: Copy + Default,
    {
        let mut starts = vec![0; lists + 2];
        items.clone().for_each(|(list, _)| starts[list as usize + 2] += 1);
        (2..starts.len()).for_each(|list| starts[list] += starts[list - 1]);
        let mut placed = vec![T::default(); starts[lists + 1] as usize];
        items.for_each(|(list, item)| {
            let next = &mut starts[list as usize + 1];
            placed[*next as usize] = item;
            *next += 1;
        });
        starts.pop();
        Lists { starts, items: placed }
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts.push(u32::try_from(self.items.len()).expect("callers bound their lists"));
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where a list lies in [`Self::items`].
    #[inline]
    pub fn span(&self, list: u32) -> std::ops::Range<usize> {
        self.starts[list as usize] as usize..self.starts[list as usize + 1] as usize
    }

    #[inline]
    pub fn get(&self, list: u32) -> &[T] {
        &self.items[self.span(list)]
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }
}
