//! Long work, away from the interpreter's lock and open to Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use netatoms::{Error, Observer, Progress};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::exception;

const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

/// Ends the work the next time that it tells of its progress.
#[derive(Default)]
struct Brake(AtomicBool);

impl Observer for Brake {
    fn phase(&self, _: &'static str, _: u64) {
        self.advance(0);
    }

    fn advance(&self, _: u64) {
        if self.0.load(Ordering::Relaxed) {
            // Unlike a panic, this prints nothing.
            resume_unwind(Box::new(()));
        }
    }
}

/// Each call has threads of its own, so that interrupted work holds up no other, and a forked
/// process lacks none.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(Progress) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new().build();
    let pool = pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    let (brake, (sender, mut receiver)) = (Arc::new(Brake::default()), mpsc::channel());
    let progress = Progress::new(brake.clone());
    pool.spawn(move || {
        // Nobody listens after an interrupt.
        let _ = sender.send(catch_unwind(AssertUnwindSafe(|| work(progress))));
    });
    loop {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(BETWEEN_LOOKS)) {
            Ok(Ok(result)) => return result.map_err(|error| exception(py, &error)),
            Ok(Err(panic)) => resume_unwind(panic),
            Err(_) => py.check_signals().inspect_err(|_| brake.0.store(true, Ordering::Relaxed))?,
        }
    }
}
