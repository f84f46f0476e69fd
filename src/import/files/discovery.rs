//! Finds the files of a dump, in folders and archives.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use super::archives::{Archives, archive_stem};
use super::hosts::{Programs, is_folder_of_commands, name_of, stem_of};
use crate::error::Error;
use crate::input::text::{drop_repeated_files, unread_warning};
use crate::util::Set;

/// ANTA sorts a host's outputs into these folders.
const FORMAT_FOLDERS: [&str; 2] = ["json", "text"];

#[derive(Default)]
pub struct DumpFiles {
    /// Each file, with its host's folder if it is in one.
    pub files: Vec<(PathBuf, Option<PathBuf>)>,
    /// The folders of hosts that have no file at all.
    pub empty_folders: Vec<PathBuf>,
    pub archives: Archives,
    pub warnings: Vec<String>,
}

/// Which files and folders belong to a dump.
pub struct DumpFinder {
    pub is_wanted: fn(&str) -> bool,
    /// Every folder inside a named folder is a host. Without this, a folder that stands beside
    /// files is taken only if its own files are named after commands.
    pub takes_any_folder: bool,
    pub programs: Programs,
}

/// What one folder holds.
struct Contents {
    path: PathBuf,
    files: Vec<PathBuf>,
    folders: Vec<PathBuf>,
    passed_over: Vec<String>,
}

impl DumpFinder {
    /// Lists the files that `paths` name or hold.
    pub fn find(&self, paths: &[impl AsRef<Path>]) -> Result<DumpFiles, Error> {
        let mut found = DumpFiles::default();
        for path in paths.iter().map(AsRef::as_ref) {
            if path.is_dir() || archive_stem(&path.to_string_lossy()).is_some() {
                let contents = self.contents(path, &mut found.archives)?;
                self.take_dump(contents, &mut found)?;
            } else {
                found.files.push((path.to_owned(), None));
            }
        }
        if paths.len() > 1 {
            found.warnings.extend(drop_repeated_files(&mut found.files, |file| &file.0));
        }
        found.warnings.append(&mut found.archives.warnings);
        Ok(found)
    }

    /// Takes a folder that has a file or a folder for each host.
    fn take_dump(&self, dump: Contents, found: &mut DumpFiles) -> Result<(), Error> {
        let Contents { path, files, folders, mut passed_over } = dump;
        let before = found.files.len();
        let hosts: Vec<Contents> = folders
            .iter()
            .map(|folder| self.contents(folder, &mut found.archives))
            .collect::<Result<_, _>>()?;
        let mut stems = Set::default();
        if hosts.iter().any(|host| host.files.is_empty()) {
            stems.extend(hosts.iter().flat_map(|host| &host.files).map(|file| stem_of(file)));
        }
        for host in hosts {
            // With `configs/leaf1.cfg` beside it, `tables/leaf1/` shows that `tables` is no host.
            if host.files.is_empty() && host.folders.iter().any(|it| stems.contains(&name_of(it))) {
                self.take_dump(host, found)?;
                continue;
            }
            let name = name_of(&host.path);
            // Next to the files of hosts, a folder might just as well hold last night's dump.
            if !self.takes_any_folder
                && !files.is_empty()
                && !is_folder_of_commands(&host.files, self.programs)
            {
                passed_over.push(name + "/");
                continue;
            }
            let folders = host.folders.iter().map(|path| name_of(path) + "/");
            passed_over.extend(folders.chain(host.passed_over).map(|it| format!("{name}/{it}")));
            if host.files.is_empty() {
                found.empty_folders.push(host.path.clone());
            }
            found.files.extend(host.files.into_iter().map(|file| (file, Some(host.path.clone()))));
        }
        for file in files {
            let is_in_format_folder = file.parent() != Some(&path);
            found.files.push((file, is_in_format_folder.then(|| path.clone())));
        }
        found.warnings.extend(unread_warning(&path, found.files.len() > before, &passed_over)?);
        Ok(())
    }

    fn contents(&self, folder: &Path, archives: &mut Archives) -> Result<Contents, Error> {
        let is_archive = archive_stem(&folder.to_string_lossy()).is_some() && !folder.is_dir();
        let path = if is_archive { archives.open(folder)? } else { folder.to_owned() };
        let mut contents =
            Contents { path, files: Vec::new(), folders: Vec::new(), passed_over: Vec::new() };
        let mut pending = vec![contents.path.clone()];
        while let Some(folder) = pending.pop() {
            let is_archived = archives.folders.contains_key(&folder);
            for (name, is_folder) in entries_of(&folder, archives)? {
                let path = folder.join(&name);
                let name = name.to_string_lossy().into_owned();
                let is_litter = name.starts_with(['.', '~'])
                    || name == "__MACOSX"
                    || name.to_lowercase().starts_with("readme");
                let is_archive = !is_folder && archive_stem(&name).is_some();
                if is_litter || is_archive && is_archived {
                    contents.passed_over.push(name);
                } else if is_folder && folder == contents.path && FORMAT_FOLDERS.contains(&&*name) {
                    pending.push(path);
                } else if is_folder || is_archive {
                    contents.folders.push(path);
                } else if (self.is_wanted)(&name) {
                    contents.files.push(path);
                } else {
                    contents.passed_over.push(name);
                }
            }
        }
        Ok(contents)
    }
}

/// The names in a folder, sorted. The flag says that an entry is a folder.
fn entries_of(folder: &Path, archives: &Archives) -> Result<Vec<(OsString, bool)>, Error> {
    if let Some(entries) = archives.folders.get(folder) {
        return Ok(entries.iter().map(|(name, &is_folder)| (name.into(), is_folder)).collect());
    }
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let describe = |entry: fs::DirEntry| {
        let is_folder =
            |kind: fs::FileType| kind.is_dir() || kind.is_symlink() && entry.path().is_dir();
        (entry.file_name(), entry.file_type().is_ok_and(is_folder))
    };
    let mut entries: Vec<_> =
        entries.map_err(Error::io(folder))?.into_iter().map(describe).collect();
    entries.sort_unstable();
    Ok(entries)
}
