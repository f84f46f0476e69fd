//! Holds the routes between reading and writing. They can be resolved only once the addresses of
//! all devices are known.
//!
//! Beyond a limit the routes spill to a temporary file, so that memory does not grow with the size
//! of a datacenter.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use bytemuck::Zeroable;

use super::route::Route;
use crate::error::Error;
use crate::util::lock;

const ROUTES_IN_MEMORY: usize = 1 << 22;

pub struct RouteStore {
    /// How many more routes may stay in memory.
    room: AtomicUsize,
    overflow: Mutex<Option<File>>,
}

pub enum StoredRoutes {
    InMemory(Vec<Route>),
    InFile { offset: u64, count: usize },
}

impl Default for RouteStore {
    fn default() -> RouteStore {
        RouteStore { room: AtomicUsize::new(ROUTES_IN_MEMORY), overflow: Mutex::new(None) }
    }
}

impl RouteStore {
    /// Leaves the routes in memory while there is room, and else moves them to the file.
    pub fn take_over(&self, stored: &mut StoredRoutes) -> Result<(), Error> {
        let StoredRoutes::InMemory(routes) = stored else { return Ok(()) };
        let take_room = |room: usize| room.checked_sub(routes.len());
        if self.room.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take_room).is_ok() {
            routes.shrink_to_fit();
            return Ok(());
        }
        *stored = self.with_file(|file| {
            let offset = file.seek(SeekFrom::End(0))?;
            file.write_all(bytemuck::cast_slice(routes))?;
            Ok(StoredRoutes::InFile { offset, count: routes.len() })
        })?;
        Ok(())
    }

    /// Appends the routes to `out`.
    pub fn fetch(&self, stored: &StoredRoutes, out: &mut Vec<Route>) -> Result<(), Error> {
        match *stored {
            StoredRoutes::InMemory(ref routes) => out.extend_from_slice(routes),
            StoredRoutes::InFile { offset, count } => {
                let start = out.len();
                out.resize(start + count, Route::zeroed());
                self.with_file(|file| {
                    file.seek(SeekFrom::Start(offset))?;
                    file.read_exact(bytemuck::cast_slice_mut(&mut out[start..]))
                })?;
            }
        }
        Ok(())
    }

    fn with_file<T>(&self, task: impl FnOnce(&mut File) -> io::Result<T>) -> Result<T, Error> {
        let mut overflow = lock(&self.overflow);
        let outcome = match &mut *overflow {
            Some(file) => task(file),
            None => tempfile::tempfile().and_then(|file| task(overflow.insert(file))),
        };
        outcome.map_err(|error| Error::io(std::env::temp_dir())(error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn routes_come_back_from_memory_and_from_the_file() {
        let store = RouteStore { room: AtomicUsize::new(4), ..RouteStore::default() };
        let routes = |first: u32| (first..first + 3).map(|line| Route { line, ..Route::zeroed() });
        let mut stored = [0, 3, 6].map(|first| StoredRoutes::InMemory(routes(first).collect()));
        for part in stored.iter_mut() {
            store.take_over(part).unwrap();
        }
        assert!(matches!(stored, [StoredRoutes::InMemory(_), StoredRoutes::InFile { .. }, _]));
        let mut back = Vec::new();
        for part in stored.iter().rev() {
            store.fetch(part, &mut back).unwrap();
        }
        assert!(back.iter().map(|route| route.line).eq([6, 7, 8, 3, 4, 5, 0, 1, 2]));
    }
}
