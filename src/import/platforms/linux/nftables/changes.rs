//! What an assignment or a NAT statement of nftables changes, once its values are known.

use super::keys::needs_of;
use super::matches::mark_value;
use super::names::Names;
use super::syntax::{Expression, NftNat};
use crate::header::Family;
use crate::import::model::{Change, Condition, NatAddress, NatKind, Statement, Tracking};

/// What `KEY set VALUE` changes, and what a packet must be for the rule to go on.
pub fn change_of(key: &str, value: &Expression) -> Option<(Change, Condition)> {
    Some(match key {
        "meta mark" | "ct mark" => {
            let mark = mark_value(value)?;
            let needs =
                if mark.reads_connection() { Condition::TRACKED } else { Condition::ALWAYS };
            (
                if key == "ct mark" { Change::ConnectionMark(mark) } else { Change::Mark(mark) },
                needs,
            )
        }

        "ip dscp" | "ip6 dscp" => (
            Change::Dscp(Names::Dscp.number(value)? as u8),
            needs_of(key.trim_end_matches(" dscp")),
        ),
        "ct zone" | "ct original zone" | "ct reply zone" => {
            (Change::Tracking(Tracking::Tracked), Condition::ALWAYS)
        }
        _ => return None,
    })
}

/// NAT to an address and a port that are no longer looked up in maps.
pub fn nat_statement(
    nat: &NftNat,
    address: Option<&Expression>,
    port: Option<&Expression>,
) -> Option<Statement> {
    let kind = if matches!(nat.verb.as_str(), "snat" | "masquerade") {
        NatKind::Source
    } else {
        NatKind::Destination
    };
    let ports = match port {
        Some(port) => Some(Names::Port.values(port)?),
        None => None,
    };
    let Some(address) = address else {
        let is_to_interface = matches!(nat.verb.as_str(), "masquerade" | "redirect");
        return Statement::nat(
            kind,
            &[if is_to_interface { NatAddress::OfInterface } else { NatAddress::Unchanged }],
            ports,
        );
    };
    let (family, values) = Family::BOTH
        .into_iter()
        .find_map(|family| Some((family, Names::Address(family).values(address)?)))?;
    let addresses = if nat.maps_prefix {
        values.is_prefix().then(|| vec![NatAddress::Fixed(values)])?
    } else {
        NatAddress::each_of(values)?
    };
    Some(Statement::when(Condition::Family(family), Statement::nat(kind, &addresses, ports)?))
}
