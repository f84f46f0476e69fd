//! Splitting CSV text into records and cells.
//!
//! The `csv` crate, against which this is tested, accepts an unclosed quote and text after a
//! closing one. Both swallow rows in silence, so snapshots are split here, strictly.

use std::borrow::Cow;

use wide::u8x16;

use super::files::decode;
use crate::header::CellError;

pub const MAX_ROW_BYTES: usize = 1 << 20;
pub const MAX_CELL_BYTES: usize = 1 << 18;
pub const MAX_COLUMNS: usize = 1 << 10;

/// What is wrong with one cell of a record.
#[derive(Debug, PartialEq)]
pub struct BadCell {
    pub column: usize,
    pub error: CellError,
}

impl CellError {
    pub(crate) fn in_column(self, column: usize) -> BadCell {
        BadCell { column, error: self }
    }
}

/// The cells of one record, as places in some bytes.
#[derive(Clone, Copy)]
pub struct Cells<'a> {
    pub bytes: &'a [u8],
    /// Cell `i` is `starts[i]..starts[i + 1] - 1`.
    pub starts: &'a [usize],
}

impl<'a> Cells<'a> {
    #[inline]
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn raw(&self, index: usize) -> &'a [u8] {
        &self.bytes[self.starts[index]..self.starts[index + 1] - 1]
    }

    /// The cell decoded and trimmed; empty if the record is too short to have it.
    pub fn text(&self, index: usize) -> Cow<'a, str> {
        let is_padding = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
        match decode(if index < self.len() { self.raw(index) } else { &[] }) {
            Cow::Borrowed(text) => Cow::Borrowed(text.trim_matches(is_padding)),
            Cow::Owned(text) => Cow::Owned(text.trim_matches(is_padding).to_owned()),
        }
    }

    pub fn texts(&self) -> Vec<String> {
        (0..self.len()).map(|index| self.text(index).into_owned()).collect()
    }

    /// An empty row, or a comment that a spreadsheet has put in quotes.
    pub fn is_blank(&self) -> bool {
        let first = self.text(0);
        (first.is_empty() || first == "\u{1a}" || first.starts_with('#'))
            && (1..self.len()).all(|index| self.text(index).is_empty())
    }
}

/// Whether the line that begins here is a `#` comment.
#[inline]
pub fn is_comment(line: &[u8]) -> bool {
    match line.first() {
        Some(b'#') => true,
        Some(b' ' | 0xef) => {
            let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
            line.iter().find(|&&byte| byte != b' ') == Some(&b'#')
        }
        _ => false,
    }
}

/// Where the line that begins at `at` ends: at its LF, or at the end of the text.
pub fn line_end(text: &[u8], at: usize) -> usize {
    memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |length| at + length)
}

/// The end of the records that begin from `start` and before `goal`. Both must begin a line, and
/// `start` a record.
pub fn records_end(text: &[u8], start: usize, goal: usize, separator: u8) -> usize {
    let mut record = Record::default();
    let mut at = start;
    while let Some(quote) = memchr::memchr(b'"', &text[at.min(goal)..goal]) {
        at += memchr::memrchr(b'\n', &text[at..at + quote]).map_or(0, |before| before + 1);
        at = record.read(text, at, separator).end + 1;
    }
    goal.max(at).min(text.len())
}

#[derive(Debug, PartialEq)]
pub struct PlainLine {
    pub cells: usize,
    pub end: usize,
}

/// Splits a line that has no quotes. Fills `starts` as far as it goes.
#[inline]
pub fn split_plain(text: &[u8], at: usize, separator: u8, starts: &mut [usize]) -> PlainLine {
    let mut cells = 0;
    let mut block = at;
    starts[0] = at;
    let end = loop {
        let (mut separators, line_ends) = match text[block..].first_chunk() {
            Some(bytes) => find_both(bytes, separator),
            None => {
                let mut padded = [b'\n'; 64];
                padded[..text.len() - block].copy_from_slice(&text[block..]);
                find_both(&padded, separator)
            }
        };
        separators &= line_ends.wrapping_sub(1) & !line_ends;
        while separators != 0 {
            cells += 1;
            if let Some(start) = starts.get_mut(cells) {
                *start = block + separators.trailing_zeros() as usize + 1;
            }
            separators &= separators - 1;
        }
        if line_ends != 0 {
            break block + line_ends.trailing_zeros() as usize;
        }
        block += 64;
    };
    if let Some(start) = starts.get_mut(cells + 1) {
        *start = end + 1 - usize::from(end > at && text[end - 1] == b'\r');
    }
    PlainLine { cells: cells + 1, end }
}

/// Bit masks of the separators and of the line feeds.
#[inline]
fn find_both(bytes: &[u8; 64], separator: u8) -> (u64, u64) {
    let mut separators = 0;
    let mut line_ends = 0;
    for (index, lane) in bytes.as_chunks::<16>().0.iter().enumerate() {
        let places =
            |byte| u64::from(u8x16::from_array(*lane).simd_eq(u8x16::splat(byte)).to_bitmask());
        separators |= places(separator) << (16 * index);
        line_ends |= places(b'\n') << (16 * index);
    }
    (separators, line_ends)
}

/// A record of any kind, with its quotes undone.
#[derive(Default)]
pub struct Record {
    /// Cells, each followed by a NUL, which no cell may hold.
    bytes: Vec<u8>,
    starts: Vec<usize>,
}

/// How far a record goes. A faulty one ends with its first line.
#[derive(Debug, PartialEq)]
pub struct RecordEnd {
    pub end: usize,
    pub outcome: Result<(), BadCell>,
}

impl Record {
    pub fn cells(&self) -> Cells<'_> {
        Cells { bytes: &self.bytes, starts: &self.starts }
    }

    /// Reads the record at `at`. A comment gives one empty cell.
    pub fn read(&mut self, text: &[u8], at: usize, separator: u8) -> RecordEnd {
        self.bytes.clear();
        self.starts.clear();
        self.starts.push(0);
        if is_comment(&text[at..]) {
            self.starts.push(1);
            self.bytes.push(0);
            return RecordEnd { end: line_end(text, at), outcome: Ok(()) };
        }
        let window = &text[at..text.len().min(at + MAX_ROW_BYTES + 1)];
        match self.read_cells(window, separator) {
            Ok(length) => RecordEnd { end: at + length, outcome: Ok(()) },
            Err(error) => RecordEnd {
                end: line_end(text, at),
                outcome: Err(error.in_column(self.starts.len() - 1)),
            },
        }
    }

    fn read_cells(&mut self, text: &[u8], separator: u8) -> Result<usize, CellError> {
        let skip_spaces = |at: usize| {
            let is_space = |&&byte: &&u8| matches!(byte, b' ' | b'\t' | b'\r') && byte != separator;
            at + text[at..].iter().take_while(is_space).count()
        };
        let mut at = if text.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 };
        loop {
            let cell_start = self.bytes.len();
            if text.get(skip_spaces(at)) == Some(&b'"') {
                at = skip_spaces(self.read_quoted(text, skip_spaces(at) + 1)?);
                if text.get(at).is_some_and(|&byte| byte != separator && byte != b'\n') {
                    let cause =
                        "text follows a closing quote, so a quote is missing or not doubled";
                    return Err(CellError::new(
                        cause,
                        "close the quote, and write `\"\"` for one inside",
                    ));
                }
            } else {
                let length =
                    memchr::memchr2(separator, b'\n', &text[at..]).unwrap_or(text.len() - at);
                self.bytes.extend_from_slice(&text[at..at + length]);
                at += length;
            }
            let cell = &self.bytes[cell_start..];
            if at > MAX_ROW_BYTES {
                return Err(over_limit("the row is longer", MAX_ROW_BYTES, "bytes"));
            } else if cell.len() > MAX_CELL_BYTES {
                return Err(over_limit("the cell is longer", MAX_CELL_BYTES, "bytes"));
            } else if self.starts.len() > MAX_COLUMNS {
                return Err(over_limit("the row is wider", MAX_COLUMNS, "columns"));
            } else if cell.contains(&0) {
                let cause = "a NUL byte: the file is damaged, or is not text";
                return Err(CellError::new(cause, "dump it again, as UTF-8 text"));
            }
            self.bytes.push(0);
            self.starts.push(self.bytes.len());
            if text.get(at) != Some(&separator) {
                return Ok(at);
            }
            at += 1;
        }
    }

    /// Returns the place after the closing quote.
    fn read_quoted(&mut self, text: &[u8], mut at: usize) -> Result<usize, CellError> {
        loop {
            let length = memchr::memchr(b'"', &text[at..]).ok_or_else(|| {
                let cause = "a quote is never closed, or the file is cut short";
                CellError::new(cause, "close the quote, or dump the file again")
            })?;
            self.bytes.extend_from_slice(&text[at..at + length]);
            at += length + 1;
            if text.get(at) != Some(&b'"') {
                return Ok(at);
            }
            self.bytes.push(b'"');
            at += 1;
        }
    }
}

fn over_limit(what: &str, limit: usize, unit: &str) -> CellError {
    CellError::new(
        format!("{what} than the limit of {limit} {unit}"),
        "check that this is CSV with line ends, or split the row",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_splitters_read_what_the_csv_crate_writes() {
        let mut rng = fastrand::Rng::with_seed(3);
        for round in 0..2000 {
            let alphabet: &[u8] = if round % 2 == 0 { b"ab" } else { b"ab,\"\n; " };
            let cell =
                |_| (0..rng.usize(..40)).map(|_| alphabet[rng.usize(..alphabet.len())]).collect();
            let cells: Vec<Vec<u8>> = (0..2 + round % 7).map(cell).collect();
            let mut writer = csv::Writer::from_writer(Vec::new());
            writer.write_record(&cells).unwrap();
            let text = writer.into_inner().unwrap();
            let raw =
                |read: Cells| (0..read.len()).map(|i| read.raw(i).to_vec()).collect::<Vec<_>>();

            let mut record = Record::default();
            assert_eq!(
                record.read(&text, 0, b','),
                RecordEnd { end: text.len() - 1, outcome: Ok(()) }
            );
            assert_eq!(raw(record.cells()), cells);
            if !text.contains(&b'"') {
                let mut starts = vec![0; cells.len() + 1];
                assert_eq!(
                    split_plain(&text, 0, b',', &mut starts),
                    PlainLine { cells: cells.len(), end: text.len() - 1 }
                );
                assert_eq!(raw(Cells { bytes: &text, starts: &starts }), cells);
            }
        }
    }
}
