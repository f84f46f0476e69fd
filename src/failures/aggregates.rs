//! Tells whether a router that has lost a prefix is sure to discard its traffic.
//!
//! That is so if the router goes on announcing an aggregate around the prefix, and cannot learn the
//! prefix again.

use super::graph::{RouteId, RouteOrigin};
use super::outage::PortState;
use super::repair::Scene;
use crate::failures::cabling::StationId;
use crate::network::{NodeId, RouteKind, RuleId, SetRef, Stops};
use crate::util::{Id, Set};

/// `lost` is the route that the router has lost, and `discard` the one that is left.
pub fn is_sure_to_discard(scene: Scene, lost: RouteId, discard: RouteId) -> bool {
    let Scene { model, graph, .. } = scene;
    let (RouteOrigin::Rule(specific), RouteOrigin::Rule(aggregate)) =
        (graph.routes[lost].origin, graph.routes[discard].origin)
    else {
        return false;
    };
    let node = model.network.table_of(aggregate).node();
    let stays = match graph.routes[discard].kind {
        RouteKind::Static => true,
        RouteKind::Learned => keeps_another_part(scene, node, aggregate, specific),
        RouteKind::Unknown => false,
    };
    stays && model.cabling.is_complete && !may_learn_again(scene, node, specific)
}

/// A protocol announces an aggregate for as long as the router has some route inside it.
fn keeps_another_part(scene: Scene, node: NodeId, aggregate: RuleId, specific: RuleId) -> bool {
    let network = scene.model.network;
    let SetRef { space, id } = network.set_of(aggregate);
    let outer = space.sets.lead(id);
    let lead = |rule: RuleId| space.sets.lead(network.set_of(rule).id);
    let rules = network.table_in(node.table(), space.family());
    let from = &rules[rules.partition_point(|&rule| lead(rule).lo() < outer.lo())..];
    let inside = from.iter().copied().take_while(|&rule| lead(rule).lo() <= outer.hi());
    inside
        .filter(|&rule| {
            outer.contains(lead(rule)) && lead(rule) != outer && lead(rule) != lead(specific)
        })
        .filter(|&rule| network.annotation(network.own_action(rule)).kind == RouteKind::Learned)
        .any(|rule| {
            network.own_decision(rule).forwards() && still_leads_to_subnet(scene, node, rule)
        })
}

/// Whether the routes for one prefix still lead from a node to one that delivers it.
fn still_leads_to_subnet(Scene { model, outage, .. }: Scene, node: NodeId, rule: RuleId) -> bool {
    let network = model.network;
    let SetRef { space, id } = network.set_of(rule);
    let mut seen = Set::from_iter([node]);
    let mut pending = vec![node];
    while let Some(node) = pending.pop() {
        for row in network.rules_with(space, id, node.table()) {
            let action = network.own_action(row);
            let hops = model.next_hops[node].of_action(action);
            let is_up = |port| outage.state_of(port).is_none_or(|it| it == PortState::Degraded);
            let mut live = hops.iter().filter(|hop| is_up(hop.out) && is_up(hop.far));
            if network.decision_of(action).has(Stops::SERVED | Stops::DELIVER) {
                if hops.is_empty() || live.next().is_some() {
                    return true;
                }
                continue;
            }
            let next = live.filter_map(|hop| hop.to.some()).map(|to| network.owner(to));
            pending.extend(next.filter(|&next| seen.insert(next)));
        }
    }
    false
}

/// Whether live links lead to a router that delivers the prefix, through routers that had it.
fn may_learn_again(
    Scene { model, graph, outage, .. }: Scene,
    node: NodeId,
    specific: RuleId,
) -> bool {
    let network = model.network;
    let cabling = &model.cabling;
    let SetRef { space, id } = network.set_of(specific);
    let tables = network.rules_of(space, id).iter().map(|&rule| network.table_of(rule));
    let holders: Set<StationId> = tables
        .filter(|&it| !network.is_filter(it))
        .map(|it| cabling.device_of[it.node()])
        .collect();
    let origins = graph.origins.iter().filter(|origin| {
        graph.routes_of(origin.1).any(|route| {
            graph.routes[route].prefix == origin.0
                && matches!(graph.routes[route].origin, RouteOrigin::Rule(rule) if network.global_set(rule) == network.global_set(specific))
        })
    });
    let origins = origins.map(|origin| cabling.device_of[graph.vertices[origin.1].table]);
    let servers = graph.servers.iter().filter(|it| !it.is_exit).map(|it| it.device);
    let goals: Set<StationId> = servers.chain(origins).collect();

    let start = cabling.device_of[node];
    let mut seen = Set::from_iter([start]);
    let mut pending = vec![start];
    while let Some(station) = pending.pop() {
        for &link in cabling.links_at(station).iter().filter(|link| !outage.has_link(link.link)) {
            let far = cabling.far_end(link).station;
            let is_switch = !cabling.links[link.link].is_routed[usize::from(link.reversed().from)];
            if goals.contains(&far) && far != start {
                return true;
            }
            if (holders.contains(&far) || is_switch && far != cabling.outside()) && seen.insert(far)
            {
                pending.push(far);
            }
        }
    }
    false
}
