//! Turning other tools' dumps into a snapshot. The readers fill one [`Dump`], and one resolver
//! turns its next-hop addresses into nodes.

use std::io;
use std::io::Write;
use std::mem::take;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::Serialize;

use super::hosts::{DumpFiles, find_dump_files, host_names, name_of};
use super::read::{DumpFile, DumpFormat, DumpReader, ReadDump};
use crate::error::{Error, Problem, Problems};
use crate::import::formats::capture::printouts;
use crate::import::formats::classbench::FilterRows;
use crate::import::formats::content::Content;
use crate::import::formats::tables::read_cables;
use crate::import::model::{Dump, Note, Notes, Shelf};
use crate::import::resolve::{
    FILTERS_FILE, INTERFACES_FILE, ImportedDevice, ROUTES_FILE, filters_text, lone_filters,
    write_routes,
};
use crate::input::snapshot::{LoadOptions, load_text};
use crate::input::text::{Compression, Text, WARNING_MARK, decode, discover_where, is_table_name};
use crate::network::Network;
use crate::options::FORMAT;
use crate::progress::Progress;
use crate::util::Plain;

/// How to read a dump.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// A CSV of `node,interface,neighbor,neighbor_interface`.
    pub cables: Option<PathBuf>,
    /// The one host that all files are of.
    pub host: Option<String>,
    /// The one SuzieQ namespace to take.
    pub namespace: Option<String>,
    /// Go on when a host's files have no route. What that host does is then unknown.
    pub allow_empty: bool,
    /// Hears of the bytes read and the routes written.
    pub progress: Progress,
}

/// A snapshot made from a dump. It serialises to the JSON of `netatoms import --format json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Imported {
    /// The version of this format.
    pub format: u32,
    /// The nodes or filters that were written.
    pub tables: u64,
    /// Their rows.
    pub rules: u64,
    /// Each device's platform, and what the dump lacks of it.
    pub devices: Vec<ImportedDevice>,
    /// What could not be decided or is not modelled. The snapshot repeats these as warnings.
    pub doubts: Vec<Note>,
    /// What is as it should be, but worth knowing.
    pub notes: Vec<Note>,
    /// What was doubtful in the files.
    pub warnings: Vec<String>,
    #[serde(skip)]
    files: Vec<(String, Vec<u8>)>,
}

impl Imported {
    /// The files of the snapshot, as names and contents.
    pub fn files(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.files.iter().map(|(name, content)| (name.as_str(), &content[..]))
    }

    /// Takes in all that there is to tell, and gives the doubts as comments for a snapshot.
    fn take_notes(&mut self, mut notes: Notes, mut dump: Dump) -> Vec<u8> {
        notes.append(dump.notes);
        for device in dump.devices.values_mut() {
            device.batches.iter_mut().for_each(|batch| notes.append(take(&mut batch.notes)));
            notes.append(take(&mut device.notes));
            dump.warnings.append(&mut device.warnings);
        }
        // An overlay's routes are a great many small blocks to free.
        dump.devices.into_par_iter().for_each(drop);
        ((self.doubts, self.notes), self.warnings) = (notes.sorted(), dump.warnings);
        self.doubts
            .iter()
            .flat_map(|doubt| format!("{WARNING_MARK}{}\n", Plain(&doubt.to_string())).into_bytes())
            .collect()
    }

    /// The snapshot as a network, without writing it.
    pub fn load(&self) -> Result<Network, Error> {
        load_text(&self.files().collect::<Vec<_>>(), &LoadOptions::default())
    }
}

/// Turns the dump in some files and folders into a snapshot.
pub fn import(
    format: DumpFormat,
    paths: &[impl AsRef<Path>],
    options: &ImportOptions,
) -> Result<Imported, Error> {
    Import::of_paths(format, paths, options)?.in_memory()
}

/// The same from memory, as `(name, content)` pairs. A name tells the host as a path would.
pub fn import_text(
    format: DumpFormat,
    files: &[(&str, &[u8])],
    options: &ImportOptions,
) -> Result<Imported, Error> {
    let found = DumpFiles {
        files: files.iter().map(|file| (file.0.into(), None)).collect(),
        ..DumpFiles::default()
    };
    Import::new(format, found, |index| Some(files[index].1), options)?.in_memory()
}

/// A dump that has been read, and is yet to be written.
pub struct Import {
    dump: Dump,
    shelf: Shelf,
    /// The hosts whose files have no route.
    routeless: Vec<String>,
    /// In place of routes.
    filters: Option<FilterRows>,
    has_only_lists: bool,
    progress: Progress,
}

impl Import {
    pub fn of_paths(
        format: DumpFormat,
        paths: &[impl AsRef<Path>],
        options: &ImportOptions,
    ) -> Result<Import, Error> {
        let flat = |is_wanted| {
            let found = discover_where(paths, is_wanted)?;
            let files = found.files.into_iter().map(|file| (file, None)).collect();
            Ok(DumpFiles { files, warnings: found.warnings, ..DumpFiles::default() })
        };
        let found = match format {
            DumpFormat::Suzieq | DumpFormat::Batfish => flat(is_table_name),
            DumpFormat::Classbench => flat(|name| {
                !name.starts_with('.')
                    && !name.to_lowercase().starts_with("readme")
                    && !is_table_name(name)
            }),
            DumpFormat::IpRoute | DumpFormat::Frr => {
                find_dump_files(paths, |name| !is_table_name(name), false)
            }
            DumpFormat::Auto => find_dump_files(paths, |_| true, true),
        };
        Import::new(format, found?, |_| None, options)
    }

    fn new<'a>(
        format: DumpFormat,
        found: DumpFiles,
        bytes: impl Fn(usize) -> Option<&'a [u8]>,
        options: &ImportOptions,
    ) -> Result<Import, Error> {
        let hosts = match (&options.host, format) {
            (Some(host), _) => vec![host.clone(); found.files.len()],
            (None, DumpFormat::Suzieq | DumpFormat::Batfish) => {
                vec![String::new(); found.files.len()]
            }
            (None, _) => host_names(&found.files)?,
        };
        let placed = found.files.into_iter().zip(hosts).enumerate();
        let files: Vec<DumpFile> = placed
            .map(|(index, ((path, folder), host))| DumpFile {
                path,
                bytes: bytes(index),
                host,
                is_among_others: folder.is_some(),
            })
            .collect();
        let mut import = Import {
            dump: Dump::default(),
            shelf: Shelf::default(),
            routeless: Vec::new(),
            filters: None,
            has_only_lists: false,
            progress: options.progress.clone(),
        };
        if format == DumpFormat::Classbench || format == DumpFormat::Auto && are_rule_sets(&files) {
            import.filters = Some(read_rule_sets(&files)?);
        } else {
            let reader = DumpReader {
                format,
                namespace: options.namespace.as_deref(),
                shelf: &import.shelf,
                progress: &import.progress,
            };
            let mut read = reader.read(&files)?;
            for folder in found.empty_folders.iter().filter(|_| options.host.is_none()) {
                read.routeless.insert(
                    read.dump.device(&name_of(folder)).name.clone(),
                    folder.to_string_lossy().into_owned(),
                );
            }
            import.take(
                read,
                options,
                &files.first().map_or("import".to_owned(), DumpFile::name),
            )?;
        }
        import.dump.warnings.extend(found.warnings);
        Ok(import)
    }

    fn take(
        &mut self,
        ReadDump { mut dump, routeless }: ReadDump,
        options: &ImportOptions,
        first_file: &str,
    ) -> Result<(), Error> {
        let devices = || dump.devices.values();
        if devices().all(|device| {
            !device.has_routes() && device.batches.is_empty() && !device.has_empty_file
        }) && devices().any(|device| !device.lists.by_name.is_empty())
        {
            if devices().any(|device| device.ports.iter().any(|port| !port.guards.is_empty())) {
                dump.warnings.push("there are no routes, so only the access lists are imported, without their interfaces".to_owned());
            }
            (self.dump, self.has_only_lists) = (dump, true);
            return Ok(());
        }
        let mut problems = Problems::default();
        for (host, file) in routeless.iter().filter(|_| !options.allow_empty) {
            let remedy =
                "dump it again, or add --allow-empty to go on and take the way there as unknown";
            problems.push(Problem::new(
                file,
                format!("there is no route of the host `{host}`"),
                remedy,
            ));
        }
        problems.into_result()?;
        if !dump
            .devices
            .values()
            .flat_map(|device| &device.batches)
            .any(|batch| batch.families.contains(&true))
        {
            return Err(Problem::new(
                first_file,
                "there is no route to import",
                "check that the dump is whole",
            )
            .into());
        }
        if let Some(cables) = &options.cables {
            read_cables(&Text::open(cables, false)?, &mut dump)?;
        }
        (self.dump, self.routeless) = (dump, routeless.into_keys().collect());
        Ok(())
    }

    /// The files that the snapshot is sure to have, the one with the rules first.
    pub fn file_names(&self) -> Vec<String> {
        let names: &[&str] = if self.filters.is_some() || self.has_only_lists {
            &[FILTERS_FILE]
        } else {
            &[ROUTES_FILE, INTERFACES_FILE]
        };
        names.iter().map(|&name| name.to_owned()).collect()
    }

    /// Writes the first file to `out`, compressed if that is asked. The result holds the others.
    pub fn write(
        self,
        out: &mut (dyn Write + Send),
        compression: Option<Compression>,
    ) -> Result<Imported, Error> {
        let mut imported = Imported {
            format: FORMAT,
            tables: 0,
            rules: 0,
            devices: Vec::new(),
            doubts: Vec::new(),
            notes: Vec::new(),
            warnings: Vec::new(),
            files: Vec::new(),
        };
        let mut write_whole = |text: io::Result<Vec<u8>>| {
            let packed = text.and_then(|text| match compression {
                Some(compression) => compression.packed(&text),
                None => Ok(text),
            });
            packed.and_then(|bytes| out.write_all(&bytes)).map_err(Error::io(FILTERS_FILE))
        };
        if let Some(filters) = self.filters {
            (imported.tables, imported.rules, imported.warnings) =
                (filters.count(), filters.rows.len() as u64, self.dump.warnings);
            let mut text = Vec::new();
            return write_whole(filters.write(&mut text).map(|()| text)).map(|()| imported);
        } else if self.has_only_lists {
            let (filters, notes) = lone_filters(&self.dump);
            (imported.tables, imported.rules) =
                (filters.len() as u64, filters.values().map(|body| body.len() as u64).sum());
            let comments = imported.take_notes(notes, self.dump);
            return write_whole(filters_text(&filters).map(|text| [comments, text].concat()))
                .map(|()| imported);
        }
        let written = write_routes(
            &self.dump,
            &self.shelf,
            &self.routeless,
            out,
            compression,
            &self.progress,
        )?;
        if written.rows == 0 {
            let cause = "no route is in use, since no `ip rule` leads to a table that has one; check that the list of rules is whole";
            return Err(Error::Request(cause.to_owned()));
        }
        // The doubts are known only once the routes are written, so another file carries them.
        let comments = imported.take_notes(written.notes, self.dump);
        imported.files.push((INTERFACES_FILE.to_owned(), [comments, written.interfaces].concat()));
        imported.files.extend(written.others);
        Ok(Imported {
            tables: written.nodes,
            rules: written.rows,
            devices: written.devices,
            ..imported
        })
    }

    fn in_memory(self) -> Result<Imported, Error> {
        let (name, mut content) = (self.file_names().remove(0), Vec::new());
        let mut imported = self.write(&mut content, None)?;
        imported.files.insert(0, (name, content));
        Ok(imported)
    }
}

fn are_rule_sets(files: &[DumpFile]) -> bool {
    let is_rule_set = |text: Text| {
        printouts(&text.name, &decode(text.bytes()))
            .iter()
            .all(|printout| Content::of(printout) == Content::Classbench)
    };
    files.iter().all(|file| {
        file.path != Path::new("-")
            && (file.bytes.is_some() || file.path.is_file())
            && file.open(true).is_ok_and(is_rule_set)
    })
}

fn read_rule_sets(files: &[DumpFile]) -> Result<FilterRows, Error> {
    let (mut filters, mut problems) = (FilterRows::default(), Problems::default());
    for file in files {
        filters.read(&file.open(false)?, &file.host).or_else(|error| problems.absorb(error))?;
    }
    problems.into_result().map(|()| filters)
}
