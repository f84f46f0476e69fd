//! The classes of one ordered field under a collection of intervals, found in one sweep.

use std::cmp::Reverse;

use crate::util::{Id, IdRange};

/// The classes as a tree. A vertex stands for the sets on its path to the root. The root is vertex
/// 0, and stands for no set.
///
/// The field is cut into pieces, and pieces that lie in the same sets share a vertex. A parent has
/// a lower number than its children.
pub struct Forest<V, S> {
    tree: Vec<Vertex<V, S>>,
    starts: Vec<u128>,
    vertices: Vec<V>,
    last: u128,
    is_nested: bool,
}

#[derive(Clone, Copy)]
struct Vertex<V, S> {
    parent: V,
    set: S,
}

#[derive(Clone, Copy)]
struct OpenInterval<V> {
    vertex: V,
    hi: u128,
    /// The lowest `hi` of this interval and those below it on the stack.
    first_end: u128,
}

/// A set that is the values `lo..=hi`.
pub struct Interval<S> {
    pub set: S,
    pub lo: u128,
    pub hi: u128,
}

/// The values `lo..=hi`, which all lie in the sets of `vertex`.
#[derive(Clone, Copy)]
pub struct Piece<V> {
    pub lo: u128,
    pub hi: u128,
    pub vertex: V,
}

impl<V: Id, S: Id> Forest<V, S> {
    /// Sweeps the values `0..=last`. Intervals come by rising `lo`, outer first.
    pub fn new(intervals: impl Iterator<Item = Interval<S>>, last: u128) -> Self {
        let expected = intervals.size_hint().1.unwrap_or(0) + 1;
        let mut forest = Forest {
            tree: Vec::with_capacity(expected),
            starts: Vec::with_capacity(2 * expected),
            vertices: Vec::with_capacity(2 * expected),
            last,
            is_nested: true,
        };
        forest.tree.push(Vertex { parent: V::NONE, set: S::NONE });
        let mut stack = vec![OpenInterval { vertex: V::at(0), hi: last, first_end: last }];
        let mut next = 0;
        for Interval { set, lo, hi } in intervals {
            if next < lo {
                forest.cut(&mut stack, next, lo - 1);
                next = lo;
            }
            forest.open(&mut stack, set, hi);
        }
        forest.cut(&mut stack, next, last);
        forest
    }

    fn open(&mut self, stack: &mut Vec<OpenInterval<V>>, set: S, hi: u128) {
        let top = stack[stack.len() - 1];
        self.is_nested &= hi <= top.first_end;
        let vertex = V::at(self.tree.len());
        self.tree.push(Vertex { parent: top.vertex, set });
        stack.push(OpenInterval { vertex, hi, first_end: top.first_end.min(hi) });
    }

    /// Cuts `from..=to`, where no interval begins, closing the intervals that end on the way.
    fn cut(&mut self, stack: &mut Vec<OpenInterval<V>>, mut from: u128, to: u128) {
        loop {
            let top = stack[stack.len() - 1];
            self.starts.push(from);
            self.vertices.push(top.vertex);
            let end = top.first_end;
            if end > to || end == self.last {
                return;
            }
            let mut survivors = Vec::new();
            while let Some(open) = stack.pop_if(|open| open.first_end == end) {
                if open.hi > end {
                    survivors.push(open);
                }
            }
            // Reopened with the first to end on top, so that its end disturbs no other.
            survivors.sort_by_key(|open| Reverse(open.hi));
            for open in survivors {
                self.open(stack, self.set(open.vertex), open.hi);
            }
            if end == to {
                return;
            }
            from = end + 1;
        }
    }

    pub fn vertices(&self) -> IdRange<V> {
        V::below(self.len())
    }

    pub fn len(&self) -> usize {
        self.tree.len()
    }

    /// Whether any two intervals are disjoint or nested, as prefixes are.
    pub fn is_nested(&self) -> bool {
        self.is_nested
    }

    pub fn parent(&self, vertex: V) -> V {
        self.tree[vertex.index()].parent
    }

    pub fn set(&self, vertex: V) -> S {
        self.tree[vertex.index()].set
    }

    /// The vertex and its ancestors, without the root.
    pub fn ancestry(&self, vertex: V) -> impl Iterator<Item = V> + Clone {
        std::iter::successors(Some(vertex), |&at| (at.index() != 0).then(|| self.parent(at)))
            .take_while(|&at| at.index() != 0)
    }

    pub fn sets(&self, vertex: V) -> impl Iterator<Item = S> + Clone {
        self.ancestry(vertex).map(|at| self.set(at))
    }

    pub fn piece_count(&self) -> usize {
        self.starts.len()
    }

    pub fn piece(&self, index: usize) -> Piece<V> {
        let hi = self.starts.get(index + 1).map_or(self.last, |next| next - 1);
        Piece { lo: self.starts[index], hi, vertex: self.vertices[index] }
    }

    /// The pieces that meet `lo..=hi`, clipped to it.
    pub fn pieces(&self, lo: u128, hi: u128) -> impl Iterator<Item = Piece<V>> {
        let first = self.starts.partition_point(|&start| start <= lo) - 1;
        (first..self.piece_count())
            .map(|index| self.piece(index))
            .take_while(move |piece| piece.lo <= hi)
            .map(move |piece| Piece { lo: piece.lo.max(lo), hi: piece.hi.min(hi), ..piece })
    }
}
