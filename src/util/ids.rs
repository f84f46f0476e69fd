//! Ids: 32-bit places in a vector, with a type for each kind so that none is taken for another.

use std::marker::PhantomData;
use std::ops::Range;

use rayon::prelude::*;

/// A place in some list. Plain `u32` serves for numbers that never leave one file.
pub trait Id: Copy + Ord + Send + Sync {
    /// The id that stands for "none". It is above all others.
    const NONE: Self;

    /// Whoever fills a list keeps it within 32 bits, so a larger place is a bug.
    fn at(index: usize) -> Self;

    fn index(self) -> usize;

    /// The id, unless it is [`Self::NONE`].
    #[inline]
    fn some(self) -> Option<Self> {
        (self != Self::NONE).then_some(self)
    }

    /// The ids of a list of this length.
    #[inline]
    fn below(length: usize) -> IdRange<Self> {
        IdRange::new(0..length)
    }
}

impl Id for u32 {
    const NONE: u32 = u32::MAX;

    #[inline(always)]
    fn at(index: usize) -> u32 {
        u32::try_from(index).expect("lists stay within 32 bits")
    }

    #[inline(always)]
    fn index(self) -> usize {
        self as usize
    }
}

/// Declares id types, which index a `TiVec`.
macro_rules! id_type {
    ($($(#[$doc:meta])* pub struct $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(transparent)]
        pub struct $name(u32);

        impl $crate::util::Id for $name {
            const NONE: $name = $name(u32::MAX);

            #[inline(always)]
            fn at(index: usize) -> $name {
                $name($crate::util::Id::at(index))
            }

            #[inline(always)]
            fn index(self) -> usize {
                $crate::util::Id::index(self.0)
            }
        }

        impl From<usize> for $name {
            #[inline(always)]
            fn from(index: usize) -> $name {
                $crate::util::Id::at(index)
            }
        }

        impl From<$name> for usize {
            #[inline(always)]
            fn from(id: $name) -> usize {
                $crate::util::Id::index(id)
            }
        }
    )*};
}

pub(crate) use id_type;

/// Consecutive ids.
#[derive(Clone, Debug)]
pub struct IdRange<K> {
    /// Narrowed once, so that no step needs a check.
    numbers: Range<u32>,
    kind: PhantomData<K>,
}

impl<K: Id> IdRange<K> {
    #[inline]
    pub fn new(indices: Range<usize>) -> IdRange<K> {
        IdRange { numbers: u32::at(indices.start)..u32::at(indices.end), kind: PhantomData }
    }

    #[inline]
    pub fn indices(&self) -> Range<usize> {
        self.numbers.start.index()..self.numbers.end.index()
    }

    #[inline]
    pub fn contains(&self, id: K) -> bool {
        self.indices().contains(&id.index())
    }

    pub fn in_parallel(self) -> impl IndexedParallelIterator<Item = K> {
        self.numbers.into_par_iter().map(|number| K::at(number.index()))
    }
}

impl<K: Id> Iterator for IdRange<K> {
    type Item = K;

    #[inline(always)]
    fn next(&mut self) -> Option<K> {
        self.numbers.next().map(|number| K::at(number.index()))
    }

    #[inline]
    fn nth(&mut self, skipped: usize) -> Option<K> {
        self.numbers.nth(skipped).map(|number| K::at(number.index()))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.numbers.size_hint()
    }
}

impl<K: Id> ExactSizeIterator for IdRange<K> {}
