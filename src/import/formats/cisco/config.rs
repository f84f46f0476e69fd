//! A running configuration of IOS, IOS-XR, NX-OS or EOS, or a part of one such as a lone list.
//!
//! Routes come from the tables, so only what those do not tell is read: interfaces, lists, tunnels,
//! and the features that are not modelled.

use super::features::UnmodelledFeatures;
use super::interfaces::set_tunnel_mode;
use super::lists::ListReader;
use crate::error::{Error, Problems};
use crate::header::CellError;
use crate::import::formats::capture::Printout;
use crate::import::formats::linux::word_after;
use crate::import::formats::value_names::{number_below, value_range};
use crate::import::model::{
    Configuration, Device, DeviceOverlay, DoubtedTraffic, Guard, GuardKind, ListName, Platform,
    Port, TunnelSource, VniUse, address_with_mask, interface_address, usable_address,
};
use crate::network::{Encapsulation, Gap};

#[rustfmt::skip]
const MARKS: [(&str, Platform); 14] = [
    ("IOS XR Configuration", Platform::IosXr), ("ipv4 access-list ", Platform::IosXr), ("\n ipv4 address ", Platform::IosXr),
    ("!Command: show", Platform::Nxos), ("\nfeature ", Platform::Nxos), ("\nvrf context ", Platform::Nxos), (" Bios:version", Platform::Nxos),
    ("! Command: show", Platform::Eos), ("\nvrf instance ", Platform::Eos), ("\ntransceiver qsfp", Platform::Eos), ("IP Access List ", Platform::Eos),
    ("Current configuration", Platform::Ios), ("Extended IP access list", Platform::Ios), ("access-list extended ", Platform::Ios),
];

struct ConfigReader<'a> {
    device: &'a mut Device,
    features: UnmodelledFeatures,
    /// The last line that was not indented.
    heading: Vec<&'a str>,
    /// The line before, within that.
    subheading: Vec<&'a str>,
    /// The VLANs that a VLAN access map filters, each with its origin.
    mapped_vlans: Vec<(u16, String)>,
}

pub fn read_configuration<'a>(
    printout: &Printout<'a>,
    device: &'a mut Device,
) -> Result<(), Error> {
    let platform = MARKS.iter().find(|mark| printout.text.contains(mark.0)).map(|mark| mark.1);
    let (mut lists, mut problems) = (ListReader::default(), Problems::default());
    // A list that tells no platform has a heading that IOS does not write.
    lists.wants_all_flags = matches!(platform, Some(Platform::Nxos | Platform::Eos) | None);
    device.platform = device.platform.max(platform);
    let margin = printout
        .whole_lines()
        .map(|(_, line)| line.len() - line.trim_ascii_start().len())
        .min()
        .unwrap_or(0);
    let mut reader = ConfigReader {
        device,
        features: UnmodelledFeatures::default(),
        heading: Vec::new(),
        subheading: Vec::new(),
        mapped_vlans: Vec::new(),
    };
    let mut lines = printout.whole_lines().map(|(number, line)| (number, &line[margin..]));
    while let Some((number, line)) = lines.next() {
        let origin = || format!("{}:{number}", printout.file);
        if let Some(end) = banner_end(line) {
            if !lines
                .any(|(_, line)| if end == "EOF" { line.trim() == end } else { line.contains(end) })
            {
                problems.push(printout.problem(
                    number,
                    CellError::new(
                        "this banner does not end",
                        "check that the configuration is whole",
                    ),
                ));
            }
            continue;
        }
        match lists.take(line, origin) {
            Ok(true) if line.starts_with([' ', '\t', '!']) => {}
            Ok(true) => reader.heading.clear(),
            Ok(false) => reader.take(line, origin()),
            Err(error) => problems.push(printout.problem(number, error).quoting(line.trim())),
        }
    }
    for (vlan, origin) in reader.mapped_vlans {
        let kind = GuardKind::Doubt(
            Gap::Firewall,
            "a VLAN access map".to_owned(),
            DoubtedTraffic::Transit,
        );
        let guards = [true, false]
            .map(|is_inbound| Guard { is_inbound, kind: kind.clone(), origin: origin.clone() })
            .to_vec();
        reader.device.ports.push(Port { guards, ..Port::named(&format!("Vlan{vlan}"), origin) });
    }
    reader.features.finish(reader.device);
    lists.finish(reader.device);
    problems.into_result()
}

/// What ends a banner that begins on this line and goes on.
fn banner_end(line: &str) -> Option<&str> {
    let rest =
        line.strip_prefix("banner ")?.trim().split_once(' ').map_or("", |(_, rest)| rest.trim());
    let length =
        if rest.starts_with("^C") { 2 } else { rest.chars().next().map_or(0, char::len_utf8) };
    let (mark, text) = rest.split_at(length);
    if mark.is_empty() { Some("EOF") } else { (!text.contains(mark)).then_some(mark) }
}

/// The numbers of `10,20-22`.
fn vlans_in(text: &str) -> impl Iterator<Item = u16> {
    let range = |item: &str| value_range(item, '-', |word| number_below(word, 12));
    text.split(',').filter_map(range).flat_map(|range| range.lo() as u16..=range.hi() as u16)
}

impl<'a> ConfigReader<'a> {
    fn take(&mut self, line: &'a str, origin: String) {
        let words: Vec<&str> = line.split_whitespace().collect();
        if words.first().is_none_or(|word| word.starts_with('!')) {
            return;
        } else if !line.starts_with([' ', '\t']) {
            self.take_heading(&words, origin);
            self.heading = words;
            return;
        }
        self.features.take_line(&self.heading, &words);
        let device = &mut *self.device;
        match (&self.heading[..], &words[..]) {
            (["interface", name, ..], _)
                if name.to_lowercase().starts_with("vxlan") || name.starts_with("nve") =>
            {
                take_vtep(&mut device.overlay, name, &words)
            }
            (["interface", ..], _) if let Some(port) = device.ports.last_mut() => {
                take_setting(port, &words, &self.subheading, &origin);
                self.features.take_use(port, &words, origin);
            }
            (
                ["vlan", vlans] | ["vlan", "configuration", vlans],
                ["vn-segment", vni] | ["member", .., "vni", vni],
            ) => vlans_in(vlans).for_each(|vlan| device.overlay.add_vni(vni, VniUse::Vlan(vlan))),
            (["vrf", "context", name], ["vni", vni, ..]) => {
                device.overlay.add_vni(vni, VniUse::Vrf((*name).to_owned()))
            }
            (["mpls", "ldp"], ["interface", name]) => {
                device.ports.push(Port { is_labelled: true, ..Port::named(name, origin) })
            }
            (["router", "hsrp" | "vrrp"], ["interface", name]) => {
                device.ports.push(Port::named(name, origin))
            }
            (["router", "hsrp" | "vrrp"], ["address", .., address] | ["address", address, ..])
                if let Some((port, address)) =
                    device.ports.last_mut().zip(usable_address(address)) =>
            {
                port.standby_addresses.push(address)
            }
            (
                ["system", "control-plane"] | ["control-plane"],
                [family, "access-group", name, more @ ..],
            ) => {
                let kind = GuardKind::List(ListName {
                    name: (*name).to_owned(),
                    is_ipv6: *family == "ipv6",
                });
                device.own_guards.push((
                    word_after(more, "vrf").unwrap_or_default().to_owned(),
                    Guard { is_inbound: true, kind, origin },
                ));
            }
            _ => {}
        }
        if matches!(words[0], "hsrp" | "vrrp" | "vrrpv3")
            || line.len() - line.trim_start().len() < 3 && !matches!(words[0], "address")
        {
            self.subheading = words;
        }
    }

    fn take_heading(&mut self, words: &[&str], origin: String) {
        let device = &mut *self.device;
        self.features.take_heading(words);
        self.subheading.clear();
        match *words {
            ["hostname" | "switchname", _] => device.configuration = Configuration::Whole,
            ["interface", "preconfigure", name] | ["interface", name, ..] => {
                device.configuration = device.configuration.max(Configuration::Excerpt);
                device.ports.push(Port::named(name, origin));
            }
            ["vlan", "filter", _, "vlan-list", vlans] => {
                self.mapped_vlans.extend(vlans_in(vlans).map(|vlan| (vlan, origin.clone())))
            }
            _ => {}
        }
    }
}

fn take_vtep(overlay: &mut DeviceOverlay, name: &str, words: &[&str]) {
    overlay.interface = Some(name.to_owned());
    match *words.strip_prefix(&["vxlan"]).unwrap_or(words) {
        ["source-interface", source, ..] | ["mlag", "source-interface", source]
            if source != "hold-down-time" =>
        {
            overlay.sources.push(TunnelSource::parse(source))
        }
        ["udp-port", port] => overlay.port = port.parse().ok(),
        ["vrf", vrf, "vni", vni] | ["member", "vni", vni, "vrf", vrf] => {
            overlay.add_vni(vni, VniUse::Vrf(vrf.to_owned()))
        }
        ["vlan", vlans, "vni", vnis] => {
            let range = |item: &str| value_range(item, '-', |word| number_below(word, 24));
            let numbers =
                vnis.split(',').filter_map(range).flat_map(|range| range.lo()..=range.hi());
            vlans_in(vlans)
                .zip(numbers)
                .for_each(|(vlan, vni)| overlay.add_vni(&vni.to_string(), VniUse::Vlan(vlan)));
        }
        _ => {}
    }
}

/// `subheading` is the line that this one may be under.
fn take_setting(port: &mut Port, words: &[&str], subheading: &[&str], origin: &str) {
    let is_in_group = matches!(subheading, ["hsrp" | "vrrp" | "vrrpv3", group, ..] if group.parse::<u16>().is_ok());
    match *words {
        ["ip" | "address", address, ..]
            if is_in_group && let Some(address) = interface_address(address) =>
        {
            port.standby_addresses.push(address.addr())
        }
        ["standby" | "vrrp" | "glbp", .., "ip" | "ipv4" | "ipv6", address]
        | ["standby" | "vrrp" | "glbp", .., "ip" | "ipv4", address, "secondary"] => {
            port.standby_addresses.extend(interface_address(address).map(|own| own.addr()));
        }
        ["ip" | "ipv4", "unnumbered", donor] | ["ip", "address", "unnumbered", donor] => {
            port.donor = Some(donor.to_owned())
        }
        ["ip" | "ipv4" | "ipv6", "address", "virtual", address, ref more @ ..]
        | ["ip" | "ipv6", "virtual-router", "address", address, ref more @ ..]
        | ["ip" | "ipv4" | "ipv6", "address", address, ref more @ ..] => {
            let masked = more.first().and_then(|mask| address_with_mask(address, mask));
            port.addresses.extend(
                masked
                    .or_else(|| interface_address(address))
                    .filter(|_| !more.contains(&"eui-64") && !more.contains(&"eui64")),
            );
        }
        ["vrf", name]
        | ["vrf", "forwarding" | "member", name]
        | ["ip", "vrf", "forwarding", name] => port.master = name.to_owned(),
        ["shutdown"] if !is_in_group => port.is_down = Some(true),
        ["switchport", "access", "vlan", vlan] => {
            (port.is_switched, port.vlan) = (true, vlan.parse().ok())
        }
        ["switchport", "mode", "trunk"] => (port.is_switched, port.is_trunk) = (true, true),
        ["switchport", ..] => port.is_switched = true,
        ["channel-group", number, ..] => port.bundle = Some(format!("Port-channel{number}")),
        ["bundle", "id", number, ..] => port.bundle = Some(format!("Bundle-Ether{number}")),
        ["mpls", "ip"] | ["mpls", "ip", "forwarding"] => port.is_labelled = true,
        ["tunnel", "source", .., source] => {
            port.tunnel.source = Some(TunnelSource::parse(source));
            port.tunnel.encapsulation.get_or_insert(Encapsulation::Gre);
        }
        ["tunnel", "destination", remote] => port.tunnel.remote = usable_address(remote),
        ["tunnel", "mode", ref mode @ ..] => set_tunnel_mode(&mut port.tunnel, mode),
        ["tunnel", "protection" | "ipsec", ..] => port.tunnel.is_opaque = true,
        ["tunnel", "vrf" | "use-vrf", name] | ["tunnel", "underlay", "vrf", name] => {
            port.tunnel.underlay = Some(name.to_owned())
        }
        [
            family @ ("ip" | "ipv4" | "ipv6"),
            "port",
            "access-group" | "traffic-filter",
            ref more @ ..,
        ]
        | [family @ ("ip" | "ipv4" | "ipv6"), "access-group" | "traffic-filter", ref more @ ..] => {
            let Some(way) =
                more.iter().rposition(|word| ["in", "out", "ingress", "egress"].contains(word))
            else {
                return;
            };
            let (is_inbound, origin) = (more[way].starts_with("in"), origin.to_owned());
            let kind = match more[..way] {
                [name] => {
                    GuardKind::List(ListName { name: name.to_owned(), is_ipv6: family == "ipv6" })
                }
                _ => GuardKind::Doubt(
                    Gap::Condition,
                    format!("`{}`", words.join(" ")),
                    DoubtedTraffic::Transit,
                ),
            };
            port.guards.push(Guard { is_inbound, kind, origin });
        }
        ["mac", .., "access-group", _, way] => {
            let kind = GuardKind::Doubt(
                Gap::Condition,
                format!("`{}`", words.join(" ")),
                DoubtedTraffic::Transit,
            );
            port.guards.push(Guard { is_inbound: way != "out", kind, origin: origin.to_owned() });
        }
        _ => {}
    }
}
