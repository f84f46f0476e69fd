//! A tree of named elements that borrows its text.

use std::borrow::Cow;
use std::cell::Cell;
use std::ops::Range;

use crate::error::Problem;
use crate::header::CellError;
use crate::import::files::CommandOutput;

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

/// One element. The elements inside it follow it directly in the list.
pub struct TreeItem {
    pub name: TextSpan,
    pub text: TextSpan,
    /// The index after the last element inside it.
    pub end: u32,
}

pub struct Tree<'a> {
    file: &'a str,
    source: &'a str,
    /// The first is the root, which holds all documents.
    items: Vec<TreeItem>,
    unescape: fn(&str) -> Option<String>,
    /// The last offset whose line was counted, and that line. Elements are mostly asked for in
    /// order, so counting goes on from here.
    counted: Cell<(usize, u64)>,
}

/// Where a text stops being well formed, and why.
pub struct Malformed(pub usize, pub String);

type ParseFn = fn(&str, usize, Option<&[u8]>, &mut Vec<TreeItem>) -> Result<(), Malformed>;

/// JSON or XML.
pub struct Syntax {
    pub name: &'static str,
    /// Parses the documents from an offset on, and appends their elements.
    pub parse: ParseFn,
    /// JSON objects under this key stay *folded*: they are kept as an element's text, and are parsed
    /// only by [`Element::unfolded`]. That saves time where most of them repeat an earlier one.
    pub folded_key: Option<&'static [u8]>,
    /// Decodes the escapes of a text. `None` if it has none.
    pub unescape: fn(&str) -> Option<String>,
}

impl<'a> Tree<'a> {
    /// `start` is where the first document begins.
    pub fn new(
        output: &CommandOutput<'a>,
        start: usize,
        syntax: &Syntax,
    ) -> Result<Tree<'a>, Problem> {
        Tree::of_text(output.file, output.text, output.first_line, start, syntax)
    }

    fn of_text(
        file: &'a str,
        text: &'a str,
        first_line: u64,
        start: usize,
        syntax: &Syntax,
    ) -> Result<Tree<'a>, Problem> {
        if u32::try_from(text.len()).is_err() {
            return Err(Problem::new(
                file,
                "the output is over 4 GiB",
                "dump each VRF into a file of its own",
            ));
        }
        let mut items =
            vec![TreeItem { name: TextSpan::default(), text: TextSpan::default(), end: 0 }];
        let outcome = (syntax.parse)(text, start, syntax.folded_key, &mut items);
        items[0].end = items.len() as u32;
        let tree = Tree {
            file,
            source: text,
            items,
            unescape: syntax.unescape,
            counted: Cell::new((0, first_line)),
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
        let (known, line) = self.counted.get();
        let offset = offset.min(self.source.len());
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

    /// Its text, trimmed and with escapes decoded.
    pub fn text(self) -> Cow<'a, str> {
        self.tree.plain(self.item().text)
    }

    pub fn children(self) -> impl Iterator<Item = Element<'a>> + Clone {
        let end = self.item().end as usize;
        let at = move |place| Element { place, ..self };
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

    /// Like [`Self::get`], for the first of several names that has a text.
    pub fn get_any(self, names: &[&str]) -> Cow<'a, str> {
        names.iter().map(|name| self.get(name)).find(|text| !text.is_empty()).unwrap_or_default()
    }

    /// Its text exactly as the file has it.
    pub fn written(self) -> &'a str {
        self.tree.raw(self.item().text)
    }

    /// Parses an element that was left folded. See [`Syntax::folded_key`].
    pub fn unfolded(self, syntax: &Syntax) -> Result<Tree<'a>, Problem> {
        Tree::of_text(self.tree.file, self.written(), self.line(), 0, syntax)
    }

    /// Appends the source text inside the element, without the values of the named elements. That
    /// gives a key under which routes that differ only in those values are equal.
    pub fn write_without(self, names: [&str; 3], out: &mut Vec<u8>) {
        let inside = self.place + 1..self.item().end as usize;
        let Some(first) = self.tree.items[inside.clone()].first() else { return };
        let mut start = first.name.start;
        let mut end = first.name.end;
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

    /// Whether it has an XML attribute, or a JSON member that stands for one.
    pub fn has_attribute(self, name: &str) -> bool {
        let after_name = self.tree.source.get(self.item().name.end as usize..).unwrap_or_default();
        let tag = after_name.strip_prefix(' ').and_then(|rest| rest.split('>').next());
        tag.is_some_and(|tag| tag.contains(&format!("{name}=")))
            || self.members("@").chain(self.members("attributes")).any(|mark| mark.is(name))
    }

    /// The line of its text, or of its name if it has no text.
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
