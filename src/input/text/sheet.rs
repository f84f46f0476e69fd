//! Finding the header row and the separator, and reading small tables whole.

use std::ops::ControlFlow;

use super::files::{Text, decode};
use super::record::{BadCell, Cells, Record, RecordEnd, is_comment, line_end};
use crate::error::{Error, Problem, Problems};
use crate::header::CellError;

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
const MAX_TITLE_ROWS: usize = 20;
/// A comment above the header that begins so is repeated as a warning whenever the file is read.
pub const WARNING_MARK: &str = "# warning: ";

/// A file's header row, and what stands above it.
#[derive(Clone)]
pub struct Heading {
    pub separator: u8,
    pub titles: Vec<String>,
    pub line: u64,
    /// Where the rows begin.
    pub end: usize,
    /// Rows above the header that are neither blank nor comments.
    pub above: Vec<(u64, Vec<String>)>,
    pub warnings: Vec<String>,
}

/// A column title in lower case with underscores, so `Next Hop` is `next_hop`.
pub fn canonical(title: &str) -> String {
    let title = title.to_lowercase();
    if title.strip_prefix("unnamed: ").is_some_and(|n| n.bytes().all(|b| b.is_ascii_digit())) {
        return String::new();
    }
    let name = |name: &str| name.trim().replace([' ', '-', '\u{a0}'], "_");
    title.split(':').map(name).collect::<Vec<_>>().join(":")
}

impl Heading {
    /// Takes the first row and separator for which `is_header` holds. `expected` says what that
    /// takes, for the error.
    pub fn find(
        text: &Text,
        is_header: impl Fn(&[String]) -> bool,
        expected: &str,
    ) -> Result<Heading, Problem> {
        let bytes = text.bytes();
        let mut record = Record::default();
        let mut at = 0;
        let mut line = 1;
        let mut above = Vec::new();
        let mut warnings = Vec::new();
        let mut fault = None;
        while at < bytes.len() && above.len() < MAX_TITLE_ROWS {
            let end = line_end(bytes, at);
            if let Some(warning) = bytes[at..end].strip_prefix(WARNING_MARK.as_bytes()) {
                warnings.push(format!("{}: {}", text.name, decode(warning).trim()));
            }
            let mut is_blank = false;
            for separator in SEPARATORS {
                let RecordEnd { end, outcome } = record.read(bytes, at, separator);
                if let Err(BadCell { error, .. }) = outcome {
                    fault = fault.or((separator == b',' && above.is_empty()).then_some(error));
                    continue;
                }
                let titles = record.cells().texts();
                is_blank |= record.cells().is_blank();
                if !is_blank && is_header(&titles) {
                    let reread = |&(line, at): &(u64, usize)| {
                        let is_whole = record.read(bytes, at, separator).outcome.is_ok();
                        (line, if is_whole { record.cells().texts() } else { Vec::new() })
                    };
                    let above = above.iter().map(reread).collect();
                    let line = line + memchr::memchr_iter(b'\n', &bytes[at..end]).count() as u64;
                    let end = bytes.len().min(end + 1);
                    return Ok(Heading { separator, titles, line, end, above, warnings });
                }
            }
            if !is_blank {
                above.push((line, at));
            }
            at = end + 1;
            line += 1;
        }
        let Some(&(line, at)) = above.first() else {
            return Err(Problem::new(
                &text.name,
                "the file is empty",
                "check that the dump is whole",
            ));
        };
        let fault = fault.filter(|fault| !fault.cause.contains("quote")).unwrap_or_else(|| {
            CellError::new("no header row was found", format!("begin the file with {expected}"))
        });
        let first = decode(&bytes[at..line_end(bytes, at).min(at + 1000)]);
        Err(Problem::of(&text.name, fault).at(line).quoting(first.trim()))
    }

    /// The [`canonical`] titles. Refuses a title that is repeated, and data above the header.
    pub fn columns(&self, file: &str) -> Result<Vec<String>, Error> {
        let columns: Vec<String> = self.titles.iter().map(|title| canonical(title)).collect();
        let mut problems = Problems::default();
        for (index, column) in columns.iter().enumerate() {
            if !column.is_empty() && columns[..index].contains(column) {
                let problem = Problem::new(file, "two columns have this title", "remove one");
                problems.push(problem.at(self.line).in_column(index, &self.titles[index]));
            }
        }
        let is_data = |row: &&(u64, Vec<String>)| {
            2 * row.1.iter().filter(|cell| !cell.is_empty()).count() > self.width().max(2)
        };
        self.above.iter().filter(is_data).for_each(|row| problems.push(data_above(file, row.0)));
        problems.into_result().map(|()| columns)
    }

    /// Whether a row is the header or a title once more, as `cat` leaves them.
    pub fn is_repeated_by(&self, cells: &Cells) -> bool {
        let equals = |row: &[String]| {
            let same = |i: usize| cells.text(i).eq_ignore_ascii_case(row.get(i).map_or("", |s| s));
            (0..row.len().max(cells.len())).all(same)
        };
        equals(&self.titles) || self.above.iter().any(|(_, row)| equals(row))
    }

    /// The columns that every row must have: all up to the last with a title.
    pub fn width(&self) -> usize {
        self.titles
            .iter()
            .rposition(|title| !canonical(title).is_empty())
            .map_or(0, |last| last + 1)
    }

    /// Refuses a row that is cut short, or has values beyond the `width` titled columns.
    pub fn check_width(&self, width: usize, cells: &Cells) -> Result<(), BadCell> {
        if cells.len() < width {
            let cause = format!("the row is cut short: {} of {width} cells", cells.len());
            let remedy = "complete it, with a separator even before an empty last cell";
            return Err(CellError::new(cause, remedy).in_column(cells.len()));
        }
        match (width..cells.len()).find(|&index| !cells.text(index).is_empty()) {
            Some(index) => Err(CellError::new(
                format!("the row has a value beyond the header's {width} columns"),
                "put a cell that holds the separator in quotes, or give the column a title",
            )
            .in_column(index)),
            None => Ok(()),
        }
    }

    pub fn problem(
        &self,
        file: &str,
        line: u64,
        cells: &Cells,
        BadCell { column, error }: BadCell,
    ) -> Problem {
        let title = self.titles.get(column).filter(|title| !title.is_empty());
        let title = title.map_or("no title", |title| title);
        Problem::of(file, error).at(line).in_column(column, title).quoting(&cells.text(column))
    }
}

/// A small table, held whole.
pub struct Sheet {
    pub name: String,
    pub heading: Heading,
    /// The [`canonical`] titles.
    pub columns: Vec<String>,
    pub rows: Vec<SheetRow>,
    /// The comments that could as well be rows whose first cell begins with `#`.
    pub commented: Vec<SheetRow>,
}

#[derive(Clone, Default)]
pub struct SheetRow {
    pub line: u64,
    cells: Vec<String>,
}

impl SheetRow {
    /// The trimmed cell; empty if there is no such column.
    pub fn get(&self, column: impl Into<Option<usize>>) -> &str {
        column.into().and_then(|column| self.cells.get(column)).map_or("", |cell| cell)
    }
}

impl Sheet {
    /// The header is the first row with all the `required` canonical titles.
    pub fn read(text: &Text, required: &[&str]) -> Result<Sheet, Error> {
        Sheet::below(text, Sheet::without_rows(text, required)?.heading)
    }

    /// Only the header, for a table that is too large to hold. [`Self::each_row`] gives its rows.
    pub fn without_rows(text: &Text, required: &[&str]) -> Result<Sheet, Error> {
        let is_header = |titles: &[String]| {
            required.iter().all(|name| titles.iter().any(|title| canonical(title) == *name))
        };
        let expected = format!("a row of column titles that has {}", required.join(", "));
        let heading = Heading::find(text, is_header, &expected)?;
        let columns = heading.columns(&text.name)?;
        Ok(Sheet {
            name: text.name.clone(),
            heading,
            columns,
            rows: Vec::new(),
            commented: Vec::new(),
        })
    }

    /// Calls `visit` with one row after another, until it breaks with a value.
    pub fn each_row<T>(
        &self,
        text: &Text,
        mut visit: impl FnMut(&SheetRow) -> ControlFlow<T>,
    ) -> Result<Option<T>, Error> {
        let heading = &self.heading;
        let bytes = text.bytes();
        let width = heading.width();
        let mut at = heading.end;
        let mut row = SheetRow { line: heading.line + 1, cells: Vec::new() };
        let mut record = Record::default();
        let mut problems = Problems::default();
        while at < bytes.len() {
            let RecordEnd { end, outcome } = record.read(bytes, at, heading.separator);
            let cells = record.cells();
            if outcome.is_err() || !(cells.is_blank() || heading.is_repeated_by(&cells)) {
                if let Err(fault) = outcome.and_then(|()| heading.check_width(width, &cells)) {
                    problems.push(heading.problem(&text.name, row.line, &cells, fault));
                } else {
                    row.cells.resize(cells.len(), String::new());
                    for (column, cell) in row.cells.iter_mut().enumerate() {
                        cells.text(column).as_ref().clone_into(cell);
                    }
                    if let ControlFlow::Break(value) = visit(&row) {
                        return Ok(Some(value));
                    }
                }
            }
            row.line += 1 + memchr::memchr_iter(b'\n', &bytes[at..end]).count() as u64;
            at = end + 1;
        }
        problems.into_result().map(|()| None)
    }

    pub fn below(text: &Text, heading: Heading) -> Result<Sheet, Error> {
        let bytes = text.bytes();
        let width = heading.width();
        let mut at = heading.end;
        let mut line = heading.line + 1;
        let mut record = Record::default();
        let mut rows = Vec::new();
        let mut problems = Problems::default();
        let columns = heading.columns(&text.name)?;
        let mut commented = Vec::new();
        while at < bytes.len() {
            let RecordEnd { end, outcome } = record.read(bytes, at, heading.separator);
            let cells = record.cells();
            if outcome.is_err() || !(cells.is_blank() || heading.is_repeated_by(&cells)) {
                match outcome.and_then(|()| heading.check_width(width, &cells)) {
                    Ok(()) => rows.push(SheetRow { line, cells: cells.texts() }),
                    Err(fault) => problems.push(heading.problem(&text.name, line, &cells, fault)),
                }
            }
            commented
                .extend(as_row(&bytes[at..end], &heading).map(|cells| SheetRow { line, cells }));
            line += 1 + memchr::memchr_iter(b'\n', &bytes[at..end]).count() as u64;
            at = end + 1;
        }
        problems.into_result()?;
        Ok(Sheet { name: text.name.clone(), heading, columns, rows, commented })
    }

    /// For a comment that may have been meant as a row.
    pub fn comment_warning(&self, row: &SheetRow) -> String {
        format!(
            "{}:{}: read as a comment; if it is a row, put its first cell in quotes",
            self.name, row.line
        )
    }

    /// The first of these canonical titles that the sheet has.
    pub fn column(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.columns.iter().position(|column| column == name))
    }

    pub fn problem(
        &self,
        row: &SheetRow,
        column: impl Into<Option<usize>>,
        error: CellError,
    ) -> Problem {
        let problem = Problem::of(&self.name, error).at(row.line);
        match column.into() {
            Some(column) => {
                problem.in_column(column, &self.heading.titles[column]).quoting(row.get(column))
            }
            None => problem,
        }
    }

    /// Reads every row, and collects what is wrong with them.
    pub fn parse<T>(
        &self,
        mut parse: impl FnMut(&SheetRow) -> Result<T, Problem>,
    ) -> Result<Vec<T>, Error> {
        let mut problems = Problems::default();
        let parsed = self
            .rows
            .iter()
            .filter_map(|row| parse(row).map_err(|p| problems.push(p)).ok())
            .collect();
        problems.into_result().map(|()| parsed)
    }
}

/// The cells of a comment that has one for each column.
fn as_row(line: &[u8], heading: &Heading) -> Option<Vec<String>> {
    let after_mark = &line[is_comment(line).then(|| memchr::memchr(b'#', line))?? + 1..];
    let line = [b"-", after_mark].concat();
    let mut record = Record::default();
    record.read(&line, 0, heading.separator).outcome.ok()?;
    heading.check_width(heading.width(), &record.cells()).ok()?;
    let mut cells = record.cells().texts();
    cells[0].replace_range(..1, "#");
    Some(cells)
}

pub fn data_above(file: &str, line: u64) -> Problem {
    let remedy = "move it below the header, or begin it with `#` if it is a title";
    Problem::new(file, "this row looks like data, but stands above the header", remedy).at(line)
}

pub fn whole_number(text: &str) -> Result<u64, CellError> {
    let number = text.strip_suffix(".0").unwrap_or(text).parse();
    number.map_err(|_| CellError::new("not a whole number", "write digits alone, such as 4"))
}
