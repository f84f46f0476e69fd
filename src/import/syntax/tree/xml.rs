//! XML as a tree, without attributes and the prefixes of names.

use super::element::{Malformed, Syntax, TextSpan, TreeItem};
use quick_xml::events::Event;
use std::borrow::Cow;

pub const XML_SYNTAX: Syntax = Syntax { name: "XML", parse, unescape, folded_key: None };

/// Where the XML of a text begins. A device may print a few lines before it.
pub fn xml_start(text: &str) -> Option<usize> {
    let start = memchr::memchr(b'<', text.as_bytes())?;
    let before = text[..start].rsplit('\n').next().unwrap_or_default();
    (before.trim().is_empty() && text[start..].contains("</")).then_some(start)
}

fn unescape(raw: &str) -> Option<String> {
    raw.contains('&')
        .then(|| quick_xml::escape::unescape(raw).map_or_else(|_| raw.to_owned(), Cow::into_owned))
}

fn parse(
    text: &str,
    start: usize,
    _: Option<&[u8]>,
    items: &mut Vec<TreeItem>,
) -> Result<(), Malformed> {
    let mut reader = quick_xml::Reader::from_str(&text[start..]);
    // Each open element's place, and where its content begins.
    let mut open: Vec<(usize, usize)> = Vec::new();
    loop {
        let before = start + reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|error| Malformed(before, error.to_string()))?;
        let after = start + reader.buffer_position() as usize;
        match event {
            Event::Start(_) | Event::Empty(_) => {
                let tag = text.get(before..after).unwrap_or_default();
                let end = tag
                    .find(|c: char| c.is_whitespace() || c == '/' || c == '>')
                    .unwrap_or(tag.len());
                let name =
                    before + tag[..end].rfind([':', '<']).map_or(0, |at| at + 1)..before + end;
                if matches!(event, Event::Start(_)) {
                    open.push((items.len(), after));
                }
                items.push(TreeItem {
                    name: name.into(),
                    text: TextSpan::default(),
                    end: items.len() as u32 + 1,
                });
            }
            Event::End(_) => {
                let (place, content) =
                    open.pop().ok_or_else(|| Malformed(before, "nothing is open".to_owned()))?;
                if place + 1 == items.len() {
                    items[place].text = (content..before).into();
                }
                items[place].end = items.len() as u32;
            }
            Event::Eof if open.is_empty() => return Ok(()),
            Event::Eof => return Err(Malformed(before, "it ends too early".to_owned())),
            _ => {}
        }
    }
}
