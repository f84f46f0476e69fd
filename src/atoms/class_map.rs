//! A map from a list of sets to the number of headers that match exactly those sets.
//!
//! Adding a list that is already there adds to its number. This is how classes merge while fields
//! are cut.

use dashu_int::UBig;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::header::Count;
use crate::util::Id;

/// Wide enough for an IPv6 five-tuple with flags.
pub type Wide = ruint::Uint<320, 5>;

/// A number of headers, in the narrowest integer that holds the header space.
pub trait Weight: Clone + Send + Sync + 'static {
    fn of(count: &Count) -> Self;
    fn count(&self) -> Count;
    fn add(&mut self, other: &Self);
    /// The product with `last_index + 1`.
    fn times(&self, last_index: u128) -> Self;
}

impl Weight for u128 {
    fn of(count: &Count) -> u128 {
        count.to_u128().expect("the header is narrow")
    }

    fn count(&self) -> Count {
        Count::from(*self)
    }

    fn add(&mut self, other: &u128) {
        *self += other;
    }

    fn times(&self, last_index: u128) -> u128 {
        self * (last_index + 1)
    }
}

impl Weight for Wide {
    fn of(count: &Count) -> Wide {
        Wide::from_le_slice(&count.0.to_le_bytes())
    }

    fn count(&self) -> Count {
        Count(UBig::from_le_bytes(&self.to_le_bytes::<40>()))
    }

    fn add(&mut self, other: &Wide) {
        *self += other;
    }

    fn times(&self, last_index: u128) -> Wide {
        self * Wide::from(last_index) + self
    }
}

impl Weight for Count {
    fn of(count: &Count) -> Count {
        count.clone()
    }

    fn count(&self) -> Count {
        self.clone()
    }

    fn add(&mut self, other: &Count) {
        *self += other;
    }

    fn times(&self, last_index: u128) -> Count {
        self * &Count::up_to(last_index)
    }
}

/// Rising lists of numbers, stored as the gaps between them in groups of seven bits. That takes a
/// quarter of the plain size.
#[derive(Default)]
pub struct Packed {
    ends: Vec<usize>,
    bytes: Vec<u8>,
}

#[inline(always)]
fn push_gaps(numbers: &[u32], previous: &mut u32, bytes: &mut Vec<u8>) {
    for &number in numbers {
        let mut gap = number - std::mem::replace(previous, number);
        while gap >= 0x80 {
            bytes.push(gap as u8 | 0x80);
            gap >>= 7;
        }
        bytes.push(gap as u8);
    }
}

impl Packed {
    pub fn encode(list: impl Iterator<Item = u32>, bytes: &mut Vec<u8>) {
        bytes.clear();
        let mut previous = 0;
        list.for_each(|number| push_gaps(&[number], &mut previous, bytes));
    }

    /// The same for the union of two lists that have no number in common.
    pub fn encode_union(a: &[u32], b: &[u32], bytes: &mut Vec<u8>) {
        bytes.clear();
        let (mut long, short) = if a.len() < b.len() { (b, a) } else { (a, b) };
        let mut previous = 0;
        for number in short {
            let (before, after) = long.split_at(long.partition_point(|other| other < number));
            push_gaps(before, &mut previous, bytes);
            push_gaps(std::slice::from_ref(number), &mut previous, bytes);
            long = after;
        }
        push_gaps(long, &mut previous, bytes);
    }

    /// Replaces `list` by what `item` makes of each number.
    #[inline]
    pub fn decode<T>(&self, index: usize, list: &mut Vec<T>, item: impl Fn(u32) -> T) {
        list.clear();
        let mut number = 0;
        let mut shift = 0;
        for &byte in self.encoded(index) {
            number += u32::from(byte & 0x7f) << shift;
            shift += 7;
            if byte < 0x80 {
                list.push(item(number));
                shift = 0;
            }
        }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The length of an encoded list.
    pub fn count(encoded: &[u8]) -> usize {
        encoded.iter().filter(|&&byte| byte < 0x80).count()
    }

    pub fn encoded(&self, index: usize) -> &[u8] {
        &self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }
}

pub struct ClassMap<W> {
    pub lists: Packed,
    pub weights: Vec<W>,
    /// Each list's index, with enough of its hash to grow the table without reading it.
    table: HashTable<(u32, u32)>,
}

impl<W> Default for ClassMap<W> {
    fn default() -> Self {
        ClassMap { lists: Packed::default(), weights: Vec::new(), table: HashTable::new() }
    }
}

impl<W: Weight> ClassMap<W> {
    /// Adds headers to the class of an encoded list. Returns the bytes of memory that this took.
    pub fn add(&mut self, encoded: &[u8], hash: u32, weight: W) -> usize {
        let spread = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let is_it = |&(index, own): &(u32, u32)| {
            own == hash && self.lists.encoded(index.index()) == encoded
        };
        match self.table.entry(spread(hash), is_it, |entry| spread(entry.1)) {
            Entry::Occupied(entry) => {
                self.weights[entry.get().0.index()].add(&weight);
                0
            }
            Entry::Vacant(entry) => {
                entry.insert((self.weights.len() as u32, hash));
                self.weights.push(weight);
                self.lists.bytes.extend_from_slice(encoded);
                self.lists.ends.push(self.lists.bytes.len());
                encoded.len() + size_of::<W>() + 24
            }
        }
    }

    /// Frees the hash table, which is needed only while lists are added.
    pub fn sealed(self) -> ClassMap<W> {
        ClassMap { table: HashTable::new(), ..self }
    }
}
