//! Where the search for atoms gives up.

use super::table::SetId;

/// The default for the most atoms that a header space may have. The working memory and the work
/// on wildcard masks have budgets that grow in proportion when the limit is raised.
pub const DEFAULT_MAX_ATOMS: u64 = 100_000_000_000;

#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub max_atoms: u64,
    /// A region with fewer sets is cut as it is, without merging the values that are treated alike.
    pub fewest_sets_to_merge: usize,
}

/// A limit was reached while these sets were being combined.
#[derive(Debug)]
pub struct Exceeded {
    pub sets: Vec<SetId>,
    /// The exact number of atoms, if it was that number which passed the limit.
    pub atoms: Option<u64>,
}

impl Limit {
    /// Bytes for the classes of one region while fields remain to be cut.
    pub fn working_bytes(self) -> u64 {
        self.scaled(768 << 20)
    }

    /// Bytes for the atoms of one region.
    pub fn arena_bytes(self) -> u64 {
        self.scaled(8 << 30)
    }

    /// Set operations for the paper's algorithm on one region.
    pub fn mask_steps(self) -> u64 {
        self.scaled(300_000_000)
    }

    /// Pairs of a rewrite and a set that it maps headers into.
    pub fn preimages(self) -> u64 {
        self.scaled(4_000_000)
    }

    fn scaled(self, default: u64) -> u64 {
        let factor = self.max_atoms as f64 / DEFAULT_MAX_ATOMS as f64;
        (default as f64 * factor.max(1.0)) as u64
    }
}

impl Default for Limit {
    fn default() -> Limit {
        Limit { max_atoms: DEFAULT_MAX_ATOMS, fewest_sets_to_merge: 150 }
    }
}
