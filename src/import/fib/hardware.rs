//! Compares a device's routing table with what it really forwards by. Where they differ, the
//! forwarding table is followed, and the difference is reported.

use std::collections::BTreeSet;
use std::net::IpAddr;

use super::best_routes::DeviceTables;
use super::hardware_mismatch::HardwareMismatch;
use crate::header::{ByFamily, Family};
use crate::import::model::{Device, NextHop, Route, is_link_local};
use crate::network::is_named_management;
use crate::util::abridged;

impl DeviceTables<'_> {
    /// Takes the routes out of one table that the forwarding table contradicts. `sorted` has the
    /// routes of both.
    pub(super) fn follow_hardware(&mut self, device: &Device, sorted: Vec<Route>) -> Vec<Route> {
        // A whole table shows the device's own subnets. Without them it may be a few routes only.
        let is_whole = |family: Family, is_forwarding: bool| {
            sorted.iter().any(|route| {
                let set = &self.attribute_sets[route.attributes];
                route.prefix.family() == family
                    && set.is_of_whole_table
                    && set.attributes.is_local()
                    && self.is_forwarding(route) == is_forwarding
            })
        };
        let has_forwarding = ByFamily::from_fn(|family| is_whole(family, true));
        let has_routing = ByFamily::from_fn(|family| is_whole(family, false));
        let mut kept = Vec::with_capacity(sorted.len());
        for alike in sorted.chunk_by(|a, b| a.prefix == b.prefix) {
            let family = alike[0].prefix.family();
            let (installed, chosen): (Vec<Route>, Vec<Route>) =
                alike.iter().partition(|route| self.is_forwarding(route));
            let difference = match (&installed[..], &chosen[..]) {
                _ if alike.iter().any(|route| self.is_exempt(route)) => None,
                ([], _) => {
                    has_forwarding[family].then(|| "is not in the forwarding table".to_owned())
                }
                // Each neighbour has a host route there, which is in no routing table.
                (_, []) => (has_routing[family]
                    && !alike[0].prefix.is_host()
                    && self.gateways(&installed).is_some_and(|all| !all.is_empty()))
                .then(|| "is only in the forwarding table".to_owned()),
                _ => self.other_next_hops(device, &installed, &chosen),
            };
            let Some(what) = difference else {
                kept.extend(alike);
                continue;
            };
            let cited = *chosen.first().unwrap_or(&alike[0]);
            let set = &self.attribute_sets[cited.attributes];
            self.hardware_mismatches.push(HardwareMismatch::new(
                cited,
                &set.attributes,
                set.file,
                &what,
            ));
            kept.extend(installed);
        }
        kept
    }

    fn is_forwarding(&self, route: &Route) -> bool {
        self.attributes(route.attributes).is_of_forwarding_table
    }

    /// Own addresses, subnets and the routes of a management port are handled apart from the others.
    fn is_exempt(&self, route: &Route) -> bool {
        let attributes = self.attributes(route.attributes);
        let is_for_management = |hop: &NextHop| matches!(hop, NextHop::Gateway { interface, .. } if is_named_management(interface));
        attributes.is_local()
            || !attributes.is_ordinary()
            || attributes.hops.iter().any(is_for_management)
    }

    /// The gateways of the best of some routes. They are none for a route that discards, and `None`
    /// if a next hop is of a kind that the two tables write differently.
    fn gateways(&self, routes: &[Route]) -> Option<BTreeSet<IpAddr>> {
        let all = routes.iter().map(|route| self.attributes(route.attributes));
        let best = all.clone().map(|attributes| attributes.rank).min()?;
        let mut gateways = BTreeSet::new();
        for hop in
            all.filter(|attributes| attributes.rank == best).flat_map(|attributes| &attributes.hops)
        {
            match hop {
                NextHop::Gateway { address, .. }
                    if !(address.is_ipv4() && is_link_local(*address)) =>
                {
                    gateways.insert(*address);
                }
                NextHop::Discard => {}
                _ => return None,
            }
        }
        Some(gateways)
    }

    fn other_next_hops(
        &self,
        device: &Device,
        installed: &[Route],
        chosen: &[Route],
    ) -> Option<String> {
        let installed = self.gateways(installed)?;
        let chosen = self.gateways(chosen)?;
        let is_intended = device.has_habit(|platform| platform.installs_one_next_hop)
            && installed.len() == 1
            && installed.is_subset(&chosen);
        let action = |gateways: &BTreeSet<IpAddr>| match gateways.len() {
            0 => "a discard".to_owned(),
            _ => format!("via {}", abridged(gateways.iter().map(IpAddr::to_string), 4)),
        };
        (installed != chosen && !is_intended).then(|| {
            format!(
                "is {} in the routing table, but {} in the forwarding table",
                action(&chosen),
                action(&installed)
            )
        })
    }
}
