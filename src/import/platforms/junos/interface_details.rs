//! `show interfaces` as text, also `detail` and `extensive`.

use super::tables::is_internal;
use crate::error::Error;
use crate::import::files::CommandOutput;
use crate::import::model::{
    Device, InterfaceFacts, address_with_mask, interface_address, parse_mac,
};
use crate::import::platforms::driver::Line;
use crate::import::syntax::word_after;
use crate::util::parse_rate;

/// Ports that join the parts of one chassis. Their addresses are in no routing instance.
const INTERNAL_PORTS: [&str; 8] = ["bme", "jsrv", "em1", "em2", "fxp1", "fxp2", "pfe", "pfh"];

pub fn is_junos_interfaces(line: &Line) -> bool {
    matches!(
        line.words[..],
        ["Physical", "interface:", _, ..] | ["Logical", "interface", _, "(Index", ..]
    )
}

pub fn read_junos_interfaces(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let mut is_port_down = false;
    let mut mac = None;
    let mut physical = "";
    let mut units: Vec<InterfaceFacts> = Vec::new();
    let mut is_in_unit = false;
    for (number, line) in output.lines() {
        let words: Vec<&str> =
            line.split([' ', ',', '\t']).filter(|word| !word.is_empty()).collect();
        if let Some(speed) =
            word_after(&words, "Speed:").and_then(parse_rate).filter(|&it| it > 0.0 && !is_in_unit)
        {
            device.speeds.push((physical.to_owned(), speed));
        }
        match words[..] {
            ["Physical", "interface:", ref rest @ ..] => {
                physical = rest.first().copied().unwrap_or_default();
                is_port_down = line.to_lowercase().contains(" down");
                mac = None;
                is_in_unit = false;
            }
            ["Current", "address:", address, ..] => mac = parse_mac(address),
            ["Logical", "interface", name, ..] => {
                is_in_unit =
                    !is_internal(name) && !INTERNAL_PORTS.iter().any(|port| name.starts_with(port));
                if is_in_unit {
                    let unit = InterfaceFacts::named(name, format!("{}:{number}", output.file));
                    units.push(InterfaceFacts { is_down: Some(is_port_down), mac, ..unit });
                }
            }
            _ => units
                .last_mut()
                .filter(|_| is_in_unit)
                .into_iter()
                .for_each(|unit| describe(unit, &words)),
        }
    }
    device.interfaces.append(&mut units);
    Ok(())
}

fn describe(unit: &mut InterfaceFacts, words: &[&str]) {
    match *words {
        ["Flags:", ref flags @ ..]
            if flags.iter().any(|flag| flag.ends_with("Down") || *flag == "Disabled") =>
        {
            unit.is_down = Some(true)
        }
        ["Destination:", subnet, "Local:", address, ..] => {
            let length = subnet.rsplit_once('/').map(|(_, length)| length);
            unit.addresses.extend(length.map_or_else(
                || interface_address(address),
                |length| address_with_mask(address, length),
            ));
        }
        ["Local:", address, ..] => unit.addresses.extend(interface_address(address)),
        ["Protocol", "eth-switch", ..] => unit.is_switched = true,
        ["Protocol", "aenet", "AE", "bundle:", bundle, ..] => unit.bundle = Some(bundle.to_owned()),
        _ => {}
    }
}
