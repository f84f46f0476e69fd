//! Turning other tools' dumps into a snapshot. Each reader fills one [`Dump`], and one resolver
//! turns its next-hop addresses into nodes.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::formats::{batfish, classbench, frr, ip_route, suzieq};
use crate::error::{Error, Problem, Problems};
use crate::import::formats::tables::read_cables;
use crate::import::model::{Dump, Note, Rows};
use crate::import::resolve::resolve;
use crate::input::snapshot::{LoadOptions, load_text};
use crate::input::text::{
    MAX_CELL_BYTES, Text, WARNING_MARK, discover_where, is_table_name, uncompressed,
};
use crate::network::Network;
use crate::options::FORMAT;
use crate::util::{Plain, Set, snapshot_writer};

/// A kind of dump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum DumpFormat {
    /// SuzieQ's routes, address, arpnd and lldp tables, as CSV
    Suzieq,
    /// Batfish's routes, ipOwners and layer3Edges answers, as CSV
    Batfish,
    /// `ip route show table all`, as text or JSON, a file a host
    IpRoute,
    /// FRR's or SONiC's `show ip route vrf all json`, a file a host
    Frr,
    /// ClassBench rule sets, a filter a file
    Classbench,
}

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
    let is_tabular = matches!(format, DumpFormat::Suzieq | DumpFormat::Batfish);
    let is_dump = |name: &str| {
        !name.starts_with('.') && !name.to_lowercase().starts_with("readme") && !is_table_name(name)
    };
    let found = discover_where(paths, if is_tabular { is_table_name } else { is_dump })?;
    let texts: Vec<Text> =
        found.files.iter().map(|path| Text::open(path, false)).collect::<Result<_, _>>()?;
    let mut imported = import_texts(format, &texts, options)?;
    imported.warnings.extend(found.warnings);
    Ok(imported)
}

/// The same from memory, as `(name, content)` pairs. A name tells the host as a path would.
pub fn import_text(
    format: DumpFormat,
    files: &[(&str, &[u8])],
    options: &ImportOptions,
) -> Result<Imported, Error> {
    let texts: Result<Vec<Text>, Error> =
        files.iter().map(|(name, bytes)| Text::of_bytes(name, bytes.to_vec())).collect();
    import_texts(format, &texts?, options)
}

fn import_texts(
    format: DumpFormat,
    texts: &[Text],
    options: &ImportOptions,
) -> Result<Imported, Error> {
    let (mut dump, mut problems, mut filters) = (Dump::default(), Problems::default(), Vec::new());
    match format {
        DumpFormat::Suzieq => suzieq::read(texts, options.namespace.as_deref(), &mut dump)?,
        DumpFormat::Batfish => batfish::read(texts, &mut dump)?,
        DumpFormat::IpRoute | DumpFormat::Frr | DumpFormat::Classbench => {
            for text in texts {
                let host = options.host.clone().unwrap_or_else(|| host_of(&text.name));
                let before = dump.entries + filters.len();
                let outcome = match format {
                    DumpFormat::IpRoute => ip_route::read(text, &host, &mut dump),
                    DumpFormat::Frr => frr::read(text, &host, &mut dump),
                    _ => classbench::read(text, &host).map(|rows| filters.extend(rows)),
                };
                // A host may lack IPv6 routes; one that has no route in any file is a lost dump.
                let is_alone = || {
                    texts
                        .iter()
                        .filter(|other| options.host.is_some() || host_of(&other.name) == host)
                        .count()
                        == 1
                };
                match outcome {
                    Err(error) => problems.absorb(error)?,
                    Ok(()) if before == dump.entries + filters.len() && is_alone() => {
                        problems.push(Problem::new(
                            &text.name,
                            "the file has no route or rule",
                            "check that the dump is whole",
                        ));
                    }
                    Ok(()) => {}
                }
            }
        }
    }
    problems.into_result()?;
    if let Some(cables) = &options.cables {
        read_cables(cables, &mut dump)?;
    }
    let rows = if format == DumpFormat::Classbench {
        classbench::rows(filters)
    } else {
        resolve(&mut dump)?
    };
    if rows.rows.is_empty() {
        let file = texts.first().map_or("import", |text| &text.name);
        return Err(Problem::new(
            file,
            "there is no route to import",
            "check that the dump is whole",
        )
        .into());
    }
    finish(rows, dump)
}

fn finish(Rows { file_name, titles, rows }: Rows, dump: Dump) -> Result<Imported, Error> {
    let is_unfit = |cell: &String| cell.contains('\0') || cell.len() > MAX_CELL_BYTES;
    if let Some(origin) =
        rows.iter().find(|row| row.iter().any(is_unfit)).and_then(|row| row.last())
    {
        let cause = "a name has a NUL byte or is too long, so the dump is damaged";
        return Err(Problem::new(origin, cause, "dump it again").into());
    }
    let (doubts, notes) = dump.notes.sorted();
    let warnings: String = doubts
        .iter()
        .map(|doubt| format!("{WARNING_MARK}{}\n", Plain(&doubt.to_string())))
        .collect();
    let mut writer = snapshot_writer(warnings.into_bytes());
    let written = writer
        .write_record(titles)
        .and_then(|()| rows.iter().try_for_each(|row| writer.write_record(row)));
    let content = written
        .map_err(std::io::Error::from)
        .and_then(|()| writer.into_inner().map_err(|e| e.into_error()));
    Ok(Imported {
        format: FORMAT,
        tables: rows.iter().map(|row| &row[0]).collect::<Set<_>>().len() as u64,
        rules: rows.len() as u64,
        doubts,
        notes,
        warnings: dump.warnings,
        files: vec![(file_name.to_owned(), content.map_err(Error::io(file_name))?)],
    })
}

/// A file's name without its folder and its usual endings: `leaf1.v6.json.gz` is of `leaf1`.
fn host_of(file: &str) -> String {
    let name = Path::new(file).file_name().map_or(file.into(), |name| name.to_string_lossy());
    let mut host = uncompressed(&name);
    for endings in [&["txt", "json", "out", "log", "routes"][..], &["v4", "v6", "ipv4", "ipv6"]] {
        let split = host.rsplit_once('.').filter(|(stem, ending)| {
            !stem.is_empty() && endings.contains(&ending.to_lowercase().as_str())
        });
        host = split.map_or(host, |(stem, _)| stem);
    }
    host.to_owned()
}
