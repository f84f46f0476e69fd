//! The statements that switch routing on and off, such as `no ip routing`.

use std::collections::BTreeSet;

use super::dialect::ConfigDialect;
use crate::header::Family;
use crate::import::model::{Device, RoutingOff, RoutingScope, is_default_vrf};
use crate::util::Set;

#[derive(Default)]
pub struct RoutingSwitches {
    /// The family and VRF of each such statement.
    seen: Set<(Family, String)>,
}

fn statement_for(family: Family, vrf: &str) -> String {
    let keywords = if family == Family::Ipv6 { "ipv6 unicast-routing" } else { "ip routing" };
    if vrf.is_empty() { keywords.to_owned() } else { format!("{keywords} vrf {vrf}") }
}

fn scope(dialect: &ConfigDialect, vrf: &str) -> RoutingScope {
    if dialect.switches_routing_by_vrf {
        RoutingScope::Vrf(vrf.to_owned())
    } else {
        RoutingScope::Device
    }
}

impl RoutingSwitches {
    /// Tells whether the words are such a statement.
    pub fn take(
        &mut self,
        words: &[&str],
        origin: String,
        dialect: &ConfigDialect,
        device: &mut Device,
    ) -> bool {
        let setting = words.strip_prefix(&["no"]).unwrap_or(words);
        let (family, rest) = match setting {
            ["ip", "routing", "ipv6", "interfaces", ..] if setting.len() < words.len() => {
                return true;
            }
            ["ip", "routing", "ipv6", "interfaces", rest @ ..] | ["ip", "routing", rest @ ..] => {
                (Family::Ipv4, rest)
            }
            ["ipv6", "unicast-routing", rest @ ..] => (Family::Ipv6, rest),
            _ => return false,
        };
        let vrf = match *rest {
            [] | ["vrf", "default"] => "",
            ["vrf", name] => name,
            _ => return false,
        };
        self.seen.insert((family, vrf.to_owned()));
        if setting.len() < words.len() {
            let reason = format!("has `no {}`", statement_for(family, vrf));
            device.routing_off.push(RoutingOff {
                scope: scope(dialect, vrf),
                family,
                reason,
                origin,
            });
        }
        true
    }

    /// Switches routing off wherever a whole configuration does not switch it on.
    pub fn note_absent(&self, file: &str, dialect: &ConfigDialect, device: &mut Device) {
        device.shows_routing = true;
        let mut vrfs = BTreeSet::from([""]);
        if dialect.switches_routing_by_vrf {
            vrfs.extend(
                device
                    .interfaces
                    .iter()
                    .map(|port| &*port.master)
                    .filter(|vrf| !is_default_vrf(vrf)),
            );
        }
        for &family in dialect.unrouted_by_default {
            for vrf in vrfs.iter().filter(|&&vrf| !self.seen.contains(&(family, vrf.to_owned()))) {
                let reason = format!("lacks `{}`", statement_for(family, vrf));
                device.routing_off.push(RoutingOff {
                    scope: scope(dialect, vrf),
                    family,
                    reason,
                    origin: file.to_owned(),
                });
            }
        }
    }
}
