//! Telling a caller how far a long run has come.

use std::fmt;
use std::sync::Arc;

/// Hears of a run's phases. Its methods are called from any thread, and do nothing by default.
pub trait Observer: Send + Sync {
    /// A phase of `steps` steps begins, and the one before it has ended.
    fn phase(&self, name: &'static str, steps: u64) {
        let _ = (name, steps);
    }

    /// Some steps of the current phase are done.
    fn advance(&self, steps: u64) {
        let _ = steps;
    }
}

/// An [`Observer`], or nobody.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<dyn Observer>>);

impl Progress {
    /// Reports to `observer`.
    pub fn new(observer: Arc<dyn Observer>) -> Progress {
        Progress(Some(observer))
    }

    pub(crate) fn phase(&self, name: &'static str, steps: u64) {
        self.0.iter().for_each(|observer| observer.phase(name, steps));
    }

    pub(crate) fn advance(&self, steps: u64) {
        self.0.iter().for_each(|observer| observer.advance(steps));
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}
