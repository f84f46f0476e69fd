//! The small tables of EOS as JSON: interfaces, VXLAN, VRFs, ARP, LLDP and virtual routers.

use crate::error::Error;
use crate::import::files::CommandOutput;
use crate::import::model::{
    Device, InterfaceFacts, TunnelConfig, TunnelSource, VniUse, address_with_mask,
    interface_address, parse_mac, usable_address,
};
use crate::import::platforms::common::set_tunnel_mode;
use crate::import::syntax::{Element, parse_tree};

/// Each top-level key belongs to one command, so it is safe to look for all of them in any output.
pub fn read_eos_tables(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let tree = parse_tree(output, None)?;
    let root = tree.root();
    for interface in
        root.all("interfaces").flat_map(Element::children).filter(|it| it.has("lineProtocolStatus"))
    {
        read_interface(interface, device);
    }
    for vrf in root.all("vrfs").flat_map(Element::children) {
        for name in ["interfaces", "interfacesV4", "interfacesV6"]
            .into_iter()
            .flat_map(|key| vrf.each(key))
            .filter(|name| !name.text().is_empty())
        {
            device.interfaces.push(InterfaceFacts {
                master: vrf.name().into_owned(),
                ..InterfaceFacts::named(&name.text(), name.origin())
            });
        }
    }
    for entry in root.all("ipV4Neighbors").chain(root.all("ipV6Neighbors")) {
        let interfaces = entry.get("interface");
        let own = interfaces.split(',').next().unwrap_or_default();
        device.add_arp(
            own,
            &entry.get("address"),
            &entry.get("hwAddress"),
            interfaces.contains(", Vx"),
        );
    }
    for neighbours in root.all("lldpNeighbors") {
        device.add_lldp_neighbour(
            &neighbours.get("port"),
            &neighbours.get("neighborDevice"),
            &neighbours.get("neighborPort"),
        );
        for (port, heard) in neighbours
            .children()
            .flat_map(|port| port.each("lldpNeighborInfo").map(move |heard| (port, heard)))
        {
            let far = heard.all("interfaceId").next().map(Element::text).unwrap_or_default();
            device.add_lldp_neighbour(&port.name(), &heard.get("systemName"), &far);
        }
    }
    for router in root.all("virtualRouters") {
        let mut port = InterfaceFacts::named(&router.get("interface"), router.origin());
        port.addresses
            .extend(router.all("ip").filter_map(|address| interface_address(&address.text())));
        port.standby_addresses.extend(
            router
                .each("virtualIp")
                .chain(router.each("virtualIpSecondary"))
                .filter_map(|address| usable_address(&address.text())),
        );
        device.interfaces.push(port);
    }
    Ok(())
}

fn read_interface(interface: Element, device: &mut Device) {
    let mut port = InterfaceFacts::named(&interface.name(), interface.origin());
    port.is_down = Some(interface.get("lineProtocolStatus") != "up");
    port.mac = parse_mac(&interface.get("physicalAddress"));
    device.add_speed(&port.name, &interface.get("bandwidth"), 1.0);
    port.master = interface.get("vrf").into_owned();
    port.is_switched = interface.get("forwardingModel") == "bridged";
    port.donor = interface
        .all("unnumberedIntf")
        .next()
        .map(|donor| donor.text().into_owned())
        .filter(|donor| !donor.is_empty());
    let of_ipv4 = [
        "primaryIp",
        "virtualIp",
        "secondaryIpsOrderedList",
        "virtualSecondaryIpsOrderedList",
        "ipAddr",
    ]
    .into_iter()
    .flat_map(|key| interface.all(key));
    port.addresses.extend(
        of_ipv4
            .filter(|_| port.donor.is_none())
            .filter_map(|own| address_with_mask(&own.get("address"), &own.get("maskLen"))),
    );
    for own in interface.all("linkLocalIp6").chain(interface.all("globalUnicastIp6s")) {
        port.addresses.extend(address_with_mask(
            &own.get("address"),
            own.get("subnet").rsplit('/').next().unwrap_or_default(),
        ));
    }
    for member in interface.members("memberInterfaces") {
        device.interfaces.push(InterfaceFacts {
            bundle: Some(port.name.clone()),
            ..InterfaceFacts::named(&member.name(), member.origin())
        });
    }
    if let Some(remote) = usable_address(&interface.get_any(&["tunnelDst", "tunnelDestination"])) {
        let mode = interface.get("tunnelMode").to_lowercase();
        let source = usable_address(&interface.get_any(&["tunnelSrc", "tunnelSource"]))
            .map(TunnelSource::Address);
        port.tunnel = TunnelConfig { remote: Some(remote), source, ..TunnelConfig::default() };
        set_tunnel_mode(&mut port.tunnel, &[mode.trim_start_matches("tunnelintfmode")]);
    }
    if interface.get("hardware") == "vxlan" {
        let overlay = &mut device.overlay;
        overlay.interface = Some(port.name.clone());
        overlay.add_source(&interface.get("srcIpAddr"));
        overlay.shared_source =
            usable_address(&interface.get("mlagSrcIpAddr")).or(overlay.shared_source);
        overlay.port = interface.get("udpPort").parse().ok().or(overlay.port);
        for vrf in interface.members("vrfToVniMap") {
            overlay.add_vni(&vrf.text(), VniUse::Vrf(vrf.name().into_owned()));
        }
        for vlan in interface.members("vlanToVniMap") {
            if let Ok(number) = vlan.name().parse() {
                overlay.add_vni(&vlan.get("vni"), VniUse::Vlan(number));
            }
        }
    }
    device.interfaces.push(port);
}
