//! Writing results: to standard output, and to files that are replaced whole or not at all.

use std::fmt::Display;
use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use tempfile::NamedTempFile;

use crate::error::Error;
use crate::input::text::{is_table_name, uncompressed};
use crate::util::{Plain, abridged};

/// A line on standard error, which may be closed.
pub fn say(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// A reader that has gone away is no error.
pub fn to_stdout(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::io("standard output")(error))
        }
        _ => Ok(()),
    }
}

/// Files that are all written in full before any takes its name.
pub struct Staged {
    folder: PathBuf,
    files: Vec<(tempfile::TempPath, PathBuf)>,
    inputs: Vec<PathBuf>,
    /// Each file is on the disk before it takes its name, so that it outlasts a power cut.
    is_synced: bool,
}

impl Staged {
    /// Refuses to write into a folder, or over a file, that is among the `inputs`.
    pub fn new<'a>(
        folder: &Path,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<Staged, Error> {
        let inputs: Vec<PathBuf> =
            inputs.into_iter().filter_map(|input| input.canonicalize().ok()).collect();
        if folder.canonicalize().is_ok_and(|folder| inputs.contains(&folder)) {
            return Err(Error::Request(format!(
                "{} is an input; give --out a folder of its own",
                folder.display()
            )));
        }
        if folder.exists() && !folder.is_dir() {
            return Err(Error::Request(format!(
                "{} is a file; give --out a folder",
                folder.display()
            )));
        }
        Ok(Staged { folder: folder.to_owned(), files: Vec::new(), inputs, is_synced: true })
    }

    pub fn write(
        &mut self,
        name: impl AsRef<Path>,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        let path = self.folder.join(&name);
        self.write_with(name, |out| write(out).map_err(Error::io(path)))
    }

    /// The same for a writer with errors and a result of its own.
    pub fn write_with<T>(
        &mut self,
        name: impl AsRef<Path>,
        write: impl FnOnce(&mut (dyn Write + Send)) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let path = self.folder.join(name);
        if path.is_dir() || path.canonicalize().is_ok_and(|path| self.inputs.contains(&path)) {
            return Err(Error::Request(format!(
                "{} is an input or a folder, and is not replaced; change --out",
                path.display()
            )));
        }
        let create = || -> io::Result<NamedTempFile> {
            let folder = path.parent().unwrap_or(&self.folder);
            fs::create_dir_all(folder)?;
            let mut builder = tempfile::Builder::new();
            // As for any new file, so that a web server or a metrics collector can read it.
            #[cfg(unix)]
            builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
            builder.prefix(".netatoms-").tempfile_in(folder)
        };
        let mut out = BufWriter::with_capacity(1 << 16, create().map_err(Error::io(&path))?);
        let written = write(&mut out)?;
        let file = out.into_inner().map_err(|error| Error::io(&path)(error.into_error()))?;
        if self.is_synced {
            file.as_file().sync_all().map_err(Error::io(&path))?;
        }
        self.files.push((file.into_temp_path(), path));
        Ok(written)
    }

    pub fn text(&mut self, name: impl AsRef<Path>, text: impl AsRef<[u8]>) -> Result<(), Error> {
        self.write(name, |out| out.write_all(text.as_ref()))
    }

    pub fn commit(self) -> Result<(), Error> {
        self.files
            .into_iter()
            .try_for_each(|(file, path)| file.persist(&path).map_err(|e| Error::io(&path)(e.error)))
    }
}

/// Where a command writes a snapshot.
#[derive(Args)]
pub struct SnapshotOut {
    /// The folder to write the snapshot to
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Replace files of the same names in it
    #[arg(long)]
    force: bool,
}

impl SnapshotOut {
    /// Refuses a folder whose tables would be lost, or would be read as part of the new snapshot.
    pub fn stage(&self, names: &[String], inputs: &[PathBuf]) -> Result<Staged, Error> {
        let staged = self.stage_some(names, &[], inputs)?;
        self.confirm(names, &[]).map(|()| staged)
    }

    /// The same before it is known which of the `optional` files there will be. [`Self::confirm`] must follow.
    pub fn stage_some(
        &self,
        names: &[String],
        optional: &[&str],
        inputs: &[PathBuf],
    ) -> Result<Staged, Error> {
        // A snapshot can be made again, and waiting for the disk would take longer than making it.
        let staged = Staged { is_synced: false, ..Staged::new(&self.out, inputs)? };
        self.check(names, optional).map(|_| staged)
    }

    /// The `stale` files are about to be removed.
    pub fn confirm(&self, names: &[String], stale: &[&str]) -> Result<(), Error> {
        self.check(names, stale).map(|foreign| warn_of_foreign(&foreign))
    }

    /// Gives the folder's other tables.
    fn check(&self, names: &[String], optional: &[&str]) -> Result<Vec<String>, Error> {
        let entries = fs::read_dir(&self.out).into_iter().flatten().flatten();
        let mut tables: Vec<String> = entries
            .map(|entry| entry.file_name().to_string_lossy().into_owned())
            .filter(|n| is_table_name(n))
            .collect();
        tables.sort();
        let foreign: Vec<String> = tables
            .into_iter()
            .filter(|name| {
                !names.contains(name) && (!self.force || !optional.contains(&name.as_str()))
            })
            .collect();
        let replaced: Vec<String> =
            names.iter().filter(|name| self.out.join(name).exists()).cloned().collect();
        let is_twin =
            |other: &&String| names.iter().any(|name| uncompressed(name) == uncompressed(other));
        let refuse = |names: &[String], remedy: &str| {
            Err(Error::Request(format!(
                "{} already has {}; {remedy}",
                self.out.display(),
                abridged(names, 3)
            )))
        };
        if let Some(twin) = foreign.iter().find(is_twin) {
            refuse(
                std::slice::from_ref(twin),
                "remove it, or its rules would be read beside the new ones",
            )
        } else if !foreign.is_empty() && !self.force {
            refuse(&foreign, "choose an empty folder, or add --force to make them one snapshot")
        } else if !replaced.is_empty() && !self.force {
            refuse(&replaced, "add --force to replace, or choose another folder")
        } else {
            Ok(foreign)
        }
    }
}

fn warn_of_foreign(tables: &[String]) {
    if !tables.is_empty() {
        say(format_args!("warning: also part of the snapshot: {}", Plain(&abridged(tables, 10))));
    }
}
