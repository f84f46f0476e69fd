//! Random ACLs on one router, printed by each platform and imported, against trying their entries
//! in order.

use std::collections::BTreeSet;
use std::fmt::Write;

use fastrand::Rng;
use ipnet::Ipv4Net;
use netatoms::{Disposition, Probe, trace};
use proptest::prelude::Just;

use super::devices::Devices;
use super::import;
use super::matches::{Match, Packet, port_of};
use super::switches::{EOS, IOS, IOS_XR, JUNOS, NXOS, Switch};
use crate::for_all;

struct Acl {
    name: String,
    port: u8,
    is_inbound: bool,
    /// Each with whether it permits.
    entries: Vec<(Match, bool)>,
}

impl Acl {
    fn random(rng: &mut Rng, port: u8, is_inbound: bool) -> Acl {
        let entries = (0..rng.usize(1..8)).map(|_| (Match::random(rng), rng.u8(..3) > 0)).collect();
        Acl {
            name: format!("acl{port}{}", if is_inbound { "i" } else { "o" }),
            port,
            is_inbound,
            entries,
        }
    }

    fn denies(&self, packet: &Packet) -> bool {
        let end = if self.is_inbound { packet.src } else { packet.dst };
        let first = self.entries.iter().find(|(matches, _)| matches.holds(packet));
        port_of(end) == self.port && first.is_none_or(|(_, permits)| !permits)
    }
}

fn with_wildcard(prefix: Ipv4Net) -> String {
    if prefix.prefix_len() == 32 {
        format!("host {}", prefix.addr())
    } else {
        format!("{} {}", prefix.addr(), prefix.hostmask())
    }
}

/// `family` is `ip` or `ipv4`, and `kind` stands between `access-list` and the name.
fn in_ios_style(acl: &Acl, family: &str, kind: &str, address: fn(Ipv4Net) -> String) -> String {
    let mut text = format!("{family} access-list {kind}{}\n", acl.name);
    for (number, (matches, permits)) in (1..).zip(&acl.entries) {
        let verb = if *permits { "permit" } else { "deny" };
        let protocol = matches.protocol.unwrap_or(family);
        let [src, dst] =
            [matches.src, matches.dst].map(|side| side.map_or("any".to_owned(), address));
        let ports = match matches.dports {
            Some((first, last)) if first == last => format!(" eq {first}"),
            Some((first, last)) => format!(" range {first} {last}"),
            None => String::new(),
        };
        writeln!(text, " {number}0 {verb} {protocol} {src} {dst}{ports}").unwrap();
    }
    let direction = match (family, acl.is_inbound) {
        ("ipv4", true) => "ingress",
        ("ipv4", false) => "egress",
        (_, true) => "in",
        (_, false) => "out",
    };
    text + &format!("interface eth{}\n {family} access-group {} {direction}\n", acl.port, acl.name)
}

fn as_junos_filter(acl: &Acl) -> String {
    let mut text = String::new();
    for (number, (matches, permits)) in acl.entries.iter().enumerate() {
        let mut add = |words: String| {
            writeln!(text, "set firewall family inet filter {} term t{number} {words}", acl.name)
                .unwrap()
        };
        if let Some(prefix) = matches.src {
            add(format!("from source-address {prefix}"));
        }
        if let Some(prefix) = matches.dst {
            add(format!("from destination-address {prefix}"));
        }
        if let Some(protocol) = matches.protocol {
            add(format!("from protocol {protocol}"));
        }
        if let Some((first, last)) = matches.dports {
            add(format!("from destination-port {first}-{last}"));
        }
        add(format!("then {}", if *permits { "accept" } else { "discard" }));
    }
    let direction = if acl.is_inbound { "input" } else { "output" };
    text + &format!(
        "set interfaces eth{} unit 0 family inet filter {direction} {}\n",
        acl.port, acl.name
    )
}

type PrintAcl = fn(&Acl) -> String;

const PLATFORMS: [(Switch, PrintAcl); 5] = [
    (EOS, |acl| in_ios_style(acl, "ip", "", |prefix| prefix.to_string())),
    (NXOS, |acl| in_ios_style(acl, "ip", "", |prefix| prefix.to_string())),
    (IOS, |acl| in_ios_style(acl, "ip", "extended ", with_wildcard)),
    (IOS_XR, |acl| in_ios_style(acl, "ipv4", "", with_wildcard)),
    (JUNOS, as_junos_filter),
];

#[test]
fn every_platform_denies_what_the_first_matching_entries_deny() {
    let mut seen = BTreeSet::new();
    for_all(15, Just(()), |(), mut rng| {
        let acls = [(1, true), (2, true), (2, false), (3, false)]
            .map(|(port, is_inbound)| Acl::random(&mut rng, port, is_inbound));
        for (switch, print_acl) in PLATFORMS {
            let text: String = acls.iter().map(print_acl).collect();
            let (imported, shown) =
                import(&switch.with_port_names(switch.print(&Devices::one_router(), &text)));
            let network = imported.load().unwrap();
            let unit = if switch.platform == "Junos" { ".0" } else { "" };
            for packet in (0..40).map(|_| Packet::random(&mut rng)) {
                let mut probe = Probe::new("r0", packet.text());
                probe.in_interface =
                    Some(format!("{}{}{unit}", switch.port_prefix, port_of(packet.src)));
                let ends = trace(&network, &probe).unwrap().ends;
                let ends: Vec<_> = ends.iter().map(|end| end.disposition.unwrap()).collect();
                let is_denied = acls.iter().any(|acl| acl.denies(&packet));
                assert_eq!(
                    ends,
                    [if is_denied { Disposition::Denied } else { Disposition::Subnet }],
                    "{probe:?}\n{shown}"
                );
                seen.insert(is_denied);
            }
        }
    });
    assert_eq!(seen.len(), 2);
}
