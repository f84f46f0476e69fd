//! Recognises a CSV row of routes that differs from an earlier row only in its prefix. Such a row
//! need not be split into cells.

use ipnet::IpNet;

use crate::header::split_plain_prefix;
use crate::import::model::AttributesId;
use crate::util::Map;

/// If each row has a timestamp of its own, no row is ever recognised. This keeps the cache from
/// growing for nothing.
const MOST_TAILS: usize = 1 << 12;

/// What a row says beside its prefix.
#[derive(Clone, Copy)]
pub struct KnownRow {
    pub batch: usize,
    pub attributes: AttributesId,
}

#[derive(Default)]
pub struct KnownRows {
    /// The text before the prefix, without any row number.
    head: Vec<u8>,
    /// The known rows with that head, by their text after the prefix.
    tails: Map<Box<[u8]>, KnownRow>,
}

/// `is_numbered` says that the first column only counts rows.
#[inline]
fn without_number(line: &[u8], is_numbered: bool) -> &[u8] {
    &line[line.iter().take_while(|byte| is_numbered && byte.is_ascii_digit()).count()..]
}

impl KnownRows {
    #[inline]
    pub fn recognise(&self, line: &[u8], is_numbered: bool) -> Option<(IpNet, KnownRow)> {
        let rest = without_number(line, is_numbered).strip_prefix(&self.head[..])?;
        let (prefix, tail) = split_plain_prefix(rest)?;
        Some((prefix, *self.tails.get(tail)?))
    }

    /// `head` and `tail` are the text before and after the prefix of a row that was read without an
    /// error.
    pub fn learn(&mut self, [head, tail]: [&[u8]; 2], is_numbered: bool, row: KnownRow) {
        let head = without_number(head, is_numbered);
        if self.head != head {
            head.clone_into(&mut self.head);
            self.tails.clear();
        }
        if self.tails.len() < MOST_TAILS {
            self.tails.insert(tail.into(), row);
        }
    }
}
