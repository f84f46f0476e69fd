//! What `show ip route` prints on a switch that does not route: its default gateway, and the ICMP
//! redirects that it has been sent. Such a switch is a host on its LAN.

use crate::error::Error;
use crate::header::Family;
use crate::import::files::CommandOutput;
use crate::import::model::{
    BatchBuilder, Device, NextHop, RouteAttributes, RoutingOff, RoutingScope, TableRank,
    parse_address,
};
use crate::import::platforms::driver::Line;
use crate::network::RouteKind;

pub fn is_default_gateway(line: &Line) -> bool {
    line.text.starts_with("Default gateway is ") && line.head_has("Total Uses")
}

/// Its subnets are not listed, and come from the addresses of its interfaces.
pub fn read_default_gateway(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let mut batch = BatchBuilder::new(output.file);
    for (number, line) in output.lines() {
        let Some(gateway) = line.strip_prefix("Default gateway is ") else { continue };
        let hop = match gateway {
            "not set" => NextHop::Throw,
            _ => NextHop::Recursive {
                address: parse_address(gateway)
                    .map_err(|error| output.problem(number, error).quoting(line))?,
                vrf: None,
            },
        };
        let attributes = RouteAttributes {
            is_static: true,
            kind: RouteKind::Static,
            ..RouteAttributes::of_entry("", TableRank::Plain, vec![hop])
        };
        batch.add_default(Family::Ipv4, attributes, number);
        let reason = "has only a default gateway".to_owned();
        device.routing_off.push(RoutingOff {
            scope: RoutingScope::Device,
            family: Family::Ipv4,
            reason,
            origin: format!("{}:{number}", output.file),
        });
    }
    device.shows_routing = true;
    device.batches.push(batch.finish());
    Ok(())
}
