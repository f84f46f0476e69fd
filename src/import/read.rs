//! From files to a [`Dump`]: each file's kind is told, and hosts are read on all cores.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::UNIX_EPOCH;

use rayon::prelude::*;

use super::hosts::name_of;
use crate::error::{Error, Problem, Problems};
use crate::import::formats::batfish::{BATFISH_TABLES, read_batfish};
use crate::import::formats::capture::{
    Printout, printouts, without_escapes, without_pagers, words_of,
};
use crate::import::formats::content::Content;
use crate::import::formats::frr::read_frr;
use crate::import::formats::json::Json;
use crate::import::formats::linux::{
    read_addresses, read_bridge, read_ip_sets, read_iptables, read_neighbours, read_next_hops,
    read_nftables, read_route_json, read_route_text, read_rules,
};
use crate::import::formats::suzieq::{SUZIEQ_TABLES, read_suzieq};
use crate::import::formats::switches::{SwitchOutput, is_of_a_protocol};
use crate::import::formats::tables::{is_any_of, is_of_cables, read_cables};
use crate::import::model::{Cable, Device, Dump, Heard, Shelf, Topic};
use crate::import::resolve::damaged_name;
use crate::input::text::{PIECE_BYTES, Segmented, Text, decode, is_table_name, uncompressed};
use crate::progress::Progress;
use crate::util::counted;

const DAY_SECONDS: i64 = 24 * 60 * 60;

/// A kind of dump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum DumpFormat {
    /// SuzieQ's routes, address, arpnd and lldp tables, as CSV
    Suzieq,
    /// Batfish's routes, ipOwners and layer3Edges answers, as CSV
    Batfish,
    /// `ip route show table all` and Linux's other tables, as text or JSON
    IpRoute,
    /// FRR's or SONiC's `show ip route vrf all json`
    Frr,
    /// ClassBench rule sets, a filter a file
    Classbench,
    /// Any mix of these and of what switches and routers print, told by each file's content
    Auto,
}

/// A file of a dump, on disk or in memory.
pub struct DumpFile<'a> {
    pub path: PathBuf,
    pub bytes: Option<&'a [u8]>,
    pub host: String,
    /// It is in its host's own folder, where files of other commands are to be expected.
    pub is_among_others: bool,
}

impl DumpFile<'_> {
    pub fn name(&self) -> String {
        self.path.to_string_lossy().into_owned()
    }

    pub fn open(&self, may_map: bool) -> Result<Text, Error> {
        match self.bytes {
            Some(bytes) => Text::of_bytes(&self.name(), bytes.to_vec()),
            None => Text::open(&self.path, may_map),
        }
    }

    fn metadata(&self) -> Option<std::fs::Metadata> {
        self.bytes.is_none().then(|| self.path.metadata().ok())?
    }

    pub fn size(&self) -> u64 {
        self.metadata()
            .map_or(self.bytes.unwrap_or_default().len() as u64, |metadata| metadata.len())
    }

    fn modified(&self) -> Option<i64> {
        self.metadata()
            .filter(|metadata| metadata.is_file())?
            .modified()
            .ok()?
            .duration_since(UNIX_EPOCH)
            .ok()?
            .as_secs()
            .try_into()
            .ok()
    }
}

pub struct DumpReader<'a> {
    pub format: DumpFormat,
    pub namespace: Option<&'a str>,
    pub shelf: &'a Shelf,
    pub progress: &'a Progress,
}

/// A dump, and for each host that has files but no routes, one of those files.
#[derive(Default)]
pub struct ReadDump {
    pub dump: Dump,
    pub routeless: BTreeMap<String, String>,
}

impl DumpReader<'_> {
    pub fn read(&self, files: &[DumpFile]) -> Result<ReadDump, Error> {
        self.progress.phase("read", files.iter().map(DumpFile::size).sum());
        let is_table = |file: &&DumpFile| match self.format {
            DumpFormat::Auto => is_table_name(&file.name()),
            format => matches!(format, DumpFormat::Suzieq | DumpFormat::Batfish),
        };
        let (tables, printed): (Vec<&DumpFile>, Vec<&DumpFile>) = files.iter().partition(is_table);
        let mut by_host: BTreeMap<&str, Vec<&DumpFile>> = BTreeMap::new();
        printed.into_iter().for_each(|file| by_host.entry(&file.host).or_default().push(file));
        let hosts: Vec<Result<ReadDump, Error>> =
            by_host.par_iter().map(|(host, files)| self.read_host(host, files)).collect();
        let (mut all, mut problems) = (ReadDump::default(), Problems::default());
        for host in hosts {
            match host {
                Ok(mut host) => {
                    all.dump.append(host.dump);
                    all.routeless.append(&mut host.routeless);
                }
                Err(error) => problems.absorb(error)?,
            }
        }
        problems.into_result()?;
        self.read_tables(&tables, &mut all.dump)?;
        all.routeless.retain(|host, _| !all.dump.device(host).has_routes());
        note_days_apart(&mut all.dump);
        Ok(all)
    }

    fn read_tables(&self, files: &[&DumpFile], dump: &mut Dump) -> Result<(), Error> {
        let segment_bytes = PIECE_BYTES * rayon::current_num_threads();
        let open = |file: &&DumpFile| match file.bytes {
            Some(_) => file.open(false).map(Segmented::from),
            None => Segmented::open(&file.path, true, segment_bytes, self.progress),
        };
        let texts: Vec<Segmented> = files.iter().map(open).collect::<Result<_, _>>()?;
        let (mut suzieq, mut batfish) = (Vec::new(), Vec::new());
        for (table, text) in texts.iter().map(|table| (table, &table.first)) {
            match self.format {
                DumpFormat::Suzieq => suzieq.push(table),
                DumpFormat::Batfish => batfish.push(table),
                _ if is_any_of(text, &SUZIEQ_TABLES) => suzieq.push(table),
                _ if is_any_of(text, &BATFISH_TABLES) => batfish.push(table),
                _ if table.is_whole() && is_of_cables(text) => read_cables(text, dump)?,
                _ if words_of(&name_of(text.name.as_ref()))
                    .iter()
                    .any(|word| word.starts_with("route")) =>
                {
                    return Err(unknown_routes(&text.name).into());
                }
                _ => dump.notes.add(Topic::PassedOver, text.name.clone()),
            }
        }
        if !suzieq.is_empty() {
            read_suzieq(&suzieq, self.namespace, dump, self.shelf, self.progress)?;
        }
        if !batfish.is_empty() {
            read_batfish(&batfish, dump, self.shelf, self.progress)?;
        }
        Ok(())
    }

    fn read_host(&self, host: &str, files: &[&DumpFile]) -> Result<ReadDump, Error> {
        let (mut read, mut problems) = (ReadDump::default(), Problems::default());
        let mut is_host = files[0].is_among_others;
        for file in files {
            let text = file.open(true)?;
            let content = without_pagers(without_escapes(decode(text.bytes())));
            for printout in
                printouts(&text.name, &content).into_iter().flat_map(without_joined_outputs)
            {
                match self.read_printout(&printout, file, &mut read.dump) {
                    Ok(is_of_use) => is_host |= is_of_use,
                    Err(error) => problems.absorb(error)?,
                }
            }
            text.ensure_unchanged()?;
            self.progress.advance(file.size());
        }
        problems.into_result()?;
        if read.dump.devices.values().any(Device::has_routes) {
            // The routes of a switch with several ASICs are all theirs.
            read.dump.devices.retain(|_, device| device.has_routes());
        } else if is_host {
            read.routeless.insert(host.to_owned(), files[0].name());
        }
        let dumped_at = files.iter().filter_map(|file| file.modified()).min();
        for device in read.dump.devices.values_mut() {
            device.dumped_at = dumped_at;
            device.settle_rulesets();
            let cable = |heard: &Heard| {
                Cable([
                    (device.name.clone(), heard.interface.clone()),
                    (heard.neighbour.clone(), heard.far_interface.clone()),
                ])
            };
            read.dump.cables.extend(device.heard.iter().map(cable));
        }
        Ok(read)
    }

    /// Tells whether it is a host's output, even an empty one.
    fn read_printout(
        &self,
        printout: &Printout,
        file: &DumpFile,
        dump: &mut Dump,
    ) -> Result<bool, Error> {
        let is_of_routes = (printout.mentions(&["route", "routes"])
            || printout.mentions(&["ip"]) && printout.mentions(&["r", "ro"]))
            && !printout.mentions(&[
                "bgp", "map", "summary", "get", "cache", "instance", "policy", "hidden",
            ])
            && !is_of_a_protocol(printout);
        if let Some(output) = SwitchOutput::of(printout) {
            refuse_nul(printout)?;
            return output.read(printout, dump.device(&file.host), self.shelf).map(|()| true);
        }
        let is_prompted = printout.first_line > 1;
        // A format that is named takes each of its own files for routes, and so tells what is wrong.
        let is_meant = !printout.is_banner
            && (is_of_routes
                || self.format != DumpFormat::Auto && !file.is_among_others && !is_prompted);
        let content = match (Content::of(printout), self.format) {
            (Content::Other | Content::FrrRoutes | Content::Classbench, DumpFormat::IpRoute)
                if is_meant =>
            {
                Content::LinuxRoutes
            }
            (Content::Other | Content::LinuxRoutes | Content::Classbench, DumpFormat::Frr)
                if is_meant =>
            {
                Content::FrrRoutes
            }
            (content, _) => content,
        };
        if !matches!(content, Content::Other | Content::Empty) {
            refuse_nul(printout)?;
        }
        if matches!(content, Content::Iptables | Content::Nftables)
            || content == Content::Empty && printout.mentions(&["iptables"])
        {
            dump.device(&file.host).has_firewall_dump = true;
        }
        let is_of_lists = printout.mentions(&["running", "run", "config", "configuration"]);
        if is_of_lists
            && !printout.is_banner
            && (content == Content::Empty
                || content == Content::Other && printout.lines().nth(3).is_none())
        {
            dump.notes.add(Topic::LostLists, printout.file.to_owned());
        }
        match content {
            Content::Empty if printout.is_banner || is_prompted && !is_of_routes => {
                return Ok(false);
            }
            Content::Empty => {
                let is_of_other_kind = printout.mentions(&[
                    "iptables",
                    "ip6tables",
                    "nft",
                    "neigh",
                    "nexthop",
                    "fdb",
                    "ipset",
                    "rule",
                    "show",
                ]);
                // Many hosts have no IPv6.
                let is_lost =
                    (is_of_routes || !is_of_other_kind) && printout.asks_for_ipv6() != Some(true);
                dump.device(&file.host).has_empty_file |= is_lost;
                dump.warnings
                    .extend(is_lost.then(|| format!("{}: no route is listed", printout.file)));
            }
            Content::LinuxRoutes => match Json::of(printout, &mut dump.warnings) {
                Some(json) => {
                    read_route_json(printout, &json, dump.device(&file.host), self.shelf)?
                }
                None => read_route_text(printout, dump.device(&file.host), self.shelf)?,
            },
            Content::LinuxAddresses => read_addresses(printout, dump.device(&file.host))?,
            Content::LinuxNeighbours => read_neighbours(printout, dump.device(&file.host))?,
            Content::LinuxNextHops => read_next_hops(printout, dump.device(&file.host))?,
            Content::LinuxRules => read_rules(printout, dump.device(&file.host))?,
            Content::LinuxBridge => read_bridge(printout, dump.device(&file.host))?,
            Content::Iptables => read_iptables(printout, dump.device(&file.host))?,
Content::IpSets => read_ip_sets(printout, dump.device(&file.host))?,
Content::Nftables => read_nftables(printout, dump.device(&file.host)),
Content::IptablesList => dump.warnings.push(format!("{}: not read, since `iptables -L` leaves out some of each rule; dump `iptables-save`", printout.file)),
            Content::FrrRoutes => read_frr(printout, &file.host, dump, self.shelf)?,
            Content::Other | Content::Classbench if is_meant => {
                return Err(unknown_routes(printout.file).at(printout.first_line).into());
            }
            Content::Other | Content::Classbench => {
                let place = if is_prompted {
                    format!("{}:{}", printout.file, printout.first_line - 1)
                } else {
                    printout.file.to_owned()
                };
                if !printout.is_banner {
                    dump.notes.add(Topic::PassedOver, place);
                }
                // A host's file that holds only an error message is a lost dump; a note is none.
                return Ok(is_prompted || is_failure(printout));
            }
        }
        Ok(true)
    }
}

fn refuse_nul(printout: &Printout) -> Result<(), Problem> {
    memchr::memchr(0, printout.text.as_bytes()).map_or(Ok(()), |at| {
        Err(damaged_name(printout.file).at(printout.split_at(at)[1].first_line))
    })
}

/// Collectors join FRR's list of interfaces and the kernel's in one file.
fn without_joined_outputs(printout: Printout) -> Vec<Printout> {
    let second =
        printout.text.starts_with("Interface ").then(|| printout.text.find("\n1: lo: <")).flatten();
    second.map_or(vec![printout], |at| printout.split_at(at + 1).to_vec())
}

fn is_failure(printout: &Printout) -> bool {
    let is_text = [".txt", ".json", ".out"]
        .iter()
        .any(|ending| uncompressed(printout.file).ends_with(ending));
    is_text && !printout.mentions(&["notes", "note", "hosts", "sources", "license", "inventory"])
}

fn unknown_routes(file: &str) -> Problem {
    let remedy =
        "see `netatoms import --help` for the formats; check that the command did not fail";
    Problem::new(file, "this should list routes, but is in no format that is read", remedy)
}

fn note_days_apart(dump: &mut Dump) {
    let latest = dump.devices.values().filter_map(|device| device.dumped_at).max().unwrap_or(0);
    for device in dump.devices.values() {
        if let Some(age) =
            device.dumped_at.map(|at| latest.saturating_sub(at)).filter(|&age| age > DAY_SECONDS)
        {
            dump.notes.add(
                Topic::DaysApart,
                format!("{}: {}", device.name, counted(age / DAY_SECONDS, "day")),
            );
        }
    }
}
