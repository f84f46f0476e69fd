//! Maps whose keys are raw bytes, and mostly few.

use hashbrown::HashTable;
use wide::u8x16;

use crate::util::Map;

/// Up to 31 bytes, padded with zeros, and their number.
#[derive(Clone, Copy)]
pub struct ShortKey([u64; 4]);

const KEEP: [u8; 64] = {
    let mut mask = [0; 64];
    let mut index = 0;
    while index < 32 {
        mask[index] = 0xff;
        index += 1;
    }
    mask
};

impl ShortKey {
    pub const LONGEST: usize = 31;

    #[inline(always)]
    pub fn len(&self) -> usize {
        (self.0[3] >> 56 & 31) as usize
    }

    /// Whether a text begins with these bytes.
    #[inline(always)]
    pub fn begins(&self, text: &[u8; 32]) -> bool {
        let own: [u8x16; 2] = bytemuck::cast(self.0.map(u64::to_le));
        let same = |half: usize| {
            own[half].simd_eq(u8x16::from_array(text.as_chunks().0[half])).to_bitmask()
        };
        (same(0) | same(1) << 16).trailing_ones() as usize >= self.len()
    }

    /// The first `length` bytes of `from`. Reading on beyond them avoids a branch on the length.
    #[inline(always)]
    pub fn new(from: &[u8], length: usize) -> ShortKey {
        let words = |bytes: &[u8]| -> [u64; 4] {
            std::array::from_fn(|index| u64::from_le_bytes(bytes.as_chunks().0[index]))
        };
        let mut key = match from.first_chunk::<32>() {
            Some(bytes) => {
                let bytes = words(bytes);
                let keep = words(&KEEP[32 - length..][..32]);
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
    pub fn hash(self, seeds: &[u64; 4]) -> u64 {
        let folded = |a: usize, b: usize| {
            let product = u128::from(self.0[a] ^ seeds[a]) * u128::from(self.0[b] ^ seeds[b]);
            product as u64 ^ (product >> 64) as u64
        };
        folded(0, 2) ^ folded(1, 3)
    }

    /// Word by word, so that the key stays in registers.
    #[inline(always)]
    pub fn is(self, other: &ShortKey) -> bool {
        (0..4).fold(0, |differences, index| differences | self.0[index] ^ other.0[index]) == 0
    }
}

pub fn random_seeds() -> [u64; 4] {
    [0u8, 1, 2, 3].map(|index| ahash::RandomState::new().hash_one(index))
}

pub struct BytesMap<V> {
    short: HashTable<(ShortKey, V)>,
    seeds: [u64; 4],
    long: Map<Box<[u8]>, V>,
}

impl<V> Default for BytesMap<V> {
    fn default() -> Self {
        BytesMap { short: HashTable::new(), seeds: random_seeds(), long: Map::default() }
    }
}

impl<V: Copy> BytesMap<V> {
    /// The key is the first `length` bytes of `from`.
    #[inline(always)]
    pub fn get(&self, from: &[u8], length: usize) -> Option<V> {
        if length > ShortKey::LONGEST {
            return self.long.get(&from[..length]).copied();
        }
        let key = ShortKey::new(from, length);
        self.short.find(key.hash(&self.seeds), |entry| key.is(&entry.0)).map(|entry| entry.1)
    }

    /// The key must not be in the map yet.
    pub fn insert(&mut self, bytes: &[u8], value: V) {
        if bytes.len() > ShortKey::LONGEST {
            self.long.insert(bytes.into(), value);
        } else {
            let key = ShortKey::new(bytes, bytes.len());
            let seeds = &self.seeds;
            self.short.insert_unique(key.hash(seeds), (key, value), |entry| entry.0.hash(seeds));
        }
    }
}
