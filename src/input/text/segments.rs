//! A large compressed table, unpacked a segment at a time while the one before is parsed.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::Mutex;

use super::compression::{Compression, damaged_archive};
use super::files::Text;
use super::record::{MAX_ROW_BYTES, line_end, records_end};
use super::sheet::Heading;
use crate::error::{Error, Problem};
use crate::progress::Progress;
use crate::util::lock;

/// Beyond a segment, so that the record in which it ends is whole.
const LOOKAHEAD: usize = 4 * MAX_ROW_BYTES;

/// A table's text: all of it, or its beginning and the means to unpack the rest.
pub struct Segmented {
    pub first: Text,
    rest: Mutex<Option<Unpacker>>,
}

/// Whole records of a table.
pub struct Segment<'a> {
    pub text: &'a Text,
    /// Where they begin; a line feed stands before.
    pub start: usize,
    pub first_line: u64,
}

struct Unpacker {
    decoder: Box<dyn Read + Send>,
    segment_bytes: usize,
}

/// Reports each read of compressed bytes as progress.
struct ProgressReader(File, Progress);

impl Read for ProgressReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&length| self.1.advance(length as u64))
    }
}

impl Unpacker {
    /// Tells whether the text goes on.
    fn fill(&mut self, file: &str, buffer: &mut Vec<u8>) -> Result<bool, Problem> {
        let wanted = (self.segment_bytes + LOOKAHEAD).saturating_sub(buffer.len()).max(1);
        buffer.reserve(wanted);
        let read = self.decoder.by_ref().take(wanted as u64).read_to_end(buffer);
        Ok(read.map_err(|error| damaged_archive(file, &error))? == wanted)
    }
}

impl From<Text> for Segmented {
    fn from(first: Text) -> Segmented {
        Segmented { first, rest: Mutex::new(None) }
    }
}

impl Segmented {
    /// A compressed file is unpacked in segments of about `segment_bytes`, unless it is small.
    pub fn open(
        path: &Path,
        may_map: bool,
        segment_bytes: usize,
        progress: &Progress,
    ) -> Result<Segmented, Error> {
        let is_large = path
            .metadata()
            .is_ok_and(|about| about.is_file() && about.len() > segment_bytes as u64 / 64);
        let mut start = [0; 4];
        let packing = (is_large
            && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok())
        .then(|| Compression::of(&start));
        let Some(compression) = packing.flatten() else {
            return Text::open(path, may_map).map(Segmented::from);
        };

        let name = path.to_string_lossy();
        let file = File::open(path).map_err(Error::io(path))?;
        let packed = BufReader::with_capacity(1 << 17, ProgressReader(file, progress.clone()));
        // Many files may be open at once, so each begins with no more than its header needs.
        let mut unpacker =
            Unpacker { decoder: compression.decoder(&name, packed)?, segment_bytes: 0 };
        let mut buffer = Vec::new();
        let goes_on = unpacker.fill(&name, &mut buffer)?;
        if !goes_on || !is_plain_text(&buffer) {
            unpacker
                .decoder
                .read_to_end(&mut buffer)
                .map_err(|error| damaged_archive(&name, &error))?;
            return Text::of_bytes(&name, buffer).map(|text| Segmented::from(text.metered()));
        }
        Ok(Segmented {
            first: Text::of_plain(&name, buffer).metered(),
            rest: Mutex::new(Some(Unpacker { segment_bytes, ..unpacker })),
        })
    }

    pub fn is_whole(&self) -> bool {
        lock(&self.rest).is_none()
    }

    /// For a reader that must see all of it at once.
    pub fn into_whole(self) -> Result<Text, Error> {
        let Some(mut unpacker) = lock(&self.rest).take() else { return Ok(self.first) };
        let mut bytes = self.first.bytes().to_vec();
        unpacker
            .decoder
            .read_to_end(&mut bytes)
            .map_err(|error| damaged_archive(&self.first.name, &error))?;
        Ok(Text::of_plain(&self.first.name, bytes).metered())
    }

    /// Visits the rows below the heading. It may be called once.
    pub fn each_segment(
        &self,
        heading: &Heading,
        mut visit: impl FnMut(Segment) -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        let name = &self.first.name;
        let mut first_line = heading.line + 1;
        let Some(mut unpacker) = lock(&self.rest).take() else {
            return visit(Segment { text: &self.first, start: heading.end, first_line });
        };
        let mut buffer = self.first.bytes()[heading.end - 1..].to_vec();
        let mut spare = Vec::new();
        let mut goes_on = true;
        while goes_on {
            let goal = line_end(&buffer, buffer.len().saturating_sub(LOOKAHEAD / 2)) + 1;
            let end = records_end(&buffer, 1, goal.min(buffer.len()), heading.separator);
            if buffer[end - 1] != b'\n' {
                let cause = format!("a row is longer than the limit of {MAX_ROW_BYTES} bytes");
                return Err(Problem::new(name, cause, "check that this is CSV with line ends")
                    .at(first_line)
                    .into());
            }
            spare.clear();
            spare.extend_from_slice(&buffer[end - 1..]);
            buffer.truncate(end);
            let lines = memchr::memchr_iter(b'\n', &buffer[1..]).count();
            let text = Text::of_plain(name, buffer).metered();
            let (filled, visited) = rayon::join(
                || unpacker.fill(name, &mut spare),
                || visit(Segment { text: &text, start: 1, first_line }),
            );
            visited?;
            goes_on = filled?;
            first_line += lines as u64;
            buffer = spare;
            spare = text.into_bytes();
        }
        visit(Segment { text: &Text::of_plain(name, buffer).metered(), start: 1, first_line })
    }
}

/// It needs no change of encoding or line ends, by its beginning.
fn is_plain_text(start: &[u8]) -> bool {
    let first_end = memchr::memchr3(b'\r', b'\n', 0, start).map_or(&[][..], |at| &start[at..]);
    Compression::of(start).is_none()
        && matches!(first_end, [b'\n', 1..=255, ..] | [b'\r', b'\n', ..])
}
