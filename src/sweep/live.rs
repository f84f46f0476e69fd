//! Which rules decide some header.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

/// By entry, whether a rule decides some header.
pub struct Live(pub Vec<AtomicBool>);

impl Live {
    pub fn new(entries: usize) -> Live {
        Live((0..entries).into_par_iter().map(|_| AtomicBool::new(false)).collect())
    }

    pub fn add(&self, entry: u32) {
        mark(&self.0, entry);
    }

    pub fn has(&self, entry: usize) -> bool {
        self.0[entry].load(Relaxed)
    }
}

/// Notes that an entry decides some header. `NONE`, and any entry of an empty list, is ignored.
#[inline]
pub fn mark(live: &[AtomicBool], entry: u32) {
    // Reading first keeps a default route's cache line shared between the threads.
    if let Some(flag) = live.get(entry as usize).filter(|flag| !flag.load(Relaxed)) {
        flag.store(true, Relaxed);
    }
}
