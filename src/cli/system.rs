//! What the command needs of the operating system. This is its only `unsafe` code.
#![allow(unsafe_code)]

#[cfg(not(feature = "mimalloc"))]
use std::alloc::System as SmallHeap;
use std::alloc::{GlobalAlloc, Layout, System};

#[cfg(feature = "mimalloc")]
use mimalloc::MiMalloc as SmallHeap;

const SMALL_BLOCK: usize = 1 << 10;

#[cfg(target_os = "linux")]
const LARGE_BLOCK: usize = 4 << 20;

/// Small blocks come from mimalloc, which is quicker with them, and the others from the system, which
/// grows them without a copy and gives them back. Large ones ask for huge pages, which saves most
/// page faults. A failure ends in a message and exit status 2 instead of an abort.
pub struct Allocator;

// SAFETY: a block's size tells its heap, to which each call goes unchanged, and
// `prepared` leaves the block's content alone.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller upholds the same contract.
        prepared(unsafe { heap_for(layout.size()).alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        prepared(unsafe { heap_for(layout.size()).alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if (layout.size() <= SMALL_BLOCK) == (size <= SMALL_BLOCK) {
            // SAFETY: as above.
            return prepared(unsafe { heap_for(size).realloc(block, layout, size) }, size);
        }
        // SAFETY: the caller vouches for the new layout, and the new block is neither null nor the old one.
        unsafe {
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            moved.copy_from_nonoverlapping(block, size.min(layout.size()));
            self.dealloc(block, layout);
            moved
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { heap_for(layout.size()).dealloc(block, layout) }
    }
}

#[inline(always)]
fn heap_for(size: usize) -> &'static dyn GlobalAlloc {
    if size <= SMALL_BLOCK { &SmallHeap } else { &System }
}

#[inline]
fn prepared(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() {
        die(
            "error: no verdict: out of memory. Allow the process more, or audit the snapshot in parts.\n",
        );
    }
    #[cfg(target_os = "linux")]
    if size >= LARGE_BLOCK {
        let offset = block.addr() % 4096;
        // SAFETY: this advice changes no content, and the kernel checks the range.
        unsafe {
            libc::madvise(block.wrapping_sub(offset).cast(), size + offset, libc::MADV_HUGEPAGE)
        };
    }
    block
}

/// Puts the start of each thread's heap on huge pages, and keeps it. Page faults and the calls that
/// grow and trim the heap would be a third of a short run.
pub fn prepare_heaps(pool: &rayon::ThreadPool) {
    #[cfg(not(all(target_os = "linux", target_env = "gnu")))]
    let _ = pool;
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        const HEAP_START: usize = 16 << 20;
        // SAFETY: these settings only choose where later blocks come from.
        let set = |setting, bytes: usize| unsafe { libc::mallopt(setting, bytes as libc::c_int) };
        set(libc::M_TRIM_THRESHOLD, 2 * HEAP_START);
        set(libc::M_MMAP_THRESHOLD, 2 * HEAP_START);
        pool.broadcast(|_| drop(std::hint::black_box(Vec::<u8>::with_capacity(HEAP_START))));
        set(libc::M_MMAP_THRESHOLD, LARGE_BLOCK);
    }
}

/// Ends the process with status 2; on Unix without allocating or taking a lock.
#[cold]
pub fn die(message: &str) -> ! {
    #[cfg(not(unix))]
    {
        let _ = std::io::Write::write_all(&mut std::io::stderr(), message.as_bytes());
        std::process::exit(2)
    }
    #[cfg(unix)]
    // SAFETY: the buffer is valid for its length, and both calls may be made in a signal handler.
    unsafe {
        libc::write(2, message.as_ptr().cast(), message.len() as _);
        libc::_exit(2)
    }
}

/// Reading a page that a mapped file has lost raises SIGBUS.
#[cfg(unix)]
pub fn report_bus_errors() {
    extern "C" fn handler(_: libc::c_int) {
        die(
            "error: no verdict: an input file shrank or became unreadable while it was being read\n  \
             remedy: wait until the dump is complete, or audit a copy\n",
        );
    }
    // SAFETY: the handler only writes and exits. Past a limit on file size, ignoring the signal
    // makes the write fail with an error that can be reported.
    unsafe {
        libc::signal(libc::SIGBUS, handler as *const () as libc::sighandler_t);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// The processor time of all threads so far.
#[cfg(unix)]
pub fn cpu_seconds() -> Option<f64> {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is a valid place to write to.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    Some(time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9)
}

#[cfg(not(unix))]
pub fn cpu_seconds() -> Option<f64> {
    None
}
