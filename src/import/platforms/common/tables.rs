//! The small tables of switches that have a row for each interface, VRF, neighbour or VNI.

use crate::import::formats::capture::Printout;
use crate::import::formats::linux::word_after;
use crate::import::formats::nxos::nve_use;
use crate::import::formats::table_text::is_chatter;
use crate::import::model::{
    Device, Platform, Port, interface_address, parse_address, parse_mac, usable_address,
};

/// `show ip interface brief`, and SONiC's `show ip interfaces`.
pub fn read_brief_interfaces(printout: &Printout, device: &mut Device) {
    let (mut vrf, mut has_vrf_column, mut master_at) = ("", false, None);
    let first = device.ports.len();
    for (number, line) in printout.whole_lines() {
        let words: Vec<&str> = line.split_whitespace().collect();
        if let Some((_, name)) = line.split_once("Status for VRF ") {
            vrf = name.split('"').nth(1).unwrap_or_default();
        } else if words.first() == Some(&"Interface") {
            (has_vrf_column, master_at) = (line.contains("Vrf-Name"), line.find("Master"));
        } else if let (Some(address), Some(port)) = (
            words.first().and_then(|word| interface_address(word)),
            device.ports[first..].last_mut(),
        ) {
            port.addresses.push(address);
        } else if let [name, ref rest @ ..] = words[..]
            && rest.iter().any(|word| is_state(word))
        {
            let mut port = Port::named(name, format!("{}:{number}", printout.file));
            port.is_down = Some(rest.iter().any(|word| word.to_lowercase().contains("down")));
            let own = rest
                .iter()
                .take_while(|word| !is_state(word))
                .find_map(|word| interface_address(word));
            port.addresses
                .extend(own.filter(|_| !rest.contains(&"unset") && !rest.contains(&"TFTP")));
            let in_column = master_at
                .and_then(|at| line.get(at..))
                .filter(|cell| !cell.starts_with(' '))
                .and_then(|cell| cell.split(' ').next());
            port.master = in_column
                .or(rest.last().copied().filter(|_| has_vrf_column))
                .unwrap_or(vrf)
                .to_owned();
            device.ports.push(port);
        }
    }
    if printout.head().text.contains("Admin/Oper") {
        device.runs(Platform::Sonic);
    }
}

fn is_state(word: &str) -> bool {
    word.to_lowercase().split(['/', '-']).any(|part| part == "up" || part.ends_with("down"))
}

/// `show vrf` of IOS and EOS, whose last column lists interfaces, and `show vrf interface` of NX-OS.
pub fn read_vrf_members(printout: &Printout, device: &mut Device) {
    let (mut is_by_interface, mut vrf) = (false, "");
    let is_interface = |word: &&str| {
        word.starts_with(char::is_uppercase)
            && word.contains(|c: char| c.is_ascii_digit())
            && !word.contains(':')
    };
    let rows = printout.whole_lines().skip_while(|(_, line)| !line.contains("Interface"));
    for (number, line) in rows {
        let mut words: Vec<&str> = line.split([' ', ',']).filter(|word| !word.is_empty()).collect();
        let mut add = |name: &str, vrf: &str| {
            device.ports.push(Port {
                master: vrf.to_owned(),
                ..Port::named(name, format!("{}:{number}", printout.file))
            })
        };
        if words.contains(&"Interface") || words.contains(&"Interfaces") {
            is_by_interface = words[0] == "Interface";
        } else if let ([name, vrf, ..], true) = (&words[..], is_by_interface) {
            add(name, vrf);
        } else if !words.is_empty() && !is_chatter(line.trim()) {
            // The later lines of a row begin far to the right.
            if line.len() - line.trim_start().len() < 8 {
                vrf = words.remove(0);
            }
            words.iter().copied().filter(is_interface).for_each(|name| add(name, vrf));
        }
    }
}

/// `show ip arp` and `show ipv6 neighbors` of any platform: an address, a MAC address and an interface.
pub fn read_arp_table(printout: &Printout, device: &mut Device) {
    for (number, line) in printout.lines() {
        let words: Vec<&str> = line.split([' ', ',']).filter(|word| !word.is_empty()).collect();
        let is_mac = |word: &&str| {
            matches!(word.len(), 14 | 17)
                && parse_mac(word).is_some()
                && parse_address(word).is_err()
        };
        let (Some(address), Some(mac)) =
            (words.iter().find(|word| parse_address(word).is_ok()), words.iter().position(is_mac))
        else {
            continue;
        };
        let is_interface = |word: &&&str| {
            word.starts_with(char::is_alphabetic)
                && word.contains(|c: char| c.is_ascii_digit())
                && parse_address(word).is_err()
        };
        let mut interfaces = words[mac + 1..].iter().filter(is_interface);
        // Junos has the MAC address first, and the host's name before the interface.
        let Some(interface) = (if mac == 0 { interfaces.next_back() } else { interfaces.next() })
        else {
            continue;
        };
        if words[0] == "Internet" && words[mac - 1] == "-" {
            let addresses = interface_address(address).into_iter().collect();
            device.ports.push(Port {
                addresses,
                ..Port::named(interface, format!("{}:{number}", printout.file))
            });
        } else {
            device.add_arp(
                interface,
                address,
                words[mac],
                words.iter().any(|word| word.starts_with("Vx") || word.starts_with("[vtep")),
            );
        }
    }
}

/// `show nve interface` and `show nve vni`.
pub fn read_nve(printout: &Printout, device: &mut Device) {
    for (_, line) in printout.lines() {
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
}

/// `show standby brief`, `show hsrp brief` and `show vrrp brief`, whose last address is the virtual one.
pub fn read_standby_groups(printout: &Printout, device: &mut Device) {
    for (number, line) in printout.lines() {
        let words: Vec<&str> = line.split_whitespace().collect();
        let Some(address) = words.iter().rev().find_map(|word| usable_address(word)) else {
            continue;
        };
        let mut port = Port::named(words[0], format!("{}:{number}", printout.file));
        match words.iter().any(|word| ["active", "master"].contains(&word.to_lowercase().as_str()))
        {
            true => port.addresses.push(address.into()),
            false => port.standby_addresses.push(address),
        }
        device.ports.push(port);
    }
}
