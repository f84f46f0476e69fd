//! JSON with a line for each key of the result and for each item under one, such as a finding.
//! That is half the size of fully indented JSON, and can be searched line by line.

use std::io::{self, BufWriter, Write};

use rayon::prelude::*;
use serde::Serialize;
use serde_json::ser::Formatter;

use crate::util::steers_terminal;
use crate::verify::audit::{Finding, Report};

/// Anything nested deeper stays on its line.
const INDENTED_LEVELS: usize = 2;

/// Writes any result as the command does: a line for each key, and for each item under one.
pub fn write_json(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    // Its own buffer saves a dynamic call for every token.
    let mut out = BufWriter::with_capacity(1 << 16, out);
    value.serialize(&mut serde_json::Serializer::with_formatter(
        &mut out,
        LineFormatter::default(),
    ))?;
    out.write_all(b"\n")?;
    out.flush()
}

/// The same bytes for an audit's report, whose findings are most of it and are written on all cores.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub fn write_report_json(out: &mut dyn Write, report: &mut Report) -> io::Result<()> {
    const PLACE: &[u8] = b"\n  \"findings\": [";
    let findings = std::mem::take(&mut report.findings);
    let mut frame = Vec::new();
    let lines = |findings: &[Finding]| {
        let mut text = Vec::new();
        for finding in findings {
            text.extend_from_slice(b",\n    ");
            let within = LineFormatter { depth: INDENTED_LEVELS, is_empty: false };
            finding.serialize(&mut serde_json::Serializer::with_formatter(&mut text, within))?;
        }
        Ok(text)
    };
    let pieces: io::Result<Vec<Vec<u8>>> = findings.par_chunks(64).map(lines).collect();
    let framed = write_json(&mut frame, report);
    report.findings = findings;
    let pieces = pieces?;
    let () = framed?;
    let place = memchr::memmem::find(&frame, PLACE).expect("a report has findings") + PLACE.len();
    out.write_all(&frame[..place])?;
    for (index, piece) in pieces.iter().enumerate() {
        out.write_all(&piece[usize::from(index == 0)..])?;
    }
    out.write_all(if pieces.is_empty() { b"" } else { b"\n  " })?;
    out.write_all(&frame[place..])
}

#[derive(Default)]
struct LineFormatter {
    depth: usize,
    is_empty: bool,
}

impl LineFormatter {
    fn open<W: Write + ?Sized>(&mut self, out: &mut W, bracket: u8) -> io::Result<()> {
        self.depth += 1;
        self.is_empty = true;
        out.write_all(&[bracket])
    }

    fn item<W: Write + ?Sized>(&mut self, out: &mut W, is_first: bool) -> io::Result<()> {
        self.is_empty = false;
        match self.depth {
            ..=INDENTED_LEVELS => {
                write!(out, "{}\n{:2$}", if is_first { "" } else { "," }, "", 2 * self.depth)
            }
            _ if is_first => Ok(()),
            _ => out.write_all(b", "),
        }
    }

    fn close<W: Write + ?Sized>(&mut self, out: &mut W, bracket: u8) -> io::Result<()> {
        self.depth -= 1;
        if !std::mem::take(&mut self.is_empty) && self.depth < INDENTED_LEVELS {
            write!(out, "\n{:1$}", "", 2 * self.depth)?;
        }
        out.write_all(&[bracket])
    }
}

impl Formatter for LineFormatter {
    fn begin_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, b'[')
    }

    fn begin_array_value<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.item(out, first)
    }

    fn end_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, b']')
    }

    fn begin_object<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, b'{')
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.item(out, first)
    }

    fn begin_object_value<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(b": ")
    }

    fn end_object<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, b'}')
    }

    /// JSON allows these raw, but they could steer a terminal.
    fn write_string_fragment<W: Write + ?Sized>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        if text.bytes().fold(true, |is_plain, byte| is_plain & (byte < 0x7f)) {
            return out.write_all(text.as_bytes());
        }
        text.chars().try_for_each(|c| {
            if steers_terminal(c) {
                write!(out, "\\u{:04x}", u32::from(c))
            } else {
                write!(out, "{c}")
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::snapshot::{LoadOptions, load_text};
    use crate::verify::audit::{AuditOptions, audit};

    #[test]
    fn a_report_is_written_in_pieces_as_it_is_whole() {
        for dead_rules in [0, 1, 200] {
            let rules =
                format!("node,dst,action\n{}", "a,10.0.0.0/8,drop\n".repeat(dead_rules + 1));
            let network =
                load_text(&[("t.csv", rules.as_bytes())], &LoadOptions::default()).unwrap();
            let mut report = audit(&network, &AuditOptions::default()).unwrap();
            let mut pieces = Vec::new();
            let mut whole = Vec::new();
            write_report_json(&mut pieces, &mut report).unwrap();
            write_json(&mut whole, &report).unwrap();
            assert_eq!((report.findings.len(), pieces), (dead_rules, whole));
        }
    }
}
