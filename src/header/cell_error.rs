//! Why a piece of text could not be read.

use std::fmt;

/// Why a piece of text could not be read, and what to write instead.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CellError {
    /// What is wrong.
    pub cause: String,
    /// How to put it right.
    pub remedy: String,
}

impl CellError {
    pub(crate) fn new(cause: impl Into<String>, remedy: impl Into<String>) -> CellError {
        CellError { cause: cause.into(), remedy: remedy.into() }
    }
}

impl fmt::Display for CellError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; {}", self.cause, self.remedy)
    }
}

impl std::error::Error for CellError {}
