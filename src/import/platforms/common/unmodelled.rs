//! Finds the configured features that are not modelled, such as policy routing and NAT, and the
//! traffic that each can affect.

use std::net::Ipv4Addr;

use super::statements::ConfigStatement;
use crate::header::{Family, Values};
use crate::import::model::{
    AclName, AffectedTraffic, Binding, Criteria, Device, InterfaceFacts, MatchColumn,
};
use crate::network::UnknownCause;
use crate::util::Map;

#[derive(Default)]
pub struct UnmodelledFeatures {
    /// For each route map, the traffic that its clauses with a `set` match.
    route_maps: Map<String, Vec<AffectedTraffic>>,

    crypto_maps: Map<String, Vec<AffectedTraffic>>,
    /// The traffic that NAT rewrites as it leaves an outside interface, and as it comes in.
    translated: [Vec<AffectedTraffic>; 2],
    /// Where a feature is applied: the interface, the feature, and the `file:line`.
    uses: Vec<(String, FeatureUse, String)>,
}

enum FeatureUse {
    PolicyMap(String),
    CryptoMap(String),
    NatOutside,
}

impl UnmodelledFeatures {
    /// Reads a top-level statement, and tells whether it defines such a feature.
    pub fn take_definition(&mut self, words: &[&str], statement: &ConfigStatement) -> bool {
        let listed = |name: &str| {
            AffectedTraffic::Listed(AclName { name: name.to_owned(), family: Family::Ipv4 })
        };
        let host = |column, word: &str| {
            word.parse::<Ipv4Addr>().ok().map(|own| {
                AffectedTraffic::Matching(vec![Criteria::of(
                    column,
                    vec![Values::one(own.to_bits().into())],
                )])
            })
        };
        match *words {
            ["route-map", _, "pbr-statistics"] => {}
            ["route-map", name, ref more @ ..] => {
                let affected = self.route_maps.entry_ref(name).or_default();
                if !more.contains(&"deny") {
                    affected.extend(traffic_of_clause(statement));
                }
            }
            ["crypto", "map", name, ..] => {
                for list in statement
                    .children
                    .iter()
                    .filter_map(|it| it.text.strip_prefix("match address "))
                {
                    self.crypto_maps.entry_ref(name).or_default().push(listed(list));
                }
            }
            ["ip", "nat", "inside", "source", "list", name, ..] => {
                self.translated[0].push(listed(name))
            }
            ["ip", "nat", "inside", "source", "static", local, global, ..]
            | ["ip", "nat", "inside", "source", "static", "tcp" | "udp", local, _, global, ..]
                if let (Some(from), Some(to)) =
                    (host(MatchColumn::Src, local), host(MatchColumn::Dst, global)) =>
            {
                self.translated[0].push(from);
                self.translated[1].push(to);
            }
            ["ip", "nat", "inside", "source", "route-map", ..] => {
                self.translated[0].push(AffectedTraffic::Transit)
            }
            ["ip", "nat", "inside" | "outside" | "source", ..] => {
                self.translated.iter_mut().for_each(|affected| {
                    affected.push(AffectedTraffic::Matching(vec![Criteria::default()]))
                })
            }
            _ => return false,
        }
        true
    }

    /// Reads a line under `interface`, and tells whether it is about such a feature.
    pub fn take_use(&mut self, port: &mut InterfaceFacts, words: &[&str], origin: &str) -> bool {
        if let ["no" | "default", setting @ ..] = words {
            return use_of(setting).is_some()
                || matches!(
                    setting,
                    ["ip" | "ipv6", "policy", ..] | ["crypto" | "traffic-policy", ..]
                );
        }
        match use_of(words) {
            None => return false,
            Some(InterfaceUse::Harmless) => {}
            Some(InterfaceUse::Defined(used)) => {
                self.uses.push((port.name.clone(), used, origin.to_owned()))
            }
            Some(InterfaceUse::Direct(directions, cause, affected)) => {
                let details = format!("`{}`", words.join(" "));
                port.bindings.extend(directions.iter().map(|&is_inbound| {
                    Binding::unmodelled(is_inbound, cause, &details, affected.clone(), origin)
                }));
            }
        }
        true
    }

    /// Binds each feature to its interfaces. A map that is not in the dump may affect any traffic.
    pub fn finish(self, device: &mut Device) {
        for (interface, used, origin) in &self.uses {
            let mut port = InterfaceFacts::named(interface, origin.clone());
            let mut unmodelled =
                |is_inbound, cause, details: &str, affected: Option<&Vec<AffectedTraffic>>| {
                    for affected in affected.map_or(&[AffectedTraffic::All][..], Vec::as_slice) {
                        port.bindings.push(Binding::unmodelled(
                            is_inbound,
                            cause,
                            details,
                            affected.clone(),
                            origin,
                        ));
                    }
                };
            match used {
                FeatureUse::PolicyMap(name) => unmodelled(
                    true,
                    UnknownCause::PolicyRouting,
                    &format!("route-map {name}"),
                    self.route_maps.get(name),
                ),
                FeatureUse::CryptoMap(name) => unmodelled(
                    false,
                    UnknownCause::Tunnel,
                    &format!("crypto map {name}"),
                    self.crypto_maps.get(name),
                ),
                FeatureUse::NatOutside => [false, true].into_iter().for_each(|is_inbound| {
                    unmodelled(
                        is_inbound,
                        UnknownCause::Nat,
                        "`ip nat outside`",
                        Some(&self.translated[usize::from(is_inbound)]),
                    )
                }),
            }
            device.interfaces.push(port);
        }
    }
}

/// What a statement under `interface` switches on.
enum InterfaceUse {
    Harmless,
    /// A feature whose traffic is defined elsewhere in the configuration.
    Defined(FeatureUse),
    /// For each direction that it applies in, whether that is the inbound one.
    Direct(&'static [bool], UnknownCause, AffectedTraffic),
}

fn use_of(words: &[&str]) -> Option<InterfaceUse> {
    const IN: &[bool] = &[true];
    const OUT: &[bool] = &[false];
    const BOTH: &[bool] = &[true, false];
    Some(match *words {
        ["ip" | "ipv6", "policy", "route-map", name] => {
            InterfaceUse::Defined(FeatureUse::PolicyMap(name.to_owned()))
        }
        ["crypto", "map", name, ..] => {
            InterfaceUse::Defined(FeatureUse::CryptoMap(name.to_owned()))
        }
        ["ip", "nat", "outside"] => InterfaceUse::Defined(FeatureUse::NatOutside),
        ["ip", "nat", "inside"] => InterfaceUse::Harmless,
        ["ip" | "ipv6", "nat", ..] | ["nat64" | "nat66", ..] => {
            InterfaceUse::Direct(BOTH, UnknownCause::Nat, AffectedTraffic::All)
        }
        ["zone-member", "security", _]
        | ["ip" | "ipv6", "inspect" | "ips" | "urlfilter", ..]
        | ["cts", "role-based", "enforcement"]
        | ["utd", "enable"] => {
            InterfaceUse::Direct(BOTH, UnknownCause::Firewall, AffectedTraffic::Transit)
        }
        ["traffic-policy", direction, _] => InterfaceUse::Direct(
            if direction == "input" { IN } else { OUT },
            UnknownCause::Firewall,
            AffectedTraffic::All,
        ),
        ["ip", "admission" | "auth-proxy", ..]
        | ["ip" | "ipv6", "verify", ..]
        | ["ipv6", "source-guard", ..]
            if !words.contains(&"notification") =>
        {
            InterfaceUse::Direct(IN, UnknownCause::Firewall, AffectedTraffic::All)
        }
        ["service-policy", "type", "pbr", ..] | ["ip", "vrf", "select" | "receive", ..] => {
            InterfaceUse::Direct(IN, UnknownCause::PolicyRouting, AffectedTraffic::All)
        }
        ["ip", "wccp", ..] | ["pbr-policy", _] => {
            InterfaceUse::Direct(IN, UnknownCause::PolicyRouting, AffectedTraffic::Transit)
        }
        _ => return None,
    })
}

/// The traffic that a permitting clause of a route map sends another way.
fn traffic_of_clause(clause: &ConfigStatement) -> Vec<AffectedTraffic> {
    if !clause.children.iter().any(|it| it.text.starts_with("set ")) {
        return Vec::new();
    }
    let mut affected = Vec::new();
    for statement in &clause.children {
        if let ["match", family_word @ ("ip" | "ipv6"), "address", ref names @ ..] =
            statement.words()[..]
            && !names.contains(&"prefix-list")
        {
            let family = Family::of(family_word == "ipv6");
            let lists = names.iter().filter(|name| **name != "access-list");
            affected.extend(
                lists.map(|&name| {
                    AffectedTraffic::Listed(AclName { name: name.to_owned(), family })
                }),
            );
        }
    }
    if affected.is_empty() { vec![AffectedTraffic::All] } else { affected }
}
