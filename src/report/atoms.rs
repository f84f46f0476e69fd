//! The minimal weak completion as CSV, streamed in batches that are formatted in parallel.

use std::cmp::Reverse;
use std::fmt::Write as _;
use std::io::{self, Write};

use rayon::prelude::*;

use crate::atoms::{Arena, ArenaAtom, ClassId, SortedArena};
use crate::header::write_cell;
use crate::progress::Progress;
use crate::sweep::{AtomList, SpaceAtoms};

const ROWS_A_TASK: usize = 4096;

/// Some atoms of one class.
struct Task<'a> {
    class: ClassId,
    arena: &'a Arena,
    atoms: &'a [ArenaAtom],
}

impl<'a> AtomList<'a> {
    /// A representative comes before those that contain it: its class has at least their plain
    /// sets, and within one class it has more residual sets.
    pub fn write(&self, out: &mut dyn Write, progress: &Progress) -> io::Result<()> {
        progress.phase("write", self.count);
        let titles: String =
            self.network.fields().iter().map(|field| field.title() + ",").collect();
        writeln!(out, "{titles}headers")?;
        for space in &self.spaces {
            let mut classes: Vec<ClassId> = space.partition.class_ids().collect();
            classes.par_sort_by_cached_key(|&class| {
                Reverse(space.partition.classes.sets(class).count())
            });
            let mut tasks = classes.iter().flat_map(|&class| {
                let SortedArena { order, arena } = &space.arenas[space.partition.profile_of(class)];
                order.chunks(ROWS_A_TASK).map(move |atoms| Task { class, arena, atoms })
            });
            loop {
                let (mut batch, mut rows) = (Vec::new(), 0);
                while let Some(task) = (rows < 16 * ROWS_A_TASK * rayon::current_num_threads())
                    .then(|| tasks.next())
                    .flatten()
                {
                    rows += task.atoms.len();
                    batch.push(task);
                }
                if batch.is_empty() {
                    break;
                }
                let texts: Vec<String> = batch
                    .into_par_iter()
                    .fold(String::new, |text, task| space.rows(text, task))
                    .collect();
                texts.iter().try_for_each(|text| out.write_all(text.as_bytes()))?;
                progress.advance(rows as u64);
            }
        }
        Ok(())
    }
}

impl SpaceAtoms<'_> {
    fn rows(&self, mut text: String, Task { class, arena, atoms }: Task) -> String {
        let (sets, scale) = (&self.joint.sets, self.partition.scale(class));
        let (layout, mut matched) = (sets.layout(), Vec::new());
        for &atom in atoms {
            arena.matched(atom, &mut matched);
            let representative = sets
                .representative(self.partition.classes.sets(class).chain(matched.iter().copied()));
            for (field, values) in layout.fields().iter().zip(&representative.0) {
                write_cell(&mut text, values, field, layout.family());
                text.push(',');
            }
            let _ = writeln!(text, "{}", &arena.size(atom) * &scale);
        }
        text
    }
}
