//! `show nve interface` and `show nve vni` as text.

use crate::error::Error;
use crate::import::files::CommandOutput;
use crate::import::model::{Device, VniUse, usable_address};
use crate::import::syntax::word_after;

/// `show nve interface` and `show nve vni`.
pub fn read_nve(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    for (_, line) in output.lines() {
        let words: Vec<&str> =
            line.split([' ', ',', '(', ')']).filter(|word| !word.is_empty()).collect();
        match words[..] {
            ["Interface:", name, ..] => device.overlay.interface = Some(name.to_owned()),
            ["Source-Interface:" | "source-interface:", ..] => {
                device.overlay.add_source(word_after(&words, "primary:").unwrap_or_default());
                device.overlay.shared_source =
                    word_after(&words, "secondary:").and_then(usable_address);
            }
            [name, vni, ..] if name.starts_with("nve") => {
                nve_use(line).into_iter().for_each(|used| device.overlay.add_vni(vni, used))
            }
            _ => {}
        }
    }
    Ok(())
}

/// Parses `L3 [red]` or `L2 [10]`.
pub fn nve_use(text: &str) -> Option<VniUse> {
    let (layer, rest) = text.split_once(" [")?;
    let name = rest.split_once(']')?.0;
    match layer.rsplit(' ').next()? {
        "L3" => Some(VniUse::Vrf(name.to_owned())).filter(|_| name != "--"),
        "L2" => name.parse().ok().map(VniUse::Vlan),
        _ => None,
    }
}
