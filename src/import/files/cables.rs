//! The CSV files of an import: telling them apart by their columns, and the user's cables.

use std::path::Path;

use crate::error::{Error, Problem};
use crate::header::CellError;
use crate::import::model::{Cable, Device, Dump};
use crate::input::snapshot::standard_name;
use crate::input::text::{Heading, Segmented, Sheet, StreamedSheet, Text, canonical};
use crate::util::{Set, abridged};

/// A table's name, and the columns that mark it.
pub type TableKind = (&'static str, &'static [&'static str]);

fn kind_among(kinds: &[TableKind], titles: &[String]) -> Option<usize> {
    let titles: Vec<String> = titles.iter().map(|title| canonical(title)).collect();
    kinds
        .iter()
        .position(|(_, marks)| marks.iter().all(|mark| titles.iter().any(|title| title == mark)))
}

pub fn is_any_of(text: &Text, kinds: &[TableKind]) -> bool {
    Heading::find(text, |titles| kind_among(kinds, titles).is_some(), "").is_ok()
}

/// For each kind of table, the files of that kind. The first kind is required.
pub fn sort_sheets<'a, const N: usize>(
    texts: &[&'a Segmented],
    kinds: [TableKind; N],
    dump: &mut Dump,
) -> Result<[Vec<StreamedSheet<'a>>; N], Error> {
    let kind_of = |titles: &[String]| kind_among(&kinds, titles);
    let mut sheets: [Vec<StreamedSheet>; N] = std::array::from_fn(|_| Vec::new());
    for (segments, text) in texts.iter().map(|&segments| (segments, &segments.first)) {
        let is_named = |name: &str| {
            Path::new(&text.name)
                .file_name()
                .is_some_and(|own| own.to_string_lossy().starts_with(name))
        };
        let named = kinds.iter().position(|(name, _)| is_named(name));
        let expected = format!("a header that has {}", kinds[named.unwrap_or(0)].1.join(", "));
        match Heading::find(text, |titles| kind_of(titles).is_some(), &expected) {
            Ok(heading) => sheets[kind_of(&heading.titles).unwrap_or(0)]
                .push(StreamedSheet::below(segments, heading)?),
            // A table that the tool found nothing for is an empty file, or an empty frame.
            Err(_)
                if named > Some(0)
                    && text.bytes().iter().all(|byte| b"\"\r\n ,".contains(byte)) => {}
            Err(problem) if named.is_some() || texts.len() == 1 => return Err(problem.into()),
            Err(_) => dump
                .warnings
                .push(format!("{}: not read, since it is none of this format's tables", text.name)),
        }
    }
    // Beside what devices printed, any of the tables may stand alone.
    let has_routes = dump.devices.values().any(Device::has_routes);
    if sheets[0].is_empty() && has_routes {
        return Ok(sheets);
    } else if sheets[0].is_empty() {
        let (file, (name, marks)) =
            (texts.first().map_or("import", |text| &text.first.name), kinds[0]);
        return Err(Problem::new(
            file,
            format!("no file is the `{name}` table"),
            format!("add it; it has {}", marks.join(", ")),
        )
        .into());
    }
    let missing = abridged(
        kinds
            .iter()
            .zip(&sheets)
            .filter(|(kind, sheets)| sheets.is_empty() && kind.0 != "evpnVni")
            .map(|(kind, _)| kind.0),
        N,
    );
    dump.warnings.extend(
        (!missing.is_empty())
            .then(|| format!("fewer next hops can be resolved without: {missing}")),
    );
    Ok(sheets)
}

const CABLE_COLUMNS: [&str; 4] = ["node", "interface", "neighbor", "neighbor_interface"];

fn cable_column(title: &str) -> String {
    match canonical(title).as_str() {
        "ifname" | "port" | "iface" => "interface".to_owned(),
        "peerifname" | "peer_interface" | "peer_port" | "neighbor_port" | "neighbour_interface" => {
            "neighbor_interface".to_owned()
        }
        other => standard_name(other).to_owned(),
    }
}

fn heading_of_cables(text: &Text) -> Result<Heading, Problem> {
    let is_header = |titles: &[String]| {
        CABLE_COLUMNS[..3]
            .iter()
            .all(|name| titles.iter().any(|title| cable_column(title) == *name))
    };
    Heading::find(text, is_header, &format!("the header {}", CABLE_COLUMNS.join(",")))
}

pub fn is_of_cables(text: &Text) -> bool {
    heading_of_cables(text).is_ok()
}

/// One row for each cable, which serves both of its ends.
pub fn read_cables(text: &Text, dump: &mut Dump) -> Result<(), Error> {
    let sheet = Sheet::below(text, heading_of_cables(text)?)?;
    let columns = CABLE_COLUMNS
        .map(|name| sheet.heading.titles.iter().position(|title| cable_column(title) == name));

    let cables = sheet.parse(|row| {
        if let Some(&empty) = columns[..3].iter().find(|&&column| row.get(column).is_empty()) {
            return Err(sheet.problem(
                row,
                empty,
                CellError::new("the cell is empty", "fill it in"),
            ));
        }
        let [node, interface, neighbor, far_interface] =
            columns.map(|column| row.get(column).to_owned());
        Ok(Cable([(node, interface), (neighbor, far_interface)]))
    })?;
    let known: Set<String> = dump.devices.keys().map(|name| name.to_lowercase()).collect();
    let mut strangers: Vec<&String> = cables
        .iter()
        .flat_map(|cable| &cable.0)
        .map(|end| &end.0)
        .filter(|d| !known.contains(&d.to_lowercase()))
        .collect();
    strangers.sort();
    strangers.dedup();
    if !strangers.is_empty() {
        dump.warnings.push(format!(
            "{}: these devices are not in the dump: {}",
            text.name,
            abridged(strangers, 10)
        ));
    }
    dump.cables.extend(cables);
    Ok(())
}
