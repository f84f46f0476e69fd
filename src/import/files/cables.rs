//! The CSV file in which a user lists cables.

use crate::error::{Error, Problem};
use crate::header::CellError;
use crate::import::model::{Cable, Dump};
use crate::input::snapshot::standard_name;
use crate::input::text::{Heading, Sheet, Text, canonical};
use crate::util::{Set, abridged};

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
