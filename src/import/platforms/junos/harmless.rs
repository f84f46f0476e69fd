//! The statements of Junos that are known not to change where a routed unicast packet goes, beyond
//! what the routing table shows. Each entry is the first word of such statements.

/// At the top level, and in a routing instance. `security` and `applications` are read elsewhere.
#[rustfmt::skip]
pub const GLOBAL: &[&str] = &[
    "version", "system", "chassis", "snmp", "routing-options", "protocols", "policy-options", "class-of-service",
    "event-options", "access", "access-profile", "accounting-options", "services", "poe", "virtual-chassis",
    "switch-options", "ethernet-switching-options", "multi-chassis", "security", "applications", "schedulers",
    "multicast-snooping-options", "vmhost", "jsrc", "diameter", "instance-type", "interface", "description",
    "route-distinguisher", "vrf-target", "vrf-import", "vrf-export", "vrf-table-label", "vrf-advertise-selective",
    "no-vrf-advertise", "service-type", "vlan-id", "routing-interface", "l3-interface", "vxlan", "provider-tunnel",
];

#[rustfmt::skip]
pub const FORWARDING_OPTIONS: &[&str] = &[
    "sampling", "monitoring", "accounting", "analyzer", "port-mirroring", "storm-control-profiles", "dhcp-relay",
    "helpers", "hash-key", "enhanced-hash-key", "load-balance", "vxlan-routing", "evpn-vxlan", "access-security",
    "rpf-loose-mode-discard", "multicast-replication", "cut-through", "hyper-mode", "dhcp-security",
];

pub const FIREWALL: &[&str] =
    &["policer", "three-color-policer", "hierarchical-policer", "interface-set"];

/// In a filter, beside its terms.
#[rustfmt::skip]
pub const IN_FILTERS: &[&str] = &[
    "interface-specific", "interface-shared", "physical-interface-filter", "accounting-profile", "enhanced-mode",
    "enhanced-mode-override", "fast-lookup-filter", "instance-shared", "promote", "description",
];

#[rustfmt::skip]
pub const IN_VLANS: &[&str] = &[
    "description", "vxlan", "interface", "domain-type", "switch-options", "bridge-options", "vlan-id-list",
    "vlan-range", "mcae-mac-synchronize", "service-id", "no-arp-suppression", "proxy-mac",
];

/// On a physical interface, and on a unit.
#[rustfmt::skip]
pub const ON_INTERFACES: &[&str] = &[
    "description", "alias", "enable", "mtu", "speed", "link-mode", "hold-time", "damping", "bandwidth", "mac", "traps",
    "no-traps", "vlan-tagging", "flexible-vlan-tagging", "stacked-vlan-tagging", "native-vlan-id", "encapsulation",
    "gigether-options", "ether-options", "fastether-options", "aggregated-ether-options", "redundant-ether-options",
    "fabric-options", "optics-options", "otn-options", "sonet-options", "framing", "clocking", "esi", "per-unit-scheduler",
    "hierarchical-scheduler", "gratuitous-arp-reply", "no-gratuitous-arp-reply", "no-gratuitous-arp-request",
    "proxy-arp", "proxy-macip-advertisement", "virtual-gateway-accept-data", "virtual-gateway-esi",
    "virtual-gateway-v4-mac", "virtual-gateway-v6-mac", "peer-unit", "point-to-point", "multipoint", "accounting-profile",
    "multi-chassis-protection", "number-of-sub-ports", "traceoptions",
];

/// Under a unit's `family`.
#[rustfmt::skip]
pub const IN_FAMILIES: &[&str] = &[
    "address", "mtu", "primary", "dhcp", "dhcpv6-client", "no-redirects", "no-neighbor-learn", "sampling", "policer",
    "accounting", "targeted-broadcast", "negotiate-address", "dad-disable", "nd6-stale-time", "storm-control",
    "recovery-timeout", "tcp-mss",
];

/// Statements that may stand at any level.
pub fn is_annotation(words: &[&str]) -> bool {
    words.iter().any(|word| ["apply-flags", "apply-macro", "apply-groups-except"].contains(word))
}
