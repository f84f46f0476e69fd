//! The JSON of lldpd.

use crate::error::Error;
use crate::import::files::CommandOutput;
use crate::import::model::Device;
use crate::import::syntax::{Element, parse_tree};

/// `lldpctl -f json` and `-f json0`, which `net show lldp json` prints too.
pub fn read_lldpd(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let tree = parse_tree(output, None)?;
    let root = tree.root();
    for entry in root.all("interface") {
        // The plain form has each interface and chassis under its name.
        let ports: Vec<Element> =
            if entry.has("name") { vec![entry] } else { entry.children().collect() };
        for port in ports {
            let value = |of: Element<'_>| {
                if of.has("value") { of.get("value").into_owned() } else { of.text().into_owned() }
            };
            let Some(chassis) = port.each("chassis").next() else { continue };
            let named = chassis
                .children()
                .find(|inner| inner.has("id"))
                .map(|inner| inner.name().into_owned());
            let neighbour = chassis.each("name").next().map(value).or(named).unwrap_or_default();
            let far = port
                .each("port")
                .flat_map(|far| far.each("id"))
                .next()
                .map(value)
                .unwrap_or_default();
            device.add_lldp_neighbour(
                &if port.has("name") { port.get("name") } else { port.name() },
                &neighbour,
                &far,
            );
        }
    }
    Ok(())
}
