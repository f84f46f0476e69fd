//! The output of `sysctl`, which shows whether the kernel forwards and checks sources.

use crate::error::Error;
use crate::header::Family;
use crate::import::files::CommandOutput;
use crate::import::model::{Device, RoutingOff, RoutingScope, SourceCheck};
use crate::import::platforms::driver::Line;

pub fn is_sysctl_text(line: &Line) -> bool {
    matches!(line.words[..], [name, "=", ..] if name.contains('.'))
        && line.output_has_any(&["net.ipv4.", "net.ipv6."])
}

pub fn read_sysctl(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    // `ip_forward` only presets the switches of the interfaces, so those count where they are shown.
    let is_of_interface = |name: &str| !["all", "default"].contains(&name);
    let shows_interfaces = output.lines().any(|(_, line)| {
        line.strip_prefix("net.ipv4.conf.")
            .and_then(|rest| rest.split_once(".forwarding ="))
            .is_some_and(|(name, _)| is_of_interface(name))
    });
    for (number, line) in output.lines() {
        let Some((name, value)) = line.split_once(" = ") else { continue };
        let origin = format!("{}:{number}", output.file);
        let (family, scope) = match name.split('.').collect::<Vec<_>>()[..] {
            ["net", "ipv4", "ip_forward"] | ["net", "ipv4", "conf", "all", "forwarding"]
                if !shows_interfaces =>
            {
                (Family::Ipv4, RoutingScope::Device)
            }
            // The dot of a name such as `eth0.10` is printed as a slash.
            ["net", "ipv4", "conf", interface, "forwarding"] if is_of_interface(interface) => {
                (Family::Ipv4, RoutingScope::Interface(interface.replace('/', ".")))
            }
            ["net", "ipv6", "conf", "all", "forwarding"] => (Family::Ipv6, RoutingScope::Device),
            ["net", "ipv4", "conf", interface, "rp_filter"]
                if value != "0" && interface != "default" =>
            {
                let interface = is_of_interface(interface).then(|| interface.replace('/', "."));
                device.firewall.source_checks.push(SourceCheck {
                    interface,
                    is_strict: value != "2",
                    origin,
                });
                continue;
            }
            ["net", "ipv4", "conf", interface, "accept_local"] if interface != "default" => {
                device.firewall.accepts_own_sources |= value != "0";
                continue;
            }
            ["net", "ipv4", "vs", "conntrack"] => {
                device.firewall.tracks_ipvs = Some(value != "0");
                continue;
            }
            _ => continue,
        };
        device.shows_routing = true;
        if value == "0" {
            device.routing_off.push(RoutingOff {
                scope,
                family,
                reason: format!("has `{line}`"),
                origin,
            });
        }
    }
    Ok(())
}
