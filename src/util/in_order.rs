//! Writing the pieces that threads make, in the order of their numbers.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Mutex;

use super::sharing::lock;

/// Beyond so many waiting bytes a thread waits for the one that writes.
const MOST_WAITING_BYTES: usize = 32 << 20;

pub struct InOrder<'a> {
    out: Mutex<&'a mut (dyn Write + Send)>,
    queue: Mutex<PieceQueue>,
}

#[derive(Default)]
struct PieceQueue {
    next: usize,
    waiting: BTreeMap<usize, Vec<u8>>,
    /// Some thread writes, and will take the next piece when it is done.
    is_served: bool,
    /// Written buffers, whose memory is used again.
    spare: Vec<Vec<u8>>,
}

impl<'a> InOrder<'a> {
    pub fn new(out: &'a mut (dyn Write + Send)) -> InOrder<'a> {
        InOrder { out: Mutex::new(out), queue: Mutex::default() }
    }

    /// An empty one, for a piece.
    pub fn buffer(&self) -> Vec<u8> {
        lock(&self.queue).spare.pop().unwrap_or_default()
    }

    /// Pieces are numbered from 0. All are written once the last call has returned.
    pub fn put(&self, number: usize, piece: Vec<u8>) -> io::Result<()> {
        let mut queue = lock(&self.queue);
        queue.waiting.insert(number, piece);
        if std::mem::replace(&mut queue.is_served, true) {
            let is_full = queue.waiting.values().map(Vec::len).sum::<usize>() > MOST_WAITING_BYTES;
            drop(queue);
            drop(is_full.then(|| lock(&self.out)));
            return Ok(());
        }
        let mut out = lock(&self.out);
        while let Some(mut piece) = queue.take_next() {
            drop(queue);
            out.write_all(&piece)?;
            piece.clear();
            queue = lock(&self.queue);
            queue.spare.push(piece);
        }
        queue.is_served = false;
        Ok(())
    }
}

impl PieceQueue {
    fn take_next(&mut self) -> Option<Vec<u8>> {
        self.waiting.remove(&self.next).inspect(|_| self.next += 1)
    }
}
