//! The small tables of NX-OS as JSON or XML: interfaces, VRFs, ARP, LLDP, CDP, HSRP and VXLAN.

use super::nve::nve_use;
use crate::error::Error;
use crate::import::files::CommandOutput;
use crate::import::model::{
    Device, InterfaceFacts, VniUse, address_with_mask, interface_address, parse_mac, usable_address,
};
use crate::import::syntax::{Element, parse_tree};

/// Each row's name belongs to one command, so it is safe to look for all of them in any output.
pub fn read_nxos_tables(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let tree = parse_tree(output, None)?;
    let root = tree.root();
    device.interfaces.extend(root.all("ROW_intf").map(ip_interface));
    device.interfaces.extend(root.all("ROW_interface").map(interface));
    for row in root.all("ROW_interface") {
        device.add_speed(&row.get("interface"), &row.get("eth_bw"), 1e3);
    }
    for row in root.all("ROW_if").filter(|row| row.has("vrf_name")) {
        device.interfaces.push(InterfaceFacts {
            master: row.get("vrf_name").into_owned(),
            ..InterfaceFacts::named(&row.get("if_name"), row.origin())
        });
    }
    for row in root.all("ROW_grp_detail") {
        let standby_addresses =
            usable_address(&row.get_any(&["sh_vip", "sh_vip_v6"])).into_iter().collect();
        device.interfaces.push(InterfaceFacts {
            standby_addresses,
            ..InterfaceFacts::named(&row.get("sh_if_index"), row.origin())
        });
    }
    for row in root.all("ROW_adj") {
        let is_remote = row.get("phy-intf").starts_with("nve");
        device.add_arp(
            &row.get("intf-out"),
            &row.get_any(&["ip-addr-out", "ipv6-addr"]),
            &row.get("mac"),
            is_remote,
        );
    }
    for row in root.all("ROW_nbor").chain(root.all("ROW_nbor_detail")) {
        device.add_lldp_neighbour(
            &row.get("l_port_id"),
            &row.get_any(&["sys_name", "chassis_id"]),
            &row.get("port_id"),
        );
    }
    // On the management network every device sees every other, though no cable joins them.
    for row in root
        .all("ROW_cdp_neighbor_brief_info")
        .filter(|row| !row.get("intf_id").starts_with("mgmt"))
    {
        device.add_lldp_neighbour(&row.get("intf_id"), &row.get("device_id"), &row.get("port_id"));
    }
    let overlay = &mut device.overlay;
    for row in root.all("ROW_nve_if") {
        overlay.interface = Some(row.get("if-name").into_owned());
        overlay.add_source(&row.get("primary-ip"));
        overlay.shared_source = usable_address(&row.get("secondary-ip"));
    }
    for row in root.all("ROW_nve_vni") {
        if let Some(used) = nve_use(&row.get("type")) {
            overlay.add_vni(&row.get("vni"), used);
        }
    }
    for row in root.all("ROW_vrf").filter(|row| row.has("vrf_name")) {
        overlay.add_vni(&row.get("vni"), VniUse::Vrf(row.get("vrf_name").into_owned()));
    }
    Ok(())
}

fn ip_interface(row: Element) -> InterfaceFacts {
    let mut port = InterfaceFacts::named(&row.get("intf-name"), row.origin());
    port.master = row.get("vrf-name-out").into_owned();
    port.is_down = row.has("proto-state").then(|| {
        ["proto-state", "link-state", "admin-state"].iter().any(|state| row.get(state) == "down")
    });
    port.donor = Some(row.get("unnum-intf").into_owned()).filter(|donor| !donor.is_empty());
    let length = row.get("masklen");
    if port.donor.is_none() {
        port.addresses.extend(
            address_with_mask(&row.get("prefix"), &length).or_else(|| {
                interface_address(&row.get("prefix")).filter(|own| own.addr().is_ipv4())
            }),
        );
    }
    for secondary in row.all("ROW_secondary_address") {
        let numbered = |stem: &str| {
            secondary
                .children()
                .find(|child| child.name().starts_with(stem))
                .map(Element::text)
                .unwrap_or_default()
        };
        port.addresses.extend(address_with_mask(&numbered("prefix"), &numbered("masklen")));
    }
    let of_ipv6 =
        ["addr", "sec-prefix", "linklocal-addr"].into_iter().flat_map(|name| row.all(name));
    port.addresses.extend(of_ipv6.filter_map(|address| interface_address(&address.text())));
    port
}

fn interface(row: Element) -> InterfaceFacts {
    let mut port = InterfaceFacts::named(&row.get("interface"), row.origin());
    let state = row.get_any(&["state", "svi_line_proto", "svi_admin_state"]);
    let mode = row.get_any(&["portmode", "eth_mode"]);
    port.is_down = (!state.is_empty()).then(|| state != "up" && state != "connected");
    port.mac = parse_mac(&row.get_any(&["eth_hw_addr", "svi_mac"]));
    port.addresses.extend(address_with_mask(
        &row.get_any(&["eth_ip_addr", "svi_ip_addr"]),
        &row.get_any(&["eth_ip_mask", "svi_ip_mask"]),
    ));
    port.is_switched = mode == "access" || mode == "trunk";
    port.is_trunk = mode == "trunk";
    port.vlan = row.get("vlan").parse().ok().filter(|_| mode == "access");
    port.bundle =
        row.get("portchan").parse::<u32>().ok().map(|number| format!("port-channel{number}"));
    port
}
