//! Large tables, whose rows are read in pieces on all cores and never held.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::files::Text;
use super::record::{Cells, MAX_CELL_BYTES, Record, RecordEnd, line_end, split_plain};
use super::segments::{Segment, Segmented};
use super::sheet::Heading;
use crate::error::{Error, Problem, Problems};
use crate::header::CellError;
use crate::progress::Progress;

pub const PIECE_BYTES: usize = 8 << 20;

pub struct StreamedSheet<'a> {
    pub text: &'a Text,
    segments: &'a Segmented,
    heading: Heading,
    /// The [`canonical`] titles.
    titles: Vec<String>,
}

pub struct StreamedRow<'a> {
    pub sheet: &'a StreamedSheet<'a>,
    pub line: u64,
    cells: Cells<'a>,
    /// Where its line ends, if it has no quotes.
    plain_end: Option<usize>,
}

impl<'a> StreamedSheet<'a> {
    pub fn below(segments: &'a Segmented, heading: Heading) -> Result<StreamedSheet<'a>, Error> {
        let text = &segments.first;
        let titles = heading.columns(&text.name)?;
        Ok(StreamedSheet { text, segments, heading, titles })
    }

    pub fn column(&self, title: &str) -> Option<usize> {
        self.titles.iter().position(|own| own == title)
    }

    pub fn columns<const N: usize>(&self, titles: [&str; N]) -> [Option<usize>; N] {
        titles.map(|title| self.column(title))
    }

    /// Folds each piece's rows with `take`, and gives what `finish` makes of the pieces, in order.
    /// `take_known` is offered each line first, with its number, and tells whether it took it.
    pub fn fold<T: Default, U: Send>(
        &self,
        progress: &Progress,
        take_known: impl Fn(&mut T, &[u8], u64) -> bool + Sync,
        take: impl Fn(&mut T, &StreamedRow) -> Result<(), Problem> + Sync,
        finish: impl Fn(T) -> Result<U, Error> + Sync,
    ) -> Result<Vec<U>, Error> {
        let mut folded = Vec::new();
        self.segments.each_segment(&self.heading, |segment| {
            let text = segment.text;
            let read = |(bytes, line): &(Range<usize>, u64)| {
                let folded = self.fold_rows(
                    &text.bytes()[..bytes.end],
                    bytes.start,
                    *line,
                    &take_known,
                    &take,
                )?;
                text.release(bytes.clone());
                progress.advance(if text.is_metered { 0 } else { bytes.len() as u64 });
                finish(folded)
            };
            let pieces = Self::pieces(&segment);
            let outcome =
                pieces.par_iter().map(read).collect::<Result<Vec<U>, Error>>().or_else(|error| {
                    // A stray quote cuts the pieces wrongly. Read as one, the rows give their true faults.
                    let whole = (segment.start..text.bytes().len(), segment.first_line);
                    if pieces.len() > 1 { read(&whole).map(|all| vec![all]) } else { Err(error) }
                });
            text.ensure_unchanged()?;
            outcome.map(|more| folded.extend(more))
        })?;
        Ok(folded)
    }

    /// Ranges that end with a line outside quotes, each with its first line.
    fn pieces(segment: &Segment) -> Vec<(Range<usize>, u64)> {
        let bytes = segment.text.bytes();
        let mut pieces = Vec::new();
        let count = |byte, range: Range<usize>| memchr::memchr_iter(byte, &bytes[range]).count();
        let next_line = |at: usize| bytes.len().min(line_end(bytes, at.min(bytes.len())) + 1);
        let mut start = segment.start;
        let mut line = segment.first_line;
        while start < bytes.len() {
            let mut end = next_line(start + PIECE_BYTES);
            let mut quotes = count(b'"', start..end);
            while quotes % 2 == 1 && end < bytes.len() {
                quotes += count(b'"', end..next_line(end));
                end = next_line(end);
            }
            pieces.push((start..end, line));
            line += count(b'\n', start..end) as u64;
            segment.text.release(start..end);
            start = end;
        }
        pieces
    }

    fn fold_rows<T: Default>(
        &self,
        bytes: &[u8],
        mut at: usize,
        mut line: u64,
        take_known: impl Fn(&mut T, &[u8], u64) -> bool,
        take: impl Fn(&mut T, &StreamedRow) -> Result<(), Problem>,
    ) -> Result<T, Error> {
        let mut folded = T::default();
        let heading = &self.heading;
        let width = self.heading.width();
        let mut record = Record::default();
        let mut problems = Problems::default();
        let mut starts = vec![0; heading.titles.len() + 1];
        let first_of_header = heading.titles[0].bytes().next().unwrap_or(0);
        let is_surely_data = |first: u8| {
            first.is_ascii_alphanumeric()
                && !first.eq_ignore_ascii_case(&first_of_header)
                && heading.above.is_empty()
        };
        while at < bytes.len() {
            let text = &bytes[at..line_end(bytes, at)];
            if take_known(&mut folded, text, line) {
                at = at + text.len() + 1;
                line += 1;
                continue;
            }
            let plain = split_plain(bytes, at, heading.separator, &mut starts);
            let is_plain = memchr::memchr3(b'"', b'#', 0, text).is_none()
                && plain.cells == heading.titles.len()
                && plain.end - at < MAX_CELL_BYTES;
            let (RecordEnd { end, outcome }, cells, lines) = if is_plain {
                (RecordEnd { end: plain.end, outcome: Ok(()) }, Cells { bytes, starts: &starts }, 1)
            } else {
                let read = record.read(bytes, at, heading.separator);
                let lines = 1 + memchr::memchr_iter(b'\n', &bytes[at..read.end]).count() as u64;
                (read, record.cells(), lines)
            };
            let is_data = || {
                is_surely_data(bytes[at]) || !(cells.is_blank() || heading.is_repeated_by(&cells))
            };
            if outcome.is_err() || is_data() {
                let checked = outcome.and_then(|()| heading.check_width(width, &cells));
                let checked =
                    checked.map_err(|fault| heading.problem(&self.text.name, line, &cells, fault));
                let row =
                    StreamedRow { sheet: self, line, cells, plain_end: is_plain.then_some(end) };
                if let Err(problem) = checked.and_then(|()| take(&mut folded, &row)) {
                    problems.push(problem);
                }
            }
            at = end + 1;
            line += lines;
        }
        problems.into_result().map(|()| folded)
    }
}

impl<'a> StreamedRow<'a> {
    /// Empty if there is no such column.
    #[inline]
    pub fn raw(&self, column: Option<usize>) -> &'a [u8] {
        column
            .filter(|&column| column < self.cells.len())
            .map_or(&[], |column| self.cells.raw(column))
    }

    /// Neighbouring cells with what stands between them. They must have titles.
    #[inline]
    pub fn span(&self, columns: &Range<usize>) -> &'a [u8] {
        &self.cells.bytes[self.cells.starts[columns.start]..self.cells.starts[columns.end] - 1]
    }

    /// The text before and after a cell, of a row without quotes.
    pub fn around(&self, column: usize) -> Option<[&'a [u8]; 2]> {
        let Cells { bytes, starts } = self.cells;
        let end = self.plain_end?;
        Some([&bytes[starts[0]..starts[column]], &bytes[starts[column + 1] - 1..end]])
    }

    /// The trimmed cell.
    #[inline]
    pub fn get(&self, column: Option<usize>) -> Cow<'a, str> {
        self.cells.text(column.unwrap_or(usize::MAX))
    }

    pub fn named(&self, title: &str) -> Cow<'a, str> {
        self.get(self.sheet.column(title))
    }

    #[inline]
    pub fn parse<T>(
        &self,
        column: Option<usize>,
        parse: impl FnOnce(&str) -> Result<T, CellError>,
    ) -> Result<T, Problem> {
        parse(&self.get(column)).map_err(|error| self.problem(column, error))
    }

    pub fn problem(&self, column: Option<usize>, error: CellError) -> Problem {
        let file = &self.sheet.text.name;
        match column {
            Some(column) => {
                self.sheet.heading.problem(file, self.line, &self.cells, error.in_column(column))
            }
            None => Problem::of(file, error).at(self.line),
        }
    }

    /// `file:line`.
    pub fn origin(&self) -> String {
        format!("{}:{}", self.sheet.text.name, self.line)
    }
}
