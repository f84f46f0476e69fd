//! The ACLs of `config_db.json`.

use crate::header::{Family, HasFamily, Values};
use crate::import::model::{
    Acl, AclAction, AclEntry, AclName, Binding, BindingKind, Device, InterfaceFacts, MatchColumn,
    NoteKind, prefix_values,
};
use crate::import::syntax::{Element, number_below, value_range};
use crate::input::snapshot::parse_prefix;
use crate::network::UnknownCause;

/// Kinds of table that only copy or count packets.
const MONITORING: [&str; 4] = ["MIRROR", "MIRRORV6", "MIRROR_DSCP", "DTEL_FLOW_WATCHLIST"];

/// `rules` are in the order in which they are tried.
pub fn read_list(table: Element, rules: &[Element], device: &mut Device) {
    let families: &[Family] = match table.get("type").to_uppercase().as_str() {
        "L3" => &[Family::Ipv4],
        "L3V6" => &[Family::Ipv6],
        kind if MONITORING.contains(&kind) => {
            return device.notes.add(NoteKind::OtherLists, table.origin());
        }
        // `L3V4V6`, or a type that the configuration defines.
        _ => &Family::BOTH,
    };
    for &family in families {
        let name = AclName { name: table.name().into_owned(), family };
        // The switch permits what no rule matches. SONiC's own tools add a last rule that drops.
        let lines = rules
            .iter()
            // `ACCEPT` is an action of the control plane. Here the switch does not install such a rule.
            .filter(|rule| {
                !rule.get_any(&["PACKET_ACTION", "packet_action"]).eq_ignore_ascii_case("accept")
            })
            .map(|&rule| line_of(rule, family))
            .filter(|line| !line.criteria.is_empty())
            .collect();
        device.acls.by_name.insert(
            name.clone(),
            Acl { lines, origin: table.origin(), permits_the_rest: true, ..Acl::default() },
        );
        let binding = Binding {
            is_inbound: !table.get("stage").eq_ignore_ascii_case("egress"),
            kind: BindingKind::Acl(name),
            origin: table.origin(),
        };
        for port in list_in(table, "ports") {
            device.interfaces.push(InterfaceFacts {
                bindings: vec![binding.clone()],
                ..InterfaceFacts::named(&port, table.origin())
            });
        }
    }
}

/// A list is an array, or one text with commas under a key that ends in `@`.
pub fn list_in(entry: Element, key: &str) -> Vec<String> {
    let lists = entry.children().filter(|member| member.name().trim_end_matches('@') == key);
    let texts: Vec<_> = lists.map(Element::text).collect();
    texts
        .iter()
        .flat_map(|text| text.split(','))
        .filter(|item| !item.is_empty())
        .map(str::to_owned)
        .collect()
}

pub fn line_of(rule: Element, family: Family) -> AclEntry {
    let mut line = AclEntry::new(AclAction::Unknown(UnknownCause::PolicyRouting), rule.origin());
    for member in rule.children() {
        let key = member.name().to_uppercase();
        let text = member.text();
        let numbers = |bits| {
            value_range(&text, '-', |word| number_below(word, bits)).map(|values| vec![values])
        };
        let prefix = || {
            parse_prefix(&text).ok().map(|prefix| {
                if prefix.family() == family { vec![prefix_values(prefix)] } else { Vec::new() }
            })
        };
        let of_family =
            |wanted: Family| Some(Vec::from_iter((wanted == family).then(|| Values::all(8))));
        let (column, values) = match (key.as_str(), text.to_uppercase().as_str()) {
            ("PRIORITY" | "DESCRIPTION" | "RULE_DESCRIPTION", _) | ("IP_TYPE", "ANY" | "IP") => {
                continue;
            }
            ("PACKET_ACTION", verb @ ("FORWARD" | "ACCEPT" | "DROP")) => {
                line.action = if verb == "DROP" { AclAction::Deny } else { AclAction::Permit };
                continue;
            }
            ("SRC_IP" | "SRC_IPV6", _) => (MatchColumn::Src, prefix()),
            ("DST_IP" | "DST_IPV6", _) => (MatchColumn::Dst, prefix()),
            ("IP_PROTOCOL" | "NEXT_HEADER", _) => (MatchColumn::Proto, numbers(8)),
            ("L4_SRC_PORT" | "L4_SRC_PORT_RANGE", _) => (MatchColumn::Sport, numbers(16)),
            ("L4_DST_PORT" | "L4_DST_PORT_RANGE", _) => (MatchColumn::Dport, numbers(16)),
            ("ICMP_TYPE" | "ICMPV6_TYPE", _) => (MatchColumn::IcmpType, numbers(8)),
            ("ICMP_CODE" | "ICMPV6_CODE", _) => (MatchColumn::IcmpCode, numbers(8)),
            ("DSCP", _) => (MatchColumn::Dscp, numbers(6)),
            ("TCP_FLAGS", _) => (
                MatchColumn::TcpFlags,
                text.split_once('/').and_then(|(value, mask)| {
                    Some(vec![Values::masked(number_below(value, 8)?, number_below(mask, 8)?, 12)])
                }),
            ),
            ("IP_TYPE", "IPV4" | "IPV4ANY") | ("ETHER_TYPE", "2048" | "0X800" | "0X0800") => {
                (MatchColumn::Proto, of_family(Family::Ipv4))
            }
            ("IP_TYPE", "IPV6" | "IPV6ANY") | ("ETHER_TYPE", "34525" | "0X86DD") => {
                (MatchColumn::Proto, of_family(Family::Ipv6))
            }
            ("ETHER_TYPE", _) => (MatchColumn::Proto, Some(Vec::new())),
            _ => (MatchColumn::Proto, None),
        };
        match values {
            Some(values) => line.require(column, values),
            None => line.depend_on(format!("`{key}`")),
        }
    }
    let has = |key: &str| rule.children().any(|member| member.name().eq_ignore_ascii_case(key));
    if has("TCP_FLAGS") && !has("IP_PROTOCOL") && !has("NEXT_HEADER") {
        line.require(MatchColumn::Proto, vec![Values::one(6)]);
    }
    line
}
