//! The file and line in the dump that each imported row came from.
//!
//! An import has an origin on each of millions of rows. Only the first row from a file names that
//! file. The others have just `:LINE`, and are stored as numbers.

use super::ids::RowId;
use crate::util::Id;

#[derive(Default)]
pub struct Origins {
    /// The origins that are written in full, sorted by row.
    texts: Vec<(RowId, String)>,
    /// Runs of consecutive rows: the first row of the run, and the line of each row. 0 means no
    /// origin.
    lines: Vec<(RowId, Vec<u32>)>,
    /// The `chains` cells, sorted by row.
    chains: Vec<(RowId, String)>,
}

impl Origins {
    /// Rows must come in rising order.
    pub fn add_text(&mut self, row: RowId, text: String) {
        self.texts.push((row, text));
    }

    /// Rows must come in rising order.
    pub fn add_chains(&mut self, row: RowId, text: String) {
        self.chains.push((row, text));
    }

    /// The firewall lines that a row stands for, such as `FORWARD:5` and `lan:12`.
    pub fn chains_of(&self, row: RowId) -> Vec<String> {
        let found = self.chains.binary_search_by_key(&row, |it| it.0);
        found.map_or(Vec::new(), |at| self.chains[at].1.split(" > ").map(str::to_owned).collect())
    }

    pub fn add_lines(&mut self, first: RowId, lines: Vec<u32>) {
        if !lines.is_empty() {
            self.lines.push((first, lines));
        }
    }

    pub fn append(&mut self, mut later: Origins) {
        self.texts.append(&mut later.texts);
        self.lines.append(&mut later.lines);
        self.chains.append(&mut later.chains);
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
