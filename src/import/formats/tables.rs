//! The CSV files of an import: telling them apart by their columns, and the user's cables.

use std::path::Path;

use crate::error::{Error, Problem};
use crate::header::CellError;
use crate::import::model::{Cable, Dump};
use crate::input::snapshot::standard_name;
use crate::input::text::{Heading, Sheet, Text, canonical};
use crate::util::{Set, abridged};

/// For each kind of table, given by its name and the columns that mark it, the files of that kind.
/// The first kind is required.
pub fn sort_sheets<const N: usize>(
    texts: &[Text],
    kinds: [(&str, &[&str]); N],
    dump: &mut Dump,
) -> Result<[Vec<Sheet>; N], Error> {
    let kind_of = |titles: &[String]| {
        let titles: Vec<String> = titles.iter().map(|title| canonical(title)).collect();
        kinds.iter().position(|(_, marks)| {
            marks.iter().all(|mark| titles.iter().any(|title| title == mark))
        })
    };
    let mut sheets: [Vec<Sheet>; N] = std::array::from_fn(|_| Vec::new());
    for text in texts {
        let is_named = |name: &str| {
            Path::new(&text.name)
                .file_name()
                .is_some_and(|own| own.to_string_lossy().starts_with(name))
        };
        let named = kinds.iter().position(|(name, _)| is_named(name));
        let expected = format!("a header that has {}", kinds[named.unwrap_or(0)].1.join(", "));
        match Heading::find(text, |titles| kind_of(titles).is_some(), &expected) {
            Ok(heading) => {
                sheets[kind_of(&heading.titles).unwrap_or(0)].push(Sheet::below(text, heading)?)
            }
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
    if sheets[0].is_empty() {
        let (file, (name, marks)) = (texts.first().map_or("import", |text| &text.name), kinds[0]);
        return Err(Problem::new(
            file,
            format!("no file is the `{name}` table"),
            format!("add it; it has {}", marks.join(", ")),
        )
        .into());
    }
    let missing = abridged(
        kinds.iter().zip(&sheets).filter(|(_, sheets)| sheets.is_empty()).map(|(kind, _)| kind.0),
        N,
    );
    dump.warnings.extend(
        (!missing.is_empty())
            .then(|| format!("fewer next hops can be resolved without: {missing}")),
    );
    Ok(sheets)
}

/// One row for each cable, which serves both of its ends.
pub fn read_cables(path: &Path, dump: &mut Dump) -> Result<(), Error> {
    let name_of = |title: &String| match canonical(title).as_str() {
        "ifname" | "port" | "iface" => "interface".to_owned(),
        "peerifname" | "peer_interface" | "peer_port" | "neighbor_port" | "neighbour_interface" => {
            "neighbor_interface".to_owned()
        }
        other => standard_name(other).to_owned(),
    };
    let wanted = ["node", "interface", "neighbor", "neighbor_interface"];
    let is_header = |titles: &[String]| {
        wanted[..3].iter().all(|name| titles.iter().any(|title| name_of(title) == *name))
    };
    let text = Text::open(path, false)?;
    let sheet = Sheet::below(
        &text,
        Heading::find(&text, is_header, &format!("the header {}", wanted.join(",")))?,
    )?;
    let columns =
        wanted.map(|name| sheet.heading.titles.iter().position(|title| name_of(title) == name));
    let devices: Set<&str> = dump.routes.iter().map(|route| route.node.device.as_str()).collect();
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
    let mut strangers: Vec<&String> = cables
        .iter()
        .flat_map(|cable| &cable.0)
        .map(|end| &end.0)
        .filter(|d| !devices.contains(d.as_str()))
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
