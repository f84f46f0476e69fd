//! The statements that are known not to change where a routed unicast packet goes, beyond what the
//! routing table shows. Each entry is the first words of such statements. A platform's own folder
//! lists those that only it has.

use super::dialect::ConfigDialect;

#[rustfmt::skip]
const GLOBAL: &[&str] = &[
    // Routing, whose result is the table.
    "router", "ip route", "ipv6 route", "ip prefix-list", "ipv6 prefix-list", "ip community-list",
    "ip extcommunity-list", "ip large-community-list", "ip as-path", "ip bgp-community", "ip ospf",
    "ipv6 router", "ip default-gateway", "ip default-network", "ip classless", "ip subnet-zero",
    "ip cef", "ipv6 cef", "ip load-sharing", "ip source-route", "ipv6 source-route",
    "ip routing protocol", "ip vrf", "vrf", "mpls", "segment-routing", "bfd", "bfd-template",
    "track", "ip sla", "key chain", "evpn", "l2vpn", "fhrp", "ip virtual-router", "ip local policy",
    // Management and monitoring.
    "version", "hostname", "switchname", "service", "boot", "aaa", "username", "enable", "line",
    "logging", "snmp-server", "snmp", "rmon", "ntp", "ptp", "clock", "tacacs", "tacacs-server",
    "radius", "radius-server", "ip tacacs", "ip radius", "ssh", "ip ssh", "ip scp", "ip http",
    "ip ftp", "ip tftp", "ip rcmd", "ip domain", "ip domain-name", "ip domain-list",
    "ip domain-lookup", "ip name-server", "ip host", "ip dns", "dns", "license", "call-home",
    "alias", "banner", "event", "event-handler", "monitor", "sflow", "flow", "sampler", "ip flow",
    "ip flow-export", "ip flow-cache", "ip flow-top-talkers", "telemetry", "role", "password",
    "privilege", "scheduler", "terminal", "cli", "exception", "crypto", "key", "end", "exit",
    "commit",
    // What a device sends or answers itself, and multicast.
    "ip icmp", "ipv6 icmp", "ip tcp", "ip dhcp", "ipv6 dhcp", "ip forward-protocol", "ip bootp",
    "ip finger", "ip gratuitous-arps", "ip arp", "arp", "ipv6 nd", "ipv6 neighbor",
    "ipv6 hop-limit", "ip igmp", "ipv6 mld", "ip pim", "ipv6 pim", "ip msdp", "ip mroute",
    "ip multicast", "ip multicast-routing", "ipv6 multicast-routing",
    // Links, switching and hardware.
    "spanning-tree", "lldp", "cdp", "lacp", "udld", "errdisable", "port-channel", "vtp", "vlan",
    "mac address-table", "mac-address-table", "system", "hardware", "platform", "power",
    "redundancy", "diagnostic", "transceiver", "qos", "mls", "table-map", "storm-control", "dot1x",
    "load-interval",
    // Definitions that do nothing until they are applied.
    "time-range", "zone", "zone-pair", "parameter-map", "ip access-list", "ipv6 access-list",
    "ip nat pool", "ip nat translation", "ip nat log", "ip inspect", "ip wccp",
];

#[rustfmt::skip]
const ON_INTERFACES: &[&str] = &[
    // The physical link.
    "description", "speed", "duplex", "mtu", "ip mtu", "ipv4 mtu", "ipv6 mtu", "l2 mtu",
    "bandwidth", "delay", "negotiation", "negotiate", "media-type", "medium", "mdix", "fec",
    "error-correction", "flowcontrol", "flow-control", "priority-flow-control", "dcbx", "link",
    "link-debounce", "carrier-delay", "dampening", "keepalive", "transceiver", "power", "poe",
    "clock", "serial", "udld", "lacp", "channel-protocol", "port-channel", "bundle", "mac-address",
    "mac address", "autostate", "macsec", "mac security", "exit",
    // Switching that concerns only broadcasts, loops or the hosts on one port.
    "spanning-tree", "storm-control", "mlag", "vpc", "evpn", "switchport nonegotiate",
    "switchport voice", "switchport phone", "switchport port-security", "switchport block",
    "switchport host", "switchport autostate", "switchport trunk encapsulation",
    "switchport trunk pruning", "dot1x", "authentication", "access-session", "mab",
    "device-tracking", "ip device tracking", "ip dhcp", "ipv6 dhcp", "dhcp", "ip helper-address",
    "ipv4 helper-address",
    // Routing, whose result is the table.
    "ip ospf", "ipv6 ospf", "ospfv3", "isis", "clns", "ip router", "ipv6 router", "ip rip",
    "ipv6 rip", "ipv6 eigrp", "ip summary-address", "ip authentication", "ip hello-interval",
    "ip hold-time", "ip bandwidth-percent", "ip split-horizon", "ip next-hop-self",
    "ip passive-interface", "ip attached-host", "bfd", "mpls", "node-segment", "ip rsvp",
    "ip load-sharing", "ip route-cache", "ip cef", "ip forward", "ipv6 forward", "ipv6 enable",
    "ipv4 point-to-point", "fabric forwarding", "standby", "vrrp", "hsrp", "glbp",
    "ip virtual-router", "ip nhrp", "ipv6 nhrp",
    // What a device sends or answers itself, and multicast.
    "ip redirects", "ipv4 redirects", "ipv6 redirects", "ip unreachables", "ipv4 unreachables",
    "ipv6 unreachables", "ip mask-reply", "ip proxy-arp", "ip local-proxy-arp", "proxy-arp",
    "ip arp", "arp", "ipv6 nd", "ipv6 neighbor", "ip directed-broadcast", "ip irdp", "ip pim",
    "ipv6 pim", "pim", "ip igmp", "ipv6 mld", "ip cgmp", "ip dvmrp", "ip multicast",
    "ip mroute-cache", "multicast", "cdp", "lldp", "mop", "ntp", "ptp",
    // Monitoring and queues.
    "load-interval", "logging", "snmp", "sflow", "ip flow", "ipv6 flow", "flow", "ip accounting",
    "ip nbar", "monitor", "monitor-session", "counter", "queue-monitor", "qos", "mls qos",
    "auto qos", "trust", "priority-queue", "srr-queue", "wrr-queue", "tx-queue", "uc-tx-queue",
    "mc-tx-queue", "shape", "hold-queue", "fair-queue", "random-detect", "ip tcp", "ipv6 tcp",
    "tcp mss", "ip virtual-reassembly", "ipv6 virtual-reassembly", "ip verify unicast notification",
    // Settings of a tunnel that the two ends need not share.
    "tunnel ttl", "tunnel tos", "tunnel path-mtu-discovery", "tunnel bandwidth", "tunnel checksum",
    "tunnel sequence-datagrams", "tunnel mpls",
];

fn begins_with_any(words: &[&str], lists: [&[&str]; 2]) -> bool {
    let is_start = |entry: &&str| {
        let mut words = words.iter();
        entry.split(' ').all(|keyword| words.next() == Some(&keyword))
    };
    lists.into_iter().flatten().any(is_start)
}

/// A setting is as harmless switched off as on.
fn without_negation<'a, 'b>(words: &'a [&'b str]) -> &'a [&'b str] {
    match words {
        ["no" | "default", rest @ ..] => rest,
        _ => words,
    }
}

impl ConfigDialect {
    pub fn is_harmless(&self, words: &[&str]) -> bool {
        begins_with_any(without_negation(words), [GLOBAL, self.harmless])
    }

    pub fn is_harmless_on_interface(&self, words: &[&str]) -> bool {
        begins_with_any(without_negation(words), [ON_INTERFACES, self.harmless_on_interfaces])
    }
}
