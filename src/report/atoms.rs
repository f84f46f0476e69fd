//! The minimal weak completion as CSV, streamed in waves that are formatted in parallel.

use std::fmt::Write as _;
use std::io::{self, Write};

use rayon::prelude::*;

use crate::header::write_cell;
use crate::progress::Progress;
use crate::sweep::{Atom, AtomBatch, Atoms};

const ROWS_A_TASK: usize = 4096;

impl Atoms {
    /// Writes what `netatoms atoms` prints: a row for each atom, in the order of [`Self::iter`].
    pub fn write_csv(&self, out: &mut dyn Write, progress: &Progress) -> io::Result<()> {
        progress.phase("write", self.count());
        let titles: String = self.fields.iter().map(|field| field.title() + ",").collect();
        writeln!(out, "{titles}headers")?;
        let mut batches = self.batches(ROWS_A_TASK).peekable();
        while batches.peek().is_some() {
            let mut wave = Vec::new();
            let mut rows = 0;
            while let Some(batch) =
                batches.next_if(|_| rows < 16 * ROWS_A_TASK * rayon::current_num_threads())
            {
                rows += batch.atoms.len();
                wave.push(batch);
            }
            let texts: Vec<String> = wave.into_par_iter().fold(String::new, with_rows).collect();
            texts.iter().try_for_each(|text| out.write_all(text.as_bytes()))?;
            progress.advance(rows as u64);
        }
        Ok(())
    }
}

fn with_rows(mut text: String, batch: AtomBatch) -> String {
    for Atom { layout, representative, headers } in batch.into_atoms() {
        for (field, values) in layout.fields().iter().zip(&representative.0) {
            write_cell(&mut text, values, field, layout.family());
            text.push(',');
        }
        let _ = writeln!(text, "{headers}");
    }
    text
}
