//! The `CTRLPLANE` tables, which SONiC turns into a firewall for the switch's own services.

use super::acls::{line_of, list_in};
use crate::header::{ByFamily, Family, Values};
use crate::import::model::{
    Acl, AclAction, AclEntry, AclName, Binding, Criteria, Device, EVERY_VRF, MatchColumn,
};
use crate::import::syntax::Element;
use crate::network::VXLAN_PORT;

const TCP: u128 = 6;
const UDP: u128 = 17;
const NAME: &str = "control plane";

fn service(protocols: &[u128], ports: &[u128]) -> Criteria {
    let each = |numbers: &[u128]| numbers.iter().map(|&number| Values::one(number)).collect();
    Criteria::of(MatchColumn::Proto, each(protocols))
        .and(&Criteria::of(MatchColumn::Dport, each(ports)))
}

/// `None` for a name that SONiC does not know, and so ignores.
fn named_service(name: &str) -> Option<Criteria> {
    Some(match name {
        "NTP" => service(&[UDP], &[123]),
        "SNMP" => service(&[TCP, UDP], &[161]),
        "SSH" => service(&[TCP], &[22]),
        // Its rules have their own ports.
        "EXTERNAL_CLIENT" => Criteria::of(MatchColumn::Proto, vec![Values::one(TCP)]),
        "ANY" => Criteria::default(),
        _ => return None,
    })
}

/// What passes before any table: ping, neighbour discovery, DHCP and BGP. Tunnels end in the
/// hardware, and never meet this firewall.
fn always_permitted(family: Family) -> Vec<Criteria> {
    let (protocol, types): (u128, &[u128]) = match family {
        Family::Ipv4 => (1, &[0, 3, 8, 11]),
        Family::Ipv6 => (58, &[1, 3, 128, 129, 133, 134, 135, 136]),
    };
    let messages =
        Criteria::of(MatchColumn::IcmpType, types.iter().map(|&kind| Values::one(kind)).collect());
    vec![
        messages.and(&Criteria::of(MatchColumn::Proto, vec![Values::one(protocol)])),
        service(&[UDP], &[67, 68, 546, 547, VXLAN_PORT.into()]),
        service(&[TCP], &[179]),
        Criteria::of(MatchColumn::Proto, vec![Values::one(4), Values::one(41)]),
    ]
}

/// Each table comes with its rules. As soon as there is one rule, all other traffic is dropped.
pub fn read_control_plane(tables: &[(Element, Vec<Element>)], device: &mut Device) {
    let mut lines = ByFamily::<Vec<AclEntry>>::default();
    for (table, rules) in tables {
        // The first address in a table tells its family. A table without one is not installed.
        let keys = rules
            .iter()
            .flat_map(|rule| rule.children())
            .map(|member| member.name().to_uppercase());
        let mut addresses =
            keys.filter(|key| key.starts_with("SRC_IP") || key.starts_with("DST_IP"));
        let Some(family) = addresses.next().map(|key| Family::of(key.ends_with("V6"))) else {
            continue;
        };
        for service in list_in(*table, "services").iter().filter_map(|name| named_service(name)) {
            for &rule in rules {
                let mut line = line_of(rule, family);
                line.require_any(std::slice::from_ref(&service));
                lines[family].push(line);
            }
        }
    }
    let Some(origin) = lines.iter().flatten().next().map(|line| line.origin.clone()) else {
        return;
    };
    for family in Family::BOTH {
        let first = AclEntry {
            criteria: always_permitted(family),
            ..AclEntry::new(AclAction::Permit, origin.clone())
        };
        let lines = [&[first], &lines[family][..]].concat();
        let acl = Acl { lines, origin: origin.clone(), is_derived: true, ..Acl::default() };
        device.acls.by_name.insert(AclName { name: NAME.to_owned(), family }, acl);
        device
            .control_plane_bindings
            .push((EVERY_VRF.to_owned(), Binding::acl(true, NAME, family, &origin)));
    }
}
