//! Reads JSON dumps, and keeps track of the line that each part is on.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use memchr::memmem::Finder;
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::error::Problem;
use crate::import::files::CommandOutput;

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
    /// The last offset whose line was counted, and that line. Parts are mostly asked for in order,
    /// so counting goes on from here.
    counted: Cell<(usize, u64)>,
}

impl<'a> Json<'a> {
    /// `None` for a text that is not JSON. What stands before the JSON gets a warning.
    pub fn of(output: &CommandOutput<'a>, warnings: &mut Vec<String>) -> Option<Json<'a>> {
        let (before, text) = output.text.split_at(json_start(output.text)?);
        if let Some((line, stray)) =
            (CommandOutput { text: before, ..output.clone() }).lines().next()
        {
            warnings.push(format!(
                "{}:{line}: passed over what stands before the JSON: {stray:.80}",
                output.file
            ));
        }
        let first_line = output.first_line + before.matches('\n').count() as u64;
        Some(Json { file: output.file, text, counted: Cell::new((0, first_line)) })
    }

    /// The items of all lists in the text. Several lists may follow each other.
    pub fn items(&self, what: &str) -> Result<Vec<&'a str>, Problem> {
        let mut cursor = self.cursor(what);
        let mut items = Vec::new();
        cursor.each_item(|cursor| cursor.value().map(|item| items.push(item)))?;
        Ok(items)
    }

    /// `what` says what the text should be, for error messages.
    pub fn cursor<'b>(&'b self, what: &'b str) -> JsonCursor<'a, 'b> {
        JsonCursor { json: self, what, rest: self.text }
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

    /// `what` says what the part should be, for error messages.
    pub fn parse<T: Deserialize<'a>>(&self, part: &'a str, what: &str) -> Result<T, Problem> {
        serde_json::from_str(part).map_err(|error| self.problem(&error, self.line(part), what))
    }

    /// For JSON that is well-formed, and still not `what` it should be.
    pub fn problem_at(&self, line: u64, what: &str, details: &str) -> Problem {
        not_the_format(self.file, what, details).at(line)
    }

    /// For an error in a part that begins on `first_line`.
    pub fn problem(&self, error: &serde_json::Error, first_line: u64, what: &str) -> Problem {
        let words = error.to_string();
        let words = words.split(" at line ").next().unwrap_or_default();
        let problem = if error.is_data() {
            not_the_format(self.file, what, words)
        } else {
            damaged_json(self.file, words)
        };
        problem.at(first_line + (error.line() as u64).saturating_sub(1))
    }
}

/// Walks the outer lists and objects of a dump without parsing the routes in them. A caller can
/// then recognise a route by its text, and run the full parser only on a new one.
pub struct JsonCursor<'a, 'b> {
    pub json: &'b Json<'a>,
    what: &'b str,
    rest: &'a str,
}

impl<'a> JsonCursor<'a, '_> {
    /// The next byte that is no white space.
    #[inline]
    pub fn peek(&mut self) -> Option<u8> {
        self.rest = self.rest.trim_ascii_start();
        self.rest.bytes().next()
    }

    #[inline]
    fn takes(&mut self, mark: u8) -> bool {
        let is_next = self.peek() == Some(mark);
        self.skip(usize::from(is_next));
        is_next
    }

    #[inline]
    fn expect(&mut self, mark: u8) -> Result<(), Problem> {
        if self.takes(mark) { Ok(()) } else { Err(self.unexpected(mark)) }
    }

    #[cold]
    fn unexpected(&self, mark: u8) -> Problem {
        let file = self.json.file;
        let wanted = char::from(mark);
        let is_other_value = matches!(mark, b'[' | b'{')
            && self.rest.starts_with(|c: char| c.is_ascii_alphanumeric() || "\"[{".contains(c));
        let problem = if is_other_value {
            not_the_format(file, self.what, &format!("expected `{wanted}`"))
        } else {
            damaged_json(file, &format!("expected `{wanted}`"))
        };
        problem.at(self.json.line(self.rest))
    }

    #[inline]
    pub fn skip(&mut self, length: usize) {
        self.rest = &self.rest[length..];
    }

    /// Calls `read` for each item or member between two brackets, such as `b"[]"`.
    #[inline]
    pub fn between(
        &mut self,
        [open, close]: [u8; 2],
        mut read: impl FnMut(&mut Self) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        self.expect(open)?;
        if self.takes(close) {
            return Ok(());
        }
        loop {
            read(self)?;
            if !self.takes(b',') {
                return self.expect(close);
            }
        }
    }

    /// Calls `read` for each item of each list, up to the end of the text.
    pub fn each_item(
        &mut self,
        mut read: impl FnMut(&mut Self) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        while self.peek().is_some() {
            self.between(*b"[]", &mut read)?;
        }
        Ok(())
    }

    /// A member's key, with its quotes.
    #[inline]
    pub fn key(&mut self) -> Result<&'a str, Problem> {
        if self.peek() != Some(b'"') {
            return Err(self.unexpected(b'"'));
        }
        let end = self.rest.bytes().skip(1).position(|byte| matches!(byte, b'"' | b'\\' | ..0x20));
        let key = match end.map(|end| &self.rest[..end + 2]).filter(|key| key.ends_with('"')) {
            Some(key) => {
                self.skip(key.len());
                key
            }
            None => self.value()?,
        };
        self.expect(b':').map(|()| key)
    }

    /// The next value, checked by the full parser.
    pub fn value(&mut self) -> Result<&'a str, Problem> {
        self.peek();
        let read = <&RawValue>::deserialize(&mut serde_json::Deserializer::from_str(self.rest));
        let value = read
            .map_err(|error| self.json.problem(&error, self.json.line(self.rest), self.what))?
            .get();
        self.skip(value.len());
        Ok(value)
    }

    /// Whether this very text comes next.
    #[inline]
    pub fn is_before(&mut self, text: &str) -> bool {
        self.peek();
        self.rest.starts_with(text)
    }

    /// Parses the next value and gives its text, without moving on. `what` says what it should be,
    /// for error messages.
    pub fn peek_parsed<T: Deserialize<'a>>(&mut self, what: &str) -> Result<(T, &'a str), Problem> {
        self.peek();
        let mut values = serde_json::Deserializer::from_str(self.rest).into_iter();
        let value = values.next().ok_or_else(|| self.unexpected(b'{'))?;
        let value =
            value.map_err(|error| self.json.problem(&error, self.json.line(self.rest), what))?;
        Ok((value, &self.rest[..values.byte_offset()]))
    }

    /// The text of the next object, found by counting braces. That is wrong if a string has a
    /// brace, so trust it only if it equals a text that was fully parsed before.
    #[inline]
    pub fn likely_object(&mut self) -> Option<&'a str> {
        self.peek().filter(|&byte| byte == b'{')?;
        length_by_braces(self.rest.as_bytes()).map(|length| &self.rest[..length])
    }
}

/// The length of the object with which the bytes begin, provided that none of its strings has a
/// brace.
#[inline]
pub fn length_by_braces(bytes: &[u8]) -> Option<usize> {
    let mut depth = 0;
    let is_last = |&at: &usize| {
        depth += if bytes[at] == b'{' { 1 } else { -1 };
        depth == 0
    };
    memchr::memchr2_iter(b'{', b'}', bytes).find(is_last).map(|end| end + 1)
}

/// Splits an object's text around the first string value of a key: the text before it, the string,
/// and the text after it.
#[inline]
pub fn split_at_string<'a>(object: &'a str, quoted_key: &Finder) -> Option<[&'a str; 3]> {
    let after_key = &object[quoted_key.find(object.as_bytes())? + quoted_key.needle().len()..];
    let value =
        after_key.trim_ascii_start().strip_prefix(':')?.trim_ascii_start().strip_prefix('"')?;
    let (string, after) =
        value.split_at(value.bytes().position(|byte| byte == b'"' || byte < 0x20)?);
    (after.starts_with('"') && !string.ends_with('\\'))
        .then(|| [&object[..object.len() - value.len()], string, after])
}

fn not_the_format(file: &str, what: &str, details: &str) -> Problem {
    Problem::new(
        file,
        format!("not {what}: {details}"),
        "check that the format is the right one for this file",
    )
}

fn damaged_json(file: &str, details: &str) -> Problem {
    let remedy = "dump it again, with nothing but the command's JSON in the file";
    Problem::new(file, format!("the JSON is cut short or damaged: {details}"), remedy)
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

/// A string without its quotes and escapes. Some programs escape each slash, even twice.
#[inline]
pub fn unquoted(string: &str) -> Cow<'_, str> {
    let text = string.trim_matches('"');
    if !text.contains('\\') {
        return text.into();
    }
    serde_json::from_str::<String>(string).unwrap_or_default().replace("\\/", "/").into()
}
