//! JSON as a tree. Each member is an element, and a list is several elements of one name.
//!
//! Some devices repeat keys and leave commas before closing brackets, so a strict parser cannot
//! read their output. A value that is wrapped as `{"data": value}` is taken as the element's text.

use std::ops::Range;

use wide::u8x16;

use super::element::{MOST_DEPTH, Malformed, Syntax, TextSpan, TreeItem};
use crate::import::syntax::json::{json_start, length_by_braces};

pub const JSON_SYNTAX: Syntax = Syntax { name: "JSON", parse, unescape, folded_key: None };

fn unescape(raw: &str) -> Option<String> {
    raw.contains('\\')
        .then(|| serde_json::from_str(&format!("\"{raw}\"")).unwrap_or_else(|_| raw.to_owned()))
}

fn parse(
    text: &str,
    at: usize,
    folded: Option<&[u8]>,
    items: &mut Vec<TreeItem>,
) -> Result<(), Malformed> {
    let mut parser = JsonParser { bytes: text.as_bytes(), at, folded, items };
    loop {
        parser.value(TextSpan::default(), 0)?;
        let rest = &text[parser.at..];
        match json_start(rest).filter(|&start| !rest[..start].contains('"')) {
            Some(start) => parser.at += start,
            // A prompt may follow.
            None if !rest.contains('"') && !rest.trim_start().starts_with([',', ']', '}']) => {
                return Ok(());
            }
            None => return Err(parser.malformed("more follows its end")),
        }
    }
}

/// The number of bytes before the first quote or backslash. Most strings are too short for `memchr`
/// to pay off.
#[inline]
fn plain_length(bytes: &[u8]) -> usize {
    let marks = bytes.first_chunk().map_or(0, |&start| {
        let start = u8x16::from_array(start);
        (start.simd_eq(u8x16::splat(b'"')) | start.simd_eq(u8x16::splat(b'\\'))).to_bitmask()
    });
    match marks {
        0 => memchr::memchr2(b'"', b'\\', bytes).unwrap_or(bytes.len()),
        _ => marks.trailing_zeros() as usize,
    }
}

struct JsonParser<'a> {
    bytes: &'a [u8],
    at: usize,
    /// See [`Syntax::folded_key`].
    folded: Option<&'a [u8]>,
    items: &'a mut Vec<TreeItem>,
}

impl JsonParser<'_> {
    #[cold]
    fn malformed(&self, why: &str) -> Malformed {
        Malformed(
            self.at,
            if self.at < self.bytes.len() { why } else { "it ends too early" }.to_owned(),
        )
    }

    #[inline]
    fn peek(&mut self) -> Option<u8> {
        loop {
            match self.bytes.get(self.at) {
                Some(&byte) if byte > b' ' => return Some(byte),
                Some(b'\n') if self.bytes.get(self.at + 1) == Some(&b' ') => {
                    self.at += 1;
                    while self.bytes.get(self.at..self.at + 4) == Some(b"    ") {
                        self.at += 4;
                    }
                }
                Some(byte) if byte.is_ascii_whitespace() => self.at += 1,
                other => return other.copied(),
            }
        }
    }

    #[inline]
    fn takes(&mut self, mark: u8) -> bool {
        let is_next = self.peek() == Some(mark);
        self.at += usize::from(is_next);
        is_next
    }

    /// What follows an opening quote, up to the closing one.
    #[inline]
    fn string(&mut self) -> Result<Range<usize>, Malformed> {
        let start = self.at;
        loop {
            let rest = self.bytes.get(self.at..).unwrap_or_default();
            self.at += plain_length(rest);
            match self.bytes.get(self.at) {
                Some(b'"') => break,
                Some(_) => self.at += 2,
                None => return Err(self.malformed("a string does not end")),
            }
        }
        self.at += 1;
        Ok(start..self.at - 1)
    }

    #[inline]
    fn scalar(&mut self) -> Result<Range<usize>, Malformed> {
        if self.takes(b'"') {
            return self.string();
        }
        let start = self.at;
        let length = self.bytes[start..]
            .iter()
            .take_while(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(byte))
            .count();
        match &self.bytes[start..start + length] {
            b"null" | b"true" | b"false" | [b'0'..=b'9' | b'-', ..] => self.at += length,
            _ => return Err(self.malformed("expected a value")),
        }
        Ok(if self.bytes[start] == b'n' { start..start } else { start..self.at })
    }

    /// Calls `read` for each part up to a closing bracket.
    #[inline]
    fn until(
        &mut self,
        close: u8,
        mut read: impl FnMut(&mut Self) -> Result<(), Malformed>,
    ) -> Result<(), Malformed> {
        while !self.takes(close) {
            read(self)?;
            if !self.takes(b',') && self.peek() != Some(close) {
                return Err(self.malformed(&format!("expected `,` or `{}`", char::from(close))));
            }
        }
        Ok(())
    }

    fn value(&mut self, name: TextSpan, depth: usize) -> Result<(), Malformed> {
        if depth > MOST_DEPTH {
            return Err(self.malformed("it is nested too deeply"));
        } else if self.takes(b'[') {
            return self.until(b']', |parser| parser.value(name, depth + 1));
        }
        let place = self.items.len();
        self.items.push(TreeItem { name, text: (self.at..self.at).into(), end: 0 });
        if self.takes(b'{') {
            self.until(b'}', |parser| parser.member(place, depth))?;
        } else {
            self.items[place].text = self.scalar()?.into();
        }
        self.items[place].end = self.items.len() as u32;
        Ok(())
    }

    #[inline]
    fn member(&mut self, parent: usize, depth: usize) -> Result<(), Malformed> {
        if !self.takes(b'"') {
            return Err(self.malformed("expected a key"));
        }
        let key = self.string()?;
        if !self.takes(b':') {
            return Err(self.malformed("expected `:`"));
        } else if &self.bytes[key.clone()] == b"data" && self.peek() == Some(b'"') {
            self.items[parent].text = self.scalar()?.into();
            return Ok(());
        }
        let text = if self.takes(b'"') {
            self.string()?
        } else if self.folded == Some(&self.bytes[key.clone()])
            && self.peek() == Some(b'{')
            && let Some(length) = length_by_braces(&self.bytes[self.at..])
        {
            self.at += length;
            self.at - length..self.at
        } else {
            return self.value(key.into(), depth + 1);
        };
        self.items.push(TreeItem {
            name: key.into(),
            text: text.into(),
            end: self.items.len() as u32 + 1,
        });
        Ok(())
    }
}
