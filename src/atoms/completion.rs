//! The paper's Algorithms 1 and 2: a minimal weak completion under insertion and removal.
//!
//! Only intersections, inclusions and cardinals are computed, never a set difference, so the cost
//! is polynomial in the number of atoms whatever the masks.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use slab::Slab;
use smallvec::SmallVec;

use crate::header::{Count, HeaderSet, Layout, Values};
use crate::util::{Id, Map, id_type};

id_type! {
    /// An atom of a [`Completion`]. Its id is used again once it has merged.
    pub struct AtomId;
    /// Names a set for as long as it is in a [`Completion`].
    pub struct SetKey;
}

/// The minimal weak completion of a changing collection of header sets.
///
/// An update touches only the atoms whose representative meets the set.
///
/// ```
/// use netatoms::{Completion, Family, Layout};
///
/// let layout = Layout::new(Family::Ipv4, &["dst", "dport"])?;
/// let mut completion = Completion::new(&layout);
/// let web = layout.parse("dport=80")?;
/// completion.insert(&layout.parse("dst=10.0.0.0/8")?);
/// completion.insert(&web);
/// assert_eq!(completion.atom_count(), 4);
/// completion.remove(&web);
/// assert_eq!(completion.atom_count(), 2);
/// # Ok::<(), netatoms::CellError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Completion {
    whole: HeaderSet,
    keys: Map<HeaderSet, SetKey>,
    /// Each set with the number of times that it was inserted.
    sets: Slab<(HeaderSet, u64)>,
    atoms: Slab<CompletedAtom>,
    by_representative: Map<HeaderSet, AtomId>,
    index: LeadIndex,
    steps: u64,
}

#[derive(Clone, Debug)]
struct CompletedAtom {
    representative: HeaderSet,
    size: Count,
    /// The sets that contain it.
    matched: SmallVec<[SetKey; 4]>,
}

/// An atom whose representative meets the set being inserted.
struct Touched {
    id: AtomId,
    /// The representative's part inside the set.
    piece: HeaderSet,
    /// The atom's headers inside the set.
    share: Count,
}

impl Completion {
    /// The completion of no sets: one atom, the whole space.
    pub fn new(layout: &Layout) -> Completion {
        Completion::within(layout.whole().clone())
    }

    /// Adds a set. One that is there already gains a reference.
    pub fn insert(&mut self, set: &HeaderSet) {
        self.insert_noting_splits(set, |_, _| {});
    }

    /// Drops a reference to a set, and the set with its last one. Returns whether it was there.
    pub fn remove(&mut self, set: &HeaderSet) -> bool {
        self.remove_noting_merges(set, |_| {})
    }

    /// The number of atoms.
    pub fn atom_count(&self) -> usize {
        self.by_representative.len()
    }

    /// Each atom's representative and own size. A representative comes before those that
    /// contain it.
    pub fn atoms(&self) -> impl Iterator<Item = (&HeaderSet, &Count)> {
        let mut atoms: Vec<&CompletedAtom> =
            self.atom_ids().map(|id| &self.atoms[id.index()]).collect();
        atoms.sort_by_cached_key(|&atom| (atom.representative.cardinal(), &atom.representative));
        atoms.into_iter().map(|atom| (&atom.representative, &atom.size))
    }

    pub(crate) fn within(whole: HeaderSet) -> Completion {
        let size = whole.cardinal();
        Completion::of_atoms(whole.clone(), [], [(whole, size, SmallVec::new())])
    }

    /// Takes over atoms that were found in bulk. The distinct `sets` get the keys 0, 1, 2...
    pub(crate) fn of_atoms(
        whole: HeaderSet,
        sets: impl IntoIterator<Item = (HeaderSet, u64)>,
        atoms: impl IntoIterator<Item = (HeaderSet, Count, SmallVec<[SetKey; 4]>)>,
    ) -> Completion {
        let mut completion = Completion {
            whole,
            keys: Map::default(),
            sets: Slab::default(),
            atoms: Slab::default(),
            by_representative: Map::default(),
            index: LeadIndex::default(),
            steps: 0,
        };
        for (set, references) in sets {
            completion
                .keys
                .insert(set.clone(), SetKey::at(completion.sets.insert((set, references))));
        }
        for (representative, size, matched) in atoms {
            completion.add_atom(CompletedAtom { representative, size, matched });
        }
        completion
    }

    /// Calls `on_split(old, new)` for each atom that the set cuts in two.
    pub(crate) fn insert_noting_splits(
        &mut self,
        set: &HeaderSet,
        mut on_split: impl FnMut(AtomId, AtomId),
    ) -> SetKey {
        if let Some(&key) = self.keys.get(set) {
            self.sets[key.index()].1 += 1;
            return key;
        }
        let key = SetKey::at(self.sets.insert((set.clone(), 1)));
        self.keys.insert(set.clone(), key);
        for Touched { id, piece, share } in self.shares_of(set) {
            let atom = &mut self.atoms[id.index()];
            if share == atom.size {
                atom.matched.push(key);
                self.move_atom(id, piece);
            } else if !share.is_zero() {
                atom.size -= &share;
                let matched = atom.matched.iter().copied().chain([key]).collect();
                on_split(
                    id,
                    self.add_atom(CompletedAtom { representative: piece, size: share, matched }),
                );
            }
        }
        key
    }

    /// `|a(c) ∩ r| = |c ∩ r| − Σ |a(c′) ∩ r|` over the representatives `c′` strictly inside `c`.
    fn shares_of(&mut self, set: &HeaderSet) -> Vec<Touched> {
        let touch = |id: AtomId| {
            let piece = self.atoms[id.index()].representative.intersection(set)?;
            Some(Touched { id, piece, share: Count::ZERO })
        };
        let candidates = self.index.around(set.lead());
        self.steps += candidates.len() as u64;
        let mut touched: Vec<Touched> = candidates.into_iter().filter_map(touch).collect();
        touched.sort_by_key(|entry| entry.piece.lead().lo());

        let mut outer_packet = Vec::new();
        for (position, entry) in touched.iter_mut().enumerate() {
            let atom = &self.atoms[entry.id.index()];
            if entry.piece == atom.representative {
                entry.share = atom.size.clone();
            } else {
                outer_packet.push((atom.matched.len(), position));
            }
        }
        // A representative inside another matches more sets, so this order is topological.
        outer_packet.sort_unstable_by(|a, b| b.cmp(a));
        for (_, position) in outer_packet {
            let piece = &touched[position].piece;
            let first =
                touched.partition_point(|other| other.piece.lead().lo() < piece.lead().lo());
            let end = touched.partition_point(|other| other.piece.lead().lo() <= piece.lead().hi());
            let mut share = piece.cardinal();
            for other in &touched[first..end] {
                if !other.share.is_zero() && piece.contains(&other.piece) {
                    share -= &other.share;
                }
            }
            self.steps += (end - first) as u64;
            touched[position].share = share;
        }
        touched
    }

    /// Calls `on_merge` for each atom that goes, its headers joining another.
    pub(crate) fn remove_noting_merges(
        &mut self,
        set: &HeaderSet,
        mut on_merge: impl FnMut(AtomId),
    ) -> bool {
        let Some(&key) = self.keys.get(set) else { return false };
        let references = &mut self.sets[key.index()].1;
        *references -= 1;
        if *references > 0 {
            return true;
        }
        for id in self.atoms_inside(set) {
            self.atoms[id.index()].matched.retain(|matched| *matched != key);
            let wider = self.matched(id).iter().fold(self.whole.clone(), |common, &key| {
                common.intersection(&self.sets[key.index()].0).expect("the atom is in all its sets")
            });
            match self.by_representative.get(&wider) {
                Some(&twin) if twin != id => {
                    self.unlist(id);
                    let size = self.atoms.remove(id.index()).size;
                    self.atoms[twin.index()].size += &size;
                    on_merge(id);
                }
                _ => self.move_atom(id, wider),
            }
        }
        self.keys.remove(set);
        self.sets.remove(key.index());
        true
    }

    /// The atoms that make up a set of the collection.
    pub(crate) fn atoms_inside(&self, set: &HeaderSet) -> Vec<AtomId> {
        let inside = self.index.inside(set.lead());
        inside.filter(|&id| set.contains(self.representative(id))).collect()
    }

    pub(crate) fn atom_ids(&self) -> impl Iterator<Item = AtomId> {
        self.index.entries.iter().map(|entry| entry.atom)
    }

    pub(crate) fn representative(&self, id: AtomId) -> &HeaderSet {
        &self.atoms[id.index()].representative
    }

    pub(crate) fn size(&self, id: AtomId) -> &Count {
        &self.atoms[id.index()].size
    }

    pub(crate) fn matched(&self, id: AtomId) -> &[SetKey] {
        &self.atoms[id.index()].matched
    }

    fn add_atom(&mut self, atom: CompletedAtom) -> AtomId {
        let id = AtomId::at(self.atoms.insert(atom));
        self.list(id);
        id
    }

    fn move_atom(&mut self, id: AtomId, representative: HeaderSet) {
        if *self.representative(id) != representative {
            self.unlist(id);
            self.atoms[id.index()].representative = representative;
            self.list(id);
        }
    }

    fn list(&mut self, id: AtomId) {
        let representative = &self.atoms[id.index()].representative;
        self.index.add(representative.lead(), id);
        let twin = self.by_representative.insert(representative.clone(), id);
        debug_assert!(twin.is_none(), "two atoms have one representative");
    }

    fn unlist(&mut self, id: AtomId) {
        let representative = &self.atoms[id.index()].representative;
        self.index.remove(representative.lead(), id);
        self.by_representative.remove(representative);
    }
}

pub struct TaggedAtom {
    /// Those of the sets that it matches, sorted.
    pub tags: Vec<u32>,
    pub size: Count,
}

/// The atoms of the tagged `sets` within `whole`. Gives up once `steps` set operations are spent.
pub fn complete(
    whole: &HeaderSet,
    sets: impl IntoIterator<Item = (u32, HeaderSet)>,
    steps: &mut u64,
) -> Option<Vec<TaggedAtom>> {
    let mut completion = Completion::within(whole.clone());
    let mut tags: Vec<Vec<u32>> = Vec::new();
    let mut last_cost = 0;
    for (tag, set) in sets {
        let Some(set) = set.intersection(whole) else { continue };
        // One insertion can cost four times the last, so the budget is checked before it.
        if last_cost > *steps {
            return None;
        }
        let key = completion.insert_noting_splits(&set, |_, _| {}).index();
        tags.resize(tags.len().max(key + 1), Vec::new());
        tags[key].push(tag);
        last_cost = std::mem::take(&mut completion.steps);
        *steps = steps.checked_sub(last_cost)?;
    }
    let describe = |id| {
        let keys = completion.matched(id).iter();
        let mut matched: Vec<u32> = keys.flat_map(|&key| &tags[key.index()]).copied().collect();
        matched.sort_unstable();
        TaggedAtom { tags: matched, size: completion.size(id).clone() }
    };
    Some(completion.atom_ids().map(describe).collect())
}

/// Files each atom under the smallest aligned block around its lead values.
#[derive(Clone, Debug)]
struct LeadIndex {
    entries: BTreeSet<IndexEntry>,
    /// How many entries there are for each number of free bits.
    by_width: [u32; 129],
}

/// An atom under its block. Outer blocks sort first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct IndexEntry {
    start: u128,
    free_bits: Reverse<u32>,
    atom: AtomId,
}

impl Default for LeadIndex {
    fn default() -> Self {
        LeadIndex { entries: BTreeSet::new(), by_width: [0; 129] }
    }
}

impl LeadIndex {
    fn entry(lead: &Values, bits: u32, id: AtomId) -> IndexEntry {
        IndexEntry {
            start: Values::block(lead.lo(), bits).lo(),
            free_bits: Reverse(bits),
            atom: id,
        }
    }

    fn add(&mut self, lead: &Values, id: AtomId) {
        self.entries.insert(Self::entry(lead, lead.block_bits(), id));
        self.by_width[lead.block_bits().index()] += 1;
    }

    fn remove(&mut self, lead: &Values, id: AtomId) {
        self.entries.remove(&Self::entry(lead, lead.block_bits(), id));
        self.by_width[lead.block_bits().index()] -= 1;
    }

    /// The atoms filed in or under the block around `lead`.
    fn inside(&self, lead: &Values) -> impl Iterator<Item = AtomId> {
        let first = Self::entry(lead, lead.block_bits(), AtomId::at(0));
        self.entries
            .range(
                first..=IndexEntry { start: lead.hi(), free_bits: Reverse(0), atom: AtomId::NONE },
            )
            .map(|entry| entry.atom)
    }

    /// Those, and the atoms filed in the blocks above it.
    fn around(&self, lead: &Values) -> Vec<AtomId> {
        let wider = (lead.block_bits() + 1..=128).filter(|&bits| self.by_width[bits.index()] > 0);
        let filed_at = |bits| {
            self.entries.range(
                Self::entry(lead, bits, AtomId::at(0))..=Self::entry(lead, bits, AtomId::NONE),
            )
        };
        wider.flat_map(filed_at).map(|entry| entry.atom).chain(self.inside(lead)).collect()
    }
}
