//! Finding a snapshot's files, and getting their text whatever the compression or encoding.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::compression::{Compression, damaged_archive};
use super::mapping::Mapping;
use crate::error::{Error, Problem};
use crate::util::{Set, abridged, counted};

/// Smaller files are read: mapping them costs more than copying.
const MAPPED_FROM: u64 = 1 << 18;

pub struct Discovered {
    pub files: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

/// The named files, and the tables directly inside the named folders in name order.
pub fn discover(paths: &[impl AsRef<Path>]) -> Result<Discovered, Error> {
    discover_where(paths, is_table_name)
}

/// Whether a file of this name is part of the snapshot in its folder.
pub fn is_table_name(name: &str) -> bool {
    [".csv", ".tsv"].iter().any(|ending| uncompressed(&name.to_lowercase()).ends_with(ending))
}

pub fn discover_where(
    paths: &[impl AsRef<Path>],
    is_wanted: fn(&str) -> bool,
) -> Result<Discovered, Error> {
    let mut found = Discovered { files: Vec::new(), warnings: Vec::new() };
    for path in paths.iter().map(AsRef::as_ref) {
        if !path.is_dir() {
            found.files.push(path.to_owned());
            continue;
        }
        let entries = fs::read_dir(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let mut entries = entries.map_err(Error::io(path))?;
        entries.sort_by_cached_key(fs::DirEntry::file_name);
        let before = found.files.len();
        let mut passed_over = Vec::new();
        for entry in entries {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir());
            // `._x.csv` and `~$x.csv` are what macOS and Excel leave beside a real file.
            let is_litter = name.starts_with("._") || name.starts_with("~$");
            if !is_folder && !is_litter && is_wanted(&name) {
                found.files.push(entry.path());
            } else {
                passed_over.push(if is_folder { name + "/" } else { name });
            }
        }
        found.warnings.extend(unread_warning(path, found.files.len() > before, &passed_over)?);
    }
    if paths.len() > 1 {
        found.warnings.extend(drop_repeated_files(&mut found.files, |file| file));
    }
    Ok(found)
}

/// The warning for what was passed over in a folder. A folder without a file to read is an error.
pub fn unread_warning(
    folder: &Path,
    has_files: bool,
    passed_over: &[String],
) -> Result<Option<String>, Error> {
    let folder = folder.to_string_lossy();
    let list = abridged(passed_over, 20);
    if !has_files {
        let others = if list.is_empty() { list } else { format!(" (it has {list})") };
        let cause = format!("the folder has no file to read{others}");
        return Err(Problem::new(&folder, cause, "name the folder that holds the dump").into());
    }
    let count = counted(passed_over.len(), "item");
    Ok((!passed_over.is_empty()).then(|| format!("{folder}: {count} not read: {list}")))
}

/// Keeps the first mention of each file, and returns a warning for each later one.
pub fn drop_repeated_files<T>(files: &mut Vec<T>, path_of: fn(&T) -> &PathBuf) -> Vec<String> {
    let mut seen = Set::default();
    let is_repeated = |file: &mut T| {
        let path = path_of(file);
        !seen.insert(fs::canonicalize(path).unwrap_or_else(|_| path.clone()))
    };
    let warning = |file: T| format!("{} is named twice, and read once", path_of(&file).display());
    files.extract_if(.., is_repeated).map(warning).collect()
}

pub fn uncompressed(name: &str) -> &str {
    [".gz", ".zst", ".zstd"].iter().find_map(|ending| name.strip_suffix(ending)).unwrap_or(name)
}

/// A file's text, with lines that end in LF or CRLF, in UTF-8 or Windows-1252.
pub struct Text {
    pub name: String,
    /// Progress has heard of its bytes, as they were unpacked.
    pub is_metered: bool,
    content: Storage,
}

enum Storage {
    Mapped(Mapping),
    Owned(Vec<u8>),
}

impl Text {
    /// The path `-` is standard input.
    pub fn open(path: &Path, may_map: bool) -> Result<Text, Error> {
        Text::open_as_is(path, may_map)?.decoded()
    }

    /// The bytes of a file, neither unpacked nor decoded.
    pub fn open_as_is(path: &Path, may_map: bool) -> Result<Text, Error> {
        let is_stdin = path == Path::new("-");
        let read = || -> std::io::Result<Storage> {
            let mut bytes = Vec::new();
            if is_stdin {
                std::io::stdin().lock().read_to_end(&mut bytes)?;
                return Ok(Storage::Owned(bytes));
            }
            let mut file = File::open(path)?;
            let metadata = file.metadata()?;
            if may_map
                && metadata.is_file()
                && metadata.len() >= MAPPED_FROM
                && let Ok(mapping) = Mapping::new(file.try_clone()?)
            {
                return Ok(Storage::Mapped(mapping));
            }
            file.read_to_end(&mut bytes)?;
            Ok(Storage::Owned(bytes))
        };
        let name = if is_stdin { "(standard input)".into() } else { path.to_string_lossy() };
        let content = read().map_err(Error::io(path))?;
        Ok(Text { name: name.into_owned(), is_metered: false, content })
    }

    pub fn of_bytes(name: &str, bytes: Vec<u8>) -> Result<Text, Error> {
        Text::of_plain(name, bytes).decoded()
    }

    /// Of bytes that need no decoding.
    pub fn of_plain(name: &str, bytes: Vec<u8>) -> Text {
        Text { name: name.to_owned(), is_metered: false, content: Storage::Owned(bytes) }
    }

    pub fn metered(self) -> Text {
        Text { is_metered: true, ..self }
    }

    pub fn into_bytes(self) -> Vec<u8> {
        match self.content {
            Storage::Mapped(mapping) => mapping.bytes().to_vec(),
            Storage::Owned(bytes) => bytes,
        }
    }

    fn decoded(mut self) -> Result<Text, Error> {
        for step in [Text::decompressed, Text::narrowed, Text::with_line_feeds] {
            if let Some(bytes) = step(&self)? {
                self.ensure_unchanged()?;
                self.content = Storage::Owned(bytes);
            }
        }
        Ok(self)
    }

    fn decompressed(&self) -> Result<Option<Vec<u8>>, Problem> {
        if matches!(self.bytes(), [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..]) {
            let cause = "this is a workbook or a zip archive, not text";
            return Err(Problem::new(&self.name, cause, "save it as CSV, or unpack it"));
        }
        let Some(compression) = Compression::of(self.bytes()) else { return Ok(None) };
        let mut plain = Vec::new();
        let outcome = compression.decoder(&self.name, self.bytes())?.read_to_end(&mut plain);
        outcome.map(|_| Some(plain)).map_err(|error| damaged_archive(&self.name, &error))
    }

    /// UTF-16, with or without a byte-order mark, as UTF-8.
    fn narrowed(&self) -> Result<Option<Vec<u8>>, Problem> {
        let (encoding, bytes) = match self.bytes() {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                return Err(Problem::new(&self.name, "the file is in UTF-32", "save it as UTF-8"));
            }
            [0xff, 0xfe, rest @ ..] | rest @ [1..=255, 0, 1..=255, 0, ..] => {
                (encoding_rs::UTF_16LE, rest)
            }
            [0xfe, 0xff, rest @ ..] | rest @ [0, 1..=255, 0, 1..=255, ..] => {
                (encoding_rs::UTF_16BE, rest)
            }
            _ => return Ok(None),
        };
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
        text.map(|text| Some(text.into_owned().into_bytes())).ok_or_else(|| {
            Problem::new(&self.name, "the UTF-16 text is cut short or damaged", "save it again")
        })
    }

    /// Rewrites a file whose first line ends in a lone CR.
    fn with_line_feeds(&self) -> Result<Option<Vec<u8>>, Problem> {
        let bytes = self.bytes();
        let is_lone_cr = |at: usize| {
            bytes[at] == b'\r' && !matches!(bytes[at + 1..], [b'\n', ..] | [b'\r', b'\n', ..])
        };
        let head = &bytes[..bytes.len().min(1 << 20)];
        let rewrite =
            || (0..bytes.len()).map(|at| if is_lone_cr(at) { b'\n' } else { bytes[at] }).collect();
        Ok(memchr::memchr2(b'\r', b'\n', head).is_some_and(is_lone_cr).then(rewrite))
    }

    pub fn bytes(&self) -> &[u8] {
        let bytes = match &self.content {
            Storage::Mapped(mapping) => mapping.bytes(),
            Storage::Owned(bytes) => bytes,
        };
        bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
    }

    pub fn release(&self, bytes: Range<usize>) {
        if let Storage::Mapped(mapping) = &self.content {
            mapping.release(bytes);
        }
    }

    pub fn ensure_unchanged(&self) -> Result<(), Problem> {
        match &self.content {
            Storage::Mapped(mapping) if !mapping.is_unchanged() => Err(Problem::new(
                &self.name,
                "the file changed while it was being read",
                "wait until the dump is complete, or audit a copy",
            )),
            _ => Ok(()),
        }
    }
}

/// Bytes as text: UTF-8 where they are that, and Windows-1252 otherwise.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match simdutf8::basic::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}
