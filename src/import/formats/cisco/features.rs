//! The features of a configuration that are not modelled, and the traffic that each can touch.

use crate::header::Values;
use crate::import::model::{
    Criteria, Device, DoubtedTraffic, Guard, GuardKind, ListName, MatchColumn, Port,
};
use crate::network::Gap;
use crate::util::Map;
use std::net::Ipv4Addr;

#[derive(Default)]
pub struct UnmodelledFeatures {
    /// For each map, what its clauses that choose a way match.
    route_maps: Map<String, Vec<DoubtedTraffic>>,
    /// The clause that is being read: its map, its lists, and whether it permits.
    clause: Option<(String, Vec<ListName>, bool)>,
    crypto_maps: Map<String, Vec<DoubtedTraffic>>,
    /// What NAT rewrites on its way out of an outside interface, and on its way in.
    translated: [Vec<DoubtedTraffic>; 2],
    /// Each with its interface and its origin.
    uses: Vec<(String, FeatureUse, String)>,
}

enum FeatureUse {
    PolicyMap(String),
    CryptoMap(String),
    NatOutside,
}

impl UnmodelledFeatures {
    /// A line that is not indented.
    pub fn take_heading(&mut self, words: &[&str]) {
        self.clause = None;
        let listed =
            |name: &str| DoubtedTraffic::Listed(ListName { name: name.to_owned(), is_ipv6: false });
        let host = |column, word: &str| {
            word.parse::<Ipv4Addr>().ok().map(|own| {
                DoubtedTraffic::Matching(vec![Criteria::of(
                    column,
                    vec![Values::one(own.to_bits().into())],
                )])
            })
        };
        match *words {
            ["route-map", _, "pbr-statistics"] => {}
            ["route-map", name, ref more @ ..] => {
                self.route_maps.entry_ref(name).or_default();
                self.clause = Some((name.to_owned(), Vec::new(), !more.contains(&"deny")));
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
                self.translated[0].push(DoubtedTraffic::Transit)
            }
            ["ip", "nat", "inside" | "outside" | "source", ..] => {
                self.translated.iter_mut().for_each(|touched| {
                    touched.push(DoubtedTraffic::Matching(vec![Criteria::default()]))
                })
            }
            _ => {}
        }
    }

    /// A line under a heading.
    pub fn take_line(&mut self, heading: &[&str], words: &[&str]) {
        match (&mut self.clause, heading, words) {
            (
                Some((_, lists, _)),
                _,
                ["match", family @ ("ip" | "ipv6"), "address", names @ ..],
            ) if !names.contains(&"prefix-list") => {
                lists.extend(
                    names.iter().filter(|name| **name != "access-list").map(|name| ListName {
                        name: (*name).to_owned(),
                        is_ipv6: *family == "ipv6",
                    }),
                );
            }
            (Some((map, lists, true)), _, ["set", ..]) => {
                let touched = self.route_maps.entry_ref(map.as_str()).or_default();
                touched.extend(
                    lists
                        .iter()
                        .cloned()
                        .map(DoubtedTraffic::Listed)
                        .chain(lists.is_empty().then_some(DoubtedTraffic::Transit)),
                );
            }
            (_, ["crypto", "map", name, ..], ["match", "address", list]) => {
                self.crypto_maps.entry_ref(*name).or_default().push(DoubtedTraffic::Listed(
                    ListName { name: (*list).to_owned(), is_ipv6: false },
                ));
            }
            _ => {}
        }
    }

    /// A line of an interface.
    pub fn take_use(&mut self, port: &mut Port, words: &[&str], origin: String) {
        let mut doubt = |ways: &[bool], gap, touched: DoubtedTraffic| {
            let kind = GuardKind::Doubt(gap, format!("`{}`", words.join(" ")), touched);
            port.guards.extend(ways.iter().map(|&is_inbound| Guard {
                is_inbound,
                kind: kind.clone(),
                origin: origin.clone(),
            }));
        };
        let used = match *words {
            ["ip" | "ipv6", "policy", "route-map", name] => FeatureUse::PolicyMap(name.to_owned()),
            ["crypto", "map", name, ..] => FeatureUse::CryptoMap(name.to_owned()),
            ["ip", "nat", "outside"] => FeatureUse::NatOutside,
            ["ip", "nat", "inside"] => return,
            ["ip", "nat", ..] | ["nat64", "enable"] => {
                return doubt(&[true, false], Gap::Nat, DoubtedTraffic::Transit);
            }
            ["zone-member", "security", _] | ["ip", "inspect", ..] => {
                return doubt(&[true, false], Gap::Firewall, DoubtedTraffic::Transit);
            }
            ["traffic-policy", way, _] => {
                return doubt(&[way == "input"], Gap::Firewall, DoubtedTraffic::Transit);
            }
            ["service-policy", "type", "pbr", ..] | ["ip", "wccp", ..] | ["pbr-policy", _] => {
                return doubt(&[true], Gap::PolicyRouting, DoubtedTraffic::Transit);
            }
            [_, "verify", "unicast", "source", "reachable-via", "rx", ..]
            | [_, "verify", "unicast", "reverse-path", ..] => {
                return doubt(&[true], Gap::Firewall, DoubtedTraffic::FromElsewhere);
            }
            _ => return,
        };
        self.uses.push((port.name.clone(), used, origin));
    }

    /// Gives each interface its doubts. A map that the dump lacks may touch anything.
    pub fn finish(self, device: &mut Device) {
        for (interface, used, origin) in &self.uses {
            let mut port = Port::named(interface, origin.clone());
            let mut doubt =
                |is_inbound, gap, details: &str, touched: Option<&Vec<DoubtedTraffic>>| {
                    for touched in touched.map_or(&[DoubtedTraffic::Transit][..], Vec::as_slice) {
                        port.guards.push(Guard {
                            is_inbound,
                            kind: GuardKind::Doubt(gap, details.to_owned(), touched.clone()),
                            origin: origin.clone(),
                        });
                    }
                };
            match used {
                FeatureUse::PolicyMap(name) => doubt(
                    true,
                    Gap::PolicyRouting,
                    &format!("route-map {name}"),
                    self.route_maps.get(name),
                ),
                FeatureUse::CryptoMap(name) => doubt(
                    false,
                    Gap::Tunnel,
                    &format!("crypto map {name}"),
                    self.crypto_maps.get(name),
                ),
                FeatureUse::NatOutside => [false, true].into_iter().for_each(|is_inbound| {
                    doubt(
                        is_inbound,
                        Gap::Nat,
                        "`ip nat outside`",
                        Some(&self.translated[usize::from(is_inbound)]),
                    )
                }),
            }
            device.ports.push(port);
        }
    }
}
