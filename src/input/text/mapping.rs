//! Memory-mapped files. This is the library's only `unsafe` code.
//!
//! Another process may change a mapped file. The loader therefore compares the file's length and
//! time before and after reading. If the file shrinks, touching a lost page raises SIGBUS: the
//! command turns that into a message, and library users can switch mapping off.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::ops::Range;
use std::time::SystemTime;

use memmap2::Mmap;

pub struct Mapping {
    map: Mmap,
    file: File,
    modified: Option<SystemTime>,
}

impl Mapping {
    pub fn new(file: File) -> io::Result<Mapping> {
        let modified = file.metadata()?.modified().ok();
        // SAFETY: the bytes are only read, with bounds checks, and nothing made from them is
        // trusted until `is_unchanged` has confirmed that they stood still.
        let map = unsafe { Mmap::map(&file)? };
        Ok(Mapping { map, file, modified })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.map
    }

    pub fn is_unchanged(&self) -> bool {
        self.file.metadata().is_ok_and(|now| {
            now.len() == self.map.len() as u64 && now.modified().ok() == self.modified
        })
    }

    /// Takes parsed pages out of the resident set.
    pub fn release(&self, bytes: Range<usize>) {
        #[cfg(not(unix))]
        let _ = bytes;
        #[cfg(unix)]
        // SAFETY: the mapping is read-only and backed by the file, so a released page comes back
        // with the same content. A failure only leaves the pages resident.
        let _ = unsafe {
            self.map.unchecked_advise_range(
                memmap2::UncheckedAdvice::DontNeed,
                bytes.start,
                bytes.len(),
            )
        };
    }
}
