//! The links that the next hops of each table's rows take. They are worked out once, for all packets.

use ipnet::IpNet;
use smallvec::{SmallVec, smallvec};

use crate::failures::cabling::{Cabling, InterfaceId, PortId, StationId};
use crate::header::{HasFamily, Values, bits_of};
use crate::network::{
    ActionId, Network, NodeId, RouteKind, RuleId, Stops, interfaces_in_label, is_named_virtual,
};
use crate::util::{Id, Lists, Map};

/// One link to one next hop, or the interface of a row that ends at its node.
#[derive(Clone, Copy)]
pub struct NextHop {
    /// The table that receives. `NONE` for a row that ends here.
    pub to: NodeId,
    /// `NONE` inside a device.
    pub out: PortId,
    /// The port that receives, if a switch is in between. The sender cannot see that one fail.
    pub far: PortId,
    /// For a route that is not learned: its place in [`NextHops::covers`], or `NONE`.
    pub covers: u32,
}

impl NextHop {
    pub fn inside(to: NodeId) -> NextHop {
        NextHop { to, out: PortId::NONE, far: PortId::NONE, covers: u32::NONE }
    }
}

/// The next hops of one table.
#[derive(Default)]
pub struct NextHops {
    /// Sorted.
    actions: Vec<ActionId>,
    hops: Lists<NextHop>,
    /// The other routes that match a gateway, the best first. If the gateway's link fails, a router
    /// may look the gateway up in these.
    pub covers: Vec<Vec<RuleId>>,
}

impl NextHops {
    /// `actions` must be sorted.
    pub fn of(
        network: &Network,
        cabling: &Cabling,
        table: NodeId,
        actions: Vec<ActionId>,
    ) -> NextHops {
        let mut all = NextHops::default();
        let node = network.owner(table);
        let device = cabling.device_of[node];
        let mut listing: Map<NodeId, SmallVec<[InterfaceId; 1]>> = Map::default();
        for id in cabling.interfaces_at(device).filter(|&id| cabling.interfaces[id].node == node) {
            for &neighbor in &cabling.interfaces[id].neighbors {
                listing.entry(neighbor).or_default().push(id);
            }
        }
        let mut known_covers = Map::default();
        for &action in &actions {
            let annotation = network.annotation(action);
            let named = interfaces_in_label(&annotation.label)
                .filter_map(|it| cabling.interface_named(device, it));
            let named: SmallVec<[InterfaceId; 1]> = named.collect();
            let decision = network.written_decision(action);
            let mut hops = Vec::new();
            if decision.has(Stops::SUBNET | Stops::EXIT | Stops::DELIVER) {
                let on = |&id: &InterfaceId| NextHop {
                    out: cabling.interfaces[id].port,
                    ..NextHop::inside(NodeId::NONE)
                };
                hops.extend(named.iter().map(on));
            }
            for &to in network.hops().of(decision) {
                let neighbor = network.owner(to);
                let interfaces =
                    if named.is_empty() { listing.get(&neighbor) } else { Some(&named) };
                let first = hops.len();
                for &near in interfaces.into_iter().flatten() {
                    let mut hop = by_interface(cabling, near, to);
                    if annotation.kind != RouteKind::Learned && !annotation.is_implied {
                        hop.covers = *known_covers.entry((near, neighbor)).or_insert_with(|| {
                            let covers = covering_routes(network, cabling, table, near, neighbor);
                            all.covers.push(covers);
                            u32::at(all.covers.len() - 1)
                        });
                    }
                    hops.push(hop);
                }
                if hops.len() == first {
                    hops.extend(between(cabling, device, to));
                }
            }
            all.hops.push(hops);
        }
        NextHops { actions, ..all }
    }

    /// Empty for an action that uses no link.
    #[inline]
    pub fn of_action(&self, action: ActionId) -> &[NextHop] {
        self.actions.binary_search(&action).map_or(&[], |place| self.hops.get(u32::at(place)))
    }

    pub fn all(&self) -> impl Iterator<Item = (ActionId, &[NextHop])> {
        (0..).zip(&self.actions).map(|(place, &action)| (action, self.hops.get(place)))
    }
}

fn by_interface(cabling: &Cabling, near: InterfaceId, to: NodeId) -> NextHop {
    let interface = &cabling.interfaces[near];
    let device = cabling.device_of[interface.node];
    let neighbor = cabling.device_of[to];
    let hop = NextHop::inside(to);
    if let Some(&(_, out)) = interface.direct.iter().find(|direct| direct.0 == neighbor) {
        return NextHop { out, ..hop };
    }
    match *cabling.ports_between(device, neighbor) {
        _ if device == neighbor => hop,
        [out] if is_named_virtual(&interface.name) => NextHop { out, ..hop },
        _ => {
            let facing = cabling.interface_facing(near, neighbor);
            let far =
                facing.map_or(cabling.usual_port(neighbor), |far| cabling.interfaces[far].port);
            NextHop { out: interface.port, far, ..hop }
        }
    }
}

/// For a next hop whose interface is not known.
pub fn between(cabling: &Cabling, device: StationId, to: NodeId) -> SmallVec<[NextHop; 1]> {
    let neighbor = cabling.device_of[to];
    let hop = NextHop::inside(to);
    if device == neighbor {
        return smallvec![hop];
    }
    let ports = cabling.ports_between(device, neighbor);
    if !ports.is_empty() {
        return ports.iter().map(|&out| NextHop { out, ..hop }).collect();
    }
    match cabling
        .interfaces_at(device)
        .find(|&near| cabling.interface_facing(near, neighbor).is_some())
    {
        Some(near) => smallvec![by_interface(cabling, near, to)],
        None => smallvec![NextHop {
            out: cabling.usual_port(device),
            far: cabling.usual_port(neighbor),
            ..hop
        }],
    }
}

/// The routes of a table that match the neighbour's addresses on a link, beside the link's own.
fn covering_routes(
    network: &Network,
    cabling: &Cabling,
    table: NodeId,
    near: InterfaceId,
    neighbor: NodeId,
) -> Vec<RuleId> {
    let interface = &cabling.interfaces[near];
    let facing = cabling.interface_facing(near, cabling.device_of[neighbor]);
    let mut covers = Vec::new();
    for &own in &interface.addresses {
        let theirs = facing.iter().flat_map(|&far| &cabling.interfaces[far].addresses);
        let gateway = theirs.map(IpNet::addr).find(|far| own.contains(far)).unwrap_or(own.addr());
        let space = network.space(own.family());
        if !space.layout().leads_with_dst() {
            continue;
        }
        let mut query = space.layout().whole().clone();
        query.0[0] = Values::one(bits_of(gateway));
        let sets = space.sets.meeting(&query);
        let rules = sets.into_iter().flat_map(|set| network.rules_with(space, set, table.table()));
        let mut rules: Vec<RuleId> = rules
            .filter(|&rule| !network.is_implied(rule) && network.first_row(rule).is_none())
            .filter(|&rule| !network.decision(rule).has(Stops::SERVED | Stops::DELIVER))
            .collect();
        rules.sort_by(|&a, &b| network.precedence(a, b));
        covers.extend(rules);
    }
    covers
}
