//! What threads share.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex. A panic elsewhere ends the run anyway, so poisoning adds nothing.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Scratch values that parallel tasks borrow, so that there are as many as threads, not tasks.
pub struct Pool<T>(Mutex<Vec<T>>);

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Pool(Mutex::default())
    }
}

impl<T> Pool<T> {
    pub fn into_items(self) -> Vec<T> {
        std::mem::take(&mut lock(&self.0))
    }

    pub fn with<R>(&self, create: impl FnOnce() -> T, task: impl FnOnce(&mut T) -> R) -> R {
        let idle = lock(&self.0).pop();
        let mut value = idle.unwrap_or_else(create);
        let result = task(&mut value);
        lock(&self.0).push(value);
        result
    }
}
