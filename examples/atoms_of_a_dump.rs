//! Imports the routes of two Linux hosts, and lists their header classes and table sizes.

use netatoms::{DumpFormat, Error, ImportOptions, Options, atoms, import, stats};

fn main() -> Result<(), Error> {
    let mut reading = ImportOptions::default();
    reading.cables = Some("data/cables.csv".into());
    let network = import(DumpFormat::IpRoute, &["data/linux"], &reading)?.load()?;

    for atom in atoms(&network, &Options::default())?.iter() {
        println!("{:>12} headers in {}", atom.headers, atom.layout.describe(&atom.representative));
    }
    for table in stats(&network, None, &Options::default())?.nodes {
        println!("{} takes {} TCAM entries", table.name, table.tcam_entries);
    }
    Ok(())
}
