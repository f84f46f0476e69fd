//! The speed in the output of `ethtool INTERFACE`. One output may have several interfaces.

use crate::error::Error;
use crate::import::files::CommandOutput;
use crate::import::model::Device;
use crate::import::platforms::driver::Line;

pub fn is_ethtool_text(line: &Line) -> bool {
    matches!(line.words[..], ["Settings", "for", name] if name.ends_with(':'))
}

pub fn read_ethtool(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let mut interface = "";
    for (_, line) in output.lines() {
        if let Some(name) = line.strip_prefix("Settings for ") {
            interface = name.trim_end_matches(':');
        } else if let Some(speed) = line.strip_prefix("Speed: ") {
            device.add_speed(interface, speed.trim_end_matches("Mb/s"), 1e6);
        }
    }
    Ok(())
}
