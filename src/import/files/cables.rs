//! The CSV file in which a user lists cables.

use crate::error::{Error, Problem};
use crate::header::CellError;
use crate::import::model::{Cable, Dump};
use crate::input::snapshot::standard_name;
use crate::input::text::{Heading, Sheet, Text, canonical};
use crate::util::{Set, abridged, parse_rate};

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

/// Each row is one cable, and counts for both of its ends.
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
    take_speeds(&sheet, &cables, dump);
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

/// A small bare number is left out with a warning, since inventories mean Mbit/s or kbit/s by it.
fn take_speeds(sheet: &Sheet, cables: &[Cable], dump: &mut Dump) {
    let column = sheet.column(&["speed", "capacity"]);
    let mut unread = Vec::new();
    for (row, cable) in sheet.rows.iter().zip(cables).filter(|(row, _)| !row.get(column).is_empty())
    {
        let is_bare = row.get(column).parse::<f64>().is_ok();
        match parse_rate(row.get(column)).filter(|&speed| speed > if is_bare { 4e8 } else { 0.0 }) {
            Some(speed) => dump.cable_speeds.extend(cable.0.clone().map(|end| (end, speed))),
            None => unread.push(row.line.to_string()),
        }
    }
    if !unread.is_empty() {
        dump.warnings.push(format!(
            "{}: the speed is not read on line {}; give it a unit, as in `25G`",
            sheet.name,
            abridged(unread, 5)
        ));
    }
}
