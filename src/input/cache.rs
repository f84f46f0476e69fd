//! A map from the raw bytes of some cells to the id that they were found to mean.
//!
//! Dumps repeat a few thousand spellings millions of times, so nearly every row is three
//! look-ups here, with no decoding, trimming or parsing.

use super::record::Cells;
use crate::util::Map;

/// Up to 31 bytes, padded with zeros, and their number.
#[derive(Clone, Copy, PartialEq, Eq)]
struct ShortKey([u64; 4]);

impl std::hash::Hash for ShortKey {
    #[inline]
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        let [a, b, c, d] = self.0.map(u128::from);
        state.write_u128(a << 64 | b);
        state.write_u128(c << 64 | d);
    }
}

const KEEP: [u8; 64] = {
    let (mut mask, mut index) = ([0; 64], 0);
    while index < 32 {
        mask[index] = 0xff;
        index += 1;
    }
    mask
};

impl ShortKey {
    /// The first `length` bytes of `from`. Reading on beyond them avoids a branch on the length.
    #[inline]
    fn new(from: &[u8], length: usize) -> ShortKey {
        let words = |bytes: &[u8]| -> [u64; 4] {
            std::array::from_fn(|index| u64::from_le_bytes(bytes.as_chunks().0[index]))
        };
        let mut key = match from.first_chunk::<32>() {
            Some(bytes) => {
                let (bytes, keep) = (words(bytes), words(&KEEP[32 - length..][..32]));
                std::array::from_fn(|index| bytes[index] & keep[index])
            }
            None => {
                let mut padded = [0; 32];
                padded[..length].copy_from_slice(&from[..length]);
                words(&padded)
            }
        };
        key[3] |= (length as u64) << 56;
        ShortKey(key)
    }
}

pub struct Cache {
    columns: Vec<usize>,
    /// The first column and the one after the last, if they stand side by side.
    span: Option<(usize, usize)>,
    joined: Vec<u8>,
    short: Map<ShortKey, u32>,
    long: Map<Box<[u8]>, u32>,
}

impl Cache {
    pub fn new(columns: impl IntoIterator<Item = Option<usize>>) -> Cache {
        let mut columns: Vec<usize> = columns.into_iter().flatten().collect();
        columns.sort_unstable();
        columns.dedup();
        let ends = columns.first().zip(columns.last()).map(|(first, last)| (*first, last + 1));
        let span = ends.filter(|(first, end)| end - first == columns.len());
        Cache { columns, span, joined: Vec::new(), short: Map::default(), long: Map::default() }
    }

    #[inline]
    pub fn get(&mut self, cells: &Cells) -> Option<u32> {
        match key(self.span, &self.columns, &mut self.joined, cells) {
            (from, length @ ..32) => self.short.get(&ShortKey::new(from, length)).copied(),
            (from, length) => self.long.get(&from[..length]).copied(),
        }
    }

    pub fn insert(&mut self, cells: &Cells, id: u32) {
        match key(self.span, &self.columns, &mut self.joined, cells) {
            (from, length @ ..32) => self.short.insert(ShortKey::new(from, length), id),
            (from, length) => self.long.insert(from[..length].into(), id),
        };
    }
}

/// Bytes that begin with the key, and its length.
#[inline]
fn key<'a>(
    span: Option<(usize, usize)>,
    columns: &[usize],
    joined: &'a mut Vec<u8>,
    cells: &Cells<'a>,
) -> (&'a [u8], usize) {
    if let Some((first, end)) = span {
        return (&cells.bytes[cells.starts[first]..], cells.starts[end] - 1 - cells.starts[first]);
    }
    joined.clear();
    for &column in columns {
        joined.extend_from_slice(cells.raw(column));
        joined.push(0);
    }
    (joined, joined.len())
}
