//! Reads tar and zip archives as if they were folders. Nothing is unpacked to the disk.
//!
//! A file in an archive has a path such as `dump.tar.gz/leaf1/routes.txt`.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use zip::ZipArchive;

use crate::error::{Error, Problem};
use crate::input::text::{Compression, Text, uncompressed};

const ENDINGS: [&str; 4] = [".tar", ".tgz", ".tzst", ".zip"];
/// The most bytes that a compressed tar archive, or one file of a zip archive, may unpack to. They
/// are held in memory.
const MOST_UNPACKED: u64 = 8 << 30;
const MOST_FILES: usize = 1_000_000;
const TAR_BLOCK: usize = 512;

/// The name of an archive without its ending. `None` for the name of another file.
pub fn archive_stem(name: &str) -> Option<&str> {
    ENDINGS.iter().find_map(|ending| uncompressed(name).strip_suffix(ending))
}

/// The content of an archive, which all of its files share.
#[derive(Clone)]
pub struct ArchiveBytes(Arc<Text>);

impl AsRef<[u8]> for ArchiveBytes {
    fn as_ref(&self) -> &[u8] {
        self.0.bytes()
    }
}

/// One file of an archive.
#[derive(Clone)]
pub enum Member {
    Tar { archive: ArchiveBytes, range: Range<usize>, modified: Option<i64> },
    Zip { archive: ZipArchive<Cursor<ArchiveBytes>>, index: usize, size: u64 },
}

impl Member {
    pub fn size(&self) -> u64 {
        match self {
            Member::Tar { range, .. } => range.len() as u64,
            Member::Zip { size, .. } => *size,
        }
    }

    /// A zip archive's times have no time zone, so they are not used.
    pub fn modified(&self) -> Option<i64> {
        match self {
            Member::Tar { modified, .. } => *modified,
            Member::Zip { .. } => None,
        }
    }

    pub fn read(&self, name: &str) -> Result<Vec<u8>, Problem> {
        match self {
            Member::Tar { archive, range, .. } => {
                let bytes = archive.as_ref()[range.clone()].to_vec();
                archive.0.ensure_unchanged().map(|()| bytes)
            }
            Member::Zip { archive, index, .. } => {
                let mut archive = archive.clone();
                let file = archive.by_index(*index).map_err(|error| damaged(name, error))?;
                unpack(name, file)
            }
        }
    }
}

fn damaged(name: &str, error: impl std::fmt::Display) -> Problem {
    let cause =
        format!("the archive is cut short, damaged or of a kind that is not read ({error})");
    Problem::new(name, cause, "copy it again, or unpack it and name the folder")
}

fn too_large(name: &str, what: &str) -> Problem {
    Problem::new(name, format!("the archive has more than {what}"), "unpack it and name the folder")
}

fn unpack(name: &str, packed: impl Read) -> Result<Vec<u8>, Problem> {
    let mut bytes = Vec::new();
    packed.take(MOST_UNPACKED + 1).read_to_end(&mut bytes).map_err(|error| damaged(name, error))?;
    if bytes.len() as u64 > MOST_UNPACKED {
        return Err(too_large(name, "8 GiB to hold in memory"));
    }
    Ok(bytes)
}

/// The archives that have been opened.
#[derive(Default)]
pub struct Archives {
    pub members: BTreeMap<PathBuf, Member>,
    /// For each folder in them, its entries by name. The flag says that an entry is a folder.
    pub folders: BTreeMap<PathBuf, BTreeMap<String, bool>>,
    pub warnings: Vec<String>,
}

impl Archives {
    /// Returns the folder that the archive stands for. That is its only folder if it has nothing
    /// else, as `tar cf dump.tar dump` leaves it.
    pub fn open(&mut self, path: &Path) -> Result<PathBuf, Error> {
        let mut text = Text::open_as_is(path, true)?;
        let name = text.name.clone();
        if let Some(compression) = Compression::of(text.bytes()) {
            let bytes = unpack(&name, compression.decoder(&name, text.bytes())?)?;
            text = Text::of_plain(&name, bytes);
        }
        let archive = ArchiveBytes(Arc::new(text));
        self.folders.entry(path.to_owned()).or_default();
        let listed = if name.ends_with(".zip") {
            self.list_zip(path, archive)
        } else {
            self.list_tar(path, &archive)
        };
        listed.map_err(|error| damaged(&name, error))?;
        if self.members.len() > MOST_FILES {
            return Err(too_large(&name, "a million files").into());
        }
        let is_content = |(name, _): &(&String, &bool)| !name.starts_with(['.', '_']);
        match self.folders[path].iter().filter(is_content).collect::<Vec<_>>()[..] {
            [(only, true)] => Ok(path.join(only)),
            _ => Ok(path.to_owned()),
        }
    }

    fn list_tar(&mut self, path: &Path, archive: &ArchiveBytes) -> io::Result<()> {
        let bytes = archive.as_ref();
        let mut end = 0;
        for entry in tar::Archive::new(Cursor::new(bytes)).entries_with_seek()? {
            let entry = entry?;
            let start = entry.raw_file_position() as usize;
            end = start.saturating_add(entry.size() as usize);
            let kind = entry.header().entry_type();
            let member = if kind.is_file() {
                let modified = entry.header().mtime().ok().and_then(|time| time.try_into().ok());
                Some(Member::Tar { archive: archive.clone(), range: start..end, modified })
            } else if kind.is_hard_link() {
                let target = entry.link_name()?.map(|target| inside(path, &target));
                target.and_then(|target| self.members.get(&target).cloned())
            } else {
                None
            };
            if !kind.is_pax_global_extensions() {
                self.add(path, &entry.path()?, kind.is_dir(), member);
            }
        }
        // A whole archive ends with blocks of zeros. Without them, later files may be missing.
        if bytes.len().saturating_sub(end) < TAR_BLOCK {
            return Err(io::Error::other("its end is missing"));
        }
        Ok(())
    }

    fn list_zip(&mut self, path: &Path, bytes: ArchiveBytes) -> io::Result<()> {
        let archive = ZipArchive::new(Cursor::new(bytes))?;
        let mut reader = archive.clone();
        for index in 0..archive.len() {
            let entry = reader.by_index_raw(index)?;
            let name = String::from_utf8_lossy(entry.name_raw()).replace('\\', "/");
            let member = Member::Zip { archive: archive.clone(), index, size: entry.size() };
            self.add(path, Path::new(&name), entry.is_dir(), entry.is_file().then_some(member));
        }
        Ok(())
    }

    fn add(&mut self, archive: &Path, name: &Path, is_folder: bool, member: Option<Member>) {
        let path = inside(archive, name);
        if is_folder {
            self.folders.entry(path.clone()).or_default();
        } else if let Some(member) = member {
            if self.members.insert(path.clone(), member).is_some() {
                let path = path.display();
                self.warnings
                    .push(format!("{path} is in its archive twice; the later one is read"));
            }
        } else {
            return self
                .warnings
                .push(format!("{} is a link or a device: not read", path.display()));
        }
        for entry in path.ancestors().take_while(|entry| *entry != archive) {
            if let Some((parent, name)) = entry.parent().zip(entry.file_name()) {
                let entries = self.folders.entry(parent.to_owned()).or_default();
                entries.insert(name.to_string_lossy().into_owned(), is_folder || entry != path);
            }
        }
    }
}

/// The path of a file in an archive. A `..` or a leading `/` does not lead out of the archive.
fn inside(archive: &Path, name: &Path) -> PathBuf {
    let mut path = archive.to_owned();
    path.extend(name.components().filter(|part| matches!(part, Component::Normal(_))));
    path
}
