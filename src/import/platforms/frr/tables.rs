//! What FRR tells beside its routes: its configuration, and its VNIs.

use super::capture::Printout;
use crate::import::formats::tree::Element;
use crate::import::model::{Device, DoubtedTraffic, Guard, GuardKind, Platform, Port, VniUse};
use crate::network::Gap;
use std::collections::BTreeSet;

/// Its lists are for routes, so only the sources of routes, the VNIs and policy routing are read.
pub fn read_frr_configuration(printout: &Printout, device: &mut Device) {
    let (mut sources, mut heading) = (BTreeSet::new(), Vec::new());
    for (number, line) in printout.lines() {
        let words: Vec<&str> = line.split_whitespace().collect();
        match (&heading[..], &words[..]) {
            (_, ["router", protocol, ..]) => drop(sources.insert((*protocol).to_owned())),
            (_, ["ip" | "ipv6", "route", ..]) => drop(sources.insert("static".to_owned())),
            (["vrf", name], ["vni", vni, ..]) => {
                device.overlay.add_vni(vni, VniUse::Vrf((*name).to_owned()))
            }
            (["interface", name, ..], ["pbr-policy", map]) => {
                let origin = format!("{}:{number}", printout.file);
                let kind = GuardKind::Doubt(
                    Gap::PolicyRouting,
                    format!("pbr-map {map}"),
                    DoubtedTraffic::Transit,
                );
                device.ports.push(Port {
                    guards: vec![Guard { is_inbound: true, kind, origin: origin.clone() }],
                    ..Port::named(name, origin)
                });
            }
            _ => {}
        }
        if matches!(words[..], ["vrf" | "interface" | "router" | "iface" | "exit-vrf" | "!", ..]) {
            heading = words;
        }
    }
    device.coverage.sources.get_or_insert_default().extend(sources);
    device.runs(Platform::Frr);
}

/// `show evpn vni json`, with or without `detail`.
pub fn read_frr_vni_tree(root: Element, device: &mut Device) {
    for entry in root
        .children()
        .flat_map(|top| std::iter::once(top).chain(top.children()))
        .filter(|entry| entry.has("vni"))
    {
        let (vni, overlay) = (entry.get("vni"), &mut device.overlay);
        overlay.add_source(&entry.get_any(&["localVtepIp", "vtepIp"]));
        if entry.get("type") == "L3" {
            overlay.add_vni(&vni, VniUse::Vrf(entry.get_any(&["vrf", "tenantVrf"]).into_owned()));
        }
        let interfaces = [
            entry.get_any(&["sviIntf", "sviInterface"]),
            entry.get_any(&["vxlanIntf", "vxlanInterface", "vxlanIf"]),
        ];
        interfaces
            .into_iter()
            .filter(|name| !name.is_empty() && name != "None")
            .for_each(|name| overlay.add_vni(&vni, VniUse::Interface(name.into_owned())));
    }
    device.runs(Platform::Frr);
}

/// `show evpn vni` and `show vrf vni`.
pub fn read_frr_vni_text(printout: &Printout, device: &mut Device) {
    for (_, line) in printout.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            [vni, "L3", .., vrf] => device.overlay.add_vni(vni, VniUse::Vrf(vrf.to_owned())),
            [vni, "L2", interface, ..] => {
                device.overlay.add_vni(vni, VniUse::Interface(interface.to_owned()))
            }
            [vrf, vni, _, interface, _, _] => {
                device.overlay.add_vni(vni, VniUse::Vrf(vrf.to_owned()));
                device.overlay.add_vni(vni, VniUse::Interface(interface.to_owned()));
            }
            _ => {}
        }
    }
    device.runs(Platform::Frr);
}
