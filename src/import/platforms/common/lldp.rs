//! LLDP's neighbours as text, in a table or in detail, and the JSON of lldpd.

use super::capture::Printout;
use super::table_text::is_chatter;
use crate::import::formats::tree::Element;
use crate::import::model::Device;

const LOCAL_TITLES: [&str; 5] =
    ["Local Intf", "Local Interface", "LocalPort", "Local Port", "Port "];
const NAME_TITLES: [&str; 5] =
    ["Neighbor Device ID", "Device ID", "System Name", "RemoteDevice", "RemoteHost"];
const FAR_TITLES: [&str; 5] =
    ["Neighbor Port ID", "Port ID", "Port info", "RemotePortID", "RemotePort"];

/// Where a heading has the local interface, the neighbour and its interface.
pub fn lldp_columns(line: &str) -> Option<[usize; 3]> {
    let find = |titles: [&str; 5]| titles.iter().find_map(|title| line.find(title));
    Some([find(LOCAL_TITLES)?, find(NAME_TITLES)?, find(FAR_TITLES)?])
}

pub fn read_lldp_table(printout: &Printout, device: &mut Device) {
    let mut columns: Option<[usize; 3]> = None;
    let mut long_name = None;
    for (_, line) in printout
        .whole_lines()
        .filter(|(_, line)| !is_chatter(line.trim()) && !line.starts_with("Total"))
    {
        match (lldp_columns(line), columns) {
            (Some(found), _) => columns = Some(found),
            // NX-OS gives a long name a line to itself.
            (_, Some([_, 0, _])) if !line.trim().contains(' ') => long_name = Some(line.trim()),
            (_, Some([local, name, far])) => {
                let cell = |from: usize| {
                    line.get(from..)
                        .and_then(|rest| rest.split_whitespace().next())
                        .unwrap_or_default()
                };
                // IOS cuts a name where the next column begins.
                let name = if name < local {
                    line.get(name..local).unwrap_or_default().trim()
                } else {
                    cell(name)
                };
                device.hear(cell(local), long_name.take().unwrap_or(name), cell(far));
            }
            _ => {}
        }
    }
}

/// Each neighbour has its three facts on lines of their own, in an order that depends on the platform.
pub fn read_lldp_details(printout: &Printout, device: &mut Device) {
    let mut facts: [Option<&str>; 3] = [None; 3];
    for (_, line) in printout.lines() {
        let (key, value) = line.trim_start_matches("- ").split_once(':').unwrap_or((line, ""));
        let value = value.split(',').next().unwrap_or_default().trim();
        let (fact, value) = match key.trim().to_lowercase().as_str() {
            "interface" | "local intf" | "local port id"
                if facts[0].is_none() || !value.starts_with(|c: char| c.is_ascii_digit()) =>
            {
                (0, value)
            }
            "local interface" => (0, value),
            "sysname" | "system name" => (1, value),
            "portid" | "port id" => (2, value.trim_start_matches("ifname ")),
            _ if line.starts_with("Interface ") && line.contains(" detected ") => {
                (0, line.split(' ').nth(1).unwrap_or_default())
            }
            _ => continue,
        };
        // A neighbour without a name is left behind.
        if facts[fact].replace(value).is_some() {
            facts = std::array::from_fn(|index| (index == fact).then_some(value));
        }
        if let [Some(interface), Some(neighbour), Some(far)] = facts {
            device.hear(interface, neighbour, far);
            facts = [None; 3];
        }
    }
}

/// `lldpctl -f json` and `-f json0`, which `net show lldp json` prints too.
pub fn read_lldpd(root: Element, device: &mut Device) {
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
            device.hear(
                &if port.has("name") { port.get("name") } else { port.name() },
                &neighbour,
                &far,
            );
        }
    }
}
