//! Where routes wait until every device's addresses are known: in memory, and beyond a limit in a
//! temporary file, so that memory does not grow with a datacenter's routes.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use bytemuck::Zeroable;

use super::route::Route;
use crate::error::Error;
use crate::util::lock;

const ROUTES_IN_MEMORY: usize = 1 << 22;

pub struct Shelf {
    /// How many more routes may stay in memory.
    room: AtomicUsize,
    overflow: Mutex<Option<File>>,
}

pub enum Shelved {
    InMemory(Vec<Route>),
    InFile { offset: u64, count: usize },
}

impl Default for Shelf {
    fn default() -> Shelf {
        Shelf { room: AtomicUsize::new(ROUTES_IN_MEMORY), overflow: Mutex::new(None) }
    }
}

impl Shelf {
    pub fn put(&self, mut routes: Vec<Route>) -> Result<Shelved, Error> {
        let take_room = |room: usize| room.checked_sub(routes.len());
        if self.room.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take_room).is_ok() {
            routes.shrink_to_fit();
            return Ok(Shelved::InMemory(routes));
        }
        self.with_file(|file| {
            let offset = file.seek(SeekFrom::End(0))?;
            file.write_all(bytemuck::cast_slice(&routes))?;
            Ok(Shelved::InFile { offset, count: routes.len() })
        })
    }

    /// Appends the routes to `out`.
    pub fn fetch(&self, shelved: &Shelved, out: &mut Vec<Route>) -> Result<(), Error> {
        match *shelved {
            Shelved::InMemory(ref routes) => out.extend_from_slice(routes),
            Shelved::InFile { offset, count } => {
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
        let shelf = Shelf { room: AtomicUsize::new(4), ..Shelf::default() };
        let routes = |first: u32| (first..first + 3).map(|line| Route { line, ..Route::zeroed() });
        let shelved = [0, 3, 6].map(|first| shelf.put(routes(first).collect()).unwrap());
        assert!(matches!(shelved, [Shelved::InMemory(_), Shelved::InFile { .. }, _]));
        let mut back = Vec::new();
        shelved.iter().rev().for_each(|part| shelf.fetch(part, &mut back).unwrap());
        assert!(back.iter().map(|route| route.line).eq([6, 7, 8, 3, 4, 5, 0, 1, 2]));
    }
}
