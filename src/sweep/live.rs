//! Which rules decide some header.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use typed_index_collections::TiVec;

use crate::network::EntryId;

/// By entry, whether a rule decides some header. The default notes nothing.
#[derive(Default)]
pub struct Live {
    /// The side of a joint space whose rules these are.
    pub side: usize,
    flags: TiVec<EntryId, AtomicBool>,
}

impl Live {
    pub fn new(side: usize, entries: usize) -> Live {
        let flags: Vec<_> = (0..entries).into_par_iter().map(|_| AtomicBool::new(false)).collect();
        Live { side, flags: flags.into() }
    }

    pub fn is_wanted(&self) -> bool {
        !self.flags.is_empty()
    }

    /// `NONE` is ignored.
    #[inline]
    pub fn add(&self, entry: EntryId) {
        // Reading first keeps a default route's cache line shared between the threads.
        if let Some(flag) = self.flags.get(entry).filter(|flag| !flag.load(Relaxed)) {
            flag.store(true, Relaxed);
        }
    }

    pub fn has(&self, entry: EntryId) -> bool {
        self.flags[entry].load(Relaxed)
    }
}
