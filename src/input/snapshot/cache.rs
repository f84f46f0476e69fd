//! Maps the raw bytes of cells to the id of what they mean.
//!
//! A snapshot repeats a few thousand spellings millions of times. So nearly every row costs three
//! look-ups here, and no decoding, trimming or parsing.

use super::keys::BytesMap;
use crate::input::text::Cells;

pub struct Cache<V> {
    columns: Vec<usize>,
    /// The first column and the one after the last, if they stand side by side.
    span: Option<(usize, usize)>,
    joined: Vec<u8>,
    known: BytesMap<V>,
}

impl<V: Copy> Cache<V> {
    pub fn new(columns: impl IntoIterator<Item = Option<usize>>) -> Self {
        let mut columns: Vec<usize> = columns.into_iter().flatten().collect();
        columns.sort_unstable();
        columns.dedup();
        let ends = columns.first().zip(columns.last()).map(|(first, last)| (*first, last + 1));
        let span = ends.filter(|(first, end)| end - first == columns.len());
        Cache { columns, span, joined: Vec::new(), known: BytesMap::default() }
    }

    #[inline(always)]
    pub fn get(&mut self, cells: &Cells) -> Option<V> {
        let KeyBytes { from, length } = key(self.span, &self.columns, &mut self.joined, cells);
        self.known.get(from, length)
    }

    /// The cached id, or else the one that `read` finds, which is then kept.
    pub fn get_or_read<E>(
        &mut self,
        cells: &Cells,
        read: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E> {
        match self.get(cells) {
            Some(id) => Ok(id),
            None => read().inspect(|&id| self.insert(cells, id)),
        }
    }

    /// The cells must not be in the cache yet.
    fn insert(&mut self, cells: &Cells, id: V) {
        let KeyBytes { from, length } = key(self.span, &self.columns, &mut self.joined, cells);
        self.known.insert(&from[..length], id);
    }
}

struct KeyBytes<'a> {
    /// They begin with the key, and may go on beyond it.
    from: &'a [u8],
    length: usize,
}

#[inline(always)]
fn key<'a>(
    span: Option<(usize, usize)>,
    columns: &[usize],
    joined: &'a mut Vec<u8>,
    cells: &Cells<'a>,
) -> KeyBytes<'a> {
    match span {
        Some((first, end)) => KeyBytes {
            from: &cells.bytes[cells.starts[first]..],
            length: cells.starts[end] - 1 - cells.starts[first],
        },
        None => join(columns, joined, cells),
    }
}

fn join<'a>(columns: &[usize], joined: &'a mut Vec<u8>, cells: &Cells) -> KeyBytes<'a> {
    joined.clear();
    for &column in columns {
        joined.extend_from_slice(cells.raw(column));
        joined.push(0);
    }
    let length = joined.len();
    // Room for a short key to be read in one piece.
    joined.extend_from_slice(&[0; 32]);
    KeyBytes { from: joined, length }
}
