//! Where imported rows stood in their dumps.
//!
//! An import has an origin on each of millions of rows, so all but the first of a file are just
//! `:LINE`, and are kept as numbers.

use super::ids::RowId;
use crate::util::Id;

#[derive(Default)]
pub struct Origins {
    /// By rising row.
    texts: Vec<(RowId, String)>,
    /// Runs of rows, by their first, with each row's line or 0.
    lines: Vec<(RowId, Vec<u32>)>,
}

impl Origins {
    /// Rows must come in rising order.
    pub fn add_text(&mut self, row: RowId, text: String) {
        self.texts.push((row, text));
    }

    pub fn add_lines(&mut self, first: RowId, lines: Vec<u32>) {
        self.lines.extend((!lines.is_empty()).then_some((first, lines)));
    }

    pub fn append(&mut self, mut later: Origins) {
        self.texts.append(&mut later.texts);
        self.lines.append(&mut later.lines);
    }

    /// `file_start` is the first row of the row's own file.
    pub fn of(&self, row: RowId, file_start: RowId) -> Option<String> {
        let before = &self.texts[..self.texts.partition_point(|text| text.0 <= row)];
        let named = before.last().filter(|text| text.0 >= file_start);
        if let Some((_, text)) = named.filter(|text| text.0 == row) {
            return Some(text.clone());
        }
        let (first, lines) = self.lines[..self.lines.partition_point(|run| run.0 <= row)].last()?;
        let line = lines.get(row.index() - first.index()).filter(|&&line| line > 0)?;
        let file = named.and_then(|text| text.1.rsplit_once(':')).map_or("", |(file, _)| file);
        Some(format!("{file}:{line}"))
    }
}
