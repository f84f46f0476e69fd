//! Which rules decide some header.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use typed_index_collections::TiVec;

use crate::network::EntryId;

/// By entry, whether a rule decides some header. The default notes nothing.
#[derive(Default)]
pub struct Live(TiVec<EntryId, AtomicBool>);

impl Live {
    pub fn new(entries: usize) -> Live {
        let flags: Vec<_> = (0..entries).into_par_iter().map(|_| AtomicBool::new(false)).collect();
        Live(flags.into())
    }

    pub fn is_wanted(&self) -> bool {
        !self.0.is_empty()
    }

    /// `NONE` is ignored.
    #[inline]
    pub fn add(&self, entry: EntryId) {
        // Reading first keeps a default route's cache line shared between the threads.
        if let Some(flag) = self.0.get(entry).filter(|flag| !flag.load(Relaxed)) {
            flag.store(true, Relaxed);
        }
    }

    pub fn has(&self, entry: EntryId) -> bool {
        self.0[entry].load(Relaxed)
    }
}
