//! The floating static routes of a configuration, such as `ip route 10.0.0.0/8 192.0.2.1 200`.
//!
//! A routing table shows only the routes in use. These take over when one of those is gone.

use std::net::IpAddr;

use ipnet::IpNet;

use super::statements::ConfigStatement;
use crate::import::model::{Backup, Cidr, ConfiguredBackup, Device, NextHop, TableName};
use crate::import::syntax::word_after;
use crate::input::snapshot::parse_prefix;
use crate::network::{RouteKind, UnknownCause};

/// Words that are followed by a value which is no distance.
const WITH_VALUE: [&str; 6] = ["tag", "name", "track", "metric", "description", "vrf"];

/// Adds the floating static routes of a top-level statement, if it has any.
pub fn take_floating_routes(file: &str, block: &ConfigStatement, device: &mut Device) {
    let mut take = |vrf: &str, words: &[&str], statement: &ConfigStatement| {
        if let Some((prefix, backup)) = floating_route(words) {
            let origin = format!("{file}:{}", statement.line);
            let table = TableName::of_vrf(vrf);
            device.configured_backups.push(ConfiguredBackup { table, prefix, backup, origin });
        }
    };
    match block.words()[..] {
        ["ip" | "ipv6", "route", "vrf", vrf, ref rest @ ..] => take(vrf, rest, block),
        ["ip" | "ipv6", "route", ref rest @ ..] => take("", rest, block),
        ["vrf", "context", vrf] => {
            for statement in &block.children {
                if let ["ip" | "ipv6", "route", ref rest @ ..] = statement.words()[..] {
                    take(vrf, rest, statement);
                }
            }
        }
        ["router", "static"] => {
            for part in &block.children {
                let heading = part.words();
                let vrf = word_after(&heading, "vrf").unwrap_or_default();
                for statement in part.descendants() {
                    take(vrf, &statement.words(), statement);
                }
            }
        }
        _ => {}
    }
}

/// `words` begin with the prefix. `None` for a route with the usual distance of 1.
fn floating_route(words: &[&str]) -> Option<(Cidr, Backup)> {
    let (prefix, rest) = match words {
        [prefix, rest @ ..] if prefix.contains('/') => (parse_prefix(prefix).ok()?, rest),
        [address, mask, rest @ ..] => {
            (IpNet::with_netmask(address.parse().ok()?, mask.parse().ok()?).ok()?, rest)
        }
        _ => return None,
    };
    let mut gateway = None;
    let mut interface = None;
    let mut distance = 1;
    let mut is_plain = true;
    let mut rest = rest.iter().copied();
    while let Some(word) = rest.next() {
        if WITH_VALUE.contains(&word) {
            is_plain &= !matches!(word, "track" | "vrf");
            rest.next();
        } else if let Ok(number) = word.parse() {
            distance = number;
        } else if let Ok(address) = word.parse::<IpAddr>() {
            gateway = Some(address);
        } else if gateway.is_none() && interface.is_none() {
            interface = Some(word);
        } else {
            is_plain &= word == "permanent";
        }
    }
    let hop = if is_plain {
        NextHop::towards(gateway, interface, None)
    } else {
        NextHop::Unknown(UnknownCause::NotModelled, "a route with conditions".to_owned())
    };
    (distance > 1)
        .then(|| (prefix.into(), Backup { hops: vec![hop], kind: RouteKind::Static, distance }))
}
