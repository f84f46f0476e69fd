//! A whole dump as one input of the fuzzer.
//!
//! The first byte picks the format: `A` is `auto`. Each file then begins with a form feed and a
//! line that holds its name.

use netatoms::DumpFormat::{self, Auto, Batfish, Classbench, Frr, IpRoute, Suzieq};

/// A file's name and its content.
type File<'a> = (&'a str, &'a [u8]);

pub fn split(bytes: &[u8]) -> Option<(DumpFormat, Vec<File<'_>>)> {
    let formats = [Suzieq, Batfish, IpRoute, Frr, Classbench, Auto];
    let (&first, rest) = bytes.split_first()?;
    let files = rest.split(|&byte| byte == b'\x0c').filter_map(named).collect();
    Some((formats[usize::from(first) % formats.len()], files))
}

fn named(section: &[u8]) -> Option<File<'_>> {
    let end = section.iter().position(|&byte| byte == b'\n')?;
    Some((str::from_utf8(&section[..end]).ok()?, &section[end + 1..]))
}
