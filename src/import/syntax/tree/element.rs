//! A tree of named elements that borrows its text.

use crate::error::Problem;
use crate::header::CellError;
use crate::import::formats::capture::Printout;
use std::borrow::Cow;
use std::cell::Cell;
use std::ops::Range;

/// Deeper nesting is refused, so that no dump can exhaust the stack.
pub const MOST_DEPTH: usize = 128;

/// A part of the text.
#[derive(Clone, Copy, Default)]
pub struct TextSpan {
    start: u32,
    end: u32,
}

impl From<Range<usize>> for TextSpan {
    fn from(range: Range<usize>) -> TextSpan {
        TextSpan { start: range.start as u32, end: range.end as u32 }
    }
}

/// An element, which is followed by those inside it.
pub struct TreeItem {
    pub name: TextSpan,
    pub text: TextSpan,
    /// The place after the last of those.
    pub end: u32,
}

pub struct Tree<'a> {
    file: &'a str,
    source: &'a str,
    /// The first is the root, which holds all documents.
    items: Vec<TreeItem>,
    unescape: fn(&str) -> Option<String>,
    /// An offset, and its line. Elements are mostly asked for in their order.
    counted: Cell<(usize, u64)>,
}

/// Where a text stops being well formed, and why.
pub struct Malformed(pub usize, pub String);

/// One syntax.
pub struct Syntax {
    pub name: &'static str,
    /// Appends the items of the documents from an offset on.
    pub parse: fn(&str, usize, &mut Vec<TreeItem>) -> Result<(), Malformed>,
    /// `None` for a text that has no escape.
    pub unescape: fn(&str) -> Option<String>,
}

impl<'a> Tree<'a> {
    /// `start` is where the first document begins.
    pub fn new(
        printout: &Printout<'a>,
        start: usize,
        syntax: &Syntax,
    ) -> Result<Tree<'a>, Problem> {
        if u32::try_from(printout.text.len()).is_err() {
            return Err(Problem::new(
                printout.file,
                "the output is over 4 GiB",
                "dump each VRF into a file of its own",
            ));
        }
        let mut items =
            vec![TreeItem { name: TextSpan::default(), text: TextSpan::default(), end: 0 }];
        let outcome = (syntax.parse)(printout.text, start, &mut items);
        items[0].end = items.len() as u32;
        let tree = Tree {
            file: printout.file,
            source: printout.text,
            items,
            unescape: syntax.unescape,
            counted: Cell::new((0, printout.first_line)),
        };
        let Err(Malformed(at, why)) = outcome else { return Ok(tree) };
        let cause = format!("the {} is cut short or damaged: {why}", syntax.name);
        Err(Problem::new(
            tree.file,
            cause,
            "dump it again, with nothing but the command's output in the file",
        )
        .at(tree.line_at(at)))
    }

    pub fn root(&self) -> Element<'_> {
        Element { tree: self, place: 0 }
    }

    fn line_at(&self, offset: usize) -> u64 {
        let ((known, line), offset) = (self.counted.get(), offset.min(self.source.len()));
        let count = |range: Range<usize>| {
            memchr::memchr_iter(b'\n', &self.source.as_bytes()[range]).count() as u64
        };
        let line =
            if offset >= known { line + count(known..offset) } else { line - count(offset..known) };
        self.counted.set((offset, line));
        line
    }

    fn raw(&self, span: TextSpan) -> &'a str {
        self.source.get(span.start as usize..span.end as usize).unwrap_or_default()
    }

    fn plain(&self, span: TextSpan) -> Cow<'a, str> {
        let raw = self.raw(span).trim();
        (self.unescape)(raw).map_or(Cow::Borrowed(raw), Cow::Owned)
    }
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    tree: &'a Tree<'a>,
    place: usize,
}

impl<'a> Element<'a> {
    fn item(self) -> &'a TreeItem {
        &self.tree.items[self.place]
    }

    fn is(self, name: &str) -> bool {
        let TextSpan { start, end } = self.item().name;
        (end - start) as usize == name.len() && self.tree.raw(self.item().name) == name
    }

    pub fn name(self) -> Cow<'a, str> {
        self.tree.plain(self.item().name)
    }

    /// Without outer spaces.
    pub fn text(self) -> Cow<'a, str> {
        self.tree.plain(self.item().text)
    }

    pub fn children(self) -> impl Iterator<Item = Element<'a>> + Clone {
        let (end, at) = (self.item().end as usize, move |place| Element { place, ..self });
        let inside = move |place: usize| (place < end).then(|| at(place));
        std::iter::successors(inside(self.place + 1), move |child| {
            inside(child.item().end as usize)
        })
    }

    /// The children with a name.
    pub fn each(self, name: &str) -> impl Iterator<Item = Element<'a>> + Clone {
        self.children().filter(move |child| child.is(name))
    }

    /// The elements with a name, at any depth.
    pub fn all(self, name: &str) -> impl Iterator<Item = Element<'a>> + Clone {
        (self.place + 1..self.item().end as usize)
            .map(move |place| Element { place, ..self })
            .filter(move |inner| inner.is(name))
    }

    /// The children of the children with a name.
    pub fn members(self, name: &str) -> impl Iterator<Item = Element<'a>> {
        self.each(name).flat_map(Element::children)
    }

    pub fn has(self, name: &str) -> bool {
        self.each(name).next().is_some()
    }

    /// The text of the first child with a name; empty if there is none.
    pub fn get(self, name: &str) -> Cow<'a, str> {
        self.each(name).next().map(Element::text).unwrap_or_default()
    }

    /// The same for the first of several names that has a text.
    pub fn get_any(self, names: &[&str]) -> Cow<'a, str> {
        names.iter().map(|name| self.get(name)).find(|text| !text.is_empty()).unwrap_or_default()
    }

    /// Its text as it is written.
    pub fn written(self) -> &'a str {
        self.tree.raw(self.item().text)
    }

    /// The tree of an element whose text is itself a document.
    pub fn unfolded(self, syntax: &Syntax) -> Result<Tree<'a>, Problem> {
        let printout = Printout {
            file: self.tree.file,
            command: "",
            text: self.written(),
            first_line: self.line(),
            is_banner: false,
        };
        Tree::new(&printout, 0, syntax)
    }

    /// Appends all that is written inside it, less the texts of the elements with some names.
    pub fn write_without(self, names: [&str; 3], out: &mut Vec<u8>) {
        let inside = self.place + 1..self.item().end as usize;
        let Some(first) = self.tree.items[inside.clone()].first() else { return };
        let (mut start, mut end) = (first.name.start, first.name.end);
        for inner in inside.map(|place| Element { place, ..self }) {
            let TreeItem { name, text, .. } = *inner.item();
            end = end.max(name.end).max(text.end);
            if text.start > start && names.iter().any(|name| inner.is(name)) {
                out.extend_from_slice(
                    self.tree.raw(TextSpan { start, end: text.start }).as_bytes(),
                );
                start = text.end;
            }
        }
        out.extend_from_slice(self.tree.raw(TextSpan { start, end }).as_bytes());
    }

    /// Whether an attribute marks it so, as Junos does in a configuration.
    pub fn is_inactive(self) -> bool {
        let after_name = self.tree.source.get(self.item().name.end as usize..).unwrap_or_default();
        let tag = after_name.strip_prefix(' ').and_then(|rest| rest.split('>').next());
        tag.is_some_and(|tag| tag.contains("inactive="))
            || self.members("@").chain(self.members("attributes")).any(|mark| mark.is("inactive"))
    }

    /// That of its text, if it has one.
    pub fn line(self) -> u64 {
        self.tree.line_at(self.item().text.start.max(self.item().name.start) as usize)
    }

    pub fn origin(self) -> String {
        format!("{}:{}", self.tree.file, self.line())
    }

    pub fn problem(self, error: CellError, text: &str) -> Problem {
        Problem::of(self.tree.file, error).at(self.line()).quoting(text)
    }
}
