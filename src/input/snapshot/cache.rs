//! A map from the raw bytes of some cells to the id that they were found to mean.
//!
//! Dumps repeat a few thousand spellings millions of times, so nearly every row is three
//! look-ups here, with no decoding, trimming or parsing.

use hashbrown::HashTable;

use crate::input::text::Cells;
use crate::util::Map;

/// Up to 31 bytes, padded with zeros, and their number.
#[derive(Clone, Copy)]
struct ShortKey([u64; 4]);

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
    #[inline(always)]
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

    /// Two multiplications, where a general hasher's state would be a fifth of the load.
    #[inline(always)]
    fn hash(self, seeds: &[u64; 4]) -> u64 {
        let folded = |a: usize, b: usize| {
            let product = u128::from(self.0[a] ^ seeds[a]) * u128::from(self.0[b] ^ seeds[b]);
            product as u64 ^ (product >> 64) as u64
        };
        folded(0, 2) ^ folded(1, 3)
    }

    /// Word by word, so that the key stays in registers.
    #[inline(always)]
    fn is(self, other: &ShortKey) -> bool {
        (0..4).fold(0, |differences, index| differences | self.0[index] ^ other.0[index]) == 0
    }
}

pub struct Cache<V> {
    columns: Vec<usize>,
    /// The first column and the one after the last, if they stand side by side.
    span: Option<(usize, usize)>,
    joined: Vec<u8>,
    short: HashTable<(ShortKey, V)>,
    seeds: [u64; 4],
    long: Map<Box<[u8]>, V>,
}

impl<V: Copy> Cache<V> {
    pub fn new(columns: impl IntoIterator<Item = Option<usize>>) -> Self {
        let mut columns: Vec<usize> = columns.into_iter().flatten().collect();
        columns.sort_unstable();
        columns.dedup();
        let ends = columns.first().zip(columns.last()).map(|(first, last)| (*first, last + 1));
        let span = ends.filter(|(first, end)| end - first == columns.len());
        let seeds = [0u8, 1, 2, 3].map(|index| ahash::RandomState::new().hash_one(index));
        Cache {
            columns,
            span,
            joined: Vec::new(),
            short: HashTable::new(),
            seeds,
            long: Map::default(),
        }
    }

    #[inline(always)]
    pub fn get(&mut self, cells: &Cells) -> Option<V> {
        match key(self.span, &self.columns, &mut self.joined, cells) {
            KeyBytes { from, length: length @ ..32 } => {
                let key = ShortKey::new(from, length);
                self.short
                    .find(key.hash(&self.seeds), |entry| key.is(&entry.0))
                    .map(|entry| entry.1)
            }
            KeyBytes { from, length } => self.long.get(&from[..length]).copied(),
        }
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
        match key(self.span, &self.columns, &mut self.joined, cells) {
            KeyBytes { from, length: length @ ..32 } => {
                let (key, seeds) = (ShortKey::new(from, length), &self.seeds);
                self.short.insert_unique(key.hash(seeds), (key, id), |entry| entry.0.hash(seeds));
            }
            KeyBytes { from, length } => {
                self.long.insert(from[..length].into(), id);
            }
        }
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
