//! Finding a dump's files, and whose each is.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Error, Problem};
use crate::import::formats::capture::words_of;
use crate::input::text::uncompressed;
use crate::util::{Set, abridged, counted};

/// A name made of these words alone spells a command, and is no host's.
#[rustfmt::skip]
const COMMAND_WORDS: [&str; 52] = [
    "ip", "ip4", "ip6", "ipv4", "ipv6", "v4", "v6", "4", "6", "d", "j", "o", "n", "br", "show", "sh",
    "route", "routes", "routing", "rib", "fib", "table", "tables", "all", "vrf", "main", "json", "txt",
    "addr", "address", "addresses", "link", "links", "interfaces", "neigh", "neighbor", "neighbors",
    "rule", "rules", "nexthop", "nexthops", "iptables", "ip6tables", "save", "nft", "list", "ruleset",
    "bridge", "fdb", "frr", "vtysh", "dump",
];

#[derive(Default)]
pub struct DumpFiles {
    /// Each with the folder that is its host, if it was found in one.
    pub files: Vec<(PathBuf, Option<PathBuf>)>,
    /// The folders of hosts that have no file at all.
    pub empty_folders: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

/// The named files, those in the named folders, and those in the folders inside these, each of
/// which is a host.
pub fn find_dump_files(
    paths: &[impl AsRef<Path>],
    is_wanted: fn(&str) -> bool,
    takes_any_folder: bool,
) -> Result<DumpFiles, Error> {
    let (mut found, mut seen) = (DumpFiles::default(), Set::default());
    for path in paths.iter().map(AsRef::as_ref) {
        let before = found.files.len();
        if !path.is_dir() {
            found.files.push((path.to_owned(), None));
            continue;
        }
        let Contents { files, folders, mut passed_over } = Contents::of(path, is_wanted)?;
        for folder in folders {
            let inner = Contents::of(&folder, is_wanted)?;
            // Beside files of hosts, a folder may as well hold last night's dump.
            if takes_any_folder || files.is_empty() || is_folder_of_commands(&inner.files) {
                let not_read =
                    inner.folders.iter().map(|path| name_of(path) + "/").chain(inner.passed_over);
                passed_over.extend(not_read.map(|name| format!("{}/{name}", name_of(&folder))));
                found.empty_folders.extend(inner.files.is_empty().then(|| folder.clone()));
                found
                    .files
                    .extend(inner.files.into_iter().map(|file| (file, Some(folder.clone()))));
            } else {
                passed_over.push(name_of(&folder) + "/");
            }
        }
        found.files.extend(files.into_iter().map(|file| (file, None)));
        let (folder, list) = (path.to_string_lossy(), abridged(&passed_over, 20));
        if found.files.len() == before {
            let others = if list.is_empty() { list } else { format!(" (it has {list})") };
            return Err(Problem::new(
                &folder,
                format!("the folder has no file to read{others}"),
                "name the folder that holds the dump",
            )
            .into());
        } else if !passed_over.is_empty() {
            found
                .warnings
                .push(format!("{folder}: {} not read: {list}", counted(passed_over.len(), "item")));
        }
    }
    found.files.retain(|(file, _)| {
        let is_new = paths.len() == 1
            || seen.insert(fs::canonicalize(file).unwrap_or_else(|_| file.clone()));
        found
            .warnings
            .extend((!is_new).then(|| format!("{} is named twice, and read once", file.display())));
        is_new
    });
    Ok(found)
}

struct Contents {
    files: Vec<PathBuf>,
    folders: Vec<PathBuf>,
    passed_over: Vec<String>,
}

impl Contents {
    fn of(folder: &Path, is_wanted: fn(&str) -> bool) -> Result<Contents, Error> {
        let entries = fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let mut entries = entries.map_err(Error::io(folder))?;
        entries.sort_by_cached_key(fs::DirEntry::file_name);
        let mut contents =
            Contents { files: Vec::new(), folders: Vec::new(), passed_over: Vec::new() };
        for entry in entries {
            let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
            let is_litter = name.starts_with(['.', '~'])
                || name == "__MACOSX"
                || name.to_lowercase().starts_with("readme");
            match entry
                .file_type()
                .is_ok_and(|kind| kind.is_dir() || kind.is_symlink() && path.is_dir())
            {
                true if !is_litter => contents.folders.push(path),
                false if !is_litter && is_wanted(&name) => contents.files.push(path),
                _ => contents.passed_over.push(name),
            }
        }
        Ok(contents)
    }
}

pub fn name_of(path: &Path) -> String {
    let own = |path: &Path| path.file_name().map(|name| name.to_string_lossy().into_owned());
    let of_full_path = || own(&Path::new(".").join(path).canonicalize().ok()?);
    own(path).or_else(of_full_path).unwrap_or_else(|| path.to_string_lossy().into_owned())
}

/// A file's name without its folder and its usual endings: `leaf1.v6.json.gz` is of `leaf1`.
pub fn stem_of(file: &Path) -> String {
    let name = if file == Path::new("-") { "(standard input)".to_owned() } else { name_of(file) };
    let mut stem = uncompressed(&name);
    let kinds = [
        "routes",
        "route",
        "addr",
        "link",
        "neigh",
        "rule",
        "nexthop",
        "iptables",
        "ip6tables",
        "nft",
    ];
    let families = ["v4", "v6", "ipv4", "ipv6"];
    for endings in [&["txt", "json", "out", "log"][..], &kinds, &families, &kinds] {
        let split = stem.rsplit_once('.').filter(|(stem, ending)| {
            !stem.is_empty() && endings.contains(&ending.to_lowercase().as_str())
        });
        stem = split.map_or(stem, |(stem, _)| stem);
    }
    stem.to_owned()
}

fn is_folder_of_commands(files: &[impl AsRef<Path>]) -> bool {
    let is_command = |file: &&_| {
        let words = words_of(&stem_of(AsRef::as_ref(file)));
        words.len() > 1
            && matches!(words[0].as_str(), "show" | "ip")
            && words[1].parse::<u32>().is_err()
            || words.iter().all(|word| COMMAND_WORDS.contains(&word.as_str()))
                && words.iter().any(|word| word.len() > 2 || word.starts_with('v'))
    };
    2 * files.iter().filter(is_command).count() > files.len()
}

/// The host of each file. Files in different folders are never of one host.
pub fn host_names(files: &[(PathBuf, Option<PathBuf>)]) -> Result<Vec<String>, Error> {
    let folder_of = |file: &Path| file.parent().unwrap_or(Path::new("")).to_owned();
    let (mut by_folder, mut folders_with) =
        (BTreeMap::<_, Vec<&Path>>::new(), BTreeMap::<_, BTreeSet<_>>::new());
    for (file, _) in files.iter().filter(|file| file.1.is_none()) {
        by_folder.entry(folder_of(file)).or_default().push(file);
        folders_with.entry(stem_of(file)).or_default().insert(folder_of(file));
    }
    let mut folder_of_host: BTreeMap<String, PathBuf> = BTreeMap::new();
    let stems_in =
        |files: &Vec<&Path>| files.iter().map(|file| stem_of(file)).collect::<BTreeSet<_>>().len();
    let kinds: BTreeMap<_, _> = by_folder
        .iter()
        .map(|(folder, files)| (folder, (stems_in(files), is_folder_of_commands(files))))
        .collect();
    let mut name = |(file, host_folder): &(PathBuf, Option<PathBuf>)| {
        let (folder, stem) = (folder_of(file), stem_of(file));
        let is_repeated = || folders_with[&stem].len() > 1;
        let name = match host_folder.as_ref().map_or_else(|| Some(kinds[&folder]), |_| None) {
            None => name_of(&folder),
            Some((stems, true)) if stems > 1 || files.len() > by_folder[&folder].len() => {
                name_of(&folder)
            }
            Some((1, _)) if is_repeated() => name_of(&folder),
            Some(_) if is_repeated() => format!("{}-{stem}", name_of(&folder)),
            Some(_) => stem,
        };
        match folder_of_host.insert(name.clone(), folder.clone()) {
            Some(other) if other != folder => {
                let cause = format!(
                    "this is of a host `{name}`, and so is a file in {}",
                    Path::new(".").join(other).display()
                );
                Err(Problem::new(
                    &file.to_string_lossy(),
                    cause,
                    "rename one, or put them in one folder",
                )
                .into())
            }
            _ => Ok(name),
        }
    };
    files.iter().map(&mut name).collect()
}
