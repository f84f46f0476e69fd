//! The output of one command.

use std::rc::Rc;

use super::command::Command;
use crate::error::Problem;
use crate::header::CellError;

/// This much of an output is enough to recognise it.
const HEAD_BYTES: usize = 1 << 14;

/// What one command printed.
#[derive(Clone)]
pub struct CommandOutput<'a> {
    pub file: &'a str,
    pub command: Rc<Command>,
    pub text: &'a str,
    /// The line of the file on which the text begins.
    pub first_line: u64,
    /// This is the text before the first prompt of a capture, such as a login banner.
    pub is_banner: bool,
}

impl<'a> CommandOutput<'a> {
    /// The lines with their numbers, trimmed. Blank lines and `#` comments are left out.
    pub fn lines(&self) -> impl Iterator<Item = (u64, &'a str)> + use<'a> {
        let lines = (self.first_line..).zip(lines_of(self.text).map(str::trim));
        lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
    }

    /// Like [`Self::lines`], but keeps the lines that begin with `#`. Some tables mark routes with
    /// it.
    pub fn lines_with_hashes(&self) -> impl Iterator<Item = (u64, &'a str)> + use<'a> {
        self.whole_lines().map(|(number, line)| (number, line.trim_ascii_start()))
    }

    /// Like [`Self::lines_with_hashes`], but keeps the indentation.
    pub fn whole_lines(&self) -> impl Iterator<Item = (u64, &'a str)> + use<'a> {
        (self.first_line..)
            .zip(lines_of(self.text).map(str::trim_ascii_end))
            .filter(|(_, line)| !line.is_empty())
    }

    /// Whether a prompt or a command stands above it, so that it is not a whole file.
    pub fn follows_command(&self) -> bool {
        self.first_line > 1
    }

    /// The first 16 KiB.
    pub fn head(&self) -> CommandOutput<'a> {
        CommandOutput {
            text: &self.text[..self.text.floor_char_boundary(HEAD_BYTES)],
            ..self.clone()
        }
    }

    /// The parts before and after a byte offset, each with the right line numbers.
    pub fn split_at(&self, at: usize) -> [CommandOutput<'a>; 2] {
        let (before, text) = self.text.split_at(at);
        [
            CommandOutput { text: before, ..self.clone() },
            CommandOutput {
                text,
                first_line: self.first_line + before.matches('\n').count() as u64,
                ..self.clone()
            },
        ]
    }

    pub fn problem(&self, line: u64, error: CellError) -> Problem {
        Problem::of(self.file, error).at(line)
    }
}

/// Like `str::lines`, but faster, since one search finds all line ends. A carriage return stays in
/// the line.
fn lines_of(text: &str) -> impl Iterator<Item = &str> {
    let mut start = 0;
    let ends = memchr::memchr_iter(b'\n', text.as_bytes()).chain([text.len()]);
    ends.map(move |end| &text[std::mem::replace(&mut start, end + 1)..end])
}
