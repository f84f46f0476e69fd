//! Reading JSON dumps while knowing the line of each part.

use std::cell::Cell;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::capture::Printout;
use crate::error::Problem;

/// Where the JSON of a text begins. A device may print a few lines before it.
pub fn json_start(text: &str) -> Option<usize> {
    let is_start = |&at: &usize| {
        let after = text[at + 1..].trim_start();
        let before = &text[text[..at].rfind('\n').map_or(0, |end| end + 1)..at];
        let opens: &[char] = if text.as_bytes()[at] == b'{' { &['"', '}'] } else { &['{', ']'] };
        (after.is_empty() || after.starts_with(opens)) && !before.contains(char::is_alphanumeric)
    };
    memchr::memchr2_iter(b'{', b'[', text.as_bytes()).take(100).find(is_start)
}

pub struct Json<'a> {
    file: &'a str,
    pub text: &'a str,
    first_line: u64,
    /// An offset, and its line. Parts are mostly asked for in their order.
    counted: Cell<(usize, u64)>,
}

impl<'a> Json<'a> {
    /// `None` for a text that is not JSON. What stands before the JSON gets a warning.
    pub fn of(printout: &Printout<'a>, warnings: &mut Vec<String>) -> Option<Json<'a>> {
        let (before, text) = printout.text.split_at(json_start(printout.text)?);
        if let Some((line, stray)) = (Printout { text: before, ..*printout }).lines().next() {
            warnings.push(format!(
                "{}:{line}: passed over what stands before the JSON: {stray:.80}",
                printout.file
            ));
        }
        let first_line = printout.first_line + before.matches('\n').count() as u64;
        Some(Json { file: printout.file, text, first_line, counted: Cell::new((0, first_line)) })
    }

    /// The items of the lists that follow each other in the text.
    pub fn items(&self, what: &str) -> Result<Vec<&'a RawValue>, Problem> {
        let lists = serde_json::Deserializer::from_str(self.text).into_iter::<Vec<&RawValue>>();
        let lists: Result<Vec<_>, _> = lists.collect();
        Ok(lists.map_err(|error| self.problem(&error, self.first_line, what))?.concat())
    }

    /// The line on which a slice of the text begins.
    #[inline]
    pub fn line(&self, part: &str) -> u64 {
        let offset = part.as_ptr().addr() - self.text.as_ptr().addr();
        let count =
            |from, to| memchr::memchr_iter(b'\n', &self.text.as_bytes()[from..to]).count() as u64;
        let (known, line) = self.counted.get();
        let line =
            if offset >= known { line + count(known, offset) } else { line - count(offset, known) };
        self.counted.set((offset, line));
        line
    }

    /// `what` names what the part should be.
    pub fn parse<T: Deserialize<'a>>(&self, part: &'a str, what: &str) -> Result<T, Problem> {
        serde_json::from_str(part).map_err(|error| self.problem(&error, self.line(part), what))
    }

    /// For an error in a part that begins on `first_line`.
    pub fn problem(&self, error: &serde_json::Error, first_line: u64, what: &str) -> Problem {
        let words = error.to_string();
        let words = words.split(" at line ").next().unwrap_or_default();
        let problem = if error.is_data() {
            Problem::new(
                self.file,
                format!("not {what}: {words}"),
                "check that the format is the right one for this file",
            )
        } else {
            let remedy = "dump it again, with nothing but the command's JSON in the file";
            Problem::new(self.file, format!("the JSON is cut short or damaged: {words}"), remedy)
        };
        problem.at(first_line + (error.line() as u64).saturating_sub(1))
    }
}

/// An object's members in their order, with any repeated key kept.
pub struct JsonMembers<'a>(pub Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for JsonMembers<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(JsonMembers(Vec::new()))
    }
}

impl<'de> Visitor<'de> for JsonMembers<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
