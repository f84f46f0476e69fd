//! The small tables of Junos: interfaces, ARP, LLDP and EVPN.
//!
//! Addresses are taken from the routes and not from here, since the list of interfaces also has
//! those of internal networks.

use super::routes::junos_prefix;
use crate::error::Error;
use crate::import::files::CommandOutput;
use crate::import::model::{
    Device, DeviceOverlay, InterfaceFacts, VniUse, Vtep, parse_mac, usable_address,
};
use crate::import::syntax::{Element, parse_tree};

/// Each element's name belongs to one command, so it is safe to look for all of them in any output.
pub fn read_junos_tables(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let tree = parse_tree(output, None)?;
    let root = tree.root();
    for physical in root.all("physical-interface") {
        let is_down = |it: Element| {
            ["admin-status", "oper-status"].iter().any(|state| it.get(state) == "down")
                || it.members("if-config-flags").any(|flag| flag.name().ends_with("-down"))
        };
        for unit in
            physical.each("logical-interface").filter(|unit| !is_internal(&unit.get("name")))
        {
            let mut port = InterfaceFacts::named(&unit.get("name"), unit.origin());
            port.is_down = Some(is_down(physical) || is_down(unit));
            port.mac = parse_mac(&physical.get("current-physical-address"));
            port.is_switched = unit
                .all("address-family-name")
                .any(|family_word| family_word.text() == "eth-switch");
            port.donor = unit
                .all("unnumbered-family-donor-interface-name")
                .next()
                .map(|donor| donor.text().into_owned());
            port.bundle =
                unit.all("ae-bundle-name").next().map(|bundle| bundle.text().into_owned());
            for end in unit.each("vtep-info").filter(|end| end.get("vtep-type") == "Source") {
                device.overlay.add_source(&end.get("vtep-address"));
            }
            if unit.has("address-family") {
                device.interfaces.push(port);
            }
        }
    }
    for entry in root.all("arp-table-entry").chain(root.all("ipv6-nd-entry")) {
        let interfaces = entry.get_any(&["interface-name", "ipv6-nd-interface-name"]);
        let mac = entry.get_any(&["mac-address", "ipv6-nd-neighbor-l2-address"]);
        let address = entry.get_any(&["ip-address", "ipv6-nd-neighbor-address"]);
        device.add_arp(
            interfaces.split(' ').next().unwrap_or_default(),
            &address,
            &mac,
            interfaces.contains("[vtep") || interfaces.contains("[.local"),
        );
    }
    for heard in root.all("lldp-neighbor-information") {
        // A port's id may be a mere number, and its description is then its name by default.
        let id =
            Some(heard.get("lldp-remote-port-id")).filter(|id| id.starts_with(char::is_alphabetic));
        let far = id.unwrap_or_else(|| heard.get("lldp-remote-port-description"));
        device.add_lldp_neighbour(
            &heard.get_any(&["lldp-local-interface", "lldp-local-port-id"]),
            &heard.get("lldp-remote-system-name"),
            &far,
        );
    }
    read_evpn(root, &mut device.overlay);
    Ok(())
}

/// Junos makes units such as `.32767` for its own use.
pub fn is_internal(unit: &str) -> bool {
    unit.rsplit_once('.')
        .and_then(|(_, number)| number.parse::<u32>().ok())
        .is_some_and(|number| number >= 16383)
}

fn read_evpn(root: Element, overlay: &mut DeviceOverlay) {
    for address in root.all("source-vtep-address") {
        overlay.add_source(&address.text());
    }
    for context in root.all("evpn-l3-context") {
        overlay.add_vni(
            &context.get("context-vni"),
            VniUse::Vrf(context.get("context-name").into_owned()),
        );
        for address in context.all("vtep-address").take(1) {
            overlay.add_source(&address.text());
        }
    }
    for irb in root.all("irb-interface").filter(|irb| irb.has("irb-interface-name")) {
        overlay.add_vni(
            &irb.get("irb-interface-vni-id"),
            VniUse::Interface(irb.get("irb-interface-name").into_owned()),
        );
    }
    for context in root.all("evpn-pfxdb-l3-context") {
        for entry in context.all("evpn-pfxdb-evpn-ip-entry") {
            let Some(prefix) = junos_prefix(&entry.get("entry-prefix")) else { continue };
            let offers = entry
                .each("evpn-pfxdb-evpn-ip-adv")
                .filter(|offer| ["", "Accepted"].contains(&&*offer.get("adv-ip-route-status")));
            let vtep = |offer: Element| {
                Some(Vtep::new(
                    usable_address(&offer.get("adv-bgp-nexthop"))?,
                    offer.get("adv-vni").parse().ok(),
                ))
            };
            overlay.routes.insert(
                (context.get("context-name").into_owned(), prefix.into()),
                offers.filter_map(vtep).collect(),
            );
        }
    }
}

/// `show evpn ip-prefix-database`.
pub fn read_prefix_database(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let mut vrf = "";
    let mut prefix = None;
    for (_, line) in output.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["L3", "context:", name] => vrf = name,
            [first, _] => prefix = junos_prefix(first),
            [_, vni, _, remote] | [_, vni, _, remote, "Accepted", ..]
                if let Some((prefix, remote)) = prefix.zip(usable_address(remote)) =>
            {
                device
                    .overlay
                    .routes
                    .entry((vrf.to_owned(), prefix.into()))
                    .or_default()
                    .push(Vtep::new(remote, vni.parse().ok()));
            }
            _ => {}
        }
    }
    Ok(())
}

/// `show interfaces terse`.
pub fn read_terse_interfaces(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    for (number, line) in output.lines() {
        if let [name, admin @ ("up" | "down"), link, family_word, ..] =
            line.split_whitespace().collect::<Vec<_>>()[..]
            && !is_internal(name)
        {
            let is_down = Some(admin == "down" || link == "down");
            device.interfaces.push(InterfaceFacts {
                is_down,
                is_switched: family_word == "eth-switch",
                ..InterfaceFacts::named(name, format!("{}:{number}", output.file))
            });
        }
    }
    Ok(())
}
