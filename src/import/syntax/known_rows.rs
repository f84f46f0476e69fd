//! Recognising a row of routes that differs from an earlier one in its prefix alone, without
//! splitting it into cells.

use ipnet::IpNet;

use crate::header::split_plain_prefix;
use crate::import::model::FormId;
use crate::util::Map;

/// Where each row has a time of its own, none would ever be recognised.
const MOST_TAILS: usize = 1 << 12;

/// What a row says beside its prefix.
#[derive(Clone, Copy)]
pub struct KnownRow {
    pub batch: usize,
    pub form: FormId,
}

#[derive(Default)]
pub struct KnownRows {
    /// What stands before the prefix, after any number of the row.
    head: Vec<u8>,
    /// By what stands after the prefix, the rows with that head.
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

    /// `head` and `tail` are a sound row's text before and after its prefix.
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
