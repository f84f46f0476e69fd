//! The one route that `show ip route ADDRESS` prints.

use crate::error::Error;
use crate::import::files::CommandOutput;
use crate::import::model::{Device, parse_address};
use crate::import::platforms::common::route_attributes;
use crate::import::syntax::TextRoutes;
use crate::input::snapshot::parse_prefix;

/// `Routing entry for PREFIX`, with its descriptor blocks.
pub fn read_routing_entry(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let mut routes = TextRoutes::new(output, route_attributes);
    for (number, line) in output.lines() {
        let pieces: Vec<&str> = line.trim_start_matches('*').split(',').map(str::trim).collect();
        let interface =
            pieces.iter().find_map(|piece| piece.strip_prefix("via ")).unwrap_or_default();
        if let Some(name) = line.strip_prefix("Routing Table: ").or(line.strip_prefix("VRF: ")) {
            routes.enter_vrf(name);
        } else if let Some(prefix) = pieces[0].strip_prefix("Routing entry for ") {
            routes.begin(
                parse_prefix(prefix)
                    .map_err(|error| output.problem(number, error).quoting(line))?,
                number,
            );
        } else if let Some(protocol) = pieces[0].strip_prefix("Known via ") {
            routes.push(match protocol.trim_matches('"') {
                "connected" => "C",
                "local" => "L",
                "static" => "S",
                _ => "O",
            });
        } else if pieces[0].starts_with("directly connected")
            || parse_address(pieces[0].split(' ').next().unwrap_or_default()).is_ok()
        {
            routes.push(&format!(
                "{}{}, {interface}",
                if pieces[0].starts_with("directly") { "" } else { "via " },
                pieces[0]
            ));
        }
    }
    let had_whole_table = device.coverage.has_whole_table;
    routes.finish(device)?;
    device.coverage.has_whole_table = had_whole_table;
    device.coverage.note(Some("one prefix".to_owned()));
    Ok(())
}
