//! Why a run has no verdict.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::header::CellError;
use crate::util::{Plain, counted};

/// The most problems that an error lists.
pub(crate) const LISTED_PROBLEMS: usize = 20;

/// Why there is no verdict. The command exits with status 2 for each of these.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The input is wrong or ambiguous.
    #[non_exhaustive]
    Input {
        /// The first problems, in file order.
        problems: Vec<Problem>,
        /// How many there are in all.
        total: u64,
    },
    /// A file could not be read or written.
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// The work is beyond a stated limit; the message says which and why.
    Limit(String),
    /// The request makes no sense for this input, such as a question about an unknown node.
    Request(String),
}

/// One fault in the input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// The file, as it was named.
    pub file: Box<str>,
    /// The line, counted from 1.
    pub line: Option<u64>,
    /// The column, counted from 1, and its title.
    pub column: Option<(usize, String)>,
    /// The text in question, shortened if it is long.
    pub cell: Option<String>,
    /// What is wrong.
    pub cause: Box<str>,
    /// How to put it right.
    pub remedy: Box<str>,
}

impl Problem {
    pub(crate) fn new(file: &str, cause: impl Into<String>, remedy: impl Into<String>) -> Problem {
        Problem::of(file, CellError::new(cause, remedy))
    }

    pub(crate) fn of(file: &str, CellError { cause, remedy }: CellError) -> Problem {
        let file = file.into();
        let cause = cause.into();
        let remedy = remedy.into();
        Problem { file, line: None, column: None, cell: None, cause, remedy }
    }

    pub(crate) fn at(self, line: u64) -> Problem {
        Problem { line: Some(line), ..self }
    }

    pub(crate) fn in_column(self, index: usize, title: &str) -> Problem {
        Problem { column: Some((index + 1, shortened(title))), ..self }
    }

    pub(crate) fn quoting(self, cell: &str) -> Problem {
        Problem { cell: (!cell.is_empty()).then(|| shortened(cell)), ..self }
    }
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(140) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// Problems as they are found: the first few, and the number of all.
#[derive(Default)]
pub(crate) struct Problems {
    listed: Vec<Problem>,
    total: u64,
}

impl Problems {
    pub fn push(&mut self, problem: Problem) {
        self.total += 1;
        if self.listed.len() < LISTED_PROBLEMS {
            self.listed.push(problem);
        }
    }

    pub fn append(&mut self, later: Problems) {
        self.total += later.total - later.listed.len() as u64;
        for problem in later.listed {
            self.push(problem);
        }
    }

    /// Takes in the problems of an input error, and hands back any other error.
    pub fn absorb(&mut self, error: Error) -> Result<(), Error> {
        let Error::Input { problems, total } = error else { return Err(error) };
        self.append(Problems { listed: problems, total });
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.total == 0
    }

    pub fn into_result(self) -> Result<(), Error> {
        match self.total {
            0 => Ok(()),
            total => Err(Error::Input { problems: self.listed, total }),
        }
    }
}

impl Error {
    pub(crate) fn io(path: impl AsRef<Path>) -> impl FnOnce(io::Error) -> Error {
        move |source| Error::Io { path: path.as_ref().to_owned(), source }
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Error {
        Error::Input { problems: vec![problem], total: 1 }
    }
}

impl From<CellError> for Error {
    fn from(error: CellError) -> Error {
        Error::Request(error.to_string())
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", Plain(&self.file))?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        if let Some((number, title)) = &self.column {
            write!(f, ": column {number} ({})", Plain(title))?;
        }
        if let Some(cell) = &self.cell {
            write!(f, ": `{}`", Plain(cell))?;
        }
        write!(f, ": {}\n  remedy: {}", Plain(&self.cause), Plain(&self.remedy))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Input { problems, total: 1 } => problems.iter().try_for_each(|p| p.fmt(f)),
            Error::Input { problems, total } => {
                problems.iter().try_for_each(|problem| writeln!(f, "{problem}"))?;
                write!(f, "{} in all", counted(*total, "error"))?;
                if *total > problems.len() as u64 {
                    write!(f, "; the first {} are above", problems.len())?;
                }
                Ok(())
            }
            Error::Io { path, source } => write!(f, "{}: {source}", Plain(&path.to_string_lossy())),
            Error::Limit(message) | Error::Request(message) => Plain(message).fmt(f),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Error::Io { source, .. } => Some(source),
            _ => None,
        }
    }
}
