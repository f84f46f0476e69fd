//! FRR's tables of VNIs.

use crate::error::Error;
use crate::import::files::CommandOutput;
use crate::import::model::{Device, VniUse};
use crate::import::syntax::parse_tree;

/// `show evpn vni json`, with or without `detail`.
pub fn read_frr_vni_tree(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let tree = parse_tree(output, None)?;
    let root = tree.root();
    for entry in root
        .children()
        .flat_map(|top| std::iter::once(top).chain(top.children()))
        .filter(|entry| entry.has("vni"))
    {
        let vni = entry.get("vni");
        let overlay = &mut device.overlay;
        overlay.add_source(&entry.get_any(&["localVtepIp", "vtepIp"]));
        if entry.get("type") == "L3" {
            overlay.add_vni(&vni, VniUse::Vrf(entry.get_any(&["vrf", "tenantVrf"]).into_owned()));
        }
        let interfaces = [
            entry.get_any(&["sviIntf", "sviInterface"]),
            entry.get_any(&["vxlanIntf", "vxlanInterface", "vxlanIf"]),
        ];
        for name in interfaces.into_iter().filter(|name| !name.is_empty() && name != "None") {
            overlay.add_vni(&vni, VniUse::Interface(name.into_owned()));
        }
    }
    Ok(())
}

/// `show evpn vni` and `show vrf vni`.
pub fn read_frr_vni_text(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    for (_, line) in output.lines() {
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
    Ok(())
}
