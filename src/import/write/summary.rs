//! What a dump has of each device, and what it lacks.

use super::host::Host;
use crate::import::model::{Cidr, Configuration, NextHop, Platform, forms_of};
use serde::Serialize;
use std::collections::BTreeSet;

/// One device of a dump.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ImportedDevice {
    /// Its name.
    pub name: String,
    /// Such as `EOS` or `Linux`, if its files tell.
    pub platform: Option<&'static str>,
    /// What else could be dumped, such as `interfaces` or `the routes of VRF red`.
    pub missing: Vec<String>,
}

impl ImportedDevice {
    pub(crate) fn of(host: &Host) -> ImportedDevice {
        let (device, is_appliance) =
            (host.device, host.device.platform.is_some_and(Platform::is_appliance));
        let has_ipv6 = host.owns_any(|own| own.is_ipv6() && !Cidr::host(own).is_never_routed());
        let has_tunnels = forms_of(device)
            .flat_map(|form| &form.hops)
            .any(|hop| matches!(hop, NextHop::Vxlan(_) | NextHop::Overlay));
        let has_rules = device.table_rules.iter().any(|rules| !rules.is_empty());
        let lacks = [
            ("routes", !device.has_routes()),
            ("the routes of other protocols", device.coverage.is_partial()),
            (
                "IPv6 routes",
                is_appliance && has_ipv6 && !device.batches.iter().any(|batch| batch.families[1]),
            ),
            ("interfaces", device.ports.is_empty()),
            (
                "the configuration, with its access lists",
                is_appliance && device.configuration == Configuration::Absent,
            ),
            ("`ip rule`", device.is_linux && !has_rules),
            ("`iptables-save`", device.is_linux && !device.has_firewall_dump),
            ("ARP", device.arp.is_empty()),
            ("LLDP", is_appliance && device.heard.is_empty()),
            ("VNIs", has_tunnels && host.vtep.as_ref().is_none_or(|vtep| vtep.vnis.is_empty())),
        ];
        let routeless = device.ports.iter().filter(|port| {
            !device.is_linux
                && !port.master.is_empty()
                && device.has_routes()
                && host.vrf_named(&port.master).is_none()
        });
        let of_vrfs = routeless
            .map(|port| format!("the routes of VRF {}", port.master))
            .collect::<BTreeSet<_>>();
        ImportedDevice {
            name: device.name.clone(),
            platform: device.platform.map(Platform::name),
            missing: lacks
                .into_iter()
                .filter(|lack| lack.1)
                .map(|lack| lack.0.to_owned())
                .chain(of_vrfs)
                .collect(),
        }
    }
}
